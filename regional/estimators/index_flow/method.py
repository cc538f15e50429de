"""The index-flow method (Hosking and Wallis 1997; Khaliq 2021, sections 3.6, 3.8 and 4.3.1)."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from regional.arrays import Floats, Integers
from regional.errors import Caution
from regional.estimators.base import Estimates, Estimator, donor_table
from regional.estimators.evidence import Equation, Evidence
from regional.estimators.index_flow.group_equations import GroupEquations
from regional.estimators.index_flow.growth_factors import JOIN_PCT, GrowthFactors, index_flow_of
from regional.estimators.kriging import GaussianProcess
from regional.estimators.linear.equation import Candidates
from regional.pooling.base import Pooling
from regional.pooling.influence import RegionOfInfluence
from regional.pooling.response import specific_root
from regional.pooling.revision import HETEROGENEOUS_H1
from regional.records.index import LowFlowIndex
from regional.sites import Sites


class IndexFlow(Estimator):
    """Q = μ · q: an index flow regressed within the site's pooling group, times a factor from the same group.

    Each gauge's own group is tested and revised once, on the annual 7-day minima, and then serves every index. A site
    takes the group whose weights agree best with its own, which for fixed regions is simply its region. A table without
    daily flows has no annual minima to pool, so there each index is regressed itself and its factor is 1.

    Parameters
    ----------
    pooling
        An unfitted way of pooling. Only a model with a region of influence can be stored.
    seed
        Seeds the simulations of the homogeneity tests and of the growth curve's bounds.
    """

    def __init__(self, pooling: Pooling, seed: int = 0) -> None:
        super().__init__(seed)
        self.pooling = pooling

    def _fit(self) -> None:
        gauges, like = self.gauges, self._like
        if isinstance(like, IndexFlow) and len(like.gauges) == len(gauges):
            self.pooling = like.pooling
            self._prepare(like._groups, like._tests, curve_on_mean=like._curve_on_mean)
        else:
            self._like = None
            self.pooling.fit(gauges.sites, gauges.statistics, self.indices)
            self._prepare(np.unique(self.pooling.weights(gauges.sites).round(6), axis=0))
        self._fit_index_flows(list(dict.fromkeys(self._index_flows)))

    def _fit_index_flows(self, flows: list[LowFlowIndex]) -> None:
        sites, values = self.gauges.sites, self.gauges.statistics.values
        known = self._like.equations if isinstance(self._like, IndexFlow) else {}
        candidates = cache(partial(Candidates.of, sites))
        self.equations: dict[LowFlowIndex, GroupEquations] = {
            flow: known.get(flow) or GroupEquations.fit(sites, candidates(), values(flow), self.weights, self._members)
            for flow in flows
        }

    def _index_flows_at(self, sites: Sites, numbers: Integers) -> dict[LowFlowIndex, Floats]:
        return {flow: equations(sites, numbers) for flow, equations in self.equations.items()}

    def _worked(self, site: Sites, number: int) -> tuple[Equation, ...]:
        return tuple(equations.worked(flow.name, site, number) for flow, equations in self.equations.items())

    def _members(self, number: int) -> Floats:
        """The gauges' weights in a group as its growth curve has them, scaled to the sum of their pooling weights."""
        pooled = self._groups[number]
        if self._tests is None:
            return pooled
        group = self._tests[number]
        return group.weights_among(len(pooled)) * pooled[group.members].sum()

    def _prepare(self, groups: Floats, tests: GrowthFactors | None = None, *, curve_on_mean: bool = False) -> None:
        """Lay out the columns: the indices, then the join of each duration curve whose low end is asked for.

        `tests` has the groups already tested. A study of format 1 has the whole `curve_on_mean`.
        """
        self._groups, self._curve_on_mean = groups, curve_on_mean
        self._directions = groups / np.maximum(np.linalg.norm(groups, axis=1, keepdims=True), 1e-12)
        has_daily, indices = self.gauges.statistics.has_daily, list(self.indices)
        self._ceilings = np.arange(len(indices))
        for column, index in enumerate(self.indices):
            if has_daily and not curve_on_mean and (index.exceedance_pct or 0) > JOIN_PCT:
                join = replace(index, exceedance_pct=JOIN_PCT)
                indices += [] if join in indices else [join]
                self._ceilings[column] = indices.index(join)
        scaled = [LowFlowIndex("mean", season=i.season) if curve_on_mean and not i.days else i for i in indices]
        self._index_flows = [index_flow_of(index) for index in scaled] if has_daily else indices
        self._seasons: dict[str | None, tuple[list[int], GrowthFactors]] = {}
        for season in dict.fromkeys([None, *(index.season for index in indices)] if has_daily else ()):
            columns = [column for column, index in enumerate(indices) if index.season == season]
            factors = GrowthFactors(self.gauges, [indices[c] for c in columns], groups, self.seed, tests)
            self._seasons[season], tests = (columns, factors), tests or factors
        self._tests = tests

    def _group_numbers(self, sites: Sites) -> Integers:
        return (self.pooling.weights(sites) @ self._directions.T).round(9).argmax(axis=1)

    def _factors(self, numbers: Integers) -> tuple[Floats, Floats]:
        """For each site, a factor per column, and the largest H1 of its group in any season."""
        distinct, place = np.unique(numbers, return_inverse=True)
        factors, h1 = np.ones((len(distinct), len(self._index_flows))), np.full(len(distinct), np.nan)
        for columns, season in self._seasons.values():
            for row, number in enumerate(distinct.tolist()):
                factors[row, columns] = season[number].factors
                h1[row] = np.fmax(h1[row], season[number].heterogeneity[0])
        return factors[place], h1[place]

    def _products(self, sites: Sites, numbers: Integers, factors: Floats) -> tuple[Floats, Integers]:
        """Sites × indices: the flows in m³/s, and the column that gave each.

        The two parts of a duration curve have different index flows, so the low one is held under the join.
        """
        index_flows = self._index_flows_at(sites, numbers)
        flows = np.column_stack([index_flows[flow] for flow in self._index_flows]) * factors
        own, ceiling = flows[:, : len(self.indices)], flows[:, self._ceilings]
        return np.minimum(own, ceiling), np.where(own > ceiling, self._ceilings, np.arange(len(self.indices)))

    def predict(self, sites: Sites) -> Estimates:
        """The cube root of m³/s per km², sites × indices, and the flag `heterogeneous_region`."""
        numbers = self._group_numbers(sites)
        factors, h1 = self._factors(numbers)
        flows, _ = self._products(sites, numbers, factors)
        flags = {"heterogeneous_region": h1 >= HETEROGENEOUS_H1, **self.pooling.flags(sites)}
        return Estimates(sites, specific_root(flows, sites), flags=flags)

    def explain(self, site: Sites) -> Evidence:
        """The site's group and its tests, and the equations and factors whose product is each estimate in m³/s."""
        numbers = self._group_numbers(site)
        number, (factors, (h1,)) = int(numbers[0]), self._factors(numbers)
        (flows,), (columns,) = self._products(site, numbers, factors)
        table = {
            "index": [index.name for index in self.indices],
            "index_flow": [self._index_flows[column].name for column in columns],
            "factor": factors[0, columns],
            "value": flows,
        }
        weights, group, cautions = self._groups[number], None, list(self.pooling.cautions(site))
        if self._tests is not None:
            weights, group = self._tests[number].weights_among(len(self.gauges)), self._tests.evidence(number)
        if h1 >= HETEROGENEOUS_H1:
            message = (
                f"The index-flow method's pooling group is still heterogeneous after revision (H1 = {h1:.1f}; under "
                f"{HETEROGENEOUS_H1:g} is wanted): its gauges differ in how deep their droughts run."
            )
            cautions.append(Caution("heterogeneous_region", message))
        donors = donor_table(site, self.gauges, weights)
        return Evidence(donors, tuple(cautions), self._worked(site, number), pd.DataFrame(table), group)

    def to_state(self, whole: bool = True) -> dict[str, Any]:
        if not isinstance(self.pooling, RegionOfInfluence):
            return super().to_state()
        count = len(self._groups) if whole else None
        return {
            "pooling": self.pooling.to_state(),
            "groups": self._groups,
            "curve_on_mean": self._curve_on_mean,
            "equations": {flow.name: each.to_state(count) for flow, each in self.equations.items()},
            "seasons": [self._seasons[season][1].to_state(whole) for season in self._stored_seasons()],
        }

    def _restore(self, state: dict[str, Any]) -> None:
        self.pooling = RegionOfInfluence.from_state(state["pooling"])
        self._prepare(state["groups"], curve_on_mean=state.get("curve_on_mean", True))
        self.equations = {
            LowFlowIndex.parse(name): GroupEquations.from_state(kept) for name, kept in state["equations"].items()
        }
        for season, kept in zip(self._stored_seasons(), state["seasons"], strict=True):
            self._seasons[season][1].restore(kept)

    def _stored_seasons(self) -> list[str | None]:
        return list(dict.fromkeys(index.season for index in self.indices if self._seasons))


class LearnedIndexFlow(IndexFlow):
    """Q = μ · q, with μ learnt from all the gauges (Khaliq 2021, section 3.8). It has factors, but no equation.

    Parameters
    ----------
    pooling, seed
        As for `IndexFlow`.
    learner
        Makes the estimator of the index flows from a seed.
    """

    def __init__(self, pooling: Pooling, seed: int = 0, learner: Callable[[int], Estimator] = GaussianProcess) -> None:
        super().__init__(pooling, seed)
        self._learner = learner(seed)

    def _fit_index_flows(self, flows: list[LowFlowIndex]) -> None:
        self._learner.fit(self.gauges, flows, self.weights)

    def _index_flows_at(self, sites: Sites, numbers: Integers) -> dict[LowFlowIndex, Floats]:
        return dict(zip(self._learner.indices, self._learner.predict(sites).flow.T, strict=True))

    def _worked(self, site: Sites, number: int) -> tuple[Equation, ...]:
        return ()

    def explain(self, site: Sites) -> Evidence:
        """The donors are those of the index flow; the gauges behind the factors are in `group`."""
        return replace(super().explain(site), donors=self._learner.explain(site).donors)

    def to_state(self, whole: bool = True) -> dict[str, Any]:
        return Estimator.to_state(self)
