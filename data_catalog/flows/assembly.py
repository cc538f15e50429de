"""Joins the readings of all files into one table of daily flows in m³/s."""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from data_catalog import limits
from data_catalog.errors import CatalogError
from data_catalog.flows.placeholders import placeholders
from data_catalog.flows.readings import REVERSED, Readings
from data_catalog.flows.within_days import as_days, place_among
from data_catalog.tabular import mends
from data_catalog.tabular.clock import Days
from data_catalog.tabular.names import listed
from data_catalog.units import US_GALLONS, flow_factor

_NO_RIVER_M3S = 1e6  # the Amazon in flood carries about a third of this


@dataclass(frozen=True)
class Flows:
    """`daily` has a row for every day and a column for each station: m³/s, NaN where missing.

    `flags` has the same shape, and holds the bits ICE, ESTIMATED, PROVISIONAL and REVERSED (a negative flow, which
    counts as none). `latitudes` are those that the files state. `impossible` gives, for each
    station that was left out because its mean runoff cannot be right, the reason.
    """

    daily: pd.DataFrame
    flags: pd.DataFrame
    notes: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()
    impossible: dict[str, str] = field(default_factory=dict)
    latitudes: dict[str, float] = field(default_factory=dict)


class Assembly:
    """Gathers readings by station. Remarks are grouped, so that a hundred files give one note and not a hundred."""

    def __init__(self, unit: str | None) -> None:
        self.unit = unit
        self.parts: dict[str, list[Readings]] = defaultdict(list)
        self._remarks: dict[str, dict[str, None]] = defaultdict(dict)

    def remark(self, remark: str, subject: str) -> None:
        self._remarks[remark][subject] = None

    def add(self, station: str, readings: Readings, area_km2: float) -> None:
        unit, file = readings.unit or self.unit or "m3/s", Path(readings.source).name
        if not (readings.unit or self.unit):
            self.remark(f"No unit is stated, so flows were read as m³/s; if they are not, {mends.UNIT}", file)
        elif self.unit and unit != self.unit:
            self.remark(f"Read in {unit}, as the file states, and not in {self.unit}", file)
        if unit in US_GALLONS:
            self.remark(f"{unit} was taken to be in US gallons; for imperial ones, write igpm or MIGD", file)
        for name in readings.unused:
            self.remark("Columns that were not used", name)
        factor = flow_factor(unit, area_km2)
        if math.isnan(factor):
            raise CatalogError(
                f"{readings.source}: flows in {unit} need the drainage area of {station}; "
                "give it in the station table (--area-km2 on the command line)"
            )
        with np.errstate(over="ignore"):
            values = readings.values * factor + 0.0  # adding zero turns -0.0 into 0.0
        unreal = (abs(values) > _NO_RIVER_M3S) | placeholders(readings.values)
        if unreal.any():
            found = listed((f"{value:g}" for value in np.unique(readings.values[unreal])), 3)
            remark = "Placeholders were read as missing days"
            self.remark(remark, f"{station} ({unreal.sum():,} × {found})")
        values[unreal] = np.nan
        if len(values):
            self.parts[station].append(replace(readings, values=values))

    def _merged(self, station: str) -> tuple[Days, NDArray[np.float64], NDArray[np.uint8]]:
        parts = as_days(self.parts.pop(station), lambda remark: self.remark(remark, station))
        days, values, flags = (
            np.concatenate([getattr(part, name) for part in parts]) for name in ("days", "values", "flags")
        )
        if np.all(days[1:] > days[:-1]):
            return days, values, flags
        order = np.lexsort((np.isnan(values), days))  # within a day, a value comes before a gap
        days, values, flags = days[order], values[order], flags[order]
        repeat = np.concatenate([[False], days[1:] == days[:-1]])
        clash = repeat[1:] & ~np.isnan(values[1:]) & ~np.isclose(values[1:], values[:-1], rtol=1e-6, atol=0)
        if clash.any():
            at = int(clash.argmax())
            first, second = (place_among(parts, int(order[position])) for position in (at, at + 1))
            raise CatalogError(
                f"{first} and {second}: station {station} has two flows on {days[at]}, {values[at]:.6g} and "
                f"{values[at + 1]:.6g} m³/s; keep one, or give each its time of day"
            )
        if repeat.any():
            self.remark("Days that were given twice alike were merged", f"{station} ({repeat.sum():,})")
        return days[~repeat], values[~repeat], np.bitwise_or.reduceat(flags, np.flatnonzero(~repeat))

    def flows(self, order: list[str], notes: list[str], files: list[Path]) -> Flows:
        """The table, with these stations in this order; one whose days are all missing is left out."""
        latitudes = {
            station: parts[0].latitude for station, parts in self.parts.items() if abs(parts[0].latitude) <= 90
        }
        series = {station: self._merged(station) for station in order if station in self.parts}
        for station, (days, values, _) in list(series.items()):
            if np.isnan(values).all():
                self.remark("Every day is missing", station)
                del series[station]
            elif len(days) > 2 and np.median(np.diff(days).astype(int)) > 1:
                self.remark("The values are mostly more than a day apart, but daily flows are needed", station)
        if not series:
            raise CatalogError(f"{listed(files, 3)}: no day has a flow; check that this is a file of daily flows")
        first, last = min(days[0] for days, _, _ in series.values()), max(days[-1] for days, _, _ in series.values())
        index = pd.date_range(first, last, name="date", unit="s")
        mend = f"the flows run from {first} to {last}: check those dates, or use fewer stations"
        limits.refuse_above(limits.STATION_DAYS, len(index) * len(series), "station-days", listed(files, 3), mend)
        limits.require_memory(9 * len(index) * len(series), listed(files, 3), mend)
        columns = pd.Index(list(series), name="id", dtype=str)
        daily, marks = np.full((len(columns), len(index)), np.nan), np.zeros((len(columns), len(index)), np.uint8)
        for row, station in enumerate(columns):
            days, values, flags = series.pop(station)
            at = (days - first).astype(np.int64)
            if (backward := values < 0).any():
                self.remark("Negative flows were read as no flow", f"{station} ({backward.sum():,} days)")
                values, flags = np.where(backward, 0.0, values), flags | backward * np.uint8(REVERSED)
            daily[row, at], marks[row, at] = values, flags
        remarks = [f"{remark}: {listed(subjects)}" for remark, subjects in self._remarks.items()]
        tables = (pd.DataFrame(table.T, index, columns, copy=False) for table in (daily, marks))
        return Flows(next(tables), next(tables), tuple(dict.fromkeys(notes + remarks)), tuple(files), {}, latitudes)
