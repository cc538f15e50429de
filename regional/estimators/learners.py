"""scikit-learn's regressors on scaled attributes, one fit for each index (Khaliq 2021, section 3.8)."""

import warnings
from abc import abstractmethod
from functools import partial
from typing import Any

import numpy as np

from regional.arrays import Floats
from regional.estimators.base import Estimates, Estimator
from regional.pooling.attributes import standardised
from regional.pooling.response import guide_response
from regional.pooling.similarity import SimilaritySpace
from regional.sites import Sites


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
            self._members = [self._trained(points - self._centre, target) for target in standardised(roots).T]

    @abstractmethod
    def _trained(self, points: Floats, target: Floats) -> list[Any]:
        """Fitted regressors, whose predictions are averaged."""

    def predict(self, sites: Sites) -> Estimates:
        points = self._space(sites) - self._centre
        scores = [np.mean([member.predict(points) for member in members], axis=0) for members in self._members]
        return Estimates(sites, self._mean + self._deviation * np.column_stack(scores))


class Boosting(Learner):
    """Gradient boosting: 50 trees of depth 3, at a learning rate of 0.1."""

    def _trained(self, points: Floats, target: Floats) -> list[Any]:
        from sklearn.ensemble import GradientBoostingRegressor

        model = GradientBoostingRegressor(
            n_estimators=50,
            learning_rate=0.1,
            max_depth=3,
            min_samples_leaf=3,
            max_features=0.3,
            random_state=self.seed,
        )
        return [model.fit(points, target, sample_weight=self.weights)]


class SupportVectors(Learner):
    """Support vector regression with the kernel exp(−0.4 d²), C = 3 and ε = 0.1 standard deviations."""

    def _trained(self, points: Floats, target: Floats) -> list[Any]:
        from sklearn.svm import SVR

        return [SVR(C=3.0, gamma=0.4, epsilon=0.1).fit(points, target, sample_weight=self.weights)]


class NearestNeighbours(Learner):
    """The five most similar gauges, weighted by inverse distance."""

    def _trained(self, points: Floats, target: Floats) -> list[Any]:
        from sklearn.neighbors import KNeighborsRegressor

        return [KNeighborsRegressor(min(5, len(target)), weights="distance", algorithm="ball_tree").fit(points, target)]

    def donor_weights(self, site: Sites) -> Floats:
        distance, rows = self._members[0][0].kneighbors(self._space(site) - self._centre)
        return np.bincount(rows[0], 1 / np.maximum(distance[0], 1e-9), len(self.gauges)).astype(float)


class NeuralEnsemble(Learner):
    """Five networks of five hidden units, each trained on its own resample of the gauges."""

    def _trained(self, points: Floats, target: Floats) -> list[Any]:
        from sklearn.neural_network import MLPRegressor

        resamples = np.random.default_rng(self.seed).choice(
            len(target), (5, len(target)), p=self.weights / self.weights.sum()
        )
        network = partial(
            MLPRegressor, hidden_layer_sizes=(5,), activation="tanh", solver="lbfgs", alpha=0.5, max_iter=25
        )
        return [network(random_state=number).fit(points[rows], target[rows]) for number, rows in enumerate(resamples)]
