"""Synthetic truths for a real set of gauges: their own places, attributes, years of record and spread of flows."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri
from sklearn.linear_model import RidgeCV

from regional.arrays import Floats
from regional.estimators.donors import Donors
from regional.records.index import LowFlowIndex
from regional.records.settings import RecordSettings
from regional.records.statistics import FlowStatistics
from regional.records.years import low_flow_year
from regional.runoff.forcing import Forcing, oudin_evaporation
from regional.runoff.models.base import values_at
from regional.sites import Sites
from regional.synthetic.flows import WARM_UP_DAYS, simulate_flows
from regional.synthetic.regimes import TYPICAL, Regimes, position_km, random_field, regimes_for
from regional.synthetic.truth import true_indices
from regional.synthetic.weather import simulate_weather

WORLDS = {
    "regular": "one growth curve, and low flows log-linear in the attributes with independent errors",
    "hidden_geology": "leaky patches that no attribute shows cut the flow to a fifth, and errors are heavy-tailed",
    "catchments": "each basin has its own stores and bed losses, so growth curves differ and some streams run dry",
    "drier_future": "as regular, but the flows to come are 30% below those that the gauges recorded",
    "runoff": "the snow, soil, groundwater and lake store model makes the flows, from synthetic weather",
}
_LEAKY_FACTOR, _LEAKY_SCORE, _PATCH_KM = 0.2, 1.0, 30.0
_FUTURE_FACTOR = 0.7
_FIRST_YEAR = 1991
_TRUE_YEARS = 200
_PARAMETER_RANGE_KM, _PARAMETER_SPREAD = 80.0, 0.25


@dataclass(frozen=True)
class Region:
    """What every synthetic world keeps of the real gauges.

    `pattern` is the log of flow per km² that the attributes explain, and `scatter` the standard deviation of the rest
    at gauges left out. `recorded` is years × gauges, true where a year counts.
    """

    sites: Sites
    index: LowFlowIndex
    settings: RecordSettings
    has_daily: bool
    recorded: pd.DataFrame
    pattern: Floats
    scatter: float

    @classmethod
    def of(cls, gauges: Donors, index: LowFlowIndex) -> Self:

        statistics, attributes = gauges.statistics, gauges.sites.attributes
        scores = np.nan_to_num(ndtri(((attributes.rank() - 0.5) / attributes.count()).to_numpy(dtype=float)))
        specific = statistics.values(index) / gauges.sites.area_km2
        # In logs, a stream that all but dries would pass for a vast spread on the wet side too.
        logs = np.log(np.maximum(specific, 0.1 * np.median(specific[specific > 0])))
        ridge = RidgeCV(alphas=np.logspace(-1, 4, 16)).fit(scores, logs)
        if statistics.has_daily:
            recorded = statistics.counted()
        else:
            lengths = gauges.years.clip(statistics.settings.min_years, 150)
            years = np.arange(int(lengths.max()))
            recorded = pd.DataFrame(years[::-1, None] < lengths, _FIRST_YEAR + years, gauges.ids)
        pattern, scatter = ridge.predict(scores), float(np.sqrt(-ridge.best_score_))
        return cls(gauges.sites, index, statistics.settings, statistics.has_daily, recorded, pattern, scatter)


def draw_world(region: Region, world: str, hidden: int, rng: np.random.Generator) -> tuple[Donors, float]:
    """The gauges with synthetic records, and the true index at the one to be hidden."""
    seed = int(rng.integers(2**31))
    first, last = int(region.recorded.index.min()), int(region.recorded.index.max())
    if world == "runoff":
        positions = _store_positions(region, rng)
        daily = _store_flows(region.sites, positions, last - first + 3, seed, first - 1)
        long_run = _store_flows(region.sites.take([hidden]), positions[[hidden]], _TRUE_YEARS, seed + 1, _FIRST_YEAR)
        truth = float(FlowStatistics.from_daily(long_run, region.settings).values(region.index)[0])
    else:
        regimes = _catchments(region, seed) if world == "catchments" else _one_shape(region, world, rng)
        truth = float(true_indices(regimes.take([hidden]), [region.index]).iloc[0, 0])
        daily = simulate_flows(regimes, last - first + 3, seed, first - 1)
    years = low_flow_year(daily.index, region.settings.year_start_month)
    daily = daily.where(region.recorded.reindex(years, fill_value=False).to_numpy(dtype=bool))
    statistics = FlowStatistics.from_daily(daily, region.settings)
    if not region.has_daily:
        statistics = FlowStatistics.from_table(statistics.table([region.index]), statistics.years)
    return Donors(region.sites, statistics), truth * (_FUTURE_FACTOR if world == "drier_future" else 1)


def _basins(region: Region) -> pd.DataFrame:
    """The user's layers have names and units of their own, so only the place and the size are passed on."""
    return region.sites.attributes[["area_km2", "centroid_lat", "centroid_lon"]]


