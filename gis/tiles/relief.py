"""Shades the heights under a tile, with one contrast for the whole terrain so that no seam shows."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
from rasterio.io import DatasetReader
from rasterio.windows import Window
from scipy.ndimage import map_coordinates

from gis.grid import Floats, Grid
from gis.rasters import RELIEF_FAULTS
from gis.stored import reading
from gis.tiles.tile import PIXELS, Tile, blank_png, pixel_m, png

_LOWLAND, _UPLAND = np.array([246, 247, 240]), np.array([235, 228, 213])
_SAMPLES, _SAMPLE_CELLS = 5, 96
_MARGIN_CELLS = 4


@dataclass(frozen=True)
class _Level:
    """The heights at one resolution. `steep` is the rise toward the light that counts as steep there."""

    dem: DatasetReader
    grid: Grid
    steep: float


class Relief:
    def __init__(self, path: Path, terrain_grid: Grid, cell_size_m: float) -> None:
        self._path = path
        with reading(path, *RELIEF_FAULTS):
            datasets = [rasterio.open(path)]
            datasets += [rasterio.open(path, overview_level=level) for level in range(len(datasets[0].overviews(1)))]
            self._levels = [_level(dem, terrain_grid) for dem in datasets]
            coarsest = datasets[-1].read(1)
        self._cells_m = np.array([cell_size_m * abs(level.grid.dx / terrain_grid.dx) for level in self._levels])
        known = coarsest[np.isfinite(coarsest)]
        self._low, self._high = map(float, np.quantile(known if known.size else [0.0], [0.01, 0.99]))

    def draw(self, tile: Tile) -> bytes:
        finest = self._levels[0].grid
        lat = float(finest.lon_lat([finest.rows / 2], [finest.columns / 2])[1][0])
        level = self._levels[int((self._cells_m[1:] < 1.5 * pixel_m(tile.zoom, lat)).sum())]
        centres = np.arange(PIXELS) + 0.5
        rows, columns = level.grid.locate(*tile.lon_lat(*np.meshgrid(centres, centres)))
        inside = (rows >= 0) & (rows < level.grid.rows) & (columns >= 0) & (columns < level.grid.columns)
        if not inside.any():
            return blank_png()
        rows, columns = rows[inside], columns[inside]
        top, left = (max(int(axis.min()) - _MARGIN_CELLS, 0) for axis in (rows, columns))
        bottom, right = (int(axis.max()) + 1 + _MARGIN_CELLS for axis in (rows, columns))
        with reading(self._path, *RELIEF_FAULTS):
            heights = level.dem.read(1, window=Window(left, top, right - left, bottom - top))
        height = heights[rows.astype(int) - top, columns.astype(int) - left]
        light = np.tanh(np.nan_to_num(_toward_light(heights, level.grid)) / level.steep)
        # A spline keeps enlarged cells from showing as facets.
        places = [rows - top - 0.5, columns - left - 0.5]
        order = 3 if np.ptp(rows) < PIXELS / 2 else 1
        light = map_coordinates(light, places, order=order, prefilter=False, mode="nearest")
        rise = np.nan_to_num((height - self._low) / max(self._high - self._low, 1e-6)).clip(0, 1)
        tint = _LOWLAND + rise[:, None] * (_UPLAND - _LOWLAND)
        colour = (tint * (1 + light * np.where(light > 0, 0.07, 0.27))[:, None]).clip(0, 255)
        pixels = np.zeros((PIXELS, PIXELS, 4), np.uint8)
        pixels[inside] = np.column_stack([colour, 255 * np.isfinite(height)])
        return png(pixels)


def _toward_light(heights: Floats, grid: Grid) -> Floats:
    """How much the ground faces the north-west."""
    if min(heights.shape) < 2:
        return np.zeros(heights.shape)
    down, across = np.gradient(heights)
    return np.sign(grid.dx) * across - np.sign(grid.dy) * down


def _level(dem: DatasetReader, like: Grid) -> _Level:
    place = dem.transform
    grid = Grid(like.crs, like.geographic, place.c, place.f, place.a, place.e, dem.height, dem.width)
    tops, lefts = (np.linspace(0, max(size - _SAMPLE_CELLS, 0), _SAMPLES).astype(int) for size in dem.shape)
    windows = [Window(left, top, _SAMPLE_CELLS, _SAMPLE_CELLS) for top in tops for left in lefts]
    slopes = np.abs(np.concatenate([_toward_light(dem.read(1, window=window), grid).ravel() for window in windows]))
    slopes = slopes[slopes > 0]
    return _Level(dem, grid, float(np.quantile(slopes, 0.97)) if slopes.size else 1.0)
