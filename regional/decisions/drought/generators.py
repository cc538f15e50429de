"""Generators of monthly flows (Elabd 2010, chapter 5). Each turns a record, years × 12, into as many years as asked."""

from collections.abc import Callable

import numpy as np

from regional.arrays import Floats
from regional.decisions.drought.monte_carlo import monte_carlo
from regional.decisions.drought.months import MonthlyMoments, moments, month_before, ratio

_WARM_UP_YEARS = 10


def bootstrap(table: Floats, years: int, rng: np.random.Generator) -> Floats:
    """Each month drawn alone from its own record. It has no persistence, so it is only a baseline."""
    return np.column_stack([rng.choice(month[np.isfinite(month)], years) for month in table.T])


def thomas_fiering(table: Floats, years: int, rng: np.random.Generator) -> Floats:
    """The lag-1 model, with noise resampled from each month's own residuals."""
    fitted = moments(table)
    anomalies = ratio(table - fitted.mean, fitted.sd)
    residuals = anomalies - fitted.lag1 * np.nan_to_num(month_before(anomalies))
    noise = ratio(residuals - np.nanmean(residuals, axis=0), np.nanstd(residuals, axis=0))
    return _lag_one_flows(fitted, bootstrap(noise, years + _WARM_UP_YEARS, rng))


def thomas_fiering_gamma(table: Floats, years: int, rng: np.random.Generator) -> Floats:
    """The lag-1 model, with gamma noise whose skew keeps each month's.

    The noise is drawn from the gamma distribution itself: the Wilson-Hilferty approximation to it loses the mean and
    the variance at the skews that summer months have.
    """
    fitted = moments(table)
    skew = ratio(fitted.skew - fitted.lag1**3 * np.roll(fitted.skew, 1), _unexplained(fitted) ** 3)
    shape = 4 / np.maximum(skew**2, 1e-6)
    noise = (rng.gamma(shape, size=(years + _WARM_UP_YEARS, 12)) - shape) / np.sqrt(shape)
    return _lag_one_flows(fitted, np.where(skew < 0, -noise, noise))


def _unexplained(fitted: MonthlyMoments) -> Floats:
    return np.sqrt(np.maximum(1 - fitted.lag1**2, 0))


def _lag_one_flows(fitted: MonthlyMoments, noise: Floats) -> Floats:
    """A negative flow is reported as zero, but stays in the recursion so that later months keep their mean."""
    anomalies = noise * _unexplained(fitted)
    for month in range(1, 12):
        anomalies[:, month] += fitted.lag1[month] * anomalies[:, month - 1]
    from_december = np.cumprod(fitted.lag1)
    for year in range(1, len(anomalies)):
        anomalies[year] += from_december * anomalies[year - 1, -1]
    return np.maximum(fitted.mean + fitted.sd * anomalies[_WARM_UP_YEARS:], 0)


GENERATORS: dict[str, Callable[[Floats, int, np.random.Generator], Floats]] = {
    "monte_carlo": monte_carlo,
    "thomas_fiering": thomas_fiering,
    "thomas_fiering_gamma": thomas_fiering_gamma,
    "bootstrap": bootstrap,
}


def generate(table: Floats, years: int, generator: str = "monte_carlo", seed: int = 0) -> Floats:
    """Synthetic monthly mean flows, years × 12."""
    return GENERATORS[generator](table, years, np.random.default_rng(seed))
