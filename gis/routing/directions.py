"""Flow directions on the filled surface: steepest descent, and the cheapest way off each flat.

The cost of crossing a flat cell depends only on the cell's surroundings and its place in the grid, and costs are
whole numbers. The cheapest ways are therefore the same however the grid is cut, once the tiles have told each other
the distances along their rims.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from gis.routing.conditioning.fill import read_filled
from gis.routing.conditioning.surface import ground_of, sinks_in
from gis.routing.conditioning.water import RIVER, burned
from gis.routing.d8 import COLUMN_STEP, FLAT, OUTLET, OUTSIDE, ROW_STEP
from gis.routing.flats import SHORE_CELLS, UNREACHED, crossing_costs, leave_flats, spread
from gis.routing.kernel import kernel
from gis.routing.runner import Runner
from gis.routing.tiling import Tile
from gis.routing.workspace import Workspace

# Rows, columns and distances of flat cells on a tile's rim.
Rim = NDArray[np.int64]


def direct_tile(space: Workspace, tile: Tile) -> None:
    wide = read_filled(space, *tile.window(SHORE_CELLS + 1))
    filled = np.ascontiguousarray(wide[SHORE_CELLS:-SHORE_CELLS, SHORE_CELLS:-SHORE_CELLS])
    directions = np.full(filled.shape, FLAT, np.uint8)
    _descend(filled, space.cell_sizes(tile), directions)
    # A flat may leave by a cell of the next tile, so it must be known which of those have a way down.
    halo = np.full((tile.height + 4, tile.width + 4), FLAT, np.uint8)
    around = wide[SHORE_CELLS - 1 : 1 - SHORE_CELLS, SHORE_CELLS - 1 : 1 - SHORE_CELLS]
    for strip in np.s_[:3, :], np.s_[-3:, :], np.s_[:, :3], np.s_[:, -3:]:
        block = np.full(around[strip].shape, FLAT, np.uint8)
        _descend(np.ascontiguousarray(around[strip]), np.ones((len(block), 3)), block)
        halo[strip][1:-1, 1:-1] = block[1:-1, 1:-1]
    halo[2:-2, 2:-2] = directions[1:-1, 1:-1]
    directions = np.ascontiguousarray(halo[1:-1, 1:-1])
    sinks = sinks_in(space, *tile.window(1))
    directions[sinks] = np.where(directions[sinks] == FLAT, OUTLET, directions[sinks])
    cells = np.flatnonzero(np.pad(directions[1:-1, 1:-1] == FLAT, 1))

    part = space.load("surface", tile)
    marks = part["marks"].ravel()[cells]
    depth = filled.ravel()[cells] - burned(ground_of(part).ravel()[cells], marks)
    costs, distances = np.zeros(filled.size, np.int32), np.full(filled.size, UNREACHED)
    costs[cells] = crossing_costs(wide, tile, cells, depth, (marks & RIVER) > 0)
    sources = leave_flats(filled.ravel(), filled.shape[1], cells, costs, distances, directions.ravel())
    spread(sources, filled.shape[1], costs, distances, directions.ravel())
    _save(space, tile, directions, cells.astype(np.int32), costs, distances)


@kernel
def _descend(filled: NDArray[np.float32], sizes: NDArray[np.float64], directions: NDArray[np.uint8]) -> None:
    """Point each inner cell down its steepest slope. Water leaves the land only where there is no other way down."""
    nearness = np.empty(8, np.float32)
    for row in range(1, filled.shape[0] - 1):
        for way in range(8):
            nearness[way] = 1 / np.hypot(COLUMN_STEP[way] * sizes[row - 1, 0], ROW_STEP[way] * sizes[row - 1, 1])
        for column in range(1, filled.shape[1] - 1):
            height = filled[row, column]
            steepest, best, at_edge = np.float32(0), FLAT, False
            for way in range(8):
                slope = (height - filled[row + ROW_STEP[way], column + COLUMN_STEP[way]]) * nearness[way]
                at_edge |= slope == np.inf
                steeper = (slope > steepest) & (slope != np.inf)
                best = way if steeper else best
                steepest = slope if steeper else steepest
            if height == -np.inf:
                best = OUTSIDE
            elif at_edge and best == FLAT:
                best = OUTLET
            directions[row, column] = best


def _save(space: Workspace, tile: Tile, directions: NDArray, cells: NDArray, costs: NDArray, far: NDArray) -> None:
    around = far.reshape(directions.shape)[1:-1, 1:-1]
    reached = np.zeros(tile.shape, bool)
    for side in np.s_[0, :], np.s_[-1, :], np.s_[:, 0], np.s_[:, -1]:
        reached[side] = around[side] < UNREACHED
    rows, columns = np.divmod(np.flatnonzero(reached), tile.width)
    rim = np.column_stack([rows + tile.top, columns + tile.left, around[rows, columns]])
    space.save(
        "directions", tile, directions=directions[1:-1, 1:-1], rim=rim, cells=cells, costs=costs[cells], far=far[cells]
    )


def join_flats(space: Workspace, runner: Runner) -> None:
    """Pass distances between tiles until none gets shorter. They only ever fall, so this may stop and start again."""
    rims = {tile: space.load("directions", tile)["rim"] for tile in space.tiling}
    news = dict(rims)
    while news:
        offers: dict[Tile, list[Rim]] = {}
        for source, rim in news.items():
            for tile in space.tiling.within(*source.window(1)):
                rows, columns = tile.window(1)
                near = (rim[:, 0] >= rows.start) & (rim[:, 0] < rows.stop)
                near &= (rim[:, 1] >= columns.start) & (rim[:, 1] < columns.stop)
                if tile != source and near.any():
                    offers.setdefault(tile, []).append(rim[near])
        halos = [np.concatenate(offer) for offer in offers.values()]
        results = runner.map("Crossing flats", partial(_take_offers, space), list(offers), halos)
        news = {}
        for tile, rim in zip(offers, results, strict=True):
            if len(shorter := _changed(rims[tile], rim, space.grid.columns)):
                news[tile] = shorter
            rims[tile] = rim


def _changed(old: Rim, new: Rim, columns: int) -> Rim:
    before = np.full(len(new), UNREACHED)
    before[np.searchsorted(new[:, 0] * columns + new[:, 1], old[:, 0] * columns + old[:, 1])] = old[:, 2]
    return new[new[:, 2] < before]


def _take_offers(space: Workspace, tile: Tile, halo: Rim) -> Rim:
    part = space.load("directions", tile)
    directions, cells = np.pad(part["directions"], 1), part["cells"]
    costs, distances = np.zeros(directions.size, np.int32), np.empty(directions.size, np.int64)
    for side in np.s_[:2, :], np.s_[-2:, :], np.s_[:, :2], np.s_[:, -2:]:
        distances.reshape(directions.shape)[side] = UNREACHED
    costs[cells], distances[cells] = part["costs"], part["far"]
    sources = (halo[:, 0] - tile.top + 1) * directions.shape[1] + halo[:, 1] - tile.left + 1
    distances[sources] = halo[:, 2]
    if spread(sources, directions.shape[1], costs, distances, directions.ravel()):
        _save(space, tile, directions, cells, costs, distances)
    return space.load("directions", tile)["rim"]
