"""Sums the tiles a band of rows at a time, and frees the disk of what later stages will not read."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import chain, groupby

import numpy as np

from gis import stored
from gis.atomic import written_aside
from gis.backdrop import write_relief
from gis.basins.lost_rivers import tiles_near_outlets
from gis.basins.sums import Recipe, sum_tile
from gis.routing.runner import Runner
from gis.routing.tiling import Tile
from gis.routing.workspace import Workspace

STAGE = "Summing layers"
# A band ends with all workers waiting for the last, so there are few.
_BANDS = 12


def sum_bands(recipe: Recipe, space: Workspace, runner: Runner) -> None:
    """Leaves each tile's sums, and the terrain's cells and relief as whole files in the workspace."""
    grid, cells = space.grid, space.folder / stored.CELLS
    if not cells.exists():
        if recipe.steps:
            with written_aside(space.folder / stored.RELIEF) as aside:
                write_relief(space, aside)
        with (
            written_aside(cells) as aside,
            stored.array_file(aside.parent, "cells", np.uint32, (grid.rows, grid.columns)),
        ):
            pass
    rows = [list(row) for _, row in groupby(space.tiling, lambda tile: tile.top)]
    kept, step = tiles_near_outlets(space), -(-len(rows) // _BANDS)

    def finish(first: int) -> None:
        for row in rows[first : first + step]:
            _append_cells(space, row)
            for tile in row:
                space.drop("streams", tile)
                if tile not in kept:
                    space.drop("surface", tile)
        # The next band still reads the row above it.
        for tile in chain(*rows[max(first - 1, 0) : first + step - 1]):
            space.drop("slots", tile)
            space.drop("drained", tile)

    def report(first: int, stage: str, done: int, total: int) -> None:
        rows_done = first + len(rows[first : first + step]) * done / total
        runner.report(stage, round(rows_done * len(rows[0])), len(rows) * len(rows[0]))

    # A band is finished while the next is summed, since that is mostly waiting for the disk.
    with ThreadPoolExecutor(1) as behind:
        finishing = behind.submit(lambda: None)
        for first in range(0, len(rows), step):
            tiles, task = list(chain(*rows[first : first + step])), partial(sum_tile, recipe)
            replace(runner, progress=partial(report, first)).make(
                STAGE, space, "sums", task, bool(recipe.samplers), tiles
            )
            finishing.result()
            finishing = behind.submit(finish, first)
        finishing.result()
    space.discard("slots", "drained", "streams")


def _append_cells(space: Workspace, row: list[Tile]) -> None:
    """The file's length says which rows it has, so a row that was cut short is written again."""
    with (space.folder / stored.CELLS).open("r+b") as file:
        np.lib.format.read_magic(file)
        np.lib.format.read_array_header_1_0(file)
        start = file.tell() + 4 * row[0].top * space.grid.columns
        if file.seek(0, 2) < start + 4 * row[0].height * space.grid.columns:
            file.seek(start)
            file.write(np.hstack([space.load("cells", tile).mapped("cells") for tile in row]).data)
    for tile in row:
        space.drop("cells", tile)
