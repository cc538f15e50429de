import numpy as np
import pytest
import rasterio
from rasterio.transform import Affine

from data_catalog.spatial.rasters import plain_raster, write_grid


@pytest.mark.parametrize(("left", "nodata"), [(2, -9), (4, -9), (4, -1), (6, -9)])
def test_a_tiles_nodata_neither_hides_its_neighbour_nor_becomes_a_value(tmp_path, left, nodata):
    second = np.array([[nodata, 2, 2, nodata]], np.int16)
    for name, values, west, missing in (("a", np.ones((1, 4), np.int16), 0, -9), ("b", second, left, nodata)):
        place = Affine(30, 0, 500_000 + 30 * west, 0, -30, 4_800_000)
        write_grid(tmp_path / "tiles" / f"{name}.tif", values, place, "EPSG:32617", missing)
    expected = np.zeros(left + 4)
    expected[:4], expected[left + 1 : left + 3] = 1, 2
    with rasterio.open(plain_raster(tmp_path / "tiles", None, tmp_path / "all.vrt")) as mosaic:
        np.testing.assert_array_equal(mosaic.read(1, masked=True).filled(0)[0], expected)
