"""A study's daily weather, and its mean over any watershed."""

from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from regional.arrays import Floats, Integers
from regional.pooling.geography import distances, points_km, positions_km
from regional.sites import Sites

BASINS, STATIONS, GRID = "basins", "stations", "grid"
_NEAREST = 5
_LEAST_KM = 1.0
_POINTS_AT_A_TIME = 64


@dataclass(frozen=True)
class Shares:
    """The places whose weather makes up a watershed's, with weights that sum to one.

    `distance_km` is from the watershed to the nearest of them; for a grid, from its part that is furthest from a cell.
    """

    places: Integers
    weights: Floats
    distance_km: float = 0.0


@dataclass(frozen=True, eq=False)
class RegionWeather:
    """Places × days, in mm and °C, with no day missing. The places are gauged basins, stations or cells of a grid.

    `evaporation` is None where it is to come from the temperature.
    """

    kind: str
    ids: tuple[str, ...]
    lat: Floats
    lon: Floats
    dates: pd.DatetimeIndex
    precipitation: np.ndarray
    temperature: np.ndarray
    evaporation: np.ndarray | None

    @cached_property
    def day_of_year(self) -> Integers:
        return self.dates.day_of_year.to_numpy()

    @cached_property
    def month(self) -> Integers:
        """From 0."""
        return self.dates.month.to_numpy() - 1

    def near(self, site: Sites, without: Collection[str] = ()) -> Shares:
        """By the inverse square of the distance from the centroid (Chlumsky 2017)."""
        apart = distances(positions_km(site), points_km(self.lat, self.lon))[0]
        apart[[row for row, name in enumerate(self.ids) if name in without]] = np.inf
        places = np.argsort(apart, kind="stable")[:_NEAREST]
        weights = np.maximum(apart[places], _LEAST_KM) ** -2
        return Shares(places, weights / weights.sum(), float(apart[places[0]]))

    def over(self, lat: Floats, lon: Floats) -> Shares:
        """From points spread evenly over a watershed: each counts for the cell whose centre is nearest to it."""
        cells, points, nearest, furthest = points_km(self.lat, self.lon), points_km(lat, lon), [], 0.0
        for start in range(0, len(points), _POINTS_AT_A_TIME):
            apart = distances(points[start : start + _POINTS_AT_A_TIME], cells)
            nearest.append(apart.argmin(axis=1))
            furthest = max(furthest, float(apart.min(axis=1).max()))
        places, counts = np.unique(np.concatenate(nearest), return_counts=True)
        return Shares(places, counts / counts.sum(), furthest)

    def mean(self, shares: Shares) -> tuple[Floats, Floats, Floats | None]:
        """Precipitation, temperature and any evaporation."""
        evaporation = None if self.evaporation is None else shares.weights @ self.evaporation[shares.places]
        precipitation, temperature = self.precipitation[shares.places], self.temperature[shares.places]
        return shares.weights @ precipitation, shares.weights @ temperature, evaporation

    def to_state(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)} | {
            "dates": f"{self.dates[0]:%Y-%m-%d}"
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        dates = pd.date_range(state["dates"], periods=state["precipitation"].shape[1], name="date")
        return replace(cls(**state), ids=tuple(state["ids"]), dates=dates)
