"""The runoff model of each donor, and how those of the likest donors serve a site."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from regional.arrays import Floats
from regional.errors import InputError
from regional.estimators.daily.donors import unlikeness
from regional.estimators.daily.transfer import Simulated
from regional.model.climate.scenario import NO_CHANGE, Change
from regional.model.climate.weather import RegionWeather, Shares
from regional.pooling.attributes import AttributeScale
from regional.records.index import LowFlowIndex, parse_indices
from regional.records.settings import RecordSettings
from regional.records.statistics import FlowStatistics
from regional.runoff.forcing import Forcing, oudin_evaporation
from regional.sites import Sites

WARM_UP_DAYS = 365
MEMBERS = 10
# The indices at which the models' response to dry years is tested. Each stands for those like it.
TESTED = parse_indices("Q95, Q50, mean")
_LOW_FROM_PCT = 75
# Of the present mean flow: added before a ratio is taken, since that of two trickles means nothing.
_OFFSET_SHARE = 0.001
# A donor whose model follows its record no better than this still counts a little.
_LEAST_TRUST = 0.05


@dataclass(frozen=True, eq=False)
class DonorModels:
    """Row for row: the donors that were calibrated, their parameters, and the log NSE of each on its record.

    Attributes
    ----------
    shares
        Which of the `weather` is each donor's.
    error_share
        For each of `TESTED`, the standard error of a simulated log ratio, as a share of its size.
    rank_error
        The standard error of a day's normal score, when it is simulated with other gauges' parameters.
    """

    model: str
    sites: Sites
    parameters: Floats
    scores: Floats
    weather: RegionWeather
    shares: Sequence[Shares]
    settings: RecordSettings
    error_share: tuple[float, ...] = (1.0, 1.0, 1.0)
    rank_error: float = 1.0

    @cached_property
    def _scale(self) -> AttributeScale:
        return AttributeScale.fit(self.sites)

    @property
    def dates(self) -> pd.DatetimeIndex:
        """The days that are simulated, after a year's warm-up."""
        return self.weather.dates[WARM_UP_DAYS:]

    def weights(self, sites: Sites, without: Collection[str] = ()) -> Floats:
        """Sites × donors. A weight falls to nothing as its donor leaves the likest, so that a river shows no step."""
        nearness = 1 / unlikeness(sites, self.sites, self._scale)
        nearness[:, self.sites.ids.isin(without)] = 0
        first_out = np.sort(nearness, axis=1)[:, -MEMBERS - 1, None] if len(self.sites) > MEMBERS else 0
        weights = np.maximum(nearness - (1 - 1e-9) * first_out, 0) * np.maximum(self.scores, _LEAST_TRUST)
        weights[weights < 1e-6 * weights.max(axis=1, keepdims=True)] = 0
        return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)

    def _run(self, parameters: Floats, forcing: Forcing) -> Floats:
        from regional.runoff.models import MODELS  # numba is slow to import

        return MODELS[self.model].run(parameters, forcing)[:, WARM_UP_DAYS:]

    def at_donors(self, rows: Sequence[int], changes: Sequence[Change]) -> Floats:
        """Runs × days, in mm: each of these donors on its own weather, with the change that goes with it."""
        runs = [forcing_of(self.weather, self.shares[row], change) for row, change in zip(rows, changes, strict=True)]
        parts = ("precipitation", "temperature", "evaporation", "annual_snow_mm")
        rain, warmth, demand, snow = (np.array([vars(run)[part] for run in runs]) for part in parts)
        return self._run(self.parameters[rows], Forcing(rain, warmth, demand, snow))

    def at_site(self, shares: Shares, weights: Floats) -> pd.Series:
        """In mm a day: the weighted geometric mean of the donors' models, each run on a site's weather."""
        rows = np.flatnonzero(weights)
        flows = self._run(self.parameters[rows], forcing_of(self.weather, shares))
        offset = _OFFSET_SHARE * flows.mean() + 1e-12
        return pd.Series(np.maximum(np.exp(weights[rows] @ np.log(flows + offset)) - offset, 0), self.dates)

    def simulated(self, shares: Shares, weights: Floats) -> Simulated:
        return Simulated(self.at_site(shares, weights), self.rank_error)

    def indices_of(self, flows: Floats, indices: Sequence[LowFlowIndex]) -> Floats:
        """Runs × indices, by the study's own rules for a record."""
        statistics = FlowStatistics.from_daily(pd.DataFrame(flows.T, self.dates), replace(self.settings, min_years=1))
        return np.column_stack([statistics.values(index) for index in indices])

    def error_shares(self, indices: Sequence[LowFlowIndex]) -> Floats:
        return np.array(self.error_share)[tested_like(indices)]

    def to_state(self) -> dict[str, Any]:
        from regional.runoff.models import MODELS

        kept = {name: getattr(self, name) for name in ("model", "parameters", "scores", "error_share", "rank_error")}
        return kept | {
            "ids": self.sites.ids.tolist(),
            "names": MODELS[self.model].names,
            "shares": [vars(each) for each in self.shares],
            "weather": self.weather.to_state(),
        }

    @classmethod
    def from_state(cls, state: dict[str, Any], donors: Sites, settings: RecordSettings) -> Self:
        from regional.runoff.models import MODELS

        if state["model"] not in MODELS or MODELS[state["model"]].names != state["names"]:
            raise InputError(f"this release lacks the study's runoff model, {state['model']}; build the study again")
        return cls(
            state["model"],
            donors.take(donors.ids.get_indexer(state["ids"])),
            state["parameters"],
            state["scores"],
            RegionWeather.from_state(state["weather"]),
            [Shares(**each) for each in state["shares"]],
            settings,
            tuple(state["error_share"]),
            state["rank_error"],
        )


def tested_like(indices: Sequence[LowFlowIndex]) -> list[int]:
    """For each index, the position of the one in `TESTED` that stands for it."""
    return [2 if each.kind == "mean" else int((each.exceedance_pct or 100) < _LOW_FROM_PCT) for each in indices]


def log_ratio(after: Floats, before: Floats, mean_flow: Floats) -> Floats:
    """Of indices, along the last axis."""
    offset = _OFFSET_SHARE * mean_flow[..., None] + 1e-12
    return np.log((after + offset) / (before + offset))


def forcing_of(weather: RegionWeather, shares: Shares, change: Change = NO_CHANGE) -> Forcing:
    """Evaporation that the user gave rises by as much as Oudin's does."""
    precipitation, temperature, given = weather.mean(shares)
    days, months, lat = weather.day_of_year, weather.month, float(shares.weights @ weather.lat[shares.places])
    evaporation = oudin_evaporation(temperature, days, lat)
    present = Forcing.of(precipitation, temperature, evaporation if given is None else given)
    if not change:
        return present
    warmer = temperature + np.array(change.warming_c)[months]
    return replace(
        present,
        precipitation=precipitation * (1 + np.array(change.precipitation_pct)[months] / 100),
        temperature=warmer,
        evaporation=np.maximum(present.evaporation + oudin_evaporation(warmer, days, lat) - evaporation, 0),
    )
