"""Flow directions on the filled surface: steepest descent, and the cheapest way off each flat.

The cost of crossing a flat cell depends only on the cell's surroundings and its place in the grid, and costs are
whole numbers. The cheapest ways are therefore the same however the grid is cut, once the tiles have told each other
the distances along their rims.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from gis.routing.conditioning.fill import read_filled
from gis.routing.conditioning.surface import ground_of, marks_of, sinks_in
from gis.routing.conditioning.water import RIVER, burned
from gis.routing.d8 import COLUMN_STEP, FLAT, OUTLET, OUTSIDE, ROW_STEP
from gis.routing.flats import SHORE_CELLS, UNREACHED, crossing_costs, joined_to, leave_flats, scatter, spread
from gis.routing.kernel import kernel
from gis.routing.runner import Runner
from gis.routing.tiling import Tile, rim
from gis.routing.workspace import Workspace

# Rows, columns and distances of flat cells on a tile's rim.
Rim = NDArray[np.int64]


def direct_tile(space: Workspace, tile: Tile) -> None:
    wide = read_filled(space, *tile.window(SHORE_CELLS + 1))
    filled = np.ascontiguousarray(wide[SHORE_CELLS:-SHORE_CELLS, SHORE_CELLS:-SHORE_CELLS])
    # A flat may leave by a cell of the next tile, so it must be known which of those have a way down.
    directions = _descend(wide, SHORE_CELLS, np.pad(space.cell_sizes(tile), ((1, 1), (0, 0)), "edge"))
    sinks = sinks_in(space, *tile.window(1))
    directions[sinks] = np.where(directions[sinks] == FLAT, OUTLET, directions[sinks])
    flat = directions == FLAT
    flat[[0, -1]] = flat[:, [0, -1]] = False
    cells = np.flatnonzero(flat)

    part = space.load("surface", tile)
    marks = marks_of(part, tile).ravel()[cells]
    depth = filled.ravel()[cells] - burned(ground_of(part).ravel()[cells], marks)
    costs, distances = np.zeros(filled.size, np.int32), np.full(filled.size, UNREACHED)
    costs[cells] = crossing_costs(wide, tile, cells, depth, (marks & RIVER) > 0)
    sources = leave_flats(filled.ravel(), filled.shape[1], cells, costs, distances, directions.ravel())
    spread(sources, filled.shape[1], costs, distances, directions.ravel())
    shared = joined_to(_rim_cells(tile), filled.shape[1], costs)
    space.save(
        "flats", tile, cells=shared, costs=costs[shared], **_crossing(tile, shared, distances, directions.ravel())
    )
    space.save("directions", tile, directions=directions[1:-1, 1:-1])


@kernel
def _descend(filled: NDArray[np.float32], margin: int, sizes: NDArray[np.float64]) -> NDArray[np.uint8]:
    """Each cell's steepest way down, within a margin. Water leaves the land only where there is no other."""
    directions = np.empty((filled.shape[0] - 2 * margin, filled.shape[1] - 2 * margin), np.uint8)
    nearness = np.empty(8, np.float32)
    for row in range(directions.shape[0]):
        for way in range(8):
            nearness[way] = 1 / np.hypot(COLUMN_STEP[way] * sizes[row, 0], ROW_STEP[way] * sizes[row, 1])
        for column in range(directions.shape[1]):
            down, right = row + margin, column + margin
            height = filled[np.uint64(down), np.uint64(right)]
            steepest, best, at_edge = np.float32(0), np.int32(FLAT), False
            for way in range(8):
                other = filled[np.uint64(down + ROW_STEP[way]), np.uint64(right + COLUMN_STEP[way])]
                slope = (height - other) * nearness[way]
                at_edge |= slope == np.inf
                steeper = (slope > steepest) & (slope != np.inf)
                best = np.int32(way) if steeper else best
                steepest = slope if steeper else steepest
            best = np.int32(OUTLET) if at_edge & (best == FLAT) else best
            directions[row, column] = OUTSIDE if height == -np.inf else best
    return directions


