"""Finds the columns that say when, in any dated table, and reads them."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from data_catalog.errors import CatalogError
from data_catalog.spelling import folded, key
from data_catalog.tabular import names
from data_catalog.tabular.clock import HOUR_S, Stamps, offset_hours, split_times
from data_catalog.tabular.dates import MONTHS, days_from, looks_like_dates, parse_stamps
from data_catalog.tabular.numbers import parse_numbers
from data_catalog.tabular.sheet import Sheet

_BOOKKEEPING = re.compile(r"modif|creat|updat|_prod|retriev|export")


@dataclass(frozen=True)
class Timeline:
    """`columns` are those that gave the day; `others` say the same again, or give the time or its zone."""

    stamps: Stamps
    columns: list[int]
    others: list[int]


def whole_numbers(sheet: Sheet, column: int) -> NDArray[np.float64]:
    """Years, months (also by name) or days; NaN for anything else."""
    values, unread = parse_numbers(sheet, column, ".")
    if unread.any():
        texts, codes = sheet.distinct(column)
        values = np.where(unread, np.array([MONTHS.get(key(text), np.nan) for text in texts])[codes], values)
    return np.where(values == np.round(values), values, np.nan)


def _from_parts(sheet: Sheet, year: int, month: int | None, day: int) -> Stamps:
    years, numbers = whole_numbers(sheet, year), whole_numbers(sheet, day)
    if month is not None:
        return Stamps(days_from(years, whole_numbers(sheet, month), numbers))
    if not np.any(numbers > 31) and sheet.find(names.DAY_OF_YEAR) != day:
        raise CatalogError(f"{sheet.source}: has a year and a day but no month; add a column of months or dates")
    days = days_from(years, 1, 1) + (np.nan_to_num(numbers).clip(0, 367).astype(int) - 1).astype("timedelta64[D]")
    same_year = days.astype("datetime64[Y]").astype(int) + 1970 == years
    return Stamps(np.where(same_year, days, np.datetime64("NaT", "D")))


def _date_column(sheet: Sheet, named: int | None) -> int | None:
    """The column so named, unless it holds no dates and another does."""
    if named is not None and looks_like_dates(sheet, named):
        return named
    typed = (at for at, cells in enumerate(sheet.columns) if pa.types.is_temporal(cells.type))
    first = (at for at in range(min(len(sheet.header), 30)) if looks_like_dates(sheet, at))
    dated = (at for kind in (first, typed) for at in kind if not _BOOKKEEPING.search(folded(sheet.header[at])))
    found = next(dated, named)
    if found is None:  # a station's number can look like 20010213 too, so this comes last
        bare = (at for at, name in enumerate(sheet.header[:30]) if names.spellings(name).isdisjoint(names.STATION))
        return next((at for at in bare if looks_like_dates(sheet, at, bare=True)), None)
    return found


def _with_time(sheet: Sheet, stamps: Stamps, date: list[int]) -> Stamps:
    """Take the time of day from a column of its own."""
    for column in (at for alias in names.TIME for at in names.matching_columns(sheet.header, [alias])):
        if column in date:
            continue
        _, seconds, _ = split_times(sheet.text(column))
        if seconds is None and not names.spellings(sheet.header[column]).isdisjoint(names.HOUR):
            hours, minute = whole_numbers(sheet, column), sheet.find(names.MINUTE)
            minutes = 0 if minute is None else whole_numbers(sheet, minute)
            seconds = hours * HOUR_S + minutes * 60 if not np.any((hours > 24) | (hours < 0)) else None
        if seconds is not None:
            return Stamps(stamps.days, seconds, stamps.utc or "utc" in sheet.header[column].lower())
    return stamps


def _localised(sheet: Sheet, stamps: Stamps, zone: int | None) -> Stamps:
    """Apply the offset that the table gives for its times in UTC."""
    hours: float | NDArray[np.float64] = sheet.facts.hours
    if zone is not None:
        texts, codes = sheet.distinct(zone)
        stamps = replace(stamps, utc=stamps.utc or set(texts) <= {"UTC", "GMT", "Z"})
        hours = np.array([offset_hours(text) for text in texts])[codes]
    return stamps.moved(hours) if stamps.utc and np.isfinite(hours).any() else stamps


def read_timeline(sheet: Sheet, date_format: str | None = None, date_column: str | None = None) -> Timeline | None:
    """When each row was, or None if no column says. The day is NaT where a row's cells make none."""
    year, month, day = sheet.find(names.YEAR), sheet.find(names.MONTH), sheet.find(names.DAY + names.DAY_OF_YEAR)
    chosen = sheet.find([date_column]) if date_column else None
    date = sheet.find(names.DATE) if chosen is None else chosen
    by_parts = year is not None and day is not None and not looks_like_dates(sheet, day)
    if by_parts and chosen is None and date is not None and date != day:
        by_parts = not looks_like_dates(sheet, date, bare=True) and sheet.find(["date"]) != date
    if by_parts and chosen is None and year is not None and day is not None:
        stamps, columns = _from_parts(sheet, year, month, day), [at for at in (year, month, day) if at is not None]
    elif (date := _date_column(sheet, date) if chosen is None else chosen) is not None:
        stamps, columns = parse_stamps(sheet, date, date_format), [date]
    else:
        return None
    if stamps.seconds is None or not stamps.seconds.any():
        stamps = _with_time(sheet, stamps, columns)
    when = frozenset(names.DATE + names.YEAR + names.MONTH + names.DAY + names.DAY_OF_YEAR + names.TIME)
    when = when.union(names.MINUTE, names.ZONE)
    others = [at for at, name in enumerate(sheet.header) if not names.spellings(name).isdisjoint(when)]
    return Timeline(_localised(sheet, stamps, sheet.find(names.ZONE)), columns, others)
