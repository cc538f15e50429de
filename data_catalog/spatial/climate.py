"""Derives the climate attributes of Khaliq (2021), table 5.1, from monthly or daily grids."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from rasterio.crs import CRS
from rasterio.transform import Affine
from rasterio.warp import reproject, transform
from scipy.special import ndtr

from data_catalog.catalog import ClimateSection, GridSource
from data_catalog.errors import CatalogError
from data_catalog.spatial.grids import LON_LAT, Box, Grid, Values, open_grid
from data_catalog.spelling import folded, key
from data_catalog.units import MILLIMETRES, TO_CELSIUS

MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
SNOW_BELOW_C = 1.0
GROWING_ABOVE_C = 5.0
DEGREE_DAY_BASES_C = (0, 5, 10, 15)
# Monthly means hide the warm and cold days, so these are taken to scatter normally about the seasonal curve.
DAILY_SCATTER_C = 4.0

_DEPTH = re.compile(rf"({'|'.join(MILLIMETRES)})(s|sec|d|day|month|mon)?1?")


@dataclass(frozen=True)
class Derived:
    name: str
    unit: str
    values: Values
    transform: Affine
    crs: CRS
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Series:
    """`step(i)` is in °C or in mm a day; `months[i]` counts from 0."""

    step: Callable[[int], Values]
    months: NDArray[np.int64]
    daily: bool
    grid: Grid
    source: GridSource

    def normals(self, of_step: Callable[[int], NDArray] | None = None) -> Values:
        """The mean for each calendar month of the values, or of something worked out for each step."""
        sums = counts = np.zeros(0)
        for position, month in enumerate(self.months):
            values = (of_step or self.step)(position)
            if not position:
                sums, counts = np.zeros((12, *values.shape)), np.zeros((12, *values.shape), np.int32)
            sums[month] += np.nan_to_num(values)
            counts[month] += ~np.isnan(values)
        return (sums / np.where(counts, counts, np.nan)).astype(np.float32)

    def same_steps(self, other: "_Series") -> bool:
        if self.daily and other.daily:
            return self.grid.titles == other.grid.titles
        return self.daily == other.daily and np.array_equal(self.months, other.months)


def _calendar(grid: Grid, source: GridSource) -> tuple[NDArray[np.int64], bool]:
    """The month of each step, and whether the steps are days."""
    steps, dates = len(grid.titles), grid.dates
    # Files of normals often number the months 1 to 12 under a unit of days.
    if steps == 12 and (dates is None or len(set(dates[:, 1])) == 1):
        return np.arange(12), False
    if dates is not None and len(set(dates[:, 1])) == 12 and len(np.unique(dates, axis=0)) == steps:
        per_month = steps / len(np.unique(dates[:, :2], axis=0))
        if per_month == 1 or per_month > 25:
            return dates[:, 1] - 1, per_month > 1
    raise CatalogError(
        f"{source.path}: its {steps} steps are not the twelve months, nor dated days or months that cover a year; "
        "give such a file, or put a single grid under [layers]"
    )


def _temperature(grid: Grid, source: GridSource) -> _Series:
    found = TO_CELSIUS.get(key(grid.unit))
    if not found:
        raise CatalogError(f'{source.path}: the unit {grid.unit!r} is not known; set unit = "degC", "K" or "degF"')
    scale, offset = found
    return _Series(lambda position: grid.step(position) * scale + offset, *_calendar(grid, source), grid, source)


def _precipitation(grid: Grid, source: GridSource) -> _Series:
    months, daily = _calendar(grid, source)
    if not (unit := _DEPTH.fullmatch(key(folded(grid.unit).replace(" per ", "/")))):
        mend = 'set unit = "mm" (in each step), "mm/day", "mm/month", "kg m-2 s-1", "m" or "in"'
        raise CatalogError(f"{source.path}: the unit {grid.unit!r} is not known; {mend}")
    period = unit[2] or ("day" if daily else "month")
    per_day = 1 / MONTH_DAYS if period.startswith("mon") else np.full(12, 86_400 if period.startswith("s") else 1)
    factors = (MILLIMETRES[unit[1]] * per_day).astype(np.float32)
    return _Series(lambda position: grid.step(position) * factors[months[position]], months, daily, grid, source)


def _require_within(values: NDArray, low: float, high: float, what: str, source: GridSource) -> None:
    known = values[~np.isnan(values)]
    if not known.size:
        raise CatalogError(f"{source.path}: it has no values over the terrain; check the file and its `nodata`")
    if not low <= (usual := np.median(known)) <= high:
        raise CatalogError(f"{source.path}: {what} comes to {usual:,.4g}, which cannot be; check `unit` and `scale`")


def _annual(per_day: NDArray) -> Values:
    return np.tensordot(MONTH_DAYS, per_day, 1).astype(np.float32)


def _latitudes(grid: Grid, shape: tuple[int, ...]) -> NDArray[np.float64]:
    x, y = grid.transform * np.meshgrid(np.arange(shape[1]) + 0.5, np.arange(shape[0]) + 0.5)
    return y if grid.crs.is_geographic else np.reshape(transform(grid.crs, LON_LAT, x.ravel(), y.ravel())[1], shape)


def _seasonal_curve(normals: Values, day: float) -> Values:
    """The normal for a day of the year, on the smooth periodic curve whose monthly means are the normals."""
    harmonics = np.arange(1, 6)[:, None]
    phase = 2 * np.pi * ((day - 0.5) / 365 - (np.arange(12) + 0.5) / 12)
    weights = (1 + 2 * (np.cos(harmonics * phase) / np.sinc(harmonics / 12)).sum(axis=0)) / 12
    return np.tensordot(weights.astype(np.float32), normals, 1)


def extraterrestrial_radiation(latitude: NDArray[np.float64], day: float) -> NDArray[np.float64]:
    """MJ/m² a day (FAO Irrigation and Drainage Paper 56, eq. 21 to 25)."""
    latitude, season = np.radians(latitude), 2 * np.pi * day / 365
    declination = 0.409 * np.sin(season - 1.39)
    sunset = np.arccos(np.clip(-np.tan(latitude) * np.tan(declination), -1, 1))
    sun = sunset * np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.sin(sunset)
    return 24 * 60 / np.pi * 0.0820 * (1 + 0.033 * np.cos(season)) * sun


def _evapotranspiration(normals: Values, latitude: NDArray[np.float64]) -> Values:
    """Oudin's formula: radiation over the latent heat of 2.45 MJ/kg, times (T + 5) / 100."""
    radiation = np.array([extraterrestrial_radiation(latitude, day) for day in MONTH_DAYS.cumsum() - MONTH_DAYS / 2])
    return _annual(radiation / 2.45 * np.maximum(normals + 5, 0) / 100)


