"""Writes what maps draw behind the streams: reduced heights, and the lakes."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import rasterio
from rasterio.enums import Resampling
from rasterio.io import MemoryFile

from gis.grid import LON_LAT, Grid
from gis.rasters import affine
from gis.routing.workspace import Workspace

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

MOST_RELIEF_CELLS = 20_000_000


def write_relief(space: Workspace, path: Path) -> None:
    grid = space.grid
    stride = int(np.ceil(np.sqrt(grid.size / MOST_RELIEF_CELLS)))
    heights = np.empty((-(-grid.rows // stride), -(-grid.columns // stride)), np.float32)
    for tile in space.tiling:
        down, right = -tile.top % stride, -tile.left % stride
        kept = space.load("surface", tile).mapped("heights")[1 + down : -1 : stride, 1 + right : -1 : stride]
        top, left = (tile.top + down) // stride, (tile.left + right) // stride
        # Sixty-fourths of a metre are too fine to see, and compress far better than the last bits of a float.
        heights[top : top + kept.shape[0], left : left + kept.shape[1]] = np.round(kept * 64) / 64
    x0, y0 = grid.xy((1 - stride) / 2, (1 - stride) / 2)
    profile = {
        "driver": "GTiff",
        "height": heights.shape[0],
        "width": heights.shape[1],
        "count": 1,
        "dtype": "float32",
        "nodata": np.nan,
        "crs": grid.crs,
        "transform": affine(replace(grid, x0=x0.item(), y0=y0.item(), dx=grid.dx * stride, dy=grid.dy * stride)),
        "tiled": True,
        # Beside a terrain large enough to need reducing, the space saved is not worth the time.
        "compress": "deflate" if stride == 1 else "none",
        "zlevel": 1,
    }
    # Written through memory because GDAL only logs a full disk, where Python raises.
    with rasterio.Env(ZLEVEL_OVERVIEW=1), MemoryFile() as memory:
        with memory.open(**profile) as relief:
            relief.write(heights, 1)
            relief.build_overviews([2**n for n in range(1, 9) if max(heights.shape) >> n >= 128], Resampling.average)
        path.write_bytes(memory.getbuffer())


def write_lakes(lakes: GeoDataFrame, grid: Grid, path: Path) -> None:
    west, south, east, north = grid.bounds()
    shapes = lakes.geometry.set_crs(lakes.crs or grid.crs).to_crs(LON_LAT).cx[west:east, south:north]
    shapes.to_file(path, layer="lakes", index=False)
