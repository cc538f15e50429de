"""What a tested pooling group says of the shape of low flows: its growth curve and dimensionless duration curve."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, Self

import numpy as np
import pandas as pd

from regional.arrays import Floats, Integers
from regional.estimators.donors import Donors
from regional.estimators.evidence import PoolingGroup
from regional.frequency.at_site import conditional, nonzero_lmoments
from regional.frequency.distributions import Distribution
from regional.frequency.growth import fit_growth_curve, mean_correlation, simulate_bounds
from regional.frequency.homogeneity import RegionTest
from regional.pooling.revision import revise
from regional.records.index import LowFlowIndex

INDEX_DAYS = 7
# Flows exceeded more often than this follow the annual minima more closely than they follow the mean.
JOIN_PCT = 80.0
RETURN_PERIODS = np.array([2.0, 5.0, 10.0, 20.0, 50.0, 100.0])
# The Weibull distribution whose bound is never below zero: the usual one for minima, and it always fits.
_FALLBACK = "weibull"
_REPETITIONS = 300


def index_flow_of(index: LowFlowIndex) -> LowFlowIndex:
    """The flow that is regressed: MAM7 for annual minima and the duration curve's low end, the mean for the rest."""
    if index.days is None and (index.exceedance_pct or 0) <= JOIN_PCT:
        return LowFlowIndex("mean", season=index.season)
    return LowFlowIndex("mam", days=INDEX_DAYS, season=index.season)


@dataclass(frozen=True)
class TestedGroup:
    """A revised group. `factors` turn the index flow into each index; `bounds` are simulated only for the evidence."""

    members: Integers
    weights: Floats
    removed: Integers
    discordancy: Floats
    heterogeneity: Sequence[float]
    goodness_of_fit: dict[str, float]
    distribution: str
    parameters: dict[str, float]
    zero_chance: float
    growth: Floats
    factors: Floats
    notes: Sequence[str]
    bounds: Floats | None = None

    def weights_among(self, gauges: int) -> Floats:
        """A weight for every gauge of the region."""
        return np.bincount(self.members, self.weights, gauges).astype(float)


