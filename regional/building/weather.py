"""Reads a catalog's weather, of any kind, into one table of places and days without gaps."""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from data_catalog.catalog import WeatherSection, files_under
from data_catalog.places.station_ids import StationIds
from data_catalog.spatial.netcdf import is_netcdf
from data_catalog.weather.checks import EVAPORATION, PRECIPITATION, TEMPERATURE, checked
from data_catalog.weather.grids import Box, read_weather_grids
from data_catalog.weather.tables import read_weather_table
from regional.arrays import Floats
from regional.errors import InputError
from regional.model.climate.weather import BASINS, GRID, STATIONS, RegionWeather
from regional.pooling.geography import distances, points_km
from regional.records.years import runs
from regional.wording import first_few

_COLUMNS = {"precipitation": PRECIPITATION, "temperature": TEMPERATURE, "evaporation": EVAPORATION}
_LEAST_YEARS, _SHORT_YEARS = 3, 15
_MARGIN_DEGREES = 1.0
_FILLED_FROM = 5
_MOST_NOTES = 10
_LONGEST_GAP_DAYS = 10


def read_weather(
    spec: WeatherSection, centroids: pd.DataFrame, box: Box | None = None
) -> tuple[RegionWeather, list[str]]:
    """`centroids` has the `lat` and `lon` of each gauge's basin, and `box` holds the region, if more is known of it.

    Gives notes as well.
    """
    paths = [file for path in spec.path for file in files_under(path)]
    units = {name: unit for name in _COLUMNS if (unit := getattr(spec, f"{name}_unit"))}
    grids = [path for path in paths if is_netcdf(path)]
    if grids:
        (south, west), (north, east) = centroids.min() - _MARGIN_DEGREES, centroids.max() + _MARGIN_DEGREES
        cells = read_weather_grids(grids, box or (west, south, east, north), units)
        tables = cells.precipitation, cells.temperature, cells.evaporation
        weather, notes = RegionWeather(GRID, (), cells.lat, cells.lon, cells.dates, *tables), list(cells.notes)
        notes += _checked_cells(weather, grids[0])
        notes += [f"{path} is no NetCDF grid, and was not read as weather." for path in paths if path not in grids]
    else:
        weather, notes = _from_tables(spec.path, units, centroids)
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"The weather raises {len(notes) - _MOST_NOTES:,} more doubts like these."]
    return _without_gaps(weather, spec.path[0], notes), notes


