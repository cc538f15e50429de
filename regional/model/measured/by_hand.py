"""The methods that agencies cite for a partial record, each from one index gauge, so that a reviewer can repeat them.

All are straight lines in the base-10 logarithms of the site's flow y and the gauge's x on the same days.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from regional.arrays import Floats
from regional.model.measured.days import GaugedDays, Neighbours
from regional.model.site_evidence import ConcurrentFlow, HandMethod
from regional.records.index import LowFlowIndex

_FEWEST_FOR_LINE, _FEWEST_TO_CHOOSE, _USUAL_VISITS, _USUAL_CORRELATION = 3, 5, 10, 0.7
_LOW_FROM_PCT = 50


def hand_methods(
    visits: pd.DataFrame, near: Neighbours, days: GaugedDays, indices: Sequence[LowFlowIndex], names: pd.Series
) -> tuple[HandMethod, ...]:
    """`visits` has `date` and `flow` above zero, row for row with `near`. `names` are the gauges', by id."""
    flow = visits["flow"].to_numpy(dtype=float)
    if (column := _index_gauge(flow, near.flows)) is None:
        return ()
    both = near.flows[:, column] > 0
    x, y, row = np.log10(near.flows[both, column]), np.log10(flow[both]), int(near.rows[column])
    gauge, statistics = str(days.donors.ids[row]), days.donors.statistics.take([row])
    low = [index for index in indices if index.days or (index.exceedance_pct or 0) >= _LOW_FROM_PCT]
    own = {index.name: float(statistics.values(index)[0]) for index in low}
    pairs = zip(
        visits["date"][both].dt.strftime("%Y-%m-%d"),
        near.flows[both, column].tolist(),
        flow[both].tolist(),
        strict=True,
    )
    correlation = _correlation(x, y)

    def along(slope: float) -> tuple[float, float, dict[str, float]]:
        intercept = float(y.mean() - slope * x.mean())
        return intercept, slope, {name: 10**intercept * value**slope for name, value in own.items()}

    scaling = HandMethod(
        "scaling",
        gauge,
        names.get(gauge),
        correlation,
        *along(1.0),
        own,
        tuple(ConcurrentFlow(*pair) for pair in pairs),
        "",
    )
    if not correlation > 0:
        return (scaling,)
    doubts = [f"{len(x)} visits are fewer than the {_USUAL_VISITS} usually asked for"] * (len(x) < _USUAL_VISITS)
    doubts += [f"the correlation is under the usual {_USUAL_CORRELATION}"] * (correlation < _USUAL_CORRELATION)
    remark, spread = " and ".join(doubts), float(y.std() / x.std())
    intercept, slope, estimates = along(spread)
    move = replace(scaling, method="move1", intercept=intercept, slope=slope, estimates=estimates, remark=remark)
    intercept, slope, _ = along(correlation * spread)
    estimates = {
        index.name: stedinger_thomas(
            x, y, statistics.annual_minima(index.days, index.season).iloc[:, 0], own[index.name]
        )
        for index in low
        if index.days and index.return_period
    }
    if np.isnan(list(estimates.values())).any():
        dry = any((statistics.annual_minima(each.days, each.season) == 0).any(axis=None) for each in low if each.days)
        lack = (
            "the gauge has dry years, which have no logarithm"
            if dry
            else "the visits span too few flows for a variance"
        )
        remark = " and ".join([*doubts, lack])
    return (
        scaling,
        move,
        replace(
            scaling, method="stedinger_thomas", intercept=intercept, slope=slope, estimates=estimates, remark=remark
        ),
    )


def stedinger_thomas(x: Floats, y: Floats, minima: pd.Series, quantile: float) -> float:
    """The site's T-year low flow by baseflow correlation (Stedinger and Thomas 1985), from the gauge's `quantile`.

    With the least-squares line y = a + b x and its residual variance sₑ² over L visits, the logarithms of the site's
    annual minima have the mean a + b m and the variance b² s² + sₑ² [1 − s² / ((L − 1) sₓ²)]. Here m and s are of the
    gauge's `minima`, and sₓ of its flows on the visits. The frequency factor is the gauge's. NaN where the visits
    span so little that this variance is negative.
    """
    flows = minima.dropna().to_numpy(dtype=float)
    if not ((flows > 0).all() and quantile > 0 and np.ptp(flows) > 0):
        return np.nan
    mean, variance = np.log10(flows).mean(), np.log10(flows).var(ddof=1)
    slope, intercept = np.polyfit(x, y, 1)
    residual = ((y - intercept - slope * x) ** 2).sum() / (len(x) - 2)
    site_variance = slope**2 * variance + residual * (1 - variance / ((len(x) - 1) * x.var(ddof=1)))
    factor = (np.log10(quantile) - mean) / np.sqrt(variance)
    return float(10 ** (intercept + slope * mean + factor * np.sqrt(site_variance))) if site_variance > 0 else np.nan


def _correlation(x: Floats, y: Floats) -> float:
    return float(np.corrcoef(x, y)[0, 1]) if len(x) >= _FEWEST_FOR_LINE and np.ptp(x) > 0 and np.ptp(y) > 0 else np.nan


def _index_gauge(flow: Floats, others: Floats) -> int | None:
    """Of the gauges that flowed on most of the days, the best correlated; with few days, the nearest."""
    counts = (others > 0).sum(axis=0)
    if not counts.any():
        return None
    columns = np.flatnonzero(counts >= 0.8 * counts.max())
    if counts.max() < _FEWEST_TO_CHOOSE:
        return int(columns[0])
    flowed = [others[:, column] > 0 for column in columns]
    fits = [
        _correlation(np.log(others[days, at]), np.log(flow[days])) for at, days in zip(columns, flowed, strict=True)
    ]
    return int(columns[np.nan_to_num(fits, nan=-1).argmax()])
