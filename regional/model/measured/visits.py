"""Simulated visits: days chosen by the neighbouring gauges, and flows taken from a record with synthetic noise."""

import math

import numpy as np
import pandas as pd

from regional.model.measured.days import GaugedDays
from regional.model.measured.observations import USUAL_ERROR
from regional.sites import Sites

DRY_WEATHER_SHARE = 0.35
_NORTHERN_MONTHS, _SOUTHERN_MONTHS = (6, 7, 8, 9, 10), (12, 1, 2, 3, 4)
_WATCHED_GAUGES, _FALLING_GAUGES, _FALLING_DAYS = 3, 2, 3
DAYS_APART = 14
_TRIES = 20


def visiting_months(site: Sites) -> tuple[int, ...]:
    return _NORTHERN_MONTHS if site.attributes["lat"].iloc[0] >= 0 else _SOUTHERN_MONTHS


def visiting_days(site: Sites, days: GaugedDays, within: pd.DatetimeIndex | None = None) -> pd.DatetimeIndex:
    """Summer days when two of the three nearest gauges have fallen for three days, and their median flow is low.

    A gauge that holds level has not risen, and counts: a dry one can fall no further. With `within`, only those days
    are given, and a gauge that has none of them is passed over.
    """
    watched = []
    for row in days.nearest(site)[0].tolist():
        record = days.record(row)
        if within is None or record.index.isin(within).sum() >= min(365, len(within) / 2):
            watched.append(record / days.donors.sites.area_km2[row])
        if len(watched) == _WATCHED_GAUGES:
            break
    if not watched:
        return pd.DatetimeIndex([])
    flows = pd.concat(watched, axis="columns", sort=True).asfreq("D")
    fallen = (flows.diff() <= 0).rolling(_FALLING_DAYS).sum().eq(_FALLING_DAYS).sum(axis="columns")
    median = flows.median(axis="columns")
    chosen = (fallen >= min(_FALLING_GAUGES, len(watched))) & (median <= median.quantile(DRY_WEATHER_SHARE))
    dates = pd.DatetimeIndex(flows.index[chosen & flows.index.month.isin(visiting_months(site))])
    return dates if within is None else dates[dates.isin(within)]


def summers_for(visits: int) -> int:
    """One summer for up to three visits, two for five, and three for ten."""
    return 1 if visits <= 3 else max(2, math.ceil(0.3 * visits))


def summer_of(dates: pd.DatetimeIndex) -> np.ndarray:
    """A southern summer goes by the year that it ends in."""
    return (dates.year + (dates.month == 12)).to_numpy()


def choose_visits(dates: pd.DatetimeIndex, count: int, random: np.random.Generator) -> pd.DatetimeIndex:
    """So many of these days, far enough apart and in summers running; fewer if no such summers have them."""
    summer, day = summer_of(dates), dates.to_numpy().astype("datetime64[D]").astype(int)
    best: list[int] = []
    for _ in range(_TRIES if len(dates) else 0):
        first, chosen = random.choice(summer), list[int]()
        for row in random.permutation(np.flatnonzero((summer >= first) & (summer < first + summers_for(count)))):
            if len(chosen) < count and (np.abs(day[chosen] - day[row]) >= DAYS_APART).all():
                chosen.append(row)
        if len(best := max(best, chosen, key=len)) == count:
            break
    return dates[sorted(best)]


def gauged(record: pd.Series, dates: pd.DatetimeIndex, random: np.random.Generator) -> pd.DataFrame:
    """The record on these days as the measurements of one site, each with lognormal noise."""
    flow = record[dates].to_numpy(dtype=float) * random.lognormal(0, USUAL_ERROR, len(dates))
    return pd.DataFrame({"site": 0, "date": dates, "flow": flow, "error": np.nan, "ice": False})
