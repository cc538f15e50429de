"""Daily flows from a table: long, wide, or laid out by day and month, from an agency or from the user."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from data_catalog.errors import CatalogError
from data_catalog.flows.readings import FlowOptions, Readings
from data_catalog.flows.values import USGS_FLOW, known_unit, read_values, stated_unit
from data_catalog.spelling import folded, key
from data_catalog.tabular import names
from data_catalog.tabular.dates import MONTHS, Days, days_from, looks_like_dates, not_a_date, parse_dates
from data_catalog.tabular.numbers import parse_numbers
from data_catalog.tabular.sheet import Sheet

_USGS_ANY = re.compile(r"(?:^|_)\d{5}_\d{5}$")
# 1 in the Water Survey's historical files, 6 and 47 in its real-time ones, 00060 at the USGS.
_FLOW_PARAMETERS = re.compile(r"1|0*60|6|47|q|(?!.*(velocity|direction|m(ax|in)imum|peak)).*(flow|discharge|debit).*")
_NOT_FLOW = re.compile(r"level|niveau|stage|height|hauteur|temp|precip|rain|pluie|snow|elev|comment|note|remark")
_COLUMN_SETTING = 'set columns = { flow = "..." } in [gauges] (--column on the command line)'


class NoFlowsError(CatalogError):
    """The table is sound, but holds something other than daily flows."""


@dataclass(frozen=True)
class _Series:
    """A column of values, the columns that qualify it, and the day of each row."""

    column: int
    symbols: list[int]
    days: Days
    label: str | None = None


def _only_flow_rows(sheet: Sheet) -> Sheet:
    """Drop the rows of water levels, and of statistics other than the daily mean."""
    for aliases, pattern in ((names.PARAMETER, _FLOW_PARAMETERS), (("statisticid", "statcd"), re.compile("0*3|"))):
        if (column := sheet.find(aliases)) is not None and len(sheet):
            texts, codes = sheet.distinct(column)
            spelled = [key(re.sub(r"[.,]0+$", "", text)) for text in texts]
            keep = np.array([bool(pattern.fullmatch(text)) for text in spelled])[codes]
            if not keep.any():
                raise NoFlowsError(
                    f"{sheet.source}: holds no daily flows, only {sheet.header[column]} {names.listed(texts)}; "
                    "download the daily discharge"
                )
            sheet = sheet.where(keep)
    return sheet


def _whole(sheet: Sheet, column: int) -> NDArray[np.float64]:
    values, unread = parse_numbers(sheet, column, ".")
    if unread.any():
        texts, codes = sheet.distinct(column)
        values = np.where(unread, np.array([MONTHS.get(key(text), np.nan) for text in texts])[codes], values)
    return np.where(values == np.round(values), values, np.nan)


def _row_days(sheet: Sheet, options: FlowOptions) -> tuple[Days, list[int]]:
    """The day of each row, and the columns that gave it."""
    year, month, day = sheet.find(names.YEAR), sheet.find(names.MONTH), sheet.find(names.DAY + names.DAY_OF_YEAR)
    date = sheet.find([*filter(None, [options.date_column]), *names.DATE])
    if year is not None and day is not None and date in (None, day) and not looks_like_dates(sheet, day):
        years, numbers = _whole(sheet, year), _whole(sheet, day)
        if month is not None:
            return days_from(years, _whole(sheet, month), numbers), [year, month, day]
        if not np.any(numbers > 31):
            raise CatalogError(f"{sheet.source}: has a year and a day but no month; add a column of months or dates")
        days = days_from(years, 1, 1) + (np.nan_to_num(numbers).clip(0, 367).astype(int) - 1).astype("timedelta64[D]")
        same_year = days.astype("datetime64[Y]").astype(int) + 1970 == years
        return np.where(same_year, days, np.datetime64("NaT", "D")), [year, day]
    if date is None:
        date = next((at for at in range(min(len(sheet.header), 10)) if looks_like_dates(sheet, at)), None)
    if date is None:
        raise NoFlowsError(
            f"{sheet.source}: no column of dates, so this is no table of daily flows; name that column date. "
            f"It has {names.listed(sheet.header, 20)}"
        )
    return parse_dates(sheet, date, options.date_format), [date]


def _symbol_after(sheet: Sheet, column: int) -> list[int]:
    following = sheet.header[column + 1 : column + 2]
    return [column + 1] if following and re.search(r"sym|flag|qual|_cd$", following[0].lower()) else []


def _calendar_series(sheet: Sheet) -> list[_Series]:
    """A row for each year and day with a column for each month, or a row for each month with a column for each day."""
    year, month, day = sheet.find(names.YEAR), sheet.find(names.MONTH), sheet.find(names.DAY)
    if year is None or (month is None) == (day is None):
        return []
    if day is not None:
        spelled = [next((MONTHS[word] for word in names.spellings(name) if word in MONTHS), 0) for name in sheet.header]
        if np.count_nonzero(spelled) == 12 > len(set(spelled) - {0}):  # the Water Survey's guide heads May "MAR"
            spelled = (np.cumsum(np.sign(spelled)) * np.sign(spelled)).tolist()
    else:
        found = [re.fullmatch(r"(?:flow|day|d|q)?(\d\d?)", key(name)) for name in sheet.header]
        spelled = [int(number[1]) if number else 0 for number in found]
    if len(set(spelled) - {0}) < (2 if day is not None else 28):
        return []
    years, others = _whole(sheet, year), _whole(sheet, day if day is not None else month or 0)
    return [
        _Series(
            at, _symbol_after(sheet, at), days_from(years, *((number, others) if day is not None else (others, number)))
        )
        for at, number in enumerate(spelled)
        if number
    ]


def _flow_column(sheet: Sheet, options: FlowOptions) -> int | None:
    if options.flow_column and (chosen := sheet.find([options.flow_column])) is not None:
        return sheet.header.index(options.flow_column) if options.flow_column in sheet.header else chosen
    found = [at for at, name in enumerate(sheet.header) if USGS_FLOW.search(name)]
    if not found and any(map(_USGS_ANY.search, sheet.header)):
        raise NoFlowsError(f"{sheet.source}: holds no daily mean discharge (parameter 00060, statistic 00003)")
    found = found or names.matching_columns(sheet.header, names.FLOW)
    if len(found) > 1:
        found = [at for at in found if np.isfinite(parse_numbers(sheet, at, options.decimal)[0]).any()] or found[:1]
    if len(found) > 1:
        several = names.listed(sheet.header[at] for at in found)
        raise CatalogError(f"{sheet.source}: several columns hold flows ({several}); {_COLUMN_SETTING}")
    if options.flow_column and options.strict_column:
        sheet.named(options.flow_column, "--column")
    return found[0] if found else None


def _dated_series(sheet: Sheet, station: int | None, options: FlowOptions) -> list[_Series]:
    days, date_columns = _row_days(sheet, options)
    column = _flow_column(sheet, options)
    if column is None:
        others = [
            at
            for at, name in enumerate(sheet.header)
            if name
            and at not in date_columns
            and names.spellings(name).isdisjoint(names.HEADER_WORDS)
            and not _NOT_FLOW.search(folded(name))
            and not _symbol_after(sheet, at - 1)
        ]
        if not others or (station is not None and len(others) > 1):
            raise NoFlowsError(
                f"{sheet.source}: no column of flows among {names.listed(sheet.header, 20)}; {_COLUMN_SETTING}"
            )
        if station is None:
            if skipped := [name for name in sheet.header if _NOT_FLOW.search(folded(name))]:
                sheet.notes.append(f"{sheet.source}: by their names, {names.listed(skipped)} are not flows; left out")
            return [_Series(at, _symbol_after(sheet, at), days, sheet.header[at]) for at in others]
        column = others[0]
        sheet.notes.append(f"{sheet.source}: column {sheet.header[column]!r} was read as the flows")
    title = folded(sheet.preamble) if sheet.find(names.PARAMETER) is None else ""
    if re.search("level|niveau|stage", title) and not re.search(
        "flow|discharge|debit", title + folded(sheet.header[column])
    ):
        raise NoFlowsError(f"{sheet.source}: by its title it holds water levels, not flows; download the discharge")
    symbols = [at for at, name in enumerate(sheet.header) if not names.spellings(name).isdisjoint(names.SYMBOL)]
    if sheet.find(("level", "waterlevel", "niveau", "stage")) is not None:  # each has its own symbol beside it
        symbols = [at for at in symbols if at == column + 1 or "discharge" in key(sheet.header[at])]
    return [_Series(column, sorted({*symbols, *_symbol_after(sheet, column)}), days)]


def _is_header(sheet: Sheet, row: int) -> bool:
    return bool(names.matching_columns([sheet.cell(row, at) for at in range(min(len(sheet.header), 50))], names.DATE))


def _dated_rows(sheet: Sheet, series: _Series, options: FlowOptions, calendar: bool) -> NDArray[np.bool_]:
    """The rows that have a day. One without is let go only if it holds no flow either."""
    undated = np.isnat(series.days)
    if undated.any():
        values, unread = parse_numbers(sheet, series.column, options.decimal)
        for row in np.flatnonzero(undated & unread)[:100]:
            if sheet.lines[row] < sheet.lines[~undated].max(initial=0) and _is_header(sheet, int(row)):
                raise CatalogError(f"{sheet.place(row)}: a second table with other columns starts here; split the file")
        if (lost := undated & (values >= 0)).any():
            row = int(lost.argmax())
            used = [series.column] if calendar else _row_days(sheet, options)[1]
            text = " ".join(sheet.cell(row, at) for at in used)
            raise not_a_date(sheet.place(row), f"the day under {sheet.header[series.column]}" if calendar else text)
    return ~undated


def _groups(sheet: Sheet, columns: list[int | None]) -> Iterator[tuple[list[str | None], NDArray[np.intp]]]:
    """The rows of each combination of values in these columns."""
    combined = np.zeros(len(sheet), np.int64)
    for column in columns:
        if column is not None:
            texts, codes = sheet.distinct(column)
            combined = combined * len(texts) + codes
    order = np.argsort(combined, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(combined[order])) + 1):
        yield [None if column is None else sheet.cell(rows[0], column) for column in columns], rows


def read_sheet_flows(sheet: Sheet, options: FlowOptions) -> Iterator[Readings]:
    if not len(sheet):
        raise NoFlowsError(f"{sheet.source}: there are no rows under the header; download or export it again")
    sheet = _only_flow_rows(sheet)
    own_name = [options.station_column] if options.station_column else []
    station = sheet.find([*own_name, "monitoringlocationid", "stationnumber", "siteno", *names.STATION[1:], "id"])
    units = sheet.find(names.UNIT)
    canadian = sheet.find(("param", "stationnumber", "parametre", "sym")) is not None
    calendar = _calendar_series(sheet)
    for series in calendar or _dated_series(sheet, station, options):
        dated = _dated_rows(sheet, series, options, bool(calendar))
        part, series = sheet.where(dated), replace(series, days=series.days[dated])
        if not len(part):
            continue
        values, flags = read_values(part, series.column, series.symbols, options, canadian)
        unit = stated_unit(sheet, series.column, options)
        for (name, unit_text), rows in _groups(part, [station, units]):
            if name == "" and np.isfinite(values[rows]).any():
                raise CatalogError(f"{part.place(rows[0])}: the flow has no station id; fill it in on every row")
            own_unit = known_unit(unit_text or "", part.place(rows[0]), options) or unit
            yield Readings(
                name or series.label,
                series.days[rows],
                values[rows],
                flags[rows],
                own_unit,
                sheet.source,
                part.lines[rows],
                sheet.row_word,
                labelled=series.label is not None,
            )
