"""Reads a reservoir's daily record, and its storage curve."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from data_catalog.errors import CatalogError
from data_catalog.flows.columns import parameter_column, symbol_beside
from data_catalog.flows.readings import VOID
from data_catalog.flows.values import NO_VALUE, read_flags
from data_catalog.spelling import folded, key
from data_catalog.tabular import names
from data_catalog.tabular.clock import Stamps, daily_means, midnight_days
from data_catalog.tabular.dates import not_a_date
from data_catalog.tabular.mends import without_settings
from data_catalog.tabular.numbers import SENTINELS, not_a_number, parse_numbers
from data_catalog.tabular.sheet import Sheet
from data_catalog.tabular.table_files import read_sheet
from data_catalog.tabular.tables import column_labels, table_sheet
from data_catalog.tabular.timeline import read_timeline
from data_catalog.units import DEPTHS_MM, HEIGHTS_M, PER_AREA, VOLUMES_HM3, flow_factor, flow_unit, height_unit

Source: TypeAlias = str | Path | pd.DataFrame
Cells: TypeAlias = tuple[int, NDArray[np.bool_]]  # a column, and the rows of it that hold one quantity


def _rate_factor(unit: str) -> float | None:
    return None if flow_unit(unit) in (None, *PER_AREA) else flow_factor(unit)


def _depth_factor(unit: str) -> float | None:
    return DEPTHS_MM.get(re.sub("(ches)?(d|day)?$", "", unit, count=1))


def _loss_factor(unit: str) -> float | None:
    """A loss is a rate, or a day's volume."""
    return _rate_factor(unit) or (VOLUMES_HM3[unit] * 1e6 / 86_400 if unit in VOLUMES_HM3 else None)


# The factor of a unit, and the unit that is assumed. For storage none is usual.
_QUANTITIES: dict[str, tuple[Callable[[str], float | None], str]] = {
    "level": (lambda unit: HEIGHTS_M.get(height_unit(unit) or unit), "m"),
    "storage": (VOLUMES_HM3.get, ""),
    **dict.fromkeys(("release", "spill", "withdrawal", "upstream_release"), (_rate_factor, "m3s")),
    **dict.fromkeys(("evaporation", "precipitation"), (_depth_factor, "mm")),
    "evaporation_rate": (_loss_factor, ""),
}
_SPELLINGS = {
    "level": "level stage elevation elev ele height niveau",
    "storage": "storage volume contents capacity",
    "release": "release releases outflow turbine discharge",
    "spill": "spill spillway",
    "withdrawal": "withdrawal abstraction diversion",
    "upstream_release": "upstreamrelease upstream",
    "evaporation": "evaporation evap",
    "precipitation": "precipitation precip rainfall rain",
}
_NAMES = {word: quantity for quantity, spelled in _SPELLINGS.items() for word in spelled.split()}
_HEADER = re.compile(
    f"(?:reservoir|res|lake|pool|water|surface|total|daily|mean)*"
    f"({'|'.join(sorted(_NAMES, key=len, reverse=True))})(.*)"
)
_STATES = ("level", "storage")
_SIGNED = (*_STATES, "evaporation", "evaporation_rate")
_EXAMPLE = "date, level_m or storage_hm3, and release_m3s"


@dataclass(frozen=True)
class ReservoirTable:
    """`values` has a column for each quantity given: levels in m, storage in hm³, flows in m³/s and depths in mm.

    Evaporation that is given as a flow or a volume is `evaporation_rate`.
    `assumed` names the columns read in a unit that they do not state, and `ignored` those that were left out.
    """

    source: str
    values: pd.DataFrame
    assumed: tuple[str, ...]
    ignored: tuple[str, ...]
    notes: tuple[str, ...]


