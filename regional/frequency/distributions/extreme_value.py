"""The extreme-value families: GEV, Gumbel, and the Weibull distribution of minima."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from regional.arrays import Floats
from regional.frequency.distributions.base import NO_SHAPE, Distribution, box_cox, log_gamma, within_unit
from regional.frequency.lmoments import LMoments

_LN2, _LN3, _LN4 = math.log(2), math.log(3), math.log(4)


def _gev_skewness(k: Floats) -> Floats:
    k = np.where(k == 0, 1e-300, k)
    return 2 * np.expm1(-k * _LN3) / np.expm1(-k * _LN2) - 3


_SHAPES = np.linspace(25, -1, 2601)
_SKEWNESSES = _gev_skewness(_SHAPES)
_SLOPES = np.gradient(_SKEWNESSES, _SHAPES)


def _gev_shape(t3: ArrayLike) -> Floats:
    """Invert τ3(k): read a table, then take two Newton steps."""
    t3 = within_unit(t3)
    k, slope = np.interp(t3, _SKEWNESSES, _SHAPES), np.interp(t3, _SKEWNESSES, _SLOPES)
    for _ in range(2):
        k = k - (_gev_skewness(k) - t3) / slope
    return k


@dataclass(frozen=True)
class GeneralizedExtremeValue(Distribution):
    """x(F) = ξ + α (1 − (−ln F)^k) / k."""

    name = "gev"
    title = "generalized extreme value"
    xi: Floats
    alpha: Floats
    k: Floats

    @classmethod
    def _solve(cls, moments: LMoments) -> tuple[Floats, ...]:
        k = _gev_shape(moments.t3)
        k = np.where(np.abs(k) < NO_SHAPE, 0.0, k)
        log_mean = log_gamma(1 + k)
        alpha = moments.l2 / (box_cox(np.asarray(-_LN2), k) * np.exp(log_mean))
        return moments.l1 - alpha * np.where(k == 0, np.euler_gamma, -np.expm1(log_mean) / k), alpha, k

    def _quantile(self, f: Floats) -> Floats:
        return self.xi + self.alpha * box_cox(np.log(-np.log(f)), self.k)

    @classmethod
    def l_kurtosis(cls, t3: ArrayLike) -> Floats:
        k = _gev_shape(t3)
        k = np.where(k == 0, 1e-300, k)
        return 6 + (5 * np.expm1(-k * _LN4) - 10 * np.expm1(-k * _LN3)) / np.expm1(-k * _LN2)


@dataclass(frozen=True)
class Gumbel(Distribution):
    """x(F) = ξ − α ln(−ln F)."""

    name = "gum"
    title = "Gumbel"
    xi: Floats
    alpha: Floats

    @classmethod
    def _solve(cls, moments: LMoments) -> tuple[Floats, ...]:
        alpha = moments.l2 / _LN2
        return moments.l1 - np.euler_gamma * alpha, alpha

    def _quantile(self, f: Floats) -> Floats:
        return self.xi - self.alpha * np.log(-np.log(f))


@dataclass(frozen=True)
class Weibull(Distribution):
    """x(F) = ζ + β (−ln(1 − F))^(1/δ): the GEV of −x. It needs an L-skewness above −0.17."""

    name = "wei"
    title = "three-parameter Weibull"
    zeta: Floats
    beta: Floats
    delta: Floats

    @classmethod
    def _solve(cls, moments: LMoments) -> tuple[Floats, ...]:
        k = _gev_shape(-moments.t3)
        k = np.where(k > NO_SHAPE, k, np.nan)
        mean_above_bound = moments.l2 / -np.expm1(-k * _LN2)
        return moments.l1 - mean_above_bound, mean_above_bound / np.exp(log_gamma(1 + k)), 1 / k

    def _quantile(self, f: Floats) -> Floats:
        return self.zeta + self.beta * (-np.log1p(-f)) ** (1 / self.delta)

    @classmethod
    def l_kurtosis(cls, t3: ArrayLike) -> Floats:
        mirrored = -np.asarray(t3, dtype=float)
        return np.where(mirrored < _gev_skewness(np.zeros(())), GeneralizedExtremeValue.l_kurtosis(mirrored), np.nan)


@dataclass(frozen=True)
class WeibullFromZero(Weibull):
    """The Weibull distribution with its lower bound at zero."""

    name = "wei2"
    title = "two-parameter Weibull"

    @classmethod
    def _solve(cls, moments: LMoments) -> tuple[Floats, ...]:
        k = -np.log1p(-np.where(moments.l1 > 0, moments.t, np.nan)) / _LN2
        return np.zeros_like(k), moments.l1 / np.exp(log_gamma(1 + k)), 1 / k

    @classmethod
    def l_kurtosis(cls, t3: ArrayLike) -> Floats:
        return np.full(np.shape(t3), np.nan)


@dataclass(frozen=True)
class NonNegativeWeibull(Weibull):
    """Three parameters where the lower bound comes out positive; otherwise two, with the bound at zero."""

    name = "weibull"
    title = "Weibull"

    @classmethod
    def _solve(cls, moments: LMoments) -> tuple[Floats, ...]:
        free, from_zero = Weibull._solve(moments), WeibullFromZero._solve(moments)
        return tuple(np.where(free[0] > 0, three, two) for three, two in zip(free, from_zero, strict=True))
