"""Reads dams from a vector layer, or from a table of latitudes and longitudes."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from data_catalog.errors import CatalogError
from data_catalog.places.points import read_points
from data_catalog.spatial.vectors import is_layer, read_vector
from data_catalog.tabular.names import find_column

if TYPE_CHECKING:
    import geopandas as gpd

# CATCH_SKM is the name in Global Dam Watch.
_DRAINAGE_AREA = ("drainage_area_km2", "catchment_km2", "catch_skm", "area_km2")


def read_dams(path: Path) -> tuple["gpd.GeoDataFrame", tuple[str, ...]]:
    """Points in longitude and latitude with their `area_km2`, which may be NaN, and notes.

    A dam that is drawn as a line or a polygon is taken at its middle.
    """
    import geopandas as gpd

    if is_layer(path):
        table = read_vector(path, hint="dams")
        places = gpd.GeoSeries(shapely.centroid(table.geometry.to_numpy()), table.index, table.crs)
    else:
        table = read_points(path)
        places = gpd.GeoSeries.from_xy(table["lon"], table["lat"], crs=4326)
    column = find_column(list(table.columns), _DRAINAGE_AREA)
    area = pd.to_numeric(table[column], errors="coerce") if column else pd.Series(np.nan, table.index)
    dams = gpd.GeoDataFrame({"area_km2": area.where(area > 0)}, geometry=places.to_crs(4326))
    placed = np.isfinite(dams.bounds).all(axis=1)
    if not placed.any():
        raise CatalogError(f"{path}: no dam in it has a position; give a layer of points, or columns lat and lon")
    lost = len(dams) - placed.sum()
    notes = (f"{path}: {lost:,} of {len(dams):,} dams have no usable position, and are left out",) if lost else ()
    return dams[placed].reset_index(drop=True), notes
