"""Cuts the network into reaches, each from a source or a confluence down to just above the next confluence."""

import numpy as np
from numpy.typing import NDArray

from gis.grid import Floats, Grid, cell_sizes
from gis.routing.kernel import kernel
from gis.routing.trees import Members


def step_lengths(grid: Grid, cell: NDArray[np.int64], downstream: Members) -> Floats:
    """Metres from each node to the next; an outlet has half a cell still to go."""
    return _steps(cell, downstream, grid.columns, cell_sizes(grid))


@kernel
def _steps(cell: NDArray[np.int64], downstream: Members, columns: int, sizes: Floats) -> Floats:
    steps = np.empty(cell.size)
    for node in range(cell.size):
        (row, column), (down, right) = divmod(cell[node], columns), divmod(cell[downstream[node]], columns)
        length = np.hypot((right - column) * sizes[row, 0], (down - row) * sizes[row, 1])
        steps[node] = length if downstream[node] >= 0 else sizes[row, 0] / 2
    return steps


def cut_reaches(grid: Grid, cell: NDArray[np.int64], downstream: Members, stop: Members) -> dict[str, NDArray]:
    """A reach is a run of nodes that starts with its outlet."""
    outlets = np.flatnonzero((downstream < 0) | (stop[downstream] != stop) | (downstream != np.arange(stop.size) - 1))
    below = np.searchsorted(outlets, downstream[outlets], side="right").astype(np.int32) - 1
    length_km = np.add.reduceat(step_lengths(grid, cell, downstream), outlets) / 1000
    rows, columns = np.divmod(cell, grid.columns)
    # A reach is drawn on to the first node of the next one, a cell away.
    box = [np.minimum.reduceat(rows, outlets) - 1, np.maximum.reduceat(rows, outlets) + 2]
    box += [np.minimum.reduceat(columns, outlets) - 1, np.maximum.reduceat(columns, outlets) + 2]
    return {
        "reach_node": outlets,
        "reach_downstream": below,
        "reach_length_km": length_km,
        "reach_order": _strahler(below, np.zeros(outlets.size, np.int32), np.ones(outlets.size, np.int32)),
        "reach_box": np.array(box, np.int32),
    }


@kernel
def _strahler(downstream: Members, highest_feeder: Members, orders: Members) -> Members:
    for reach in range(downstream.size - 1, -1, -1):
        below, order = downstream[reach], orders[reach]
        if below >= 0:
            orders[below] = max(orders[below], order + (order == highest_feeder[below]))
            highest_feeder[below] = max(highest_feeder[below], order)
    return orders
