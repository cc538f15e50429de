"""The estimators that give a duration curve and nothing else, by name."""

from regional.estimators.curves.base import CurveEstimator
from regional.estimators.curves.distributions import LognormalCurve, LognormalMixtureCurve
from regional.estimators.curves.normalised import GraphicalCurve, IndexCurve
from regional.estimators.curves.parametric import ParametricCurve

CURVE_ESTIMATORS: dict[str, type[CurveEstimator]] = {
    "index_curve": IndexCurve,
    "parametric": ParametricCurve,
    "lognormal": LognormalCurve,
    "lognormal_mixture": LognormalMixtureCurve,
    "graphical": GraphicalCurve,
}


def curve_method_names() -> list[str]:
    """The default and each approach of Khaliq (2021, section 4.3); `ols` is the regression on 17 percentiles."""
    return ["default", "area_ratio", "ols", *CURVE_ESTIMATORS]
