"""An ensemble whose members are joined by a neural network (Khaliq 2021, section 3.8)."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from regional.arrays import Floats
from regional.estimators.base import Estimates, Estimator, leading
from regional.estimators.forest import ExtraTrees
from regional.estimators.kriging import GaussianProcess
from regional.estimators.learners import SupportVectors
from regional.pooling.response import LOW_FLOW_GUIDES, specific_root
from regional.sites import Sites

_FOLDS = 3
_FEWEST_GAUGES = 20


class NeuralCombiner(Estimator):
    """The members' mean, plus a correction that a small network learns from their estimates at gauges they never saw.

    One network serves every index, each as the standardised cube root of flow per km². Weight decay draws it to zero,
    which leaves the plain mean; with under 20 gauges the plain mean is all.

    Parameters
    ----------
    seed
        Seeds the members, the folds and the network.
    members
        Each makes an estimator from a seed.
    decay
        The penalty on the network's squared weights, for each index that it learns from.
    """

    def __init__(
        self,
        seed: int = 0,
        members: Sequence[Callable[[int], Estimator]] = (GaussianProcess, ExtraTrees, SupportVectors),
        decay: float = 1.0,
    ) -> None:
        super().__init__(seed)
        self._makers, self._decay = members, decay

    def _fit(self) -> None:
        self._members = [make(self.seed).fit(self.gauges, self.indices, self.weights) for make in self._makers]
        self._roots = specific_root(self.gauges.flows(self.indices), self.gauges.sites)
        self._network = self._trained() if len(self.gauges) >= _FEWEST_GAUGES else None

    def _trained(self) -> Any:
        """The network learns from fixed guides, so that an estimate is the same whatever else is asked for."""
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.neural_network import MLPRegressor

        gauges, statistics = self.gauges, self.gauges.statistics
        known = [
            each for each in LOW_FLOW_GUIDES if statistics.has(each) and np.isfinite(statistics.values(each)).all()
        ]
        guides = known or list(self.indices)
        roots = specific_root(gauges.flows(guides), gauges.sites)
        folds = np.random.default_rng(self.seed).permutation(len(gauges)) % _FOLDS
        unseen = np.empty((*roots.shape, len(self._makers)))
        for fold in range(_FOLDS):
            tested = folds == fold
            rest, sites = gauges.take(~tested), gauges.sites.take(tested)
            members = [make(self.seed).fit(rest, guides, self.weights[~tested]) for make in self._makers]
            unseen[tested] = _side_by_side(members, sites)
        missed = (roots - unseen.mean(axis=2)) / _deviation(roots)
        network = MLPRegressor(
            hidden_layer_sizes=(3,),
            activation="tanh",
            solver="lbfgs",
            alpha=self._decay * len(guides),
            max_iter=50,
            random_state=self.seed,
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            return network.fit(_inputs(unseen, roots), missed.ravel())

    def predict(self, sites: Sites) -> Estimates:
        """The combined cube root of m³/s per km², sites × indices."""
        estimates = _side_by_side(self._members, sites)
        root = estimates.mean(axis=2)
        if self._network is not None:
            root += self._network.predict(_inputs(estimates, self._roots)).reshape(root.shape) * self._roots.std(axis=0)
        return Estimates(sites, root)

    def donor_weights(self, site: Sites) -> Floats:
        """The mean of the members' shares; the network's correction belongs to no gauge."""
        shares = [member.donor_weights(site) for member in self._members]
        return leading(np.mean([share / share.sum() for share in shares], axis=0))


def _side_by_side(members: Sequence[Estimator], sites: Sites) -> Floats:
    """Sites × indices × members."""
    return np.stack([member.predict(sites).root for member in members], axis=2)


def _deviation(roots: Floats) -> Floats:
    return np.maximum(roots.std(axis=0), 1e-12)


def _inputs(estimates: Floats, roots: Floats) -> Floats:
    """A row per site and index: the members' mean and each one's departure from it, in the gauges' deviations."""
    scores = (estimates - roots.mean(axis=0)[:, None]) / _deviation(roots)[:, None]
    mean = scores.mean(axis=2, keepdims=True)
    return np.concatenate([mean, scores - mean], axis=2).reshape(-1, scores.shape[2] + 1)
