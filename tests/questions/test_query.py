import json
import sqlite3
import subprocess
import sys
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest

from regional import InputError


@pytest.fixture
def point(demo_points):
    return demo_points.loc[0, "lat"], demo_points.loc[0, "lon"]


def codes(result):
    return {warning.code for warning in result.warnings}


def test_the_json_has_the_promised_fields(demo_study, point, cli):
    result = cli("query", demo_study.folder, "--lat", point[0], "--lon", point[1], "--json")
    answer = json.loads(result.stdout)
    assert set(answer["outlet"]) == {"lat", "lon", "snap_distance_m"}
    assert list(answer["estimates"]) == ["mean", "MAM7", "7Q2", "7Q10", "7Q20", "30Q5", "Q50", "Q90", "Q95"]
    assert {"value", "lower", "upper", "method", "zero_chance", "validated_error"} <= set(answer["estimates"]["7Q10"])
    assert set(answer["fdc"][0]) == {"exceedance_pct", "value", "lower", "upper"}
    assert sum(donor["weight"] for donor in answer["donors"]) == pytest.approx(1)
    assert answer["index_flow"]["equations"] and answer["study"]["synthetic"]
    assert answer == demo_study.query(*point).to_dict()
    watershed = json.loads(cli("delineate", demo_study.folder, "--lat", point[0], "--lon", point[1], "--json").stdout)
    assert list(watershed) == ["outlet", "river", "location", "attributes", "warnings", "own_watershed"]
    assert watershed["attributes"] == answer["attributes"]


def test_the_printed_answer_says_that_it_is_synthetic_and_shows_the_equation(demo_study, point, cli):
    printed = cli("query", demo_study.folder, "--lat", point[0], "--lon", point[1]).stdout
    assert "synthetic" in printed
    assert "elevation_mean_m" in cli("delineate", demo_study.folder, "--lat", point[0], "--lon", point[1]).stdout
    assert demo_study.query(*point).index_flow_evidence.equations[0].worked in printed


@pytest.mark.parametrize("method", ["default", "index_flow"])
def test_every_reach_keeps_the_order_of_its_flows(demo_study, method):
    reaches = demo_study.reaches(method=method).query("status == 'ok'")
    for part in ("", "_lower", "_upper"):
        for chain in (("7q20", "7q10", "7q2"), ("q95", "q90", "q50")):
            flows = reaches[[f"flow_{name}{part}" for name in chain]].to_numpy()
            assert (flows >= 0).all() and (np.diff(flows) >= 0).all()
    assert reaches["flow_7q10"].between(reaches["flow_7q10_lower"], reaches["flow_7q10_upper"]).all()


def test_the_curve_never_rises_and_agrees_with_the_indices(demo_study, demo_points):
    for point in demo_points.head(8).itertuples():
        answer = demo_study.query(point.lat, point.lon)
        curve = answer.fdc.set_index("exceedance_pct")
        assert (curve.diff().dropna() <= 0).all(axis=None)
        assert [curve.loc[p, "value"] for p in (50, 90, 95)] == [answer.estimates[f"Q{p}"].value for p in (50, 90, 95)]


def test_another_index_falls_in_order_and_moves_no_other(demo_study, point):
    usual, wider = demo_study.query(*point).estimates, demo_study.query(*point, indices=["7q5", "Q93"]).estimates
    assert {name: wider[name] for name in usual} == usual
    assert usual["7Q10"].value < wider["7Q5"].value < usual["7Q2"].value
    assert usual["Q95"].value < wider["Q93"].value < usual["Q90"].value
    assert 0 < wider["7Q5"].validated_error < 1


def test_a_query_a_batch_and_the_reaches_give_the_same_numbers(demo_study):
    reaches = demo_study.reaches().query("status == 'ok'").sample(25, random_state=1)
    batch = demo_study.batch(pd.DataFrame(reaches[["id", "lat", "lon", "area_km2"]]))
    flows = [name for name in reaches if name.startswith("flow_")]
    np.testing.assert_allclose(batch[flows], reaches[flows], rtol=1e-9, atol=1e-12)
    for site in batch.itertuples():
        answer = demo_study.query(site.lat, site.lon, site.area_km2)
        estimate = answer.estimates["7Q10"]
        expected = site.flow_7q10, site.flow_7q10_lower, site.flow_7q10_upper
        assert (estimate.value, estimate.lower, estimate.upper) == pytest.approx(expected, rel=1e-9)
        assert codes(answer) - {"heterogeneous_region"} == set(site.warnings.split(",")) - {""}


