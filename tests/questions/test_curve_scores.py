import json

import pandas as pd
import pytest

from regional import InputError, Study
from regional.questions.region.curve_scores import validate_series
from regional.synthetic.basins import scatter_basins
from regional.synthetic.flows import simulate_flows
from regional.synthetic.regimes import regimes_for

BASINS = scatter_basins(12, seed=3).rename_axis("id")
SHORT, NEIGHBOUR = BASINS.index[:2]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Gauges with no terrain. One ran for four years beside another."""
    folder, basins = tmp_path_factory.mktemp("extended"), BASINS.copy()
    basins.loc[SHORT] = basins.loc[NEIGHBOUR] * 1.001
    daily = simulate_flows(regimes_for(basins), years=12)
    daily.loc["1995-04-01":, SHORT] = float("nan")
    flows = daily.rename_axis(index="date", columns="id").melt(value_name="flow", ignore_index=False).dropna()
    flows.reset_index().to_parquet(folder / "flows.parquet")
    basins.to_csv(folder / "stations.csv")
    catalog = '[study]\nname = "x"\n[gauges]\nstations = "stations.csv"\nflows = "flows.parquet"\nunit = "m3/s"\n'
    (folder / "study.toml").write_text(f'{catalog}extend = "move3"\n')
    return Study.build(folder / "study.toml", folder / "study")


def test_a_short_record_joins_and_leaves_with_its_source(study):
    assert study.gauge_table.loc[SHORT, ["donor", "years"]].tolist() == [True, 4]
    assert SHORT not in study.store.donors.without(study.store.donors.ids == NEIGHBOUR).ids


def test_a_cluster_gives_the_same_scores_of_curves(study, cli):
    asked = "validate", study.folder, "--curves", "--method", "graphical", "--json"
    assert json.loads(cli(*asked, "--workers", 1).stdout) == json.loads(cli(*asked).stdout)


def test_series_are_scored_on_observed_days_only(study, cli, tmp_path):
    result = cli("validate", study.folder, "--series", "-o", tmp_path / "rows.csv")
    assert "functional t-test" in result.stdout
    rows = pd.read_csv(tmp_path / "rows.csv", dtype={"id": str}).set_index("id")
    assert rows.loc[SHORT, "days"].tolist() == [1461, 1461]


def test_curves_are_scored_beside_the_baseline(study, cli):
    arguments = "validate", study.folder, "--curves", "--method", "graphical", "--season", "winter"
    summary = json.loads(cli(*arguments, "--json").stdout)["summary"]
    assert [(row["method"], row["gauges"]) for row in summary] == [("graphical", 12), ("nearest_gauge", 12)]
    assert f"{summary[0]['log_error']:.3f}" in cli(*arguments).stdout


def test_a_series_needs_terrain_to_find_its_point(study):
    with pytest.raises(InputError, match="has no terrain"):
        study.series(45, -80)


def test_left_out_series_beat_the_area_ratio_around_the_great_lakes(great_lakes_study):
    default, baseline = validate_series(great_lakes_study.store).summary.to_dict("records")
    assert default["log_nse"] > baseline["log_nse"] > 0.6
    assert default["beats_area_ratio"] > 2 / 3
    assert default["coverage"] == pytest.approx(0.9, abs=0.05)
