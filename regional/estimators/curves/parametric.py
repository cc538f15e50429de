"""A curve with a formula, whose parameters are regressed on attributes (Khaliq 2021, section 4.3.3)."""

import numpy as np

from regional.arrays import Floats
from regional.estimators.curves.base import CurveEstimator
from regional.estimators.curves.interpolation import SCORES
from regional.estimators.linear.equation import stepwise
from regional.pooling.attributes import AttributeScale
from regional.pooling.response import specific_root
from regional.sites import Sites

_PARAMETERS = 4


class ParametricCurve(CurveEstimator):
    """(Q / area)^(1/3) is a cubic in the normal score of the exceedance, and the stream is dry where it is negative.

    Q is in m³/s and the area in km². Each of the four coefficients has its own stepwise regression on the attributes.
    """

    def _learn(self, curves: Floats) -> None:
        roots = specific_root(curves, self.gauges.sites)
        # Errors count relative to the usual size of each point, or the floods would settle the whole fit.
        size = np.maximum(roots.mean(axis=0), 0.05 * roots.mean() + 1e-12)
        # Orthogonal polynomials, so that each parameter can be regressed on its own.
        basis = np.linalg.qr(np.vander(SCORES, _PARAMETERS, increasing=True) / size[:, None])[0]
        self._polynomials = basis.T * size
        self._scale = AttributeScale.fit(self.gauges.sites)
        design = self._design(self.gauges.sites)
        self._coefficients = np.zeros((design.shape[1], _PARAMETERS))
        for column, parameter in enumerate((roots / size @ basis).T):
            terms = [0, *(1 + term for term in stepwise(design[:, 1:], parameter, self.weights))]
            self._coefficients[terms, column] = np.linalg.lstsq(design[:, terms], parameter)[0]

    def _design(self, sites: Sites) -> Floats:
        return np.column_stack([np.ones(len(sites)), self._scale(sites)])

    def _curves(self, sites: Sites) -> Floats:
        roots = self._design(sites) @ self._coefficients @ self._polynomials
        return np.minimum.accumulate(np.maximum(roots, 0), axis=1) ** 3 * sites.area_km2[:, None]
