"""Marks mapped rivers and lakes on the tiles, and burns them into the heights.

As in the AGREE method, water is dropped sharply and the banks slope towards the rivers. A river is also dropped
further the more line there is upstream of it, so it cannot escape down a brook whose source touches it on the grid.
"""

from __future__ import annotations

import threading
from typing import TYPE_CHECKING

import numpy as np
import shapely
from numpy.typing import NDArray
from rasterio.features import rasterize
from rasterio.transform import Affine

from gis.grid import Floats, Grid
from gis.routing.kernel import kernel
from gis.routing.tiling import Tile
from gis.routing.trees import accumulate, flow_order
from gis.routing.workspace import Workspace

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

# A cell's mark has these flags and, above them, a grade: a river's size, or any other cell's nearness to a river.
RIVER, LAKE, SEA = 1, 2, 4
GRADE_SHIFT, TOP_GRADE = 3, 31
BURN_DEPTH_M, DEPTH_PER_GRADE_M, BANK_DEPTH_M, BANK_CELLS = 100.0, 5.0, 10.0, 3
SAMPLES_PER_CELL = 8
# rasterio swaps the process's warning filters while it draws, which two threads at once get wrong.
_RASTERIZING = threading.Lock()


def share_out_water(space: Workspace, rivers: GeoDataFrame | None, lakes: GeoDataFrame | None) -> tuple[int, int]:
    """Store for each tile the rivers and lakes that touch it; return how many of each touch the grid."""
    channels, polygons = in_cells(space.grid, rivers), in_cells(space.grid, lakes)
    is_area = shapely.get_dimensions(channels) == 2
    lines, above = channels[~is_area], _length_above(channels[~is_area])
    trees = shapely.STRtree(lines), shapely.STRtree(polygons), shapely.STRtree(channels[is_area])
    for tile in space.tiling if channels.size or polygons.size else ():
        rows, columns = tile.window(BANK_CELLS + 2)
        box = (columns.start, rows.start, columns.stop, rows.stop)
        near, near_lakes, near_wide = (tree.query(shapely.box(*box)) for tree in trees)
        space.save(
            "water",
            tile,
            segments=_segments(lines[near], above[near], box),
            lakes=_pack(polygons[near_lakes], box),
            wide=_pack(channels[is_area][near_wide], box),
        )
    whole = shapely.box(0, 0, space.grid.columns, space.grid.rows)
    return int(shapely.intersects(whole, channels).sum()), int(shapely.intersects(whole, polygons).sum())


def in_cells(grid: Grid, features: GeoDataFrame | None) -> NDArray:
    """Single lines or polygons whose x and y are columns and rows."""
    if features is None:
        return np.empty(0, object)
    crs = grid.crs if features.crs is None else features.crs.to_wkt()
    parts = shapely.get_parts(shapely.get_parts(features.geometry.to_numpy()))
    parts = shapely.transform(parts, lambda xy: np.column_stack(grid.locate(xy[:, 0], xy[:, 1], crs)[::-1]))
    return parts[np.isfinite(shapely.bounds(parts)).all(axis=1) & (shapely.get_dimensions(parts) > 0)]


def _pack(polygons: NDArray, box: tuple[int, int, int, int]) -> NDArray[np.uint8]:
    broken = ~shapely.is_valid(polygons)
    polygons[broken] = shapely.make_valid(polygons[broken])
    parts = shapely.get_parts(shapely.get_parts(shapely.clip_by_rect(polygons, *box)))
    return np.frombuffer(shapely.GeometryCollection(list(parts[shapely.get_dimensions(parts) == 2])).wkb, np.uint8)


def _length_above(lines: NDArray) -> Floats:
    """The length, in cells, of the lines that lead to each line's start. Lines that do not join up just get none."""
    if not lines.size:
        return np.empty(0)
    starts, ends = (
        np.round(shapely.get_coordinates(shapely.get_point(lines, end)), 2) @ np.array([1, 1j]) for end in (0, -1)
    )
    order = np.argsort(starts, kind="stable")
    following = order[np.searchsorted(starts[order], ends).clip(max=lines.size - 1)]
    downstream = np.where(starts[following] == ends, following, -1).astype(np.int32)
    return accumulate(downstream, flow_order(downstream), shapely.length(lines)) - shapely.length(lines)


