"""One basin's weather out of a table, with no day missing."""

from dataclasses import dataclass

import pandas as pd

from data_catalog.errors import CatalogError
from data_catalog.places.station_ids import StationIds
from data_catalog.tabular import names
from data_catalog.weather.checks import PRECIPITATION, TEMPERATURE
from data_catalog.weather.stations import distances_km, weather_at
from data_catalog.weather.tables import WeatherTable

_LONGEST_GAP_DAYS, _MOST_MISSING = 31, 0.1
_FAR_KM, _TOO_FAR_KM = 50, 300


@dataclass(frozen=True)
class Weather:
    """`daily` has `precipitation_mm`, `temperature_c` and perhaps `evaporation_mm`, by date."""

    daily: pd.DataFrame
    notes: list[str]


def basin_weather(
    table: WeatherTable, station: str | None = None, lat: float | None = None, lon: float | None = None
) -> Weather:
    """The basin means under this gauge's id, or the stations' records weighted to the point."""
    own = StationIds(table.series).within(station) if station else None
    if not own and table.positions and lat is not None and lon is not None:
        return _from_stations(table, lat, lon)
    if not own and table.positions and len(table.series) > 1:
        raise CatalogError(
            f"{table.source}: to weight its {len(table.series)} stations, give the basin's longitude too"
        )
    if not own and (len(table.series) > 1 or (station and not table.positions and "" not in table.series)):
        raise CatalogError(
            f"{table.source}: it has no weather for {station or 'a basin without an id'}; its ids are "
            f"{names.listed(table.series)}. Name the gauge as it does, or give one basin's weather with no id column"
        )
    own = own or next(iter(table.series))
    return _filled(table.series[own], f"{table.source}, {own}".removesuffix(", "), table.notes[own])


def _from_stations(table: WeatherTable, lat: float, lon: float) -> Weather:
    if unplaced := [station or "one file" for station in table.series if station not in table.positions]:
        raise CatalogError(f"{table.source}: {names.listed(unplaced)} has no position; add columns lat and lon")
    nearest = distances_km(table, lat, lon).min()
    message = f"{table.source}: the nearest station is {nearest:,.0f} km from {lat:g}, {lon:g}"
    if not nearest <= _TOO_FAR_KM:
        raise CatalogError(f"{message}; check the position (west is negative), or give stations near the basin")
    notes = [note for found in table.notes.values() for note in found] + [f"{message}."] * bool(nearest > _FAR_KM)
    return _filled(weather_at(table, lat, lon), table.source, notes)


def _filled(daily: pd.DataFrame, source: str, notes: list[str]) -> Weather:
    """Temperature and evaporation are interpolated over a gap, and precipitation takes its month's mean."""
    for needed in (PRECIPITATION, TEMPERATURE):
        if needed not in daily:
            raise CatalogError(f"{source}: it has no {needed.split('_')[0]}; add a column {needed}")
    whole = daily.dropna().index
    if not len(whole):
        raise CatalogError(f"{source}: no day has all of {', '.join(daily)}; give the same days of each")
    if len(daily.dropna(how="all").drop(pd.date_range(whole[0], whole[-1]), errors="ignore")) > _LONGEST_GAP_DAYS:
        notes = [*notes, f"{source}: only {whole[0]:%Y-%m-%d} to {whole[-1]:%Y-%m-%d} has all of {', '.join(daily)}."]
    daily = daily.loc[whole[0] : whole[-1]]
    missing = daily.isna().any(axis=1)
    if not missing.any():
        return Weather(daily, notes)
    gaps = missing.groupby((~missing).cumsum()).transform("sum").where(missing, 0)
    where = f"{source}: {missing.sum():,} of {len(daily):,} days lack weather"
    where += f", the longest run being {gaps.max()} from {gaps.idxmax():%Y-%m-%d}"
    if gaps.max() > _LONGEST_GAP_DAYS or missing.mean() > _MOST_MISSING:
        raise CatalogError(f"{where}; fill them, add a station that has them, or keep only the years without the gaps")
    rain = daily[PRECIPITATION]
    rain = rain.fillna(rain.groupby(rain.index.month).transform("mean"))
    note = f"{where}. They were given their month's mean precipitation, and temperatures in between."
    return Weather(daily.assign(**{PRECIPITATION: rain}).interpolate(), [*notes, note])
