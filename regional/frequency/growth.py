"""Regional growth curves, and their error bounds by simulation (Hosking and Wallis 1997, chapter 6)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from regional.errors import InputError
from regional.frequency.distributions import DISTRIBUTIONS, Distribution
from regional.frequency.lmoments import LEAST_SAMPLE, Floats, LMoments, sample_lmoments

_BOUNDS = (0.05, 0.95)
_LEAST_OVERLAP_YEARS = 10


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
    import pandas as pd

    ranked = pd.DataFrame(np.asarray(minima, dtype=float)).corr("spearman", min_periods=_LEAST_OVERLAP_YEARS)
    pairs = ranked.to_numpy()[np.triu_indices(len(ranked), 1)]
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
    from scipy.special import ndtr

    lengths = np.asarray(record_lengths).astype(int)
    if not 0 <= correlation < 1:
        raise InputError(f"the correlation between sites is {correlation}; it must be at least 0 and below 1")
    if not len(lengths) or lengths.min() < LEAST_SAMPLE:
        raise InputError(f"growth-curve bounds need sites with {LEAST_SAMPLE} or more years each")
    f = np.atleast_1d(np.asarray(non_exceedance, dtype=float))[:, None]
    random = np.random.default_rng(seed)
    common = np.sqrt(correlation) * random.standard_normal((lengths.max(), repetitions))
    dealt = random.permuted(np.tile(np.arange(len(lengths))[:, None], repetitions), axis=0)
    parents = [curve if site_curves is None else site_curves.take(rows) for rows in dealt]

    means, ratios = [], np.zeros((4, repetitions))
    for n, parent in zip(lengths, parents, strict=True):
        scores = common[:n] + np.sqrt(1 - correlation) * random.standard_normal((n, repetitions))
        sample = sample_lmoments(
            _tabled_quantile(parent, scores) if site_curves is None else parent.quantile(ndtr(scores))
        )
        means.append(sample.l1)
        ratios += np.array([sample.t, sample.t3, sample.t4, sample.t5]) * n / lengths.sum()
    refitted = curve.fit(LMoments.of(1.0, *ratios))
    # Estimate over truth, as site × probability × repetition.
    errors = np.array([refitted.quantile(f) / parent.quantile(f) for parent in parents])[..., refitted.fitted]
    site_errors = errors * np.array(means)[:, None, refitted.fitted]

    growth = curve.quantile(f[:, 0])
    if not refitted.fitted.any():
        unknown = np.full_like(growth, np.nan)
        return GrowthBounds(f[:, 0], growth, unknown, unknown, unknown, np.tile(unknown, (len(lengths), 1)))
    low, high = np.quantile(errors[:1] if site_curves is None else errors, _BOUNDS, axis=(0, 2))
    positive = np.where(growth > 0, growth, np.nan)
    return GrowthBounds(
        f[:, 0],
        growth,
        lower=positive / high,
        upper=np.divide(positive, low, out=positive * np.inf, where=low > 0),
        relative_rmse=np.sqrt(np.mean((errors - 1) ** 2, axis=2)).mean(axis=0),
        site_relative_rmse=np.sqrt(np.mean((site_errors - 1) ** 2, axis=2)),
    )


def _tabled_quantile(curve: Distribution, scores: Floats) -> Floats:
    """The quantiles at these normal scores from a fine table, since some families take microseconds for each."""
    from scipy.special import ndtr

    reach, steps_per_unit = 6, 200
    table = curve.quantile(ndtr(np.linspace(-reach, reach, 2 * reach * steps_per_unit + 1)))
    place = np.clip((scores + reach) * steps_per_unit, 0, len(table) - 2)
    row = place.astype(int)
    return table[row] + np.diff(table)[row] * (place - row)
