"""How far a mean or a percentile could be from its long-run value, because the record is only so many years long."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from regional.arrays import Floats
from regional.frequency.lmoments import LEAST_SAMPLE


def mean_half_width(spread: ArrayLike, years: ArrayLike) -> Floats:
    """Half the 90% interval of a mean over years with this standard deviation; NaN for fewer than five."""
    from scipy.special import stdtrit

    size = np.where(np.less(years, LEAST_SAMPLE), np.nan, years)
    return stdtrit(size - 1, 0.95) * np.asarray(spread) / np.sqrt(size)


def percentile_bounds(ordered: Floats, year: NDArray, exceedance_pct: float, years: float) -> tuple[float, float]:
    """Woodruff's method: bounds on the yearly share of days below Qp, carried through the duration curve.

    `ordered` holds the daily flows, rising, and `year` numbers the year of each from 0.
    The bounds are set on the odds, since a few dry years hold most of those days.
    """
    if years < LEAST_SAMPLE:
        return math.nan, math.nan
    days, below = np.bincount(year), 1 - exceedance_pct / 100
    positions = np.linspace(0, 1, len(ordered))
    count = np.searchsorted(ordered, np.interp(below, positions, ordered), side="right")
    shares = np.bincount(year[:count], minlength=len(days))[days > 0] / days[days > 0]
    half_width = min(float(mean_half_width(shares.std(ddof=1), years)) / (below * (1 - below)), 30)
    odds = below / (1 - below) * np.exp([-half_width, half_width])
    lower, upper = np.interp(odds / (1 + odds), positions, ordered)
    return float(lower), float(upper)
