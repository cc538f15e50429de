"""Finds the deep, broad depressions that may be closed basins.

The *floor* of a hollow is the ground under at least half of the least depth, once it is filled. Each tile gives its
floors as runs of cells along rows, and runs that touch are one floor. A valley that the grid has merely pinched shut
is narrow, or no deeper than the errors of such cells, and does not count.
"""

import numpy as np
from numpy.typing import NDArray

from gis.grid import Grid, cell_width_m
from gis.routing.conditioning.catchments import Heights
from gis.routing.conditioning.fill import deepest_water_m, read_filled
from gis.routing.conditioning.surface import read_ground
from gis.routing.kernel import kernel
from gis.routing.tiling import Tile
from gis.routing.trees import groups
from gis.routing.workspace import Workspace

LEAST_DEPTH_M, DEPTH_PER_CELL_WIDTH = 20.0, 1 / 8
# A floor holds a square that reaches this many cells from its middle.
HALF_BREADTH = 3


def least_depth_m(grid: Grid) -> float:
    return max(LEAST_DEPTH_M, DEPTH_PER_CELL_WIDTH * cell_width_m(grid))


def find_floors(depth_m: float, space: Workspace, tile: Tile) -> None:
    filled = ground = np.empty((0, 0), np.float32)
    if deepest_water_m(space, tile) >= depth_m / 2:
        filled, ground = read_filled(space, *tile.window(HALF_BREADTH)), read_ground(space, *tile.window(HALF_BREADTH))
    row, first, last, deepest, broad = _runs(filled, ground, depth_m / 2).T
    start = (row + tile.top - HALF_BREADTH) * space.grid.columns + tile.left - HALF_BREADTH
    space.save(
        "floors",
        tile,
        first=start + first,
        last=start + last,
        deepest=start + deepest,
        broad=broad > 0,
        level=filled[row, deepest],
        depth=filled[row, deepest] - ground[row, deepest],
    )


@kernel
def _runs(filled: Heights, ground: Heights, floor_m: float) -> NDArray[np.int64]:
    """For each run: its row; its first, last and deepest column; and whether the floor is broad there."""
    runs, count = np.empty((filled.size // 2 + filled.shape[0], 5), np.int64), -1
    for row in range(HALF_BREADTH, filled.shape[0] - HALF_BREADTH):
        running, deep = False, 0
        for column in range(filled.shape[1]):
            deep += filled[row][column] - ground[row][column] >= floor_m
        for column in range(HALF_BREADTH, filled.shape[1] - HALF_BREADTH if deep else 0):
            if not filled[row, column] - ground[row, column] >= floor_m:
                running = False
                continue
            if not running:
                count, running = count + 1, True
                runs[count, 0], runs[count, 1], runs[count, 3], runs[count, 4] = row, column, column, 0
            runs[count, 2] = column
            if ground[row, column] < ground[row, runs[count, 3]]:
                runs[count, 3] = column
            runs[count, 4] = runs[count, 4] or _is_broad(filled, ground, row, column, floor_m)
    return runs[: count + 1]


@kernel
def _is_broad(filled: Heights, ground: Heights, row: int, column: int, floor_m: float) -> bool:
    for down in range(row - HALF_BREADTH, row + HALF_BREADTH + 1):
        for right in range(column - HALF_BREADTH, column + HALF_BREADTH + 1):
            if not filled[down, right] - ground[down, right] >= floor_m:
                return False
    return True


def join_floors(space: Workspace, depth_m: float) -> dict[str, NDArray]:
    """The runs of all hollows, in order. Each has the `depth` and the `deepest` cell of its whole hollow."""
    parts = [space.load("floors", tile) for tile in space.tiling]
    runs = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    order = np.argsort(runs["first"])
    runs = {name: values[order] for name, values in runs.items()}
    floor = groups(order.size, *_touching(runs["first"], runs["last"], space.grid.columns))
    ranked = np.lexsort((runs["deepest"], -runs["depth"], floor))
    bottom = ranked[np.searchsorted(floor[ranked], floor)]
    runs["depth"], runs["deepest"] = runs["depth"][bottom], runs["deepest"][bottom]
    counts = (runs["depth"] >= depth_m) & np.isin(floor, floor[runs.pop("broad")])
    return {name: values[counts] for name, values in runs.items()}


def _touching(first: NDArray[np.int64], last: NDArray[np.int64], columns: int) -> tuple[NDArray, NDArray]:
    """Pairs of runs that touch. No floor lies at the grid's edge, so none seems to go on in the next row."""
    low = np.searchsorted(last, first + columns - 1)
    counts = np.searchsorted(first, last + columns + 1, side="right") - low
    above = np.repeat(np.arange(first.size), counts)
    below = np.arange(above.size) + (low + counts - np.cumsum(counts))[above]
    split = np.flatnonzero(first[1:] == last[:-1] + 1)
    return np.concatenate([above, split]), np.concatenate([below, split + 1])
