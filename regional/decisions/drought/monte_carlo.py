"""The correlated Monte Carlo generator (Elabd 2010, chapter 5), with its link across years kept.

Elabd multiplies resampled anomalies by the Cholesky factor of the months' correlations. That starts each year afresh,
dilutes the skew and can go negative. Here the factor acts on normal scores, each year is conditioned on the one
before, and the scores only set the order in which each month's own flows are dealt out.
"""

import numpy as np
import pandas as pd
from numpy.polynomial import polynomial
from scipy.special import ndtri

from regional.decisions.drought.months import Array, correlation, month_before, moments, ratio

_MEMORY_MONTHS = 12
_STRONGEST = 0.995
_HERMITE_TERMS = 80
_WARM_UP_YEARS = 10


def monte_carlo(table: Array, years: int, rng: np.random.Generator) -> Array:
    flows = np.column_stack([_sorted_flows(month[np.isfinite(month)], years) for month in table.T])
    partial = _partial_correlations(table)
    noise = rng.standard_normal((years + _WARM_UP_YEARS, 12))
    target = moments(table).lag1
    curves = _correlation_curves(table)
    aim = target
    # A second deal with the same noise takes out what one large flood in a month leaves to chance.
    for _ in range(2):
        partial[0] = [np.interp(aim[month], *curves[month]) for month in range(12)]
        dealt = np.empty_like(flows)
        np.put_along_axis(dealt, np.argsort(_normal_scores(partial, noise), axis=0), flows, axis=0)
        aim = aim + target - correlation(dealt, month_before(dealt))
    return dealt


def _sorted_flows(recorded: Array, years: int) -> Array:
    """Evenly spaced quantiles of one month.

    Wet years repeat the record, which keeps its variance. Dry years are interpolated, and go on below the driest on
    record along a lognormal tail: a design life will see drier months than the record did.
    """
    recorded = np.sort(recorded)
    count = len(recorded)
    chances = (np.arange(years) + 0.5) / years
    positions = (np.arange(count) + 0.5) / count
    flows = np.where(chances < 0.5, np.interp(chances, positions, recorded), recorded[(chances * count).astype(int)])
    if recorded[0] > 0:
        dry = slice(count // 2)
        slope = np.polyfit(ndtri(positions[dry]), np.log(recorded[dry]), 1)[0]
        tail = chances < positions[0]
        flows[tail] = recorded[0] * np.exp(slope * (ndtri(chances[tail]) - ndtri(positions[0])))
    return flows


def _correlation_curves(table: Array) -> list[tuple[Array, Array]]:
    """For each month, the correlation of flows that a correlation of normal scores gives.

    By Mehler's formula it is Σ aₖ bₖ ρᵏ, where a and b are the two months' coefficients in normalised Hermite
    polynomials. For a step function of the score they are sums over its steps.
    """
    coefficients = np.zeros((12, _HERMITE_TERMS))
    for month, column in enumerate(table.T):
        flows = np.sort(column[np.isfinite(column)])
        scores = ndtri(np.arange(1, len(flows)) / len(flows))
        steps = ratio(np.diff(flows), flows.std()) * np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)
        before, hermite = np.zeros_like(scores), np.ones_like(scores)
        for k in range(1, _HERMITE_TERMS):
            coefficients[month, k] = steps @ hermite / np.sqrt(k)
            before, hermite = hermite, (scores * hermite - np.sqrt(k - 1) * before) / np.sqrt(k)
    rho = np.linspace(-_STRONGEST, _STRONGEST, 199)
    curves = [polynomial.polyval(rho, coefficients[month] * coefficients[month - 1]) for month in range(12)]
    # The slight tilt keeps a curve rising where it is flat, as beside a month that is always dry.
    return [(np.maximum.accumulate(curve) + 1e-9 * rho, rho) for curve in curves]


def _partial_correlations(table: Array) -> Array:
    """Lags × months, of the record's normal scores, by a periodic lattice (Burg) recursion.

    Beyond lag 1 a single month's value is mostly noise, so the twelve are averaged. They carry the slow memory of
    groundwater that makes droughts of several years.
    """
    frame = pd.DataFrame(table)
    forward = backward = ndtri(((frame.rank() - 0.5) / frame.count()).to_numpy())
    partial = np.zeros((_MEMORY_MONTHS, 12))
    for lag in range(_MEMORY_MONTHS):
        backward = month_before(backward)
        by_month = correlation(forward, backward).clip(-_STRONGEST, _STRONGEST)
        partial[lag] = by_month if lag == 0 else by_month.mean()
        r = partial[lag]
        scale = np.sqrt(1 - r**2)
        forward, backward = (forward - r * backward) / scale, (backward - r * forward) / scale
    return partial


def _two_year_correlations(partial: Array) -> Array:
    """The 24 × 24 matrix with these partial correlations, which is positive definite for any within ±1."""
    matrix = np.eye(24)
    for lag in range(1, 24):
        for last in range(lag, 24):
            first = last - lag
            ends = matrix[first + 1 : last, [first, last]]
            shared = ends.T @ np.linalg.solve(matrix[first + 1 : last, first + 1 : last], ends)
            own = partial[lag - 1, last % 12] if lag <= _MEMORY_MONTHS else 0.0
            left = max((1 - shared[0, 0]) * (1 - shared[1, 1]), 0.0)
            matrix[first, last] = matrix[last, first] = shared[0, 1] + own * np.sqrt(left)
    return matrix


def _normal_scores(partial: Array, noise: Array) -> Array:
    factor = np.linalg.cholesky(_two_year_correlations(partial))
    from_last_year = factor[12:, :12] @ np.linalg.inv(factor[:12, :12])
    scores = noise @ factor[12:, 12:].T
    scores[0] = factor[:12, :12] @ noise[0]
    for year in range(1, len(scores)):
        scores[year] += from_last_year @ scores[year - 1]
    return scores[_WARM_UP_YEARS:]
