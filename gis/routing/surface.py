"""Reads the heights of a tile, and marks its rivers, lakes and sea."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import shapely
from numpy.typing import NDArray
from rasterio.enums import Resampling
from rasterio.features import rasterize
from rasterio.transform import Affine
from rasterio.vrt import WarpedVRT

from gis.grid import Grid
from gis.rasters import affine, open_raster, read_window
from gis.routing.tiling import Tile
from gis.routing.workspace import Workspace

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

# A cell's mark has these flags, and above them its nearness to a river, from 0 to NEAREST.
RIVER, LAKE, SEA = 1, 2, 4
NEARNESS_SHIFT, NEAREST = 3, 30
# As in the AGREE method, mapped water is dropped sharply, and the banks are sloped towards the rivers.
BURN_DEPTH_M, BANK_DEPTH_M, BANK_CELLS = 100.0, 10.0, 3
SAMPLES_PER_CELL = 8
# No land lies outside these heights, so values beyond them are nodata that the file failed to declare.
LOWEST_LAND_M, HIGHEST_LAND_M = -500.0, 9000.0
SENTINELS = (-999.0, -9999.0)


@dataclass(frozen=True)
class Dem:
    path: Path
    scale: float
    nodata: tuple[float, ...]
    on_grid: bool

    def read(self, grid: Grid, rows: range, columns: range) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
        """Heights in metres, and where they were dropped as impossible."""
        with open_raster(self.path) as raster:
            scale, offset = raster.scales[0] * self.scale, raster.offsets[0] * self.scale
            if self.on_grid:
                heights = read_window(raster, rows, columns, nodata=self.nodata)
            else:
                target = {"crs": grid.crs, "transform": affine(grid), "width": grid.columns, "height": grid.rows}
                # Blending would smear undeclared nodata into heights that look real.
                with WarpedVRT(
                    raster, resampling=Resampling.nearest, dtype="float32", nodata=np.nan, tolerance=1e-4, **target
                ) as warped:
                    heights = read_window(warped, rows, columns, nodata=self.nodata)
        impossible = np.isin(heights, SENTINELS)
        heights *= scale
        heights += offset
        impossible |= (heights < LOWEST_LAND_M) | (heights > HIGHEST_LAND_M)
        heights[impossible] = np.nan
        return heights, impossible


def share_out_water(space: Workspace, rivers: GeoDataFrame | None, lakes: GeoDataFrame | None) -> tuple[int, int]:
    """Store for each tile the rivers and lakes that touch it; return how many of each touch the grid."""
    lines, polygons = _in_cells(space.grid, rivers), _in_cells(space.grid, lakes)
    is_area = shapely.get_dimensions(lines) == 2
    trees = shapely.STRtree(lines[~is_area]), shapely.STRtree(polygons), shapely.STRtree(lines[is_area])
    for tile in space.tiling if lines.size or polygons.size else ():
        rows, columns = tile.window(BANK_CELLS + 2)
        box = (columns.start, rows.start, columns.stop, rows.stop)
        near_lines, near_lakes, wide_rivers = (tree.geometries[tree.query(shapely.box(*box))] for tree in trees)
        points, line = shapely.get_coordinates(near_lines, return_index=True)
        segments = np.hstack([points[:-1], points[1:]])[line[:-1] == line[1:]]
        space.save("water", tile, segments=segments, lakes=_pack(near_lakes, box), wide=_pack(wide_rivers, box))
    whole = shapely.box(0, 0, space.grid.columns, space.grid.rows)
    return int(shapely.intersects(whole, lines).sum()), int(shapely.intersects(whole, polygons).sum())


def _in_cells(grid: Grid, features: GeoDataFrame | None) -> NDArray:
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


def read_tile(dem: Dem | None, space: Workspace, tile: Tile) -> None:
    """Store the heights and marks of the tile and of one cell round it."""
    marks = np.zeros((tile.height + 2, tile.width + 2), np.uint8)
    if space.has("water", tile):
        marks = _mark_banks(_mark_water(space, tile, *tile.window(1 + BANK_CELLS)))
    if dem is None:
        space.save("surface", tile, marks=marks)
        return
    wider, impossible = dem.read(space.grid, *tile.window(2))
    heights = wider[1:-1, 1:-1]
    if (zero := heights == 0).any():
        dry = np.abs(wider) > 0
        dry = dry[:-2] | dry[1:-1] | dry[2:]
        marks[zero & ~(dry[:, :-2] | dry[:, 1:-1] | dry[:, 2:])] |= SEA
    extremes = np.array([np.fmin.reduce(heights, None), np.fmax.reduce(heights, None)])
    dropped = np.array([np.count_nonzero(impossible[2:-2, 2:-2])])
    space.save("surface", tile, heights=heights, marks=marks, extremes=extremes, dropped=dropped)


def _mark_water(space: Workspace, tile: Tile, rows: range, columns: range) -> NDArray[np.uint8]:
    marks = np.zeros((len(rows), len(columns)), np.uint8)
    water = space.load("water", tile)
    for name, mark in (("wide", RIVER), ("lakes", LAKE)):
        if polygons := list(shapely.from_wkb(water[name].tobytes()).geoms):
            # Mirrored, because GDAL warns of a transform that looks like the identity.
            corner = Affine(-1, 0, columns.stop, 0, 1, rows.start)
            marks |= rasterize(polygons, marks.shape, transform=corner, default_value=mark, dtype="uint8")[:, ::-1]
    # GDAL's lines move by a cell with the window they are drawn in; these steps along each segment do not.
    start, end = water["segments"][:, :2], water["segments"][:, 2:]
    steps = (np.abs(end - start).max(axis=1, initial=0) * SAMPLES_PER_CELL).astype(np.int64) + 1
    segment = np.repeat(np.arange(len(steps)), steps + 1)
    step = np.arange(len(segment)) - (np.cumsum(steps + 1) - steps - 1)[segment]
    points = np.floor(start[segment] + (end - start)[segment] * (step / steps[segment])[:, None]).astype(np.int64)
    column, row = (points - [columns.start, rows.start]).T
    inside = (row >= 0) & (row < len(rows)) & (column >= 0) & (column < len(columns))
    marks[row[inside], column[inside]] |= RIVER
    return marks


def _mark_banks(marks: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Add the nearness to a river, and trim the halo by BANK_CELLS."""
    height, width = (length - 2 * BANK_CELLS for length in marks.shape)
    river, nearness = marks & RIVER, np.zeros((height, width), np.uint8)
    for down, right in np.ndindex(2 * BANK_CELLS + 1, 2 * BANK_CELLS + 1):
        weight = round(NEAREST * (1 - np.hypot(down - BANK_CELLS, right - BANK_CELLS) / BANK_CELLS))
        if weight > 0:
            np.maximum(nearness, river[down : down + height, right : right + width] * np.uint8(weight), out=nearness)
    return marks[BANK_CELLS:-BANK_CELLS, BANK_CELLS:-BANK_CELLS] | nearness << NEARNESS_SHIFT


def burned(heights: NDArray[np.float32], marks: NDArray[np.uint8]) -> NDArray[np.float32]:
    """The surface to route over: mapped water is lowered, and nodata and sea are bottomless.

    Filling then tells the two kinds of nodata apart. What reaches the grid's edge stays bottomless and is the
    outside; a void within the land fills to its rim, and rivers cross it as they would a lake.
    """
    surface = np.fmax(heights, np.float32(-np.inf))
    if marks.any():
        every = np.arange(256)
        depths = BANK_DEPTH_M * (every >> NEARNESS_SHIFT) / NEAREST + BURN_DEPTH_M * (every & (RIVER | LAKE) > 0)
        surface -= np.where(every & SEA, np.inf, depths).astype(np.float32).take(marks)
    return surface
