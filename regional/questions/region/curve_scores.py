"""Leave-one-out scores of a study's duration curves and daily series."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from regional.errors import InputError
from regional.estimators.curves.base import curve_indices
from regional.estimators.curves.methods import curve_method_names
from regional.estimators.daily.transfer import DonorRecords
from regional.model.cross_validation import Progress, check_enough
from regional.model.curve_validation import score_curves, summarise_curves
from regional.model.series_validation import score_series, summarise_months, summarise_series, summarise_signatures
from regional.questions.site.curve import ANNUAL, require_daily_flows, season_named

if TYPE_CHECKING:
    from regional.study import Study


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
    study: "Study", progress: Progress | None = None, *, methods: Sequence[str] | None = None, season: str = ANNUAL
) -> CurveScores:
    require_daily_flows(study, "scoring duration curves")
    of_season = season_named(season)
    check_enough(study.gauges, curve_indices(of_season))
    names = [study.method_named(method) for method in methods or curve_method_names()]
    rows = score_curves(study.gauges, names, of_season, study.seed, progress)
    return CurveScores(rows, summarise_curves(rows))


def validate_series(study: "Study", progress: Progress | None = None) -> SeriesScores:
    require_daily_flows(study, "scoring daily series")
    records = DonorRecords(study.daily, study.filled, study.gauges.statistics.settings)
    rows = score_series(study.gauges, records, study.method, study.seed, progress)
    if "log_nse" not in rows:
        raise InputError("no gauge shares a year of flows with its neighbours, so no series can be scored")
    return SeriesScores(rows, summarise_series(rows), summarise_signatures(rows), summarise_months(rows))
