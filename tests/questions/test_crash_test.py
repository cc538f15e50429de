import json

import numpy as np
import pandas as pd
import pytest

from regional import Study
from regional.decisions.crash_test.trials import Design, real_trial
from regional.decisions.crash_test.worlds import WORLDS, Region, draw_world
from regional.decisions.quantities import parse_rule
from regional.errors import InputError
from regional.estimators.donors import Donors
from regional.records.index import LowFlowIndex
from regional.records.statistics import FlowStatistics


@pytest.fixture(scope="module")
def table_study(demo_study, tmp_path_factory):
    """Sixteen synthetic gauges as a table, which refits quickly."""
    folder, gauges = tmp_path_factory.mktemp("table"), demo_study.store.donors.take(np.arange(16))
    table = gauges.sites.attributes[["lat", "lon", "area_km2", "sand"]].assign(low=gauges.statistics.values("7Q2"))
    table.rename_axis("id").to_csv(folder / "stations.csv")
    text = "[gauges]\nstations = 'stations.csv'\nunit = 'm3/s'\nindices = {7Q2 = 'low'}\n"
    (folder / "study.toml").write_text(text)
    return Study.build(folder / "study.toml", folder / "study")


@pytest.mark.parametrize("world", WORLDS)
def test_a_world_keeps_the_real_years_and_its_records_point_to_its_truth(demo_study, world):
    region = Region.of(demo_study.store.donors, LowFlowIndex.parse("7Q2"))
    hidden = int(np.argmax(demo_study.store.donors.sites.area_km2))
    gauges, truth = draw_world(region, world, hidden, np.random.default_rng(0))
    assert (gauges.years == demo_study.store.donors.years).all()
    share = 0.7 if world == "drier_future" else 1
    # A record of twenty years strays further from the store model's long run.
    tolerance = 0.35 if world == "runoff" else 0.25
    assert truth == pytest.approx(share * gauges.statistics.values("7Q2")[hidden], rel=tolerance)


def test_the_hidden_gauges_flow_reaches_neither_the_estimate_nor_the_withdrawals(table_study):
    gauges, design = table_study.store.donors, Design(parse_rule("10% of 7Q2"), ["default"], 0.9, 0)
    flows = gauges.statistics.table(["7Q2"])
    flows.iloc[3] = 100 * flows.iloc[3] + 1
    altered = Donors(gauges.sites, FlowStatistics.from_table(flows, gauges.statistics.years))
    first, second = real_trial(gauges, design, 3), real_trial(altered, design, 3)
    truths = ["true_limit", "true_l_per_s_km2"]
    pd.testing.assert_frame_equal(first.drop(columns=truths), second.drop(columns=truths))
    assert (second["true_limit"] > first["true_limit"]).all()


def test_dask_gives_the_same_decisions_and_the_scores_follow_from_them(cli, table_study, tmp_path):
    here = table_study.crash_test(trials=5)
    outputs = ["-o", tmp_path / "cases.csv", "--plot", tmp_path / "test.png"]
    result = cli("crash-test", table_study.folder, "--trials", 5, "--workers", 1, "--json", *outputs)
    cases = pd.read_csv(tmp_path / "cases.csv")
    assert cases["chance_over_limit"].to_numpy() == pytest.approx(here.cases["chance_over_limit"])
    printed = json.loads(result.stdout)
    scores = pd.DataFrame(printed["scores"]).set_index(["world", "method"])
    assert scores.index.unique("world").tolist() == [*WORLDS, "all_synthetic", "real"]
    real, score = cases.query("world == 'real' and method == 'default'"), scores.loc["real", "default"]
    over, approved = real["withdrawal"] > real["true_limit"], real["withdrawal"] <= real["estimated_limit"]
    assert score["false_approvals"] == pytest.approx(approved[over].mean())
    assert score["false_refusals"] == pytest.approx(1 - approved[~over].mean())
    assert score["approvals_right"] == pytest.approx(1 - over[real["chance_over_limit"] <= 0.1].mean())
    assert score["similarity"] > score["baseline"]
    assert len(printed["comparisons"]) == 7
    last = here.convergence.query("world == 'real' and method == 'default'").iloc[-1]
    assert (last["sites"], last["similarity"]) == (16, pytest.approx(score["similarity"]))
    assert "After 5 trials" in printed["account"][-1]


@pytest.mark.parametrize(
    "options", [{"trials": -1}, {"confidence": 90}, {"methods": ["guess"]}, {"limit": "5% of Q95"}]
)
def test_a_test_that_cannot_run_is_refused(table_study, options):
    with pytest.raises(InputError):
        table_study.crash_test(**options)


def test_stated_chances_hold_on_the_real_gauges_left_out(great_lakes_study):
    errors = great_lakes_study.store.model().errors.query("index in ['7Q2', '7Q10', '7Q20', 'Q95']")
    assert (errors["chance"] >= 0.1).mean() >= 0.86