@without_settings()
def read_reservoir_record(source: Source) -> ReservoirTable:
    """Levels or storage, and releases, indexed by day in the order given."""
    sheet = _sheet(source, "the reservoir table", dated=True)
    timeline = read_timeline(sheet) if len(sheet) else None
    if timeline is None:
        raise CatalogError(f"{sheet.source}: no dates; the columns must include {_EXAMPLE}")
    stamps = timeline.stamps
    if (undated := np.isnat(stamps.days)).any():
        raise not_a_date(sheet.place(undated.argmax()), sheet.cell(undated.argmax(), timeline.columns[0]))
    long = parameter_column(sheet) is not None and sheet.find(names.VALUE) is not None
    columns = _by_parameter(sheet) if long else _by_column(sheet, {*timeline.columns, *timeline.others})
    table, found = _quantities(sheet, source, columns)
    if "release" not in found or not set(_STATES) & set(found):
        raise CatalogError(f"{sheet.source}: the columns must include {_EXAMPLE}; found {names.listed(columns, 20)}")
    daily = {quantity: _daily(sheet, stamps, quantity, *cells) for quantity, cells in found.items()}
    values = pd.concat(daily, axis="columns", sort=False).rename_axis(column_labels(sheet)[timeline.columns[0]])
    return replace(table, values=values, notes=tuple(dict.fromkeys(sheet.notes)))


@without_settings()
def read_storage_curve(source: Source) -> ReservoirTable:
    """`level` and `storage`, from the lowest level up."""
    sheet = _sheet(source, "the storage curve")
    table, found = _quantities(sheet, source, _by_column(sheet, set()))
    if not set(_STATES) <= set(found):
        raise CatalogError(f"{table.source}: a storage curve needs the columns level_m and storage_hm3")
    values = pd.DataFrame({quantity: found[quantity][1] for quantity in _STATES})
    return replace(table, values=values.dropna().drop_duplicates().sort_values("level"))


def _sheet(source: Source, name: str, dated: bool = False) -> Sheet:
    if not isinstance(source, pd.DataFrame):
        return read_sheet(Path(source), _NAMES, dated)
    frame = source.reset_index(drop=not isinstance(source.index, pd.DatetimeIndex))
    return replace(table_sheet(frame, name), lines=np.arange(len(frame)), row_word="line")


def _by_column(sheet: Sheet, taken: set[int]) -> dict[str, Cells]:
    every = np.ones(len(sheet), bool)
    return {label: (at, every) for at, label in enumerate(column_labels(sheet)) if at not in taken}


def _by_parameter(sheet: Sheet) -> dict[str, Cells]:
    """A long table has a row for each day and quantity, as California's downloads do."""
    value, unit = sheet.find(names.VALUE) or 0, sheet.find(names.UNIT)
    texts, codes = sheet.distinct(parameter_column(sheet) or 0)
    units = ["" if unit is None else sheet.cell(np.argmax(codes == code), unit) for code in range(len(texts[:100]))]
    return {f"{texts[code]} {unit}".strip(): (value, codes == code) for code, unit in enumerate(units)}


def _named(label: str, prefix: str) -> tuple[str, str] | None:
    """The quantity and the unit of a column that is known: a quantity and then its unit, or a volume's unit alone."""
    spelled = key(label).removeprefix(prefix)
    if spelled in VOLUMES_HM3:
        return "storage", spelled
    if not (match := _HEADER.fullmatch(key(label)) or _HEADER.fullmatch(spelled)):
        return None
    quantity, unit = _NAMES[match[1]], match[2]
    if quantity == "evaporation" and _loss_factor(unit):
        return "evaporation_rate", unit
    return (quantity, unit) if not unit or _QUANTITIES[quantity][0](unit) else None


