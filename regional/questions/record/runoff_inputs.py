"""The weather and the flows that a rainfall-runoff model is fitted to, for one basin or for sub-basins."""

from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from data_catalog.flows import read_flow_file
from data_catalog.places.station_ids import StationIds
from data_catalog.places.sub_basins import read_sub_basins
from data_catalog.weather.basin import basin_weather
from data_catalog.weather.tables import WeatherTable, read_weather_table
from regional.errors import Caution, InputError
from regional.questions.record.reading import checked_series, read_record
from regional.runoff.calibration import WARM_UP_DAYS
from regional.runoff.forcing import Forcing
from regional.runoff.network import SubBasin
from regional.wording import first_few

MM_PER_M3S_KM2 = 86.4
# Flow over precipitation that a wrong unit or area explains better than a catch too low or a glacier does.
_IMPOSSIBLE_YIELD = 2.0
Table: TypeAlias = str | Path | pd.DataFrame


@dataclass(frozen=True)
class Basins:
    """`area_km2` is all the land above each outlet, by id, and `flows` has the gauged outlets' records in m³/s."""

    sub_basins: tuple[SubBasin, ...]
    area_km2: pd.Series
    dates: pd.DatetimeIndex
    flows: pd.DataFrame
    cautions: list[Caution]


def one_basin(
    record: Table | pd.Series, weather: Table, area_km2: float, lat: float, lon: float | None, **reading: Any
) -> Basins:
    check_basin(area_km2, lat)
    notes: list[Caution] = []
    if isinstance(record, pd.DataFrame):
        raise InputError("flows of several gauges need the table of sub-basins; for one gauge, give a Series")
    if isinstance(record, pd.Series):
        flows = checked_series(record).rename(record.name)
    else:
        flows, notes = read_record(record, area_km2=area_km2, **reading)
    name = reading["station"] or str(flows.name or "")
    forcing, dates, doubts = read_forcing(weather, lat, lon, name or None)
    basin = SubBasin(forcing, area_km2)
    return Basins((basin,), pd.Series({name: area_km2}), dates, flows.to_frame(name), doubts + notes)


def sub_basins(
    record: Table | pd.Series, weather: Table, basins: Table, lat: float, lon: float | None, **reading: Any
) -> Basins:
    table, series = read_sub_basins(basins), _weather_table(weather)
    table = table.fillna({"lat": lat, "lon": np.nan if lon is None else lon})
    flows, cautions = _gauged(record, table["area_km2"].to_dict(), **reading)
    read = []
    for name, row in table.iterrows():
        check_basin(row["area_km2"], row["lat"])
        read.append(_forcing(series, row["lat"], None if np.isnan(row["lon"]) else row["lon"], str(name)))
    dates = reduce(pd.DatetimeIndex.intersection, (days for _, days, _ in read))
    if dates.empty:
        raise InputError(f"{series.source}: the sub-basins have no day of weather in common; give them the same years")
    into = [None if at < 0 else int(at) for at in table.index.get_indexer(pd.Index(table["into"]))]
    parts = tuple(
        SubBasin(forcing.take(days.slice_indexer(dates[0], dates[-1])), row.own_km2, below, row.channel_km)
        for (forcing, days, _), row, below in zip(read, table.itertuples(), into, strict=True)
    )
    doubts = dict.fromkeys(each for _, _, found in read for each in found)
    return Basins(parts, table["area_km2"], dates, flows, [*doubts, *cautions])


def _gauged(record: Table | pd.Series, areas: dict[str, float], **reading: Any) -> tuple[pd.DataFrame, list[Caution]]:
    """The records of those outlets that have one, in the order of `areas`."""
    if isinstance(record, str | Path):
        found = read_flow_file(Path(record), areas=areas, **reading)
        daily, notes, source = found.daily, found.notes, str(record)
    else:
        daily, notes, source = pd.DataFrame(record).dropna(axis=1, how="all").apply(checked_series), (), "the flows"
    known = StationIds(map(str, daily))
    columns = {name: own for name in areas if (own := known.match(name))}
    if not columns:
        raise InputError(
            f"{source}: its gauges are {first_few([*map(str, daily)], 4)}, and the sub-basins "
            f"{first_few([*areas], 4)}; give a gauged sub-basin the id of its gauge"
        )
    cautions = [Caution("reading", note) for note in notes]
    if ungauged := [name for name in areas if name not in columns]:
        cautions.append(Caution("reading", f"These sub-basins have no flows to fit: {first_few(ungauged, 8)}."))
    return daily.rename(columns=str)[list(columns.values())].set_axis(list(columns), axis=1), cautions


def check_basin(area_km2: float, lat: float) -> None:
    if not 0 < area_km2 < 1e7:
        raise InputError(f"the drainage area is {area_km2:g} km²; it must be above 0 and under ten million")
    if not -90 <= lat <= 90:
        raise InputError(f"the latitude {lat:g} must lie from -90 to 90; is it the longitude?")


def _weather_table(weather: Table) -> WeatherTable:
    return read_weather_table(weather if isinstance(weather, pd.DataFrame) else Path(weather))


def read_forcing(
    weather: Table, lat: float, lon: float | None, station: str | None
) -> tuple[Forcing, pd.DatetimeIndex, list[Caution]]:
    """One basin's weather, its dates, and the doubts about it."""
    return _forcing(_weather_table(weather), lat, lon, station)


def _forcing(
    table: WeatherTable, lat: float, lon: float | None, station: str | None
) -> tuple[Forcing, pd.DatetimeIndex, list[Caution]]:
    basin = basin_weather(table, station, lat, lon)
    daily, notes = basin.daily, basin.notes
    summer = np.sign(lat) * np.cos(2 * np.pi * (daily.index.day_of_year - 200) / 365.25)
    if abs(lat) > 23.5 and len(daily) > WARM_UP_DAYS and np.cov(summer, daily["temperature_c"])[0, 1] < -1:
        raise InputError(f"{table.source}: its summers are not those of latitude {lat:g}; south is negative")
    cautions = [Caution("weather_questioned", note) for note in notes]
    return Forcing.from_table(daily, lat), daily.index, cautions


def balance_cautions(observed: pd.Series, forcing: Forcing, at: str = "") -> list[Caution]:
    """Whether the weather can have given so much flow, or so little. `observed` is in mm a day."""
    known = observed.notna().to_numpy()
    flow, rain, demand = (
        365.25 * each[known].mean() for each in (observed, forcing.precipitation, forcing.evaporation)
    )
    message = (
        f"The flow{at} is {flow:,.0f} mm a year, from {rain:,.0f} mm of precipitation with {demand:,.0f} mm of "
        "potential evaporation; check the flow's unit, the drainage area and the weather."
    )
    if flow > _IMPOSSIBLE_YIELD * rain:
        raise InputError(f"t{message[1:-1]}")
    return [Caution("water_balance", message)] * bool(flow > rain or flow < (rain - 1.25 * demand) / 2)
