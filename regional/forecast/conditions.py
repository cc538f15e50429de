"""How the flows of one day stand for their season, at the gauges and between them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from regional.arrays import Floats
from regional.errors import InputError
from regional.forecast.baselines import SEASON_HALF_WIDTH_DAYS
from regional.forecast.history import YEAR_DAYS
from regional.pooling.geography import distances, positions_km, shared_fraction
from regional.sites import Sites

_FEWEST_DAYS = 5 * 2 * SEASON_HALF_WIDTH_DAYS
_NEIGHBOURS = 6
_LEAST_DISTANCE_KM = 5.0
# Farther off than this, a gauge has had other weather.
RANGE_KM = 250.0


@dataclass(frozen=True, eq=False)
class Conditions:
    """`percentiles` say how many of the season's days had less flow, at the `gauges` that reported on the `day`."""

    day: pd.Timestamp
    gauges: Sites
    percentiles: Floats

    @classmethod
    def on(cls, day: pd.Timestamp, gauges: Sites, daily: pd.DataFrame) -> Self:
        """The season is the same month-long stretch of every year. Ties, as of dry days, take the middle rank."""
        apart = (daily.index - day).days.to_numpy() % YEAR_DAYS
        season = daily.loc[np.minimum(apart, YEAR_DAYS - apart) <= SEASON_HALF_WIDTH_DAYS, gauges.ids].to_numpy(float)
        today, days = daily[gauges.ids].reindex([day]).to_numpy(float)[0], np.isfinite(season).sum(axis=0)
        known = np.isfinite(today) & (days >= _FEWEST_DAYS)
        if not known.any():
            dates = daily[gauges.ids].dropna(how="all").index
            raise InputError(
                f"no gauge has a flow on {day.date()} and five years of that season; the flows run from "
                f"{dates[0].date()} to {dates[-1].date()}, so choose a day in them, or give later ones with --recent"
            )
        rank = (season < today).sum(axis=0) + (season == today).sum(axis=0) / 2
        return cls(day, gauges.take(known), 100 * rank[known] / days[known])

    def at(self, sites: Sites) -> Floats:
        """The nearest gauges' percentiles, by inverse squared distance; NaN where none is in range.

        Shared land shortens the distance, until it vanishes at the gauge itself.
        """
        distance_km = distances(positions_km(sites), positions_km(self.gauges))
        squared = (distance_km**2 + _LEAST_DISTANCE_KM**2) * (1 + 1e-9 - shared_fraction(sites, self.gauges))
        nearest = np.argsort(squared, axis=1, kind="stable")[:, :_NEIGHBOURS]
        weights = 1 / np.take_along_axis(squared, nearest, axis=1)
        mean = (weights * self.percentiles[nearest]).sum(axis=1) / weights.sum(axis=1)
        return np.where(distance_km.min(axis=1) <= RANGE_KM, mean, np.nan)