def _rim_cells(tile: Tile) -> NDArray[np.int64]:
    """The tile's outermost cells, as positions in it and its halo."""
    cells = rim(*tile.shape)
    return cells + 2 * (cells // tile.width) + tile.width + 3


def _crossing(tile: Tile, shared: NDArray, distances: NDArray, directions: NDArray) -> dict[str, NDArray]:
    """What another tile can change: the distances and ways of the flats that touch the rim."""
    cells = _rim_cells(tile)
    cells = cells[distances[cells] < UNREACHED]
    rows, columns = np.divmod(cells, tile.width + 2)
    reached = np.column_stack([rows + tile.top - 1, columns + tile.left - 1, distances[cells]])
    return {"rim": reached, "far": distances.take(shared), "ways": directions.take(shared)}


def join_flats(space: Workspace, runner: Runner) -> None:
    """Pass distances between tiles until none gets shorter. They only ever fall, so this may stop and start again."""
    rims = {tile: space.load("flats", tile)["rim"] for tile in space.tiling}
    news = dict(rims)
    while news:
        near = {tile for source, edge in news.items() for tile in _beside(space, source) if len(_near(edge, tile))}
        tiles = sorted(near, key=lambda tile: tile.number)
        halos = [np.concatenate([_near(rims[other], tile) for other in _beside(space, tile)]) for tile in tiles]
        news = {}
        for tile, edge in zip(
            tiles, runner.map("Crossing flats", partial(_take_offers, space), tiles, halos), strict=True
        ):
            if len(shorter := _changed(rims[tile], edge, space.grid.columns)):
                news[tile] = shorter
            rims[tile] = edge


def _beside(space: Workspace, tile: Tile) -> list[Tile]:
    return [other for other in space.tiling.within(*tile.window(1)) if other != tile]


def _near(edge: Rim, tile: Tile) -> Rim:
    rows, columns = tile.window(1)
    edge = edge[slice(*np.searchsorted(edge[:, 0], [rows.start, rows.stop]))]
    return edge[(edge[:, 1] >= columns.start) & (edge[:, 1] < columns.stop)]


def _changed(old: Rim, new: Rim, columns: int) -> Rim:
    before = np.full(len(new), UNREACHED)
    before[np.searchsorted(new[:, 0] * columns + new[:, 1], old[:, 0] * columns + old[:, 1])] = old[:, 2]
    return new[new[:, 2] < before]


def _take_offers(space: Workspace, tile: Tile, halo: Rim) -> Rim:
    """`halo` holds all that the neighbours know, so a `crossed` part that is lost is only worked out again."""
    flats, width, size = space.load("flats", tile), tile.width + 2, (tile.height + 2) * (tile.width + 2)
    cells, before = flats["cells"], space.load("crossed", tile) if space.has("crossed", tile) else flats
    costs, distances, directions = np.zeros(size, np.int32), np.empty(size, np.int64), np.empty(size, np.uint8)
    distances[_rim_cells(tile)] = UNREACHED
    for values, known in ((costs, flats["costs"]), (distances, before["far"]), (directions, before["ways"])):
        scatter(values, cells, known)
    halo = halo[np.argsort(halo[:, 2])]
    sources = (halo[:, 0] - tile.top + 1) * width + halo[:, 1] - tile.left + 1
    distances[sources] = halo[:, 2]
    if not spread(sources, width, costs, distances, directions):
        return before["rim"]
    after = _crossing(tile, cells, distances, directions)
    # Replacing a file would make the file system flush the new one.
    space.drop("crossed", tile)
    space.save("crossed", tile, **after)
    return after["rim"]


def read_directions(space: Workspace, tile: Tile) -> NDArray[np.uint8]:
    """A tile's final directions."""
    directions = space.load("directions", tile)["directions"]
    if space.has("crossed", tile):
        cells = space.load("flats", tile)["cells"]
        inner = cells - 2 * (cells // np.uint32(tile.width + 2)) - np.uint32(tile.width + 1)
        scatter(directions.ravel(), inner, space.load("crossed", tile)["ways"])
    return directions
