"""The correlated Monte Carlo generator (Elabd 2010, chapter 5), with its link across years kept.

Elabd multiplies resampled anomalies by the Cholesky factor of the months' correlations. That starts each year afresh,
dilutes the skew and can go negative. Here the factor acts on normal scores, each year is conditioned on the one
before, and the scores only set the order in which each month's own flows are dealt out.
"""

import numpy as np
import pandas as pd
from numpy.polynomial import polynomial
from scipy.special import ndtri

from regional.arrays import Floats
from regional.decisions.drought.months import correlation, moments, month_before, ratio

_MEMORY_MONTHS = 12
_STRONGEST = 0.995
_HERMITE_TERMS = 80
_WARM_UP_YEARS = 10


def monte_carlo(table: Floats, years: int, rng: np.random.Generator) -> Floats:
    flows = np.column_stack([_sorted_flows(month[np.isfinite(month)], years) for month in table.T])
    noise = rng.standard_normal((years + _WARM_UP_YEARS, 12))
    curves, memory = _correlation_curves(table), _memory(table)
    aim = target = moments(table).lag1
    # A second deal with the same noise takes out what one large flood in a month leaves to chance.
    for _ in range(2):
        lag1 = np.array([np.interp(aim[month], *curves[month]) for month in range(12)])
        scores = _normal_scores(_two_year_correlations(lag1, memory), noise)
        dealt = np.empty_like(flows)
        np.put_along_axis(dealt, np.argsort(scores, axis=0), flows, axis=0)
        aim = aim + target - correlation(dealt, month_before(dealt))
    return dealt


def _sorted_flows(recorded: Floats, years: int) -> Floats:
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


def _correlation_curves(table: Floats) -> list[tuple[Floats, Floats]]:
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


def _memory(table: Floats) -> Floats:
    """The autocorrelations of the record's normal scores, from lag 1, averaged over the months."""
    frame = pd.DataFrame(table)
    scores = earlier = ndtri(((frame.rank() - 0.5) / frame.count()).to_numpy())
    sample = np.array([correlation(scores, earlier := month_before(earlier)).mean() for _ in range(_MEMORY_MONTHS)])
    # Measured about the record's own mean, they fall short by about the variance of that mean.
    return sample + (1 - sample) * (1 + 2 * max(sample.sum(), 0)) / np.isfinite(table).sum()


def _two_year_correlations(lag1: Floats, memory: Floats) -> Floats:
    """The correlations of 24 months in a row: `lag1` month by month, and `memory` on average at each longer lag.

    The longer lags carry the slow drain of groundwater that makes droughts of several years; for a single month they
    are mostly noise. Filling the matrix by partial correlations within ±1 keeps it positive definite.
    """
    matrix = np.eye(24)
    for lag in range(1, 24):
        first, last = np.arange(24 - lag), np.arange(lag, 24)
        between = first[:, None] + np.arange(1, lag)
        ends = matrix[between[:, :, None], np.column_stack([first, last])[:, None]]
        shared = ends.mT @ np.linalg.solve(matrix[between[:, :, None], between[:, None]], ends)
        implied = shared[:, 0, 1]
        room = np.sqrt(np.maximum((1 - shared[:, 0, 0]) * (1 - shared[:, 1, 1]), 1e-12))
        if lag == 1:
            partial = lag1[last % 12]
        elif lag <= _MEMORY_MONTHS:
            partial = np.clip((memory[lag - 1] - implied[:12].mean()) / room[:12].mean(), -0.5, 0.5)
        else:
            partial = np.zeros(len(last))
        matrix[first, last] = matrix[last, first] = implied + partial * room
    return matrix


def _normal_scores(correlations: Floats, noise: Floats) -> Floats:
    factor = np.linalg.cholesky(correlations)
    from_last_year = factor[12:, :12] @ np.linalg.inv(factor[:12, :12])
    scores = noise @ factor[12:, 12:].T
    scores[0] = factor[:12, :12] @ noise[0]
    for year in range(1, len(scores)):
        scores[year] += from_last_year @ scores[year - 1]
    return scores[_WARM_UP_YEARS:]
