"""The non-negative smoothed water balance (Hosseinpour 2014, equations 6.1 to 6.10).

In a window about each day, the flows F ≥ 0 minimise

    Σ (W − F)² + slope · Σ (ΔF)² + bend · Σ (Δ²F)² + pull · Σ (reference − F)²

and the middle day's is kept. The thesis has five weights, but only these three ratios of them matter.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from regional.arrays import Floats, Integers

LONGEST_WINDOW = 31


@dataclass(frozen=True)
class Smoothing:
    window_days: int
    slope: float = 1.0
    bend: float = 1.0
    pull: float = 0.0

    def hessian(self, days: int) -> Floats:
        slopes, bends = _roughness(days)
        return (1 + self.pull) * np.eye(days) + self.slope * slopes + self.bend * bends

    def kernel(self) -> Floats:
        """The weights that give the middle day from W + pull · reference while no flow is held at zero."""
        kernel = np.zeros(LONGEST_WINDOW)
        edge = (LONGEST_WINDOW - self.window_days) // 2
        middle = np.eye(self.window_days)[self.window_days // 2]
        kernel[edge : LONGEST_WINDOW - edge] = np.linalg.solve(self.hessian(self.window_days), middle)
        return kernel


@cache
def _roughness(days: int) -> tuple[Floats, Floats]:
    first, second = (np.diff(np.eye(days), order, axis=0) for order in (1, 2))
    return first.T @ first, second.T @ second


def windows(series: Floats, days: int = LONGEST_WINDOW) -> Floats:
    """Days × `days` values centred on each day; NaN beyond the ends."""
    return sliding_window_view(np.pad(series, days // 2, constant_values=np.nan), days)


def solve_windows(targets: Floats, smoothing: Smoothing) -> Floats:
    """The flows of each whole window, where a row of `targets` is W + pull · reference."""
    from scipy.optimize import nnls

    hessian = smoothing.hessian(targets.shape[1])
    flows = np.array(np.linalg.solve(hessian, targets.T).T, dtype=float)
    negative = np.flatnonzero((flows < 0).any(axis=1))
    factor = np.linalg.cholesky(hessian)
    for row, target in zip(negative, np.linalg.solve(factor, targets[negative].T).T, strict=True):
        flows[row] = nnls(factor.T, target, maxiter=30 * len(hessian))[0]
    return flows


def smooth(balance: Floats, reference: Floats, days: Integers, smoothing: Smoothing) -> Floats:
    """The smoothed flow on these days, which must have a balance. A window stops at a gap or an end."""
    half = smoothing.window_days // 2
    targets = windows(balance + smoothing.pull * reference, smoothing.window_days)[days]
    known = np.isfinite(targets)
    before, after = (np.cumprod(side, axis=1).sum(axis=1) - 1 for side in (known[:, half::-1], known[:, half:]))
    flows = np.empty(len(targets))
    for back, ahead in set(zip(before.tolist(), after.tolist(), strict=True)):
        rows = (before == back) & (after == ahead)
        flows[rows] = solve_windows(targets[rows, half - back : half + ahead + 1], smoothing)[:, back]
    return flows
