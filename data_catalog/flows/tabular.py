"""Flows from a table: long, wide, or laid out by day and month, from an agency or from the user."""

import math
import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from data_catalog.errors import CatalogError
from data_catalog.flows.columns import (
    FlowColumn,
    NoFlowsError,
    flow_columns,
    flow_rows,
    parameter_column,
    require_flows,
    symbol_beside,
    unused_columns,
)
from data_catalog.flows.readings import FlowOptions, Readings
from data_catalog.flows.stated_units import known_unit, parameter_unit, stated_unit
from data_catalog.flows.values import read_values
from data_catalog.places.positions import degrees
from data_catalog.spelling import key
from data_catalog.tabular import names
from data_catalog.tabular.clock import Stamps
from data_catalog.tabular.dates import MONTHS, days_from, not_a_date
from data_catalog.tabular.numbers import parse_numbers
from data_catalog.tabular.sheet import Sheet
from data_catalog.tabular.timeline import Timeline, read_timeline, whole_numbers


def station_column(sheet: Sheet, options: FlowOptions) -> int | None:
    own_name = [options.station_column] if options.station_column else []
    return sheet.find([*own_name, "monitoringlocationid", "stationnumber", "siteno", *names.STATION[1:], "id"])


def calendar_columns(sheet: Sheet) -> list[tuple[FlowColumn, Stamps]]:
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
    require_flows(sheet, [at for at, number in enumerate(spelled) if number])
    years, others = whole_numbers(sheet, year), whole_numbers(sheet, day if day is not None else month or 0)
    return [
        (
            FlowColumn(at, symbol_beside(sheet, at)),
            Stamps(days_from(years, *((number, others) if day is not None else (others, number)))),
        )
        for at, number in enumerate(spelled)
        if number
    ]


def require_timeline(sheet: Sheet, options: FlowOptions) -> Timeline:
    timeline = read_timeline(sheet, options.date_format, options.date_column)
    # A datum is also the zero of a gauge.
    if timeline is None or (key(sheet.header[timeline.columns[0]]) == "datum" and np.isnat(timeline.stamps.days).all()):
        raise NoFlowsError(
            f"{sheet.source}: no column of dates, so this is no table of flows; name that column date. "
            f"It has {names.listed(sheet.header, 20)}"
        )
    return timeline


def _is_header(sheet: Sheet, row: int) -> bool:
    return bool(names.matching_columns([sheet.cell(row, at) for at in range(min(len(sheet.header), 50))], names.DATE))


def _dated_rows(sheet: Sheet, column: int, stamps: Stamps, dates: list[int], options: FlowOptions) -> NDArray[np.bool_]:
    """The rows that have a day. One without is let go only if it holds no flow either."""
    undated = np.isnat(stamps.days)
    if undated.any():
        values, unread = parse_numbers(sheet, column, options.decimal)
        for row in np.flatnonzero(undated & unread)[:100]:
            if sheet.lines[row] < sheet.lines[~undated].max(initial=0) and _is_header(sheet, int(row)):
                raise CatalogError(f"{sheet.place(row)}: a second table with other columns starts here; split the file")
        if (lost := undated & (values >= 0)).any():
            row = int(lost.argmax())
            text = " ".join(sheet.cell(row, at) for at in dates) if dates else f"the day under {sheet.header[column]}"
            raise not_a_date(sheet.place(row), text)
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
        yield [None if column is None else sheet.cell(rows[0], column, 300) for column in columns], rows


def row_unit(unit: str | None, parameter: str | None, place: str, options: FlowOptions) -> str | None:
    """The unit that a row gives, in a column of units or in its parameter."""
    return (unit and known_unit(unit, place, options)) or (parameter and parameter_unit(parameter, place)) or None


def read_sheet_flows(sheet: Sheet, options: FlowOptions) -> Iterator[Readings]:
    if not len(sheet):
        raise NoFlowsError(f"{sheet.source}: there are no rows under the header; download or export it again")
    sheet = flow_rows(sheet)
    station, units, parameter = station_column(sheet, options), sheet.find(names.UNIT), parameter_column(sheet)
    lat, lon = sheet.find(names.LATITUDE), sheet.find(names.LONGITUDE)
    series, dates = calendar_columns(sheet), []
    unused: tuple[str, ...] = ()
    if not series:
        timeline = require_timeline(sheet, options)
        dates, known = timeline.columns, (station, units, parameter, lat, lon, sheet.find(names.STATISTIC))
        taken = {*dates, *timeline.others, *(at for at in known if at is not None)}
        flows = flow_columns(sheet, taken, station is not None, options)
        series = [(flow, timeline.stamps) for flow in flows]
        unused = unused_columns(sheet, taken.union(*({flow.column, *flow.symbols} for flow in flows)))
    facts = sheet.facts
    if facts.layout.note:
        sheet.notes.append(f"{sheet.source}: {facts.layout.note}")
    if sheet.unnamed and not facts.layout.mark:
        sheet.notes.append(f"{sheet.source}: has no row of names, so it was read as {names.listed(sheet.header)}")
    for flow, stamps in series:
        dated = _dated_rows(sheet, flow.column, stamps, dates, options)
        part, stamps = sheet.where(dated), stamps[dated]
        if not len(part):
            continue
        values, flags = read_values(part, flow, options)
        unit, sought = None, False
        for (name, unit_text, measured), rows in _groups(part, [station, units, parameter]):
            if name == "" and np.isfinite(values[rows]).any():
                raise CatalogError(f"{part.place(rows[0])}: the flow has no station id; fill it in on every row")
            own_unit = row_unit(unit_text, measured, part.place(rows[0]), options)
            if own_unit is None and not sought and (not unit_text or options.unit is None):
                unit, sought = stated_unit(sheet, flow.column, options), True
            when = stamps[rows]
            yield Readings(
                name or flow.station or facts.station,
                when.days,
                values[rows],
                flags[rows],
                own_unit or unit,
                sheet.source,
                part.lines[rows],
                sheet.row_word,
                labelled=flow.labelled,
                titled=not (name or flow.station) and facts.station is not None,
                seconds=when.seconds,
                utc=when.utc,
                latitude=facts.latitude if lat is None else degrees(part.cell(rows[0], lat), "ns"),
                longitude=math.nan if lon is None else degrees(part.cell(rows[0], lon), "ewo"),
                unused=unused,
            )
