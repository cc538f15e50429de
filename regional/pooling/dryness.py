"""Puts dry gauges below zero on the scale of the cube root, the further the more often they are dry.

A flow of zero is censored: it says that a stream is at least dry enough. Were all dry gauges left at zero, a mean of
them and of one that flows could never be dry.
"""

from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from regional.arrays import Floats
from regional.pooling.response import specific_root
from regional.records.index import LowFlowIndex
from regional.records.statistics import FlowStatistics
from regional.sites import Sites

# A stream's own slope carries its curve below zero. Flowing neighbours then still outvote dry ones, so the depth is
# stretched by this much.
_STRETCH = 2.5
_LEAST_DEPTH = 0.1
# Without daily flows nothing tells how dry a gauge is; its depth is then this share of the gauges' scatter.
_TABLE_DEPTH = 0.5
_LADDER_PCT = (0.01, 0.1, 1, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 99, 99.9, 99.99)

normal_score = np.vectorize(NormalDist().inv_cdf, otypes=[float])


def censored_roots(sites: Sites, statistics: FlowStatistics, indices: Sequence[LowFlowIndex]) -> Floats:
    """`specific_root` of gauges × indices, with a value below zero in place of each flow of zero.

    The root of a gauge's annual minima, or of its daily flows, is taken as normal. It crosses zero at the gauge's own
    share of dry years or days, with the slope of the region's typical gauge.
    """
    roots = specific_root(np.column_stack([statistics.values(index) for index in indices]), sites)
    for column in np.flatnonzero((roots == 0).any(axis=0)).tolist():
        dry, index = roots[:, column] == 0, indices[column]
        if statistics.has_daily and index.kind != "mean":
            slope, scores = (_of_days if index.days is None else _of_minima)(sites, statistics, index)
            roots[dry, column] = -_STRETCH * slope * np.maximum(scores[dry], _LEAST_DEPTH)
        else:
            roots[dry, column] = -_TABLE_DEPTH * np.nanstd(roots[:, column])
    return roots


def trickle_roots(roots: Floats) -> Floats:
    """For each index, the root under which these gauges would show zero: half way to the least flow that any shows.

    Records are rounded, and the cube root makes a wide gap of that. It is zero for an index with no dry gauge.
    """
    trickles = np.zeros(roots.shape[1])
    for column in np.flatnonzero((roots < 0).any(axis=0) & (roots > 0).any(axis=0)):
        flowing = roots[roots[:, column] > 0, column]
        trickles[column] = min(flowing.min() / 2, flowing.mean() / 4)
    return trickles


def _of_minima(sites: Sites, statistics: FlowStatistics, index: LowFlowIndex) -> tuple[float, Floats]:
    """The typical slope, and how far in normal scores each gauge's first flow lies above the index."""
    assert index.days is not None
    minima = np.cbrt(statistics.annual_minima(index.days, index.season).to_numpy() / sites.area_km2)
    years, dry_years = np.isfinite(minima).sum(axis=0), (minima == 0).sum(axis=0)
    spreads = np.nanstd(minima[:, years > 0], axis=0)
    flowing = dry_years[years > 0] == 0
    slope = np.median(spreads[flowing]) if flowing.any() else spreads.max()
    return float(slope), normal_score((dry_years + 0.5) / (years + 1)) - normal_score(index.non_exceedance or 0.5)


def _of_days(sites: Sites, statistics: FlowStatistics, index: LowFlowIndex) -> tuple[float, Floats]:
    assert index.exceedance_pct is not None
    ladder = [statistics.values(replace(index, exceedance_pct=float(pct))) for pct in _LADDER_PCT]
    roots, scores = specific_root(np.column_stack(ladder), sites), normal_score(1 - np.array(_LADDER_PCT) / 100)
    median, low = _LADDER_PCT.index(50), _LADDER_PCT.index(95)
    slopes = (roots[:, median] - roots[:, low]) / -scores[low]
    slope = np.median(slopes[slopes > 0]) if (slopes > 0).any() else np.nanmax(roots[:, 0]) / scores[0]
    first_dry = np.clip((roots > 0).sum(axis=1), 1, len(scores) - 1)
    return float(slope), (scores[first_dry - 1] + scores[first_dry]) / 2 - normal_score(1 - index.exceedance_pct / 100)
