"""A Gaussian process over watersheds: its covariance, how that is fitted, and the kriging weights that follow."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from regional.arrays import Floats, Integers
from regional.pooling.attributes import AttributeScale
from regional.pooling.geography import distances, positions_km, shared_fraction
from regional.sites import Sites

# The terms of the covariance, each with the share of the variance expected of it before the gauges have their say.
PRIOR_SHARES = {
    "linear": 0.05,  # a regression on the attributes
    "alike": 0.15,  # like attributes give like flows, in no fixed form
    "alike_and_near": 0.3,  # and more so among neighbours
    "near": 0.25,  # what no attribute records, such as geology
    "nested": 0.05,  # land that two watersheds share
}
SPATIAL_TERMS = ("near", "nested")
_PRIOR_NUGGET = 0.03
_PRIOR_RANGE_KM = 300.0
_PRIOR_ATTRIBUTE_RANGE = 0.55
# Standard deviations of the priors on the logarithms of the variances, of the squared ranges, and of each direction's.
_VARIANCE_DOUBT, _ATTRIBUTE_DOUBT, _RANGE_DOUBT, _DIRECTION_DOUBT = 1.5, 0.7, 1.4, 2.0
# Distance is a weighted sum over six bearings, so that correlation may reach further along ridges than across them.
_BEARINGS = np.arange(6) * np.pi / 6
# A gauge that the others miss by more than two standard errors is trusted less.
_SURPRISE = 4.0


@dataclass(frozen=True)
class Places:
    """Sites with their scaled attributes and positions, worked out once for every model that needs them."""

    sites: Sites
    scores: Floats
    positions: Floats

    @classmethod
    def of(cls, sites: Sites, scale: AttributeScale) -> Self:
        return cls(sites, scale(sites), positions_km(sites))


class Pairs:
    """Sites × gauges, with what does not depend on the flow that is being estimated."""

    def __init__(self, places: Places, gauges: Places) -> None:
        self.places, self.gauges = places, gauges
        self.shared = shared_fraction(places.sites, gauges.sites)
        # Flow per km² is an average over the land, and averages of independent cells correlate as the root of the
        # share that they have in common. That is what top-kriging adds to kriging.
        self.nested = np.sqrt(self.shared)

    def in_attributes(self, stretch: Floats) -> tuple[Floats, Floats]:
        """The inner products and the distances of the stretched attributes."""
        points, others = self.places.scores * stretch, self.gauges.scores * stretch
        return points @ others.T, distances(points, others)

    def on_map(self, axes: Floats) -> Floats:
        return distances(self.places.positions @ axes, self.gauges.positions @ axes)


def _covariance(
    variances: Floats, linear: Floats, alike: Floats, near: Floats | float, nested: Floats | float
) -> Floats:
    """The covariance, with 1 added for the unknown mean. The variances are in the order of `PRIOR_SHARES`."""
    local = variances[2] * alike + variances[3]
    return variances[0] * linear + variances[1] * alike + local * near + variances[4] * nested + 1


@dataclass(frozen=True)
class Process:
    """A covariance for standardised flows. `axes` turn positions into map distances in units of the range."""

    variances: Floats
    nugget: float
    stretch: Floats
    attribute_range: float
    axes: Floats
    precision: Floats

    @classmethod
    def fit(cls, pairs: Pairs, response: Floats, terms: Sequence[str], relevance: Floats, noise: Floats) -> Self:
        """The covariance of greatest posterior density. `noise` is each gauge's multiple of the nugget."""
        from scipy.optimize import minimize

        stretch = np.sqrt(relevance / relevance.sum())
        posterior = _Posterior(pairs, response, terms, stretch, noise)
        start = np.zeros(posterior.size)
        options = {"ftol": 2e-4, "maxiter": 30}
        best = minimize(
            posterior.cost, start, jac=True, method="L-BFGS-B", bounds=[(-4, 4)] * len(start), options=options
        )
        variances, attribute_range, axes = posterior.settings(best.x)
        covariance = posterior.covariance(best.x)
        precision = _inverse(covariance)[0]
        left_out_variance = 1 / np.diag(precision)
        surprise = ((precision @ response) ** 2).mean(axis=1) * left_out_variance
        precision = _inverse(covariance + np.diag(np.maximum(surprise - _SURPRISE, 0) * left_out_variance / 2))[0]
        return cls(variances[:-1], float(variances[-1]), stretch, attribute_range, axes, precision)

    def among(self, rows: Integers) -> Self:
        """The same covariance, with only these of its gauges."""
        if len(rows) == len(self.precision):
            return self
        return replace(self, precision=np.linalg.inv(np.linalg.inv(self.precision)[np.ix_(rows, rows)]))

    def _between(self, pairs: Pairs) -> Floats:
        linear, apart = pairs.in_attributes(self.stretch)
        apart /= self.attribute_range
        return _covariance(
            self.variances, linear, (1 + apart) * np.exp(-apart), np.exp(-pairs.on_map(self.axes)), pairs.nested
        )

    def error_correlation(self, first: Pairs, second: Pairs, shared_land_power: float) -> Floats:
        """How the errors left at the places of `first` go with those at the places of `second`."""
        across = Pairs(first.places, second.places)
        left = self._between(across) - self._between(first) @ self.precision @ self._between(second).T
        left += self.nugget * across.shared**shared_land_power
        return np.clip(left / np.outer(self.weights(first)[1], self.weights(second)[1]), -1, 1)

    def weights(self, pairs: Pairs) -> tuple[Floats, Floats]:
        """The kriging weights, sites × gauges, and each site's standard error."""
        covariance = self._between(pairs)
        weights = covariance @ self.precision
        length = ((pairs.places.scores * self.stretch) ** 2).sum(axis=1)
        own = _covariance(self.variances, length, np.ones_like(length), 1.0, 1.0)
        variance = np.maximum(own - np.einsum("ij,ij->i", weights, covariance), 0) + self.nugget
        # What the weights leave short of 1 goes to the gauges' mean.
        weights += (1 - weights.sum(axis=1, keepdims=True)) / weights.shape[1]
        return weights, np.sqrt(variance)

    def left_out_misses(self) -> Floats:
        """The matrix that turns the gauges' values into how far each lies above its estimate from the others."""
        misses = self.precision / np.diag(self.precision)[:, None]
        return misses - misses.mean(axis=1, keepdims=True)


