"""Reads windows of rasters, with missing values as NaN."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.enums import MaskFlags
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError, RasterioIOError
from rasterio.io import DatasetReader
from rasterio.transform import Affine
from rasterio.windows import Window

from gis.errors import GisError
from gis.grid import LON_LAT, Grid

# A GeoTIFF that is cut short may open, and then lack its CRS or its cells.
RELIEF_FAULTS = (RasterioError, CRSError)

_kept: ContextVar[dict[Path, DatasetReader] | None] = ContextVar("kept", default=None)


@contextmanager
def kept_open() -> Iterator[None]:
    """Within this, each raster is opened once, and so GDAL unpacks a strip that spans several tiles only once."""
    rasters: dict[Path, DatasetReader] = {}
    token = _kept.set(rasters)
    try:
        yield
    finally:
        _kept.reset(token)
        for raster in rasters.values():
            raster.close()


@contextmanager
def open_raster(path: Path, keep: bool = True) -> Iterator[DatasetReader]:
    try:
        if (rasters := _kept.get()) is None or not keep:
            with rasterio.open(path) as raster:
                yield raster
        else:
            if path not in rasters:
                rasters[path] = rasterio.open(path)
            yield rasters[path]
    except RasterioIOError as error:
        raise GisError(
            f"{path} cannot be read as a raster ({error.__cause__ or error}); check that the file is there and whole"
        ) from error


def read_grid(path: Path) -> Grid:
    with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning), open_raster(path) as raster:
        crs, transform, (rows, columns) = raster.crs, raster.transform, raster.shape
    if not crs or not (crs.is_geographic or crs.is_projected):
        raise GisError(f"{path} has no CRS; give it one, as with `rio edit-info --crs EPSG:4326`")
    if transform.b or transform.d:
        raise GisError(f"{path} is a rotated grid; turn it north up, as with `rio warp`")
    name = LON_LAT if crs == LON_LAT else crs.to_wkt()
    grid = Grid(name, crs.is_geographic, transform.c, transform.f, transform.a, transform.e, rows, columns)
    if grid.geographic and max(abs(grid.y0), abs(grid.y0 + grid.dy * rows)) > 90 + abs(grid.dy):
        raise GisError(f"{path} says it is in degrees, but its latitudes go beyond 90; set its true, projected CRS")
    return grid


def affine(grid: Grid) -> Affine:
    return Affine(grid.dx, 0, grid.x0, 0, grid.dy, grid.y0)


def read_window(
    raster: DatasetReader, rows: range, columns: range, band: int = 1, nodata: Iterable[float] = ()
) -> NDArray[np.float32]:
    """The values in a window, which may reach beyond the raster."""
    values = np.empty((len(rows), len(columns)), np.float32)
    top, bottom = max(rows.start, 0), min(rows.stop, raster.height)
    left, right = max(columns.start, 0), min(columns.stop, raster.width)
    if (bottom - top, right - left) != values.shape:
        values.fill(np.nan)
    if top >= bottom or left >= right:
        return values
    window = Window(left, top, right - left, bottom - top)
    inside = values[top - rows.start : bottom - rows.start, left - columns.start : right - columns.start]
    declared = raster.nodatavals[band - 1]
    with np.errstate(over="ignore"):
        inside[:] = raster.read(band, window=window)
        missing = (inside > 1e30) | (inside < -1e30)
        for value in (*nodata, *([] if declared is None else [declared])):
            missing |= inside == np.float32(value)
    if MaskFlags.per_dataset in raster.mask_flag_enums[band - 1]:
        missing |= raster.read_masks(band, window=window) == 0
    inside[missing] = np.nan
    return values
