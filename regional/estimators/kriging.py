"""Kriging that knows which watersheds are nested, with or without their attributes."""

from collections.abc import Sequence

import numpy as np

from regional.arrays import Floats
from regional.estimators.base import Estimates, Estimator, leading
from regional.estimators.donors import Donors
from regional.estimators.process import PRIOR_SHARES, SPATIAL_TERMS, Pairs, Places, Process
from regional.pooling.attributes import AttributeScale, correlations, standardised
from regional.pooling.response import guide_response
from regional.sites import Sites


def record_noise(gauges: Donors, weights: Floats) -> Floats:
    """Each gauge's multiple of the nugget: more for a short record, a small watershed, or a small pooling weight."""
    area_km2 = gauges.sites.area_km2
    by_length = (1 + np.median(gauges.years) / gauges.years) / 2
    return by_length * np.sqrt(np.median(area_km2) / area_km2) / np.maximum(weights, 1e-3)


def relevance_by_correlation(scores: Floats, response: Floats) -> Floats:
    """The floor keeps attributes that matter only beside others."""
    return correlations(scores, response) ** 2 + 0.02


class GaussianProcess(Estimator):
    """Kriging with linear and smooth terms in the attributes, each weighed by its correlation with low flow.

    r = Σ λᵢ rᵢ, where rᵢ is the cube root of a gauge's flow per km². One set of weights λ serves every index, and the
    estimates' `spread` is the kriging error.
    """

    _terms: Sequence[str] = tuple(PRIOR_SHARES)

    def _fit(self) -> None:
        gauges = self.gauges
        self._scale = AttributeScale.fit(gauges.sites)
        self._places = Places.of(gauges.sites, self._scale)
        response = standardised(guide_response(gauges.sites, gauges.statistics, self.indices))
        relevance = relevance_by_correlation(self._places.scores, response)
        pairs, noise = Pairs(self._places, self._places), record_noise(gauges, self.weights)
        self._process = Process.fit(pairs, response, self._terms, relevance, noise)
        self._roots = self._observed_roots()

    def _kriged(self, sites: Sites) -> tuple[Floats, Floats]:
        return self._process.weights(Pairs(Places.of(sites, self._scale), self._places))

    def predict(self, sites: Sites) -> Estimates:
        weights, error = self._kriged(sites)
        return Estimates(sites, weights @ self._roots, error[:, None])

    def donor_weights(self, site: Sites) -> Floats:
        return leading(self._kriged(site)[0][0])


class TopKriging(GaussianProcess):
    """Kriging by distance and nesting alone.

    It reads no attribute, so it helps only where flow per km² varies smoothly over the map or gauges are nested.
    """

    _terms = SPATIAL_TERMS