class _Posterior:
    """Minus the log posterior density and its gradient, over parameters whose priors are all standard normal."""

    def __init__(self, pairs: Pairs, response: Floats, terms: Sequence[str], stretch: Floats, noise: Floats) -> None:
        self._pairs, self._response, self._noise = pairs, response, noise
        self._linear, self._apart = pairs.in_attributes(stretch)
        self._nested = np.maximum(pairs.nested, np.eye(len(noise)))
        shares = np.array([*(share * (name in terms) for name, share in PRIOR_SHARES.items()), _PRIOR_NUGGET])
        self._prior = shares / shares.sum()
        self._centred = pairs.gauges.positions - pairs.gauges.positions.mean(axis=0)
        # East and north where the gauges are, so that the bearings do not turn when a gauge is left out.
        x, y, z = pairs.gauges.positions.mean(axis=0)
        lon, lat = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
        east = np.array([-np.sin(lon), np.cos(lon), 0])
        north = np.array([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)])
        bearings = np.outer(east, np.sin(_BEARINGS)) + np.outer(north, np.cos(_BEARINGS))
        self._bearings = bearings / (_PRIOR_RANGE_KM * np.sqrt(len(_BEARINGS) / 2))
        self.size = len(shares) + 2 + len(_BEARINGS)

    def settings(self, parameters: Floats) -> tuple[Floats, float, Floats]:
        logs, (attributes, overall), directions = np.split(parameters, [len(self._prior), len(self._prior) + 2])
        return (
            self._prior * np.exp(_VARIANCE_DOUBT * logs),
            _PRIOR_ATTRIBUTE_RANGE * float(np.exp(-_ATTRIBUTE_DOUBT * attributes / 2)),
            self._bearings * np.exp((_RANGE_DOUBT * overall + _DIRECTION_DOUBT * directions) / 2),
        )

    def covariance(self, parameters: Floats) -> Floats:
        return self._evaluate(*self.settings(parameters))[0]

    def _evaluate(self, variances: Floats, attribute_range: float, axes: Floats) -> tuple[Floats, ...]:
        apart, away = self._apart / attribute_range, self._pairs.on_map(axes)
        decay, near = np.exp(-apart), np.exp(-away)
        alike = (1 + apart) * decay  # Matérn, ν = 3/2
        covariance = _covariance(variances, self._linear, alike, near, self._nested)
        covariance[np.diag_indices_from(covariance)] += variances[-1] * self._noise
        return covariance, alike, -(apart**2) * decay / 2, near, away

    def cost(self, parameters: Floats) -> tuple[float, Floats]:
        variances, attribute_range, axes = self.settings(parameters)
        covariance, alike, alike_slope, near, away = self._evaluate(variances, attribute_range, axes)
        precision, log_determinant = _inverse(covariance)
        # The guide indices say nearly the same thing, so together they count as one.
        pull, columns = precision @ self._response, self._response.shape[1]
        misfit = (pull * self._response).sum() / columns + log_determinant
        slope = precision - pull @ pull.T / columns  # of the misfit, by each element of the covariance
        local = slope * near
        by_variance = [
            np.vdot(slope, self._linear),
            np.vdot(slope, alike),
            np.vdot(local, alike),
            local.sum(),
            np.vdot(slope, self._nested),
            np.diag(slope) @ self._noise,
        ]
        by_attributes = variances[1] * np.vdot(slope, alike_slope) + variances[2] * np.vdot(local, alike_slope)
        local *= variances[2] * alike + variances[3]
        local *= (away > 1e-6) / np.maximum(away, 1e-6)
        along = self._centred @ axes
        by_direction = ((local @ along) * along).sum(axis=0) - local.sum(axis=1) @ along**2
        gradient = np.r_[
            _VARIANCE_DOUBT * variances * by_variance,
            _ATTRIBUTE_DOUBT * by_attributes,
            _RANGE_DOUBT * by_direction.sum(),
            _DIRECTION_DOUBT * by_direction,
        ]
        return (misfit + parameters @ parameters) / 2, gradient / 2 + parameters


def _inverse(covariance: Floats) -> tuple[Floats, float]:
    """The inverse of a covariance matrix, and the logarithm of its determinant."""
    from scipy.linalg import lapack

    factor = lapack.dpotrf(covariance, lower=True)[0]
    lower = lapack.dpotri(factor, lower=True)[0]
    return lower + np.tril(lower, -1).T, 2 * float(np.log(np.diag(factor)).sum())
