"""Least-cost paths over the flats of one tile, flattened with a halo of one cell."""

import numpy as np
from numpy.typing import NDArray

from gis.routing.d8 import COLUMN_STEP, FLAT, ROW_STEP
from gis.routing.kernel import kernel
from gis.routing.tiling import Tile

Cells = NDArray[np.int64]

SHORE_CELLS = 12
# A heap entry is a distance above a cell's position, in one integer.
CELL_BITS = 25
UNREACHED = np.int64(1) << (62 - CELL_BITS)
SIDE_STEP, DIAGONAL_STEP = 5, 7


def crossing_costs(
    wide: NDArray[np.float32], tile: Tile, cells: Cells, depth: NDArray[np.float32], river: NDArray[np.bool_]
) -> NDArray[np.int32]:
    """What it costs to cross each flat cell; `wide` is the filled surface with a halo of SHORE_CELLS + 1.

    It is cheap along mapped rivers, where the ground under a filled depression is low, and far from the shore.
    Fixed noise at several scales makes the paths over open water merge like branches, not run side by side.
    """
    if not cells.size:
        return np.empty(0, np.int32)
    doublings = _shore_and_noise(_shore_distance(wide), cells, tile.top - 1, tile.left - 1)
    doublings -= np.float32(1.5) * np.log2(1 + np.where(np.isfinite(depth), depth, np.float32(0)).clip(0, 100))
    doublings -= np.float32(4) * river
    return np.exp2(doublings + 11).astype(np.int32) + 1


@kernel
def _shore_distance(filled: NDArray[np.float32]) -> NDArray[np.uint8]:
    """Steps along rows and columns to a cell beside another level, up to SHORE_CELLS - 1."""
    steps = np.zeros(filled.shape, np.uint8)
    for row in range(1, filled.shape[0] - 1):
        for column in range(1, filled.shape[1] - 1):
            level = filled[row, column]
            is_open = (filled[row - 1, column] == level) & (filled[row + 1, column] == level)
            if is_open & (filled[row, column - 1] == level) & (filled[row, column + 1] == level):
                steps[row, column] = min(min(steps[row - 1, column], steps[row, column - 1]) + 1, SHORE_CELLS - 1)
    for row in range(filled.shape[0] - 2, 0, -1):
        for column in range(filled.shape[1] - 2, 0, -1):
            if steps[row, column] > 1:
                steps[row, column] = min(min(steps[row + 1, column], steps[row, column + 1]) + 1, steps[row, column])
    return steps


@kernel
def _shore_and_noise(shore: NDArray[np.uint8], cells: Cells, top: int, left: int) -> NDArray[np.float32]:
    width = shore.shape[1] - 2 * SHORE_CELLS
    doublings = np.empty(cells.size, np.float32)
    for position in range(cells.size):
        row, column = cells[position] // width, cells[position] % width
        noise = 0
        for scale in range(6):
            # Each scale's blocks are shifted, or their edges would line up.
            mixed = ((row + top + 37 * scale) >> scale) * 0x9E3779B1 + (
                (column + left + 23 * scale) >> scale
            ) * 0x85EBCA77
            mixed = (mixed + scale * 0x27D4EB2F) & 0x7FFFFFFF
            mixed = ((mixed ^ (mixed >> 15)) * 0x2C1B3C6D) & 0x7FFFFFFF
            noise += (((mixed ^ (mixed >> 13)) * 0x297A2D39) >> 20) & 0xFF
        steps = shore[row + SHORE_CELLS, column + SHORE_CELLS]
        # Near a shore there is a middle to follow, and the noise is hushed.
        openness = steps / (SHORE_CELLS - 1)
        doublings[position] = 8 / (2 + steps) + (noise / 255 - 3) * (0.5 + 1.5 * openness)
    return doublings


@kernel
def leave_flats(
    filled: NDArray[np.float32], width: int, cells: Cells, costs: NDArray, distances: Cells, directions: NDArray
) -> Cells:
    """Point flat cells at a neighbour on their level that has a way down; return those cells."""
    sources, ways = np.empty(cells.size, np.int64), np.empty(cells.size, np.uint8)
    count = 0
    for cell in cells:
        for way in range(8):
            neighbour = cell + ROW_STEP[way] * width + COLUMN_STEP[way]
            distance = costs[cell] * (DIAGONAL_STEP if way & 1 else SIDE_STEP)
            if (directions[neighbour] != FLAT) & (filled[neighbour] == filled[cell]) & (distance < distances[cell]):
                distances[cell], ways[count] = distance, way
        if distances[cell] < UNREACHED:
            sources[count] = cell
            count += 1
    for position in range(count):
        directions[sources[position]] = ways[position]
    return sources[:count]


@kernel
def spread(sources: Cells, width: int, costs: NDArray, distances: Cells, directions: NDArray) -> bool:
    """Dijkstra's search from cells whose distances are set, over cells with a cost. True if anything changed.

    Two flat cells that touch are on one level, or the higher would not be flat. Ties go to the lowest direction.
    """
    # A cell is queued at most once by each of its neighbours; only the pages in use take up memory.
    heap = np.empty(8 * costs.size + 2, np.int64)
    ways = np.empty(9, np.int64)
    size, taken, changed = 0, 0, False
    while size or taken < sources.size:
        if taken < sources.size:
            cell = sources[taken]
            taken += 1
        else:
            first, last = heap[1], heap[size]
            size -= 1
            place = 1
            while 2 * place <= size:
                child = 2 * place + (heap[2 * place + 1] < heap[2 * place])
                if heap[child] >= last:
                    break
                heap[place] = heap[child]
                place = child
            heap[place] = last
            cell = first & ((1 << CELL_BITS) - 1)
            if first >> CELL_BITS != distances[cell]:
                continue
        here, count = distances[cell], 0
        for way in range(8):
            # Beyond the array the last cell stands in: it is in the halo, and so has no cost.
            upstream = min(np.uint64(cell - ROW_STEP[way] * width - COLUMN_STEP[way]), np.uint64(costs.size - 1))
            ways[count] = way
            cost = costs[upstream] * (DIAGONAL_STEP if way & 1 else SIDE_STEP)
            count += (cost > 0) & (here + cost <= distances[upstream])
        for position in range(count):
            way = ways[position]
            upstream = cell - ROW_STEP[way] * width - COLUMN_STEP[way]
            distance = here + costs[upstream] * (DIAGONAL_STEP if way & 1 else SIDE_STEP)
            if distance < distances[upstream]:
                distances[upstream], directions[upstream], changed = distance, way, True
                entry = (distance << CELL_BITS) | upstream
                size += 1
                place = size
                while place > 1 and heap[place >> 1] > entry:
                    heap[place] = heap[place >> 1]
                    place >>= 1
                heap[place] = entry
            elif way < directions[upstream]:
                directions[upstream], changed = way, True
    return changed
