"""scikit-learn's regressors on scaled attributes (Khaliq 2021, section 3.8)."""

import warnings
from abc import abstractmethod
from collections.abc import Callable
from itertools import compress

import numpy as np

from regional.arrays import Floats
from regional.estimators.base import Estimates, Estimator
from regional.pooling.attributes import standardised
from regional.pooling.response import guide_response, is_low
from regional.pooling.similarity import SimilaritySpace
from regional.sites import Sites

# From points to their standardised estimates, sites × indices.
Scores = Callable[[Floats], Floats]
_DECAY = 0.5
_BOOSTED_TREES, _LEARNING_RATE = 50, 0.1


class Learner(Estimator):
    """Learns the standardised cube root of flow per km² from the sites' places in a `SimilaritySpace`.

    A subclass gives only `_trained`. `predict` undoes the standardising, so `Estimates.flow` is in m³/s.
    """

    def _fit(self) -> None:
        from sklearn import config_context
        from sklearn.exceptions import ConvergenceWarning

        gauges = self.gauges
        self._space = SimilaritySpace.fit(
            gauges.sites, guide_response(gauges.sites, gauges.statistics, self.indices), sharpness=1, geography=0.1
        )
        points = self._space(gauges.sites)
        self._centre = points.mean(axis=0)
        roots = self._observed_roots()
        self._mean, self._deviation = roots.mean(axis=0), roots.std(axis=0)
        # The networks are stopped early on purpose.
        with warnings.catch_warnings(), config_context(skip_parameter_validation=True):
            warnings.simplefilter("ignore", ConvergenceWarning)
            self._scores = self._trained(points - self._centre, standardised(roots))

    @abstractmethod
    def _trained(self, points: Floats, targets: Floats) -> Scores:
        """`targets` is gauges × indices."""

    def predict(self, sites: Sites) -> Estimates:
        return Estimates(sites, self._mean + self._deviation * self._scores(self._space(sites) - self._centre))


class GuidedLearner(Learner):
    """The low flows share one set of learnt features, in which each is linear. Any other index learns its own."""

    def _trained(self, points: Floats, targets: Floats) -> Scores:
        gauges, low = self.gauges, np.array([is_low(index) for index in self.indices])
        parts = [self._guided(points, each, each[:, None]) for each in targets[:, ~low].T]
        if low.any():
            guides = guide_response(gauges.sites, gauges.statistics, list(compress(self.indices, low)))
            parts.append(self._guided(points, standardised(guides).mean(axis=1), targets[:, low]))
        order = np.argsort(np.argsort(low, kind="stable"))
        return lambda at: np.hstack([part(at) for part in parts])[:, order]

    @abstractmethod
    def _guided(self, points: Floats, guide: Floats, targets: Floats) -> Scores: ...


class Boosting(GuidedLearner):
    """Gradient boosting: 50 trees of depth 3, at a learning rate of 0.1.

    Single trees are grown, because on so few rows the ensemble's class spends most of its time on checks.
    """

    def _guided(self, points: Floats, guide: Floats, targets: Floats) -> Scores:
        from sklearn.tree import DecisionTreeRegressor

        random = np.random.RandomState(self.seed)
        grower = DecisionTreeRegressor(max_depth=3, min_samples_leaf=3, max_features=0.3, random_state=random)
        inputs, weights = np.ascontiguousarray(points, np.float32), None if (self.weights == 1).all() else self.weights
        both = np.column_stack([guide, targets])
        start = np.average(both, axis=0, weights=self.weights)
        missed, steps = both - start, []
        for _ in range(_BOOSTED_TREES):
            tree = grower.fit(inputs, missed[:, 0], sample_weight=weights, check_input=False).tree_
            leaves = tree.apply(inputs)
            within = (leaves == np.arange(tree.node_count)[:, None]) * self.weights
            step = _LEARNING_RATE * within @ missed / np.maximum(within.sum(axis=1), 1e-300)[:, None]
            missed -= step[leaves]
            steps.append((tree, step))

        def scores(at: Floats) -> Floats:
            single = at.astype(np.float32)
            return sum((step[tree.apply(single)] for tree, step in steps), start)[:, 1:]

        return scores


class SupportVectors(Learner):
    """Support vector regression with the kernel exp(−0.4 d²), C = 3 and ε = 0.1 standard deviations."""

    def _trained(self, points: Floats, targets: Floats) -> Scores:
        from sklearn.svm import SVR

        models = [SVR(C=3.0, gamma=0.4, epsilon=0.1).fit(points, each, self.weights) for each in targets.T]
        return lambda at: np.column_stack([model.predict(at) for model in models])


class NearestNeighbours(Learner):
    """The five most similar gauges, weighted by inverse distance."""

    def _trained(self, points: Floats, targets: Floats) -> Scores:
        from sklearn.neighbors import KNeighborsRegressor

        model = KNeighborsRegressor(min(5, len(points)), weights="distance", algorithm="ball_tree")
        self._model = model.fit(points, targets)
        return self._model.predict

    def donor_weights(self, site: Sites) -> Floats:
        distance, rows = self._model.kneighbors(self._space(site) - self._centre)
        return np.bincount(rows[0], 1 / np.maximum(distance[0], 1e-9), len(self.gauges)).astype(float)


class NeuralEnsemble(GuidedLearner):
    """Five networks of five hidden units, each trained on its own resample."""

    def _guided(self, points: Floats, guide: Floats, targets: Floats) -> Scores:
        from sklearn.neural_network import MLPRegressor

        resamples = np.random.default_rng(self.seed).choice(
            len(guide), (5, len(guide)), p=self.weights / self.weights.sum()
        )
        layers = []
        for number, rows in enumerate(resamples):
            network = MLPRegressor(
                hidden_layer_sizes=(5,),
                activation="tanh",
                solver="lbfgs",
                alpha=_DECAY,
                max_iter=25,
                random_state=number,
            ).fit(points[rows], guide[rows])
            inner = network.coefs_[0], network.intercepts_[0]
            units = _units(points[rows], *inner)
            penalty = np.diag([0, *[_DECAY] * (units.shape[1] - 1)])
            layers.append((inner, np.linalg.solve(units.T @ units + penalty, units.T @ targets[rows])))
        return lambda at: np.mean([_units(at, *inner) @ outer for inner, outer in layers], axis=0)


def _units(points: Floats, weights: Floats, offsets: Floats) -> Floats:
    """A constant, and the hidden units."""
    return np.column_stack([np.ones(len(points)), np.tanh(points @ weights + offsets)])
