"""Processes that do the service's work, and the bounded queues before them.

Estimating holds Python's lock, so threads would make every request wait for the slowest. The standard process pool
cannot end a job that overruns, and its processes outlive a server that is killed; these end when their pipe closes.
"""

import asyncio
import multiprocessing
import os
import signal
import traceback
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from regional.app.service.limits import RefusalError
from regional.errors import InputError
from regional.faults import input_errors

Result = TypeVar("Result")
_CLIENT_GONE = 499


class Worker:
    """One process, started when first needed, that holds what `prepare()` returns and gives it to each job."""

    def __init__(self, prepare: Callable[[], Any], *, background: bool = False) -> None:
        self._prepare, self._background = prepare, background
        self._thread = ThreadPoolExecutor(1)
        self._running: tuple[Any, Any] | None = None
        self._closed = False

    async def run(self, job: Callable[[Any], Result], seconds: float | None) -> Result:
        return await asyncio.wrap_future(self._thread.submit(self._call, job, seconds))

    def renew(self) -> None:
        """Give the next job a new process, and the old one's memory back."""
        self._thread.submit(self._end)

    def close(self) -> None:
        """End the job in hand, and refuse any more."""
        self._closed = True
        if running := self._running:
            running[0].kill()
        self._thread.submit(self._end).result()

    def _call(self, job: Callable[[Any], Result], seconds: float | None) -> Result:
        if self._closed:
            raise RefusalError(503, "the service is stopping")
        if self._running is None or not self._running[0].is_alive():
            self._end()
            self._running = self._start()
        pipe = self._running[1]
        try:
            pipe.send(job)
            outcome = pipe.recv() if pipe.poll(seconds) else None
        except (EOFError, OSError) as fault:
            self._end()
            raise RefusalError(503, "the process that had this request was stopped, or ran out of memory") from fault
        if outcome is None:
            self._end()
            raise RefusalError(422, f"this took over {seconds:g} s and was stopped; run it from the command line")
        result, error = outcome
        if error is not None:
            raise error
        return result

    def _start(self) -> tuple[Any, Any]:
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_work, args=(theirs, self._prepare, self._background), daemon=True)
        process.start()
        theirs.close()
        return process, ours

    def _end(self) -> None:
        if self._running is not None:
            (process, pipe), self._running = self._running, None
            process.kill()
            process.join()
            pipe.close()


def _work(pipe: Connection, prepare: Callable[[], Any], background: bool) -> None:
    # Ctrl-C reaches every process of the terminal; the server ends its workers itself.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if background and hasattr(os, "nice"):
        os.nice(5)
    held = None
    with suppress(EOFError, ConnectionError):
        while True:
            job = pipe.recv()
            outcome: tuple[Any, Exception | None]
            try:
                with input_errors():
                    held = prepare() if held is None else held
                    outcome = job(held), None
            except InputError as error:
                outcome = None, InputError(str(error))
            except Exception:
                outcome = None, RuntimeError(f"in a worker:\n{traceback.format_exc()}")
            pipe.send(outcome)


class Pool:
    """Workers that take jobs in the order in which they came."""

    def __init__(self, workers: list[Worker]) -> None:
        self.workers = workers
        self.idle: asyncio.Queue[Worker] = asyncio.Queue()
        for worker in workers:
            self.idle.put_nowait(worker)


class JobQueue:
    """One kind of job's way into a pool: so many may run at once, so many more may wait, and the rest are refused."""

    def __init__(self, kind: str, pool: Pool, *, at_once: int, waiting: int, seconds: float) -> None:
        self._kind, self._pool, self._seconds = kind, pool, seconds
        self._turns = asyncio.Semaphore(at_once)
        self._room = at_once + waiting

    async def run(self, job: Callable[[Any], Result], abandoned: Callable[[], Awaitable[bool]]) -> Result:
        if not self._room:
            raise RefusalError(429, f"too many {self._kind} are waiting; try again shortly")
        self._room -= 1
        try:
            async with self._turns:
                worker = await self._pool.idle.get()
                try:
                    if await abandoned():
                        raise RefusalError(_CLIENT_GONE, "the client has gone")
                    return await worker.run(job, self._seconds)
                finally:
                    self._pool.idle.put_nowait(worker)
        finally:
            self._room += 1
