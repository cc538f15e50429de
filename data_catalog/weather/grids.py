"""Reads daily NetCDF grids of weather, on any projection, as a series for each cell."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from data_catalog.errors import CatalogError
from data_catalog.spatial.netcdf import open_netcdf
from data_catalog.spelling import folded, key
from data_catalog.units import MILLIMETRES, TO_CELSIUS

if TYPE_CHECKING:
    import xarray as xr

Box = tuple[float, float, float, float]
# Each variable may have so many values. A finer grid is averaged in blocks, which a basin's mean hardly feels.
MOST_VALUES = 60_000_000
_DAYS_AT_A_TIME = 366
_NAMES = {
    "minimum": "tasmin tmin tmmn tn mn2t t2mmin mintemperature minimumtemperature",
    "maximum": "tasmax tmax tmmx tx mx2t t2mmax maxtemperature maximumtemperature",
    "evaporation": "pet pev evspsblpot eto evaporation evaporationmm potentialevaporation potentialevapotranspiration",
    "precipitation": "pr pre prcp precip ppt tp rr rain rainfall prectotcorr precipitation precipitationmm "
    "precipitationamount precipitationflux totalprecipitation",
    "temperature": "tas tavg tmean tg t2m temp temperature temperaturec airtemperature",
}
_DEPTHS = ("precipitation", "evaporation")
_DEPTH = re.compile(rf"({'|'.join(MILLIMETRES)})(s|sec|d|day)?1?")


@dataclass(frozen=True)
class WeatherCells:
    """Cells × days, in mm and °C, on a calendar with no day left out; NaN is missing."""

    dates: pd.DatetimeIndex
    lat: NDArray[np.float64]
    lon: NDArray[np.float64]
    precipitation: NDArray[np.float32]
    temperature: NDArray[np.float32]
    evaporation: NDArray[np.float32] | None
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Part:
    """One variable of one file."""

    path: Path
    name: str
    kind: str
    dates: pd.DatetimeIndex


def read_weather_grids(paths: Sequence[Path], box: Box, units: Mapping[str, str] | None = None) -> WeatherCells:
    """The cells in and around a box of west, south, east and north. The files may part the variables and the years.

    `units` stands in for the files' own, by precipitation, temperature or evaporation.
    """
    parts = [part for path in paths for part in _parts(path)]
    kinds = {part.kind for part in parts}
    if "temperature" in kinds:
        kinds -= {"minimum", "maximum"}
    for needed in ("precipitation", "temperature"):
        if needed not in kinds and not (needed == "temperature" and {"minimum", "maximum"} <= kinds):
            names = ", ".join(_NAMES[needed].split()[:5]) + ", or tasmin and tasmax" * (needed == "temperature")
            raise CatalogError(f"{paths[0]}: the grids have no {needed}; add a file with a variable named {names}")
    parts = [part for part in parts if part.kind in kinds]
    first = max(min(part.dates.min() for part in parts if part.kind == kind) for kind in kinds)
    last = min(max(part.dates.max() for part in parts if part.kind == kind) for kind in kinds)
    if first > last:
        raise CatalogError(f"{paths[0]}: the variables of the grids have no day in common; give the same years of each")
    dates = pd.date_range(first, last, name="date")

    tables: dict[str, NDArray[np.float32]] = {}
    given = {kind: np.zeros(len(dates), bool) for kind in kinds}
    places, block = None, 1
    for part in parts:
        unit = (units or {}).get(part.kind if part.kind in _DEPTHS else "temperature")
        positions, values, block = _read(part, box, len(dates), unit)
        if places is not None and (places.shape != positions.shape or not np.allclose(places, positions, atol=1e-3)):
            raise CatalogError(f"{part.path}: its cells are not those of {parts[0].path}; put both on one grid")
        places, days = positions, dates.get_indexer(part.dates)
        values, days = values[days >= 0], days[days >= 0]
        if part.kind not in tables:
            tables[part.kind] = np.full((values.shape[1], len(dates)), np.nan, np.float32)
        table, again = tables[part.kind], given[part.kind][days]
        if not np.allclose(table[:, days[again]], values[again].T, atol=0.01, equal_nan=True):
            raise CatalogError(
                f"{part.path}: {part.name} gives other {part.kind} for {dates[days[again][0]]:%Y-%m-%d} and after than "
                "another variable or file does; keep one of them"
            )
        table[:, days], given[part.kind][days] = values.T, True
    assert places is not None
    if "temperature" not in tables:
        tables["temperature"] = (tables.pop("minimum") + tables.pop("maximum")) / 2
    land = np.all([~np.isnan(table).all(axis=1) for table in tables.values()], axis=0)
    if not land.any():
        raise CatalogError(f"{paths[0]}: it has no values over the study's region; check the file")
    kept = {kind: table[land] for kind, table in tables.items()}
    notes = (f"{paths[0]}: the weather's cells were averaged in blocks of {block} by {block}.",) * (block > 1)
    lat, lon = places[:, land]
    return WeatherCells(dates, lat, lon, kept["precipitation"], kept["temperature"], kept.get("evaporation"), notes)


def _kind(variable: "xr.DataArray") -> str | None:
    """gridMET calls both its extremes air_temperature, and tells them apart by their long names."""
    labels = {key(str(label)) for label in (variable.name, *map(variable.attrs.get, ("long_name", "standard_name")))}
    return next((kind for kind, names in _NAMES.items() if labels.intersection(names.split())), None)


def _time(variable: "xr.DataArray") -> str | None:
    return next((str(name) for name in variable.dims if variable[name].dtype.kind in "MO"), None)


def _parts(path: Path) -> list[_Part]:
    with open_netcdf(path) as dataset:
        parts = [
            _Part(path, str(name), kind, _dates(variable[time], path))
            for name, variable in dataset.data_vars.items()
            if (kind := _kind(variable)) and (time := _time(variable))
        ]
        if not parts:
            raise CatalogError(
                f"{path}: none of its variables ({', '.join(map(str, list(dataset.data_vars)[:10]))}) is dated "
                "weather; name them pr, and tas or tasmin and tasmax"
            )
    return parts


def _dates(time: "xr.DataArray", path: Path) -> pd.DatetimeIndex:
    if time.dtype.kind != "M":
        raise CatalogError(f"{path}: its calendar is a model's; give observed weather, and a model as a --scenario")
    dates = pd.DatetimeIndex(time.to_numpy()).normalize()
    if (
        not len(dates)
        or dates.has_duplicates
        or (len(dates) > 1 and np.median(np.abs(np.diff(dates.to_julian_date()))) > 1)
    ):
        raise CatalogError(f"{path}: its steps are not days; give daily sums of precipitation and daily temperatures")
    return dates


def _conversion(part: _Part, unit: str) -> tuple[float, float]:
    """The scale and the offset that give mm a day, or °C."""
    if part.kind in _DEPTHS:
        if found := _DEPTH.fullmatch(key(folded(unit).replace(" per ", "/"))):
            return MILLIMETRES[found[1]] * (86_400 if found[2] in ("s", "sec") else 1), 0.0
        mend = f'{part.kind}_unit = "mm", "m", "in" or "kg m-2 s-1"'
    elif rule := TO_CELSIUS.get(key(unit)):
        return rule
    else:
        mend = 'temperature_unit = "degC", "K" or "degF"'
    raise CatalogError(f"{part.path}: the unit {unit!r} of {part.name} is not known; under [weather], set {mend}")


def _positions(dataset: "xr.Dataset", variable: "xr.DataArray", path: Path) -> tuple["xr.DataArray", "xr.DataArray"]:
    """The latitude and longitude of each cell."""
    import xarray as xr

    def named(*names: str) -> "xr.DataArray | None":
        fitting = (dataset[name] for name in dataset.variables if key(str(name)) in names)
        return next((each.reset_coords(drop=True) for each in fitting if set(each.dims) <= set(variable.dims)), None)

    lat, lon = named("lat", "latitude", "navlat"), named("lon", "longitude", "navlon")
    if lat is not None and lon is not None:
        lat, lon = xr.broadcast(lat, lon)
        return lat, (lon + 180) % 360 - 180
    x, y = named("x", "xc", "easting", "rlon"), named("y", "yc", "northing", "rlat")
    if x is None or y is None or variable.attrs.get("grid_mapping") not in dataset.variables:
        raise CatalogError(f"{path}: it does not say where its cells are; add lat and lon, or a CF grid_mapping")
    from pyproj import CRS, Transformer

    crs = CRS.from_cf(dataset[variable.attrs["grid_mapping"]].attrs)
    scale = 1000 if x.attrs.get("units") == "km" else 1
    y, x = xr.broadcast(y, x)
    east, north = Transformer.from_crs(crs, 4326, always_xy=True).transform(scale * x.values, scale * y.values)
    return y.copy(data=north), x.copy(data=east)


def _read(part: _Part, box: Box, days: int, unit: str | None) -> tuple[NDArray[np.float64], NDArray[np.float32], int]:
    """The cells' latitudes and longitudes, days × cells, and the side of the blocks that were averaged."""
    with open_netcdf(part.path) as dataset:
        variable = dataset[part.name]
        time, (lat, lon) = _time(variable), _positions(dataset, variable, part.path)
        scale, offset = _conversion(part, unit or str(variable.attrs.get("units", "")))
        others = [name for name in variable.dims if name != time and name not in lat.dims]
        if lat.ndim != 2 or any(variable.sizes[name] > 1 for name in others):
            dimensions = ", ".join(map(str, variable.dims))
            raise CatalogError(f"{part.path}: {part.name} runs over {dimensions}; keep only time and two of space")
        window = dict(zip(lat.dims, _window(lat.to_numpy(), lon.to_numpy(), box, part.path), strict=True))
        lat, lon = lat.isel(window), lon.isel(window)
        variable = variable.isel(window | dict.fromkeys(others, 0)).transpose(time, *lat.dims)
        block = math.ceil(math.sqrt(lat.size * days / MOST_VALUES))
        slabs = []
        for start in range(0, len(variable), _DAYS_AT_A_TIME):
            slab = variable[start : start + _DAYS_AT_A_TIME].to_numpy().astype(np.float32)
            slab[(slab == variable.attrs.get("fill_value", -9999)) | (slab == -999)] = np.nan
            slabs.append(_blocks(slab * np.float32(scale) + np.float32(offset), block))
        return _blocks(np.array([lat, lon], dtype=float), block), np.concatenate(slabs), block


