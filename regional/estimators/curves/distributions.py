"""Curves that are a probability distribution of daily flow (Khaliq 2021, section 4.3.4)."""

from functools import lru_cache

import numpy as np

from regional.arrays import Floats
from regional.estimators.curves.base import ScaledCurve
from regional.estimators.curves.interpolation import SCORES, flow_at
from regional.estimators.curves.percentiles import EXCEEDANCES_PCT

_SAMPLE_PCT = np.arange(0.25, 100, 0.5)
_ITERATIONS = 60
_LEAST_DEVIATION = 0.05


def _log_sample(shapes: Floats) -> Floats:
    """Logs of each curve at evenly spaced exceedances, which stand for its days; NaN for the dry ones."""
    sample = np.array([flow_at(shape, _SAMPLE_PCT) for shape in shapes])
    # A gauge that never flows in the season has no distribution; it counts as a steady trickle.
    sample[~sample.any(axis=1)] = 1.0
    return np.log(np.where(sample > 0, sample, np.nan))


class LognormalCurve(ScaledCurve):
    """Flowing days are lognormal, with the group's average parameters."""

    def _learn(self, curves: Floats) -> None:
        super()._learn(curves)
        logs = _log_sample(self.shapes)
        self.parameters = np.column_stack([np.nanmean(logs, axis=1), np.nanstd(logs, axis=1)])

    def _shape(self, weights: Floats) -> Floats:
        mean, deviation = (weights @ self.parameters).T
        return np.exp(mean[:, None] + deviation[:, None] * SCORES)


class LognormalMixtureCurve(ScaledCurve):
    """Flowing days mix two lognormals, with the group's average five parameters (LeBoutillier and Waylen 1993)."""

    def _learn(self, curves: Floats) -> None:
        super()._learn(curves)
        self.parameters = np.array([_mixture_of(tuple(shape)) for shape in self.shapes])

    def _shape(self, weights: Floats) -> Floats:
        return np.exp(mixture_quantiles(weights @ self.parameters, 1 - np.array(EXCEEDANCES_PCT) / 100))


@lru_cache(maxsize=4096)
def _mixture_of(shape: tuple[float, ...]) -> Floats:
    """Remembered, because every fold of a validation meets the same gauges."""
    logs = _log_sample(np.array([shape]))[0]
    return fit_mixture(logs[~np.isnan(logs)])


def fit_mixture(sample: Floats) -> Floats:
    """Two normals by expectation-maximisation: the lower one's share, both means, both standard deviations."""
    lower = np.where(sample <= np.median(sample), 0.9, 0.1)
    member = np.array([lower, 1 - lower])
    for _ in range(_ITERATIONS):
        size = member.sum(axis=1, keepdims=True)
        mean = member @ sample[:, None] / size
        squares = (member * (sample - mean) ** 2).sum(axis=1, keepdims=True)
        deviation = np.maximum(np.sqrt(squares / size), _LEAST_DEVIATION)
        density = size / deviation * np.exp(-(((sample - mean) / deviation) ** 2) / 2) + 1e-300
        member = density / density.sum(axis=0)
    order = mean[:, 0].argsort()
    return np.r_[size[order[0]] / len(sample), mean[order, 0], deviation[order, 0]]


def mixture_quantiles(parameters: Floats, non_exceedance: Floats) -> Floats:
    """Rows of `fit_mixture` parameters × probabilities, by bisection between the two components' own quantiles."""
    from scipy.special import ndtr, ndtri

    share, mean1, mean2, deviation1, deviation2 = parameters.T[:, :, None]
    score = ndtri(non_exceedance)
    low, high = np.sort([mean1 + deviation1 * score, mean2 + deviation2 * score], axis=0)
    for _ in range(40):
        middle = (low + high) / 2
        chance = share * ndtr((middle - mean1) / deviation1) + (1 - share) * ndtr((middle - mean2) / deviation2)
        low, high = np.where(chance < non_exceedance, [middle, high], [low, middle])
    return (low + high) / 2
