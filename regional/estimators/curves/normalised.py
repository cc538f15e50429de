"""Curves that assume no form: averages of the gauges' own, each divided by its mean flow."""

from regional.arrays import Floats
from regional.estimators.curves.base import ScaledCurve
from regional.pooling.base import Pooling
from regional.pooling.fixed import Polygons, WholeRegion


class GraphicalCurve(ScaledCurve):
    """The average shape of the site's region of influence (Khaliq 2021, section 4.3.5).

    Q(p) = mean × Σ wᵢ Qᵢ(p) / meanᵢ, in m³/s, with pooling weights w that sum to 1.
    """

    def _shape(self, weights: Floats) -> Floats:
        return weights @ self.shapes


class IndexCurve(GraphicalCurve):
    """One shape for each of the user's regions, or for the whole study (Khaliq 2021, section 4.3.1)."""

    def _pooling(self) -> Pooling:
        return WholeRegion(self.seed) if self.gauges.sites.region is None else Polygons(self.seed)
