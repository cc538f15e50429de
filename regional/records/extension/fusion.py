"""Kalman fusion of several estimates of one record.

Each source is the true log flow plus an error. The errors are correlated with each other and fade from day to day as
a first-order autoregression, and an observed day has none. The Kalman smoother of that model has a closed form: weigh
the sources by their error covariance, then carry the error seen at each end of a gap into it. The weights sum to one,
so sources that agree give their common value; those printed by Hosseinpour (2014, eq. 5.11 to 5.17) shrink the flow.
"""

import numpy as np

from regional.arrays import Floats

# Lag-1 correlation is lowered by storms that arrive a day apart; the error that matters in a gap lasts longer.
_PERSISTENCE_LAG_DAYS = 5


def fuse(target: Floats, sources: Floats) -> Floats:
    """The weighted sum of `sources` (days × sources) with the least error variance, no weight being negative."""
    errors = sources - target[:, None]
    errors = errors[~np.isnan(errors).any(axis=1)]
    covariance = errors.T @ errors / len(errors) + 1e-10 * np.eye(sources.shape[1])
    return sources @ convex_weights(covariance)


def convex_weights(covariance: Floats) -> Floats:
    """Weights that sum to one and minimise w'Cw; a source whose weight would be negative gets none."""
    used = np.ones(len(covariance), dtype=bool)
    while True:
        weights = np.zeros(len(covariance))
        weights[used] = np.linalg.solve(covariance[np.ix_(used, used)], np.ones(used.sum()))
        if weights.min() >= 0:
            return weights / weights.sum()
        used[weights.argmin()] = False


def persistence(error: Floats) -> float:
    """The share of an error that is left a day later."""
    products = error[_PERSISTENCE_LAG_DAYS:] * error[:-_PERSISTENCE_LAG_DAYS]
    variance = np.nanmean(error**2)
    if np.isnan(products).all() or variance == 0:
        return 0.0
    return float(np.clip(np.nanmean(products) / variance, 0, 0.99) ** (1 / _PERSISTENCE_LAG_DAYS))


def smoothed_error(error: Floats, daily_persistence: float) -> Floats:
    """The expected value of a first-order autoregression on every day, given the days on which it is known."""
    days = np.arange(len(error))
    known = np.flatnonzero(~np.isnan(error))
    edges, values = np.r_[-np.inf, known, np.inf], np.r_[0.0, error[known], 0.0]
    following = np.searchsorted(edges, days, side="right")
    before = daily_persistence ** (days - edges[following - 1])
    after = daily_persistence ** (edges[following] - days)
    from_before, from_after = before * (1 - after**2), after * (1 - before**2)
    return (from_before * values[following - 1] + from_after * values[following]) / (1 - (before * after) ** 2)
