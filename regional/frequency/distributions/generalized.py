"""The generalized logistic, normal and Pareto families."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from regional.arrays import Floats
from regional.frequency.distributions.base import NO_SHAPE, Distribution, box_cox, erf, polynomial, within_unit
from regional.frequency.lmoments import LMoments


@dataclass(frozen=True)
class GeneralizedLogistic(Distribution):
    """x(F) = ξ + α (1 − ((1 − F)/F)^k) / k."""

    name = "glo"
    title = "generalized logistic"
    xi: Floats
    alpha: Floats
    k: Floats

    @classmethod
    def _solve(cls, moments: LMoments) -> tuple[Floats, ...]:
        k = -within_unit(moments.t3)
        alpha = moments.l2 * np.sinc(k)
        return moments.l1 + np.where(np.abs(k) < NO_SHAPE, 0.0, (moments.l2 - alpha) / k), alpha, k

    def _quantile(self, f: Floats) -> Floats:
        return self.xi + self.alpha * box_cox(np.log1p(-f) - np.log(f), self.k)

    @classmethod
    def l_kurtosis(cls, t3: ArrayLike) -> Floats:
        return (1 + 5 * within_unit(t3) ** 2) / 6


def _normal_shape(t3: ArrayLike) -> Floats:
    """The rational approximation of Hosking and Wallis (1997), good to 2.5e-6 where |τ3| < 0.95."""
    t3 = within_unit(t3, 0.95)
    above = polynomial(t3**2, 2.0466534, -3.6544371, 1.8396733, -0.20360244)
    return -t3 * above / polynomial(t3**2, 1, -2.0182173, 1.2420401, -0.21741801)


@dataclass(frozen=True)
class GeneralizedNormal(Distribution):
    """x(F) = ξ + α (1 − exp(−k z(F))) / k: the three-parameter lognormal, with either sign of skew."""

    name = "gno"
    title = "generalized normal (three-parameter lognormal)"
    xi: Floats
    alpha: Floats
    k: Floats

    @classmethod
    def _solve(cls, moments: LMoments) -> tuple[Floats, ...]:
        k = _normal_shape(moments.t3)
        alpha = moments.l2 * np.where(k == 0, math.sqrt(math.pi), k * np.exp(-(k**2) / 2) / erf(k / 2))
        return moments.l1 - alpha * box_cox(k / 2, k), alpha, k

    def _quantile(self, f: Floats) -> Floats:
        from scipy.special import ndtri

        return self.xi + self.alpha * box_cox(-ndtri(f), self.k)

    @classmethod
    def l_kurtosis(cls, t3: ArrayLike) -> Floats:
        square = _normal_shape(t3) ** 2
        above = polynomial(square, 1.8756590e-1, -2.5352147e-3, 2.6995102e-4, -1.8446680e-6)
        return 0.12260172 + square * above / polynomial(square, 1, 8.2325617e-2, 4.2681448e-3, 1.1653690e-4)


@dataclass(frozen=True)
class GeneralizedPareto(Distribution):
    """x(F) = ξ + α (1 − (1 − F)^k) / k."""

    name = "gpa"
    title = "generalized Pareto"
    xi: Floats
    alpha: Floats
    k: Floats

    @classmethod
    def _solve(cls, moments: LMoments) -> tuple[Floats, ...]:
        t3 = within_unit(moments.t3)
        k = (1 - 3 * t3) / (1 + t3)
        return moments.l1 - (2 + k) * moments.l2, (1 + k) * (2 + k) * moments.l2, k

    def _quantile(self, f: Floats) -> Floats:
        return self.xi + self.alpha * box_cox(np.log1p(-f), self.k)

    @classmethod
    def l_kurtosis(cls, t3: ArrayLike) -> Floats:
        t3 = within_unit(t3)
        return t3 * (1 + 5 * t3) / (5 + t3)


@dataclass(frozen=True)
class ParetoFromZero(GeneralizedPareto):
    """The generalized Pareto distribution with its lower bound at zero."""

    name = "gpa2"
    title = "two-parameter generalized Pareto"

    @classmethod
    def _solve(cls, moments: LMoments) -> tuple[Floats, ...]:
        k = np.where(moments.l1 > moments.l2, 1 / moments.t - 2, np.nan)
        return np.zeros_like(k), (1 + k) * moments.l1, k

    @classmethod
    def l_kurtosis(cls, t3: ArrayLike) -> Floats:
        return np.full(np.shape(t3), np.nan)
