"""Reads flows measured at a site: a visit, a few, a logger's summer or years of daily flows."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from data_catalog.errors import CatalogError
from data_catalog.flows import ICE, read_flow_file
from data_catalog.flows.readings import FlowOptions
from data_catalog.flows.tabular import _flow_column, _only_flow_rows
from data_catalog.flows.values import stated_unit
from data_catalog.places.positions import degrees
from data_catalog.spelling import folded, key
from data_catalog.tabular import names
from data_catalog.tabular.clock import daily_means, offset_hours, solar_hours
from data_catalog.tabular.dates import parse_stamps
from data_catalog.tabular.numbers import parse_numbers
from data_catalog.tabular.sheet import Sheet
from data_catalog.tabular.table_files import read_sheet
from data_catalog.tabular.tables import table_sheet
from data_catalog.units import flow_factor, flow_unit

_TYPES = {
    "id": str,
    "date": "datetime64[s]",
    "flow": float,
    "error": float,
    "ice": bool,
    "lat": float,
    "lon": float,
    "line": int,
    "problem": str,
}
_RATINGS = {"excellent": 0.02, "good": 0.05, "fair": 0.08, "poor": 0.15}


def _each(sheet: Sheet, column: int | None, read: Callable[[str], Any]) -> NDArray[Any]:
    if column is None:
        return np.full(len(sheet), read(""))
    texts, codes = sheet.distinct(column)
    return np.array([read(text) for text in texts])[codes]


def _finished(table: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    table = table.reindex(columns=list(_TYPES)).astype(_TYPES).reset_index(drop=True)
    table.attrs.update(file=name, notes=list(dict.fromkeys(notes)))
    return table


def read_measurements(source: str | Path | pd.DataFrame, unit: str | None = None) -> pd.DataFrame:
    """A row for each measurement: id, date, flow (m³/s), error, ice, lat, lon, line and problem ("" if usable)."""
    if unit is not None:
        flow_factor(unit)
    name = "the table of measurements" if isinstance(source, pd.DataFrame) else Path(source).name
    try:
        sheet = (
            table_sheet(source, name)
            if isinstance(source, pd.DataFrame)
            else read_sheet(Path(source), ["measurement_dt"])
        )
        if not len(sheet):
            return _finished(pd.DataFrame(), name, [])
        return _finished(_rows(sheet, unit), name, sheet.notes)
    except CatalogError as error:
        if "no rows under" in str(error):
            return _finished(pd.DataFrame(), name, [])
        if isinstance(source, pd.DataFrame):
            raise
    flows = read_flow_file(source, unit=unit)
    parts = [
        pd.DataFrame({"id": one, "date": daily.index, "flow": daily, "ice": flows.flags[one] & ICE > 0}).dropna()
        for one, daily in flows.daily.items()
    ]
    return _finished(pd.concat(parts).assign(line=0, problem=""), name, list(flows.notes))


def _rows(sheet: Sheet, unit: str | None) -> pd.DataFrame:
    options = FlowOptions(flow_unit(unit or ""))
    sheet = _only_flow_rows(sheet)
    visits = sheet.find(["activitytype"])
    if visits is not None:
        sheet = sheet.where(_each(sheet, visits, lambda text: "discharge" in text.lower()))
    usgs = sheet.find(["dischargeva"])
    column = _flow_column(sheet, options) if usgs is None else usgs
    date = sheet.find([*names.DATE, "measurementdt"])
    if column is None or date is None:
        raise CatalogError(f"{sheet.source}: the table needs the columns date and flow")
    stated = "cfs" if usgs is not None else "m3/s" if visits is not None else stated_unit(sheet, column, options)
    cells = [re.fullmatch(r"([-+.,\d]+(?:e[-+]?\d+)?) *(.*)", text) for text in sheet.text(column).to_pylist()]
    bare = pa.array([cell[1] if cell else "" for cell in cells], pa.large_string())
    flow = parse_numbers(replace(sheet, columns=[*sheet.columns[:column], bare, *sheet.columns[column + 1 :]]), column)[
        0
    ]
    own = _each(sheet, sheet.find(names.UNIT), str)
    units = [(cell and cell[2]) or text or stated or unit for cell, text in zip(cells, own, strict=True)]
    if not all(units):
        sheet.notes.append(f"{sheet.source}: no unit is stated, so flows were read as m³/s")
    flow = flow * [flow_factor(one or "m3/s") if flow_unit(one or "m3/s") else np.nan for one in units]
    flow[_each(sheet, column, lambda text: key(text) in ("dry", "noflow"))] = 0
    lat = _each(sheet, sheet.find(names.LATITUDE), lambda text: degrees(text, "ns"))
    lon = _each(sheet, sheet.find(names.LONGITUDE), lambda text: degrees(text, "ewo"))
    stamps = parse_stamps(sheet, date, setting=False)
    if stamps.utc:
        hours = _each(sheet, sheet.find(["timezoneoffset"]), offset_hours)
        stamps = stamps.moved(np.where(np.isnan(hours), solar_hours(lon), hours))
    error = _each(
        sheet,
        sheet.find(["rating", "measuredratingdiff", "measurementrated"]),
        lambda text: _RATINGS.get(key(text), np.nan),
    )
    if (percent := sheet.find(["error", "errorpct", "uncertainty"])) is not None:
        error = parse_numbers(sheet, percent)[0] / (100 if visits is None else 200)
    ice = _each(sheet, sheet.find(["ice"]), lambda text: key(text) in ("1", "yes", "true", "y", "ice"))
    ice |= _each(
        sheet,
        sheet.find(["controltypecd", "controlcondition", "remarks", "notes"]),
        lambda text: bool(re.search(r"(?<!no )\bice", folded(text))),
    )
    problem = np.where(flow >= 0, "", "the flow cannot be read; write a number and its unit, such as 25 L/s")
    problem = np.where(np.isnat(stamps.days), "the date cannot be read; write it as YYYY-MM-DD", problem)
    problem = np.where(
        _each(sheet, sheet.find(["qmeasusedfg"]), lambda text: key(text) == "no"),
        "the agency marks it as not used",
        problem,
    )
    ids = _each(sheet, sheet.find(names.STATION), str)
    table = pd.DataFrame(
        {
            "id": ids,
            "date": stamps.days,
            "flow": np.where(flow >= 0, flow, np.nan),
            "error": error,
            "ice": ice,
            "lat": lat,
            "lon": lon,
            "line": sheet.lines,
            "problem": problem,
        }
    )
    if (number := sheet.find(["measurementnu"])) is not None:
        return table[~table.assign(n=_each(sheet, number, str)).duplicated(["id", "date", "n"])]
    if stamps.seconds is not None and table.duplicated(["id", "date"]).mean() > 0.6:
        parts = []
        for _, rows in table[table.problem == ""].groupby("id"):
            means = daily_means(stamps.days[rows.index], stamps.seconds[rows.index], rows.flow.to_numpy())
            parts.append(rows.sort_values("date").drop_duplicates("date").assign(flow=means.means))
        return pd.concat(parts)
    return table
