import itertools

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
from rasterio.transform import Affine

from gis.build import build_terrain
from gis.inputs import TerrainInputs
from gis.terrain import Terrain


class Workshop:
    """Writes small rasters and builds terrains from them, by default with 30 m cells in UTM zone 17."""

    WEST, NORTH = 500_000.0, 4_800_000.0

    def __init__(self, folder):
        self.folder = folder
        self.notes = []
        self._numbers = itertools.count()

    def raster(self, values, cell=30.0, crs="EPSG:32617", corner=(WEST, NORTH), nodata=None, transform=None):
        path = self.folder / f"raster{next(self._numbers)}.tif"
        transform = transform or Affine(cell, 0, corner[0], 0, -cell, corner[1])
        with rasterio.open(path, "w", "GTiff", *values.shape[::-1], 1, crs, transform, values.dtype, nodata) as raster:
            raster.write(values, 1)
        return path

    def build(self, dem=None, layers=(), *, stream_cells=1.0, client=None, progress=None, work=None, **settings):
        if isinstance(dem, np.ndarray):
            dem = self.raster(dem.astype(np.float32))
        folder = self.folder / f"terrain{next(self._numbers)}"
        inputs = TerrainInputs(dem=dem, **{"stream_area_km2": (stream_cells - 0.5) * 900e-6, **settings})
        work = work or folder.with_suffix(".work")
        self.notes = build_terrain(inputs, layers, folder, work=work, client=client, progress=progress)
        return Terrain.open(folder)

    def features(self, *shapes):
        """Shapes whose x and y are given in columns and rows."""
        placed = shapely.transform(shapes, lambda xy: xy * [30, -30] + [self.WEST, self.NORTH])
        return geopandas.GeoDataFrame(geometry=placed, crs="EPSG:32617").to_crs("EPSG:4326")

    @staticmethod
    def hills(seed, shape=(60, 70), whole=True):
        """Rough ground, full of pits and, in whole metres, of flats."""
        from scipy.ndimage import gaussian_filter

        random = np.random.default_rng(seed)
        heights = 100 + 60 * gaussian_filter(random.normal(size=shape), 4) + 0.4 * random.normal(size=shape)
        return (np.round(heights) if whole else heights).astype(np.float32)

    @staticmethod
    def valley(rows=40, columns=41):
        """A V that drains south along its middle column."""
        down, across = np.indices((rows, columns))
        return (200 + 2.0 * np.abs(across - columns // 2) - 0.1 * down).astype(np.float32)

    @staticmethod
    def snap(terrain, row, column, **options):
        """Snap a place given in cells; whole numbers are the centres."""
        lon, lat = terrain.grid.lon_lat(row + 0.5, column + 0.5)
        return terrain.snap(lat, lon, **options).iloc[0]

    @staticmethod
    def first_nodes(terrain):
        return (np.load(terrain.folder / "cells.npy") >> 3).astype(np.int64) - 1

    @staticmethod
    def assert_same(one, other):
        for path in one.folder.glob("*.npy"):
            if path.stem == "attributes":
                np.testing.assert_allclose(np.load(path), np.load(other.folder / path.name), rtol=1e-5, atol=1e-4)
            else:
                np.testing.assert_array_equal(np.load(path), np.load(other.folder / path.name), err_msg=path.name)


@pytest.fixture
def shop(tmp_path):
    return Workshop(tmp_path)
