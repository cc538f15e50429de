"""Klemeš's proxy-basin differential test: learn from wet years and test on dry years elsewhere, or the reverse."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from regional.arrays import Floats
from regional.errors import InputError
from regional.estimators.donors import Donors
from regional.records.index import LowFlowIndex

_FEWEST_YEARS = 5


@dataclass(frozen=True)
class ClimateSplit:
    """`gauges` know only the years to learn from; `observed` is gauges × indices over the other years."""

    gauges: Donors
    observed: Floats
    too_short: tuple[str, ...]


def split_by_climate(gauges: Donors, indices: Sequence[LowFlowIndex], learn_from_wet: bool) -> ClimateSplit:
    """A year is wet if, at the median gauge, its mean flow ranks in the upper half of the record."""
    if not gauges.statistics.has_daily:
        raise InputError("the wet-dry and dry-wet schemes need daily flows; add flows to [gauges], or use loo")
    ranks = gauges.statistics.annual_means().dropna(how="all").rank()
    wetness = ((ranks - 0.5) / ranks.count()).median(axis=1)
    learnt = (wetness > 0.5) == learn_from_wet
    before, after = (
        replace(gauges, statistics=gauges.statistics.between(wetness.index[years], _FEWEST_YEARS), partial=None)
        for years in (learnt, ~learnt)
    )
    observed = after.flows(indices)
    kept = np.isfinite(before.flows(indices) + observed).any(axis=1)
    return ClimateSplit(before.take(kept), observed[kept], tuple(gauges.ids[~kept]))
