import errno
import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest

from regional import InputError, Study, tasks
from regional.questions.site import batch
from regional.questions.site.site_table import SiteTables


@pytest.fixture
def points_file(tmp_path, demo_points):
    lat, lon = demo_points.loc[0, ["lat", "lon"]]
    rows = ["far,10,10", "word,x,3", f"=1+1,{lat},{lon}", f"swapped,{lon},{lat}", f"007,{lat},{lon}", "blank,,"]
    (tmp_path / "points.csv").write_text("\n".join(["id,lat,lon", *rows]))
    return tmp_path / "points.csv"


def test_a_bad_point_gets_a_status_and_the_rest_go_on(demo_study, points_file, tmp_path, cli, monkeypatch):
    monkeypatch.setattr(batch, "POINTS_PER_CHUNK", 2)
    assert cli("batch", demo_study.folder, "--points", points_file, "-o", tmp_path / "out.gpkg").returncode == 0
    sites = gpd.read_file(tmp_path / "out.gpkg", layer="sites")
    assert list(sites["status"]) == ["off_grid", "bad_row", "ok", "off_grid", "ok", "bad_row"]
    assert list(sites["flow_7q10"].notna()) == list(sites["status"] == "ok")
    assert "swapped" in sites.loc[3, "message"]
    assert list(gpd.read_file(tmp_path / "out.gpkg", layer="watersheds")["id"]) == ["=1+1", "007"]


def test_a_batch_with_no_good_point_still_says_why(demo_study, tmp_path):
    points = pd.DataFrame({"id": ["a"], "lat": [10.0], "lon": [10.0]})
    assert batch.write_batch(demo_study.store, tmp_path / "out.gpkg", points).statuses == {"off_grid": 1}


def test_csv_keeps_an_id_from_running_as_a_formula(demo_study, points_file, tmp_path):
    batch.write_batch(demo_study.store, tmp_path / "out.csv", points_file)
    table = pd.read_csv(tmp_path / "out.csv", dtype={"id": str})
    assert list(table["id"][[2, 4]]) == ["'=1+1", "007"]
    assert table["lon"][2] < 0


def test_the_points_file_cannot_be_the_output(demo_study, points_file):
    with pytest.raises(InputError, match="is an input"):
        batch.write_batch(demo_study.store, points_file, points_file)


def test_a_projected_point_layer_gives_the_same_watersheds(demo_study, demo_points):
    layer = gpd.GeoDataFrame(
        demo_points[["id"]], geometry=gpd.points_from_xy(demo_points.lon, demo_points.lat), crs=4326
    )
    expected = demo_study.batch(demo_points[["id", "lat", "lon"]])
    assert list(demo_study.batch(layer.to_crs(3857))["area_km2"]) == list(expected["area_km2"])


