"""Filling by regression on several donors' flows of the same day."""

import numpy as np

from regional.arrays import Floats
from regional.records.extension.logs import LogScale, log_flows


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


def _design(donors: Floats) -> Floats:
    return np.column_stack([np.ones(len(donors)), *map(log_flows, donors.T)])
