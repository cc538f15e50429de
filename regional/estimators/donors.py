"""The donors: where they are, and what their records say."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regional.arrays import Floats
from regional.records.index import LowFlowIndex
from regional.records.statistics import FlowStatistics
from regional.sites import Network, Sites

# Stands in where a table gives no record lengths, and then only to make all gauges weigh the same.
_NOMINAL_YEARS = 30.0


@dataclass(frozen=True)
class MeasuredSites:
    """Places where the flow was measured. `rows` has `site`, a position in `sites`; `date`; `flow` in m³/s; `error`,
    the relative standard error or NaN; and `ice`."""

    sites: Sites
    rows: pd.DataFrame


@dataclass(frozen=True)
class Donors:
    """Sites and their flow statistics, row for row.

    Attributes
    ----------
    sources
        The gauges that filled each extended record.
    network
        The streams down which flows must add up; None without terrain, and in a study of format 1.
    area_errors
        For each donor, ln(grid's area / published area) when it is snapped by position alone, as a user's point is.
        A clear snap has its error in the first column and a doubtful one in the second, with NaN in the other.
    partial
        Stations that have only spot measurements.
    """

    sites: Sites
    statistics: FlowStatistics
    sources: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    network: Network | None = None
    area_errors: Floats | None = None
    partial: MeasuredSites | None = None

    def __len__(self) -> int:
        return len(self.sites)

    @property
    def ids(self) -> pd.Index:
        return self.sites.ids

    @property
    def years(self) -> Floats:
        """Record lengths, never missing."""
        years = np.asarray(self.statistics.years, dtype=float)
        return np.where(years > 0, years, _NOMINAL_YEARS)

    def flows(self, indices: Sequence[LowFlowIndex]) -> Floats:
        """Gauges × indices, m³/s; NaN where a record cannot give the index."""
        return np.column_stack([self.statistics.values(index) for index in indices])

    def take(self, rows: ArrayLike) -> Self:
        """The gauges at these positions, or where this mask is true."""
        rows = np.arange(len(self))[np.asarray(rows)]
        errors = None if self.area_errors is None else self.area_errors[rows]
        return replace(self, sites=self.sites.take(rows), statistics=self.statistics.take(rows), area_errors=errors)

    def without(self, rows: ArrayLike) -> Self:
        """What may be learnt from while these gauges are under test: neither they nor any that shares their flows."""
        kept = np.ones(len(self), dtype=bool)
        kept[np.asarray(rows)] = False
        if self.sources:
            tested = set(self.ids[~kept])
            shared = {source for gauge in tested for source in self.sources.get(gauge, ())}
            shared |= {gauge for gauge, sources in self.sources.items() if tested.intersection(sources)}
            kept &= ~self.ids.isin(shared)
        return self.take(kept)