def _degree_days(mean: _Series, normals: Values) -> Values:
    bases = np.array(DEGREE_DAY_BASES_C, np.float32)[:, None, None]
    if mean.daily:
        return _annual(mean.normals(lambda position: np.maximum(mean.step(position) - bases, 0)))
    total = np.zeros((len(bases), *normals.shape[1:]), np.float32)
    for day in range(3, 365, 5):
        excess = (_seasonal_curve(normals, day) - bases) / DAILY_SCATTER_C
        total += 5 * DAILY_SCATTER_C * (excess * ndtr(excess) + np.exp(-(excess**2) / 2) / np.sqrt(2 * np.pi))
    return total


def _growing_season(normals: Values, southern: bool) -> tuple[Values, Values, Values]:
    """Start, end and length. In the south the days count on past 365, so that they can be averaged."""
    days = np.arange(1, 366) + 181 * southern
    start, end = (np.full(normals.shape[1:], days[182], np.float32) for _ in range(2))
    length = np.zeros_like(start)
    for day in days.tolist():
        growing = _seasonal_curve(normals, day) > GROWING_ABOVE_C
        start[growing & (length == 0)] = day
        end[growing] = day
        length += growing
    gaps = normals.sum(axis=0) * 0
    return start + gaps, end + gaps, length + gaps


