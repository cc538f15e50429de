"""A changed climate at a point, in a permit, a batch, a map and a report."""

import json

import numpy as np
import pandas as pd
import pytest

from data_catalog.errors import CatalogError
from data_catalog.scenarios import read_changes
from regional.errors import InputError
from regional.model.climate.response import scaled
from regional.model.intervals import FlowDistribution

DRIER = {"warming_c": 2, "precipitation_pct": -10}


def monthly(**models):
    rows = [(name, month, *change) for name, change in models.items() for month in range(1, 13)]
    return pd.DataFrame(rows, columns=["model", "month", "warming_c", "precipitation_pct"])


def codes(result):
    return {caution.code for caution in result.warnings}


def test_a_zero_scenario_changes_nothing(study, point):
    present, same = study.query(*point), study.query(*point, warming_c=0)
    assert same.to_dict() | {"scenario": None} == present.to_dict()


@pytest.mark.parametrize("change", [DRIER, {"warming_c": 1, "precipitation_pct": 15}])
def test_the_ratio_is_that_of_the_model_that_made_the_flows(study, truth, point, change):
    true = (truth.flows(**change).quantile(0.05) / truth.flows().quantile(0.05)).median()
    shift = study.query(*point, **change).scenario.indices["Q95"]
    assert shift.ratio == pytest.approx(true, rel=0.1) and shift.ratio_lower < true < shift.ratio_upper


def test_indices_keep_their_order_and_intervals_widen(study, point):
    present = study.query(*point).to_frame()
    answer = study.query(*point, **DRIER)
    future = answer.to_frame()
    assert (future["present_value"] == present["value"]).all() and (future["value"] < present["value"]).all()
    for part in ("value", "lower", "upper"):
        assert future.loc[["7Q20", "7Q10", "7Q2"], part].is_monotonic_increasing
        assert answer.fdc[part].is_monotonic_decreasing
    assert (future["upper"] / future["lower"])["mean"] > (present["upper"] / present["lower"])["mean"]
    assert "scenario" in codes(answer) and "change_beyond_record" not in codes(answer)
    assert "change_beyond_record" in codes(study.query(*point, warming_c=8))


def test_scaling_moves_every_quantile_by_the_ratio_and_keeps_the_chance_of_zero():
    lower, centre, upper = (np.array([[0.1, -0.05]]) + step for step in (0, 0.1, 0.2))
    flow = FlowDistribution(lower, centre, upper, np.array([[50.0]]), -centre / 0.1)
    halved = scaled(flow, np.log(np.full((1, 2), 0.5)), np.zeros((1, 2)))
    for chance in (0.1, 0.5, 0.8):
        np.testing.assert_allclose(halved.quantile(chance), flow.quantile(chance) / 2)
    np.testing.assert_allclose(halved.chance_below(0.0), flow.chance_below(0.0))


def test_climate_models_that_disagree_widen_the_ratio(study, point):
    one, many = (
        study.query(*point, scenario=monthly(**models)).scenario.indices["Q95"]
        for models in ({"a": (2, -10)}, {"a": (2, -25), "b": (2, -10), "c": (2, 5)})
    )
    assert one == study.query(*point, **DRIER).scenario.indices["Q95"]
    assert many.ratio_upper / many.ratio_lower > 1.3 * one.ratio_upper / one.ratio_lower


def test_a_dry_summer_lowers_the_low_flows_more_than_a_dry_autumn_and_winter(study, point):
    def ratio(months):
        table = monthly(a=(0, 0)).assign(precipitation_pct=lambda rows: -30 * rows["month"].isin(months))
        return study.query(*point, scenario=table).scenario.indices["7Q2"].ratio

    assert ratio([6, 7, 8]) < ratio([11, 12, 1]) < 1


