"""Leave-one-out scores of a study's duration curves and daily series."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from regional.errors import InputError
from regional.estimators.curves.base import curve_indices
from regional.estimators.curves.methods import curve_method_names
from regional.estimators.daily.transfer import DonorRecords
from regional.model.cross_validation import check_enough
from regional.model.curve_validation import score_curves, summarise_curves
from regional.model.series_validation import score_series, summarise_months, summarise_series, summarise_signatures
from regional.questions.site.curve import ANNUAL, require_daily_flows, season_named
from regional.store.store import Store
from regional.tasks import IN_TURN, Tasks


@dataclass(frozen=True, eq=False)
class CurveScores:
    """`rows` has one for each gauge and method, and `summary` one for each method."""

    rows: pd.DataFrame
    summary: pd.DataFrame

    def summaries(self) -> dict[str, pd.DataFrame]:
        return {name: table for name, table in vars(self).items() if name != "rows"}


@dataclass(frozen=True, eq=False)
class SeriesScores(CurveScores):
    signatures: pd.DataFrame
    months: pd.DataFrame


def validate_curves(
    store: Store, tasks: Tasks = IN_TURN, *, methods: Sequence[str] | None = None, season: str = ANNUAL
) -> CurveScores:
    require_daily_flows(store, "scoring duration curves")
    of_season = season_named(season)
    check_enough(store.donors, curve_indices(of_season))
    names = [store.method_named(method) for method in methods or curve_method_names()]
    rows = score_curves(store.donors, names, of_season, store.seed, tasks)
    return CurveScores(rows, summarise_curves(rows))


def validate_series(store: Store, tasks: Tasks = IN_TURN) -> SeriesScores:
    require_daily_flows(store, "scoring daily series")
    records = DonorRecords(store.daily, store.filled, store.donors.statistics.settings)
    models = store.runoff if store.has_weather else None
    rows = score_series(store.donors, records, store.method, store.seed, tasks, models)
    if "log_nse" not in rows:
        raise InputError("no gauge shares a year of flows with its neighbours, so no series can be scored")
    return SeriesScores(rows, summarise_series(rows), summarise_signatures(rows), summarise_months(rows))
