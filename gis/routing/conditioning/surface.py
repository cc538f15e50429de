"""Reads the heights of a tile, finds its nodata and its sea, and gives the surface that water is routed over.

The *heights* are as the DEM gives them. The *ground* has its seams spanned, and the *surface* is also burned and cut.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from rasterio.enums import Resampling
from rasterio.vrt import WarpedVRT

from gis.grid import Grid
from gis.rasters import affine, open_raster, read_window
from gis.routing.conditioning.seams import SEAM_HALO, span_seams
from gis.routing.conditioning.water import SEA, burned, mark_water
from gis.routing.tiling import Block, Tile
from gis.routing.workspace import Part, Workspace

# No land lies outside these heights, so values beyond them are nodata that the file failed to declare.
LOWEST_LAND_M, HIGHEST_LAND_M = -500.0, 9000.0
SENTINELS = (-999.0, -9999.0)


@dataclass(frozen=True)
class Dem:
    path: Path
    scale: float
    nodata: tuple[float, ...]
    on_grid: bool
    offset: float = 0.0

    def read(self, grid: Grid, rows: range, columns: range) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
        """Heights in metres, and where they were dropped as impossible."""
        with open_raster(self.path) as raster:
            if self.on_grid:
                heights = read_window(raster, rows, columns, nodata=self.nodata)
            else:
                target = {"crs": grid.crs, "transform": affine(grid), "width": grid.columns, "height": grid.rows}
                # Blending would smear undeclared nodata into heights that look real.
                with WarpedVRT(
                    raster, resampling=Resampling.nearest, dtype="float32", nodata=np.nan, tolerance=1e-4, **target
                ) as warped:
                    heights = read_window(warped, rows, columns, nodata=self.nodata)
        # Heights that are packed about an offset pass through -999 like any other number.
        impossible = heights == SENTINELS[1]
        if not self.offset:
            impossible |= heights == SENTINELS[0]
        heights *= self.scale
        heights += self.offset
        impossible |= (heights < LOWEST_LAND_M) | (heights > HIGHEST_LAND_M)
        heights[impossible] = np.nan
        return heights, impossible


def read_tile(dem: Dem | None, space: Workspace, tile: Tile) -> None:
    """Store the heights and marks of the tile and of one cell round it."""
    marks = mark_water(space, tile)
    if dem is None:
        space.save("surface", tile, marks=marks)
        return
    widest, impossible = dem.read(space.grid, *tile.window(SEAM_HALO + 1))
    heights, wider = _trimmed(widest, SEAM_HALO), _trimmed(widest, SEAM_HALO - 1)
    # The halo beyond the grid's edge has no heights, but is no seam.
    top, left = tile.top - 1, tile.left - 1
    on_grid = heights[max(-top, 0) : space.grid.rows - top, max(-left, 0) : space.grid.columns - left]
    ground = span_seams(widest) if np.isnan(on_grid).any() else None
    spanned = {} if ground is None else {"ground": _trimmed(ground, SEAM_HALO)}
    if (zero := heights == 0).any():
        # Many DEMs give the sea as 0. A cell of land at that height has a higher one beside it.
        dry = np.abs(wider) > 0
        dry = dry[:-2] | dry[1:-1] | dry[2:]
        marks[zero & ~(dry[:, :-2] | dry[:, 1:-1] | dry[:, 2:])] |= SEA
    extremes = np.array([np.fmin.reduce(heights, None), np.fmax.reduce(heights, None)])
    dropped = np.array([np.count_nonzero(_trimmed(impossible, SEAM_HALO + 1))])
    marked = {"marks": marks} if marks.any() else {}
    space.save("surface", tile, heights=heights, extremes=extremes, dropped=dropped, **marked, **spanned)


def _trimmed(array: NDArray, cells: int) -> NDArray:
    return array[cells:-cells, cells:-cells]


def ground_of(part: Part) -> NDArray[np.float32]:
    """A tile's ground, with a halo of one cell."""
    return part.mapped("ground" if "ground" in part else "heights")


def read_ground(space: Workspace, rows: range, columns: range) -> NDArray[np.float32]:
    def read(tile: Tile, where: Block) -> NDArray[np.float32]:
        return ground_of(space.load("surface", tile))[1:-1, 1:-1][where]

    return space.mosaic(rows, columns, np.float32(np.nan), read)


def marks_of(part: Part, tile: Tile) -> NDArray[np.uint8]:
    """A tile's marks, with a halo of one cell."""
    return part["marks"] if "marks" in part else np.zeros((tile.height + 2, tile.width + 2), np.uint8)


def tile_surface(space: Workspace, tile: Tile) -> NDArray[np.float32]:
    """A tile's surface, with the first row and column of the next tiles."""
    part = space.load("surface", tile)
    surface = burned(ground_of(part)[1:, 1:].copy(), part["marks"][1:, 1:] if "marks" in part else None)
    return _cut(space, surface, *(axis[1:] for axis in tile.window(1)))


def read_surface(space: Workspace, rows: range, columns: range) -> NDArray[np.float32]:
    marked: dict[Tile, Part] = {}

    def read(tile: Tile, where: Block) -> NDArray[np.float32]:
        if "marks" in (part := space.load("surface", tile)):
            marked[tile] = part
        return ground_of(part)[1:-1, 1:-1][where]

    def read_marks(tile: Tile, where: Block) -> NDArray[np.uint8]:
        return marked[tile].mapped("marks")[1:-1, 1:-1][where] if tile in marked else np.zeros(1, np.uint8)

    ground = space.mosaic(rows, columns, np.float32(np.nan), read)
    marks = space.mosaic(rows, columns, np.uint8(0), read_marks) if marked else None
    return _cut(space, burned(ground, marks), rows, columns)


def _cut(space: Workspace, surface: NDArray[np.float32], rows: range, columns: range) -> NDArray[np.float32]:
    if space.has("cuts"):
        cuts = space.load("cuts")
        which, *place = _within(cuts.mapped("cells"), space.grid, rows, columns)
        np.minimum.at(surface, tuple(place), cuts.mapped("levels")[which])
    return surface


def sinks_in(space: Workspace, rows: range, columns: range) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The rows and columns, within a window, of the bottoms of the hollows that are kept closed."""
    cells = space.load("sinks")["cells"] if space.has("sinks") else np.empty(0, np.int64)
    return _within(cells, space.grid, rows, columns)[1:]


def _within(cells: NDArray[np.int64], grid: Grid, rows: range, columns: range) -> tuple[NDArray, NDArray, NDArray]:
    """Which of these sorted cells lie in a window, and their rows and columns in it."""
    start, stop = np.searchsorted(cells, [rows.start * grid.columns, rows.stop * grid.columns])
    down, across = np.divmod(cells[start:stop], grid.columns)
    inside = np.flatnonzero((across >= columns.start) & (across < columns.stop))
    return inside + start, down[inside] - rows.start, across[inside] - columns.start
