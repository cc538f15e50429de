"""When a stream runs low, and how much of its flow comes from storage."""

import math
from dataclasses import asdict, dataclass, fields

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regional.arrays import Floats
from regional.frequency.at_site import AtSiteFit
from regional.records.baseflow import baseflow_index, eckhardt_baseflow, recession_days, uk_baseflow
from regional.records.coverage import operating_months
from regional.records.settings import RecordSettings
from regional.records.years import Periods


@dataclass(frozen=True)
class Regime:
    """From every day on record, as lfstat does it; NaN where the record cannot give a field.

    `seasonality_day` is the mean day of the year on which flow is at or below Q95, and `seasonality_strength` runs
    from 0, for any day alike, to 1. `seasonality_ratio` is the summer's Q95 over the winter's.
    """

    bfi: float
    bfi_eckhardt: float
    recession_days: float
    seasonality_day: float
    seasonality_strength: float
    seasonality_ratio: float


def seasonality_index(flow: Floats, dates: pd.DatetimeIndex) -> tuple[float, float]:
    """The mean day, and the length of the mean vector, of the days at or below Q95 (Laaha and Blöschl 2006)."""
    low = dates[flow <= np.nanquantile(flow, 0.05)]
    mean = np.exp(2j * np.pi * low.day_of_year.to_numpy() / (365 + low.is_leap_year)).mean()
    return float(np.angle(mean) % (2 * np.pi) * 365 / (2 * np.pi)), float(abs(mean))


def seasonality_ratio(flow: Floats, in_summer: np.ndarray) -> float:
    summer, winter = (float(np.nanquantile(flow[days], 0.05)) for days in (in_summer, ~in_summer))
    return summer / winter if winter > 0 else math.nan


def _seasonality(flow: pd.Series, settings: RecordSettings) -> tuple[float, float, float]:
    """It takes a whole year of flows that vary. At a station that was mostly seasonal, only its whole years serve."""
    values, years = flow.to_numpy(dtype=float), Periods.of(flow.index, settings)
    counted = years.counted(~np.isnan(values))
    if operating_months(flow) is not None:
        values = np.where(years.days_in(counted, len(values)), values, np.nan)
    months = flow.index.month.to_numpy()
    read = np.bincount(months[~np.isnan(values)], minlength=13)[1:]
    if read.sum() < 365 or not read.all() or np.nanmin(values) == np.nanmax(values):
        return math.nan, math.nan, math.nan
    return *seasonality_index(values, flow.index), seasonality_ratio(values, np.isin(months, settings.summer_months))


def gauge_regime(flow: pd.Series, settings: RecordSettings) -> Regime:
    flow = flow.loc[flow.first_valid_index() : flow.last_valid_index()]
    values = flow.to_numpy(dtype=float)
    known = ~np.isnan(values)
    # Eckhardt's values for porous aquifers: 0.8 on a perennial stream, 0.5 on one that is dry a tenth of the time.
    bfi_max = 0.5 if np.sum(values <= 0) > known.sum() / 10 else 0.8
    # The filter needs the recession of baseflow alone, which shows in the slowest falls.
    eckhardt = baseflow_index(values, eckhardt_baseflow(values, recession_days(values, slower=0.1), bfi_max))
    return Regime(
        baseflow_index(values, uk_baseflow(values)), eckhardt, recession_days(values), *_seasonality(flow, settings)
    )


def regime(daily: pd.DataFrame, settings: RecordSettings) -> pd.DataFrame:
    """A row of `Regime` fields per gauge."""
    rows = [asdict(gauge_regime(flow, settings)) for _, flow in daily.items()]
    return pd.DataFrame(rows, index=daily.columns, columns=[field.name for field in fields(Regime)], dtype=float)


def mixed_quantile(summer: AtSiteFit, winter: AtSiteFit, non_exceedance: ArrayLike) -> Floats:
    """The annual low flow of a stream with two low-flow seasons, taken as independent: F = 1 − (1 − Fs)(1 − Fw)."""
    f = np.asarray(non_exceedance, dtype=float)
    # Find the summer's share of the chance at which both seasons give the same flow.
    low, high = np.zeros_like(f), f
    for _ in range(45):
        share = (low + high) / 2
        summer_lower = summer.quantile(share) < winter.quantile(1 - (1 - f) / (1 - share))
        low, high = np.where(summer_lower, share, low), np.where(summer_lower, high, share)
    return np.minimum(summer.quantile(high), winter.quantile(1 - (1 - f) / (1 - low)))
