import json

import numpy as np
import pandas as pd
import pytest

from regional import Study
from regional.errors import InputError
from regional.questions.record.inflow import reconstruct_inflow
from regional.questions.record.reservoir_table import read_reservoir
from regional.synthetic.reservoir import reservoir_record


@pytest.fixture(scope="module")
def dam(demo_study):
    """A synthetic donor with a whole record, and that record."""
    gauges = demo_study.gauge_table.query("donor")
    name = demo_study.store.daily[gauges.index].count().idxmax()
    return gauges.loc[name], demo_study.store.daily[name].interpolate(limit_direction="both")


def small_table(**columns):
    return pd.DataFrame({"date": ["2020-01-01", "2020-01-02"], **columns})


def test_drought_of_a_file(cli, dam, tmp_path):
    dam[1].rename("flow_m3s").rename_axis("date").to_csv(tmp_path / "creek.csv")
    arguments = ["drought", tmp_path / "creek.csv", "--years", 5000, "--demand", "50% of mean"]
    printed = json.loads(cli(*arguments, "--json", "--plot", tmp_path / "d.svg").stdout)
    assert printed["mean_flow"]["value"] == pytest.approx(dam[1].mean(), rel=0.005)
    assert [row["share_of_mean"] for row in printed["storage"]] == [0.5] * 4
    assert (tmp_path / "d.svg").exists()
    assert "no shortfall" in cli(*arguments).stdout


def test_drought_at_a_point_owns_up_to_its_estimated_flows(demo_study, demo_points):
    point = demo_points.loc[demo_points["area_km2"].idxmax()]
    drought = demo_study.drought(point["lat"], point["lon"], years=5000)
    assert drought.mean_flow.value == pytest.approx(point["true_mean"], rel=0.25)
    assert "estimated_flows" in [warning.code for warning in drought.warnings]


def test_a_study_needs_a_point(cli, demo_study):
    result = cli("drought", demo_study.folder)
    assert result.returncode == 2
    assert "--lat" in result.stderr


def test_units_spill_and_evaporation_are_read_from_the_headers():
    columns = {
        "Level (ft)": [10, 20],
        "release_cfs": 100,
        "Spill (m³/s)": 1,
        "evaporation_mm": 5,
        "rain_mm": 1,
        "ice": 0,
    }
    record, cautions = read_reservoir(small_table(**columns), lake_area_km2=21.6)
    assert record["storage_hm3"].diff().iloc[1] == pytest.approx(3.048 * 21.6)
    assert record.iloc[0][["release", "loss"]].tolist() == pytest.approx([3.8316847, 1.0])
    assert [caution.code for caution in cautions] == ["ignored_columns"]


def test_a_storage_curve_turns_levels_into_storage():
    curve = pd.DataFrame({"level_m": [12, 10, 11], "storage_m3": [9e6, 0, 4e6]})
    record, _ = read_reservoir(small_table(level_m=[10.5, 11.5], release_m3s=1), curve=curve)
    assert record["storage_hm3"].tolist() == pytest.approx([2, 6.5])


@pytest.mark.parametrize(
    ("columns", "reason"),
    [
        ({"level_m": 1, "release_m3s": 1}, "lake's area"),
        ({"storage": 1, "release_m3s": 1}, "has no unit"),
        ({"storage_hm3": 1}, "must include"),
        ({"storage_hm3": 1, "release_m3s": [1, -1]}, "line 1: release_m3s is '-1'"),
        ({"storage_hm3": [1, 2], "release_m3s": 1, "date": ["2020-01-01"] * 2}, "comes twice"),
        ({"storage_hm3": 1, "release_m3s": 1, "outflow_m3s": 1}, "second column"),
    ],
)
def test_a_reservoir_table_that_cannot_serve_is_refused(columns, reason):
    with pytest.raises(InputError, match=reason):
        read_reservoir(small_table(**columns))


def test_a_transposed_series_guides_the_smoothing(demo_study, dam):
    gauge, flows = dam[0], dam[1].iloc[:730]
    record = reservoir_record(flows, flows.mean(), 0.05)
    alone = reconstruct_inflow(record, lake_area_km2=flows.mean())
    guided = reconstruct_inflow(
        record, lake_area_km2=flows.mean(), study=demo_study, lat=gauge["lat"], lon=gauge["lon"]
    )
    assert guided.reference.startswith("transposed")
    assert (guided.daily["flow"] - flows).abs().mean() < (alone.daily["flow"] - flows).abs().mean()


def test_the_inflow_joins_a_study_as_a_flagged_gauge(cli, dam, demo_catalog, small_catalog, demo_points, tmp_path):
    gauge, flows = dam[0], dam[1].iloc[: 12 * 366]
    reservoir_record(flows, flows.mean(), 0.005).to_csv(tmp_path / "levels.csv")
    arguments = ["inflow", tmp_path / "levels.csv", "--lake-area-km2", flows.mean()]
    assert cli(*arguments, "-o", tmp_path / "levels.csv").returncode == 2
    result = cli(*arguments, "-o", tmp_path / "DAM.csv", "--plot", tmp_path / "i.png", "--json")
    assert json.loads(result.stdout)["daily"][0]["date"] == str(flows.index[0].date())

    def with_dam(stations):
        row = {"id": "DAM", "regulated": False, **gauge[["name", "lat", "lon", "area_km2"]]}
        return pd.concat([stations[stations["id"] != gauge.name], pd.DataFrame([row])])

    catalog = small_catalog(edit=with_dam, gauges="reconstructed = ['DAM']")
    others = f"'{demo_catalog.parent / 'flows.parquet'}'"
    catalog.write_text(catalog.read_text().replace(others, f"[{others}, 'DAM.csv']"))
    study = Study.build(catalog, tmp_path / "study")
    assert study.gauge_table.loc["DAM", ["donor", "reconstructed"]].all()
    assert np.isclose(study.gauge_table.loc["DAM", "flow_mean"], flows.mean(), rtol=0.02)
    answer = study.query(*demo_points.loc[0, ["lat", "lon"]])
    assert "reconstructed_donor" in [warning.code for warning in answer.warnings]
