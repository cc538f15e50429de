"""Turns readings that have a time of day into flows of local days."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from data_catalog.errors import CatalogError
from data_catalog.flows.readings import Readings
from data_catalog.tabular.clock import DAY_S, HOUR_S, Stamps, daily_means, midnight_days, solar_hours

_WITHIN_A_DAY_S = 20 * HOUR_S  # a day is 23 hours long when the clocks change


def _instants(readings: Readings) -> np.ndarray:
    return readings.days.astype(np.int64) * DAY_S + np.nan_to_num(0 if readings.seconds is None else readings.seconds)


def _is_sub_daily(readings: Readings) -> bool:
    """A daily reading may come at any hour, so it takes two on one day, close together."""
    if readings.seconds is None:
        return False
    instants = np.unique(_instants(readings))
    return bool(np.any((np.diff(instants) < _WITHIN_A_DAY_S) & (np.diff(instants // DAY_S) == 0)))


def _refuse_clashes(parts: list[Readings], instants: np.ndarray, values: np.ndarray) -> None:
    """Two flows at one time are two series, unless it is the hour of the night that the clocks repeat."""
    order = np.lexsort((values, instants))
    clash = (np.diff(instants[order]) == 0) & (np.diff(values[order]) > 1e-6 * abs(values[order][1:]))
    times = instants[order][1:][clash]
    at_night = (times % DAY_S <= 3 * HOUR_S) | (times % DAY_S >= 23 * HOUR_S)
    if len(times) and not (at_night.all() and np.all(np.diff(np.unique(times // DAY_S)) > 300)):
        first, second = (place_among(parts, int(order[clash.argmax() + step])) for step in (0, 1))
        when = np.datetime64(int(times[0]), "s")
        raise CatalogError(f"{first} and {second}: there are two flows at {when}; keep one, or give each station an id")


def place_among(parts: list[Readings], position: int) -> str:
    for part in parts[:-1]:
        if position < len(part.days):
            return part.place(position)
        position -= len(part.days)
    return parts[-1].place(position)


def _local(readings: Readings, remark: Callable[[str], None]) -> Stamps:
    stamps = Stamps(readings.days, _instants(readings) - readings.days.astype(np.int64) * DAY_S)
    if not readings.utc:
        return stamps
    if np.isnan(readings.longitude):
        remark("Times are in UTC and no longitude is known, so the days are those of UTC")
        return stamps
    remark("Times in UTC were moved to local time by the station's longitude")
    return stamps.moved(float(solar_hours(readings.longitude)))


def _averaged(parts: list[Readings], remark: Callable[[str], None]) -> Readings:
    """The parts are taken together, since one file may end, and the next begin, within a day."""
    local = [_local(part, remark) for part in parts]
    days, seconds = np.concatenate([one.days for one in local]), np.concatenate([one.seconds for one in local])
    values, flags = (np.concatenate([getattr(part, name) for part in parts]) for name in ("values", "flags"))
    _refuse_clashes(parts, np.concatenate([_instants(part) for part in parts]), values)
    daily = daily_means(days, seconds, values)
    remark("Readings within a day were averaged to daily flows")
    if daily.partial.any():
        remark("Days whose readings leave a long gap were read as missing")
    marks, lines = np.zeros(len(daily.days), np.uint8), None
    np.bitwise_or.at(marks, daily.group, flags)
    if len(parts) == 1 and parts[0].lines is not None:
        lines = parts[0].lines[np.unique(daily.group, return_index=True)[1]]
    means = np.where(daily.partial, np.nan, daily.means)
    return replace(parts[0], days=daily.days, values=means, flags=marks, lines=lines, seconds=None)


def _dated_locally(readings: Readings, remark: Callable[[str], None]) -> Readings:
    if not readings.utc or readings.longitude < -30:  # in the Americas, a day starts after that of UTC
        return readings
    days = midnight_days(Stamps(readings.days, readings.seconds))
    if np.any(days != readings.days):
        remark("Daily flows are stamped in UTC late in the day, which was taken for the start of the next local day")
    return replace(readings, days=days)


def as_days(parts: list[Readings], remark: Callable[[str], None]) -> list[Readings]:
    """One station's readings, each now the flow of a day."""
    within = [_is_sub_daily(part) for part in parts]
    daily = [_dated_locally(part, remark) for part, timed in zip(parts, within, strict=True) if not timed]
    logged = [part for part, timed in zip(parts, within, strict=True) if timed]
    return [*daily, _averaged(logged, remark)] if logged else daily