def _checked_cells(weather: RegionWeather, path: Path) -> list[str]:
    """The cells that hold each extreme, and a typical one, are checked as a table is. No depth stays under zero."""
    tables = {column: table for name, column in _COLUMNS.items() if (table := getattr(weather, name)) is not None}
    rows = [np.argsort(np.nanmean(weather.precipitation, axis=1))[len(weather.lat) // 2]]
    rows += [find(table) // table.shape[1] for table in tables.values() for find in (np.nanargmin, np.nanargmax)]
    doubts = [
        checked(
            pd.DataFrame({column: table[row] for column, table in tables.items()}, weather.dates),
            f"{path}, the cell at {weather.lat[row]:.2f}, {weather.lon[row]:.2f}",
        )[1]
        for row in rows
    ]
    for column in tables.keys() - {TEMPERATURE}:
        np.maximum(tables[column], 0, out=tables[column])
    return doubts[0]


def _from_tables(
    paths: Sequence[Path], units: dict[str, str], centroids: pd.DataFrame
) -> tuple[RegionWeather, list[str]]:
    series: dict[str, pd.DataFrame] = {}
    positions: dict[str, tuple[float, float]] = {}
    notes: list[str] = []
    for path in paths:
        table = read_weather_table(path, units)
        if twice := [name for name in table.series if name in series]:
            raise InputError(f"{path}: another file also has the weather of {first_few(twice, 5)}; join them in one")
        series, positions, notes = (
            series | table.series,
            positions | table.positions,
            [*notes, *chain(*table.notes.values())],
        )
    named = StationIds(series)
    basins = {own: gauge for gauge in centroids.dropna().index if (own := named.within(gauge))}
    if basins:
        series = {basins.get(name, name): frame for name, frame in series.items()}
        positions = {gauge: tuple(centroids.loc[gauge]) for gauge in basins.values()}
    kind = BASINS if basins else STATIONS
    if not (ids := [name for name in series if name in positions]):
        raise InputError(
            f"{paths[0]}: none of its ids ({first_few(map(repr, series), 3)}) is a gauge's; give basin means the ids "
            "of the station table, or give weather stations a lat and a lon"
        )
    if unplaced := [name for name in series if name not in positions]:
        notes.append(f"{paths[0]}: no place is known for {first_few(unplaced, 5)}, whose weather is not used.")
    first, last = min(series[name].index[0] for name in ids), max(series[name].index[-1] for name in ids)
    dates = pd.date_range(first, last, name="date")
    frames = [series[name].reindex(index=dates, columns=list(_COLUMNS.values())) for name in ids]
    rain, warmth, demand = (np.array([frame[name] for frame in frames], np.float32) for name in _COLUMNS.values())
    lat, lon = np.array([positions[name] for name in ids], dtype=float).T
    return RegionWeather(
        kind, tuple(ids), lat, lon, dates, rain, warmth, None if np.isnan(demand).all() else demand
    ), notes


def _without_gaps(weather: RegionWeather, path: Path, notes: list[str]) -> RegionWeather:
    tables = {name: table for name in _COLUMNS if (table := getattr(weather, name)) is not None}
    somewhere = np.all([~np.isnan(table).all(axis=0) for table in tables.values()], axis=0)
    known = np.flatnonzero(somewhere)
    if len(known) < 365 * _LEAST_YEARS:
        raise InputError(
            f"{path}: {len(known):,} days have weather; the runoff models need {_LEAST_YEARS} years or more"
        )
    days = slice(known[0], known[-1] + 1)
    dates = weather.dates[days]
    for start, stop in zip(*runs(~somewhere[days]), strict=True):
        if stop - start > _LONGEST_GAP_DAYS:
            raise InputError(
                f"{path}: no place has weather from {dates[start]:%Y-%m-%d} to {dates[stop - 1]:%Y-%m-%d}; add those "
                "days, or keep only the years on one side of them"
            )
    points = points_km(weather.lat, weather.lon)
    for name, table in tables.items():
        if missing := int(np.isnan(table[:, days]).sum()):
            notes.append(f"{path}: {missing:,} of {table[:, days].size:,} values of {name} were missing, and filled.")
        tables[name] = _filled(table[:, days], points, dates, by_season=name != "temperature")
    if len(dates) < 365 * _SHORT_YEARS:
        notes.append(
            f"The weather spans only {len(dates) / 365.25:.0f} years, which may hold no drought to learn from."
        )
    filled = tables["precipitation"], tables["temperature"], tables.get("evaporation")
    return RegionWeather(weather.kind, weather.ids, weather.lat, weather.lon, dates, *filled)


def _filled(table: np.ndarray, points: Floats, dates: pd.DatetimeIndex, by_season: bool) -> np.ndarray:
    """From the nearest places that have the day, by the inverse square of their distance.

    A day that no place has takes the month's mean if `by_season`, and else lies on a line between its neighbours.
    """
    filled, known = table.copy(), ~np.isnan(table)
    for row in np.flatnonzero(~known.all(axis=1)):
        apart = distances(points[[row]], points)[0]
        days = np.flatnonzero(~known[row] & known.any(axis=0))
        sums, weights, counts = np.zeros((3, len(days)))
        for other in np.argsort(apart):
            if (counts >= _FILLED_FROM).all():
                break
            used = known[other, days] & (counts < _FILLED_FROM)
            weight = used / max(apart[other], 1.0) ** 2
            sums, weights, counts = sums + weight * np.nan_to_num(table[other, days]), weights + weight, counts + used
        filled[row, days] = sums / weights
        own = pd.Series(filled[row], dates)
        filled[row] = own.fillna(own.groupby(dates.month).transform("mean")) if by_season else own.interpolate()
    return filled
