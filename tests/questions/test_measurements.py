"""Measurements as a user gives them, at a synthetic gauge that the study was built without."""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from regional import InputError, Study
from regional.model.measured.visits import choose_visits, visiting_days


@pytest.fixture(scope="module")
def scene(tmp_path_factory, demo_study, demo_catalog):
    """A study of twelve gauges and one station with spot measurements; and another gauge, with five visits to it."""
    folder, inputs = tmp_path_factory.mktemp("measured"), demo_catalog.parent
    flowing = demo_study.gauge_table.query("donor and flow_7q10 > 0 and years >= 20")
    site, station, donors = flowing.iloc[0], flowing.iloc[1], flowing.iloc[2:14]
    daily, model = demo_study.store.daily, demo_study.store.model()

    def visits(gauge):
        fit = visiting_days(
            demo_study.store.sites([gauge["node"]]), model.calibrated.days, daily[gauge.name].dropna().index
        )
        dates = choose_visits(fit, 5, np.random.default_rng(0))
        return pd.DataFrame(
            {"date": dates.strftime("%Y-%m-%d"), "flow (L/s)": 1000 * daily.loc[dates, gauge.name].to_numpy()}
        )

    flowing.iloc[1:14][["lat", "lon", "area_km2", "regulated"]].to_csv(folder / "stations.csv")
    daily[donors.index].reset_index().to_parquet(folder / "flows.parquet")
    visits(station).assign(id=station.name).to_csv(folder / "spots.csv", index=False)
    visits(site).to_csv(folder / "visits.csv", index=False)
    (folder / "study.toml").write_text(
        f"[terrain]\ndem = '{inputs / 'dem.tif'}'\nstream_area_km2 = 6\n[gauges]\nstations = 'stations.csv'\n"
        "flows = 'flows.parquet'\nunit = 'm3/s'\nmeasurements = 'spots.csv'\n"
    )
    return Study.build(folder / "study.toml", folder / "study"), site, station, folder / "visits.csv"


def place(site):
    return "--lat", site["lat"], "--lon", site["lon"]


def test_every_question_takes_the_measurements_and_gives_the_same_numbers(scene, cli, tmp_path):
    study, site, _, visits = scene
    asked = (study.folder, *place(site), "--measurements", visits, "--json")
    answer, curve, series = (json.loads(cli(command, *asked).stdout) for command in ("query", "curve", "series"))
    permit = json.loads(cli("permit", *asked, "--withdrawal", "1 L/s", "--limit", "10% of Q95").stdout)
    after, before = answer["estimates"]["Q95"], answer["regional_estimates"]["Q95"]
    assert before["value"] == study.query(site["lat"], site["lon"]).estimates["Q95"].value != after["value"]
    assert after["lower"] < site["flow_q95"] < after["upper"]
    assert after["upper"] - after["lower"] < 0.7 * (before["upper"] - before["lower"])
    assert [row["status"] for row in answer["measurements"]] == ["used"] * 5
    assert sum(row["weight"] for row in answer["measurements"]) == pytest.approx(1)
    assert [each["method"] for each in answer["hand_methods"]] == ["scaling", "move1", "stedinger_thomas"]
    direct = next(row["estimate"] for row in series["statistics"] if row["index"] == "Q95")
    assert curve["estimates"]["Q95"]["value"] == permit["estimate"]["value"] == direct == after["value"]

    pd.DataFrame({"id": ["x"], "lat": site["lat"], "lon": site["lon"]}).to_csv(tmp_path / "points.csv", index=False)
    cli("batch", study.folder, "--points", tmp_path / "points.csv", "--measurements", visits, "-o", tmp_path / "b.gpkg")
    row = gpd.read_file(tmp_path / "b.gpkg", layer="sites").iloc[0]
    assert row[["flow_q95", "regional_flow_q95", "measurements_used"]].tolist() == pytest.approx(
        [after["value"], before["value"], 5]
    )
    assert len(gpd.read_file(tmp_path / "b.gpkg", layer="measurements")) == 5


def test_other_indices_and_seasons_are_updated_too(scene):
    study, site, _, visits = scene
    answer = study.query(site["lat"], site["lon"], indices="summer_7Q10", measurements=visits)
    before, after = answer.regional_estimates["summer_7Q10"], answer.estimates["summer_7Q10"]
    assert after.upper - after.lower < before.upper - before.lower
    assert after.value >= answer.estimates["7Q10"].value
    curve = study.curve(site["lat"], site["lon"], season="summer", measurements=visits)
    assert curve.fdc["value"].is_monotonic_decreasing and not curve.fdc.equals(curve.regional_fdc)


def test_with_no_usable_row_the_answer_is_the_regional_one_and_says_why(scene):
    study, site, _, _ = scene
    rows = pd.DataFrame({"date": ["2090-08-01", "soon"], "flow": ["30 L/s", "5 L/s"]})
    answer = study.query(site["lat"], site["lon"], measurements=rows)
    assert answer.estimates == answer.regional_estimates == study.query(site["lat"], site["lon"]).estimates
    assert [row.status for row in answer.measurements] == ["set_aside"] * 2
    assert "--recent" in next(each.message for each in answer.warnings if each.code == "measurement_set_aside")


