"""A smooth surface through scattered values, and its GeoTIFF."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage
from scipy.spatial import KDTree

from gis.atomic import written_aside
from gis.maps.frame import Frame

_COLUMNS = 600
_NODATA = -9999.0


@dataclass(frozen=True)
class Surface:
    """A grid that fills a frame, NaN where nothing is known. `smoothing_m` is the kernel's standard deviation."""

    values: NDArray[np.float64]
    frame: Frame
    smoothing_m: float

    def write_geotiff(self, path: str | Path, description: str, unit: str, tags: Mapping[str, str]) -> None:
        (height, width), transform = self.frame.grid(self.values.shape[1])
        profile = {"crs": self.frame.crs, "transform": transform, "nodata": _NODATA, "compress": "deflate"}
        # GDAL only logs a failed write, so the file is made in memory and written by Python, which raises.
        with rasterio.MemoryFile() as memory, written_aside(path) as aside:
            with memory.open("GTiff", width, height, 1, dtype="float32", **profile) as file:
                file.write(np.nan_to_num(self.values, nan=_NODATA).astype(np.float32), 1)
                file.descriptions, file.units = (description,), (unit,)
                file.update_tags(**tags)
            aside.write_bytes(memory.read())


def smooth_surface(lon: ArrayLike, lat: ArrayLike, values: ArrayLike, frame: Frame, least_m: float = 0) -> Surface:
    """The Gaussian-weighted mean of the values, which never leaves their range. Far from all of them it is NaN.

    The kernel is as wide as the points are apart, and at least `least_m`. The points must lie in the frame.
    """
    xy = frame.project(lon, lat)
    (rows, columns), transform = frame.grid(_COLUMNS)
    places = np.unique(xy, axis=0)
    spacing_m = np.median(KDTree(places).query(places, k=[min(3, len(places))])[0])
    smoothing_m = max(float(spacing_m), least_m, 3 * transform.a)
    left, bottom, right, top = frame.extent

    def binned(weights: ArrayLike) -> NDArray[np.float64]:
        box = [(bottom, top), (left, right)]
        return np.histogramdd(xy[:, ::-1], (rows, columns), box, weights=np.asarray(weights, dtype=float))[0][::-1]

    cells = smoothing_m / transform.a
    counts = binned(np.ones(len(xy)))
    total, weight = (ndimage.gaussian_filter(grid, cells, mode="constant") for grid in (binned(values), counts))
    near = ndimage.distance_transform_edt(counts == 0) <= 2.5 * cells
    return Surface(np.divide(total, weight, out=np.full_like(total, np.nan), where=near), frame, smoothing_m)
