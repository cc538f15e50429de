"""The four-parameter kappa distribution (Hosking 1994), which holds the GLO, GEV and GPA at h = −1, 0 and 1."""

import math
from dataclasses import dataclass

import numpy as np

from regional.arrays import Floats
from regional.frequency.distributions.base import Distribution, box_cox
from regional.frequency.lmoments import LMoments

_LEAST_K = 1e-6
_STEP = 1e-5
_SOLVED, _NEAR_ENOUGH = 1e-10, 1e-5
# Near the lower bound of L-kurtosis, ξ and α grow until their difference has no digits left.
_LARGEST_LOG_SCALE = math.log(1e9)


def _log_g(k: float, h: float, r: int) -> float:
    """The logarithm of Hosking's g_r / Γ(1 + k)."""
    if abs(h) < 1e-3:
        return -k * math.log(r) - k * (1 + k) * h / (2 * r) * (1 - (1 + 2 * k) * h / (6 * r))
    if h > 0:
        return math.lgamma(1 + r / h) - math.lgamma(1 + k + r / h) - k * math.log(h)
    return math.lgamma(-k - r / h) - math.lgamma(-r / h) - k * math.log(-h)


def _off_zero(k: float) -> float:
    return math.copysign(max(abs(k), _LEAST_K), k)


def _ratios(k: float, h: float) -> complex:
    """τ3 + i τ4, or NaN outside the range where they exist and fix k and h."""
    k = _off_zero(k)
    if not (-1 < k < 1e3 and -1.001 < h < 1e3 and k * min(h, 0) > -1):
        return complex(math.nan, math.nan)
    first = _log_g(k, h, 1)
    g2, g3, g4 = (math.expm1(_log_g(k, h, r) - first) for r in (2, 3, 4))
    return complex(2 * g3 - 3 * g2, 6 * g2 - 10 * g3 + 5 * g4) / g2


def _shapes(t3: float, t4: float) -> tuple[float, float]:
    """k and h by Newton's method from the generalized Pareto, halving any step that does not come nearer."""
    if not (abs(t3) < 1 and (5 * t3**2 - 1) / 4 < t4 < (5 * t3**2 + 1) / 6):
        return math.nan, math.nan
    target = complex(t3, t4)
    k, h = (1 - 3 * t3) / (1 + t3), 1.0
    miss = _ratios(k, h) - target
    for _ in range(100):
        if abs(miss) < _SOLVED:
            break
        by_k = (_ratios(k + _STEP, h) - target - miss) / _STEP
        by_h = (_ratios(k, h + _STEP) - target - miss) / _STEP
        determinant = by_k.real * by_h.imag - by_h.real * by_k.imag
        if not determinant:
            break
        step_k = (by_h.imag * miss.real - by_h.real * miss.imag) / determinant
        step_h = (by_k.real * miss.imag - by_k.imag * miss.real) / determinant
        for halving in range(30):
            trial = k - step_k / 2**halving, h - step_h / 2**halving
            if abs(trial_miss := _ratios(*trial) - target) < abs(miss):
                (k, h), miss = trial, trial_miss
                break
        else:
            break
    return (_off_zero(k), h) if abs(miss) < _NEAR_ENOUGH else (math.nan, math.nan)


def _parameters(l1: float, l2: float, t3: float, t4: float) -> tuple[float, float, float, float]:
    k, h = _shapes(t3, t4)
    if math.isnan(k) or abs(log_first := math.lgamma(1 + k) + _log_g(k, h, 1)) > _LARGEST_LOG_SCALE:
        return math.nan, math.nan, math.nan, math.nan
    alpha = -l2 * k / (math.exp(log_first) * math.expm1(_log_g(k, h, 2) - _log_g(k, h, 1)))
    return l1 + alpha * math.expm1(log_first) / k, alpha, k, h


@dataclass(frozen=True)
class Kappa(Distribution):
    """x(F) = ξ + α (1 − ((1 − F^h)/h)^k) / k. None fits above the generalized logistic's L-kurtosis."""

    name = "kap"
    title = "kappa"
    xi: Floats
    alpha: Floats
    k: Floats
    h: Floats

    @classmethod
    def _solve(cls, moments: LMoments) -> tuple[Floats, ...]:
        return np.vectorize(_parameters, otypes=[float] * 4)(moments.l1, moments.l2, moments.t3, moments.t4)

    def _quantile(self, f: Floats) -> Floats:
        return self.xi + self.alpha * box_cox(np.log(box_cox(np.log(f), self.h)), self.k)