def _quantities(
    sheet: Sheet, source: Source, columns: dict[str, Cells]
) -> tuple[ReservoirTable, dict[str, tuple[NDArray[np.bool_], NDArray[np.float64]]]]:
    """What was assumed and ignored, and the rows and values of each quantity."""
    firsts = {re.split(r"[\W_]", folded(label))[0] for label in columns}
    prefix = firsts.pop() if len(firsts) == 1 else ""  # the reservoir's name, as in SHA_OUTFLOW_CFS
    found, assumed, ignored = {}, [], []
    for label, (column, rows) in columns.items():
        if (named := _named(label, prefix)) is None:
            ignored.append(label)
            continue
        quantity, unit = named
        factor_of, usual = _QUANTITIES[quantity]
        if quantity in found and quantity in _STATES:  # the same again, in another unit
            ignored.append(label)
            continue
        if quantity in found:
            raise CatalogError(f"{sheet.source}: {label!r} is a second column of {quantity}; keep one, or their sum")
        if (factor := factor_of(unit or usual)) is None:
            raise CatalogError(f"{sheet.source}: {label!r} has no unit; name it storage_hm3, storage_m3 or storage_af")
        if not unit:
            assumed.append(f"{label} as {usual}")
        found[quantity] = rows, _numbers(sheet.where(rows), source, column, signed=quantity in _SIGNED) * factor
    return ReservoirTable(sheet.source, pd.DataFrame(), tuple(assumed), tuple(ignored), tuple(sheet.notes)), found


def _numbers(sheet: Sheet, source: Source, column: int, signed: bool) -> NDArray[np.float64]:
    numbers, unread = parse_numbers(sheet, column)
    for row in np.flatnonzero(unread):
        if sheet.cell(row, column).lower() not in NO_VALUE:
            raise not_a_number(sheet, int(row), column)
    if not isinstance(source, pd.DataFrame):  # it has NaN for a missing value, so -9999 is no code there
        numbers = np.where(np.isin(numbers, (*SENTINELS, *sheet.facts.missing)), np.nan, numbers)
    numbers = np.where(read_flags(sheet, symbol_beside(sheet, column)) & VOID, np.nan, numbers)
    header = sheet.header[column]
    if not signed and (negative := numbers < 0).any():
        row = negative.argmax()
        raise CatalogError(
            f"{sheet.place(row)}: {header} is {sheet.cell(row, column)!r}; "
            "give a number of zero or more, or leave it empty"
        )
    if np.isnan(numbers).all():
        raise CatalogError(f"{sheet.source}: the column {header} is empty; fill it or remove it")
    return numbers


def _daily(
    sheet: Sheet, stamps: Stamps, quantity: str, rows: NDArray[np.bool_], values: NDArray[np.float64]
) -> pd.Series:
    """A value for each day: of readings within it, the first level or storage, the mean flow and the sum of depths."""
    stamps = stamps[rows]
    seconds = np.zeros(len(values)) if stamps.seconds is None else np.nan_to_num(stamps.seconds)
    readings = pd.DataFrame({"day": stamps.days.astype("datetime64[s]"), "second": seconds, "value": values})
    if (again := readings.duplicated()).any():
        lines = names.listed(sheet.lines[rows][again])
        sheet.notes.append(
            f"{sheet.source}: values that repeat another row's were read once ({sheet.row_word} {lines})"
        )
        readings, stamps = readings[~again], stamps[~again.to_numpy()]
    logged = readings["day"].duplicated().mean() > 0.3 and readings["second"].nunique() > 1
    if not logged:
        days = pd.DatetimeIndex(midnight_days(stamps).astype("datetime64[s]") if stamps.utc else readings["day"])
        if days.has_duplicates:
            row = days.duplicated().argmax()
            place = sheet.place(np.flatnonzero(rows)[readings.index[row]])
            raise CatalogError(f"{place}: {days[row].date()} comes twice; give one row for each day")
        return pd.Series(readings["value"].to_numpy(), days)
    sheet.notes.append(f"{sheet.source}: of readings within a day, the first level and the mean flow were taken")
    by_day = readings.sort_values(["day", "second"]).groupby("day")["value"]
    if quantity in _STATES:
        return by_day.first(skipna=False)
    means = daily_means(*(readings[name].to_numpy() for name in ("day", "second", "value")))
    daily = pd.Series(np.where(means.partial, np.nan, means.means), by_day.size().index)
    return daily * by_day.size() if quantity in ("evaporation", "precipitation") else daily
