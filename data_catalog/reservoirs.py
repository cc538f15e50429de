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
from data_catalog.spelling import key
from data_catalog.tabular.numbers import not_a_number, parse_numbers, read_numbers
from data_catalog.tabular.sheet import Sheet
from data_catalog.tabular.table_files import read_sheet
from data_catalog.tabular.tables import column_labels, date_column, holds_dates, table_sheet
from data_catalog.units import DEPTHS_MM, HEIGHTS_M, PER_AREA, VOLUMES_HM3, flow_factor, flow_unit

Source: TypeAlias = str | Path | pd.DataFrame


def _rate_factor(unit: str) -> float | None:
    return None if flow_unit(unit) in (None, *PER_AREA) else flow_factor(unit)


# The factor of a unit, and the unit that is assumed. For storage none is usual.
_QUANTITIES: dict[str, tuple[Callable[[str], float | None], str]] = {
    "level": (HEIGHTS_M.get, "m"),
    "storage": (VOLUMES_HM3.get, ""),
    **dict.fromkeys(("release", "spill", "withdrawal", "upstream_release"), (_rate_factor, "m3s")),
    **dict.fromkeys(("evaporation", "precipitation"), (DEPTHS_MM.get, "mm")),
}
_NAMES = {key(name): name for name in _QUANTITIES} | {
    "stage": "level",
    "volume": "storage",
    "outflow": "release",
    "turbine": "release",
    "upstream": "upstream_release",
    "rain": "precipitation",
}
_HEADER = re.compile(f"({'|'.join(sorted(_NAMES, key=len, reverse=True))})(.*)")
_SIGNED = ("level", "storage", "evaporation")
_EXAMPLE = "date, level_m or storage_hm3, and release_m3s"


@dataclass(frozen=True)
class ReservoirTable:
    """`values` has a column for each quantity given: levels in m, storage in hm³, flows in m³/s and depths in mm.

    `assumed` names the columns read in a unit that they do not state, and `ignored` those that were left out.
    """

    source: str
    values: pd.DataFrame
    assumed: tuple[str, ...]
    ignored: tuple[str, ...]
    notes: tuple[str, ...]


def read_reservoir_record(source: Source) -> ReservoirTable:
    """Levels or storage, and releases, indexed by day in the order given."""
    sheet = _sheet(source, "the reservoir table")
    dated = next((column for column in range(len(sheet.header)) if holds_dates(sheet, column)), None)
    if dated is None or not len(sheet):
        raise CatalogError(f"{sheet.source}: no dates; the columns must include {_EXAMPLE}")
    days = pd.DatetimeIndex(date_column(sheet, dated, None), name=column_labels(sheet)[dated])
    if days.hasnans:
        raise CatalogError(f"{sheet.place(days.isna().argmax())}: the date cannot be read; write it as 2020-07-31")
    if days.has_duplicates:
        row = days.duplicated().argmax()
        raise CatalogError(f"{sheet.place(row)}: {days[row].date()} comes twice; give one row for each day")
    table = _quantities(sheet, source, dated)
    if "release" not in table.values or not {"level", "storage"} & set(table.values):
        found = ", ".join(column_labels(sheet))
        raise CatalogError(f"{sheet.source}: the columns must include {_EXAMPLE}; found {found}")
    return replace(table, values=table.values.set_axis(days))


def read_storage_curve(source: Source) -> ReservoirTable:
    """`level` and `storage`, from the lowest level up."""
    table = _quantities(_sheet(source, "the storage curve"), source)
    if not {"level", "storage"} <= set(table.values):
        raise CatalogError(f"{table.source}: a storage curve needs the columns level_m and storage_hm3")
    return replace(table, values=table.values[["level", "storage"]].dropna().sort_values("level"))


def _sheet(source: Source, name: str) -> Sheet:
    if not isinstance(source, pd.DataFrame):
        return read_sheet(Path(source))
    frame = source.reset_index(drop=not isinstance(source.index, pd.DatetimeIndex))
    return replace(table_sheet(frame, name), lines=np.arange(len(frame)), row_word="line")


def _quantities(sheet: Sheet, source: Source, dated: int | None = None) -> ReservoirTable:
    """The columns that are known, by their headers: a quantity, then its unit."""
    values, assumed, ignored = {}, [], []
    for column, header in enumerate(column_labels(sheet)):
        if column == dated:
            continue
        if not (match := _HEADER.fullmatch(key(header))):
            ignored.append(header)
            continue
        quantity, unit = _NAMES[match[1]], match[2]
        factor_of, usual = _QUANTITIES[quantity]
        factor = factor_of(unit or usual)
        if unit and factor is None:
            ignored.append(header)
            continue
        if quantity in values:
            raise CatalogError(f"{sheet.source}: {header!r} is a second column of {quantity}; keep one, or their sum")
        if factor is None:
            raise CatalogError(f"{sheet.source}: {header!r} has no unit; name it storage_hm3, storage_m3 or storage_af")
        if not unit:
            assumed.append(f"{header} as {usual}")
        values[quantity] = _numbers(sheet, source, column, signed=quantity in _SIGNED) * factor
    return ReservoirTable(sheet.source, pd.DataFrame(values), tuple(assumed), tuple(ignored), tuple(sheet.notes))


def _numbers(sheet: Sheet, source: Source, column: int, signed: bool) -> NDArray[np.float64]:
    if isinstance(source, pd.DataFrame):  # it has NaN for a missing value, so -9999 is no code there
        numbers, unread = parse_numbers(sheet, column)
        if unread.any():
            raise not_a_number(sheet, int(unread.argmax()), column)
    else:
        numbers = read_numbers(sheet, column)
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
