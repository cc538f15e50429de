"""Baseflow separation and the recession constant, on a gap-free calendar with NaN for missing days."""

import math

import numpy as np
from numpy.typing import ArrayLike

from regional.arrays import Floats
from regional.records.years import runs

_BLOCK_DAYS, _TURNING_FACTOR = 5, 0.9
_QUICKFLOW_DAYS, _LEAST_RECESSION_DAYS, _LEAST_RECESSIONS = 2, 5, 5


def uk_baseflow(flow: ArrayLike) -> Floats:
    """The UK smoothed minima, as lfstat draws them: five-day blocks from the first day with a flow.

    A block's minimum is a turning point if 0.9 of it is no more than either neighbour. Baseflow runs straight
    between turning points and never above the flow; it is NaN before the first and after the last.
    """
    flow = np.asarray(flow, dtype=float)
    first = int(np.argmax(~np.isnan(flow))) if len(flow) else 0
    blocks = np.append(flow[first:], np.full((first - len(flow)) % _BLOCK_DAYS, np.nan)).reshape(-1, _BLOCK_DAYS)
    days = first + _BLOCK_DAYS * np.arange(len(blocks)) + np.where(np.isnan(blocks), np.inf, blocks).argmin(axis=1)
    minima = flow[days]
    turning = days[1:-1][_TURNING_FACTOR * minima[1:-1] <= np.minimum(minima[:-2], minima[2:])]
    if not len(turning):
        return np.full(len(flow), np.nan)
    return np.minimum(np.interp(np.arange(len(flow)), turning, flow[turning], left=np.nan, right=np.nan), flow)


def recession_days(flow: ArrayLike, slower: float = 0.5) -> float:
    """C in Q(t) = Q(0) exp(−t/C): over the falls that last five days after their first two; NaN for under five falls.

    It is the median, or the value than which this share of the falls are `slower`.
    """
    flow = np.asarray(flow, dtype=float)
    starts, stops = runs((flow[1:] <= flow[:-1]) & (flow[1:] > 0))
    long_enough = stops - starts >= _QUICKFLOW_DAYS + _LEAST_RECESSION_DAYS
    starts, stops = starts[long_enough] + _QUICKFLOW_DAYS, stops[long_enough]
    rates = np.log(flow[starts] / flow[stops]) / (stops - starts)
    rates = rates[rates > 0]
    return 1 / float(np.quantile(rates, slower)) if len(rates) >= _LEAST_RECESSIONS else math.nan


def eckhardt_baseflow(flow: ArrayLike, recession_days: float, bfi_max: float = 0.8) -> Floats:
    """Eckhardt's (2005) filter: b = ((1 − B) a b′ + (1 − a) B Q) / (1 − a B), never above Q, with a = exp(−1/C).

    It starts again from B Q after each gap.
    """
    flow = np.asarray(flow, dtype=float)
    baseflow = np.full(len(flow), np.nan)
    if math.isnan(a := math.exp(-1 / recession_days)):
        return baseflow
    kept, gained = (1 - bfi_max) * a / (1 - a * bfi_max), (1 - a) * bfi_max / (1 - a * bfi_max)
    for start, stop in zip(*runs(~np.isnan(flow)), strict=True):
        base, stretch = bfi_max * float(flow[start]), []
        for today in flow[start:stop].tolist():
            base = kept * base + gained * today
            if base > today:
                base = today
            stretch.append(base)
        baseflow[start:stop] = stretch
    return baseflow


def baseflow_index(flow: ArrayLike, baseflow: Floats) -> float:
    """The share of the flow that is baseflow, over the days that have both."""
    known = ~np.isnan(baseflow)
    total = float(np.asarray(flow, dtype=float)[known].sum())
    return float(baseflow[known].sum()) / total if total > 0 else math.nan
