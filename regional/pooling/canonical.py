"""Neighbourhoods by canonical correlation analysis (Khaliq 2021, sections 4.2.2 and 5.3)."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

from regional.arrays import Floats, Mask
from regional.pooling.attributes import AttributeScale, correlations
from regional.pooling.base import SMALLEST_GROUP, Pooling
from regional.pooling.geography import distances
from regional.pooling.influence import burn_weights
from regional.sites import Sites

_ALPHAS = (0.01, 0.05, 0.1, 0.2, 0.35, 0.5)
_MOST_ATTRIBUTES = 8
_ALIKE = 0.8


@cache
def chi_squared_above(freedom: int, chance: float) -> float:
    """The χ² that is exceeded with this chance. SciPy has it, but takes a fifth as long to import as a whole query."""
    low, high, odd = 0.0, 10.0 * freedom + 100, freedom % 2
    for _ in range(60):
        half = (low + high) / 4
        shapes = (step + odd / 2 for step in range(freedom // 2))
        terms = (math.exp(shape * math.log(half) - half - math.lgamma(shape + 1)) for shape in shapes)
        low, high = (2 * half, high) if odd * math.erfc(half**0.5) + sum(terms) > chance else (low, 2 * half)
    return high


def _whitening(values: Floats) -> Floats:
    """The matrix that turns centred columns into uncorrelated ones of variance 1, less those that carry nothing."""
    variance, axes = np.linalg.eigh(values.T @ values / len(values))
    kept = variance >= 0.005 * variance.max()
    return axes[:, kept] / np.sqrt(np.maximum(variance[kept], 1e-12))


@dataclass(frozen=True)
class CanonicalSpace:
    """The canonical variates V of the attributes and W of the gauges' flows, and their correlations λ.

    Attributes
    ----------
    centre, loadings
        V = (attributes − centre) @ loadings.
    correlation
        λ for each pair of variates, the largest first.
    flow_variates
        W, as gauges × variates, each with a variance of 1.
    """

    centre: Floats
    loadings: Floats
    correlation: Floats
    flow_variates: Floats

    @classmethod
    def fit(cls, attributes: Floats, flows: Floats) -> Self:
        centre = attributes.mean(axis=0)
        attributes, flows = attributes - centre, flows - flows.mean(axis=0)
        to_white, white_flows = _whitening(attributes), flows @ _whitening(flows)
        left, correlation, right = np.linalg.svd(
            (attributes @ to_white).T @ white_flows / len(flows), full_matrices=False
        )
        return cls(centre, to_white @ left, np.minimum(correlation, 0.999), white_flows @ right.T)

    def variates(self, attributes: Floats) -> Floats:
        return (attributes - self.centre) @ self.loadings

    def weights(self, attributes: Floats, alpha: float) -> Floats:
        """Burn's weights inside (W − λV)ᵀ (I − λ²)⁻¹ (W − λV) ≤ χ²(1 − α), widened where that holds too few."""
        spread = np.sqrt(1 - self.correlation**2)
        distance = distances(self.variates(attributes) * self.correlation / spread, self.flow_variates / spread)
        ranked = np.sort(distance, axis=1)
        least = 1.05 * ranked[:, [min(SMALLEST_GROUP, ranked.shape[1]) - 1]]
        upper = np.maximum(math.sqrt(chi_squared_above(len(spread), alpha)), least)
        return burn_weights(distance, ranked[:, :1], upper, 2.0)


def _screened(scores: Floats, response: Floats) -> list[int]:
    """The attributes most correlated with low flow, but only one of any pair that is much alike."""
    kept: list[int] = []
    for column in np.argsort(-correlations(scores, response)):
        if (np.abs(scores[:, kept].T @ scores[:, column]) < _ALIKE * len(scores)).all():
            kept.append(int(column))
        if len(kept) >= min(_MOST_ATTRIBUTES, len(scores) // 6):
            break
    return kept


class CanonicalNeighbourhood(Pooling):
    """The gauges whose flows lie where the site's attributes say that its own should; α is cross-validated.

    Attributes
    ----------
    alpha
        The chance that a gauge like the site falls outside its neighbourhood, from 0.01 to 0.5.
    """

    def _fit(self, response: Floats) -> None:
        self._scale = AttributeScale.fit(self.gauges)
        scores = self._scale(self.gauges)
        self._columns = _screened(scores, response)
        attributes = scores[:, self._columns]
        fold = np.random.default_rng(self.seed).permutation(len(scores)) % 5
        errors = sum(_errors_by_alpha(attributes, response, fold == number) for number in np.unique(fold))
        self.alpha = _ALPHAS[int(np.argmin(errors))]
        self._space = CanonicalSpace.fit(attributes, response)

    def weights(self, sites: Sites) -> Floats:
        return self._space.weights(self._scale(sites)[:, self._columns], self.alpha)


def _errors_by_alpha(attributes: Floats, response: Floats, test: Mask) -> Floats:
    """The squared error at the test gauges of a regression on the variates within each one's neighbourhood."""
    space = CanonicalSpace.fit(attributes[~test], response[~test])
    design = np.column_stack([np.ones(len(attributes)), space.variates(attributes)])
    errors = []
    for alpha in _ALPHAS:
        weighted = space.weights(attributes[test], alpha)[:, None, :] * design[~test].T
        coefficients = np.linalg.pinv(weighted @ design[~test]) @ weighted @ response[~test]
        errors.append(((np.einsum("sk,ski->si", design[test], coefficients) - response[test]) ** 2).sum())
    return np.array(errors)
