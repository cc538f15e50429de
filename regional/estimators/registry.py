"""The methods by name: `ESTIMATOR`, or `ESTIMATOR:POOLING` to fit it within pooling groups."""

from collections.abc import Callable
from difflib import get_close_matches
from functools import partial

from regional.errors import InputError
from regional.estimators.base import Estimator
from regional.estimators.blend import Blend
from regional.estimators.combiner import NeuralCombiner
from regional.estimators.composite import ByAvailability, Pooled
from regional.estimators.curves.methods import CURVE_ESTIMATORS
from regional.estimators.forest import ExtraTrees, Forest
from regional.estimators.index_flow.method import IndexFlow, LearnedIndexFlow
from regional.estimators.kriging import GaussianProcess, TopKriging
from regional.estimators.learners import Boosting, NearestNeighbours, NeuralEnsemble, SupportVectors
from regional.estimators.linear.regression import GeneralisedRegression, OrdinaryRegression, WeightedRegression
from regional.estimators.transfer import AreaRatio, Isolines
from regional.pooling.base import Pooling
from regional.pooling.behaviour import RegressionTree, ResidualPattern, Seasonality
from regional.pooling.canonical import CanonicalNeighbourhood
from regional.pooling.clusters import FuzzyClusters, KMeans, Ward
from regional.pooling.fixed import Polygons, WholeRegion
from regional.pooling.influence import GeographicNeighbours, RegionOfInfluence

POOLINGS: dict[str, type[Pooling]] = {
    "region": WholeRegion,
    "polygons": Polygons,
    "neighbours": GeographicNeighbours,
    "roi": RegionOfInfluence,
    "ward": Ward,
    "kmeans": KMeans,
    "fuzzy": FuzzyClusters,
    "seasonality": Seasonality,
    "tree": RegressionTree,
    "residuals": ResidualPattern,
    "cca": CanonicalNeighbourhood,
}

ESTIMATORS: dict[str, Callable[[int], Estimator]] = {
    "default": Blend,
    "blend": Blend,  # its name where a catalog has made another method the study's default
    "ols": OrdinaryRegression,
    "wls": WeightedRegression,
    "gls": GeneralisedRegression,
    "area_ratio": AreaRatio,
    "isolines": Isolines,
    "top_kriging": TopKriging,
    "gaussian_process": GaussianProcess,
    "forest": Forest,
    "extra_trees": ExtraTrees,
    "boosting": Boosting,
    "svr": SupportVectors,
    "knn": NearestNeighbours,
    "neural": NeuralEnsemble,
    "neural_combiner": NeuralCombiner,
}

# Index flow pools by itself: it tests and revises each group, and fits its growth curve.
INDEX_FLOW = "index_flow"
_SELF_POOLING: dict[str, Callable[[Pooling, int], Estimator]] = {
    INDEX_FLOW: IndexFlow,
    "learned_index_flow": LearnedIndexFlow,
}


def method_names() -> list[str]:
    """Every estimator and every pooling at least once. Any other pair is a method too."""
    first, _, *others = ESTIMATORS
    clustered = [f"{INDEX_FLOW}:{name}" for name in ("region", "ward", "kmeans")]
    return [first, *_SELF_POOLING, *clustered, *others, *(f"ols:{name}" for name in POOLINGS if name != "region")]


def check_method(method: str) -> str:
    """The method's usual name, or an error that suggests the nearest one."""
    estimator, colon, pooling = method.strip().lower().replace("-", "_").partition(":")
    if estimator not in CURVE_ESTIMATORS:
        _check("method", estimator, [*_SELF_POOLING, *ESTIMATORS], method)
    if colon:
        _check("pooling", pooling, list(POOLINGS), method)
    usual = "roi" if estimator in _SELF_POOLING else "region"
    return estimator if pooling in ("", usual) else f"{estimator}:{pooling}"


def _check(kind: str, name: str, known: list[str], method: str) -> None:
    if name in known:
        return
    if kind == "method" and name in POOLINGS:
        raise InputError(f"{name!r} is a way of pooling; name an estimator before it, as in {INDEX_FLOW}:{name}")
    nearest = "".join(f"did you mean {match}? " for match in get_close_matches(name, known, 1))
    place = f" in {method!r}" if ":" in method else ""
    raise InputError(f"unknown {kind} {name!r}{place}; {nearest}The {kind}s are {', '.join(known)}")


def make_estimator(method: str, seed: int = 0) -> Estimator:
    """An unfitted estimator. It gives no intervals; `RegionalModel` adds those."""
    estimator, _, pooling = check_method(method).partition(":")
    return ByAvailability(partial(_make, estimator, pooling), seed)


def _make(estimator: str, pooling: str, seed: int) -> Estimator:
    if estimator in _SELF_POOLING:
        return _SELF_POOLING[estimator](POOLINGS[pooling or "roi"](seed), seed)
    make = (ESTIMATORS | CURVE_ESTIMATORS)[estimator]
    return Pooled(make, POOLINGS[pooling](seed), seed) if pooling else make(seed)
