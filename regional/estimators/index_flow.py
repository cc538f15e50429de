"""The index-flow method (Hosking and Wallis 1997; Khaliq 2021, sections 3.6 and 4.3.1)."""

from typing import Any

import numpy as np
import pandas as pd

from regional.arrays import Floats, Integers
from regional.errors import Caution
from regional.estimators.base import Estimates, Estimator, donor_table
from regional.estimators.evidence import Evidence
from regional.estimators.growth_factors import GrowthFactors, index_flow_of
from regional.estimators.linear.equation import Candidates, FlowEquation
from regional.pooling.base import Pooling
from regional.pooling.influence import RegionOfInfluence
from regional.pooling.response import specific_root
from regional.pooling.revision import HETEROGENEOUS_H1
from regional.records.index import LowFlowIndex
from regional.sites import Sites


class IndexFlow(Estimator):
    """Q = μ · q: an index flow regressed over the whole region, times a factor from the site's pooling group.

    Each gauge's own group is tested, revised and fitted once. A site takes the one of these whose weights agree best
    with its own, which for fixed regions is simply its region. A table without daily flows has no annual minima to
    pool, so there each index is regressed itself and its factor is 1.
    """

    def __init__(self, pooling: Pooling, seed: int = 0) -> None:
        super().__init__(seed)
        self.pooling = pooling

    def _fit(self) -> None:
        gauges = self.gauges
        self.pooling.fit(gauges.sites, gauges.statistics, self.indices)
        self._prepare(np.unique(self.pooling.weights(gauges.sites).round(6), axis=0))
        candidates = Candidates.of(gauges.sites)
        self.equations = {
            flow: FlowEquation.fit(candidates, gauges.statistics.values(flow), self.weights, mean=True)
            for flow in dict.fromkeys(self._index_flows)
        }

    def _prepare(self, groups: Floats) -> None:
        self._groups = groups
        self._directions = groups / np.maximum(np.linalg.norm(groups, axis=1, keepdims=True), 1e-12)
        has_daily = self.gauges.statistics.has_daily
        self._index_flows = [index_flow_of(index) if has_daily else index for index in self.indices]
        self._seasons: list[tuple[list[int], GrowthFactors]] = []
        for season in dict.fromkeys(index.season for index in self.indices if has_daily):
            columns = [column for column, index in enumerate(self.indices) if index.season == season]
            indices = [self.indices[column] for column in columns]
            self._seasons.append((columns, GrowthFactors(self.gauges, indices, groups, self.seed)))

    def _group_numbers(self, sites: Sites) -> Integers:
        return (self.pooling.weights(sites) @ self._directions.T).round(9).argmax(axis=1)

    def _factors(self, numbers: Integers) -> tuple[Floats, Floats]:
        """For each site, a factor per index, and the largest H1 of its group in any season."""
        distinct, place = np.unique(numbers, return_inverse=True)
        factors, h1 = np.ones((len(distinct), len(self.indices))), np.full(len(distinct), np.nan)
        for columns, season in self._seasons:
            for row, number in enumerate(distinct.tolist()):
                factors[row, columns] = season[number].factors
                h1[row] = np.fmax(h1[row], season[number].heterogeneity[0])
        return factors[place], h1[place]

    def predict(self, sites: Sites) -> Estimates:
        factors, h1 = self._factors(self._group_numbers(sites))
        index_flows = {flow: equation(sites) for flow, equation in self.equations.items()}
        flows = np.column_stack([index_flows[flow] for flow in self._index_flows]) * factors
        flags = {"heterogeneous_region": h1 >= HETEROGENEOUS_H1, **self.pooling.flags(sites)}
        return Estimates(sites, specific_root(flows, sites), flags=flags)

    def explain(self, site: Sites) -> Evidence:
        numbers = self._group_numbers(site)
        (factors,), (h1,) = self._factors(numbers)
        equations = {flow: equation.worked(flow.name, site) for flow, equation in self.equations.items()}
        table = {
            "index": [index.name for index in self.indices],
            "index_flow": [flow.name for flow in self._index_flows],
            "factor": factors,
            "value": factors * [equations[flow].value for flow in self._index_flows],
        }
        weights, group, cautions = self.weights, None, list(self.pooling.cautions(site))
        if self._seasons:
            season, number = self._seasons[0][1], int(numbers[0])
            weights = season[number].weights_among(len(self.gauges))
            group = season.evidence(number)
        if h1 >= HETEROGENEOUS_H1:
            message = (
                f"The index-flow method's pooling group is still heterogeneous after revision (H1 = {h1:.1f}; under "
                f"{HETEROGENEOUS_H1:g} is wanted): its gauges differ in how deep their droughts run."
            )
            cautions.append(Caution("heterogeneous_region", message))
        donors = donor_table(site, self.gauges, weights)
        return Evidence(donors, tuple(cautions), tuple(equations.values()), pd.DataFrame(table), group)

    def to_state(self) -> dict[str, Any]:
        if not isinstance(self.pooling, RegionOfInfluence):
            return super().to_state()
        return {
            "pooling": self.pooling.to_state(),
            "groups": self._groups,
            "equations": {flow.name: vars(equation) for flow, equation in self.equations.items()},
            "seasons": [season.to_state() for _, season in self._seasons],
        }

    def _restore(self, state: dict[str, Any]) -> None:
        self.pooling = RegionOfInfluence.from_state(state["pooling"])
        self._prepare(state["groups"])
        self.equations = {LowFlowIndex.parse(name): FlowEquation(**kept) for name, kept in state["equations"].items()}
        for (_, season), kept in zip(self._seasons, state["seasons"], strict=True):
            season.restore(kept)
