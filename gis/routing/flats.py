"""Least-cost paths over the flats of one tile, flattened with a halo of one cell."""

import numpy as np
from numpy.typing import NDArray

from gis.routing.d8 import COLUMN_STEP, FLAT, ROW_STEP
from gis.routing.kernel import kernel
from gis.routing.tiling import Tile

Cells = NDArray[np.int64]

SHORE_CELLS = 12
UNREACHED = np.int64(1) << 62
# Cells wait in a ring of buckets, each for a range of distances. Half a turn is longer than the dearest step.
BUCKET_BITS, BUCKETS = 8, 16384
SIDE_STEP, DIAGONAL_STEP = 5, 7
_SPARE_ENTRIES = 1 << 20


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
    steps, width = np.zeros(filled.shape, np.uint8), filled.shape[1]
    for row in range(1, filled.shape[0] - 1):
        above, here, below, own = filled[row - 1][1:], filled[row], filled[row + 1][1:], steps[row][1:]
        for left in range(width - 2):
            level = here[left + 1]
            own[left] = (
                (above[left] == level) & (below[left] == level) & (here[left] == level) & (here[left + 2] == level)
            )
    flat = steps.ravel()
    cells = np.flatnonzero(flat)
    for cell in cells:
        flat[cell] = min(min(flat[cell - width], flat[cell - 1]) + 1, SHORE_CELLS - 1)
    for cell in cells[::-1]:
        flat[cell] = min(min(flat[cell + width], flat[cell + 1]) + 1, flat[cell])
    return steps


@kernel
def _shore_and_noise(shore: NDArray[np.uint8], cells: Cells, top: int, left: int) -> NDArray[np.float32]:
    """The cells must come in order."""
    width = shore.shape[1] - 2 * SHORE_CELLS
    doublings = np.empty(cells.size, np.float32)
    row = 0
    for position in range(cells.size):
        while cells[position] >= (row + 1) * width:
            row += 1
        column, noise = cells[position] - row * width, 0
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
        level, best = filled[cell], FLAT
        # The last that fits is kept: a side before a corner, and then the lowest direction.
        for way in (7, 5, 3, 1, 6, 4, 2, 0):
            neighbour = np.uint64(cell + ROW_STEP[way] * width + COLUMN_STEP[way])
            best = way if (directions[neighbour] != FLAT) & (filled[neighbour] == level) else best
        sources[count], ways[count] = cell, best
        count += best != FLAT
    for position in range(count):
        cell, way = sources[position], ways[position]
        distances[cell], directions[cell] = costs[cell] * (DIAGONAL_STEP if way & 1 else SIDE_STEP), way
    return sources[:count]


@kernel
def joined_to(starts: Cells, width: int, costs: NDArray) -> NDArray[np.uint32]:
    """The cells of the flats that hold any of these cells, as runs along the rows."""
    unseen, found = costs > 0, np.empty(costs.size, np.uint32)
    waiting, count = [cell for cell in starts if unseen[cell]], 0
    while waiting:
        first = last = waiting.pop()
        if not unseen[first]:
            continue
        while unseen[first - 1]:
            first -= 1
        while unseen[last + 1]:
            last += 1
        for cell in range(first, last + 1):
            unseen[cell], found[count] = False, cell
            count += 1
        for step in (-width, width):
            for cell in range(first - 1 + step, last + 2 + step):
                if unseen[cell] and (cell == first - 1 + step or not unseen[cell - 1]):
                    waiting.append(cell)
    return found[:count]


@kernel
def scatter(values: NDArray, cells: NDArray[np.uint32], known: NDArray) -> None:
    """`values[cells] = known`, without NumPy's copy of the cells and its hold on the other threads."""
    for position in range(cells.size):
        values[cells[position]] = known[position]


@kernel
def spread(sources: Cells, width: int, costs: NDArray, distances: Cells, directions: NDArray) -> bool:
    """Dijkstra's search from cells whose distances are set, over cells with a cost. True if anything changed.

    Sources that are more than a step away must come in order. Within a bucket the order is that of arrival, and a cell
    that then comes nearer is queued again, so the result is exact. Two flat cells that touch are on one level, or the
    higher would not be flat. Ties go to the lowest direction.
    """
    # An entry is a cell, the low bits of its distance, and the entry after it. The first few are the buckets' own.
    entries, lasts = np.empty((_SPARE_ENTRIES + 8 * costs.size, 3), np.uint32), np.arange(BUCKETS)
    made, spare, waiting, taken, level = np.int64(BUCKETS), np.int64(0), 0, 0, 0
    ways, changed = np.empty(9, np.int64), False
    while waiting or taken < sources.size:
        if taken < sources.size and distances[sources[taken]] >> BUCKET_BITS < level + BUCKETS // 2:
            cell = sources[taken]
            taken += 1
        elif not waiting:
            level = distances[sources[taken]] >> BUCKET_BITS
            continue
        else:
            bucket = level & (BUCKETS - 1)
            if lasts[bucket] == bucket:
                level += 1
                continue
            entry, waiting = np.int64(entries[bucket, 2]), waiting - 1
            lasts[bucket] = bucket if lasts[bucket] == entry else lasts[bucket]
            entries[bucket, 2], entries[entry, 2], spare = entries[entry, 2], spare, entry
            cell = np.int64(entries[entry, 0])
            if entries[entry, 1] != distances[cell] & 0xFFFFFFFF:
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
                if spare:
                    entry, spare = spare, np.int64(entries[spare, 2])
                else:
                    entry, made = made, made + 1
                    assert entry < len(entries)
                bucket = (distance >> BUCKET_BITS) & (BUCKETS - 1)
                entries[entry, 0], entries[entry, 1], entries[lasts[bucket], 2] = upstream, distance & 0xFFFFFFFF, entry
                lasts[bucket], waiting = entry, waiting + 1
            elif way < directions[upstream]:
                directions[upstream], changed = way, True
    return changed
