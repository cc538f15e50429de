"""Sand and clay from SoilGrids: global grids of 1 km in Goode's homolosine projection, read by window."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from pyproj import Transformer
from rasterio.fill import fillnodata
from rasterio.transform import Affine
from rasterio.windows import Window

from data_catalog.errors import CatalogError
from data_catalog.fetch.ranged import RemoteFile, remote_raster
from data_catalog.fetch.source import Delivery, Job, Plan, Progress, Publisher
from data_catalog.fetch.web import joined
from data_catalog.spatial.rasters import write_grid

SOILGRIDS = Publisher("SoilGrids 2", "CC BY 4.0", "Soil: SoilGrids 2.0, ISRIC (Poggio et al. 2021)")
_TEXTURES = ("sand", "clay")
_HORIZONS_CM = list(pairwise((0, 5, 15, 30, 60, 100)))
_HOMOLOSINE = "+proj=igh +datum=WGS84"
_CELL_DEGREES = 0.01
# SoilGrids has no value under towns and water, where a watershed would otherwise have gaps.
_FILL_CELLS = 15
_BYTES_A_ROW = 12_000  # of a whole row of the globe, which is what a file in strips gives


def _sampled(file: RemoteFile, lon: NDArray, lat: NDArray) -> NDArray[np.float64]:
    """Per cent by weight at these points; NaN where there is none."""
    values = np.full(lon.shape, np.nan)
    with remote_raster(file) as raster:
        crs = raster.crs.to_wkt() if raster.crs and raster.crs.is_projected else _HOMOLOSINE
        columns, rows = np.floor(
            ~raster.transform * Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
        )
        inside = (rows >= 0) & (rows < raster.height) & (columns >= 0) & (columns < raster.width)
        if inside.any():
            rows, columns = rows[inside].astype(int), columns[inside].astype(int)
            window = Window(columns.min(), rows.min(), np.ptp(columns) + 1, np.ptp(rows) + 1)
            values[inside] = raster.read(1, window=window)[rows - rows.min(), columns - columns.min()]
    return np.where((values > 0) & (values <= 1000), values / 10, np.nan)


def _deliver(job: Job, sources: dict[str, list[RemoteFile]], progress: Progress) -> Delivery:
    west, south, east, north = (edge / _CELL_DEGREES for edge in job.area.bounds)
    columns, rows = np.arange(math.floor(west) - 1, east + 1), np.arange(math.ceil(north) + 1, south - 1, -1)
    lon, lat = np.meshgrid((columns + 0.5) * _CELL_DEGREES, (rows - 0.5) * _CELL_DEGREES)
    transform = Affine(_CELL_DEGREES, 0, columns[0] * _CELL_DEGREES, 0, -_CELL_DEGREES, rows[0] * _CELL_DEGREES)
    files = []
    for texture, horizons in sources.items():
        total = np.zeros(lon.shape, np.float32)
        for file, (top, bottom) in zip(horizons, _HORIZONS_CM, strict=True):
            total += _sampled(file, lon, lat) * (bottom - top) / _HORIZONS_CM[-1][1]
        if np.isnan(total).all():
            raise CatalogError(f"{horizons[0].url}: it has no soil in the box; remove soil from [fetch] sources")
        files.append(job.data / "soil" / f"{texture}.tif")
        with job.own.writing(files[-1]) as hidden:
            write_grid(hidden, fillnodata(total, ~np.isnan(total), _FILL_CELLS), transform, "EPSG:4326")
        progress("Downloading soil", len(files), len(sources))
    return Delivery(files, [])


def plan_soil(job: Job) -> Plan:
    base = job.settings.soil_url
    sources = {
        name: [RemoteFile(job, joined(base, f"{name}/{name}_{a}-{b}cm_mean_1000.tif")) for a, b in _HORIZONS_CM]
        for name in _TEXTURES
    }
    rows = (job.area.bounds[3] - job.area.bounds[1]) / _CELL_DEGREES
    size = sum(
        min(int(rows * _BYTES_A_ROW), file.size)
        for files in sources.values()
        for file in files
        if not file.folder.exists()
    )
    return Plan(SOILGRIDS, base, "sand and clay to 1 m", [], lambda progress: _deliver(job, sources, progress), size)
