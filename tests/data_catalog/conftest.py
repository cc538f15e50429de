import numpy as np
import pytest
import rasterio
from rasterio.transform import from_origin

from data_catalog.catalog import load_catalog


@pytest.fixture
def write(tmp_path):
    def write(content, name="table.csv", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def catalog(write):
    return lambda text: load_catalog(write(text, "study.toml"))


@pytest.fixture
def raster(tmp_path):
    """By default the grid's corner is at 81° W, 44° N and its cells are 0.1°."""

    def raster(name, values, west=-81.0, north=44.0, size=0.1, crs="EPSG:4326", driver="GTiff", nodata=None, **tags):
        bands = np.asarray(values).reshape(-1, *np.shape(values)[-2:])
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        count, height, width = bands.shape
        transform = from_origin(west, north, size, size)
        with rasterio.open(path, "w", driver, width, height, count, crs, transform, bands.dtype, nodata) as file:
            file.write(bands)
            for tag, value in tags.items():
                setattr(file, tag, value)
        return path

    return raster


@pytest.fixture
def terrain(raster):
    """The start of a catalog whose DEM covers 81° to 80° W and 43° to 44° N."""
    raster("dem.tif", np.add.outer(np.arange(10), np.arange(10)).astype("float32") + 100)
    return '[terrain]\ndem = "dem.tif"\n'
