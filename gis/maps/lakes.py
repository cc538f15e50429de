"""Reads the lakes that a map shows."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import shapely
from numpy.typing import NDArray
from pyogrio.errors import DataLayerError, DataSourceError
from rasterio.features import rasterize
from shapely.errors import ShapelyError

from gis.maps.frame import Frame
from gis.stored import reading

LAKE_FAULTS = (DataSourceError, DataLayerError, ShapelyError)
_DEGREE_M = 111_000


def read_lakes(path: Path, frame: Frame, least_m: float) -> gpd.GeoSeries:
    """The lakes in or near the frame that are about this wide or wider, in longitude and latitude."""
    view = gpd.GeoSeries([shapely.box(*frame.extent).segmentize(frame.width_m / 20)], crs=frame.crs)
    with reading(path, *LAKE_FAULTS):
        box = tuple(view.to_crs(pyogrio.read_info(path)["crs"]).total_bounds)
        lakes = pyogrio.read_dataframe(path, columns=[], bbox=box).geometry.to_crs("EPSG:4326")
    return lakes[np.sqrt(shapely.area(lakes.to_numpy())) * _DEGREE_M > least_m]


def lake_cells(path: Path, frame: Frame, columns: int, least_m: float) -> NDArray[np.bool_]:
    """Which cells of the frame's grid lie well inside a lake."""
    shape, transform = frame.grid(columns)
    lakes = read_lakes(path, frame, least_m).to_crs(frame.crs).simplify(transform.a / 2).buffer(-transform.a)
    lakes = lakes[~lakes.is_empty]
    return rasterize(lakes, shape, transform=transform).astype(bool) if len(lakes) else np.zeros(shape, dtype=bool)
