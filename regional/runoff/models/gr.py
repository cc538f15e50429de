"""GR4J (Perrin et al. 2003) and GR6J (Pushpalatha et al. 2011), under CemaNeige.

A run starts with the production store 30% full, the routing store half full, and no snow.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from regional.arrays import Floats
from regional.runoff.forcing import Forcing
from regional.runoff.models.base import Model, Parameter, by_day
from regional.runoff.models.cemaneige import SNOW, rain_and_melt
from regional.runoff.models.kernel import decay, kernel, log1p, spread

_FOUR = (
    Parameter("x1", "production store, mm", 10, 3000, "soil", "log"),
    Parameter("x2", "exchange with groundwater, mm/day", -10, 5, "groundwater", "sinh"),
    Parameter("x3", "routing store, mm", 1, 1000, "soil", "log"),
    Parameter("x4", "time to peak, days", 0.5, 10, "routing", "log"),
)
_TWO_MORE = (
    Parameter("x5", "filling at which the exchange turns", -2, 2, "groundwater"),
    Parameter("x6", "exponential store, mm", 0.5, 200, "groundwater", "log"),
)
_ADJUSTMENTS = (
    Parameter("snow_shift", "added to the temperature that snow feels, °C", -4, 4, "snow"),
    Parameter("evaporation_factor", "multiplies potential evaporation", 0.5, 2, "soil", "log"),
)


def _unadjusted(adjusted: Callable[[Floats, Forcing], Floats], parameters: Floats, forcing: Forcing) -> Floats:
    none = np.zeros(parameters.shape[1])
    return adjusted(np.vstack([parameters, none, none + 1]), forcing)


def _adjusted_gr4j(parameters: Floats, forcing: Forcing) -> Floats:
    x1, x2, x3, x4, ctg, kf, shift, factor = parameters
    water = rain_and_melt(forcing, ctg, kf, shift)
    _produce(water, by_day(forcing.evaporation), x1, factor)
    _route_gr4j(water, *_unit_hydrographs(x4), x2, x3)
    return water


def _adjusted_gr6j(parameters: Floats, forcing: Forcing) -> Floats:
    x1, x2, x3, x4, x5, x6, ctg, kf, shift, factor = parameters
    water = rain_and_melt(forcing, ctg, kf, shift)
    _produce(water, by_day(forcing.evaporation), x1, factor)
    _route_gr6j(water, *_unit_hydrographs(x4), x2, x3, x5, x6)
    return water


def _unit_hydrographs(x4: Floats) -> tuple[Floats, Floats]:
    """Lags × members: of the nine tenths that pass through the stores, and of the tenth that does not."""
    time = np.arange(math.ceil(2 * x4.max()) + 1)[:, None] / x4
    rising, falling = np.minimum(time, 1) ** 2.5, np.clip(2 - time, 0, 1) ** 2.5
    return 0.9 * np.diff(rising, axis=0), 0.05 * np.diff(rising - falling, axis=0)


@kernel
def _outflow(level: float, filling: float) -> float:
    return level * (1 - 1 / math.sqrt(math.sqrt(1 + filling**4)))


@kernel
def _produce(water: Floats, evaporation: Floats, x1: Floats, factor: Floats) -> None:
    """Turn rain and melt into what the soil lets through."""
    filling, per_mm, demand = np.full(len(x1), 0.3), 1 / x1, np.empty(len(x1))
    for day in range(len(water)):
        spread(evaporation, day, demand)
        for m in range(len(x1)):
            net, s = water[day, m] - factor[m] * demand[m], filling[m]
            e = decay(2 * min(abs(net) * per_mm[m], 13.0))  # tanh is (1 − e) / (1 + e)
            room, damping = (1 - s * s, s) if net > 0 else (s * (s - 2), 1 - s)
            gain = room * (1 - e) / (1 + e + damping * (1 - e))
            s = max(s + gain, 0.0)
            percolation = _outflow(s, s * (4 / 9))
            filling[m] = s - percolation
            water[day, m] = max(net, 0.0) + x1[m] * (percolation - max(gain, 0.0))


@kernel
def _delay(water: Floats, day: int, first: Floats, second: Floats, slow: Floats, quick: Floats) -> int:
    """Add the day's water to two rings of the days to come, and say which of their rows is today."""
    lags = len(first)
    row = today = day % lags
    for lag in range(lags):
        kept = 1.0 if lag < lags - 1 else 0.0  # the last row was yesterday
        for m in range(water.shape[1]):
            slow[row, m] = kept * slow[row, m] + first[lag, m] * water[day, m]
            quick[row, m] = kept * quick[row, m] + second[lag, m] * water[day, m]
        row = row + 1 if row < lags - 1 else 0
    return today


@kernel
def _route_gr4j(water: Floats, first: Floats, second: Floats, x2: Floats, x3: Floats) -> None:
    store, per_mm, slow, quick = 0.5 * x3, 1 / x3, np.zeros(first.shape), np.zeros(first.shape)
    for day in range(len(water)):
        today = _delay(water, day, first, second, slow, quick)
        for m in range(len(x3)):
            filling = store[m] * per_mm[m]
            exchange = x2[m] * filling**3 * math.sqrt(filling)
            level = max(store[m] + slow[today, m] + exchange, 0.0)
            routed = _outflow(level, level * per_mm[m])
            store[m] = level - routed
            water[day, m] = routed + max(quick[today, m] + exchange, 0.0)


@kernel
def _route_gr6j(water: Floats, first: Floats, second: Floats, x2: Floats, x3: Floats, x5: Floats, x6: Floats) -> None:
    store, per_mm, slow, quick = 0.5 * x3, 1 / x3, np.zeros(first.shape), np.zeros(first.shape)
    deep, per_x6 = np.zeros(len(x3)), 1 / x6
    for day in range(len(water)):
        today = _delay(water, day, first, second, slow, quick)
        for m in range(len(x3)):
            exchange = x2[m] * (store[m] * per_mm[m] - x5[m])
            level = max(store[m] + 0.6 * slow[today, m] + exchange, 0.0)
            routed = _outflow(level, level * per_mm[m])
            depth = deep[m] + 0.4 * slow[today, m] + exchange
            ratio = abs(depth) * per_x6[m]
            e = decay(min(ratio, 33.0))
            drained = max(depth, 0.0) + x6[m] * (e if ratio > 7 else log1p(e))
            store[m], deep[m] = level - routed, depth - drained
            water[day, m] = routed + drained + max(quick[today, m] + exchange, 0.0)


GR4J = Model("gr4j", (*_FOUR, *SNOW), partial(_unadjusted, _adjusted_gr4j))
GR6J = Model("gr6j", (*_FOUR, *_TWO_MORE, *SNOW), partial(_unadjusted, _adjusted_gr6j))
ADJUSTED_GR4J = Model("gr4j_adjusted", (*GR4J.parameters, *_ADJUSTMENTS), _adjusted_gr4j)
ADJUSTED_GR6J = Model("gr6j_adjusted", (*GR6J.parameters, *_ADJUSTMENTS), _adjusted_gr6j)
