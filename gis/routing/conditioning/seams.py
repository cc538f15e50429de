"""Spans the thin strips of nodata that mosaics have between their sheets."""

import numpy as np
from numpy.typing import NDArray

from gis.routing.kernel import kernel

Heights = NDArray[np.float32]

# Along a row or a column, a slanting seam that is two cells wide measures three.
WIDEST_SEAM = 3
# A gap shorter than this is a notch in a coast or a mask, or a speck.
SHORTEST_SEAM = 5
_REACH = WIDEST_SEAM + 1
SEAM_HALO = 2 * _REACH + SHORTEST_SEAM - 1


def span_seams(heights: Heights) -> Heights | None:
    """The heights with their seams interpolated, or None if there are none. The outer SEAM_HALO cells are not right."""
    missing = np.isnan(heights)
    if not missing.any():
        return None
    spans = _spans(heights, missing)
    seam = _long_gaps(~np.isnan(spans))
    if not seam.any():
        return None
    ground = np.where(seam, spans, heights)
    # Where two seams cross, there is ground on both sides only now.
    crossings = _spans(ground, missing & ~seam & np.isnan(spans))
    return np.where(np.isnan(ground), crossings, ground)


@kernel
def _spans(heights: Heights, wanted: NDArray[np.bool_]) -> Heights:
    """For cells in a thin gap, the lowest of the ways across it, so that a channel is not dammed."""
    spans = np.full(heights.shape, np.nan, np.float32)
    for row in range(_REACH, heights.shape[0] - _REACH):
        for column in range(_REACH, heights.shape[1] - _REACH if np.count_nonzero(wanted[row]) else 0):
            if wanted[row, column]:
                lowest = min(_across(heights, row, column, 0, 1), _across(heights, row, column, 1, 0))
                if lowest < np.inf:
                    slanting = min(_across(heights, row, column, 1, 1), _across(heights, row, column, 1, -1))
                    spans[row, column] = min(lowest, slanting)
    return spans


@kernel
def _across(heights: Heights, row: int, column: int, down: int, right: int) -> float:
    """A straight line over the gap, or a V where the ground falls to it from both sides; infinite if it is wide."""
    for before in range(1, WIDEST_SEAM + 1):
        one = heights[row - before * down, column - before * right]
        if not np.isnan(one):
            for after in range(1, WIDEST_SEAM + 2 - before):
                other = heights[row + after * down, column + after * right]
                if not np.isnan(other):
                    line = (one * after + other * before) / (before + after)
                    one += before * (one - heights[row - (before + 1) * down, column - (before + 1) * right])
                    other += after * (other - heights[row + (after + 1) * down, column + (after + 1) * right])
                    return max(one, other) if one < line and other < line else line
            break
    return np.inf


@kernel
def _long_gaps(thin: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The thin cells near which others lie in enough different rows, or columns, to make a seam."""
    long, reach = np.zeros(thin.shape, np.bool_), SHORTEST_SEAM - 1
    for row in range(reach, thin.shape[0] - reach):
        for column in range(reach, thin.shape[1] - reach if np.count_nonzero(thin[row]) else 0):
            if thin[row, column]:
                rows = columns = 0
                for step in range(-reach, reach + 1):
                    in_row = in_column = False
                    for other in range(-reach, reach + 1):
                        in_row |= thin[row + step, column + other]
                        in_column |= thin[row + other, column + step]
                    rows, columns = rows + in_row, columns + in_column
                long[row, column] = max(rows, columns) >= SHORTEST_SEAM
    return long