def _from_temperature(mean: _Series) -> Iterator[tuple[str, str, Values]]:
    normals = mean.normals()
    _require_within(normals.max(axis=0), -15, 42, "the warmest month in °C", mean.source)
    _require_within(normals.min(axis=0), -60, 32, "the coldest month in °C", mean.source)
    latitude = _latitudes(mean.grid, normals.shape[1:])
    yield "temperature", "degC", _annual(normals) / np.float32(MONTH_DAYS.sum())
    yield "min_temperature", "degC", normals.min(axis=0)
    yield "max_temperature", "degC", normals.max(axis=0)
    yield "potential_evapotranspiration", "mm", _evapotranspiration(normals, latitude)
    start, end, length = _growing_season(normals, bool(np.median(latitude) < 0))
    yield "growing_season_start", "day of year", start
    yield "growing_season_end", "day of year", end
    yield "growing_season_length", "days", length
    for base, values in zip(DEGREE_DAY_BASES_C, _degree_days(mean, normals), strict=True):
        yield f"degree_days_{base}", "degC days", values


def _regridded(values: Values, source: Grid, target: Grid, shape: tuple[int, ...]) -> Values:
    if (source.transform, source.crs, values.shape[-2:]) == (target.transform, target.crs, shape):
        return values
    result = np.full((*values.shape[:-2], *shape), np.nan, np.float32)
    frames = {"src_transform": source.transform, "src_crs": source.crs, "dst_transform": target.transform}
    reproject(values, result, dst_crs=target.crs, src_nodata=np.nan, dst_nodata=np.nan, **frames)
    return result


def _from_precipitation(fall: _Series, mean: _Series | None) -> Iterator[tuple[str, str, Values]]:
    normals = fall.normals()
    total, shape = _annual(normals), normals.shape[1:]
    _require_within(total, 40, 9000, "the year's precipitation in mm", fall.source)
    summer = [11, 0, 1] if np.median(_latitudes(fall.grid, shape)) < 0 else [5, 6, 7]
    yield "precipitation", "mm", total
    yield "summer_precipitation", "mm", np.tensordot(MONTH_DAYS[summer], normals[summer], 1).astype(np.float32)
    if mean is None:
        return
    if fall.daily and fall.same_steps(mean):

        def snowfall(position: int) -> Values:
            air = _regridded(mean.step(position), mean.grid, fall.grid, shape)
            return fall.step(position) * np.heaviside(SNOW_BELOW_C - air, 1)

        snow = _annual(fall.normals(snowfall))
    else:
        air = _regridded(mean.normals(), mean.grid, fall.grid, shape)
        snow = _annual(normals * ndtr((SNOW_BELOW_C - air) / DAILY_SCATTER_C))
    yield "snow", "mm", snow
    yield "rain", "mm", np.maximum(total - snow, 0)


def _midway(lowest: _Series, highest: _Series) -> _Series:
    low, high = lowest.step(0), highest.step(0)
    if not lowest.same_steps(highest) or lowest.grid.transform != highest.grid.transform or low.shape != high.shape:
        raise CatalogError(
            f"{highest.source.path}: its grid or dates are not those of {lowest.source.path}; match them"
        )
    if (low > high).sum() > (low < high).sum():
        raise CatalogError(f"{lowest.source.path}: min_temperature lies above max_temperature; exchange the two")
    return replace(lowest, step=lambda position: (lowest.step(position) + highest.step(position)) / 2)


def derive_climate(climate: ClimateSection, region: Box | None) -> list[Derived]:
    with ExitStack() as files:

        def opened(source: GridSource | None, kind: Callable[[Grid, GridSource], _Series]) -> _Series | None:
            return kind(files.enter_context(open_grid(source, region)), source) if source else None

        fall, mean = opened(climate.precipitation, _precipitation), opened(climate.temperature, _temperature)
        lowest, highest = opened(climate.min_temperature, _temperature), opened(climate.max_temperature, _temperature)
        if mean is None and lowest and highest:
            mean = _midway(lowest, highest)
        found = [(mean.grid, layer) for layer in _from_temperature(mean)] if mean else []
        found += [(fall.grid, layer) for layer in _from_precipitation(fall, mean)] if fall else []
        # Where the daily extremes are given, they replace those of the monthly means.
        found += [(lowest.grid, ("min_temperature", "degC", lowest.normals().min(axis=0)))] if lowest else []
        found += [(highest.grid, ("max_temperature", "degC", highest.normals().max(axis=0)))] if highest else []
        derived = {
            name: Derived(name, unit, values, grid.transform, grid.crs, tuple(grid.notes))
            for grid, (name, unit, values) in found
        }
    return list(derived.values())
