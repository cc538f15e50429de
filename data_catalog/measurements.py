"""Reads flows measured at a site: a visit, a few, a logger's summer or years of daily flows."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from data_catalog.errors import CatalogError
from data_catalog.flows import read_flow_file
from data_catalog.flows.columns import (
    FlowColumn,
    NoFlowsError,
    flow_columns,
    flow_rows,
    parameter_column,
    unused_columns,
)
from data_catalog.flows.placeholders import placeholders
from data_catalog.flows.readings import DRY, ESTIMATED, ICE, VOID, FlowOptions
from data_catalog.flows.stated_units import stated_unit
from data_catalog.flows.tabular import calendar_columns, require_timeline, row_unit, station_column
from data_catalog.flows.values import NO_VALUE, read_flags
from data_catalog.hydat import is_hydat
from data_catalog.places.positions import degrees
from data_catalog.spatial.netcdf import is_netcdf
from data_catalog.spelling import folded, key
from data_catalog.tabular import names
from data_catalog.tabular.clock import Stamps, daily_means, midnight_days, solar_hours
from data_catalog.tabular.mends import without_settings
from data_catalog.tabular.numbers import SENTINELS, parse_numbers, tidy
from data_catalog.tabular.sheet import Sheet
from data_catalog.tabular.table_files import read_sheets
from data_catalog.tabular.tables import table_sheet
from data_catalog.units import PER_AREA, US_GALLONS, flow_factor, flow_unit, flow_units_in

Table = dict[str, NDArray[Any]]

_EMPTY: dict[str, Any] = {
    "id": "",
    "date": np.datetime64("NaT", "s"),
    "flow": np.nan,
    "error": np.nan,
    "ice": False,
    "lat": np.nan,
    "lon": np.nan,
    "line": 0,
    "problem": "",
}
# The USGS's limits of 2, 5 and 8% are taken as standard errors, which errs on the wide side. Poor is "over 8%".
_RATINGS = {"excellent": 0.02, "good": 0.05, "fair": 0.08, "poor": 0.15, "bon": 0.05, "passable": 0.08, "mauvais": 0.15}
_ROLES = {
    "rating": names.words("rating measuredratingdiff measurementrated measurementrating rated grade accuracy quality"),
    "error": names.words(
        "error errorpct errorpercent errpct uncertainty uncertaintypct uncertaintypercent incertitude relativeerror"
    ),
    "ice": ("ice", "glace", "icecover", "iceaffected"),
    "used": ("qmeasusedfg", "used"),
    "number": ("measurementnu", "measurementnumber"),
    "lat": names.LATITUDE,
    "lon": names.LONGITUDE,
    "unit": names.UNIT,
}
_REMARKS = names.words("controltypecd controlcondition remarks remark remarques notes note comments comment conditions")
_ICE = re.compile(r"\b(ice(d|cover|shore|anchor)?|frozen|glace)\b")
_NO_ICE = re.compile(
    r"\b(no|not|without|free of|clear of|sans|pas de) (\w+ )?(ice|glace|frozen)|\bice[ -](free|out|gone)"
)
_ICY = names.words("1 10 true t yes y x b oui partial full complete shore anchor")
_NO_FLOW = ("dry", "noflow", "zeroflow", "zfl", "notflowing", "sec", "asec")
_WITH_UNIT = re.compile(r"([-+]?[\d.,' ]*\d\.?(?:[eE][-+]?\d+)?) ?([^\W\d].*)")
_LOGGED_A_DAY = 3


def _each(sheet: Sheet, column: int | None, read: Callable[[str], Any]) -> NDArray[Any]:
    if column is None or not len(sheet):
        return np.full(len(sheet), read(""))
    texts, codes = sheet.distinct(column)
    return np.array([read(text) for text in texts])[codes]


def _blame(problems: NDArray[Any], rows: NDArray[np.bool_], problem: Callable[[int], str] | str) -> None:
    """A row keeps its first problem."""
    for row in np.flatnonzero(rows & (problems == "")):
        problems[row] = problem if isinstance(problem, str) else problem(int(row))


def _factors(
    sheet: Sheet, column: int, in_cells: list[str], options: FlowOptions, problems: NDArray[Any]
) -> NDArray[Any]:
    """To m³/s, by the unit in the cell, in its row, or of the whole table."""
    texts = (_each(sheet, at, str).tolist() for at in (sheet.find(names.UNIT), parameter_column(sheet)))
    given = list(zip(in_cells, *texts, strict=True))
    factors, refusals = {}, {}
    for case in dict.fromkeys(given):
        cell, own, parameter = case
        try:
            unit = row_unit(cell or own, parameter, "", FlowOptions())
        except CatalogError:
            unit = "mm/day"
        unit = unit or stated_unit(sheet, column, options) or options.unit
        if unit is None and np.any([one == case for one in given] & (problems == "")):
            sheet.notes.append(f"{sheet.source}: no unit is stated, so flows were read as m³/s")
        elif unit in US_GALLONS:
            sheet.notes.append(f"{sheet.source}: {unit} was taken to be in US gallons")
        elif unit in PER_AREA:
            refusals[case] = f"the unit {cell or own or unit!r} is no rate that is known; give L/s, m3/s or cfs"
        factors[case] = flow_factor(unit or "m3/s")
    _blame(problems, np.array([case in refusals for case in given]), lambda row: refusals[given[row]])
    return np.array([factors[case] for case in given])


def _flows(
    sheet: Sheet, flow: FlowColumn, flags: NDArray[np.uint8], options: FlowOptions, problems: NDArray[Any]
) -> NDArray[np.float64]:
    texts, codes = sheet.distinct(flow.column)
    parts = [found.groups() if (found := _WITH_UNIT.fullmatch(tidy(text))) else (text, "") for text in texts]
    parts = [
        (text, "") if re.fullmatch(r"[eE][-+]?\d+", unit) else (number, unit)
        for text, (number, unit) in zip(texts, parts, strict=True)
    ]
    numbers = pa.array([number for number, _ in parts], pa.large_string()).take(codes)
    values, unread = parse_numbers(sheet.with_column(flow.column, numbers), flow.column, sheet.facts.layout.decimal)
    for column in flow.fallbacks:
        values = np.where(np.isnan(values) | np.isin(values, SENTINELS), parse_numbers(sheet, column, ".")[0], values)
    dry = np.array([key(text) in _NO_FLOW for text in texts])[codes] | ((flags & DRY > 0) & np.isnan(values) & ~unread)
    unread &= ~dry & np.array([text.lower() not in NO_VALUE for text in texts])[codes]
    cell = "the flow {!r} is not a number; write a number and its unit, such as 25 L/s, or dry"
    _blame(problems, unread, lambda row: cell.format(sheet.cell(row, flow.column)))
    values[np.isin(values, (*SENTINELS, *sheet.facts.missing)) | (placeholders(values) & (values > 0))] = np.nan
    _blame(problems, np.isnan(values) & ~dry, "there is no flow; fill it in, or write dry")
    _blame(problems, (flags & VOID > 0) & ~dry, "it is marked as missing or unfit; remove the mark to use it")
    _blame(problems, values < 0, "the flow is negative; write 0 if the stream stood still")
    unsettled = np.where(dry, "dry", problems).astype(object)  # no flow needs no unit
    factors = _factors(sheet, flow.column, np.array([unit for _, unit in parts])[codes].tolist(), options, unsettled)
    problems[~dry] = unsettled[~dry]
    return np.where(problems != "", np.nan, np.where(dry, 0.0, values * factors))


def _errors(sheet: Sheet, rating: int | None, stated: int | None) -> NDArray[np.float64]:
    """A stated uncertainty goes before a rating."""

    def percent(text: str) -> float:
        found = re.fullmatch(r"(?:±|\+/?-)? ?(\d{1,3}(?:[.,]\d+)?) ?%?", tidy(text), re.ASCII)
        return (float(found[1].replace(",", ".")) / 100 if found else 0) or np.nan

    errors = _each(sheet, stated, percent) / sheet.facts.layout.sigmas
    if stated is not None and np.isfinite(errors).any() and np.nanmax(errors) < 0.01:
        written = " ".join([sheet.header[stated].lower(), *sheet.distinct(stated)[0]])
        if not re.search("%|pct|percent", written) and not sheet.facts.layout.mark:
            sheet.notes.append(f"{sheet.source}: {sheet.header[stated]} is all under 1, and was read as a fraction")
            errors *= 100
    rated = _each(
        sheet, rating, lambda text: _RATINGS.get(key(text.partition("(")[0]), percent(text) if "%" in text else np.nan)
    )
    return np.where(np.isnan(errors), rated, errors)


def _says_ice(remark: str) -> bool:
    return bool(_ICE.search(_NO_ICE.sub("", folded(remark))))


def _local(sheet: Sheet, stamps: Stamps, lon: NDArray[np.float64]) -> Stamps:
    seconds = stamps.seconds
    if not stamps.utc or seconds is None:
        return stamps
    if _is_logger(stamps.days):
        stamps = Stamps(stamps.days, np.nan_to_num(seconds))
    elif len(days := np.unique(stamps.days)) > 2 and np.median(np.diff(days).astype(int)) == 1:
        return Stamps(midnight_days(stamps))
    else:  # the USGS writes midnight for a time that it does not know
        stamps = Stamps(stamps.days, np.where(seconds == 0, np.nan, seconds))
    if np.isnan(lon).all():
        sheet.notes.append(f"{sheet.source}: times are in UTC and no lon is given, so the days are those of UTC")
    return stamps.moved(solar_hours(lon))


def _is_logger(days: NDArray[np.datetime64]) -> bool:
    """A crew may measure twice in a visit, but not all day, or twice a day for weeks."""
    distinct, counts = np.unique(days[~np.isnat(days)], return_counts=True)
    daily = len(distinct) >= 10 and np.median(np.diff(distinct).astype(int)) == 1
    return len(counts) > 0 and bool(np.median(counts) > _LOGGED_A_DAY or (daily and counts.mean() > 1.5))


def _by_day(table: Table, seconds: NDArray[np.float64], sheet: Sheet) -> Table:
    """A logger's readings as a row for each day, which stands where the day's first reading did."""
    keep = np.ones(len(seconds), bool)
    for site in np.unique(table["id"]):
        rows = np.flatnonzero((table["id"] == site) & ~np.isnat(table["date"]))
        if not _is_logger(table["date"][rows]):
            continue
        daily = daily_means(table["date"][rows], seconds[rows], table["flow"][rows])
        first = rows[np.unique(daily.group, return_index=True)[1]]
        keep[rows], keep[first] = False, True
        table["flow"][first] = np.where(daily.partial, np.nan, daily.means)
        table["ice"][first] = np.bincount(daily.group, table["ice"][rows]) > 0
        table["problem"][first[np.isfinite(daily.means)]] = ""
        table["problem"][first[daily.partial]] = "the readings cover only part of this day; give the whole day"
        sheet.notes.append(f"{sheet.source}: readings within a day were averaged to daily flows")
    return {name: values[keep] for name, values in table.items()}


def _once_each(sheet: Sheet, number: int | None, station: int | None, dates: list[int]) -> Sheet:
    """A measurement that has a row for each channel gives its whole flow on all of them. Other repeats are slips."""
    columns = range(len(sheet.header)) if number is None else [at for at in (station, number, *dates) if at is not None]
    rows = list(zip(*(sheet.text(at).to_pylist() for at in columns), strict=True))
    first = {row: position for position, row in reversed(list(enumerate(rows)))}
    keep = np.array([first[row] == position for position, row in enumerate(rows)], bool)
    if number is not None:
        keep |= _each(sheet, number, lambda text: not text)
    elif not keep.all():
        repeats = names.listed(sheet.lines[~keep])
        sheet.notes.append(f"{sheet.source}: a row that repeats another was read once ({sheet.row_word} {repeats})")
    return sheet.where(keep)


def _tables(sheet: Sheet, options: FlowOptions) -> list[Table]:
    sheet = flow_rows(sheet)
    role, station = {name: sheet.find(aliases) for name, aliases in _ROLES.items()}, station_column(sheet, options)
    if role["error"] is not None and flow_units_in(sheet.header[role["error"]]):  # not relative, so named as unused
        role["error"] = None
    sheet = _once_each(sheet, role["number"], station, [at for at in [sheet.find(names.DATE)] if at is not None])
    timeline = require_timeline(sheet, options)
    remarks = [at for at, name in enumerate(sheet.header) if not names.spellings(name).isdisjoint(_REMARKS)]
    known = (*role.values(), station, parameter_column(sheet), *remarks, *timeline.columns, *timeline.others)
    taken = {at for at in known if at is not None}
    flows = flow_columns(sheet, taken, station is not None, options)
    if unused := unused_columns(sheet, taken.union(*({flow.column, *flow.symbols} for flow in flows))):
        sheet.notes.append(f"{sheet.source}: columns that were not used: {names.listed(unused)}")

    lat = _each(sheet, role["lat"], lambda text: degrees(text, "ns"))
    lon = _each(sheet, role["lon"], lambda text: degrees(text, "ewo"))
    stamps = _local(sheet, timeline.stamps, lon)
    ice = _each(sheet, role["ice"], lambda text: key(text) in _ICY or _says_ice(text))
    for at in remarks:
        ice |= _each(sheet, at, _says_ice)
    errors = _errors(sheet, role["rating"], role["error"])
    tables = []
    for flow in flows:
        problems = np.full(len(sheet), "", object)
        unused_rows = _each(sheet, role["used"], lambda text: key(text) in ("no", "n", "false", "0"))
        _blame(problems, unused_rows, "it is marked as not used; remove the mark to use it")
        flags = read_flags(sheet, flow.symbols)
        for at in remarks:
            flags |= _each(sheet, at, lambda text: np.uint8(DRY * (key(text) in _NO_FLOW)))
        values = _flows(sheet, flow, flags, options, problems)
        for row in np.flatnonzero(np.isnat(stamps.days)):
            problems[row] = f"{sheet.cell(row, timeline.columns[0])!r} is not a date; write it as YYYY-MM-DD"
        table = {
            "id": _each(sheet, station, str)
            if station is not None
            else np.full(len(sheet), flow.station or sheet.facts.station or ""),
            "date": stamps.days,
            "flow": values,
            "error": np.where(np.isnan(errors) & (flags & ESTIMATED > 0), _RATINGS["poor"], errors),
            "ice": ice | (flags & ICE > 0),
            "lat": lat,
            "lon": lon,
            "line": sheet.lines,
            "problem": problems,
        }
        if flow.labelled and len(flows) == 1:
            table["id"] = np.full(len(sheet), "")
        tables.append(table if stamps.seconds is None else _by_day(table, stamps.seconds, sheet))
    return tables


def _record(path: Path, unit: str | None, notes: list[str]) -> list[Table]:
    """An archive, or a table laid out as a calendar, has no row for each day."""
    flows = read_flow_file(path, unit=unit)
    notes += flows.notes
    tables = []
    for station, daily in flows.daily.items():
        known = daily.notna().to_numpy()
        tables.append(
            {
                "id": np.full(known.sum(), "" if station == path.stem else station),
                "date": daily.index.to_numpy()[known],
                "flow": daily.to_numpy()[known],
                "ice": flows.flags[station].to_numpy()[known] & ICE > 0,
            }
        )
    return tables


def _read(source: str | Path | pd.DataFrame, name: str, unit: str | None, notes: list[str]) -> list[Table]:
    if isinstance(source, pd.DataFrame):
        dated = isinstance(source.index, pd.DatetimeIndex) and source.index.name is None
        sheets = [table_sheet(source.rename_axis("date") if dated else source, name)]
    elif is_hydat(path := Path(source)) or is_netcdf(path):
        return _record(path, unit, notes)
    else:
        sheets = read_sheets(path, notes, [alias for aliases in _ROLES.values() for alias in aliases], dated=True)
        if len(sheets[0]) and calendar_columns(sheets[0]):
            return _record(path, unit, notes)
    tables, refusals = [], []
    for sheet in filter(len, sheets):
        try:
            tables += _tables(sheet, FlowOptions(unit))
            notes += sheet.notes
        except NoFlowsError as refusal:
            refusals.append(refusal)
    if refusals and not tables:
        raise refusals[0]
    return tables


def read_measurements(source: str | Path | pd.DataFrame, unit: str | None = None) -> pd.DataFrame:
    """A row for each measurement, in the file's order. A row that cannot be used does not stop the rest.

    The columns are `id`, `date` (the local day), `flow` (m³/s), `error` (the relative standard error), `ice`, `lat`,
    `lon`, `line`, and `problem`, which is "" for a usable row. `attrs` holds the `file`'s name and `notes`.
    `unit` serves where the table states none.
    """
    if unit is not None:
        flow_factor(unit)
    name = "the table of measurements" if isinstance(source, pd.DataFrame) else Path(source).name
    notes: list[str] = []
    with without_settings():
        tables = _read(source, name, flow_unit(unit or ""), notes)
    columns = {}
    for column, empty in _EMPTY.items():
        parts = (table[column] if column in table else np.full(len(table["id"]), empty) for table in tables)
        values = np.concatenate([np.full(0, empty), *parts])
        columns[column] = (
            pd.array(values.tolist(), str) if isinstance(empty, str) else values.astype(np.array(empty).dtype)
        )
    result = pd.DataFrame(columns)
    result.attrs.update(file=name, notes=list(dict.fromkeys(notes)))
    return result
