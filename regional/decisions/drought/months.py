"""Monthly mean flows as a table of years by calendar months, and their statistics."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from regional.arrays import Floats
from regional.errors import InputError

DAYS_IN_MONTH = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
LEAST_YEARS = 10
_MOST_MISSING_DAYS = 3


@dataclass(frozen=True)
class MonthlyMoments:
    """Twelve values each, from January. `lag1` is the correlation with the month before."""

    mean: Floats
    sd: Floats
    skew: Floats
    lag1: Floats


def monthly_flows(daily: pd.Series) -> Floats:
    """Years × 12 mean flows; NaN where a month lacks more than three days."""
    days = daily.dropna().resample("MS")
    means = days.mean()
    means = means[means.index.days_in_month - days.count() <= _MOST_MISSING_DAYS]
    counts = np.bincount(means.index.month - 1, minlength=12)
    if counts.min() < LEAST_YEARS:
        month = pd.Timestamp(2001, int(counts.argmin()) + 1, 1).month_name()
        raise InputError(
            f"{month} is complete in only {counts.min()} years; droughts need {LEAST_YEARS} years of every month"
        )
    if means.min() < 0 or means.max() == 0:
        raise InputError("the flows are negative or all zero; droughts need a record of a stream that flows")
    years = means.index.year - means.index.year.min()
    table = np.full((years.max() + 1, 12), np.nan)
    table[years, means.index.month - 1] = means
    return table


def month_before(table: Floats) -> Floats:
    """The table moved on by one month, so that January faces the December before it."""
    return np.append(np.nan, table.ravel()[:-1]).reshape(table.shape)


def correlation(first: Floats, second: Floats) -> Floats:
    """Pearson's r down each column, over the rows that both have; 0 where either does not vary."""
    both = np.isfinite(first) & np.isfinite(second)
    count = np.maximum(both.sum(axis=0), 1)
    a, b = (np.where(both, x - np.where(both, x, 0).sum(axis=0) / count, 0) for x in (first, second))
    return ratio((a * b).sum(axis=0), np.sqrt((a**2).sum(axis=0) * (b**2).sum(axis=0)))


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """The quotient, or 0 for a month that never varies."""
    return numerator / np.where(denominator > 1e-14, denominator, np.inf)


def moments(table: Floats) -> MonthlyMoments:
    """With divisor n and no bias correction (Elabd 2010, chapter 2)."""
    mean, sd = np.nanmean(table, axis=0), np.nanstd(table, axis=0)
    anomalies = ratio(table - mean, sd)
    skew = np.nanmean(anomalies * anomalies * anomalies, axis=0)
    return MonthlyMoments(mean, sd, skew, correlation(table, month_before(table)))
