"""Synthetic daily flows: storms and dry spells shared between neighbours, routed through each basin's stores."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtr

from regional.arrays import Floats
from regional.synthetic.regimes import Regimes, position_km

WARM_UP_DAYS = 730
_STORM_RANGE_KM, _SPELL_RANGE_KM = 150.0, 400.0
_STORM_MEMORY_DAYS, _SPELL_MEMORY_DAYS = 1.5, 150.0
_STORM_THRESHOLD, _SPELL_STRENGTH = 0.4, 0.45
_WETTEST_DAY_OF_YEAR = 60


def _persistent(noise: Floats, memory_days: float) -> Floats:
    """A first-order autoregression of unit variance along the last axis."""
    keep = np.exp(-1 / memory_days)
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], noise)


def rain_in_any_season(storm_noise: Floats, spell_noise: Floats) -> Floats:
    """With a long-run mean of one, from standard normal noise."""
    level = _STORM_THRESHOLD
    storm_mean = np.exp(-(level**2) / 2) / np.sqrt(2 * np.pi) - level * ndtr(-level)
    storms = np.maximum(_persistent(storm_noise, _STORM_MEMORY_DAYS) - level, 0) / storm_mean
    spells = np.exp(_SPELL_STRENGTH * _persistent(spell_noise, _SPELL_MEMORY_DAYS) - _SPELL_STRENGTH**2 / 2)
    return storms * spells


def effective_rain(storm_noise: Floats, spell_noise: Floats, days: pd.DatetimeIndex) -> Floats:
    """The rain that escapes evaporation, with a long-run mean of one."""
    season = np.exp(1.1 * np.cos(2 * np.pi * (days.day_of_year.to_numpy() - _WETTEST_DAY_OF_YEAR) / 365.25))
    return rain_in_any_season(storm_noise, spell_noise) * season / np.i0(1.1)


def route(rain: Floats, regimes: Regimes, row: int) -> Floats:
    """One basin's flow in m³/s, without the days in which its stores first fill."""

    def drained(days: float) -> Floats:
        keep = np.exp(-1 / days)
        return lfilter([1 - keep], [1, -keep], rain)

    share = regimes.baseflow_share[row]
    flow = share * drained(regimes.slow_days[row]) + (1 - share) * drained(regimes.quick_days[row])
    return np.maximum(regimes.mean_flow[row] * flow[WARM_UP_DAYS:] - regimes.loss[row], 0)


def calendar(first_year: int, years: int) -> pd.DatetimeIndex:
    """The days of whole low-flow years, which start on 1 April, after those of the warm-up."""
    start, stop = (np.datetime64(f"{year:04d}-04-01") for year in (first_year, first_year + years))
    return pd.DatetimeIndex(np.arange(start - WARM_UP_DAYS, stop).astype("datetime64[s]"), name="date")


def simulate_flows(regimes: Regimes, years: int = 30, seed: int = 0, first_year: int = 1991) -> pd.DataFrame:
    """Daily flows in m³/s, a column per basin. Each seed is another history of the same climate."""
    return _simulate([regimes], years, seed, first_year)


def simulate_beside(
    gauged: Regimes, others: Regimes, years: int = 30, seed: int = 0, first_year: int = 1991
) -> pd.DataFrame:
    """The flows of other basins, under the weather that `simulate_flows` gives the gauged ones with this seed."""
    return _simulate([gauged, others], years, seed, first_year)


def shared_noise(
    groups: list[Regimes], years: int, seed: int, first_year: int
) -> tuple[pd.DatetimeIndex, Floats, Floats]:
    """The days, and the noise of the last group's storms and spells.

    A Cholesky factor is triangular, so a group's weather owes nothing to later ones.
    """
    rng = np.random.default_rng([seed, 2])
    days, regimes = calendar(first_year, years), groups[-1]
    position = np.concatenate([position_km(group.lat, group.lon) for group in groups])
    distance = np.linalg.norm(position[:, None] - position, axis=2)
    storms, spells = np.concatenate([rng.standard_normal((2, len(group), len(days))) for group in groups], axis=1)

    def shared(noise: Floats, range_km: float) -> Floats:
        # The small independent part keeps the matrix positive definite when two basins have one centroid.
        correlation = 0.98 * np.exp(-distance / range_km) + 0.02 * np.eye(len(position))
        return np.linalg.cholesky(correlation)[-len(regimes) :] @ noise

    return days, shared(storms, _STORM_RANGE_KM), shared(spells, _SPELL_RANGE_KM)


def _simulate(groups: list[Regimes], years: int, seed: int, first_year: int) -> pd.DataFrame:
    """The flows of the last group."""
    days, storms, spells = shared_noise(groups, years, seed, first_year)
    rain, regimes = effective_rain(storms, spells, days), groups[-1]
    flows = np.array([route(rain[row], regimes, row) for row in range(len(regimes))])
    return pd.DataFrame(flows.T, index=days[WARM_UP_DAYS:], columns=regimes.ids)


def regulate(natural: pd.Series) -> pd.Series:
    """The flow below a reservoir that holds three months of mean flow and releases more the fuller it is."""
    mean = float(natural.mean())
    capacity = 90 * mean
    stored, released = capacity / 2, []
    for inflow in natural.to_numpy():
        stored += inflow
        release = max(min(mean * (0.45 + 0.6 * stored / capacity), stored), stored - capacity)
        stored -= release
        released.append(release)
    return pd.Series(released, index=natural.index, name=natural.name)


def with_gaps(daily: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
    """The records as an agency would hold them: some open late, some close early, and most have an outage or two."""
    rng = np.random.default_rng([seed, 3])
    flows, days = daily.to_numpy(copy=True), len(daily)
    for record in flows.T:
        lost = int(rng.uniform(0, 0.45) * days) if rng.random() < 0.5 else 0
        record[slice(0, lost) if rng.random() < 0.7 else slice(days - lost, days)] = np.nan
        for start in rng.integers(days, size=rng.integers(3)):
            record[start : start + rng.integers(2, 40)] = np.nan
    return pd.DataFrame(flows, index=daily.index, columns=daily.columns)
