"""Traces the outline of a watershed along its boundary, in time proportional to its perimeter.

This is plain Python because loading numba would take a new process longer than any outline does.
"""

import numpy as np
from numpy.typing import NDArray

from gis.grid import Floats

# Where two cells meet only at a corner, the ring passes this far (in cells) to each side, and so stays valid.
NECK = 0.002
# East, south, west, north.
HEADINGS = np.array([(0, 1), (1, 0), (0, -1), (-1, 0)])


def trace(cells: NDArray[np.uint32], low: int, high: int, row: int, column: int) -> tuple[Floats, Floats]:
    """The rows and columns of the corners round the cells whose values are from `low` up to `high`.

    `row` and `column` are those of the first such cell. The walk keeps them on its right.
    """
    height, width = cells.shape
    values = cells.reshape(-1).data
    first = (row, column)
    # For each heading, the cells ahead and to the left, then ahead and to the right, of a corner.
    ahead = ((-1, 0, 0, 0), (0, 0, 0, -1), (0, -1, -1, -1), (-1, -1, -1, 0))
    steps = HEADINGS.tolist()
    corners: list[int] = [row, column, 0]
    heading = 0
    while True:
        down, across = steps[heading]
        left_down, left_across, right_down, right_across = ahead[heading]
        left, right = False, True
        while right and not left:
            row += down
            column += across
            y, x = row + left_down, column + left_across
            left = 0 <= y < height and 0 <= x < width and low <= values[y * width + x] < high
            y, x = row + right_down, column + right_across
            right = 0 <= y < height and 0 <= x < width and low <= values[y * width + x] < high
        if (row, column) == first:
            break
        corners += (row, column, heading + 1 if left and not right else 0)
        heading = (heading + (3 if left else 1)) & 3
    table = np.array(corners).reshape(-1, 3)
    points, necks = table[:, :2].astype(float), table[:, 2] > 0
    arriving = table[necks, 2] - 1
    points[necks] += NECK * (HEADINGS[arriving - 1] - HEADINGS[arriving])
    return points[:, 0], points[:, 1]