def _store_positions(region: Region, rng: np.random.Generator) -> Floats:
    """Gauges × the store model's parameters, from 0 to 1 in their ranges: partly smooth in space, partly each its own.

    More water sinks, and it drains more slowly, where the real low flows are high.
    """
    from regional.runoff.models.stores import STORES  # numba is slow to import

    places, count = position_km(*_basins(region)[["centroid_lat", "centroid_lon"]].to_numpy().T), len(region.sites)
    scores = {
        name: 0.8 * random_field(places, _PARAMETER_RANGE_KM, rng) + 0.6 * rng.standard_normal(count)
        for name in STORES.names
    }
    known = (region.pattern - region.pattern.mean()) / (np.hypot(region.pattern.std(), region.scatter) or 1.0)
    scores["percolation"] += known
    scores["baseflow"] -= known
    return ndtr(_PARAMETER_SPREAD * np.column_stack(list(scores.values())))


def _store_flows(sites: Sites, positions: Floats, years: int, seed: int, first_year: int) -> pd.DataFrame:
    """In m³/s, under a temperate northern climate wherever the sites are."""
    from regional.runoff.models.stores import STORES

    regimes = regimes_for(sites.attributes[["area_km2", "centroid_lat", "centroid_lon"]])
    days, rain, warmth = simulate_weather(
        regimes, TYPICAL["precipitation"], TYPICAL["temperature"], years, seed, first_year
    )
    forcing = Forcing.of(rain, warmth, oudin_evaporation(warmth, days.day_of_year, 45))
    depths = STORES.run(values_at(STORES.parameters, positions), forcing)
    return pd.DataFrame(depths.T * sites.area_km2 / 86.4, days, sites.ids).iloc[WARM_UP_DAYS:]


def _one_shape(region: Region, world: str, rng: np.random.Generator) -> Regimes:
    """Every basin has the median regime, scaled to its true flow."""
    count, regimes = len(region.sites), regimes_for(_basins(region))
    stores = {
        name: np.full(count, np.median(getattr(regimes, name)))
        for name in ("baseflow_share", "slow_days", "quick_days")
    }
    shape = replace(regimes, mean_flow=np.ones(count), loss=np.zeros(count), **stores)
    errors = region.scatter * rng.standard_normal(count)
    if world == "hidden_geology":
        leaky = random_field(position_km(regimes.lat, regimes.lon), _PATCH_KM, rng) > _LEAKY_SCORE
        # Student's t with 3 degrees of freedom has a variance of 3.
        errors = region.scatter * rng.standard_t(3, count).clip(-10, 10) / np.sqrt(3) + leaky * np.log(_LEAKY_FACTOR)
    flows = region.sites.area_km2 * np.exp(region.pattern + errors)
    return replace(shape, mean_flow=flows / true_indices(shape.take([0]), [region.index], years=200).iloc[0, 0])


def _catchments(region: Region, seed: int) -> Regimes:
    """Sandy where the real low flows are high. Losses are screened: the typical stream must keep half its flow."""
    spread = np.hypot(region.pattern.std(), region.scatter) or 1.0
    regimes = regimes_for(
        _basins(region).assign(sand=45 + 25 * (region.pattern - region.pattern.mean()) / spread), seed
    )
    typical = regimes.take([np.argsort(regimes.loss / regimes.mean_flow)[len(regimes) // 2]])
    without_loss = true_indices(replace(typical, loss=np.zeros(1)), [region.index], years=200).iloc[0, 0]
    return replace(regimes, loss=regimes.loss * min(0.5 * without_loss / typical.loss[0], 1))
