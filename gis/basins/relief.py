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
    log_area: NDArray,
    heights: NDArray[np.float32],
) -> dict[str, Floats]:
    """`heights` has a halo of one cell."""
    slopes = _slopes(heights, sizes)
    width = np.sqrt(sizes[:, 2:]).astype(np.float32)
    wetness = log_area.reshape(tile.shape) - np.log(np.maximum(slopes, np.float32(LEAST_SLOPE)) * width)
    totals = np.zeros((count, len(SUMS) + len(LEAST)))
    totals[:, len(SUMS) :] = np.inf
    _total(slots, heights, slopes, wetness, marks, sizes, tile.top, tile.left, columns, totals)
    return dict(zip(SUMS + LEAST, totals.T, strict=True))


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
    for row in range(slots.shape[0]):
        area = sizes[row, 2]
        for column in range(slots.shape[1]):
            slot = slots[row, column]
            totals[slot, 0] += area * (top + row + 0.5)
            totals[slot, 1] += area * (left + column + 0.5)
            totals[slot, 2] += area * ((marks[row + 1, column + 1] & LAKE) > 0)
            totals[slot, 9] = min(totals[slot, 9], (top + row) * columns + left + column)
            height = np.float64(heights[row + 1, column + 1])
            if np.isnan(height):
                continue
            totals[slot, 3] += area
            totals[slot, 4] += area * height
            totals[slot, 5] += area * height * height
            totals[slot, 6] += area * slopes[row, column]
            totals[slot, 7] += area * (slopes[row, column] < FLAT_SLOPE)
            totals[slot, 8] += area * wetness[row, column]
            totals[slot, 10] = min(totals[slot, 10], height)
            totals[slot, 11] = min(totals[slot, 11], -height)
