"""Regression on quantiles: an equation of its own for each index (Khaliq 2021, section 3.7)."""

from functools import partial
from itertools import product
from statistics import NormalDist

import numpy as np

from regional.arrays import Floats
from regional.errors import InputError
from regional.estimators.base import Estimates, Estimator, donor_table
from regional.estimators.donors import Donors
from regional.estimators.evidence import Evidence
from regional.estimators.linear.equation import Candidates, FlowEquation, Solver
from regional.estimators.linear.least_squares import RecordMoments, distance_correlation, generalised, weighted
from regional.pooling.geography import distances, positions_km
from regional.pooling.response import specific_root
from regional.records.index import LowFlowIndex
from regional.sites import Sites

_THETAS = (0.96, 0.98, 0.99, 0.995, 0.998)
_ALPHAS_PER_KM = (0.0, 0.002, 0.006, 0.02)
_FEWEST_SHARED_YEARS = 8


class OrdinaryRegression(Estimator):
    """Stepwise least squares on the logarithm of the index, with zero flows censored.

    ln Q = b₀ + Σ bⱼ fⱼ(xⱼ), for Q in m³/s and attributes x, each under a transform f.

    Attributes
    ----------
    equations
        A `FlowEquation` for each index. `explain` works each out for a site.
    """

    def _fit(self) -> None:
        flows, solvers = self.gauges.flows(self.indices).T, [self._solver(index) for index in self.indices]
        self.equations = FlowEquation.fit_each(Candidates.of(self.gauges.sites), flows, self.weights, solvers)

    def _solver(self, index: LowFlowIndex) -> Solver | None:
        return None

    def predict(self, sites: Sites) -> Estimates:
        return Estimates(sites, specific_root(np.column_stack([flow(sites) for flow in self.equations]), sites))

    def explain(self, site: Sites) -> Evidence:
        worked = (flow.worked(index.name, site) for index, flow in zip(self.indices, self.equations, strict=True))
        return Evidence(donor_table(site, self.gauges, self.weights), equations=tuple(worked))


class WeightedRegression(OrdinaryRegression):
    """Short records count for less.

    A gauge's variance is the model's error plus c / years; see `least_squares.weighted`. It needs daily flows.
    """

    _least_squares = staticmethod(weighted)

    def _fit(self) -> None:
        self._series: dict[tuple[int | None, str | None], _AnnualSeries] = {}
        super()._fit()

    def _solver(self, index: LowFlowIndex) -> Solver:
        # A percentile has no annual series of its own: a low one varies as the 7-day minima do, a high one as the mean.
        days = index.days or (7 if (index.exceedance_pct or 0) > 60 else None)
        key = (days, index.season)
        if key not in self._series:
            self._series[key] = _AnnualSeries(self.gauges, *key)
        moments = self._series[key].moments(index.non_exceedance or 0.5)
        return partial(self._least_squares, moments=moments, weights=self.weights)


class GeneralisedRegression(WeightedRegression):
    """Short records count for less, and so do neighbours that saw the same droughts.

    Sampling errors correlate by distance and by years in common; see `least_squares.generalised`. It needs daily flows.
    """

    _least_squares = staticmethod(generalised)


class _AnnualSeries:
    """The moments of the logarithms of each gauge's annual values above zero, and their correlation in space."""

    def __init__(self, gauges: Donors, days: int | None, season: str | None) -> None:
        if not gauges.statistics.has_daily:
            raise InputError("wls and gls need daily flows to weigh the records; add flows to [gauges], or use ols")
        statistics = gauges.statistics
        values = (statistics.annual_minima(days, season) if days else statistics.annual_means(season)).to_numpy(
            dtype=float
        )
        known = values > 0
        logs, years = np.log(np.where(known, values, 1)), np.maximum(known.sum(axis=0), 3)
        anomaly = known * (logs - logs.sum(axis=0) / np.maximum(known.sum(axis=0), 1))
        self._deviation = np.maximum(np.sqrt((anomaly**2).sum(axis=0) / (years - 1)), 1e-3)
        scores = anomaly / self._deviation
        self._skew = np.clip(years * (scores**3).sum(axis=0) / ((years - 1) * (years - 2)), -2, 2)
        self._concurrent = known.T.astype(float) @ known
        np.fill_diagonal(self._concurrent, years)
        self._correlation = _smoothed_correlation(scores, known, gauges.sites)

    def moments(self, non_exceedance: float) -> RecordMoments:
        z, sixth = NormalDist().inv_cdf(non_exceedance), self._skew / 6
        # Kite's series for the Pearson III frequency factor.
        factor = z + (z**2 - 1) * sixth + (z**3 - 6 * z) * sixth**2 / 3 - (z**2 - 1) * sixth**3 + z * sixth**4
        return RecordMoments(self._deviation, self._skew, factor, self._concurrent, self._correlation)


def _smoothed_correlation(scores: Floats, known: np.ndarray, sites: Sites) -> Floats:
    """The curve of correlation against distance that lies closest to the pairs of records that overlap."""
    positions = positions_km(sites)
    distance = distances(positions, positions)
    np.fill_diagonal(distance, 0)
    squares = (scores**2).T @ known
    pairs = np.triu(known.T.astype(float) @ known >= _FEWEST_SHARED_YEARS, 1)
    sample = (scores.T @ scores / np.sqrt(np.maximum(squares * squares.T, 1e-12)))[pairs]
    thetas, alphas = np.array(list(product(_THETAS, _ALPHAS_PER_KM))).T[:, :, None]
    best = ((distance_correlation(distance[pairs], thetas, alphas) - sample) ** 2).sum(axis=1).argmin()
    return distance_correlation(distance, thetas[best], alphas[best])
