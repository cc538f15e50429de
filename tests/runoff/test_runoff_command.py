import json

import numpy as np
import pandas as pd
import pytest

import regional
from regional.app.cli import main
from regional.questions.record.reservoir_runoff import runoff_from_stage
from regional.runoff.forcing import Forcing
from regional.runoff.models import MODELS
from regional.runoff.network import Network, SubBasin
from regional.synthetic.reservoir import reservoir_record
from regional.validation.series_scores import nse


def test_the_command_scores_writes_and_draws(weather, truth, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    weather.to_csv("weather.csv")
    (truth * 2).rename("flow_m3s").to_csv("creek.csv")
    line = "runoff creek.csv --weather weather.csv --area-km2 172.8 --lat 45 --model gr4j --json -o q.csv --plot q.svg"
    with pytest.raises(SystemExit, match="0"):
        main(line.split())
    result, daily = json.loads(capsys.readouterr().out), pd.read_csv("q.csv", index_col="date", parse_dates=True)
    assert min(result["scores"][period][score] for period in result["scores"] for score in ("nse", "kge")) > 0.98
    assert result["scores"]["validation"]["q95_observed"] == pytest.approx(2 * truth["2005-07-03":].quantile(0.05))
    assert result["warnings"] == [] and "not a confidence interval" in (tmp_path / "q.svg").read_text(encoding="utf-8")
    assert daily["flow_m3s"].between(daily["spread_low_m3s"], daily["spread_high_m3s"]).all()


def test_the_tested_days_play_no_part_in_the_fit(weather, truth):
    first, second = (
        regional.calibrate_runoff(flows, weather, area_km2=86.4, lat=45, runs=300)
        for flows in (truth, truth.where(truth.index.year < 2006, truth / 10))
    )
    assert first.parameters.equals(second.parameters)
    assert {"runoff_fits_poorly", "runoff_misses_low_flows"} <= {each.code for each in second.warnings}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"area_km2": 2.4}, "check the flow's unit"),
        ({"area_km2": float("nan")}, "must be above 0"),
        ({"lat": -45}, "summers are not those"),
        ({"model": "cequeau"}, "choose from gr4j_adjusted"),
        ({"split": "thirds"}, "choose from halves"),
        ({"runs": 0}, "from 100"),
    ],
)
def test_a_mistake_is_named(weather, truth, settings, message):
    with pytest.raises(regional.InputError, match=message):
        regional.calibrate_runoff(truth, weather, **{"area_km2": 86.4, "lat": 45} | settings)


def test_a_model_calibrated_to_the_stage_is_the_inflows_reference(weather, truth):
    flows = truth[:"2004"]
    record = reservoir_record(flows, 3.0, 0.02).reset_index()
    table = record.assign(storage_hm3=3.0 * record["level_m"], release=record["release_m3s"]).set_index("date")
    reference, _ = runoff_from_stage(table, "start", weather, 86.4, 45, None, False, 0)
    assert nse(flows["2002":].to_numpy(), reference["2002":"2004"].to_numpy()) > 0.9
    guided = regional.reconstruct_inflow(record, lake_area_km2=3.0, weather=weather, area_km2=86.4, lat=45)
    assert guided.reference == reference.name
    assert [each.method for each in guided.advice] == ["water_balance", "rainfall_runoff", "regression"]


BASINS = pd.DataFrame({"id": [3, 1, 2], "area_km2": [150, 50, 130], "into": [None, 2, 3], "channel_km": [None, 40, 60]})


@pytest.fixture(scope="module")
def outlets(weather):
    """Synthetic flows in m³/s at three outlets down one river."""
    forcing = Forcing.from_table(weather[:"2005"], 45)
    basins = (SubBasin(forcing, 50, 1, 40), SubBasin(forcing, 80, 2, 60), SubBasin(forcing, 20))
    flows = Network(MODELS["gr4j"], basins).flows(np.array([[0.6, 0.5, 0.5, 0.4, 0.3, 0.4, 0.3]]))
    return pd.DataFrame(np.vstack(flows).T * [50, 130, 150] / 86.4, weather[:"2005"].index, ["1", "2", "3"])


@pytest.mark.parametrize("procedure", ["all_at_once", "screened"])
def test_two_gauges_give_the_flow_of_the_sub_basin_between_them(
    weather, outlets, procedure, cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    weather.to_csv("weather.csv")
    BASINS.to_csv("basins.csv", index=False)
    outlets[["1", "3"]].rename_axis(columns="station").stack().rename("flow_m3s").to_csv("flows.csv")
    line = "runoff flows.csv --weather weather.csv --basins basins.csv --lat 45 --model gr4j --json -o q.csv"
    result = json.loads(cli(*line.split(), "--procedure", procedure).stdout)
    assert (result["id"], result["area_km2"], list(result["gauges"])) == ("3", 150, ["1", "3"])
    assert result["scores"] == result["gauges"]["3"] and result["gauges"]["1"]["validation"]["nse"] > 0.9
    between = pd.read_csv("q.csv", index_col="date", parse_dates=True)["flow_2_m3s"]["2002":"2005"]
    assert nse(outlets["2"]["2002":].to_numpy(), between.to_numpy()) > 0.9
    if procedure == "all_at_once":
        assert result["parameters"][-1]["value"] == pytest.approx(10 * 50**0.3, rel=0.2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"area_km2": [20, 50, 80]}, "row 1: its area must exceed"),
        ({"into": [1, 2, 3], "channel_km": 5}, "its area must exceed"),
        ({"into": [None, 9, 3]}, "row 2: it drains into no id"),
        ({"channel_km": None}, "row 2: give channel_km"),
        ({"id": ["c", "a", "b"], "into": None}, "give a gauged sub-basin the id"),
    ],
)
def test_sub_basins_that_cannot_be_are_refused(weather, outlets, changes, message):
    with pytest.raises(regional.InputError, match=message):
        regional.calibrate_runoff(outlets, weather, basins=BASINS.assign(**changes), lat=45)