def test_recent_flows_stand_in_for_the_record(scene, tmp_path):
    study, site, _, visits = scene
    rows, later = pd.read_csv(visits, parse_dates=["date"]), pd.DateOffset(years=60)
    recent = (
        study.store.daily.loc[rows["date"]].reset_index().melt("date", var_name="id", value_name="flow_m3s").dropna()
    )
    recent.assign(date=recent["date"] + later).to_csv(tmp_path / "recent.csv", index=False)
    moved = rows.assign(date=rows["date"] + later)
    answer = study.query(site["lat"], site["lon"], measurements=moved, recent=tmp_path / "recent.csv")
    assert answer.estimates["7Q10"].value == pytest.approx(
        study.query(site["lat"], site["lon"], measurements=visits).estimates["7Q10"].value
    )
    with pytest.raises(InputError, match="no flow of any gauge"):
        study.query(site["lat"], site["lon"], measurements=moved, recent=recent.assign(id="other"))


def test_a_batch_carries_a_measurement_along_its_river_as_a_query_does(scene, demo_points):
    study, site, _, visits = scene
    terrain = study.store.terrain
    (lat,), (lon,) = terrain.position(study.delineate(site["lat"], site["lon"]).node + 8)
    far = demo_points.iloc[int(np.argmax(np.abs(demo_points["lon"] - lon)))]
    points = pd.DataFrame(
        {"id": ["at", "above", "far"], "lat": [site["lat"], lat, far["lat"]], "lon": [site["lon"], lon, far["lon"]]}
    )
    rows = pd.read_csv(visits)
    batch = study.batch(points, measurements=pd.concat([rows.assign(id="at"), rows.head(1).assign(id="typo")]))
    assert batch["measurements_used"].tolist() == [5, 5, 0]
    assert (batch["flow_q95"] != batch["regional_flow_q95"]).tolist() == [True, True, False]
    assert [row["status"] for row in batch.attrs["measurements"]].count("set_aside") == 1
    above = study.query(lat, lon, measurements=rows.assign(lat=site["lat"], lon=site["lon"]))
    assert above.estimates["Q95"].value == pytest.approx(batch.at[1, "flow_q95"])
    assert {row.position for row in above.measurements} == {"downstream"}
    with pytest.raises(InputError, match="2 sites"):
        study.query(lat, lon, measurements=pd.concat([rows.assign(id="a"), rows.assign(id="b")]))


def test_a_close_call_gets_a_plan_and_a_low_flow_that_is_not_believed_still_blocks_approval(scene):
    study, site, _, visits = scene
    point, estimate = (site["lat"], site["lon"]), study.query(site["lat"], site["lon"]).estimates["7Q10"]
    close = study.permit(*point, withdrawal=f"{0.07 * estimate.value} m3/s", limit="10% of 7Q10")
    assert close.verdict == "too_close_to_call" and close.plan.gauge in close.statement
    rows = pd.read_csv(visits)
    asked = {"withdrawal": f"{0.01 * site['flow_7q10']} m3/s", "limit": "10% of 7Q10"}
    assert study.permit(*point, **asked, measurements=rows).verdict == "within_limit"
    slipped = rows.assign(**{"flow (L/s)": rows["flow (L/s)"] / 1000})
    assert study.permit(*point, **asked, measurements=slipped).verdict != "within_limit"


def test_a_station_with_spot_measurements_donates_in_a_stored_study(scene):
    study, _, station, _ = scene
    row, answer = study.gauge_table.loc[station.name], study.query(station["lat"], station["lon"])
    assert (row["measurements_used"], row["donor"]) == (5, False) and "spot measurements" in row["excluded"]
    assert answer.donors["id"].iloc[0] == station.name
    assert answer.estimates["Q95"].value == pytest.approx(station["flow_q95"], rel=0.35)


def test_validation_with_visits_beats_that_without_and_repeats(scene, cli, tmp_path):
    study = scene[0]
    cli("validate", study.folder, "--visits", 5, "--index", "Q95", "-o", tmp_path / "rows.csv")
    rows, visited = pd.read_csv(tmp_path / "rows.csv"), study.validate(indices="Q95", visits=5)
    assert rows["estimate"].to_numpy() == pytest.approx(visited.rows["estimate"].to_numpy())
    assert visited.scores.at[0, "root_error"] < study.store.model().scores.at["Q95", "root_error"]


def test_the_map_of_visits_is_drawn_and_no_output_replaces_the_measurements(scene):
    study, site, _, visits = scene
    assert any(
        "visit" in text.get_text() for text in study.map("visits").findobj(lambda each: hasattr(each, "get_text"))
    )
    with pytest.raises(InputError, match="input"):
        study.query(site["lat"], site["lon"], measurements=visits).to_geopackage(Path(visits))
