"""Klemeš's proxy-basin differential test: learn from wet years and test on dry years elsewhere, or the reverse."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from regional.arrays import Floats
from regional.errors import InputError
from regional.estimators.donors import Donors
from regional.records.index import LowFlowIndex
from regional.records.statistics import FlowStatistics

_FEWEST_YEARS = 5


@dataclass(frozen=True)
class ClimateSplit:
    """`gauges` know only the years to learn from; `observed` is gauges × indices over the other years.

    `years` has both sets, in that order.
    """

    gauges: Donors
    observed: Floats
    too_short: tuple[str, ...]
    years: tuple[pd.Index, pd.Index]


def wet_and_dry_years(statistics: FlowStatistics) -> tuple[pd.Index, pd.Index]:
    """A year is wet if, at the median gauge, its mean flow ranks in the upper half of the record."""
    ranks = statistics.annual_means().dropna(how="all").rank()
    wetness = ((ranks - 0.5) / ranks.count()).median(axis=1)
    return wetness.index[wetness > 0.5], wetness.index[wetness <= 0.5]


def split_by_climate(gauges: Donors, indices: Sequence[LowFlowIndex], learn_from_wet: bool) -> ClimateSplit:
    if not gauges.statistics.has_daily:
        raise InputError("the wet-dry and dry-wet schemes need daily flows; add flows to [gauges], or use loo")
    wet, dry = wet_and_dry_years(gauges.statistics)
    years = (wet, dry) if learn_from_wet else (dry, wet)
    before, after = (
        replace(gauges, statistics=gauges.statistics.between(each, _FEWEST_YEARS), partial=None) for each in years
    )
    observed = after.flows(indices)
    kept = np.isfinite(before.flows(indices) + observed).any(axis=1)
    return ClimateSplit(before.take(kept), observed[kept], tuple(gauges.ids[~kept]), years)
