"""Finds where a river that leaves the data would have gone on, had there been more.

From each outlet at the edge of the data, water is let run on over the lowest ground, as if the edge were a wall. If it
comes to a stream with a lower outlet, or one lies straight ahead across a gap, the river may truly be part of that one.
"""

import heapq

import numpy as np
from numpy.typing import NDArray

from gis.grid import Floats
from gis.routing.conditioning.surface import read_ground
from gis.routing.d8 import COLUMN_STEP, ROW_STEP
from gis.routing.kernel import kernel
from gis.routing.tiling import Tile
from gis.routing.trees import Members
from gis.routing.workspace import Workspace
from gis.stored import FLAG_BITS, NODATA, STREAM, map_array

# Water may back up this far above the lowest ground that it has reached, or by this share of its river's relief.
HIGHEST_RISE_M, RISE_PER_RELIEF = 3.0, 0.1
# In cells: how far from the outlet it is followed, over how many, and the widest gap that it is taken to cross.
FARTHEST, MOST_CELLS, WIDEST_GAP = 200, 5000, 20
# Rivers that only share a shore end soon after they meet. One that carries on has more cells than this to go.
SHORTEST_COURSE = 10
STEPS_BACK = 3
OFF_LAND = np.uint32(NODATA)


def tiles_near_outlets(space: Workspace) -> set[Tile]:
    """Those whose ground `lost_areas` may read."""
    network = space.load("network")
    outlets = network["cell"][network["downstream"] < 0]
    windows = (_around(space, outlets[mine], FARTHEST + 1) for mine in _by_tile(space, outlets))
    return {near for window in windows for near in space.tiling.within(*window)}


def _by_tile(space: Workspace, cells: NDArray[np.int64]) -> list[NDArray[np.int64]]:
    """The positions of the cells of each tile that has any."""
    tiles = space.tiling.numbers(cells)
    return [np.flatnonzero(tiles == tile) for tile in np.unique(tiles)]


def _around(space: Workspace, cells: NDArray[np.int64], margin: int) -> tuple[range, range]:
    rows, columns = (range(at.min() - margin, at.max() + margin + 1) for at in np.divmod(cells, space.grid.columns))
    return rows, columns


def lost_areas(space: Workspace, on_shore: NDArray[np.bool_], heights: Floats, relief: Floats | None) -> Floats:
    """For each node, the km² of the rivers that left the data and may truly pass it.

    `heights` may be NaN. `relief` is each watershed's mean height above its node; without it, only gaps are crossed.
    """
    network = space.load("network")
    downstream, cell = network["downstream"], network.mapped("cell")
    outlets = np.flatnonzero(downstream < 0)
    sources = outlets[on_shore[outlets]]
    # The highest go first, so that a river that is lost twice is counted whole.
    sources = sources[np.argsort(-heights[sources], kind="stable")]
    stops = network.mapped("stop")[sources]
    heads = np.searchsorted(network.mapped("mouth"), sources.astype(np.int32), side="right")
    rises = np.full(sources.size, HIGHEST_RISE_M)
    if relief is not None:
        rises = np.fmin(rises, RISE_PER_RELIEF * relief[sources])
    found = np.full(sources.size, -1)
    has_ground = not np.isnan(space.load("read")["extremes"]).all()
    for mine in _by_tile(space, cell[sources]):
        rows, columns = _around(space, cell[sources[mine]], WIDEST_GAP + 1 if relief is None else FARTHEST + 1)
        cells = _read_cells(space, rows, columns)
        ground = read_ground(space, rows, columns) if has_ground else np.full(cells.shape, np.nan, np.float32)
        seen = np.full(cells.shape, -1, np.int32)
        for number in mine:
            source, stop = int(sources[number]), int(stops[number])
            row, column = divmod(int(cell[source]), space.grid.columns)
            before = divmod(int(cell[min(source + 1, stop - 1)]), space.grid.columns)
            place, way = (row - rows.start, column - columns.start), (row - before[0], column - before[1])
            node, height = _across_gap(cells, ground, place, way)
            is_other = node >= 0 and not source <= node < stop
            lower = is_other and not heights[outlets[np.searchsorted(outlets, node, "right") - 1]] >= heights[source]
            if lower and not height > heights[source] + rises[number]:
                found[number] = node
            elif relief is not None:
                head = int(heads[number])
                found[number] = _run_on(cells, ground, seen, *place, source, head, rises[number], outlets, heights)
    return _pass_on(sources[found >= 0], found[found >= 0], downstream, network["area_km2"])


def _read_cells(space: Workspace, rows: range, columns: range) -> NDArray[np.uint32]:
    def read(tile: Tile, where: tuple[slice, slice]) -> NDArray[np.uint32]:
        return map_array(space.folder, "cells")[tile.top :, tile.left :][where]

    return space.mosaic(rows, columns, OFF_LAND, read)


def _across_gap(cells: NDArray, ground: NDArray, place: tuple[int, int], way: tuple[int, int]) -> tuple[int, float]:
    """The node that the first land beyond a gap straight ahead drains to, or -1, and the height of that land."""
    steps = np.arange(1, WIDEST_GAP + 2)
    ahead = place[0] + way[0] * steps, place[1] + way[1] * steps
    landing = int((cells[ahead] & NODATA == 0).argmax())
    return (int(cells[ahead][landing] >> FLAG_BITS) - 1, float(ground[ahead][landing])) if landing else (-1, np.nan)


@kernel
def _run_on(
    cells: NDArray[np.uint32],
    ground: NDArray[np.float32],
    seen: Members,
    top: int,
    left: int,
    source: int,
    head: int,
    rise: float,
    outlets: NDArray[np.int64],
    heights: Floats,
) -> int:
    """The first stream cell that the water comes to whose outlet is lower than it has yet been, or -1.

    The river's own nodes run from `source` up to `head`.
    """
    lowest = np.float64(ground[top, left])
    queue = [(lowest, top, left)]
    for _ in range(MOST_CELLS):
        if not queue:
            break
        height, row, column = heapq.heappop(queue)
        # Many DEMs give the sea as 0, and a river that is there has not been lost.
        if not height <= lowest + rise or (height == 0 and cells[row, column] & NODATA):
            break
        node = np.int64(cells[row, column] >> FLAG_BITS) - 1
        if cells[row, column] & STREAM and heights[outlets[np.searchsorted(outlets, node, "right") - 1]] < lowest:
            return int(node)
        lowest = min(lowest, height)
        for way in range(8):
            down, right = row + ROW_STEP[way], column + COLUMN_STEP[way]
            near = max(abs(down - top), abs(right - left)) <= FARTHEST
            if near and seen[down, right] != source and not np.isnan(ground[down, right]):
                seen[down, right] = source
                # It may back up a branch, which can be the river's own course reversed, but not far up the river.
                if not source + STEPS_BACK < np.int64(cells[down, right] >> FLAG_BITS) - 1 < head:
                    heapq.heappush(queue, (np.float64(ground[down, right]), down, right))
    return -1


@kernel
def _pass_on(sources: NDArray[np.int64], nodes: NDArray[np.int64], downstream: Members, area: Floats) -> Floats:
    lost, handed = np.zeros(area.size), np.zeros(area.size)
    for number in range(sources.size):
        river, node, steps = area[sources[number]] + handed[sources[number]], nodes[number], 0
        while downstream[node] >= 0:
            node, steps = downstream[node], steps + 1
        handed[node] += river
        node = nodes[number]
        while node >= 0 and steps >= SHORTEST_COURSE:
            lost[node] += river
            node = downstream[node]
    return lost
