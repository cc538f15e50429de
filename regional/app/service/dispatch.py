"""Sends each job to the right worker, so that no slow request holds up an estimate."""

import asyncio
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import Literal

from starlette.requests import Request

from regional.app.service.jobs import Reply, WorkerState, warm_up
from regional.app.service.limits import RefusalError
from regional.app.service.workers import JobQueue, Pool, Worker
from regional.errors import InputError
from regional.model.regional_model import STORED_METHODS, with_curve
from regional.records.index import LowFlowIndex
from regional.store.manifest import FILE_NAME, Manifest
from regional.store.store import Store

Kind = Literal["answers", "tiles", "files"]
Fit = tuple[str, tuple[LowFlowIndex, ...]]

_TILE_CACHE_BYTES = 48_000_000
# What the cache itself spends on an entry, so that blank tiles count too.
_ENTRY_BYTES = 600
# A study remembers something of every index that it is asked for, so the process that fits is replaced in time.
_FITS_PER_PROCESS = 64


class ReplyCache:
    """The replies last used, up to a total size."""

    def __init__(self, most_bytes: int) -> None:
        self._replies: OrderedDict[Hashable, Reply] = OrderedDict()
        self._room = most_bytes

    def get(self, key: Hashable) -> Reply | None:
        if key in self._replies:
            self._replies.move_to_end(key)
        return self._replies.get(key)

    def put(self, key: Hashable, reply: Reply) -> None:
        if key not in self._replies:
            self._replies[key] = reply
            self._room -= len(reply.content) + _ENTRY_BYTES
        while self._room < 0:
            self._room += len(self._replies.popitem(last=False)[1].content) + _ENTRY_BYTES


class Dispatcher:
    """`workers` processes serve the stored models. One more, at a lower priority, fits and serves all others."""

    def __init__(self, store: Store, workers: int) -> None:
        self.store = store
        self.tiles = ReplyCache(_TILE_CACHE_BYTES)
        self.stored_methods = tuple(dict.fromkeys((store.method, *STORED_METHODS, "blend"))) if store.indices else ()
        self.stored_indices = with_curve(store.indices, store.donors) if store.indices else ()
        prepare = partial(WorkerState.open, store.folder)
        self._pool = Pool([Worker(prepare) for _ in range(workers)])
        self._fitter = Worker(prepare, background=True)
        self._queues = {
            "answers": JobQueue("estimates", self._pool, at_once=workers, waiting=256, seconds=120),
            "tiles": JobQueue("tiles", self._pool, at_once=workers, waiting=256, seconds=120),
            "files": JobQueue(
                "reports, series and batches", self._pool, at_once=max(workers - 1, 1), waiting=16, seconds=120
            ),
        }
        fitting = Pool([self._fitter])
        self._fitting = JobQueue("methods and indices to be fitted", fitting, at_once=1, waiting=16, seconds=300)
        self._fits: set[Fit] = set()
        self._manifest_stamp: tuple[int, int] | None = None

    async def start(self) -> None:
        await asyncio.gather(*(worker.run(warm_up, None) for worker in self._pool.workers))

    def close(self) -> None:
        for worker in (*self._pool.workers, self._fitter):
            worker.close()

    def fit_for(self, method: str | None, indices: Iterable[LowFlowIndex]) -> Fit | None:
        """The model that must be fitted to answer, or None if one is at hand."""
        others = tuple(index for index in dict.fromkeys(indices) if index not in self.stored_indices)
        if method is not None or others:
            self.store.require_flows()
        method = self.store.method_named(method)
        return (method, others) if others or (self.stored_methods and method not in self.stored_methods) else None

    async def run(
        self, request: Request, kind: Kind, job: Callable[[WorkerState], Reply], fit: Fit | None = None
    ) -> Reply:
        self.check_study()
        if fit is None:
            return await self._queues[kind].run(job, request.is_disconnected)
        self._fits.add(fit)
        if len(self._fits) > _FITS_PER_PROCESS:
            self._fits = {fit}
            self._fitter.renew()
        return await self._fitting.run(job, request.is_disconnected)

    def check_study(self) -> None:
        """A study's parts are read as they are needed, so one that is replaced would be mixed with the old."""
        try:
            status = (self.store.folder / FILE_NAME).stat()
            stamp = status.st_ino, status.st_mtime_ns
            if stamp == self._manifest_stamp or Manifest.read(self.store.folder).id == self.store.manifest.id:
                self._manifest_stamp = stamp
                return
        except (OSError, InputError):
            pass
        raise RefusalError(503, "the study has been rebuilt or removed; start `regional serve` again")
