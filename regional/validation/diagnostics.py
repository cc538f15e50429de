"""Checks on a regional regression, what the default leans on, and whether estimates fit in among the gauges."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.diagnostic import het_breuschpagan

from regional.arrays import Floats
from regional.estimators.donors import Donors
from regional.estimators.linear.equation import Candidates, FlowEquation, log_response, variance_inflation
from regional.estimators.linear.least_squares import ordinary, uncensored
from regional.estimators.registry import make_estimator
from regional.pooling.attributes import usable_attributes
from regional.pooling.geography import distances, positions_km
from regional.pooling.response import specific_root
from regional.records.index import LowFlowIndex
from regional.sites import Sites
from regional.validation.schemes import folds

STANDS_OUT = 3.0
_SHUFFLES = 3
_NEIGHBOURS = 5
_PERMUTATIONS = 999
_CENTROID = ["centroid_lat", "centroid_lon"]


@dataclass(frozen=True)
class RegressionReport:
    """`coefficients`: term, transform, coefficient, standard_error, t, p, standardised, vif. `tests`: test, checks,
    statistic, p. `residuals`: id, fitted, residual, studentised, leverage, censored; all in ln m³/s."""

    flow: str
    formula: str
    r2: float
    coefficients: pd.DataFrame
    tests: pd.DataFrame
    residuals: pd.DataFrame


@dataclass(frozen=True)
class Coherence:
    """Flow = coefficient × area^exponent over the gauges that flow, and how far each site lies from it.

    `sites`: id, gauged, area_km2, flow, fitted and residual (in ln m³/s), studentised, stands_out.
    """

    coefficient: float
    exponent: float
    r2: float
    sites: pd.DataFrame


def _studentised(design: Floats, residual: Floats) -> tuple[Floats, Floats]:
    """Each residual over its standard error as the other gauges give it, and each gauge's leverage."""
    leverage = np.minimum((np.linalg.qr(design)[0] ** 2).sum(axis=1), 1 - 1e-9)
    variance = (residual @ residual - residual**2 / (1 - leverage)) / max(len(design) - design.shape[1] - 1, 1)
    return residual / np.sqrt(np.maximum(variance, 1e-24) * (1 - leverage)), leverage


def regression_report(gauges: Donors, index: LowFlowIndex, *, seed: int = 0) -> RegressionReport:
    """The equation that `ols` fits to this index. For an index flow, each pooling group starts from it."""
    gauges = gauges.take(np.isfinite(gauges.statistics.values(index)))
    sites, flow = gauges.sites, gauges.statistics.values(index)
    equation = FlowEquation.fit(Candidates.of(sites), flow, np.ones(len(flow)))
    design, (limits, censored) = equation.design(sites), log_response(flow, sites.area_km2)
    response, fitted = uncensored(design, limits, censored), design @ equation.coefficients
    residual, errors = response - fitted, np.sqrt(np.diag(equation.covariance))
    t = equation.coefficients / np.maximum(errors, 1e-300)
    coefficients = {
        "term": ["intercept", *equation.names],
        "transform": ["none", *equation.transforms],
        "coefficient": equation.coefficients,
        "standard_error": errors,
        "t": t,
        "p": 2 * stats.t.sf(np.abs(t), len(flow) - design.shape[1]),
        "standardised": np.r_[np.nan, (equation.coefficients * design.std(axis=0))[1:] / max(response.std(), 1e-12)],
        "vif": np.r_[np.nan, variance_inflation(design[:, 1:])],
    }
    studentised, leverage = _studentised(design, residual)
    worst = np.abs(studentised).max()
    tests = [
        ("Shapiro-Wilk", "normal residuals", *stats.shapiro(residual)),
        ("Breusch-Pagan", "even variance", *het_breuschpagan(residual, design)[:2]),
        ("Moran's I", "no pattern on the map", *_moran(residual, sites, seed)),
        ("Bonferroni", "no outlier", worst, min(1, 2 * len(flow) * stats.t.sf(worst, len(flow) - design.shape[1] - 1))),
    ]
    residuals = {"fitted": fitted, "residual": residual, "studentised": studentised, "leverage": leverage}
    return RegressionReport(
        index.name,
        equation.written(index.name, equation.names),
        equation.r2,
        pd.DataFrame(coefficients),
        pd.DataFrame(tests, columns=["test", "checks", "statistic", "p"]),
        pd.DataFrame({"id": gauges.ids, **residuals, "censored": censored}),
    )


