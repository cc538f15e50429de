"""Regional growth curves, and their error bounds by simulation (Hosking and Wallis 1997, chapter 6)."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regional.arrays import Floats
from regional.errors import InputError
from regional.frequency.distributions import DISTRIBUTIONS, Distribution
from regional.frequency.lmoments import LEAST_SAMPLE, LMoments, order_weights

_BOUNDS = (0.05, 0.95)
_LEAST_OVERLAP_YEARS = 10
# The table of quantiles covers normal scores to ±6.
_REACH, _STEPS_PER_SCORE = 6, 200


@dataclass(frozen=True)
class GrowthBounds:
    """A growth curve with 90% bounds, an entry per probability. The bounds are NaN where the curve is not above zero.

    `relative_rmse` is that of the growth factor. `site_relative_rmse`, site × probability, is that of a gauged
    site's own quantile, which adds the error of its mean.
    """

    non_exceedance: Floats
    growth: Floats
    lower: Floats
    upper: Floats
    relative_rmse: Floats
    site_relative_rmse: Floats


def fit_growth_curve(sites: LMoments, distribution: str, weights: ArrayLike | None = None) -> Distribution:
    """The distribution with a mean of 1 and the sites' average L-moment ratios; see `LMoments.pooled`."""
    return DISTRIBUTIONS[distribution].fit(sites.pooled(weights))


def mean_correlation(minima: ArrayLike) -> float:
    """The average correlation between the columns, from 0 to 0.99, over pairs with ten or more years in common.

    It is that of the normal scores, which the simulation needs, and comes from the rank correlation.
    """

    ranks = pd.DataFrame(np.asarray(minima, dtype=float)).rank(pct=True)
    pairs = ranks.corr(min_periods=_LEAST_OVERLAP_YEARS).to_numpy()[np.triu_indices(ranks.shape[1], 1)]
    pairs = pairs[~np.isnan(pairs)]
    return float(np.clip(np.mean(2 * np.sin(np.pi * pairs / 6)), 0, 0.99)) if len(pairs) else 0.0


def simulate_bounds(
    curve: Distribution,
    record_lengths: ArrayLike,
    non_exceedance: ArrayLike,
    correlation: float = 0.0,
    repetitions: int = 1000,
    seed: int = 0,
    site_curves: Distribution | None = None,
) -> GrowthBounds:
    """Refit the curve's family to simulated regions whose sites share one correlation in their common years.

    The region is homogeneous unless `site_curves` gives each site its own true growth curve; these are dealt to
    the sites anew in each repetition.
    """
    lengths = np.asarray(record_lengths).astype(int)
    if not 0 <= correlation < 1:
        raise InputError(f"the correlation between sites is {correlation}; it must be at least 0 and below 1")
    if not len(lengths) or lengths.min() < LEAST_SAMPLE:
        raise InputError(f"growth-curve bounds need sites with {LEAST_SAMPLE} or more years each")
    f = np.atleast_1d(np.asarray(non_exceedance, dtype=float))[:, None]
    random = np.random.default_rng(seed)
    # Which true curve each site has in each repetition.
    if site_curves is None:
        truths, dealt = curve, np.zeros((1, repetitions), dtype=int)
    else:
        truths, dealt = site_curves, random.permuted(np.tile(np.arange(len(lengths))[:, None], repetitions), axis=0)
    l1, l2, *higher = _simulate_sites(truths, dealt, lengths, correlation, random)
    shares = lengths / lengths.sum()
    with np.errstate(divide="ignore", invalid="ignore"):
        refitted = curve.fit(LMoments.of(1.0, shares @ (l2 / l1), *(shares @ (moment / l2) for moment in higher)))
        # Estimate over truth, as site × probability × repetition.
        errors = (refitted.quantile(f) / truths.quantile(f)[:, dealt].swapaxes(0, 1))[..., refitted.fitted]
    site_errors = errors * l1[:, None, refitted.fitted]

    growth = curve.quantile(f[:, 0])
    if not refitted.fitted.any():
        unknown = np.full_like(growth, np.nan)
        return GrowthBounds(f[:, 0], growth, unknown, unknown, unknown, np.tile(unknown, (len(lengths), 1)))
    low, high = np.quantile(errors, _BOUNDS, axis=(0, 2))
    positive = np.where(growth > 0, growth, np.nan)
    return GrowthBounds(
        f[:, 0],
        growth,
        lower=positive / high,
        upper=np.divide(positive, low, out=positive * np.inf, where=low > 0),
        relative_rmse=np.sqrt(np.mean((errors - 1) ** 2, axis=2)).mean(axis=0),
        site_relative_rmse=np.sqrt(np.mean((site_errors - 1) ** 2, axis=2)),
    )


def _simulate_sites(
    truths: Distribution, dealt: np.ndarray, lengths: np.ndarray, correlation: float, random: np.random.Generator
) -> Floats:
    """l1 to l5 as moment × site × repetition. Quantiles come from a fine table, since some families are slow."""
    from scipy.special import ndtr

    rows = 2 * _REACH * _STEPS_PER_SCORE
    table = truths.quantile(ndtr((np.arange(rows)[:, None] + 0.5) / _STEPS_PER_SCORE - _REACH)).T.ravel()
    first_rows = np.broadcast_to(dealt * rows, (len(lengths), dealt.shape[1]))

    def scores(years: int, variance: float) -> np.ndarray:
        return random.standard_normal((dealt.shape[1], years), np.float32) * (_STEPS_PER_SCORE * math.sqrt(variance))

    common = scores(lengths.max(), correlation) + rows // 2
    moments = []
    for n, first in zip(lengths.tolist(), first_rows, strict=True):
        ordered = np.sort(common[:, :n] + scores(n, 1 - correlation), axis=1).clip(0, rows - 1)
        moments.append(order_weights(n) @ table[ordered.astype(np.intp) + first[:, None]].T)
    return np.stack(moments, axis=1)
