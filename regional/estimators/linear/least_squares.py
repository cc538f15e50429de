"""Ordinary, weighted and generalised least squares as the USGS program WREG does them, and censored responses."""

import math
from dataclasses import dataclass

import numpy as np

from regional.arrays import Floats, Mask

_MOST_STEPS = 50


@dataclass(frozen=True)
class LinearFit:
    """Coefficients, their covariance, and the variance of the model's own error, apart from sampling error."""

    coefficients: Floats
    covariance: Floats
    model_variance: float


@dataclass(frozen=True)
class RecordMoments:
    """What sets the sampling error of each gauge's log quantile, mean + K·S, under a log-Pearson III distribution.

    `concurrent_years` and `correlation` are gauges × gauges; the first has the record lengths on its diagonal.
    """

    deviation: Floats
    skew: Floats
    frequency_factor: Floats
    concurrent_years: Floats
    correlation: Floats


def distance_correlation(distance: Floats, theta: Floats | float, alpha: Floats | float) -> Floats:
    """The correlation of two records a distance d apart: θ^(d / (αd + 1)). WREG's manual, equation 20."""
    return theta ** (distance / (alpha * distance + 1))


def ordinary(design: Floats, response: Floats, weights: Floats | None = None) -> LinearFit:
    """Least squares; `weights` are relative, such as those of a pooling group.

    `design` is gauges × terms, with the intercept's column of ones.

    Examples
    --------
    >>> ordinary(np.array([[1.0, 0], [1, 1], [1, 2]]), np.array([1.0, 3, 5])).coefficients.round(6).tolist()
    [1.0, 2.0]
    """
    weights = np.ones(len(response)) if weights is None else weights / weights.mean()
    inverse = pseudo_inverse((design.T * weights) @ design)
    coefficients = inverse @ (design.T @ (weights * response))
    variance = float(weights @ (response - design @ coefficients) ** 2 / _freedom(design))
    return LinearFit(coefficients, variance * inverse, variance)


def weighted(design: Floats, response: Floats, moments: RecordMoments, weights: Floats | None = None) -> LinearFit:
    """Each gauge has the variance model error + c / years. WREG's manual, equations 12 to 15."""
    skew, factor = moments.skew.mean(), moments.frequency_factor.mean()
    c = max(0.0, (1 + factor * skew + factor**2 * (1 + 0.75 * skew**2) / 2) * moments.deviation.mean() ** 2)
    sampling = c / np.diag(moments.concurrent_years)
    variance = max(0.0, ordinary(design, response, weights).model_variance - sampling.mean())
    return _whitened_fit(*_emphasised(design, response, weights), sampling, variance)[0]


def generalised(design: Floats, response: Floats, moments: RecordMoments, weights: Floats | None = None) -> LinearFit:
    """Sampling errors are correlated where records overlap. WREG's manual, equations 19 to 21.

    The model error variance is the one that brings the weighted sum of squares down to its degrees of freedom.
    """
    deviation = design @ ordinary(design, moments.deviation).coefficients
    years = np.diag(moments.concurrent_years)
    factor, tilt, correlation = moments.frequency_factor, moments.frequency_factor * moments.skew, moments.correlation
    shape = 1 + (tilt[:, None] + tilt) / 2 + (np.outer(factor, factor) * correlation + 0.75 * np.outer(tilt, tilt)) / 2
    sampling = correlation * shape * moments.concurrent_years * np.outer(deviation / years, deviation / years)
    # On the axes of the sampling covariance the errors are independent, whatever the model error.
    variances, axes = np.linalg.eigh(sampling)
    design, response = (axes.T @ part for part in _emphasised(design, response, weights))

    # Newton's method on the reciprocal of the sum of squares, which is nearly straight in the variance.
    model_variance = 0.0
    for _ in range(_MOST_STEPS):
        fit, squares, slope = _whitened_fit(design, response, variances, model_variance)
        excess = squares / _freedom(design) - 1
        if abs(excess) < 1e-7 or (excess < 0 and model_variance == 0):
            break
        model_variance = max(model_variance + excess * squares / slope, 0.0)
    return fit


def uncensored(design: Floats, response: Floats, censored: Mask, weights: Floats | None = None) -> Floats:
    """The response with each censored value, given as its upper limit, replaced by its expectation.

    Expectation-maximisation for the Tobit model: least squares on the result gives its maximum-likelihood line.
    Several responses may be stacked as rows, with one design or one each. Each stops when it has settled.
    """
    if not censored.any():
        return response
    count = response.shape[-1]
    weights = np.full(count, 1 / count) if weights is None else weights / weights.sum()
    weighted_design = design.swapaxes(-1, -2) * weights
    to_coefficients = pseudo_inverse(weighted_design @ design) @ weighted_design
    filled, hidden_variance = response.reshape(-1, count).copy(), np.zeros(response.size // count)
    rows, gauges = np.nonzero(censored.reshape(filled.shape))
    limits = filled[rows, gauges]
    for _ in range(60):
        fitted = (design @ (to_coefficients @ filled[:, :, None]))[:, :, 0]
        variance = (filled - fitted) ** 2 @ weights + hidden_variance + 1e-12
        expected, deviation = fitted[rows, gauges], np.sqrt(variance)[rows]
        score = (limits - expected) / deviation
        mills = np.array([_inverse_mills(each) for each in score.tolist()])
        expected -= deviation * mills
        moved = np.abs(expected - filled[rows, gauges]) >= 1e-3
        filled[rows, gauges] = expected
        hidden = weights[gauges] * np.minimum(np.maximum(1 - mills * (score + mills), 0), 1)
        hidden_variance = variance * np.bincount(rows, hidden, len(filled))
        if not (going := np.bincount(rows, moved)[rows] > 0).all():
            rows, gauges, limits = rows[going], gauges[going], limits[going]
            if not len(rows):
                break
    return filled.reshape(response.shape)


def _inverse_mills(score: float) -> float:
    """φ(z) / Φ(z). SciPy has it, but takes longer to import than a further index takes to fit."""
    if score < -30:
        return -score - 1 / score
    return math.sqrt(2 / math.pi) * math.exp(-score * score / 2) / math.erfc(-score / math.sqrt(2))


def _freedom(design: Floats) -> int:
    return max(design.shape[0] - design.shape[1], 1)


def _emphasised(design: Floats, response: Floats, weights: Floats | None) -> tuple[Floats, Floats]:
    root = np.ones(len(response)) if weights is None else np.sqrt(weights / weights.mean())
    return design * root[:, None], response * root


def _whitened_fit(
    design: Floats, response: Floats, sampling: Floats, model_variance: float
) -> tuple[LinearFit, float, float]:
    """The fit under independent errors of known variance, its weighted sum of squares, and how fast that falls as the
    model's variance rises."""
    precision = 1 / (np.maximum(sampling, 1e-9) + model_variance)
    weighted_design = design.T * precision
    covariance = pseudo_inverse(weighted_design @ design)
    coefficients = covariance @ (weighted_design @ response)
    squares = precision * (response - design @ coefficients) ** 2
    return LinearFit(coefficients, covariance, model_variance), float(squares.sum()), float(squares @ precision)


def pseudo_inverse(products: Floats) -> Floats:
    """Of matrices of sums of products. `numpy.linalg.pinv` gives the same, in five times as long at this size."""
    sizes, axes = np.linalg.eigh(products)
    return (axes / np.where(sizes > 1e-15 * sizes[..., -1:], sizes, np.inf)[..., None, :]) @ axes.swapaxes(-1, -2)
