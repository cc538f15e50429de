"""The Copernicus DEM and ESA WorldCover: tiles named by their south-west corners, and absent over the sea."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely
from rasterio.transform import Affine
from rasterio.windows import Window

from data_catalog.errors import CatalogError
from data_catalog.fetch.source import (
    Delivery,
    Download,
    Job,
    Plan,
    Progress,
    Publisher,
    appearing_whole,
    dropped_if_bad,
)
from data_catalog.fetch.web import joined
from data_catalog.raster_file import open_raster
from data_catalog.spatial.rasters import write_grid
from data_catalog.tabular.names import listed

WORLDCOVER = Publisher(
    "ESA WorldCover 2021",
    "CC BY 4.0",
    "© ESA WorldCover project 2021; contains modified Copernicus Sentinel data (2021)",
)
_STRIP_ROWS = 256


def copernicus(resolution_m: int) -> Publisher:
    return Publisher(
        f"Copernicus DEM GLO-{resolution_m}",
        "Copernicus DEM licence (free, with this notice)",
        f"Produced using Copernicus WorldDEM-{resolution_m} © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH "
        "2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved",
    )


def _corners(area: shapely.Geometry, degrees: int) -> Iterator[tuple[str, str]]:
    west, south, east, north = area.bounds
    for lat in range(math.floor(south / degrees) * degrees, math.ceil(north), degrees):
        for lon in range(math.floor(west / degrees) * degrees, math.ceil(east), degrees):
            if area.intersects(shapely.box(lon, lat, lon + degrees, lat + degrees)):
                yield f"{'S' if lat < 0 else 'N'}{abs(lat):02}", f"{'W' if lon < 0 else 'E'}{abs(lon):03}"


def _clip(tile: Path, target: Path, area: shapely.Geometry, stride: int, nodata: float) -> bool:
    """Write the part within the area's box, keeping one cell in `stride` each way. Zero is sea, and gets no value."""
    west, south, east, north = area.bounds
    with open_raster(tile) as raster:
        coarse = raster.transform * Affine.scale(stride)
        (left, top), (right, bottom) = ~coarse * (west, north), ~coarse * (east, south)
        left, top = max(math.floor(left), 0), max(math.floor(top), 0)
        width = min(math.ceil(right), raster.width // stride) - left
        height = min(math.ceil(bottom), raster.height // stride) - top
        if width <= 0 or height <= 0:
            return False
        values = np.empty((height, width), raster.dtypes[0])
        for row in range(0, height, _STRIP_ROWS):
            rows = min(_STRIP_ROWS, height - row)
            strip = raster.read(1, window=Window(left * stride, (top + row) * stride, width * stride, rows * stride))
            # A regular sample keeps the share of each class, where taking the commonest would lose the rare ones.
            values[row : row + rows] = strip[stride // 2 :: stride, stride // 2 :: stride]
        values[(values == 0) | (values == raster.nodata)] = nodata
        crs = raster.crs
    with appearing_whole(target) as hidden:
        write_grid(hidden, values, coarse * Affine.translation(left, top), crs, nodata)
    return True


def _deliver(
    job: Job, downloads: list[Download], folder: str, stride: int, nodata: float, progress: Progress
) -> Delivery:
    files = []
    for done, download in enumerate(downloads, 1):
        target = job.data / folder / download.file.name
        with dropped_if_bad(download.file):
            if _clip(download.file, target, job.area, stride, nodata):
                files.append(target)
        progress(f"Clipping {folder}", done, len(downloads))
    return Delivery(files, [download.file for download in downloads])


def plan_dem(job: Job) -> Plan:
    resolution = job.settings.dem_resolution_m
    base = job.settings.dem_url or f"https://copernicus-dem-{resolution}m.s3.amazonaws.com/"
    # The list tells a tile of sea, which is rightly absent, from one that the server has lost.
    published = set(re.findall(r"Copernicus_DSM_COG_\w+_DEM", job.web.text(joined(base, "tileList.txt"))))
    if not published:
        raise CatalogError(f"{base}: its tileList.txt names no tiles; check dem_url under [fetch]")
    names = [f"Copernicus_DSM_COG_{resolution // 3}_{lat}_00_{lon}_00_DEM" for lat, lon in _corners(job.area, 1)]
    downloads = [job.download_of(joined(base, f"{name}/{name}.tif")) for name in names if name in published]
    if not downloads:
        raise CatalogError(f"{base}: there is no land in the box; check the order and signs in [fetch] bbox")
    absent = [name[22:36] for name in names if name not in published]
    sea = f"; none for {listed(absent, 3)} (sea{', or not released at 30 m' * (resolution == 30)})" if absent else ""
    tiles = [download for download in downloads if download]
    contents = f"{len(tiles)} tiles{sea}"
    return Plan(
        copernicus(resolution), base, contents, tiles, lambda report: _deliver(job, tiles, "dem", 1, -32768, report)
    )


def plan_land_cover(job: Job) -> Plan:
    base = job.settings.land_cover_url
    urls = [joined(base, f"ESA_WorldCover_10m_2021_v200_{lat}{lon}_Map.tif") for lat, lon in _corners(job.area, 3)]
    tiles = [download for url in urls if (download := job.download_of(url, may_be_absent=True))]
    if not tiles:
        raise CatalogError(f"{base}: it has no tile in the box; check bbox and land_cover_url under [fetch]")
    stride = job.settings.dem_resolution_m // 10
    contents = f"{len(tiles)} tiles" + f"; {len(urls) - len(tiles)} are sea" * (len(urls) > len(tiles))
    return Plan(WORLDCOVER, base, contents, tiles, lambda report: _deliver(job, tiles, "land_cover", stride, 0, report))
