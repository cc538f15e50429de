"""The hollows and dams in each watershed, and how much of it drains through them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from gis.grid import Floats, cell_width_m
from gis.routing.kernel import kernel
from gis.routing.trees import Members, accumulate, accumulate_least
from gis.routing.workspace import Workspace
from gis.snapping import Snapper
from gis.stored import FLAG_BITS

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

# A dam's point may lie anywhere along its crest, and a grid puts the river a cell or so to one side.
DAM_SNAP_M, DAM_SNAP_CELLS = 250.0, 2.0


def _headwaters_first(downstream: Members) -> Members:
    return np.arange(downstream.size - 1, -1, -1, dtype=np.int32)


@kernel
def _area_through(downstream: Members, area: Floats, marked: NDArray[np.bool_], through: Floats) -> Floats:
    """Add to `through`, in place, the area that drains through marked nodes, and all that is upstream of it."""
    for node in range(area.size - 1, -1, -1):
        if marked[node]:
            through[node] = area[node]
        if downstream[node] >= 0:
            through[downstream[node]] += through[node]
    return through


@kernel
def _follow_to_spill(downstream: Members, heights: Floats, levels: NDArray[np.float32]) -> None:
    """Carry the level of each floor down the stream, for as long as the ground lies under it."""
    for node in range(downstream.size - 1, -1, -1):
        if downstream[node] >= 0 and heights[node] < levels[node]:
            levels[downstream[node]] = max(levels[downstream[node]], levels[node])


def through_hollows(space: Workspace, heights: Floats) -> tuple[Floats, Floats]:
    """For each node, the km² that drain through hollows and the depth of the deepest. `heights` are the nodes'."""
    network, hollows = space.load("network"), space.load("hollows")
    depth, first = np.zeros(heights.size), hollows["first"]
    if not first.size:
        return depth, depth
    cell, downstream = network["cell"], network["downstream"]
    run = np.searchsorted(first, cell, side="right") - 1
    inside = (run >= 0) & (cell <= hollows["last"][run])
    levels = np.full(heights.size, -np.inf, np.float32)
    levels[inside], depth[inside] = hollows["level"][run[inside]], hollows["depth"][run[inside]]
    del cell, run
    _follow_to_spill(downstream, heights, levels)
    deepest = -accumulate_least(downstream, _headwaters_first(downstream), -depth)
    return _area_through(downstream, network["area_km2"], levels > -np.inf, np.zeros(depth.size)), deepest


def through_dams(dams: GeoDataFrame, snapper: Snapper) -> tuple[Floats, Floats]:
    """For each node, the number of dams upstream and the km² that drain through them.

    A dam that is on no stream counts from where its water reaches one, with its own `area_km2` if it has one.
    """
    grid, downstream = snapper.grid, snapper.downstream
    crs = grid.crs if dams.crs is None else dams.crs.to_wkt()
    rows, columns = grid.locate(dams.geometry.x.to_numpy(), dams.geometry.y.to_numpy(), crs)
    areas = dams["area_km2"].to_numpy(float) if "area_km2" in dams else np.full(len(dams), np.nan)
    on_grid = (rows >= 0) & (rows < grid.rows) & (columns >= 0) & (columns < grid.columns)
    radius_m = max(DAM_SNAP_M, DAM_SNAP_CELLS * cell_width_m(grid))
    counts, marked, aside = np.zeros(downstream.size), np.zeros(downstream.size, bool), np.zeros(downstream.size)
    for row, column, area in zip(rows[on_grid], columns[on_grid], areas[on_grid], strict=True):
        node = -1 if 0 < area < snapper.stream_area_km2 else snapper.snap(row, column, area, radius_m).node
        if node >= 0:
            marked[node] = True
        elif (node := int(snapper.cells[int(row), int(column)] >> FLAG_BITS) - 1) >= 0:
            aside[node] += min(np.nan_to_num(area), snapper.stream_area_km2)
        if node >= 0:
            counts[node] += 1
    order = _headwaters_first(downstream)
    return accumulate(downstream, order, counts), _area_through(downstream, snapper.area_km2, marked, aside)