def _segments(lines: NDArray, above: Floats, box: tuple[int, int, int, int]) -> Floats:
    """For each straight piece near the box, the column, row and length upstream at both its ends."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    # Whole sixteenths add up exactly, whichever other lines the tile has.
    along = np.cumsum(np.round(16 * np.hypot(*np.diff(points, axis=0, prepend=points[:1]).T))) / 16
    points = np.column_stack([points, along - along[np.searchsorted(line, line)] + above[line]])
    start, end = points[:-1], points[1:]
    near = (np.maximum(start, end)[:, :2] >= box[:2]) & (np.minimum(start, end)[:, :2] <= box[2:])
    return np.stack([start, end])[:, (line[:-1] == line[1:]) & near.all(axis=1)]


def mark_water(space: Workspace, tile: Tile) -> NDArray[np.uint8]:
    """The marks of the tile and of one cell round it."""
    shape = (tile.height + 2, tile.width + 2)
    if not space.has("water", tile):
        return np.zeros(shape, np.uint8)
    water, (rows, columns) = space.load("water", tile), tile.window(1 + BANK_CELLS)
    marks = _draw_lines(water["segments"], rows, columns)
    for name, mark in (("wide", RIVER), ("lakes", LAKE)):
        if polygons := list(shapely.from_wkb(water[name].tobytes()).geoms):
            corner = Affine.translation(columns.start, rows.start)
            with _RASTERIZING:
                marks |= rasterize(polygons, marks.shape, transform=corner, default_value=mark, dtype="uint8")
    river, nearness = marks & RIVER, np.zeros(shape, np.uint8)
    for down, right in np.ndindex(2 * BANK_CELLS + 1, 2 * BANK_CELLS + 1):
        grade = round(TOP_GRADE * (1 - np.hypot(down - BANK_CELLS, right - BANK_CELLS) / BANK_CELLS))
        if grade > 0:
            np.maximum(nearness, river[down : down + shape[0], right : right + shape[1]] * grade, out=nearness)
    marks = marks[BANK_CELLS:-BANK_CELLS, BANK_CELLS:-BANK_CELLS]
    return np.where(marks & RIVER, marks, marks | nearness << GRADE_SHIFT)


def _draw_lines(segments: Floats, rows: range, columns: range) -> NDArray[np.uint8]:
    """GDAL's lines move by a cell with the window they are drawn in; these steps along each segment do not."""
    start, end = segments
    steps = (np.abs(end - start)[:, :2].max(axis=1, initial=0) * SAMPLES_PER_CELL).astype(np.int64) + 1
    segment = np.repeat(np.arange(len(steps)), steps + 1)
    step = np.arange(len(segment)) - (np.cumsum(steps + 1) - steps - 1)[segment]
    x, y, above = (start[segment] + (end - start)[segment] * (step / steps[segment])[:, None]).T
    row, column = np.floor(y).astype(np.int64) - rows.start, np.floor(x).astype(np.int64) - columns.start
    inside = (row >= 0) & (row < len(rows)) & (column >= 0) & (column < len(columns))
    grades = np.minimum(1.5 * np.log2(1 + above[inside].clip(min=0)), TOP_GRADE).astype(np.uint8)
    marks = np.zeros(len(rows) * len(columns), np.uint8)
    np.maximum.at(marks, (row * len(columns) + column)[inside], grades << GRADE_SHIFT | RIVER)
    return marks.reshape(len(rows), len(columns))


def burned(surface: NDArray[np.float32], marks: NDArray[np.uint8] | None) -> NDArray[np.float32]:
    """Turns ground, in place, into the surface to route over: mapped water is lowered; nodata and sea are bottomless.

    Filling then tells the two kinds of nodata apart. What reaches the grid's edge stays bottomless and is the
    outside; a void within the land fills to its rim, and rivers cross it as they would a lake.
    """
    _make_bottomless(surface.reshape(-1))
    if marks is not None and marks.any():
        mark = np.arange(256)
        grade = mark >> GRADE_SHIFT
        depths = np.where(mark & RIVER, BANK_DEPTH_M + DEPTH_PER_GRADE_M * grade, BANK_DEPTH_M * grade / TOP_GRADE)
        depths += BURN_DEPTH_M * (mark & (RIVER | LAKE) > 0)
        surface -= np.where(mark & SEA, np.inf, depths).astype(np.float32)[marks]
    return surface


@kernel
def _make_bottomless(heights: NDArray[np.float32]) -> None:
    for cell in range(heights.size):
        heights[cell] = heights[cell] if heights[cell] > -np.inf else -np.inf
