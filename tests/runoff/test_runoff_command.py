import json

import pandas as pd
import pytest

import regional
from regional.app.cli import main
from regional.questions.record.reservoir_runoff import runoff_from_stage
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
        ({"model": "cequeau"}, "choose from gr6j_adjusted"),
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