def _window(lat: NDArray, lon: NDArray, box: Box, path: Path) -> list[slice]:
    west, south, east, north = box
    step = max(
        [
            np.nanmedian(np.abs(np.diff(each, axis=axis)))
            for each in (lat, lon)
            for axis in (0, 1)
            if each.shape[axis] > 1
        ]
        or [0.5]
    )
    inside = (lat >= south - step) & (lat <= north + step) & (lon >= west - step) & (lon <= east + step)
    if not inside.any():
        raise CatalogError(
            f"{path}: it covers latitude {np.nanmin(lat):.2f} to {np.nanmax(lat):.2f} and longitude "
            f"{np.nanmin(lon):.2f} to {np.nanmax(lon):.2f}, away from the study; give grids of its region"
        )
    return [slice(places.min(), places.max() + 1) for places in np.nonzero(inside)]


def _blocks(grids: NDArray, side: int) -> NDArray:
    """Each grid as a row of the means of its blocks."""
    if side > 1:
        padded = np.pad(grids, [(0, 0), *((0, -size % side) for size in grids.shape[1:])], constant_values=np.nan)
        blocks = padded.reshape(len(grids), padded.shape[1] // side, side, -1, side)
        grids = np.nanmean(blocks, axis=(2, 4))
    return grids.reshape(len(grids), -1)
