"""A daily record as the methods of an outlook see it: what was known on each day, and what followed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from regional.arrays import Floats, Integers
from regional.records.extension.logs import LogScale

LEADS_DAYS = (1, 2, 7, 14, 30)
# What is foreseen at each lead: that day's flow, the mean of the days of its week that are still to come, and the
# lowest daily flow on the way.
DAY, WEEK, LOWEST = range(3)
WEEK_DAYS = 7
YEAR_DAYS = 365.25


@dataclass(frozen=True, eq=False)
class History:
    """An origin is the position of a day that has a flow. Nothing said of an origin depends on a later day.

    Parameters
    ----------
    flow
        In m³/s, with a row for every day; NaN is a missing day.
    fitted_days
        Only so many first days may serve to fit anything.
    age_days
        How long after its origin an outlook is issued. The leads count from then.
    memory_days
        How many days up to an origin may be looked at.
    weather
        `precipitation_mm` and `temperature_c` on the same days, with no gap between its first and last.
    area_km2, lat
        Of the basin, for a runoff model.
    """

    flow: pd.Series
    fitted_days: int
    age_days: int = 0
    memory_days: int = 365
    weather: pd.DataFrame | None = None
    area_km2: float | None = None
    lat: float | None = None

    @cached_property
    def horizons(self) -> Integers:
        return np.array(LEADS_DAYS) + self.age_days

    @cached_property
    def values(self) -> Floats:
        return self.flow.to_numpy(dtype=float)

    @cached_property
    def flowing(self) -> Floats:
        """The fitted days' flows above zero."""
        fitted = self.values[: self.fitted_days]
        return fitted[fitted > 0]

    @cached_property
    def scale(self) -> LogScale:
        """It has an offset even if the stream has never dried, since it may yet."""
        return LogScale(float(np.quantile(self.flowing, 0.05)) / 2)

    @cached_property
    def logs(self) -> Floats:
        """With gaps bridged by a line. A gap before an origin has both its ends by then."""
        known = np.flatnonzero(~np.isnan(self.values))
        return np.interp(np.arange(len(self.values)), known, self.scale.forward(self.values[known]))

    @cached_property
    def angle(self) -> Floats:
        """The time of year, in radians."""
        return 2 * np.pi / YEAR_DAYS * self.flow.index.to_numpy().astype("datetime64[D]").astype(float)

    @cached_property
    def outcomes(self) -> Floats:
        """Days × quantities × leads: the logs of what followed, NaN where a day of it is missing."""
        following = np.r_[self.values[1:], np.full(self.horizons[-1], np.nan)]
        return self.summarise(sliding_window_view(following, self.horizons[-1]))

    @cached_property
    def training(self) -> Integers:
        """The origins whose outcomes are all known within the fitted days."""
        usable = ~np.isnan(self.values + self.outcomes.sum(axis=(1, 2)) + self.rainfall.sum(axis=1))
        return np.flatnonzero(usable[: max(self.fitted_days - self.horizons[-1], 0)])

    @cached_property
    def rainfall(self) -> Floats:
        """Days × the roots of the precipitation of the day, the day before and the week; no column without weather."""
        if self.weather is None:
            return np.empty((len(self.flow), 0))
        rain = self.weather["precipitation_mm"]
        return np.sqrt(np.column_stack([rain, rain.shift(), rain.rolling(WEEK_DAYS).mean().clip(lower=0)]))

    def summarise(self, paths: Floats) -> Floats:
        """Paths × quantities × leads in logs, from paths × days of flows that start on the day after the origin."""
        leads = [
            (paths[:, end - 1], paths[:, max(end - WEEK_DAYS, 0) : end].mean(1), paths[:, self.age_days : end].min(1))
            for end in self.horizons
        ]
        return self.scale.forward(np.transpose(leads))

    def lagged(self, days: int) -> Floats:
        return np.r_[np.full(days, self.logs[0]), self.logs][: len(self.logs)]

    def recent(self, days: int, statistic: str = "mean") -> Floats:
        """The mean or the min of the logs of so many days up to each."""
        return pd.Series(self.logs).rolling(min(days, self.memory_days), min_periods=1).agg(statistic).to_numpy()

    def harmonics(self, count: int, angle: Floats | None = None) -> Floats:
        turns = np.multiply.outer(self.angle if angle is None else angle, np.arange(1, count + 1))
        return np.concatenate([np.cos(turns), np.sin(turns)], axis=-1)

    def standardised(self, columns: Floats) -> Floats:
        """Days × columns, by the mean and spread of the training days."""
        spread = columns[self.training].std(axis=0)
        return (columns - columns[self.training].mean(axis=0)) / np.where(spread > 1e-9, spread, np.inf)


# A method gives origins × quantities × leads, in the logs of the history's scale.
Method = Callable[[History, Integers], Floats]
