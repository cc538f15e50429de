"""What is published in tiles of whole degrees, and is absent over the sea: Copernicus, 3DEP and WorldCover."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely
from rasterio.windows import Window

from data_catalog.errors import CatalogError
from data_catalog.fetch.damage import dropped_if_damaged
from data_catalog.fetch.maps.clipping import (
    Piece,
    clipped,
    coarse_window,
    mean_height,
    middle_class,
    read_piece,
    with_columns,
)
from data_catalog.fetch.source import Delivery, Download, Job, Plan, Progress, Publisher
from data_catalog.fetch.web import joined
from data_catalog.raster_file import open_raster
from data_catalog.spatial.rasters import write_grid
from data_catalog.tabular.names import listed

WORLDCOVER = Publisher(
    "ESA WorldCover 2021",
    "CC BY 4.0",
    "© ESA WorldCover project 2021; contains modified Copernicus Sentinel data (2021)",
)
USGS_3DEP = Publisher("USGS 3DEP, bare earth", "US public domain", "Elevation: 3DEP, U.S. Geological Survey")
_3DEP_URL = "https://prd-tnm.s3.amazonaws.com/StagedProducts/Elevation/1/TIFF/current/"
_NO_HEIGHT = -32768


def copernicus(resolution_m: int) -> Publisher:
    return Publisher(
        f"Copernicus DEM GLO-{resolution_m}",
        "Copernicus DEM licence (free, with this notice)",
        f"Produced using Copernicus WorldDEM-{resolution_m} © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH "
        "2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved",
    )


def _corners(area: shapely.Geometry, degrees: int, up: int = 0) -> Iterator[tuple[str, str]]:
    """The south-west corners of the tiles that reach the area, or with `up` their north-west ones."""
    west, south, east, north = area.bounds
    for lat in range(math.floor(south / degrees) * degrees, math.ceil(north), degrees):
        for lon in range(math.floor(west / degrees) * degrees, math.ceil(east), degrees):
            if area.intersects(shapely.box(lon, lat, lon + degrees, lat + degrees)):
                yield f"{'S' if lat + up < 0 else 'N'}{abs(lat + up):02}", f"{'W' if lon < 0 else 'E'}{abs(lon):03}"


def write_heights(job: Job, target: Path, piece: Piece) -> None:
    with job.own.writing(target) as hidden:
        write_grid(hidden, np.nan_to_num(piece.values, nan=_NO_HEIGHT), piece.transform, piece.crs, _NO_HEIGHT)


def _deliver_heights(job: Job, downloads: list[Download], stride: int, progress: Progress) -> Delivery:
    """Beyond 50°, Copernicus has fewer columns to a degree. A mosaic with finer tiles would repeat some of them."""
    files, columns = [], 0
    for download in downloads:
        with dropped_if_damaged(download.file), open_raster(download.file) as raster:
            columns = max(columns, raster.width // stride)
    for done, download in enumerate(downloads, 1):
        with dropped_if_damaged(download.file), open_raster(download.file) as raster:
            tile = read_piece(
                raster, Window(0, 0, raster.width // stride, raster.height // stride), stride, mean_height
            )
        if piece := clipped(with_columns(tile, columns) if tile.values.shape[1] < columns else tile, job.area.bounds):
            files.append(job.data / "dem" / download.file.name)
            write_heights(job, files[-1], piece)
        progress("Clipping the DEM", done, len(downloads))
    return Delivery(files, [download.file for download in downloads])


def _deliver_land_cover(job: Job, downloads: list[Download], progress: Progress) -> Delivery:
    files, stride = [], job.settings.dem_resolution_m // 10
    for done, download in enumerate(downloads, 1):
        with dropped_if_damaged(download.file), open_raster(download.file) as raster:
            window = coarse_window(raster, job.area.bounds, stride)
            piece = window and read_piece(raster, window, stride, middle_class)
        if piece:
            files.append(job.data / "land_cover" / download.file.name)
            with job.own.writing(files[-1]) as hidden:
                write_grid(hidden, piece.values, piece.transform, piece.crs, 0)
        progress("Clipping land cover", done, len(downloads))
    return Delivery(files, [download.file for download in downloads])


def plan_3dep(job: Job) -> Plan:
    base, stride = job.settings.dem_url or _3DEP_URL, job.settings.dem_resolution_m // 30
    names = [f"{lat}{lon}".lower() for lat, lon in _corners(job.area, 1, up=1)]
    found = {name: job.download_of(joined(base, f"{name}/USGS_1_{name}.tif"), may_be_absent=True) for name in names}
    if not (tiles := [download for download in found.values() if download]):
        raise CatalogError(f'{base}: it has no tile in the box; set dem_source = "copernicus" under [fetch]')
    absent = [name for name in names if not found[name]]
    contents = f"{len(tiles)} tiles" + f"; none for {listed(absent, 3)} (sea, or beyond 3DEP)" * bool(absent)
    return Plan(USGS_3DEP, base, contents, tiles, lambda report: _deliver_heights(job, tiles, stride, report))


def plan_copernicus(job: Job) -> Plan:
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
    return Plan(copernicus(resolution), base, contents, tiles, lambda report: _deliver_heights(job, tiles, 1, report))


def plan_land_cover(job: Job) -> Plan:
    base = job.settings.land_cover_url
    urls = [joined(base, f"ESA_WorldCover_10m_2021_v200_{lat}{lon}_Map.tif") for lat, lon in _corners(job.area, 3)]
    tiles = [download for url in urls if (download := job.download_of(url, may_be_absent=True))]
    if not tiles:
        raise CatalogError(f"{base}: it has no tile in the box; check bbox and land_cover_url under [fetch]")
    contents = f"{len(tiles)} tiles" + f"; {len(urls) - len(tiles)} are sea" * (len(urls) > len(tiles))
    return Plan(WORLDCOVER, base, contents, tiles, lambda report: _deliver_land_cover(job, tiles, report))