def _moran(residual: Floats, sites: Sites, seed: int) -> tuple[float, float]:
    """Moran's I over each gauge's five nearest, and the share of shuffles that reach it."""
    positions = positions_km(sites)
    distance = distances(positions, positions)
    np.fill_diagonal(distance, np.inf)
    nearest, centred = np.argsort(distance, axis=1)[:, :_NEIGHBOURS], residual - residual.mean()
    trials = np.vstack([centred, np.random.default_rng(seed).permuted(np.tile(centred, (_PERMUTATIONS, 1)), axis=1)])
    moran = (trials * trials[:, nearest].mean(axis=2)).sum(axis=1) / max(centred @ centred, 1e-300)
    return float(moran[0]), float((moran >= moran[0]).mean())


def attribute_importance(gauges: Donors, index: LowFlowIndex, method: str = "default", seed: int = 0) -> pd.DataFrame:
    """How much the squared error at unseen gauges grows, as a fraction, when one attribute is dealt at random.

    Attributes that are alike cover for each other, so each of them scores low. The centroid is dealt as `position`.
    """
    gauges = gauges.take(np.isfinite(gauges.statistics.values(index)))
    table, random = gauges.sites.attributes, np.random.default_rng(seed)
    groups = {name: [name] for name in usable_attributes(gauges.sites) if name not in _CENTROID}
    groups["position"] = _CENTROID
    values, roots = table.to_numpy(dtype=float), specific_root(gauges.flows([index]), gauges.sites)
    squares = np.zeros(len(groups) + 1)
    for _, test in folds(gauges.sites, "kfold", seed):
        estimator = make_estimator(method, seed).fit(gauges.without(test), [index])
        rows = np.tile(test, _SHUFFLES)
        trials = np.tile(values[rows], (len(squares), 1, 1))
        for trial, names in zip(trials[1:], groups.values(), strict=True):
            columns = table.columns.get_indexer(names)
            trial[:, columns] = values[np.ix_(random.integers(len(values), size=len(rows)), columns)]
        rows = np.tile(rows, len(squares))
        region = None if gauges.sites.region is None else gauges.sites.region[rows]
        sites = Sites(pd.DataFrame(trials.reshape(len(rows), -1), columns=table.columns), None, region)
        squares += ((np.maximum(estimator.predict(sites).root, 0) - roots[rows]) ** 2).reshape(len(squares), -1).sum(1)
    importance = pd.DataFrame({"attribute": list(groups), "importance": squares[1:] / max(squares[0], 1e-300) - 1})
    return importance.sort_values("importance", ascending=False, ignore_index=True)


def coherence(gauged: pd.DataFrame, estimated: pd.DataFrame) -> Coherence:
    """Whether estimates lie among the gauges on a plot of flow against area. Both have id, area_km2 and flow.

    A gauge is judged against the line of the others, and an estimate against the gauges' prediction error at its
    area. Sites without flow have no logarithm: they stay in the table, unjudged.
    """
    sites = pd.concat([gauged.assign(gauged=True), estimated.assign(gauged=False)], ignore_index=True)
    design = np.column_stack([np.ones(len(sites)), np.log(sites["area_km2"].to_numpy(dtype=float))])
    response = np.log(sites["flow"].where(sites["flow"] > 0).to_numpy(dtype=float))
    learnt = sites["gauged"].to_numpy(dtype=bool) & np.isfinite(response)
    fit = ordinary(design[learnt], response[learnt])
    fitted = design @ fit.coefficients
    residual = response - fitted
    studentised = residual / np.sqrt(fit.model_variance + ((design @ fit.covariance) * design).sum(axis=1) + 1e-24)
    studentised[learnt] = _studentised(design[learnt], residual[learnt])[0]
    sites = sites.assign(
        fitted=fitted, residual=residual, studentised=studentised, stands_out=np.abs(studentised) > STANDS_OUT
    )
    r2 = 1 - residual[learnt].var() / max(response[learnt].var(), 1e-24)
    return Coherence(float(np.exp(fit.coefficients[0])), float(fit.coefficients[1]), float(r2), sites)
