"""Opens one raster file. It lies below the catalog, which asks what files a VRT refers to."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import rasterio
from rasterio.errors import RasterioError
from rasterio.io import DatasetReader

from data_catalog import limits
from data_catalog.errors import CatalogError


@contextmanager
def open_raster(path: Path) -> Iterator[DatasetReader]:
    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(path) as raster:
            limits.refuse_above(
                limits.RASTER_CELLS, raster.width * raster.height, "cells", path, "clip it to the region"
            )
            yield raster
    except RasterioError as error:
        cause = error.__cause__ or error
        raise CatalogError(
            f"{path}: cannot read it as a raster ({cause}); get it again, or save it as GeoTIFF"
        ) from error


def files_behind(path: Path) -> list[Path]:
    with open_raster(path) as raster:
        return [Path(file) for file in raster.files]
