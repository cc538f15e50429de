"""How far an at-site index could be from its long-run value, because the record is only so many years long."""

import math

import numpy as np

from regional.frequency.at_site import resampled_quantiles
from regional.frequency.lmoments import Floats
from regional.records.years import Periods


def mean_error(annual: Floats) -> float:
    return float(annual.std(ddof=1) / math.sqrt(len(annual))) if len(annual) > 1 else math.nan


def quantile_error(minima: Floats, distribution: str, non_exceedance: float) -> float:
    if len(minima) < 2:
        return math.nan
    return float(resampled_quantiles(minima, distribution, non_exceedance, resamples=200).std(ddof=1))


def percentile_error(flow: Floats, periods: Periods, exceedance_pct: float) -> float:
    """Woodruff's method: the error of the yearly share of days below Qp, carried through the duration curve."""
    known = ~np.isnan(flow)
    days = periods.reduce(np.add, known)
    if np.count_nonzero(days) < 2:
        return math.nan
    ordered, below = np.sort(flow[known]), 1 - exceedance_pct / 100
    positions = np.linspace(0, 1, len(ordered))
    shares = periods.reduce(np.add, flow <= np.interp(below, positions, ordered))[days > 0] / days[days > 0]
    # Two errors to each side, so that the steps of rounded flows do not pass for certainty.
    low, high = np.interp(below + np.array([-2, 2]) * mean_error(shares), positions, ordered)
    return float(high - low) / 4
