"""Kriging as a Gaussian process whose covariance knows attributes, distance, and which watersheds are nested."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from regional.estimators.base import Estimates, Estimator, leading
from regional.estimators.gauges import Gauges
from regional.pooling.attributes import AttributeScale, correlations, standardised
from regional.pooling.geography import distances, positions_km, shared_fraction
from regional.pooling.response import guide_response
from regional.sites import Sites

Array = NDArray[np.float64]

# The share of the variance that each term is expected to have, before the gauges have their say.
_PRIOR_SHARES = {"linear": 0.2, "smooth": 0.2, "rough": 0.1, "near": 0.1, "far": 0.1, "nested": 0.1}
_PRIOR_NUGGET = 0.05
_PRIOR_LOG_DEVIATION = 1.0
SPATIAL_TERMS = ("near", "far", "nested")
ALL_TERMS = tuple(_PRIOR_SHARES)
_NEAR_KM, _FAR_KM = 30.0, 150.0


@dataclass(frozen=True)
class Places:
    """Sites with their scaled attributes and positions, worked out once for every model that needs them."""

    sites: Sites
    scores: Array
    positions: Array

    @classmethod
    def of(cls, sites: Sites, scale: AttributeScale) -> Self:
        return cls(sites, scale(sites), positions_km(sites))


class Pairs:
    """The correlations between sites and gauges that do not depend on what is being estimated."""

    def __init__(self, places: Places, gauges: Places) -> None:
        self.places, self.gauges = places, gauges
        self.shared = shared_fraction(places.sites, gauges.sites)

    @cached_property
    def spatial(self) -> dict[str, Array]:
        distance_km = distances(self.places.positions, self.gauges.positions)
        # Flow per km² is an average over the land, and averages of independent cells correlate as the root of the
        # share that they have in common. That is the nugget term of top-kriging (Skøien, Merz and Blöschl 2006).
        return {
            "near": np.exp(distance_km / -_NEAR_KM),
            "far": np.exp(distance_km / -_FAR_KM),
            "nested": np.sqrt(self.shared),
        }

    def terms(self, names: Sequence[str], stretch: Array) -> list[Array]:
        terms = dict(self.spatial)
        if "linear" in names:
            points, others = self.places.scores * stretch, self.gauges.scores * stretch
            distance = distances(points, others)
            terms |= {"linear": points @ others.T, "smooth": np.exp(distance**2 / -2), "rough": np.exp(-distance)}
        return [terms[name] for name in names]


@dataclass(frozen=True)
class Process:
    """A fitted covariance for standardised flows: Σ variance × term, an unknown mean, and a nugget."""

    names: Sequence[str]
    stretch: Array
    variances: Array
    nugget: float
    precision: Array

    @classmethod
    def fit(cls, pairs: Pairs, response: Array, names: Sequence[str], relevance: Array, noise: Array) -> Self:
        """Find the variances of greatest posterior density. `noise` is each gauge's multiple of the nugget."""
        from scipy.optimize import minimize

        stretch = np.sqrt(relevance / relevance.sum())
        terms = np.array([*pairs.terms(names, stretch), np.diag(noise)]).reshape(len(names) + 1, -1)
        prior = np.array([*(_PRIOR_SHARES[name] for name in names), _PRIOR_NUGGET])
        prior = np.log(prior / prior.sum())
        size, columns = response.shape

        def inverse(logs: Array) -> tuple[Array, float]:
            return _inverse((np.exp(logs) @ terms).reshape(size, size) + 1)

        def cost(logs: Array) -> tuple[float, Array]:
            precision, log_determinant = inverse(logs)
            pull = precision @ response
            # The guide indices say nearly the same thing, so together they count as one.
            misfit = (pull * response).sum() / columns + log_determinant
            slope = np.exp(logs) * (terms @ (precision - pull @ pull.T / columns).ravel())
            stray = (logs - prior) / _PRIOR_LOG_DEVIATION
            return misfit + stray @ stray, slope + 2 * stray / _PRIOR_LOG_DEVIATION

        logs = minimize(cost, prior, jac=True, method="L-BFGS-B", bounds=[(-9, 3)] * len(prior), tol=1e-4).x
        return cls(names, stretch, np.exp(logs[:-1]), float(np.exp(logs[-1])), inverse(logs)[0])

    def weights(self, pairs: Pairs) -> tuple[Array, Array]:
        """The kriging weights, sites × gauges, and each site's standard error."""
        covariance = np.ones_like(pairs.shared)
        for variance, term in zip(self.variances, pairs.terms(self.names, self.stretch), strict=True):
            covariance += variance * term
        weights = covariance @ self.precision
        length = ((pairs.places.scores * self.stretch) ** 2).sum(axis=1)
        own = 1 + sum(
            v * (length if name == "linear" else 1) for name, v in zip(self.names, self.variances, strict=True)
        )
        variance = np.maximum(own - np.einsum("ij,ij->i", weights, covariance), 0) + self.nugget
        # What the weights leave short of 1 goes to the gauges' mean.
        weights += (1 - weights.sum(axis=1, keepdims=True)) / weights.shape[1]
        return weights, np.sqrt(variance)


def _inverse(covariance: Array) -> tuple[Array, float]:
    """The inverse of a covariance matrix, and the logarithm of its determinant."""
    from scipy.linalg import lapack

    factor = lapack.dpotrf(covariance, lower=True)[0]
    lower = lapack.dpotri(factor, lower=True)[0]
    return lower + np.tril(lower, -1).T, 2 * float(np.log(np.diag(factor)).sum())


def record_noise(gauges: Gauges, weights: Array) -> Array:
    """Each gauge's multiple of the nugget: more for a short record, or for a small weight in its pooling group."""
    return (0.5 + 0.5 * np.median(gauges.years) / gauges.years) / np.maximum(weights, 1e-3)


class GaussianProcess(Estimator):
    """Kriging with linear and smooth terms in the attributes, each weighed by its correlation with low flow."""

    _terms: Sequence[str] = ALL_TERMS

    def _fit(self) -> None:
        gauges = self.gauges
        self._scale = AttributeScale.fit(gauges.sites)
        self._places = Places.of(gauges.sites, self._scale)
        response = standardised(guide_response(gauges.sites, gauges.statistics, self.indices))
        relevance = correlations(self._places.scores, response) + 0.1
        pairs, noise = Pairs(self._places, self._places), record_noise(gauges, self.weights)
        self._process = Process.fit(pairs, response, self._terms, relevance, noise)
        self._roots = self._observed_roots()

    def _weights(self, sites: Sites) -> tuple[Array, Array]:
        return self._process.weights(Pairs(Places.of(sites, self._scale), self._places))

    def predict(self, sites: Sites) -> Estimates:
        weights, error = self._weights(sites)
        return Estimates(sites, weights @ self._roots, error[:, None])

    def donor_weights(self, site: Sites) -> Array:
        return leading(self._weights(site)[0][0])


class TopKriging(GaussianProcess):
    """Kriging by distance and nesting alone."""

    _terms = SPATIAL_TERMS
