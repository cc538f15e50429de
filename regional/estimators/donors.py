"""The donors: where they are, and what their records say."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regional.arrays import Floats
from regional.records.index import LowFlowIndex
from regional.records.statistics import FlowStatistics
from regional.sites import Sites

# Stands in where a table gives no record lengths, and then only to make all gauges weigh the same.
_NOMINAL_YEARS = 30.0


@dataclass(frozen=True)
class Donors:
    """Sites and their flow statistics, row for row. `sources` names the gauges that filled each extended record."""

    sites: Sites
    statistics: FlowStatistics
    sources: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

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
        return type(self)(self.sites.take(rows), self.statistics.take(rows), self.sources)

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
