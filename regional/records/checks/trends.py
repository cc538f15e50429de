"""Rank tests for a trend or a step in an annual series, allowing for its autocorrelation."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, stdtr

from regional.arrays import Floats

# The normal approximation of Kendall's S needs this many years.
LEAST_YEARS = 8


@dataclass(frozen=True)
class Trend:
    """Sen's slope per year, and the Mann-Kendall Z. `p` allows for dependence, and `independent_p` does not."""

    slope: float
    z: float
    p: float
    independent_p: float


@dataclass(frozen=True)
class Step:
    """The first year of the new level, and the chance of so large a step in a record that has none."""

    year: int
    p: float


def _signs(values: Floats) -> Floats:
    """[i, j] is the sign of the change from year i to year j; 0 where either is missing."""
    return np.nan_to_num(np.sign(values[None] - values[:, None]))


def _kendall(signs: Floats) -> tuple[float, float]:
    """S, and its variance over all orders of the years. This form holds with ties and with summed seasons."""
    return float(np.triu(signs).sum()), float((signs**2).sum() / 2 + (signs.sum(axis=0) ** 2).sum()) / 3


def _z(score: float, variance: float) -> float:
    return (score - float(np.sign(score))) / math.sqrt(variance) if variance > 0 else 0.0


def _sen_slope(years: Floats, values: Floats) -> float:
    earlier, later = np.triu_indices(len(years), 1)
    slopes = (values[later] - values[earlier]).T / (years[later] - years[earlier])
    return float(np.nanmedian(slopes))


def _persistence(years: Floats, residuals: Floats) -> tuple[float, float, float]:
    """Take the residuals as a first-order autoregression, and give its coefficient and two effects of it.

    The coefficient is corrected for bias as (n r + 2) / (n − 4). The effects are the factors by which the variances
    of the mean and of a linear trend grow. Gaps between years count at their true length.
    """
    n, time, adjacent = len(years), years - years.mean(), np.diff(years) == 1
    variance = float(np.mean(residuals**2))
    if variance < 1e-12 or not adjacent.any():
        return 0.0, 1.0, 1.0
    lag1 = np.mean((residuals[1:] * residuals[:-1])[adjacent]) / variance
    rho = float(np.clip((n * lag1 + 2) / (n - 4), -0.5, 0.95))
    correlations = rho ** np.abs(years[:, None] - years).astype(int)
    return rho, float(correlations.sum() / n), float(time @ correlations @ time / (time @ time))


def _residuals(ranks: Floats, pattern: Floats) -> Floats:
    """What is left of centred ranks after a regression on the pattern."""
    pattern = pattern - pattern.mean()
    return ranks - pattern * (pattern @ ranks) / (pattern @ pattern)


def _trend(years: Floats, values: Floats, signs: Floats, independent_variance: float) -> Trend:
    (score, variance), ranks, n = _kendall(signs), signs.sum(axis=0), len(years)
    residuals = _residuals(ranks, years)
    rho, of_mean, of_trend = _persistence(years, residuals)
    # The noise is sized from the residuals, or a strong trend would pass for strong autocorrelation.
    noise = (
        max(float(residuals @ residuals), 1.0) / (n - of_mean - of_trend) / (max(float(ranks @ ranks), 1.0) / (n - 1))
    )
    # Student's t allows for the error in rho. Its degrees of freedom were set by simulating series with no trend.
    p = 2 * stdtr(max(n * (1 - rho**2) / 4, 2), -abs(_z(score, variance * of_trend * noise)))
    z = _z(score, independent_variance)
    return Trend(_sen_slope(years, values), z, float(p), float(2 * ndtr(-abs(z))))


def mann_kendall(years: ArrayLike, values: ArrayLike) -> Trend:
    """The Mann-Kendall test with its variance corrected for autocorrelation.

    Trend-free pre-whitening is not used, since it raises more false alarms than no correction at all.
    """
    series = np.asarray(values, dtype=float)
    signs = _signs(series)
    return _trend(np.asarray(years, dtype=float), series, signs, _kendall(signs)[1])


def seasonal_mann_kendall(years: ArrayLike, values: ArrayLike) -> Trend:
    """The seasonal test on years × seasons, which may hold NaN.

    `p` allows for dependence between seasons (Hirsch and Slack 1984), and between years as `mann_kendall` does.
    """
    table = np.asarray(values, dtype=float)
    signs = [_signs(season) for season in table.T]
    independent_variance = sum(_kendall(season)[1] for season in signs)
    return _trend(np.asarray(years, dtype=float), table, np.sum(signs, axis=0), independent_variance)


def pettitt(years: ArrayLike, values: ArrayLike) -> Step:
    """Pettitt's test for one step at an unknown date, with the variance raised for autocorrelation."""
    times, ranks = np.asarray(years, dtype=float), _signs(np.asarray(values, dtype=float)).sum(axis=0)
    sums = np.abs(np.cumsum(ranks)[:-1])
    n, first = len(ranks), int(sums.argmax()) + 1
    _, of_mean, of_trend = _persistence(times, _residuals(ranks, (np.arange(n) >= first).astype(float)))
    # Without ties or autocorrelation this is Pettitt's (n³ + n²) / 3.
    variance = (ranks @ ranks) * n / (n - 1) * max(of_trend * (n - 1) / (n - of_mean), 1.0)
    p = min(2 * math.exp(-2 * sums.max() ** 2 / variance), 1.0) if variance > 0 else 1.0
    return Step(int(times[first]), p)


def mann_whitney(years: ArrayLike, values: ArrayLike, step_year: int) -> Step:
    """Compare the years before a date with those from it on. The date must not be chosen by looking at the flows."""
    ranks = _signs(np.asarray(values, dtype=float)).sum(axis=0) / 2
    after = np.asarray(years) >= step_year
    n, later = len(ranks), int(after.sum())
    if later in (0, n):
        return Step(step_year, math.nan)
    variance = (ranks @ ranks) * later * (n - later) / (n * (n - 1))
    z = max(abs(ranks[after].sum()) - 0.5, 0) / math.sqrt(variance) if variance > 0 else 0.0
    return Step(step_year, float(2 * ndtr(-z)))
