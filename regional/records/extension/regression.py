"""Filling by regression on several donors' flows of the same day."""

from collections.abc import Callable

import numpy as np

from regional.arrays import Floats
from regional.records.extension.anfis import fit_anfis
from regional.records.extension.logs import LogScale, log_flows
from regional.records.extension.network import Fitted, fit_network

_MOST_DAYS = 4000


def log_regression(target: Floats, donors: Floats) -> Floats:
    """Least squares on log flows, with Duan's smearing factor so that the volume is unbiased."""
    scale, design = LogScale.of(target), _design(donors)
    logs = scale.forward(target)
    known = ~np.isnan(logs + design.sum(axis=1))
    fitted = design @ np.linalg.lstsq(design[known], logs[known])[0]
    return scale.back(fitted + np.log(np.mean(np.exp((logs - fitted)[known]))))


def gamma_glm(target: Floats, donors: Floats) -> Floats:
    """A gamma model of flow on the donors' log flows. Its log link, unlike the identity, keeps the mean positive."""
    # The iteration of statsmodels has no line search, and diverges on flashy streams.
    from sklearn.linear_model import GammaRegressor

    scale, design = LogScale.of(target), _design(donors)
    known = ~np.isnan(target + design.sum(axis=1))
    model = GammaRegressor(alpha=1e-8, fit_intercept=False, solver="newton-cholesky")
    return scale.back(design @ model.fit(design[known], target[known] + scale.offset).coef_)


def log_network(target: Floats, donors: Floats) -> Floats:
    """Three hidden units on the donors' log flows."""
    return _learned(fit_network, target, donors)


def log_anfis(target: Floats, donors: Floats) -> Floats:
    """Three memberships on the log flow of each of the best three donors, so up to 27 rules."""
    return _learned(lambda x, y: fit_anfis(x, y, [3] * min(x.shape[1], 3)), target, donors)


def _learned(fit: Callable[[Floats, Floats], Fitted], target: Floats, donors: Floats) -> Floats:
    scale, inputs = LogScale.of(target), _design(donors)[:, 1:]
    logs, present = scale.forward(target), ~np.isnan(inputs.sum(axis=1))
    known = np.flatnonzero(present & ~np.isnan(logs))
    known = known[:: -(-len(known) // _MOST_DAYS)]
    # A learner says nothing sound beyond the flows that it saw. There, the flow moves in ratio with the donors'.
    held = inputs[present].clip(inputs[known].min(axis=0), inputs[known].max(axis=0))
    fitted = np.full(len(target), np.nan)
    fitted[present] = fit(inputs[known], logs[known])(held) + (inputs[present] - held).mean(axis=1)
    return scale.back(fitted)


def _design(donors: Floats) -> Floats:
    return np.column_stack([np.ones(len(donors)), *map(log_flows, donors.T)])
