"""Runs the fits of a validation or a build: in turn, or on a Dask cluster."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from regional.progress import Progress

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
# A fit may take milliseconds, so a worker is sent several at once.
_BATCHES_A_WORKER = 3
_FEWEST_FOR_THREADS, _MOST_THREADS = 32, 4


@dataclass(frozen=True)
class Tasks:
    progress: Progress | None = None
    client: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A task that holds this works in turn on its worker, and reports nothing."""
        return type(self), ()

    def report(self, stage: str, done: int, total: int) -> None:
        if self.progress:
            self.progress(stage, done, total)

    def map(self, stage: str, task: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
        """The results in order."""
        results: list[_Result] = []
        if self.client is None:
            for item in items:
                results.append(task(item))
                self.report(stage, len(results), len(items))
            return results
        # The task holds the gauges, which are then sent to each worker once.
        (sent,) = self.client.scatter([task], hash=False)
        size = max(len(items) // (_BATCHES_A_WORKER * max(len(self.client.nthreads()), 1)), 1)
        batches = [items[start : start + size] for start in range(0, len(items), size)]
        futures = [self.client.submit(_each, sent, batch, pure=False) for batch in batches]
        try:
            for future in futures:
                results += future.result()
                self.report(stage, len(results), len(items))
        finally:
            self.client.cancel([*futures, sent])
        return results


def _each(task: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
    return [task(item) for item in items]


def in_threads(task: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
    """For work that is mostly NumPy's. The first item goes alone, and so sets up whatever the rest share."""
    if len(items) < _FEWEST_FOR_THREADS:
        return _each(task, items)
    first = task(items[0])
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        return [first, *pool.map(task, items[1:])]


IN_TURN = Tasks()
