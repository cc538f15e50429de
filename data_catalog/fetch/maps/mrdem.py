"""Canada's bare-earth MRDEM: one national file in the Canada Atlas Lambert projection, read by window."""

import numpy as np
import shapely
from pyproj import Transformer
from rasterio.features import geometry_mask
from rasterio.transform import Affine
from rasterio.windows import Window, bounds

from data_catalog.errors import CatalogError
from data_catalog.fetch.maps.clipping import coarse_window, mean_height, read_piece
from data_catalog.fetch.maps.tiles import write_heights
from data_catalog.fetch.ranged import RemoteFile, remote_raster
from data_catalog.fetch.source import Delivery, Job, Plan, Progress, Publisher

MRDEM = Publisher(
    "MRDEM-30, bare earth", "Open Government Licence - Canada", "Elevation: MRDEM, Natural Resources Canada"
)
_URL = "https://canelevation-dem.s3.ca-central-1.amazonaws.com/mrdem-30/mrdem-30-dtm.tif"
_TILE_CELLS = 2048
_BYTES_A_CELL = 3


def _deliver(
    job: Job, file: RemoteFile, box: shapely.Geometry, windows: list[Window], stride: int, progress: Progress
) -> Delivery:
    files = []
    for done, window in enumerate(windows, 1):
        with remote_raster(file) as raster:
            piece = read_piece(raster, window, stride, mean_height)
        # The box lies askew on this grid, and the other layers end with it.
        piece.values[geometry_mask([box], piece.values.shape, piece.transform)] = np.nan
        if not np.isnan(piece.values).all():
            files.append(job.data / "dem" / f"mrdem_{window.row_off}_{window.col_off}.tif")
            write_heights(job, files[-1], piece)
        progress("Downloading the DEM", done, len(windows))
    if not files:
        raise CatalogError(f'{file.url}: it has no heights in the box; set dem_source = "copernicus" under [fetch]')
    return Delivery(files, [])


def plan_mrdem(job: Job) -> Plan:
    file, stride = RemoteFile(job, job.settings.dem_url or _URL), job.settings.dem_resolution_m // 30
    with remote_raster(file) as raster:
        project = Transformer.from_crs(4326, raster.crs.to_wkt(), always_xy=True).transform
        box = shapely.transform(shapely.box(*job.area.bounds).segmentize(0.05), project, interleaved=False)
        whole = coarse_window(raster, box.bounds, stride) if np.isfinite(box.bounds).all() else None
        coarse = raster.transform * Affine.scale(stride)
    (top, bottom), (left, right) = whole.toranges() if whole else ((0, 0), (0, 0))
    windows = [
        window
        for row in range(top, bottom, _TILE_CELLS)
        for column in range(left, right, _TILE_CELLS)
        for window in [Window(column, row, min(_TILE_CELLS, right - column), min(_TILE_CELLS, bottom - row))]
        if box.intersects(shapely.box(*bounds(window, coarse)))
    ]
    size = min(sum(window.width * window.height for window in windows) * stride**2 * _BYTES_A_CELL, file.size)
    size = max(size - sum(block.stat().st_size for block in file.folder.iterdir()), 0)
    contents = f"{len(windows)} windows"
    return Plan(MRDEM, file.url, contents, [], lambda report: _deliver(job, file, box, windows, stride, report), size)
