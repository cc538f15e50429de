"""Reads tables of daily weather: basin means, or the records of stations."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from data_catalog.errors import CatalogError
from data_catalog.spatial.netcdf import is_netcdf
from data_catalog.spelling import folded, key
from data_catalog.tabular import names
from data_catalog.tabular.numbers import read_numbers
from data_catalog.tabular.sheet import Sheet
from data_catalog.tabular.table_files import read_sheet
from data_catalog.tabular.tables import table_sheet
from data_catalog.tabular.timeline import read_timeline
from data_catalog.units import MILLIMETRES, TO_CELSIUS
from data_catalog.weather.checks import EVAPORATION, PRECIPITATION, TEMPERATURE, checked

_MINIMUM, _MAXIMUM = "minimum", "maximum"
_NAMES = {
    PRECIPITATION: "precipitation totalprecip totalprecipitation totalprecipitationsum preciptot precip prcp pr ppt "
    "pre rr rsk tp p niederschlag pluie rainfall rain",
    TEMPERATURE: "temperature meantemp meantemperature tempmoy temperature2mmean tmean tavg tas tg tmk t2m temp "
    "airtemperature temperatur t",
    _MINIMUM: "tmin mintemp tempmin mintemperature minimumtemperature temperaturemin temperature2mmin tasmin tn tnk",
    _MAXIMUM: "tmax maxtemp tempmax maxtemperature maximumtemperature temperaturemax temperature2mmax tasmax tx txk",
    EVAPORATION: "evaporation pet etp eto et0 potentialevaporation potentialevapotranspiration evapotranspiration peti",
}
_STATION = ("climateid", "idclimatologique", *names.STATION, "stationname")
_DEPTH = re.compile(rf"({'|'.join(MILLIMETRES)})(?:per)?(s|d|day|j|jour)?1?")
_DEGREES = re.compile(r"(?:deg|degrees?)?(?:(c)(?:elsius)?|(k)(?:elvin)?|(f)(?:ahrenheit)?)")


@dataclass(frozen=True)
class WeatherTable:
    """`series` has each id's weather on a full calendar, with NaN for gaps. Stations have `positions`: lat and lon."""

    source: str
    series: dict[str, pd.DataFrame]
    positions: dict[str, tuple[float, float]]
    notes: dict[str, list[str]]


def read_weather_table(source: Path | pd.DataFrame, units: Mapping[str, str] | None = None) -> WeatherTable:
    """A table or a folder of them. `units` overrides the headers: by precipitation, temperature or evaporation."""
    if isinstance(source, pd.DataFrame):
        label, sheets = (
            "the weather",
            [table_sheet(source.rename_axis("date") if _by_date(source) else source, "the weather")],
        )
    else:
        label, sheets = str(source), [_sheet(file) for file in _files(Path(source))]
    parts: dict[str, list[pd.DataFrame]] = {}
    positions = {}
    for sheet in sheets:
        for station, rows in _stations(sheet, units or {}):
            if {"lat", "lon"} <= set(rows) and len(placed := rows[["lat", "lon"]].dropna()):
                lat, lon = map(float, placed.iloc[-1])
                if abs(lat) > 90 or abs(lon) > 360:
                    raise CatalogError(f"{sheet.source}: {lat:g}, {lon:g} is no latitude and longitude; give degrees")
                station = station or f"{lat:g}, {lon:g}"
                positions[station] = lat, lon
            parts.setdefault(station, []).append(rows.drop(columns=["lat", "lon"], errors="ignore"))
    series, notes = {}, {}
    for station, found in parts.items():
        where = f"{label}, {station}" if station else label
        series[station], notes[station] = checked(_on_calendar(pd.concat(found), where), where)
    return WeatherTable(label, series, positions, notes)


def _by_date(table: pd.DataFrame) -> bool:
    return isinstance(table.index, pd.DatetimeIndex)


def _files(path: Path) -> list[Path]:
    if not path.exists():
        raise CatalogError(f"{path}: no such file; check the path of the weather")
    if not path.is_dir():
        return [path]
    if not (files := sorted(file for file in path.iterdir() if file.is_file() and not file.name.startswith("."))):
        raise CatalogError(f"{path}: the folder has no files; put the stations' records in it")
    return files


