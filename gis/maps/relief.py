"""Reads a DEM into a map's frame and shades it."""

from pathlib import Path

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.enums import Resampling
from rasterio.warp import calculate_default_transform, reproject
from scipy.ndimage import binary_dilation, binary_erosion

from gis.maps.frame import Frame
from gis.rasters import RELIEF_FAULTS
from gis.stored import reading

_COAST = (165, 180, 192)
_LOWLAND, _UPLAND = (248, 247, 241), (236, 231, 221)


def read_heights(dem_path: Path, frame: Frame, columns: int) -> NDArray[np.float32]:
    """Heights on the frame's grid, NaN where the DEM has none, from the coarsest overview that is fine enough."""
    shape, transform = frame.grid(columns)
    with reading(dem_path, *RELIEF_FAULTS), rasterio.open(dem_path) as dem:
        cell_m = calculate_default_transform(dem.crs, frame.crs, dem.width, dem.height, *dem.bounds)[0].a
        fine_enough = [factor for factor in dem.overviews(1) if factor * cell_m <= transform.a]
    heights = np.full(shape, np.nan, dtype=np.float32)
    level = {"overview_level": len(fine_enough) - 1} if fine_enough else {}
    with reading(dem_path, *RELIEF_FAULTS), rasterio.open(dem_path, **level) as dem:
        # A spline keeps enlarged cells from showing as facets.
        resampling = Resampling.cubic_spline if cell_m > 2 * transform.a else Resampling.bilinear
        place = {"dst_transform": transform, "dst_crs": frame.crs, "dst_nodata": np.nan}
        reproject(rasterio.band(dem, 1), heights, resampling=resampling, **place)
    # Many DEMs give the sea a height of zero; no land is that level.
    heights[binary_dilation(binary_erosion(heights == 0, iterations=2), iterations=2)] = np.nan
    return heights


def shade(heights: NDArray[np.float32]) -> NDArray[np.uint8]:
    """A pale RGBA relief lit from the north-west. Contrast follows the ground, so plains show as well as hills."""
    known = np.isfinite(heights)
    image = np.zeros((*heights.shape, 4), dtype=np.uint8)
    if not known.any():
        return image
    southward, eastward = np.gradient(heights)
    facing_light = np.nan_to_num(southward + eastward)
    steep = float(np.quantile(np.abs(facing_light[known][::7]), 0.97)) or 1.0
    light = np.tanh(facing_light / (1.3 * steep))
    low, high = np.quantile(heights[known][::7], [0.01, 0.99]).tolist()
    rise = np.clip(np.nan_to_num((heights - low) / max(high - low, 1e-6)), 0, 1)
    brightness = 1 + 0.06 * np.maximum(light, 0) + 0.24 * np.minimum(light, 0)
    for channel, (lowland, upland) in enumerate(zip(_LOWLAND, _UPLAND, strict=True)):
        image[..., channel] = np.minimum((lowland + rise * (upland - lowland)) * brightness, 255)
    image[known & ~binary_erosion(known, border_value=1), :3] = _COAST
    image[..., 3] = 255 * known
    return image
