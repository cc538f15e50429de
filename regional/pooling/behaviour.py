"""Regions drawn from how the gauges behave: their seasons, their regression residuals, or a regression tree."""

import numpy as np
from numpy.typing import NDArray

from regional.arrays import Floats, Mask
from regional.errors import InputError
from regional.pooling.attributes import AttributeScale, standardised
from regional.pooling.base import SMALLEST_GROUP
from regional.pooling.clusters import Partition, best_partition, cluster_counts, ward_labels
from regional.pooling.geography import distances, positions_km
from regional.pooling.similarity import SimilaritySpace
from regional.records.index import MONTHS, parse_indices
from regional.sites import Sites

_MONTHLY_LOW_FLOWS = parse_indices(f"{month}_Q95" for month in MONTHS)
_VOTERS = 5


def _vote(distance: Floats, labels: NDArray[np.int64]) -> NDArray[np.int64]:
    """The label that the nearest few gauges favour, each by the inverse of its distance."""
    radius = np.sort(distance, axis=1)[:, [min(_VOTERS, distance.shape[1]) - 1]]
    votes = (distance <= radius) / np.maximum(distance, 1e-9)
    return (votes @ (labels[:, None] == np.arange(labels.max() + 1))).argmax(axis=1)


class Seasonality(Partition):
    """Clusters of the shape of the low-flow year, the twelve monthly Q95; a site goes with the gauges most like it.

    The five nearest in attributes vote, each by inverse distance. It needs daily flows.
    """

    def _fit(self, response: Floats) -> None:
        if not all(self.statistics.has(index) for index in _MONTHLY_LOW_FLOWS):
            raise InputError("pooling by seasonality needs daily flows; add flows to [gauges] or choose another method")
        monthly = np.cbrt(np.nan_to_num(np.column_stack([self.statistics.values(i) for i in _MONTHLY_LOW_FLOWS])))
        shape = monthly / np.maximum(monthly.mean(axis=1, keepdims=True), 1e-12)
        self.labels = best_partition(ward_labels(shape), shape, response)
        self._space = SimilaritySpace.fit(self.gauges, shape)
        self._points = self._space(self.gauges)

    def assign(self, sites: Sites) -> NDArray[np.int64]:
        return _vote(distances(self._space(sites), self._points), self.labels)


class ResidualPattern(Partition):
    """Tracts where one regression for the whole region errs the same way; a site goes with its neighbours.

    The five gauges with the nearest centroids vote, each by inverse distance.
    """

    def _fit(self, response: Floats) -> None:
        scores = AttributeScale.fit(self.gauges)(self.gauges)
        # Ridge regression in its dual form, whose leave-one-out residuals have a closed form.
        precision = np.linalg.inv(scores @ scores.T / scores.shape[1] + np.eye(len(scores)))
        residual = standardised(precision @ response.mean(axis=1, keepdims=True) / np.diag(precision)[:, None])
        self._positions = positions_km(self.gauges)
        spread_km = max(np.sqrt(self._positions.var(axis=0).sum()), 1e-3)
        # Position counts for more than the residual, so that the tracts hold together.
        points = np.hstack([3 * self._positions / spread_km, residual])
        self.labels = best_partition(ward_labels(points), points, residual)

    def assign(self, sites: Sites) -> NDArray[np.int64]:
        return _vote(distances(positions_km(sites), self._positions), self.labels)


class RegressionTree(Partition):
    """The leaves of a tree that splits low flows on attributes, their number chosen by five-fold cross-validation.

    A leaf holds at least 12 gauges, and there are at most eight leaves.
    """

    def _fit(self, response: Floats) -> None:
        from sklearn.tree import DecisionTreeRegressor

        self._scale = AttributeScale.fit(self.gauges)
        scores, target = self._scale(self.gauges), response.mean(axis=1)
        fold = np.random.default_rng(self.seed).permutation(len(target)) % min(5, len(target))

        def grow(leaves: int, rows: Mask) -> DecisionTreeRegressor:
            tree = DecisionTreeRegressor(
                max_leaf_nodes=max(leaves, 2), min_samples_leaf=SMALLEST_GROUP, random_state=self.seed
            )
            return tree.fit(scores[rows], target[rows])

        def error(leaves: int) -> float:
            tests = (fold == number for number in np.unique(fold))
            return sum(((grow(leaves, ~test).predict(scores[test]) - target[test]) ** 2).sum() for test in tests)

        counts = [count for count in cluster_counts(len(target)) if count in (1, 2, 3, 5, 8)]
        self._tree = grow(min(counts, key=error), fold >= 0)
        self.labels = self._tree.apply(scores)

    def assign(self, sites: Sites) -> NDArray[np.int64]:
        return self._tree.apply(self._scale(sites))
