"""What the methods that estimate a whole curve at once have in common."""

from abc import abstractmethod

import numpy as np

from regional.arrays import Floats
from regional.errors import InputError
from regional.estimators.base import Estimates, Estimator
from regional.estimators.curves.percentiles import EXCEEDANCES_PCT
from regional.estimators.linear.equation import Candidates, FlowEquation
from regional.pooling.base import Pooling
from regional.pooling.influence import RegionOfInfluence
from regional.pooling.response import specific_root
from regional.records.index import LowFlowIndex
from regional.sites import Sites


def curve_indices(season: str | None = None) -> tuple[LowFlowIndex, ...]:
    """The 17 percentiles of a season, or of the whole year."""
    return tuple(LowFlowIndex("percentile", exceedance_pct=float(pct), season=season) for pct in EXCEEDANCES_PCT)


class CurveEstimator(Estimator):
    """Estimates all 17 points of one season's curve, and answers for those that it was asked.

    Its indices must be among `curve_indices` of one season; any other is an `InputError`.

    Attributes
    ----------
    season
        That of the indices, or None for the whole year.
    """

    def _fit(self) -> None:
        self.season = self.indices[0].season
        if others := [index for index in self.indices if index not in curve_indices(self.season)]:
            raise InputError(f"this method gives duration curves only, not {others[0]}; use it with `regional curve`")
        self._learn(self.gauges.flows(curve_indices(self.season)))

    @abstractmethod
    def _learn(self, curves: Floats) -> None:
        """Learn from the gauges' curves, gauges × 17, in m³/s."""

    @abstractmethod
    def _curves(self, sites: Sites) -> Floats:
        """Sites × 17, in m³/s."""

    def predict(self, sites: Sites) -> Estimates:
        columns = [curve_indices(self.season).index(index) for index in self.indices]
        return Estimates(sites, specific_root(self._curves(sites)[:, columns], sites))


class ScaledCurve(CurveEstimator):
    """A regressed mean flow times a shape, Q(p) / mean, taken from the site's pooling group.

    The curve is zero wherever gauges with more than half of the group's weight are dry.

    Attributes
    ----------
    mean_flow
        The `FlowEquation` of the mean, in m³/s.
    pooling
        The fitted way of pooling.
    shapes
        Gauges × 17: each gauge's curve over its own mean.
    """

    def _pooling(self) -> Pooling:
        return RegionOfInfluence(self.seed)

    def _learn(self, curves: Floats) -> None:
        means = self.gauges.statistics.values(LowFlowIndex("mean", season=self.season))
        self.mean_flow = FlowEquation.fit(Candidates.of(self.gauges.sites), means, self.weights)
        self.pooling = self._pooling().fit(self.gauges.sites, self.gauges.statistics, self.indices)
        self.shapes = curves / np.where(means > 0, means, 1)[:, None]

    @abstractmethod
    def _shape(self, weights: Floats) -> Floats:
        """Sites × 17, from weights (sites × gauges) whose rows sum to one."""

    def _group_weights(self, sites: Sites) -> Floats:
        weights = self.pooling.weights(sites) * self.weights
        return weights / weights.sum(axis=1, keepdims=True)

    def _curves(self, sites: Sites) -> Floats:
        weights = self._group_weights(sites)
        flowing = weights @ (self.shapes > 0) >= 0.5
        return self.mean_flow(sites)[:, None] * self._shape(weights) * flowing

    def donor_weights(self, site: Sites) -> Floats:
        return self._group_weights(site)[0]