class GrowthFactors:
    """Tests and fits pooling groups for the indices of one season, each group once. `[number]` gives a `TestedGroup`.

    Parameters
    ----------
    gauges
        Donors with daily flows.
    indices
        Of one season. Each gets a factor without unit: its ratio to its index flow.
    groups
        Groups × gauges: pooling weights from 0 to 1.
    seed
        Seeds the simulations of the tests and the bounds.
    tests
        Those of annual indices, whose revised groups and distributions these take over.
    """

    def __init__(
        self,
        gauges: Donors,
        indices: Sequence[LowFlowIndex],
        groups: Floats,
        seed: int = 0,
        tests: "GrowthFactors | None" = None,
    ) -> None:
        self._gauges, self._indices, self._groups, self._seed = gauges, tuple(indices), groups, seed
        self._season, self._tests = indices[0].season if indices else None, tests
        self._tested: dict[int, TestedGroup] = {}
        self._moments = cache(lambda days: nonzero_lmoments(self._minima(days)))

    def _minima(self, days: int) -> Floats:
        return self._gauges.statistics.annual_minima(days, self._season).to_numpy()

    def __getitem__(self, number: int) -> TestedGroup:
        if number not in self._tested and self._tests is not None:
            group = self._tests[number]
            factors = self._factors(group.weights_among(len(self._gauges)), group.distribution)
            self._tested[number] = replace(group, factors=factors)
        elif number not in self._tested:
            self._tested[number] = self._test(self._groups[number])
        return self._tested[number]

    def _test(self, pooling_weights: Floats) -> TestedGroup:
        lmoments, dry = self._moments(INDEX_DAYS)
        revised = revise(pooling_weights, lmoments, self._seed)
        weights, test = revised.weights * self._gauges.years, revised.test
        # A median, since with a mean one dry creek in the group would dry up every river at long return periods.
        zero_chance = weighted_median(dry, weights)
        distribution, notes = self._choose_distribution(test, weights, zero_chance)
        curve = self._curve(INDEX_DAYS, distribution, weights)
        discordancy = np.full(len(weights), np.nan)
        if test:
            discordancy[revised.tested] = test.discordancy
        members = np.flatnonzero(weights)
        return TestedGroup(
            members,
            weights[members] / weights.sum(),
            revised.removed,
            discordancy[members],
            test.heterogeneity if test else (np.nan,) * 3,
            test.z if test else {},
            distribution,
            {name: float(value) for name, value in curve.parameters.items()},
            zero_chance,
            _growth(curve, zero_chance, 1 / RETURN_PERIODS),
            self._factors(weights, distribution),
            notes,
        )

    def _choose_distribution(
        self, test: RegionTest | None, weights: Floats, zero_chance: float
    ) -> tuple[str, list[str]]:
        if test is None:
            return _FALLBACK, ["Too few of the gauges flow in enough years for the group to be tested."]
        notes = []
        if test.simulated_from != "kap":
            notes.append("No kappa distribution fits, so H and Z were simulated from the generalized logistic.")
        for name in test.acceptable:
            if (_growth(self._curve(INDEX_DAYS, name, weights), 0.0, 1 / RETURN_PERIODS) > 0).all():
                return name, notes
        reason = "keeps the 100-year flow above zero" if test.acceptable else "has |Z| of at most 1.64"
        return _FALLBACK, [*notes, f"No candidate {reason}, so a Weibull distribution bounded at zero is used."]

    def _curve(self, days: int, distribution: str, weights: Floats) -> Distribution:
        curve = fit_growth_curve(self._moments(days)[0], distribution, weights)
        return curve if curve.fitted else fit_growth_curve(self._moments(days)[0], _FALLBACK, weights)

    def _flowing_curve(self, days: int, distribution: str, weights: Floats) -> Distribution:
        """The distribution was chosen on the year's 7-day minima, and with those of a season it may cross zero."""
        curve = self._curve(days, distribution, weights)
        if self._season is not None and not (_growth(curve, 0.0, 1 / RETURN_PERIODS) > 0).all():
            return self._curve(days, _FALLBACK, weights)
        return curve

    def _factors(self, weights: Floats, distribution: str) -> Floats:
        values = self._gauges.statistics.values
        curve = cache(partial(self._flowing_curve, distribution=distribution, weights=weights))
        per_km2 = weights / self._gauges.sites.area_km2
        factors: list[Any] = []
        for index in self._indices:
            index_flow = values(index_flow_of(index))
            if index.days is None:
                flows = (index_flow > 0) & (weights > 0)
                ratios = values(index)[flows] / index_flow[flows]
                factors.append(weighted_median(ratios, weights[flows]) if flows.any() else 0.0)
                continue
            mean_minimum = values(LowFlowIndex("mam", days=index.days, season=index.season))
            factor = (per_km2 @ mean_minimum + 1e-15) / (per_km2 @ index_flow + 1e-15)
            if index.non_exceedance:
                zero_chance = weighted_median(self._moments(index.days)[1], weights)
                factor *= _growth(curve(index.days), zero_chance, np.array(index.non_exceedance))
            factors.append(factor)
        return np.array(factors, dtype=float)

    def _with_bounds(self, number: int) -> TestedGroup:
        group = self[number]
        if group.bounds is None:
            lmoments = self._moments(INDEX_DAYS)[0]
            tested = group.members[lmoments.usable[group.members]]
            chances = conditional(1 / RETURN_PERIODS, group.zero_chance)
            bounds, flowing = np.full((2, len(chances)), np.nan), group.growth > 0
            if flowing.any():
                weights = group.weights_among(len(self._gauges))
                simulated = simulate_bounds(
                    self._curve(INDEX_DAYS, group.distribution, weights),
                    lmoments.n[tested],
                    chances[flowing],
                    mean_correlation(self._minima(INDEX_DAYS)[:, tested]),
                    _REPETITIONS,
                    self._seed,
                )
                bounds[:, flowing] = np.array([simulated.lower, simulated.upper]) / (1 - group.zero_chance)
            group = self._tested[number] = replace(group, bounds=bounds)
        return group

    def evidence(self, number: int) -> PoolingGroup:
        group, ids = self._with_bounds(number), self._gauges.ids
        lmoments = self._moments(INDEX_DAYS)[0].take(group.members)
        members = {
            "id": ids[group.members],
            "years": self._gauges.years[group.members],
            "weight": group.weights,
            "l_cv": lmoments.t,
            "l_skewness": lmoments.t3,
            "l_kurtosis": lmoments.t4,
            "discordancy": group.discordancy,
        }
        lower, upper = np.asarray(group.bounds)
        return PoolingGroup(
            pd.DataFrame(members),
            tuple(ids[group.removed]),
            tuple(group.heterogeneity),
            dict(group.goodness_of_fit),
            group.distribution,
            dict(group.parameters),
            group.zero_chance,
            pd.DataFrame({"return_period": RETURN_PERIODS, "factor": group.growth, "lower": lower, "upper": upper}),
            tuple(group.notes),
        )

    def to_state(self, whole: bool = True) -> list[dict[str, Any] | None]:
        """Every group, tested and bounded so that a query simulates nothing; or else those tested so far."""
        numbers = range(len(self._groups))
        if not whole:
            return [vars(self._tested[number]) if number in self._tested else None for number in numbers]
        return [vars(self[number] if self._tests else self._with_bounds(number)) for number in numbers]

    def restore(self, state: list[dict[str, Any] | None]) -> Self:
        self._tested = {number: TestedGroup(**group) for number, group in enumerate(state) if group}
        return self


def weighted_median(values: Floats, weights: Floats) -> float:
    """The least value with half of the weight at or below it."""
    order = np.argsort(values)
    return float(values[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)])


def _growth(curve: Distribution, zero_chance: float, non_exceedance: Floats) -> Floats:
    """Quantiles as multiples of the mean minimum, dry years included, from a curve of the years that flow."""
    if not curve.fitted or zero_chance >= 1:
        return np.zeros_like(non_exceedance)
    chance = conditional(non_exceedance, zero_chance)
    return np.where(chance > 0, np.maximum(curve.quantile(np.maximum(chance, 1e-9)), 0) / (1 - zero_chance), 0.0)
