"""Runs a task for each tile, in threads or on a Dask cluster."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gis.rasters import kept_open
from gis.routing.tiling import Tile
from gis.routing.workspace import Workspace

Progress = Callable[[str, int, int], None]
TileTask = Callable[[Workspace, Tile], None]
# Each thread holds a tile, and more than this would outweigh the rest of a build. Dask workers go further.
MOST_THREADS = 4
FEWEST_RUNS, LONGEST_RUN = 16, 12


def thread_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, MOST_THREADS)


@dataclass(frozen=True)
class Runner:
    client: Any = None
    progress: Progress | None = None

    def report(self, stage: str, done: int, total: int) -> None:
        if self.progress:
            self.progress(stage, done, total)

    def map(self, stage: str, task: Callable, *arguments: Sequence) -> list:
        """The results in order. A task may be run twice, when a worker dies, and must then do no harm."""
        total = len(arguments[0])
        if not total:
            return []
        self.report(stage, 0, total)
        if self.client is None:
            pool = ThreadPoolExecutor(thread_count())
            futures = [pool.submit(task, *row) for row in zip(*arguments, strict=True)]
        else:
            futures = self.client.map(task, *arguments, pure=False)
        results = []
        try:
            for future in futures:
                results.append(future.result())
                self.report(stage, len(results), total)
        finally:
            if self.client is None:
                pool.shutdown(cancel_futures=True)
            else:
                self.client.cancel(futures)
        return results

    def make(
        self, stage: str, space: Workspace, kind: str, task: TileTask, reads: bool = False, among: Iterable[Tile] = ()
    ) -> None:
        """Run the task on each tile that has no part of this kind yet; several to a task if it `reads` rasters."""
        tiles = [tile for tile in among or space.tiling if not space.has(kind, tile)]
        length = min(len(tiles) // FEWEST_RUNS + 1, LONGEST_RUN) if reads else 1
        runs = [tiles[at : at + length] for at in range(0, len(tiles), length)]
        self.map(stage, partial(_run, task, space, kind), runs)


def _run(task: TileTask, space: Workspace, kind: str, tiles: list[Tile]) -> None:
    # glibc hands freed arrays back to the system, and each tile then pays to have its pages cleared again. Once it
    # has seen a block this large freed, it keeps them (mallopt(3), on the dynamic mmap threshold).
    np.empty(31 * 2**20, np.uint8)
    with kept_open():
        for tile in tiles:
            if not space.has(kind, tile):  # a task that is run again may have dropped what it read
                task(space, tile)
