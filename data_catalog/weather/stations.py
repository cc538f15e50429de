"""Weather at a point from the stations around it (Chlumsky 2017): gaps filled, then weighted by distance."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pyproj import Geod

from data_catalog.weather.tables import WeatherTable

_NEAREST_KM = 0.01


def distances_km(table: WeatherTable, lat: float, lon: float) -> NDArray[np.float64]:
    lats, lons = np.array(list(table.positions.values())).T
    return Geod(ellps="WGS84").inv(np.full(len(lats), lon), np.full(len(lats), lat), lons, lats)[2] / 1000


def _weighted(values: NDArray[np.float64], weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each day's mean over the stations that have it; NaN where none has."""
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(values) @ weights / (~np.isnan(values) @ weights)


def weather_at(table: WeatherTable, lat: float, lon: float) -> pd.DataFrame:
    """Weights are the inverse square of distance. A station's gap takes the same mean of the others, from its place."""
    between = np.array([distances_km(table, *position) for position in table.positions.values()])
    among, to_point = (np.maximum(km, _NEAREST_KM) ** -2.0 for km in (between, distances_km(table, lat, lon)))
    wide = pd.concat({station: table.series[station] for station in table.positions}, axis=1, sort=True).asfreq("D")
    daily = {}
    for column in wide.columns.unique(1):
        values = wide.xs(column, axis=1, level=1).reindex(columns=list(table.positions)).to_numpy()
        daily[column] = _weighted(np.where(np.isnan(values), _weighted(values, among), values), to_point)
    return pd.DataFrame(daily, wide.index)
