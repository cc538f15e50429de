"""The daily series from weather, and the validations that use it."""

from dataclasses import replace

import numpy as np
import pytest

from regional import Study
from regional.model.climate.wet_dry import left_out_flows
from regional.questions.region.curve_scores import validate_series
from regional.validation.series_scores import log_nse


def test_the_runoff_series_has_the_sites_curve_and_the_true_timing(study, truth, point):
    series, answer = study.series(*point, method="runoff"), study.query(*point)
    assert series.flow.quantile(0.05) == pytest.approx(answer.estimates["Q95"].value, rel=0.1)
    assert series.flow.corr(truth.flows().median(axis="columns"), method="spearman") > 0.95
    assert series.donors["weight"].sum() == pytest.approx(1)


def test_the_weather_fills_only_the_days_that_no_donor_has(study, point):
    gapped = Study.open(study.folder)
    gapped.store.daily.loc["2005-07-01":"2005-07-20"] = np.nan
    series, runoff = gapped.series(*point), study.series(*point, method="runoff")
    filled = series.daily[series.daily["donor_count"] == 0]
    assert filled["flow"].tolist() == runoff.flow["2005-07-01":"2005-07-20"].tolist()
    assert {"series_from_weather", "series_gaps"} & {each.code for each in series.warnings} == {"series_from_weather"}


def test_a_gauges_own_parameters_have_no_part_in_its_left_out_flows(study):
    models, gauges = study.store.runoff, study.store.donors
    parameters = models.parameters.copy()
    parameters[0] *= 1.2
    first, second = (
        left_out_flows(each, gauges, models.shares) for each in (models, replace(models, parameters=parameters))
    )
    assert first.iloc[:, 0].equals(second.iloc[:, 0]) and not first.iloc[:, 1].equals(second.iloc[:, 1])
    recorded = study.store.daily.iloc[:, 0].reindex(first.index) * 86.4 / gauges.sites.area_km2[0]
    assert log_nse(recorded.to_numpy(), first.iloc[:, 0].to_numpy()) > 0.85


def test_runoff_joins_the_league_of_series(study):
    summary = validate_series(study.store).summary.set_index("method")
    assert summary.index.tolist() == ["default", "area_ratio", "runoff"] and summary.loc["runoff", "log_nse"] > 0.85


def test_the_weather_removes_the_bias_of_wet_years(study, monkeypatch):
    def bias():
        rows = study.validate("area_ratio", "mean", "wet-dry").rows
        return np.median(rows["estimate"] / rows["observed"]) - 1

    assert abs(bias()) < 0.08
    monkeypatch.setattr(type(study.store), "has_weather", False)
    assert bias() > 0.3


def test_the_demos_weather_explains_its_flows(demo_study):
    assert np.median(demo_study.store.runoff.scores) > 0.7
