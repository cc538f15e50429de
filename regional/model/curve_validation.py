"""Duration curves at gauges left out one at a time, scored against the gauges' own."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from regional.arrays import Floats
from regional.estimators.curves.base import curve_indices
from regional.estimators.curves.interpolation import flow_at
from regional.estimators.daily.transfer import nearest_gauge
from regional.estimators.donors import Donors
from regional.model.cross_validation import CrossValidation
from regional.records.index import LowFlowIndex
from regional.tasks import IN_TURN, Tasks
from regional.validation.series_scores import OFFSET_SHARE, skill

BASELINE = "nearest_gauge"
_EVEN_PCT = np.arange(0.25, 100, 0.5)


def score_curves(
    gauges: Donors, methods: Sequence[str], season: str | None, seed: int, tasks: Tasks = IN_TURN
) -> pd.DataFrame:
    """A row per gauge and method, and for the baseline: the flow per km² of the nearest gauge."""
    indices = curve_indices(season)
    gauges = gauges.take(np.isfinite(gauges.flows(indices)).all(axis=1))
    observed, means = gauges.flows(indices), gauges.statistics.values(LowFlowIndex("mean", season=season))
    curves = {method: CrossValidation(gauges, indices, method, seed, tasks).left_out("loo") for method in methods}
    curves[BASELINE] = {"estimate": _by_nearest_gauge(gauges, indices)}
    rows = []
    for method, found in curves.items():
        inside = (found["lower"] <= observed) & (observed <= found["upper"]) if "lower" in found else observed * np.nan
        for row, gauge in enumerate(gauges.ids):
            estimate = found["estimate"][row]
            rows.append(
                {
                    "id": gauge,
                    "method": method,
                    "log_error": log_error(observed[row], estimate, means[row]),
                    "coverage": inside[row].mean(),
                    **skill(flow_at(observed[row], _EVEN_PCT), flow_at(estimate, _EVEN_PCT)),
                }
            )
    return pd.DataFrame(rows)


def log_error(observed: Floats, estimate: Floats, mean_flow: float) -> float:
    """The mean of |ln(estimate / observed)| over the points, with the offset that lets dry points be scored."""
    offset = OFFSET_SHARE * mean_flow
    return float(np.abs(np.log((estimate + offset) / (observed + offset))).mean()) if offset > 0 else np.nan


def _by_nearest_gauge(gauges: Donors, indices: Sequence[LowFlowIndex]) -> Floats:
    curves = []
    for row, area_km2 in enumerate(gauges.sites.area_km2):
        others = gauges.without([row])
        donor = nearest_gauge(gauges.sites.take([row]), others.sites)
        curves.append(others.flows(indices)[donor] * area_km2 / others.sites.area_km2[donor])
    return np.array(curves)


def summarise_curves(rows: pd.DataFrame) -> pd.DataFrame:
    """A row per method: the mean log error, also as a share of the baseline's; coverage; medians of the rest."""
    methods = rows.drop(columns="id").groupby("method", sort=False)
    summary = methods.median().assign(**methods[["log_error", "coverage"]].mean())
    summary.insert(0, "gauges", methods["log_error"].count())
    summary.insert(2, "of_baseline", summary["log_error"] / summary.loc[BASELINE, "log_error"])
    return summary.reset_index()
