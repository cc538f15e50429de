"""Daily precipitation and temperature from NASA POWER, worldwide from 1981, on a grid of 0.5° by 0.625°."""

import datetime
import json
import math
from itertools import pairwise, product
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
import pandas as pd

from data_catalog.errors import CatalogError
from data_catalog.fetch.own_files import appearing_whole
from data_catalog.fetch.source import Delivery, Job, Plan, Progress, Publisher

POWER = Publisher("NASA POWER daily weather", "Free to use, with credit", "Weather: the POWER project of NASA Langley")
FIRST_YEAR = 1981
_VARIABLES = {"pr": ("PRECTOTCORR", "mm/day"), "tas": ("T2M", "degC")}
# The service gives one variable for one year at a time, over 2° to 10° each way.
_WIDEST_DEGREES, _MARGIN_DEGREES = 10, 1
_MISSING = -999
_BYTES_PER_VALUE, _CELLS_PER_SQUARE_DEGREE = 18, 3.2

Tile = tuple[tuple[int, int], tuple[int, int]]


def _spans(low: float, high: float, limit: int) -> list[tuple[int, int]]:
    first = min(max(math.floor(low) - _MARGIN_DEGREES, -limit), limit - 2)
    last = max(min(math.ceil(high) + _MARGIN_DEGREES, limit), first + 2)
    edges = np.linspace(first, last, math.ceil((last - first) / _WIDEST_DEGREES) + 1)
    return list(pairwise(round(edge) for edge in edges.tolist()))


def _cached(job: Job, parameter: str, year: int, tile: Tile) -> Path:
    (west, east), (south, north) = tile
    return job.cached(job.settings.weather_url, f"power_{parameter}_{year}_{west}_{south}_{east}_{north}.json")


def _year(job: Job, parameter: str, year: int, tile: Tile) -> pd.DataFrame:
    """Days × cells, named by latitude and longitude. Only an answer that could be read is kept in the cache."""
    (west, east), (south, north) = tile
    query = {"parameters": parameter, "community": "AG", "start": f"{year}0101", "end": f"{year}1231", "format": "JSON"}
    box = {"longitude-min": west, "longitude-max": east, "latitude-min": south, "latitude-max": north}
    url, file = f"{job.settings.weather_url}?{urlencode(query | box)}", _cached(job, parameter, year, tile)
    try:
        answer = json.loads(file.read_bytes()) if file.exists() else job.web.json(url, {})
        cells = {
            (cell["geometry"]["coordinates"][1], cell["geometry"]["coordinates"][0]): cell["properties"]["parameter"]
            for cell in answer["features"]
        }
        table = pd.DataFrame({place: values[parameter] for place, values in cells.items()}, dtype="float32")
        table = table.set_axis(pd.to_datetime(table.index, format="%Y%m%d")).rename_axis(columns=["lat", "lon"])
    except CatalogError:
        raise
    except (KeyError, IndexError, TypeError, ValueError) as error:
        file.unlink(missing_ok=True)
        raise CatalogError(f"{url}: the answer is not POWER's daily values; check weather_url under [fetch]") from error
    if not file.exists():
        with appearing_whole(file) as hidden:
            hidden.write_text(json.dumps(answer), encoding="utf-8")
    return table.mask(table == _MISSING)


def _deliver(job: Job, years: range, tiles: list[Tile], progress: Progress) -> Delivery:
    import xarray as xr

    grids, done = {}, 0
    for name, (parameter, unit) in _VARIABLES.items():
        tables = []
        for year in years:
            table = pd.concat([_year(job, parameter, year, tile) for tile in tiles], axis="columns", sort=True)
            tables.append(table.loc[:, ~table.columns.duplicated()])
            progress(f"Downloading {POWER.title}", done := done + 1, len(years) * len(_VARIABLES))
        cells = xr.DataArray(pd.concat(tables).rename_axis("time"), dims=["time", "cell"], attrs={"units": unit})
        grids[name] = cells.unstack("cell").sortby(["lat", "lon"])
    file = job.data / "weather.nc"
    with job.own.writing(file) as hidden:
        xr.Dataset(grids).to_netcdf(hidden, engine="netcdf4", encoding={name: {"zlib": True} for name in grids})
    inputs = [_cached(job, parameter, *each) for parameter, _ in _VARIABLES.values() for each in product(years, tiles)]
    return Delivery([file], inputs)


def plan_weather(job: Job) -> Plan:
    latest = datetime.date.today().year - 1
    first, last = job.settings.weather_years or (FIRST_YEAR, latest)
    if not FIRST_YEAR <= first <= last <= latest:
        raise CatalogError(f"[fetch] weather_years: give a first and a last year from {FIRST_YEAR} to {latest}")
    west, south, east, north = job.area.bounds
    years, tiles = range(first, last + 1), list(product(_spans(west, east, 180), _spans(south, north, 90)))
    square_degrees = sum(
        math.prod(high - low for low, high in tile)
        for (parameter, _), year, tile in product(_VARIABLES.values(), years, tiles)
        if not _cached(job, parameter, year, tile).exists()
    )
    size = round(square_degrees * _CELLS_PER_SQUARE_DEGREE * 365 * _BYTES_PER_VALUE)
    contents = f"daily grids, {first} to {last}"
    return Plan(POWER, job.settings.weather_url, contents, [], lambda told: _deliver(job, years, tiles, told), size)
