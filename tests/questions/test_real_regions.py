import json

import geopandas as gpd
import pytest

from regional import Study


def test_the_great_lakes_gauges_have_their_published_areas_and_known_flows(great_lakes_study):
    table = great_lakes_study.gauge_table
    assert (len(table), table["donor"].sum()) == (149, 60)
    assert table["area_error"].abs().median() <= 0.05
    assert list(table.loc[["02GA010", "04213000", "02HA006"], "flow_q95"]) == pytest.approx([2.10, 0.201, 0], rel=0.005)


def test_a_point_on_the_nith_lies_between_its_two_gauges(great_lakes_study, run, tmp_path):
    point = ("--lat", 43.30, "--lon", -80.62)
    answer = json.loads(run("query", great_lakes_study.folder, *point, "--json", "-o", tmp_path / "site.gpkg").stdout)
    upper, lower = (great_lakes_study.gauge_table.loc[gauge] for gauge in ("02GA018", "02GA010"))
    assert upper["area_km2"] < answer["attributes"]["area_km2"] < lower["area_km2"]
    assert upper["flow_7q10"] < answer["estimates"]["7Q10"]["value"] < lower["flow_7q10"]
    assert {donor["id"] for donor in answer["donors"][:2]} == {"02GA018", "02GA010"}
    assert gpd.read_file(tmp_path / "site.gpkg", layer="watersheds").is_valid.all()


def test_the_estimate_at_a_gauge_is_its_record(great_lakes_study):
    gauges = great_lakes_study.gauge_table.query("donor and on_network")
    found = great_lakes_study.batch(gauges[["lat", "lon", "area_km2"]].reset_index()).set_index("id")
    assert list(found["flow_7q10"]) == pytest.approx(list(gauges["flow_7q10"]), rel=0.02, abs=1e-4)


def test_lake_erie_builds_from_the_gauges_on_its_grid(shared, tmp_path):
    study = Study.build(shared / "data/lake_erie/study.toml", tmp_path / "erie")
    table = study.gauge_table
    assert (table["excluded"] == "outside the terrain").sum() > len(table) / 2
    assert study.delineate(43.19, -80.455, 1030).attributes["area_km2"] == pytest.approx(1030, rel=0.1)
    assert 0 < study.query(43.30, -80.62).estimates["7Q10"].value < table.loc["02GA010", "flow_7q10"]


def test_a_point_far_from_every_gauge_is_told_so(great_lakes_study):
    iowa, nith = (great_lakes_study.query(*point) for point in ((42, -93), (43.30, -80.62)))
    assert "far_from_gauges" in {warning.code for warning in iowa.warnings}
    assert "far_from_gauges" not in {warning.code for warning in nith.warnings}