def test_measurements_come_before_the_scenario(study, point):
    flow = 0.7 * study.series(*point).flow["2005-08-01":"2005-09-30":20]
    visits = pd.DataFrame({"date": flow.index, "flow": flow.to_numpy(), "unit": "m3/s"})
    measured, changed = (study.query(*point, measurements=visits, **more) for more in ({}, DRIER))
    assert changed.scenario.indices["Q95"].present == measured.estimates["Q95"].value
    assert changed.regional_estimates["Q95"].value == study.query(*point, **DRIER).estimates["Q95"].value


def test_a_permit_follows_the_scenario_and_a_wetter_one_cannot_hide_todays_verdict(study, point):
    terms = {"limit": "10% of 7Q10"}
    rate = study.permit(*point, withdrawal="1 L/s", **terms).largest_withdrawal
    today, drier = (study.permit(*point, withdrawal=f"{0.95 * rate} m3/s", **terms, **more) for more in ({}, DRIER))
    assert today.verdict == "within_limit" != drier.verdict and drier.largest_withdrawal < rate
    assert ("warming-c", "2") in drier.options() and "in the scenario" in drier.headline
    wetter = study.permit(*point, withdrawal=f"{1.03 * rate} m3/s", precipitation_pct=25, **terms)
    assert wetter.verdict == "within_limit" and "worse_today" in codes(wetter)


def test_the_commands_agree_and_never_write_over_the_scenario(cli, study, point, tmp_path):
    (file := tmp_path / "futures.csv").write_text(monthly(a=(2, -10), b=(3, 0)).to_csv(index=False))
    (tmp_path / "points.csv").write_text("id,lat,lon\nA,{},{}\n".format(*point))
    place, changed = ("--lat", point[0], "--lon", point[1]), ("--scenario", file)
    answer = json.loads(cli("query", study.folder, *place, *changed, "--json").stdout)
    cli("batch", study.folder, "--points", tmp_path / "points.csv", *changed, "-o", tmp_path / "out.csv")
    row = pd.read_csv(tmp_path / "out.csv").iloc[0]
    assert row["flow_7q10_lower"] == pytest.approx(answer["estimates"]["7Q10"]["lower"], rel=1e-4)
    assert row["present_flow_7q10"] == pytest.approx(answer["scenario"]["indices"]["7Q10"]["present"], rel=1e-4)
    assert cli("batch", study.folder, "--reaches", *changed, "-o", file).returncode == 2
    terms = ("--withdrawal", "20 L/s", "--limit", "10% of 7Q10", "--report", tmp_path / "report.html")
    assert cli("permit", study.folder, *place, *changed, *terms).returncode == 0
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(words in report for words in ("leaves out", "--scenario futures.csv", "same all year"))


def test_a_map_says_that_it_is_a_scenario(study):
    assert any("+2 °C and -10%" in text.get_text() for text in study.map(**DRIER).texts)
    with pytest.raises(InputError, match="not trends"):
        study.map("trends", **DRIER)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.drop(4), "no row for may"),
        (lambda table: table.drop(columns="model"), "same model and month"),
        (lambda table: table.rename(columns={"precipitation_pct": "rain"}), "no column precipitation_pct"),
        (lambda table: table.assign(warming_c=288), "row 1: warming_c is '288'"),
        (lambda table: table.assign(precipitation_pct=[0.9, 1.1] * 12), "ratios"),
        (lambda table: table.assign(month=table["month"] - 1), "'0' is no month"),
    ],
)
def test_a_scenario_that_may_be_a_slip_is_refused(spoil, message):
    with pytest.raises(CatalogError, match=message):
        read_changes(spoil(monthly(a=(1, 0), b=(2, 5))))


@pytest.mark.parametrize(
    "asked", [{"warming_c": float("nan")}, {"precipitation_pct": -100}, {"warming_c": 1, "scenario": "x.csv"}]
)
def test_an_impossible_scenario_is_refused(study, point, asked):
    with pytest.raises(InputError, match="--"):
        study.query(*point, **asked)