def _sheet(file: Path) -> Sheet:
    if is_netcdf(file):
        raise CatalogError(f"{file}: grids need a watershed to be averaged over; list them under a study's [weather]")
    return read_sheet(file, " ".join(_NAMES.values()).split(), dated=True)


def _stations(sheet: Sheet, units: Mapping[str, str]) -> Iterator[tuple[str, pd.DataFrame]]:
    timeline = read_timeline(sheet)
    if timeline is None:
        raise CatalogError(f"{sheet.source}: no column of dates among {names.listed(sheet.header)}; add one, 'date'")
    days = timeline.stamps.days
    if np.isnat(days).any():
        row = int(np.isnat(days).argmax())
        raise CatalogError(f"{sheet.place(row)}: {sheet.cell(row, timeline.columns[0])!r} is no date; correct it")
    columns = {kind: values for kind in _NAMES if (values := _variable(sheet, kind, units)) is not None}
    low, high = columns.pop(_MINIMUM, None), columns.pop(_MAXIMUM, None)
    if low is not None and high is not None:
        middle = (low + high) / 2
        given = columns.get(TEMPERATURE, middle)
        columns[TEMPERATURE] = np.where(np.isnan(given), middle, given)
    if not columns:
        raise CatalogError(
            f"{sheet.source}: no weather among {names.listed(sheet.header)}; name the columns {PRECIPITATION} and "
            f"{TEMPERATURE} (or tmin and tmax)"
        )
    for name, aliases in (("lat", names.LATITUDE), ("lon", names.LONGITUDE)):
        if (column := sheet.find(aliases)) is not None:
            columns[name] = read_numbers(sheet, column)
    table = pd.DataFrame(columns, pd.DatetimeIndex(days, name="date"))
    if (column := sheet.find(_STATION)) is None:
        yield sheet.facts.station or "", table
    else:
        ids, codes = sheet.distinct(column)
        yield from ((ids[code], rows) for code, rows in table.groupby(codes))


def _variable(sheet: Sheet, kind: str, units: Mapping[str, str]) -> NDArray[np.float64] | None:
    """The best-named column of this kind that has values, in mm or °C."""
    headers = [_name_and_unit(header) for header in sheet.header]
    for alias in _NAMES[kind].split():
        for column, (name, unit) in enumerate(headers):
            if name == alias and not sheet.is_empty(column):
                is_depth = kind in (PRECIPITATION, EVAPORATION)
                unit = units.get(kind.split("_")[0] if is_depth else "temperature") or unit
                if (conversion := _conversion(unit, is_depth)) is None:
                    raise CatalogError(
                        f"{sheet.source}: the unit {unit!r} of {sheet.header[column]!r} is not known; use "
                        + ("mm, cm, m or in" if is_depth else "°C, K or °F")
                    )
                return read_numbers(sheet, column) * conversion[0] + conversion[1]
    return None


def _name_and_unit(header: str) -> tuple[str, str]:
    name, unit = names.split_unit(header)
    if not unit and (parts := re.fullmatch(r"(.+)[\s_]([^\s_]+)", folded(header[:200]))):
        name, unit = parts.groups() if _conversion(parts[2], True) or _conversion(parts[2], False) else (name, "")
    return key(name), unit


def _conversion(unit: str, is_depth: bool) -> tuple[float, float] | None:
    """The scale and the offset that give mm a day, or °C."""
    if not unit:
        return 1.0, 0.0
    if not (found := (_DEPTH if is_depth else _DEGREES).fullmatch(key(unit))):
        return None
    if is_depth:
        return MILLIMETRES[found[1]] * (86_400 if found[2] == "s" else 1), 0.0
    return TO_CELSIUS[found[1] or found[2] or found[3]]


def _on_calendar(rows: pd.DataFrame, source: str) -> pd.DataFrame:
    if rows.index.has_duplicates:
        days = rows.groupby(level=0)
        if (differ := (days.nunique() > 1).any(axis=1)).any():
            raise CatalogError(
                f"{source}: {differ.idxmax():%Y-%m-%d} has several rows that differ; give one row a day, with its "
                "total precipitation and mean temperature, and a column 'id' if there are several places"
            )
        rows = days.first()
    rows = rows.sort_index().dropna(axis=1, how="all")
    if len(rows) > 1 and np.median(np.diff(rows.index.to_numpy())) > np.timedelta64(1, "D"):
        raise CatalogError(f"{source}: its rows are more than a day apart; the models need daily weather")
    return rows.asfreq("D")
