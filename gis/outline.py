"""Traces the outline of a watershed along its boundary, in time proportional to its perimeter.

This is plain Python because loading numba would take a new process longer than any outline does.
"""

import numpy as np
from numpy.typing import NDArray

from gis.grid import Floats

# Where two cells meet only at a corner, the ring passes this far (in cells) to each side, and so stays valid.
NECK = 0.002
SHORTEST_LEG = 16


class _Framed:
    """A flattened grid as if it had a frame of zeros, one cell wide."""

    def __init__(self, cells: NDArray[np.uint32]) -> None:
        self._values, (self._height, self._width) = cells.data, cells.shape

    def __getitem__(self, place: int) -> int:
        row, column = divmod(place, self._width + 2)
        return self._values[row - 1, column - 1] if 0 < row <= self._height and 0 < column <= self._width else 0


def trace(cells: NDArray[np.uint32], low: int, high: int, row: int, column: int) -> tuple[Floats, Floats]:
    """The rows and columns of the corners round the cells whose values are from `low` up to `high`.

    `row` and `column` are those of the first such cell. A walk too short to reach the grid's edge needs no frame.
    """
    views = cells.reshape(-1).data, _Framed(cells)
    first, heading = (row, column), 0
    legs = [np.array(first)[:, None]]
    while heading >= 0:
        margin = min(row, column, cells.shape[0] - row, cells.shape[1] - column) - 1
        frame = int(margin < SHORTEST_LEG)
        width = cells.shape[1] + 2 * frame
        start, goal = ((y + frame) * width + x + frame for y, x in ((row, column), first))
        turns, end, heading = _walk(views[frame], width, low, high, start, goal, heading, max(margin, SHORTEST_LEG))
        legs.append(np.array(np.divmod(np.array(turns, np.int64), width)) - frame)
        row, column = end // width - frame, end % width - frame
    points = np.hstack(legs).astype(float)
    corners = points[0] * (cells.shape[1] + 1) + points[1]
    order = np.argsort(corners)
    twice = np.flatnonzero(np.diff(corners[order]) == 0)
    necks = order[np.concatenate([twice, twice + 1])]
    before, here, after = (points.take(necks + step, axis=1, mode="wrap") for step in (-1, 0, 1))
    points[:, necks] += NECK * (np.sign(before - here) + np.sign(after - here))
    return points[0], points[1]


def _walk(
    values: memoryview | _Framed, width: int, low: int, high: int, place: int, goal: int, heading: int, steps: int
) -> tuple[list[int], int, int]:
    """Keep the cells on the right. Return the turns, the last place, and the heading there or -1 at the goal.

    A corner has the place of the cell below it and to its right.
    """
    # Going east, south, west and north: the step, then the cells ahead on the left and ahead on the right.
    moves = ((1, -width, 0), (width, 0, -1), (-1, -1, -width - 1), (-width, -width - 1, -width))
    turns: list[int] = []
    step, left, right = moves[heading]
    for _ in range(steps):
        place += step
        if low <= values[place + left] < high:
            heading = (heading - 1) & 3
        elif low <= values[place + right] < high:
            continue
        elif place == goal:
            return turns, place, -1
        else:
            heading = (heading + 1) & 3
        step, left, right = moves[heading]
        turns.append(place)
    return turns, place, heading
