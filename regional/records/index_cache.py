"""Works out the counted years, annual minima and indices of a set of gauges, each once. See `FlowStatistics`."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regional.arrays import Floats
from regional.errors import InputError
from regional.frequency.at_site import fit_minima
from regional.records.coverage import explain_shortfall
from regional.records.index import MONTHS, LowFlowIndex
from regional.records.sampling_error import mean_half_width, percentile_bounds
from regional.records.settings import RecordSettings
from regional.records.years import Periods, minima_in

# Each duration has its own fit, and fits can cross. They are put in order outward from 7 days along these rungs,
# so that a value does not depend on which others were asked for.
_LONGER_RUNGS = (7, 14, 30, 60, 90, 183)
_SHORTER_RUNGS = (7, 3, 1)
# The annual curve bounds a season's only where it rests on nearly the same years.
_SHARED_YEARS = 0.9


@dataclass(eq=False)
class IndexCache:
    ids: pd.Index
    settings: RecordSettings
    years: Floats
    load_daily: Callable[[], pd.DataFrame | None] | None
    only_years: frozenset[int] | None = None
    filled: pd.DataFrame | None = None
    values: dict[LowFlowIndex, Floats] = field(init=False, default_factory=dict)
    intervals: dict[LowFlowIndex, Floats] = field(init=False, default_factory=dict)
    minima: dict[tuple[int, str | None], pd.DataFrame] = field(init=False, default_factory=dict)
    means: dict[str | None, pd.DataFrame] = field(init=False, default_factory=dict)
    _periods: dict[str | None, Periods] = field(init=False, default_factory=dict)
    _counted: dict[str | None, pd.DataFrame] = field(init=False, default_factory=dict)
    _sorted_days: dict[str | None, list[tuple[Floats, np.ndarray]]] = field(init=False, default_factory=dict)

    @classmethod
    def from_daily(cls, daily: pd.DataFrame, settings: RecordSettings, filled: pd.DataFrame | None) -> Self:
        cache = cls(daily.columns, settings, np.empty(0), partial(daily.copy, deep=False), filled=filled)
        cache.years = cache._observed_years()
        return cache

    def restricted(self, years: frozenset[int], settings: RecordSettings) -> Self:
        cache = replace(
            self, settings=settings, only_years=years if self.only_years is None else years & self.only_years
        )
        cache.daily = self.daily
        cache.years = np.minimum(cache._observed_years(), self.years)
        return cache

    @cached_property
    def daily(self) -> pd.DataFrame:
        daily = None if self.load_daily is None else self.load_daily()
        if daily is None:
            raise InputError("this needs daily flows, and the gauges have only a table of indices")
        if not daily.columns.equals(self.ids):
            daily = daily[self.ids]
        whole = len(daily) == 0 or ((daily.index[-1] - daily.index[0]).days + 1 == len(daily))
        return daily if whole and daily.index.is_monotonic_increasing else daily.sort_index().asfreq("D")

    def flow(self, gauge: int) -> Floats:
        return np.ascontiguousarray(self._days[:, gauge])

    @cached_property
    def _days(self) -> Floats:
        return self.daily.to_numpy(dtype=float)

    def periods(self, season: str | None) -> Periods:
        if season not in self._periods:
            self._periods[season] = Periods.of(self.daily.index, self.settings, season)
        return self._periods[season]

    def by_year(self, table: ArrayLike, years: ArrayLike) -> pd.DataFrame:
        return pd.DataFrame(table, index=pd.Index(years, name="year"), columns=self.ids)

    def _each_gauge(self, season: str | None, summarise: Callable[[Floats, Periods], np.ndarray]) -> pd.DataFrame:
        periods = self.periods(season)
        columns = np.array([summarise(self.flow(gauge), periods) for gauge in range(len(self.ids))])
        return self.by_year(columns.reshape(len(self.ids), len(periods.years)).T, periods.years)

    def counted(self, season: str | None) -> pd.DataFrame:
        if season not in self._counted:
            years = self.periods(season).years
            allowed = True if self.only_years is None else np.isin(years, list(self.only_years))
            counted = self._each_gauge(season, lambda flow, periods: periods.counted(~np.isnan(flow)) & allowed)
            self._counted[season] = counted.astype(bool)
        return self._counted[season]

    def _observed_years(self) -> Floats:
        counted = self.counted(None).to_numpy(copy=True)
        if self.filled is not None:
            marks = self.filled.reindex(index=self.daily.index, columns=self.ids, fill_value=False)
            for gauge in np.flatnonzero(marks.any()).tolist():
                observed = ~np.isnan(self.flow(gauge)) & ~marks.iloc[:, gauge].to_numpy(dtype=bool)
                counted[:, gauge] &= self.periods(None).counted(observed)
        return counted.sum(axis=0).astype(float)

    def _used(self, season: str | None) -> np.ndarray:
        """Years × gauges: the years that count, at the gauges that have enough of them."""
        counted = self.counted(season).to_numpy()
        return counted & (counted.sum(axis=0) >= self.settings.min_years)

    def shortfall(self, gauge: int, season: str | None) -> str:
        if season is None and self.years[gauge] >= self.settings.min_years:
            return ""
        years = int(self.counted(season).iloc[:, gauge].sum())
        if years >= self.settings.min_years:
            return ""
        return explain_shortfall(self.daily.iloc[:, gauge], years, self.settings, season)

    def _sorted(self, season: str | None) -> list[tuple[Floats, np.ndarray]]:
        """Each gauge's days that count, rising, and the year of each. A curve asks often, so the last are kept."""
        if (records := self._sorted_days.get(season)) is None:
            periods, used, records = self.periods(season), self._used(season), []
            inside = np.flatnonzero(periods.days_in(np.ones(len(used), bool), len(self.daily)))
            year = (np.searchsorted(periods.starts, inside, side="right") - 1).astype(np.int16)
            for gauge in range(len(self.ids)):
                flow = self._days[inside, gauge]
                kept = np.flatnonzero(used[year, gauge] & ~np.isnan(flow))
                kept = kept[np.argsort(flow[kept])]
                records.append((flow[kept], year[kept]))
            self._sorted_days = {season: records}
        return records

    def annual_minima(self, days: int, season: str | None) -> pd.DataFrame:
        if (days, season) not in self.minima:
            # One month is seldom asked for alone, and the moving means are most of the work.
            seasons = MONTHS if season in MONTHS else (season,)
            periods = [self.periods(each) for each in seasons]
            found = [minima_in(self.flow(gauge), periods, days) for gauge in range(len(self.ids))]
            for number, (each, years) in enumerate(zip(seasons, periods, strict=True)):
                minima = np.reshape([gauge[number] for gauge in found], (len(self.ids), len(years.years))).T
                self.minima[days, each] = self.by_year(np.where(self._used(each), minima, np.nan), years.years)
        return self.minima[days, season]

    def annual_means(self, season: str | None) -> pd.DataFrame:
        def means(flow: Floats, periods: Periods) -> Floats:
            return periods.reduce(np.add, np.nan_to_num(flow)) / np.maximum(periods.reduce(np.add, ~np.isnan(flow)), 1)

        if season not in self.means:
            self.means[season] = self._each_gauge(season, means).where(self._used(season))
        return self.means[season]

    def index_values(self, index: LowFlowIndex) -> Floats:
        if index not in self.values:
            self.values[index] = self._of_days(index) if index.days is None else self._of_minima(index, index.days)
        return self.values[index]

    def independent_years(self, season: str | None) -> Floats:
        """The years behind a season's indices. Filled years tell nothing new, so their share is left out."""
        annual = self.counted(None).to_numpy().sum(axis=0)
        return self._used(season).sum(axis=0) * np.divide(
            self.years, annual, out=np.ones(len(annual)), where=annual > 0
        )

    def bounds(self, index: LowFlowIndex) -> Floats:
        if index not in self.intervals:
            values, (lower, upper) = self.index_values(index), self._sampling_bounds(index)
            self.intervals[index] = np.array([np.clip(lower, 0, values), np.maximum(upper, values)])
        return self.intervals[index]

    def _sampling_bounds(self, index: LowFlowIndex) -> tuple[Floats, Floats]:
        season, years = index.season, self.independent_years(index.season)
        if (pct := index.exceedance_pct) is not None:
            pairs = [percentile_bounds(*days, pct, n) for days, n in zip(self._sorted(season), years, strict=True)]
            lower, upper = np.reshape(pairs, (-1, 2)).T
            return lower, upper
        annual = self.annual_means(season) if index.days is None else self.annual_minima(index.days, season)
        if index.non_exceedance is not None:
            return fit_minima(annual, self.settings.distribution).bounds(index.non_exceedance, years)
        half_width = mean_half_width(annual.std().to_numpy(), years)
        return self.index_values(index) - half_width, self.index_values(index) + half_width

    def _of_days(self, index: LowFlowIndex) -> Floats:
        """The mean flow or a percentile."""
        records = self._sorted(index.season)
        values = np.full(len(records), np.nan)
        for gauge, (days, _) in enumerate(records):
            if len(days) and index.exceedance_pct is None:
                values[gauge] = days.mean()
            elif len(days) and index.exceedance_pct is not None:
                rank, part = divmod((len(days) - 1) * (100 - index.exceedance_pct) / 100, 1)
                pair = days[int(rank) : int(rank) + 2]
                values[gauge] = pair[0] + (pair[-1] - pair[0]) * part
        return values

    def _of_minima(self, index: LowFlowIndex, days: int) -> Floats:
        minima = self.annual_minima(days, index.season)
        if index.non_exceedance is None:
            return minima.mean().to_numpy(dtype=float)
        values = fit_minima(minima, self.settings.distribution).quantile(index.non_exceedance)
        unknown = np.isnan(values)
        if days != 7:
            rungs, inward, outward = (
                (_LONGER_RUNGS, np.fmax, np.fmin) if days > 7 else (_SHORTER_RUNGS, np.fmin, np.fmax)
            )
            nearer = [rung for rung in rungs if abs(rung - 7) < abs(days - 7)]
            values = inward(values, self.index_values(replace(index, days=nearer[-1])))
            if days not in rungs and len(nearer) < len(rungs):
                values = outward(values, self.index_values(replace(index, days=rungs[len(nearer)])))
        if index.season is not None:
            comparable = self.annual_minima(days, None).count().to_numpy() >= _SHARED_YEARS * minima.count().to_numpy()
            values = np.fmax(values, np.where(comparable, self.index_values(replace(index, season=None)), np.nan))
        return np.where(unknown, np.nan, values)