def test_every_format_holds_the_same_linked_reaches(demo_study, tmp_path, monkeypatch):
    expected = demo_study.reaches()
    monkeypatch.setattr(batch, "REACHES_PER_CHUNK", len(expected) // 3)
    readers = {"gpkg": lambda path: gpd.read_file(path, layer="reaches"), "parquet": gpd.read_parquet}
    for suffix, read in {**readers, "csv": pd.read_csv}.items():
        batch.write_batch(demo_study.store, tmp_path / f"out.{suffix}")
        table = read(tmp_path / f"out.{suffix}")
        np.testing.assert_allclose(table["flow_7q10"], expected["flow_7q10"], rtol=1e-9, atol=1e-12)
        linked = table.merge(table, left_on="downstream_id", right_on="id", suffixes=("", "_below"))
        assert len(linked) == table["downstream_id"].notna().sum() > 0
        assert (linked["area_km2_below"] > linked["area_km2"]).all()
        if suffix in readers:
            assert table.geometry.geom_equals_exact(expected.geometry.set_crs(table.crs, allow_override=True), 0).all()
    assert {"reaches", "gauges", "regions"} <= set(pyogrio.list_layers(tmp_path / "out.gpkg")[:, 0])
    assert set(gpd.read_file(tmp_path / "out.gpkg", layer="regions")["region"]) >= set(expected["region"])


def test_a_full_disk_keeps_the_old_file_and_the_finished_chunks(demo_study, tmp_path, monkeypatch):
    monkeypatch.setattr(batch, "REACHES_PER_CHUNK", 200)
    output, rows = tmp_path / "out.csv", SiteTables.for_reaches
    output.write_text("old")

    def filling(tables, start, stop):
        if start >= 400:
            raise OSError(errno.ENOSPC, "No space left on device")
        return rows(tables, start, stop)

    with monkeypatch.context() as patch, pytest.raises(InputError, match="disk is full"):
        patch.setattr(SiteTables, "for_reaches", filling)
        batch.write_batch(demo_study.store, output)
    assert output.read_text() == "old"
    assert batch.write_batch(demo_study.store, output).resumed_chunks == 2
    assert list(pd.read_csv(output)["id"]) == list(range(1, demo_study.store.terrain.reach_count + 1))
    assert [path.name for path in tmp_path.iterdir()] == ["out.csv"]


def test_a_batch_that_cannot_fit_is_refused_before_it_starts(demo_study, tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=1000))
    monkeypatch.setattr(SiteTables, "for_reaches", lambda *_: pytest.fail("the batch started"))
    with pytest.raises(InputError, match="free some space"):
        batch.write_batch(demo_study.store, tmp_path / "out.gpkg")


@pytest.fixture(scope="module")
def table_study(tmp_path_factory):
    """Synthetic gauges whose 7Q10 per km² is set by rain, and is three times as high on sand."""
    folder, random = tmp_path_factory.mktemp("table"), np.random.default_rng(5)
    table = pd.DataFrame({"site": [f"{n:03}" for n in range(40)], "rock": ["sand", "clay"] * 20})
    table["lat"], table["lon"], table["area_km2"], table["rain"] = random.uniform(
        [40, 5, 50, 600], [42, 7, 900, 1200], (40, 4)
    ).T
    table["low"] = table["area_km2"] * table["rain"] * np.where(table["rock"] == "sand", 3e-6, 1e-6)
    table.to_csv(folder / "gauges.csv", index=False)
    settings = "columns = { id = 'site' }\nindices = { 7Q10 = 'low' }\nunit = 'm3/s'\nattributes = 'all'"
    (folder / "study.toml").write_text(f"[gauges]\nstations = 'gauges.csv'\n{settings}")
    return Study.build(folder / "study.toml", folder / "study")


def test_a_study_without_terrain_estimates_from_attributes(table_study):
    sites = pd.DataFrame({"id": list("abcde"), "lat": 41.0, "lon": 6.0, "area_km2": [300, 300, 300, None, 300]})
    table = table_study.batch(
        sites.assign(rock=["sand", "clay", "sand", "sand", "sand"], rain=["900", "900", "", "900", "wet"])
    )
    assert list(table["status"]) == ["ok", "ok", "ok", "bad_row", "bad_row"]
    assert list(table["flow_7q10"][:2]) == pytest.approx([0.81, 0.27], rel=0.2)
    assert "missing_attribute" in table["warnings"][2] and "rain" in table["message"][4]


def test_a_study_without_terrain_says_what_it_needs(table_study):
    with pytest.raises(InputError, match="no column rain, rock"):
        table_study.batch(pd.DataFrame({"lat": [41.0], "lon": [6.0], "area_km2": [300.0]}))
    with pytest.raises(InputError, match="batch --points"):
        table_study.query(41, 6)


@pytest.mark.parametrize("method", ["index_flow", "ols:roi"])
def test_threads_give_the_same_numbers_as_one(demo_study, monkeypatch, method):
    alone = Study.open(demo_study.folder).reaches(method=method)
    monkeypatch.setattr(tasks, "_FEWEST_FOR_THREADS", 2)
    assert len(alone) > 3 * 256
    pd.testing.assert_frame_equal(Study.open(demo_study.folder).reaches(method=method), alone, check_exact=True)
