"""The frequency curve of annual minima at a gauge, with dry years mixed in by conditional probability."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from regional.arrays import Floats
from regional.frequency.distributions import DISTRIBUTIONS, Distribution
from regional.frequency.distributions.base import invert_quantile
from regional.frequency.distributions.extreme_value import NonNegativeWeibull
from regional.frequency.distributions.pearson import LogPearsonIII
from regional.frequency.lmoments import LEAST_SAMPLE, LMoments, sample_lmoments

AUTO = "auto"
EMPIRICAL = "plotting positions"
AT_SITE_DISTRIBUTIONS = (AUTO, LogPearsonIII.name, *DISTRIBUTIONS)

# Below this skew a Pearson III density peaks at its upper bound. One very low year brings that about, and
# then drags the whole curve away from the other years.
_LEAST_LOG_SKEW = -2


def conditional(non_exceedance: ArrayLike, zero_fraction: ArrayLike) -> Floats:
    """The probability among the years with flow, (F − p0) / (1 − p0); 0 where the quantile is a dry stream."""
    above = np.asarray(non_exceedance, dtype=float) - np.asarray(zero_fraction)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(above <= 1e-12, 0.0, above / (1 - np.asarray(zero_fraction)))


def _split_zeros(minima: ArrayLike) -> tuple[Floats, Floats]:
    minima = np.asarray(minima, dtype=float)
    with np.errstate(invalid="ignore"):
        zero_fraction = np.sum(minima <= 0, axis=0) / np.sum(~np.isnan(minima), axis=0)
    return np.where(minima > 0, minima, np.nan), zero_fraction


def nonzero_lmoments(minima: ArrayLike) -> tuple[LMoments, Floats]:
    """For each column, the L-moments of the years with flow, and the fraction of years that were dry."""
    flowing, zero_fraction = _split_zeros(minima)
    return sample_lmoments(flowing), zero_fraction


def plotting_positions(n: int) -> Floats:
    """Weibull's i / (n + 1): the expected non-exceedance probability of the i-th lowest of n years."""
    return np.arange(1, n + 1) / (n + 1.0)


@dataclass(frozen=True)
class AtSiteFit:
    """A curve per gauge. `flowing` holds each gauge's non-zero minima in rising order, then NaN.

    Each gauge takes the first of `curves` that is fitted there. Where none is, its quantiles are read off the
    plotting positions of its years with flow.
    """

    curves: tuple[Distribution, ...]
    zero_fraction: Floats
    flowing: Floats

    @property
    def family(self) -> NDArray[np.str_]:
        """The name of the distribution that serves each gauge, or `EMPIRICAL`."""
        return np.select([curve.fitted for curve in self.curves], [curve.name for curve in self.curves], EMPIRICAL)

    def quantile(self, non_exceedance: ArrayLike) -> Floats:
        """Never negative, and zero only where the stream was dry in at least that fraction of years."""
        f = conditional(non_exceedance, self.zero_fraction)
        flow = self._plotted(f)
        for curve in reversed(self.curves):
            flow = np.where(curve.fitted, self._above_zero(curve, f), flow)
        return np.where(f == 0, 0.0, flow)

    def bounds(self, non_exceedance: ArrayLike, years: ArrayLike) -> tuple[Floats, Floats]:
        """90% bounds of a quantile from so many independent years; NaN for fewer than five.

        The true probability of the flow that ranks (n + 1) F in n years has a beta distribution, whatever the family.
        Its 5% and 95% points are read off the curve. A bootstrap is too narrow, as it never draws a worse drought
        than those on record.
        """
        from scipy.special import betaincinv

        f, size = np.asarray(non_exceedance), np.where(np.less(years, LEAST_SAMPLE), np.nan, years) + 1
        low, high = (betaincinv(size * f, size * (1 - f), chance) for chance in (0.05, 0.95))
        lower, upper = self.quantile(np.fmin(low, f)), self.quantile(np.fmax(high, f).clip(max=1 - 1e-9))
        return np.where(np.isnan(size), np.nan, lower), np.where(np.isnan(size), np.nan, upper)

    def cdf(self, flow: ArrayLike) -> Floats:
        """The chance that a year's minimum is no higher than this flow."""
        return invert_quantile(self.quantile, flow)

    def _above_zero(self, curve: Distribution, f: Floats) -> Floats:
        """The fitted curve; a tail that would cross zero runs straight to the origin from half the lowest flow."""
        flow = curve.quantile(f)
        knee = self.flowing[0] / 2
        crossing = flow < knee
        if crossing.any():
            crossing &= curve.quantile(1e-9) < 0
        if not crossing.any():
            return flow
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(crossing, knee * f / curve.cdf(knee), flow)

    def _plotted(self, f: Floats) -> Floats:
        n = np.count_nonzero(~np.isnan(self.flowing), axis=0)
        rank = np.clip(np.nan_to_num(f) * (n + 1) - 1, 0, np.maximum(n - 1, 0))
        gauges = np.indices(self.flowing.shape[1:], sparse=True)
        below, above = (self.flowing[(step(rank).astype(int), *gauges)] for step in (np.floor, np.ceil))
        return below + (above - below) * (rank % 1)


def fit_minima(minima: ArrayLike, distribution: str = AUTO) -> AtSiteFit:
    """Fit the annual minima in each column; NaN is a year that does not count.

    "auto" is log-Pearson type III unless the logarithms are too skewed for it. Weibull takes the place of any
    family that does not fit.

    >>> fit_minima([0, 0, 1.0, 1.2, 1.5, 1.9, 2.4, 3.0]).quantile(0.1).item()
    0.0
    """
    flowing, zero_fraction = _split_zeros(minima)
    flowing = np.sort(flowing, axis=0) if len(flowing) else np.full((1, *flowing.shape[1:]), np.nan)
    moments = sample_lmoments(flowing)
    chosen: Distribution
    if distribution in DISTRIBUTIONS:
        chosen = DISTRIBUTIONS[distribution].fit(moments)
    else:
        logs = LogPearsonIII.from_sample(flowing)
        chosen = logs.only(logs.gamma > _LEAST_LOG_SKEW) if distribution == AUTO else logs
    chosen = chosen.only(moments.usable)
    if np.array_equal(chosen.fitted, moments.usable):
        return AtSiteFit((chosen,), zero_fraction, flowing)
    return AtSiteFit((chosen, NonNegativeWeibull.fit(moments).only(moments.usable)), zero_fraction, flowing)
