"""The at-site low-flow indices of many gauges, worked out when first asked for and then kept."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regional.arrays import Floats, Integers
from regional.errors import InputError
from regional.normal import Z90
from regional.records.index import LowFlowIndex
from regional.records.index_cache import IndexCache
from regional.records.settings import RecordSettings


class FlowStatistics:
    """Indices in m³/s, from daily flows or from a table. Subsets made by `take` share the work already done."""

    def __init__(self, cache: IndexCache, rows: Integers | None = None) -> None:
        self._cache = cache
        self._rows = np.arange(len(cache.ids)) if rows is None else rows

    @classmethod
    def from_daily(
        cls, daily: pd.DataFrame, settings: RecordSettings | None = None, filled: pd.DataFrame | None = None
    ) -> Self:
        """`daily` has a column per gauge. Days marked in `filled` serve the indices, but add nothing to `years`."""
        return cls(IndexCache.from_daily(daily, settings or RecordSettings(), filled))

    @classmethod
    def from_table(cls, indices: pd.DataFrame, years: ArrayLike | None = None) -> Self:
        """`indices` has a row per gauge and a column per index; `years` are the record lengths, if known."""
        lengths = np.broadcast_to(np.asarray(np.nan if years is None else years, dtype=float), len(indices))
        cache = IndexCache(indices.index, RecordSettings(), lengths.copy(), load_daily=None)
        for name in indices:
            cache.values[LowFlowIndex.parse(name)] = indices[name].to_numpy(dtype=float, na_value=np.nan)
        return cls(cache)

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def ids(self) -> pd.Index:
        return self._cache.ids[self._rows]

    @property
    def settings(self) -> RecordSettings:
        return self._cache.settings

    @property
    def years(self) -> Floats:
        """The observed years that count at each gauge; NaN where a table did not say."""
        return self._cache.years[self._rows]

    @property
    def has_daily(self) -> bool:
        """Whether there are daily flows, found without reading them."""
        return self._cache.load_daily is not None

    @property
    def daily(self) -> pd.DataFrame | None:
        return self._cache.daily.iloc[:, self._rows] if self.has_daily else None

    @property
    def filled(self) -> pd.DataFrame | None:
        """Which days were filled, as given to `from_daily`; a stored state does not keep it."""
        filled = self._cache.filled
        return None if filled is None else filled.reindex(columns=self.ids, fill_value=False)

    def has(self, index: LowFlowIndex | str) -> bool:
        return self.has_daily or LowFlowIndex.parse(index) in self._cache.values

    def values(self, index: LowFlowIndex | str) -> Floats:
        """The index at each gauge; NaN where the record cannot give it, and `why_unusable` says why."""
        index = LowFlowIndex.parse(index)
        if not self.has(index):
            given = ", ".join(map(str, self._cache.values)) or "no index"
            raise InputError(f"{index} needs daily flows; the gauge table gives only {given}")
        return self._cache.index_values(index)[self._rows]

    def bounds(self, index: LowFlowIndex | str) -> Floats:
        """Lower and upper rows: the 90% bounds from the length of each record, taking its years as independent.

        They are NaN for a table, and under five observed years.
        """
        index = LowFlowIndex.parse(index)
        if not (self.has_daily or index in self._cache.intervals):
            return np.full((2, len(self)), np.nan)
        return self._cache.bounds(index)[:, self._rows]

    def standard_error(self, index: LowFlowIndex | str) -> Floats:
        """That of a normal distribution whose 90% interval is as wide as `bounds`."""
        lower, upper = self.bounds(index)
        return (upper - lower) / (2 * Z90)

    def independent_years(self, season: str | None = None) -> Floats:
        """How many observed years lie behind the indices of a season."""
        return self._cache.independent_years(season)[self._rows]

    def table(self, indices: Iterable[LowFlowIndex | str]) -> pd.DataFrame:
        """A row per gauge and a column per index."""
        return pd.DataFrame({LowFlowIndex.parse(index).name: self.values(index) for index in indices}, index=self.ids)

    def annual_minima(self, days: int, season: str | None = None) -> pd.DataFrame:
        """Years × gauges; NaN where a year does not count, and throughout a gauge with too few years."""
        return self._cache.annual_minima(days, season).iloc[:, self._rows]

    def annual_means(self, season: str | None = None) -> pd.DataFrame:
        """Laid out as `annual_minima` is."""
        return self._cache.annual_means(season).iloc[:, self._rows]

    def counted(self, season: str | None = None) -> pd.DataFrame:
        """Years × gauges: whether the year, or its season, has few enough days missing."""
        return self._cache.counted(season).iloc[:, self._rows]

    def take(self, rows: ArrayLike) -> Self:
        """The gauges at these positions, or where this mask is true."""
        rows = np.asarray(rows)
        return type(self)(self._cache, self._rows[rows if rows.size else slice(0)])

    def between(self, years: Iterable[int], min_years: int | None = None) -> Self:
        """The same gauges as if only these years had been measured, which need not be consecutive."""
        settings = self.settings if min_years is None else replace(self.settings, min_years=min_years)
        return type(self)(self._cache.restricted(frozenset(map(int, years)), settings), self._rows)

    def why_unusable(self, index: LowFlowIndex | str | None = None) -> pd.Series:
        """For each gauge, why it cannot give this index, or by default the annual ones; "" where it can."""
        if self.has_daily:
            season = None if index is None else LowFlowIndex.parse(index).season
            reasons = [self._cache.shortfall(row, season) for row in self._rows]
        else:
            asked = list(self._cache.values) if index is None else [LowFlowIndex.parse(index)]
            reason = f"the gauge table gives no {' or '.join(map(str, asked)) or 'index'}"
            reasons = ["" if given else reason for given in self.table(asked).notna().any(axis=1)]
        return pd.Series(reasons, index=self.ids, dtype=str)

    def knows(self, index: LowFlowIndex) -> bool:
        """Whether the index has been worked out already."""
        return index in self._cache.values

    def learn(self, other: "FlowStatistics") -> None:
        """Take over what has been worked out for a wider set of gauges."""
        own, theirs = self._cache, other._cache
        rows = theirs.ids.get_indexer(own.ids)
        own.values = {index: values[rows] for index, values in theirs.values.items()} | own.values
        own.intervals = {index: bounds[:, rows] for index, bounds in theirs.intervals.items()} | own.intervals
        minima = {key: own.by_year(table.to_numpy()[:, rows], table.index) for key, table in theirs.minima.items()}
        own.minima = minima | own.minima

    def to_state(self) -> dict[str, Any]:
        """Everything worked out so far, as JSON values and arrays."""
        cache, rows = self._cache, self._rows
        return {
            "ids": self.ids.tolist(),
            "settings": {**asdict(self.settings), "summer_months": list(self.settings.summer_months)},
            "years": self.years,
            "has_daily": self.has_daily,
            "only_years": None if cache.only_years is None else sorted(cache.only_years),
            "values": _stacked({index: values[rows] for index, values in cache.values.items()}),
            "bounds": _stacked({index: bounds[:, rows] for index, bounds in cache.intervals.items()}),
            "minima": [
                {"days": days, "season": season, "years": table.index.to_numpy(), "flows": table.to_numpy()[:, rows]}
                for (days, season), table in cache.minima.items()
            ],
            "means": [
                {"season": season, "years": table.index.to_numpy(), "flows": table.to_numpy()[:, rows]}
                for season, table in cache.means.items()
                if season is None
            ],
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any], load_daily: Callable[[], pd.DataFrame | None] | None = None) -> Self:
        """`load_daily` is called only when something is asked that the state does not hold."""
        cache = IndexCache(
            pd.Index(state["ids"]),
            RecordSettings(**state["settings"]),
            np.asarray(state["years"], dtype=float),
            load_daily if state["has_daily"] else None,
            None if state["only_years"] is None else frozenset(state["only_years"]),
        )
        cache.values.update(_by_index(state["values"]))
        cache.intervals.update(_by_index(state["bounds"]))
        for kept in state["minima"]:
            cache.minima[kept["days"], kept["season"]] = cache.by_year(kept["flows"], kept["years"])
        for kept in state.get("means", ()):
            cache.means[kept["season"]] = cache.by_year(kept["flows"], kept["years"])
        return cls(cache)


def _stacked(arrays: Mapping[LowFlowIndex, Floats]) -> list[Any]:
    return [[index.name for index in arrays], np.array(list(arrays.values()))]


def _by_index(kept: Any) -> dict[LowFlowIndex, Floats]:
    """What `_stacked` gave, or the mapping that a study before format 3 holds."""
    pairs = kept.items() if isinstance(kept, dict) else zip(*kept, strict=True)
    return {LowFlowIndex.parse(name): np.asarray(values) for name, values in pairs}
