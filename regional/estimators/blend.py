"""The default method: kriging and extra trees, blended, and drawn to the record on gauged rivers."""

from dataclasses import replace
from typing import Any, Self

import numpy as np

from regional.arrays import Floats
from regional.estimators.base import SHARED_LAND_POWER, Estimates, Estimator, leading
from regional.estimators.donors import Donors
from regional.estimators.forest import Trees
from regional.estimators.gauged_river import GaugedRivers, Pull
from regional.estimators.kriging import record_noise, relevance_by_correlation
from regional.estimators.process import PRIOR_SHARES, Pairs, Places, Process
from regional.pooling.attributes import AttributeScale, standardised
from regional.pooling.dryness import censored_roots, trickle_roots
from regional.pooling.response import HIGH_FLOW_GUIDES, LOW_FLOW_GUIDES, is_low
from regional.sites import Sites

# The trees give a share of the estimate, and add a share of what kriging misses at the gauges in the site's leaves: a
# smooth model rounds off thresholds, and the trees put some of them back. That takes many gauges, so both shares
# grow with their number, and are at half strength with a hundred.
_FOREST_SHARE = 0.12
_MISSES_SHARE = 0.6
_HALF_STRENGTH_GAUGES = 100


class _Family:
    """Indices with the same causes share one set of weights on the gauges, which keeps them in step with each other."""

    def __init__(
        self, columns: list[int], process: Process, trees: Trees | None, roots: Floats, weights: Floats
    ) -> None:
        self.columns, self.process, self.trees = columns, process, trees
        self._roots, self._weights = roots[:, columns], weights
        if trees:
            strength = 1 / (1 + (_HALF_STRENGTH_GAUGES / len(weights)) ** 2)
            self._share = strength * _FOREST_SHARE
            self._to_leaves = self._share * np.eye(len(weights)) + strength * _MISSES_SHARE * process.left_out_misses()
            self._leaf_means = trees.leaf_means(self._to_leaves @ self._roots, weights)

    def predict(self, pairs: Pairs) -> tuple[Floats, Floats]:
        weights, error = self.process.weights(pairs)
        root = weights @ self._roots
        if self.trees:
            leaves = self.trees.gauge_leaves if pairs.places is pairs.gauges else self.trees.leaves(pairs.places.scores)
            root += self._leaf_means[leaves].mean(axis=1) - self._share * root
        return root, error

    def gauge_weights(self, pairs: Pairs) -> Floats:
        weights = self.process.weights(pairs)[0][0]
        if self.trees:
            in_leaves = self.trees.gauge_weights(pairs.places.scores, self._weights)
            weights += in_leaves @ self._to_leaves - self._share * weights
        return weights

    def to_state(self) -> dict[str, Any]:
        return {"columns": self.columns, "process": vars(self.process), "trees": self.trees and vars(self.trees)}

    @classmethod
    def from_state(cls, state: dict[str, Any], roots: Floats, weights: Floats) -> Self:
        trees = state["trees"] and Trees(**state["trees"])
        return cls(state["columns"], Process(**state["process"]), trees, roots, weights)


