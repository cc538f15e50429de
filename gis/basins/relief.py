"""Sums of height, slope and water over the cells of each slot of a tile."""

import numpy as np
from numpy.typing import NDArray

from gis.grid import Floats
from gis.routing.conditioning.water import LAKE
from gis.routing.kernel import kernel
from gis.routing.tiling import Tile

# All but the last three are sums over area; those are least values.
SUMS = ("row", "column", "lake", "measured", "height", "square", "slope", "flat", "wetness")
LEAST = ("corner", "lowest", "minus_highest")
# These are too large for 32 bits, or are taken from one another.
_FINE = ("corner", "measured", "height", "square")
FLAT_SLOPE = 0.01
# The wetness index has no value on level ground, so gentler slopes count as this.
LEAST_SLOPE = 0.001


def sum_relief(
    tile: Tile,
    columns: int,
    slots: NDArray[np.int32],
    count: int,
    sizes: Floats,
    marks: NDArray,
    drained_m2: NDArray[np.float32],
    heights: NDArray[np.float32],
) -> dict[str, NDArray]:
    """`heights` has a halo of one cell."""
    slopes = _slopes(heights, sizes)
    width = np.sqrt(sizes[:, 2:]).astype(np.float32)
    wetness = np.log(drained_m2 / (np.maximum(slopes, np.float32(LEAST_SLOPE)) * width))
    totals = np.zeros((count, len(SUMS) + len(LEAST)))
    totals[:, len(SUMS) :] = np.inf
    _total(slots, heights, slopes, wetness, marks, sizes, tile.top, tile.left, columns, totals)
    named = zip(SUMS + LEAST, totals.T, strict=True)
    return {name: values if name in _FINE else values.astype(np.float32) for name, values in named}


@kernel
def _slopes(heights: NDArray[np.float32], sizes: Floats) -> NDArray[np.float32]:
    """Rise over run by central differences, one-sided beside nodata."""
    slopes = np.empty((heights.shape[0] - 2, heights.shape[1] - 2), np.float32)
    for row in range(slopes.shape[0]):
        per_width, per_height = 1 / sizes[row, 0], 1 / sizes[row, 1]
        for column in range(slopes.shape[1]):
            here = heights[row + 1, column + 1]
            east = _rise(heights[row + 1, column], here, heights[row + 1, column + 2]) * per_width
            south = _rise(heights[row, column + 1], here, heights[row + 2, column + 1]) * per_height
            slopes[row, column] = np.sqrt(east * east + south * south)
    return slopes


@kernel
def _rise(before: float, here: float, after: float) -> float:
    if np.isnan(before):
        return 0.0 if np.isnan(after) else after - here
    return here - before if np.isnan(after) else (after - before) / 2


@kernel
def _total(
    slots: NDArray,
    heights: NDArray,
    slopes: NDArray,
    wetness: NDArray,
    marks: NDArray,
    sizes: Floats,
    top: int,
    left: int,
    columns: int,
    totals: Floats,
) -> None:
    """Neighbours mostly share a slot, so a run of them is summed before it is added."""
    for row in range(slots.shape[0]):
        area, own, ground, marked = sizes[row, 2], slots[row], heights[row + 1][1:], marks[row + 1][1:]
        column = np.uint64(0)
        while column < own.size:
            first, slot = column, own[column]
            lakes = measured = height = square = slope = flat = wet = 0.0
            lowest, highest = np.inf, -np.inf
            while column < own.size and own[column] == slot:
                lakes += (marked[column] & LAKE) > 0
                here = np.float64(ground[column])
                if not np.isnan(here):
                    measured, height, square = measured + 1, height + here, square + here * here
                    slope, flat = slope + slopes[row, column], flat + (slopes[row, column] < FLAT_SLOPE)
                    wet, lowest, highest = wet + wetness[row, column], min(lowest, here), max(highest, here)
                column += np.uint64(1)
            count, total = np.float64(column - first), totals[slot]
            down, across = count * (top + row + 0.5), count * (left + first + count / 2)
            sums = (down, across, lakes, measured, height, square, slope, flat, wet)
            for place in range(len(sums)):
                total[place] += area * sums[place]
            total[9] = min(total[9], (top + row) * columns + left + first)
            total[10], total[11] = min(total[10], lowest), min(total[11], -highest)
