"""Keeps the part of each layer that lies on the terrain, so that it can be summarised over any outline."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.io import MemoryFile

from gis import stored
from gis.grid import Floats, Grid
from gis.inputs import Layer
from gis.rasters import affine, open_raster, read_grid, read_window

# A larger layer would outweigh the terrain. An outline then takes its means from the streams' own land.
MOST_PIXELS = 40_000_000
_STRIP_ROWS = 1024


def keep_layer(layer: Layer, grid: Grid, folder: Path) -> dict[str, Any] | None:
    """Write the copy and return what `sample` needs to read it; None if the layer is too large, or elsewhere."""
    source, along = read_grid(layer.path), np.linspace(0, 1, 65)
    rows, columns = source.locate(*grid.xy(*np.meshgrid(along * grid.rows, along * grid.columns)), grid.crs)
    if not (known := np.isfinite(rows + columns)).any():
        return None
    tall, wide = (
        range(max(int(places[known].min()) - 2, 0), min(int(places[known].max()) + 3, count))
        for places, count in ((rows, source.rows), (columns, source.columns))
    )
    if not 0 < len(tall) * len(wide) <= MOST_PIXELS:
        return None
    x0, y0 = source.xy(tall.start, wide.start)
    window = replace(source, x0=x0.item(), y0=y0.item(), rows=len(tall), columns=len(wide))
    profile = {"height": window.rows, "width": window.columns, "count": 1, "dtype": "float32", "nodata": np.nan}
    profile |= {"crs": window.crs, "transform": affine(window), "tiled": True, "compress": "deflate", "zlevel": 1}
    (folder / stored.LAYERS).mkdir(exist_ok=True)
    # Written through memory because GDAL only logs a full disk, where Python raises.
    with open_raster(layer.path) as raster, MemoryFile() as memory:
        with memory.open(driver="GTiff", **profile) as copy:
            for top in range(0, len(tall), _STRIP_ROWS):
                values = read_window(raster, tall[top : top + _STRIP_ROWS], wide, layer.band, layer.nodata)
                copy.write(values, 1, window=rasterio.windows.Window(0, top, len(wide), len(values)))
        _path(folder, layer.name).write_bytes(memory.getbuffer())
    return {name: value for name, value in asdict(layer).items() if name in ("scale", "offset", "classes")}


def _path(folder: Path, name: str) -> Path:
    return folder / stored.LAYERS / f"{name}.tif"


def values_at(path: Path, x: Floats, y: Floats, crs: str) -> Floats:
    """A raster's first band at these points; NaN where it has no value."""
    grid = read_grid(path)
    rows, columns = grid.locate(x, y, crs)
    found, inside = (
        np.full(len(x), np.nan),
        (rows >= 0) & (rows < grid.rows) & (columns >= 0) & (columns < grid.columns),
    )
    if inside.any():
        down, across = rows[inside].astype(int), columns[inside].astype(int)
        tall, wide = range(down.min(), down.max() + 1), range(across.min(), across.max() + 1)
        with open_raster(path) as raster:
            found[inside] = read_window(raster, tall, wide)[down - tall.start, across - wide.start]
    return found


def sample(folder: Path, name: str, kept: dict[str, Any], x: Floats, y: Floats, crs: str) -> dict[str, Floats]:
    """Each attribute of a kept layer at these points: its value, or whether the point is of its class."""
    values = values_at(_path(folder, name), x, y, crs)
    if kept["classes"] is None:
        return {name: values * kept["scale"] + kept["offset"]}
    return {
        f"{name}_{label}": np.where(np.isnan(values), np.nan, np.isin(values, codes))
        for label, codes in kept["classes"].items()
    }