class Blend(Estimator):
    """A Gaussian process and extra trees for low flows; the trees also tell the process which attributes matter.

    Mean and high flows, which follow the climate smoothly, have a process of their own. Both work on the cube root of
    flow per km², in which dry gauges lie below zero. A season's indices take the weights of the year's.
    """

    def _fit(self) -> None:
        self._roots = censored_roots(self.gauges.sites, self.gauges.statistics, self.indices)
        like = self._like if isinstance(self._like, Blend) else None
        self._scale: AttributeScale = like._scale if like else AttributeScale.fit(self.gauges.sites)
        self._places = Places.of(self.gauges.sites, self._scale)
        pairs = Pairs(self._places, self._places)
        self._families = []
        for low in (True, False):
            if columns := [column for column, index in enumerate(self.indices) if is_low(index) == low]:
                process, trees = (like and like._tuning(low, self.gauges)) or self._tuned(pairs, columns, low)
                self._families.append(_Family(columns, process, trees, self._roots, self.weights))
        self._attach_rivers(self._smooth(pairs).root)

    def _tuned(self, pairs: Pairs, columns: list[int], low: bool) -> tuple[Process, Trees | None]:
        gauges, scores, statistics = self.gauges, self._places.scores, self.gauges.statistics
        # Tuning on fixed guides keeps an estimate the same whichever other indices are asked for with it.
        guides = [
            guide
            for guide in (LOW_FLOW_GUIDES if low else HIGH_FLOW_GUIDES)
            if statistics.has(guide) and np.isfinite(statistics.values(guide)).all()
        ]
        response = standardised(censored_roots(gauges.sites, statistics, guides) if guides else self._roots[:, columns])
        trees = Trees.grow(scores, response, self.weights, self.seed, extra=True) if low else None
        relevance = trees.importance if trees else relevance_by_correlation(scores, response)
        return Process.fit(pairs, response, tuple(PRIOR_SHARES), relevance, record_noise(gauges, self.weights)), trees

    def _tuning(self, low: bool, gauges: Donors) -> tuple[Process, Trees | None] | None:
        """What `_tuned` gave, for these of the gauges. A study before format 3 may also have families of a season."""
        rows = self.gauges.ids.get_indexer(gauges.ids)
        for family in self._families:
            if (family.trees is not None) == low and self.indices[family.columns[0]].season is None:
                trees = family.trees and replace(family.trees, gauge_leaves=family.trees.gauge_leaves[rows])
                return family.process.among(rows), trees
        return None

    def _attach_rivers(self, fitted_roots: Floats) -> None:
        gauges, self._fitted_roots = self.gauges, fitted_roots
        errors = np.column_stack([gauges.statistics.standard_error(index) for index in self.indices])
        self._rivers = GaugedRivers(gauges.sites, gauges.flows(self.indices), errors, fitted_roots, self._roots)

    def _smooth(self, pairs: Pairs) -> Estimates:
        root, spread = np.empty((2, len(pairs.shared), len(self.indices)))
        for family in self._families:
            root[:, family.columns], error = family.predict(pairs)
            spread[:, family.columns] = error[:, None]
        return Estimates(pairs.places.sites, root, spread, trickle=trickle_roots(self._roots))

    def _pairs(self, sites: Sites) -> tuple[Pairs, Pull]:
        pairs = Pairs(Places.of(sites, self._scale), self._places)
        pull = self._rivers.pull(sites, pairs.shared)
        # At a gauge's own cell the models must see just what they saw of the gauge, its published area included.
        pairs.places.scores[:, 0] = np.interp(pull.area_km2, self._scale.knots[0], self._scale.scores[0])
        return pairs, pull

    def predict(self, sites: Sites) -> Estimates:
        pairs, pull = self._pairs(sites)
        return self._rivers.adjusted(self._smooth(pairs), pull)

    def donor_weights(self, site: Sites) -> Floats:
        pairs, pull = self._pairs(site)
        on_river = pull.weights[0]
        return leading(on_river + max(1 - on_river.sum(), 0) * self._families[0].gauge_weights(pairs))

    def error_correlation(self, sites: Sites, others: Sites) -> Floats:
        first, second = (self._pairs(each)[0] for each in (sites, others))
        return self._families[0].process.error_correlation(first, second, SHARED_LAND_POWER)

    def to_state(self, whole: bool = True) -> dict[str, Any]:
        families = [family.to_state() for family in self._families]
        return {
            "scale": vars(self._scale),
            "families": families,
            "roots": self._roots,
            "fitted_roots": self._fitted_roots,
        }

    def _restore(self, state: dict[str, Any]) -> None:
        self._scale = AttributeScale(**state["scale"])
        self._places = Places.of(self.gauges.sites, self._scale)
        # Format 1 left dry gauges at zero.
        self._roots = state["roots"] if "roots" in state else self._observed_roots()
        self._families = [_Family.from_state(family, self._roots, self.weights) for family in state["families"]]
        self._attach_rivers(state["fitted_roots"])