def test_regulation_warns_below_the_gauge_and_just_above_it(demo_study):
    gauge = demo_study.gauge_table.query("regulated").sort_values("area_km2").iloc[-1]
    assert not gauge["donor"]
    assert "below_regulated_gauge" in codes(demo_study.query(gauge["lat"], gauge["lon"], gauge["area_km2"]))
    reaches = demo_study.reaches()
    dam = demo_study.delineate(gauge["lat"], gauge["lon"], gauge["area_km2"]).outline
    above = reaches[gpd.GeoSeries.from_xy(reaches["lon"], reaches["lat"], reaches.index).within(dam)]
    large = above["area_km2"] >= gauge["delineated_area_km2"] / 2
    assert large.any() and above.loc[large, "warnings"].str.contains("regulated_gauge").all()
    assert not above.loc[above["area_km2"] < 10, "warnings"].str.contains("regulated_gauge").any()


def test_an_area_that_no_stream_matches_is_a_warning(demo_study, demo_points, point):
    assert "area_mismatch" not in codes(demo_study.delineate(*point, demo_points.loc[0, "area_km2"]))
    assert "area_mismatch" in codes(demo_study.delineate(*point, 1e6))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--lat", 10, "--lon", 10], "outside the terrain"),
        (["--lat", -40.0624, "--lon", 44.98875], "swapped"),
        (["--lat", 44.98875, "--lon", 40.0624], "west is negative"),
        (["--lat", "nan", "--lon", -40], "no position"),
        (["--lat", 44.98875, "--lon", -40.0624, "--area-km2", -3], "positive"),
        (["--lat", 44.98875, "--lon", -40.0624, "--method", "index_flwo"], "index_flow"),
        (["--lat", 44.98875, "--lon", -40.0624, "--index", "7X10"], "7X10"),
        (["--lat", 44.98875, "--lon", -40.0624, "-o", "site.shp"], ".gpkg"),
    ],
)
def test_a_bad_request_is_one_message_and_exit_2(demo_study, cli, arguments, words):
    result = cli("query", demo_study.folder, *arguments)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert words in result.stderr


def test_an_output_cannot_replace_a_part_of_the_study(demo_study, point):
    with pytest.raises(InputError, match="is an input"):
        demo_study.query(*point).to_geopackage(demo_study.folder / "terrain/lakes.gpkg")


def test_the_geopackage_has_a_crs_units_provenance_and_the_true_outline(demo_study, point, tmp_path):
    answer = demo_study.query(*point)
    answer.to_geopackage(tmp_path / "site.gpkg")
    watershed = gpd.read_file(tmp_path / "site.gpkg", layer="watersheds")
    area_m2, _ = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(watershed.geometry[0])
    assert watershed.crs.to_epsg() == 4326
    assert area_m2 / 1e6 == pytest.approx(answer.attributes["area_km2"], rel=0.005)
    assert watershed.loc[0, "flow_7q10"] == answer.estimates["7Q10"].value
    assert list(watershed.columns) == list(demo_study.batch(pd.DataFrame([point], columns=["lat", "lon"])).columns)
    with closing(sqlite3.connect(tmp_path / "site.gpkg")) as database:
        units = dict(database.execute("SELECT field, unit FROM fields WHERE layer = 'sites'"))
        provenance = dict(database.execute("SELECT key, value FROM provenance"))
    assert (units["flow_7q10_upper"], units["area_km2"], units["precipitation"]) == ("m³/s", "km²", "mm")
    assert provenance["study_id"] == demo_study.store.manifest.id and "synthetic" in provenance["synthetic"]


def test_a_query_loads_no_heavy_library(demo_study, point):
    script = (
        f"import regional, sys; regional.Study.open(sys.argv[1]).query({point[0]}, {point[1]}); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script, demo_study.folder], text=True).split()
    assert not {"sklearn", "statsmodels", "scipy.stats", "matplotlib", "geopandas", "xarray", "dask"} & set(loaded)
