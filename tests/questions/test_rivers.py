"""Answers beside what else the study knows of their rivers."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from regional import InputError, Study


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.fixture(scope="module")
def reaches(great_lakes_study):
    return great_lakes_study.reaches().set_index("id")


@pytest.mark.parametrize("field", ["flow_mean", "flow_7q10", "flow_q95"])
def test_no_confluence_falls_below_its_tributaries(reaches, field):
    inflow = reaches.groupby("downstream_id")[field].sum()
    fallen = reaches.loc[inflow.index[reaches.loc[inflow.index, field].to_numpy() < 0.9 * inflow.to_numpy()]]
    assert len(fallen) < 0.005 * len(inflow) and fallen["warnings"].str.contains("falls_downstream").all()


def test_flows_rise_cell_by_cell_down_a_gauged_river(great_lakes_study):
    store = great_lakes_study.store
    path = store.terrain.downstream(great_lakes_study.query(44.0833, -79.8667).watershed.node + 20)[:90]
    flows = store.model().predict(store.sites(path)).value[["mean", "7Q10", "Q95"]]
    assert (flows.diff().dropna() > -1e-5).all(axis=None)


def test_a_gauge_that_disagrees_with_its_river_is_named_and_donates_from_its_own_place(great_lakes_study):
    table, sites = great_lakes_study.gauge_table, great_lakes_study.store.donors.sites
    assert "02ED101" in table.loc["02ED029", "placing"] and table.loc["02ED101", "on_network"]
    astray = table.query("donor and not on_network")
    own = sites.attributes.loc[astray.index]
    assert own[["centroid_lat", "centroid_lon"]].to_numpy() == pytest.approx(astray[["lat", "lon"]].to_numpy())
    assert not sites.on_network[sites.ids.get_indexer(astray.index)].any()
    assert great_lakes_study.query(44.125, -79.7917).estimates["7Q10"].value > table.loc["02ED101", "flow_7q10"]


def test_a_great_river_is_never_dry_and_its_low_flows_stay_under_its_mean(great_lakes_study, reaches):
    niagara = great_lakes_study.query(43.16, -79.048)
    low, mean = niagara.estimates["7Q10"], niagara.estimates["mean"]
    assert 0 < low.lower < low.upper <= mean.upper and low.zero_chance < 1e-6
    assert mean.lower < 5800 < mean.upper and "extrapolated" in codes(niagara)
    assert not (reaches["flow_7q10_upper"] > reaches["flow_mean_upper"]).any()


def test_a_verdict_yields_to_a_regulated_record(great_lakes_study):
    permit = great_lakes_study.permit(44.20741, -77.20938, withdrawal="4 L/s", limit="10% of 7Q20")
    (gauge,) = permit.gauges_on_river
    assert (gauge.id, gauge.regulated, gauge.years, gauge.position) == ("02HM003", True, 58, "at")
    assert gauge.indices["7Q20"] == pytest.approx(0.02, rel=0.05)
    assert permit.verdict != "within_limit" and permit.largest_withdrawal <= 0.1 * gauge.indices["7Q20"]
    assert {"conflicts_with_record", "area_mismatch"} <= codes(permit)


def test_no_gauge_is_within_a_limit_that_its_own_record_breaks(great_lakes_study):
    for gauge in great_lakes_study.gauge_table.dropna(subset="flow_7q10").iloc[::6].itertuples():
        asked = f"{0.12 * gauge.flow_7q10 + 1e-5} m3/s"
        permit = great_lakes_study.permit(gauge.lat, gauge.lon, withdrawal=asked, limit="10% of 7Q10")
        assert permit.verdict != "within_limit", gauge.Index


def test_open_water_is_no_stream_but_an_outlet_and_a_mouth_are(great_lakes_study, reaches):
    points = pd.DataFrame({"id": list("abcd"), "lat": [43.6, 47.5, 42.9, 43.548], "lon": [-78, -87.5, -78.91, -79.585]})
    batch = great_lakes_study.batch(points)
    assert batch["status"].tolist() == ["in_lake", "in_lake", "ok", "ok"]
    assert batch["flow_7q10"].isna().tolist() == [True, True, False, False]
    assert great_lakes_study.query(43.6, -78).warnings[0].code == "in_lake"
    with pytest.raises(InputError, match="open water"):
        great_lakes_study.permit(43.6, -78, withdrawal="1 L/s", limit="10% of 7Q10")
    lakes = gpd.read_file(great_lakes_study.store.terrain.lakes_path).to_crs(3175)
    ends = gpd.points_from_xy(reaches["lon"], reaches["lat"], crs=4326).to_crs(3175)
    offshore = np.unique(ends.sindex.query(lakes[lakes.area > 1e9].simplify(200).buffer(-2000), "intersects")[1])
    assert len(offshore) > 3000 and (reaches["status"].iloc[offshore] == "in_lake").all()


def test_a_permit_beside_a_river_says_that_it_may_be_on_a_creek(great_lakes_study):
    permit = great_lakes_study.permit(43.505, -80.245, withdrawal="4 L/s", limit="10% of 7Q20")
    assert "maybe_small_stream" in codes(permit) and "in doubt" in permit.headline
    assert "687 m" in permit.statement and "605.7 km²" in permit.statement
    assert "maybe_small_stream" not in codes(great_lakes_study.query(43.505, -80.245, 606))


def test_a_query_and_a_batch_give_the_same_ranked_warnings(great_lakes_study, reaches):
    odd = reaches[reaches["status"] == "ok"].drop_duplicates("warnings").reset_index()
    for site in great_lakes_study.batch(odd[["id", "lat", "lon"]].assign(lat=odd["lat"] + 0.003)).itertuples():
        warnings = great_lakes_study.query(odd.at[site.Index, "lat"] + 0.003, odd.at[site.Index, "lon"]).warnings
        assert {warning.code for warning in warnings} == set(filter(None, site.warnings.split(",")))
        assert [each.severity for each in warnings] == sorted(each.severity for each in warnings)
        assert site.severity == (warnings[0].severity if warnings else "")
        assert not any("_" in warning.message for warning in warnings)


def test_the_check_method_keeps_its_warning_to_itself(great_lakes_study):
    answer = great_lakes_study.query(43.30, -80.62)
    assert "heterogeneous_region" not in codes(answer)
    assert [each["code"] for each in answer.to_dict()["index_flow"]["warnings"]] == ["heterogeneous_region"]
    assert "heterogeneous_region" in codes(great_lakes_study.query(43.30, -80.62, method="index_flow"))


def test_a_known_area_scales_the_flows_and_narrows_them(great_lakes_study):
    grid = great_lakes_study.query(43.548, -79.585)
    area_km2 = 1.08 * grid.attributes["area_km2"]
    known = great_lakes_study.query(grid.outlet.lat, grid.outlet.lon, area_km2)
    before, after = grid.estimates["mean"], known.estimates["mean"]
    assert known.scaled_area_km2 == area_km2
    assert after.value / area_km2 == pytest.approx(before.value / grid.attributes["area_km2"], rel=0.01)
    assert after.upper / after.lower < before.upper / before.lower


def test_a_point_that_may_be_on_another_stream_gets_a_wider_interval_than_its_cell(great_lakes_study):
    beside = great_lakes_study.query(43.505, -80.245)
    doubtful, clear = (
        beside.estimates["mean"],
        great_lakes_study.query(beside.outlet.lat, beside.outlet.lon).estimates["mean"],
    )
    assert doubtful.value == clear.value
    assert doubtful.lower < clear.lower < clear.upper < doubtful.upper


@pytest.fixture(scope="module")
def losing_study(tmp_path_factory, demo_study, demo_catalog):
    """The synthetic province, with a gauge added below another that records a third of its flow."""
    folder, inputs, table = tmp_path_factory.mktemp("losing"), demo_catalog.parent, demo_study.gauge_table
    terrain, gauges = demo_study.store.terrain, table.query("donor and flow_7q10 > 0").nsmallest(11, "area_km2")
    for upper in gauges.itertuples():
        path = terrain.downstream(upper.node)
        if len(below := path[np.abs(terrain.area_km2(path) / upper.area_km2 - 1.6) < 0.3]) and len(path) > 60:
            break
    (lat,), (lon,) = terrain.position(below[-1])
    stations = gauges[["lat", "lon", "area_km2"]].assign(regulated=False)
    stations.loc["lower"] = lat, lon, terrain.area_km2(below[-1])[0], False
    stations.to_csv(folder / "stations.csv")
    daily = demo_study.store.daily[gauges.index].assign(lower=lambda daily: daily[upper.Index] / 3)
    daily["lower"] *= np.random.default_rng(0).lognormal(0, 0.3, len(daily))
    daily.reset_index().to_parquet(folder / "flows.parquet")
    (folder / "study.toml").write_text(
        f"[analysis]\nmethod = 'ols'\n[terrain]\ndem = '{inputs / 'dem.tif'}'\nstream_area_km2 = 6\n"
        "[gauges]\nstations = 'stations.csv'\nflows = 'flows.parquet'\nunit = 'm3/s'\n"
    )
    return Study.build(folder / "study.toml", folder / "study"), gauges.loc[upper.Index]


def test_a_losing_reach_is_named_flagged_and_checked_by_a_permit_without_takings(losing_study):
    study, upper = losing_study
    assert any("lower" in note and upper.name in note for note in study.store.manifest.notes)
    reaches = study.reaches(method="blend").set_index("id")
    inflow = reaches.groupby("downstream_id")["flow_7q10"].sum()
    fallen = reaches.loc[inflow.index[reaches.loc[inflow.index, "flow_7q10"].to_numpy() < 0.9 * inflow.to_numpy()]]
    assert len(fallen) and fallen["warnings"].str.contains("falls_downstream").all()
    assert "falls_downstream" in codes(study.query(*fallen[["lat", "lon"]].iloc[0], method="blend"))
    asked = {"withdrawal": f"{0.05 * upper['flow_q50']} m3/s", "limit": "10% of Q50", "method": "blend"}
    permit = study.permit(upper["lat"], upper["lon"], **asked)
    assert permit.verdict == "within_limit" and permit.downstream and "downstream" in permit.headline


def test_default_is_the_studys_own_method_in_a_query_and_in_validation(losing_study, demo_points):
    study, point = losing_study[0], demo_points[["lat", "lon"]].iloc[0]
    unasked, default, ols, blend = (study.query(*point, method=name) for name in (None, "default", "ols", "blend"))
    assert unasked.estimates == default.estimates == ols.estimates
    assert blend.estimates["Q95"].value != ols.estimates["Q95"].value
    rows = study.validate(["default", "ols"], "Q95").rows.pivot(index="id", columns="method", values="estimate")
    assert rows["default"].equals(rows["ols"])


def test_by_position_alone_a_gauge_is_scored_as_a_user_would_be_answered(losing_study):
    study = losing_study[0]
    rows = study.validate("blend", "mean", "position").rows
    assert len(rows) == 12 and rows["zero_chance"].between(0, 1).all()
    assert (rows["lower"] < rows["estimate"]).all() and (rows["estimate"] < rows["upper"]).all()
