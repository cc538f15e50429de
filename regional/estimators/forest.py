"""Forests grown by scikit-learn and kept as arrays, so that they are stored openly and predict without it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from regional.arrays import Floats
from regional.estimators.base import Estimates, Estimator, leading
from regional.pooling.attributes import AttributeScale, standardised
from regional.pooling.response import guide_response
from regional.sites import Sites

_TREES = 100


@dataclass(frozen=True)
class Trees:
    """The nodes of all the trees, end to end. A leaf is its own child on both sides.

    The forest is a weighted mean of the gauges that share a site's leaves, so one forest serves many indices.
    """

    roots: NDArray[np.int32]
    feature: NDArray[np.int32]
    threshold: Floats
    children: NDArray[np.int32]  # left and right, interleaved
    gauge_leaves: NDArray[np.int32]  # gauges × trees
    importance: Floats

    @classmethod
    def grow(
        cls,
        scores: Floats,
        response: Floats,
        weights: Floats,
        seed: int,
        extra: bool,
    ) -> Self:
        """Extremely randomised trees on all the gauges, or Breiman's on resamples.

        Single trees are grown, because on so few rows the forest classes spend most of their time on checks.

        Parameters
        ----------
        scores, response
            Gauges × attributes, and gauges × guide indices.
        weights
            How much each gauge counts.
        seed
            Fixes the resamples and the splits.
        extra
            Draw thresholds at random, and do not resample.
        """
        from sklearn import config_context
        from sklearn.tree import DecisionTreeRegressor

        random = np.random.RandomState(seed)
        scores32, response = np.ascontiguousarray(scores, dtype=np.float32), np.ascontiguousarray(response)
        grower = DecisionTreeRegressor(
            splitter="random" if extra else "best", max_features=1 / 3, min_samples_leaf=2, random_state=random
        )
        grown = []
        with config_context(skip_parameter_validation=True, assume_finite=True):
            for _ in range(_TREES):
                counts = 1 if extra else random.multinomial(len(weights), np.full(len(weights), 1 / len(weights)))
                # Checking the weights takes longer than growing the tree.
                emphasis = None if extra and (weights == 1).all() else weights * counts
                grown.append(grower.fit(scores32, response, sample_weight=emphasis, check_input=False).tree_)
        sizes = [tree.node_count for tree in grown]
        roots = np.cumsum([0, *sizes[:-1]])
        children = np.column_stack(
            [np.concatenate([getattr(tree, side) for tree in grown]) for side in ("children_left", "children_right")]
        )
        children = np.where(
            children < 0, np.arange(len(children))[:, None], children + np.repeat(roots, sizes)[:, None]
        )
        importance = np.sum([tree.compute_feature_importances(normalize=False) for tree in grown], axis=0) + 1e-12
        return cls(
            roots.astype(np.int32),
            np.maximum(np.concatenate([tree.feature for tree in grown]), 0).astype(np.int32),
            np.concatenate([tree.threshold for tree in grown]),
            children.ravel().astype(np.int32),
            (np.column_stack([tree.apply(scores32) for tree in grown]) + roots).astype(np.int32),
            importance / importance.sum(),
        )

    def leaves(self, scores: Floats) -> NDArray[np.int32]:
        """The leaf that each site reaches in each tree."""
        flat = scores.astype(np.float32).ravel()
        leaves = np.tile(self.roots, len(scores))
        walking = np.arange(len(leaves))
        node, offset = leaves.copy(), walking // len(self.roots) * scores.shape[1]
        while len(walking):
            # A few steps between checks: sifting out those that have arrived costs as much as a step.
            for _ in range(3):
                before = node
                right = flat.take(offset + self.feature.take(node)) > self.threshold.take(node)
                node = self.children.take(2 * node + right)
            leaves[walking] = node
            moved = np.flatnonzero(node != before)
            walking, node, offset = walking[moved], node[moved], offset[moved]
        return leaves.reshape(len(scores), len(self.roots))

    def leaf_means(self, values: Floats, weights: Floats) -> Floats:
        """Nodes × columns: the weighted mean of the gauges' values in each leaf."""
        totals = [self._leaf_sums(weights * column) for column in values.T]
        return np.column_stack(totals) / np.maximum(self._leaf_sums(weights), 1e-300)[:, None]

    def gauge_weights(self, scores: Floats, weights: Floats) -> Floats:
        """Each gauge's share in the forest's estimate at one site."""
        leaves = self.leaves(scores)[0]
        return weights * ((self.gauge_leaves == leaves) / self._leaf_sums(weights)[leaves]).mean(axis=1)

    def _leaf_sums(self, values: Floats) -> np.ndarray:
        return np.bincount(self.gauge_leaves.ravel(), np.repeat(values, len(self.roots)), len(self.feature))


class Forest(Estimator):
    """Breiman's random forest, grown on the guide indices together.

    The cube root of a site's flow per km² is the mean, over 100 trees, of that of the gauges in its leaf.
    """

    _extra = False

    def _fit(self) -> None:
        gauges = self.gauges
        self._scale = AttributeScale.fit(gauges.sites)
        response = standardised(guide_response(gauges.sites, gauges.statistics, self.indices))
        self._trees = Trees.grow(self._scale(gauges.sites), response, self.weights, self.seed, self._extra)
        self._means = self._trees.leaf_means(self._observed_roots(), self.weights)

    def predict(self, sites: Sites) -> Estimates:
        return Estimates(sites, self._means[self._trees.leaves(self._scale(sites))].mean(axis=1))

    def donor_weights(self, site: Sites) -> Floats:
        return leading(self._trees.gauge_weights(self._scale(site), self.weights))


class ExtraTrees(Forest):
    """Extremely randomised trees, whose random thresholds give a smoother estimate."""

    _extra = True
