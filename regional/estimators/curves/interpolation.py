"""Reads a duration curve between its fixed points."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from regional.arrays import Floats
from regional.estimators.curves.percentiles import EXCEEDANCES_PCT


def normal_score(exceedance_pct: ArrayLike) -> Floats:
    """The standard normal value that is exceeded as often: high for high flows."""
    from scipy.special import ndtri

    return -ndtri(np.asarray(exceedance_pct, dtype=float) / 100)


SCORES = np.array([-NormalDist().inv_cdf(pct / 100) for pct in EXCEEDANCES_PCT])


def flow_at_score(curve: ArrayLike, score: ArrayLike, knots: ArrayLike = SCORES) -> Floats:
    """Interpolate log flow against normal score; flow itself next to a zero. Beyond an end, hold the end's flow."""
    flows, knots = np.asarray(curve, dtype=float)[::-1], np.asarray(knots, dtype=float)[::-1]
    score = np.clip(score, knots[0], knots[-1])
    right = np.clip(np.searchsorted(knots, score), 1, len(knots) - 1)
    share = (score - knots[right - 1]) / (knots[right] - knots[right - 1])
    low, high = flows[right - 1], flows[right]
    return np.clip(np.where(low > 0, low ** (1 - share) * high**share, share * high), low, high)


def flow_at(curve: ArrayLike, exceedance_pct: ArrayLike, points_pct: Sequence[float] = EXCEEDANCES_PCT) -> Floats:
    """The flow exceeded on a share of days, from the flows of a curve at `points_pct`.

    >>> float(flow_at([8.0, 2.0], 50, points_pct=[10, 90]).round(6))
    4.0
    """
    return flow_at_score(curve, normal_score(exceedance_pct), normal_score(points_pct))
