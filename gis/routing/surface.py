"""Reads the heights of a tile, and finds its nodata and its sea."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from rasterio.enums import Resampling
from rasterio.vrt import WarpedVRT

from gis.grid import Grid
from gis.rasters import affine, open_raster, read_window
from gis.routing.tiling import Tile
from gis.routing.water import SEA, mark_water
from gis.routing.workspace import Workspace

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
        heights *= self.scale
        impossible |= (heights < LOWEST_LAND_M) | (heights > HIGHEST_LAND_M)
        heights[impossible] = np.nan
        return heights, impossible


def read_tile(dem: Dem | None, space: Workspace, tile: Tile) -> None:
    """Store the heights and marks of the tile and of one cell round it."""
    marks = mark_water(space, tile)
    if dem is None:
        space.save("surface", tile, marks=marks)
        return
    wider, impossible = dem.read(space.grid, *tile.window(2))
    heights = wider[1:-1, 1:-1]
    if (zero := heights == 0).any():
        # Many DEMs give the sea as 0. A cell of land at that height has a higher one beside it.
        dry = np.abs(wider) > 0
        dry = dry[:-2] | dry[1:-1] | dry[2:]
        marks[zero & ~(dry[:, :-2] | dry[:, 1:-1] | dry[:, 2:])] |= SEA
    extremes = np.array([np.fmin.reduce(heights, None), np.fmax.reduce(heights, None)])
    dropped = np.array([np.count_nonzero(impossible[2:-2, 2:-2])])
    space.save("surface", tile, heights=heights, marks=marks, extremes=extremes, dropped=dropped)
