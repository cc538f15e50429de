import errno
import hashlib
import json
import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

from regional import InputError, Study
from regional.running.workspace import workspace
from regional.store import files


def one_message(result):
    errors = [line for line in result.stderr.splitlines() if not line.endswith("...")]
    assert (result.returncode, len(errors), result.stdout) == (2, 1, ""), result.stderr
    return errors[0]


def test_the_manifest_records_the_inputs_and_names_no_folder_of_the_machine(demo_study, demo_catalog):
    text = (demo_study.folder / "manifest.json").read_text(encoding="utf-8")
    manifest = json.loads(text)
    stations = (demo_catalog.parent / "stations.csv").read_bytes()
    flows = pd.read_parquet(demo_catalog.parent / "flows.parquet").dropna()
    assert manifest["inputs"]["stations.csv"] == hashlib.sha256(stations).hexdigest()
    assert manifest["last_date"] == f"{pd.Timestamp(flows['date'].max()):%Y-%m-%d}"
    assert (manifest["format_version"], manifest["seed"], manifest["synthetic"]) == (3, 0, True)
    assert manifest["settings"]["terrain"]["dem"] == "dem.tif"
    assert "pytest" not in text


def test_a_study_holds_only_open_formats(demo_study):
    suffixes = {path.suffix for path in demo_study.folder.rglob("*") if path.is_file()}
    assert suffixes <= {".json", ".parquet", ".npy", ".tif", ".gpkg"}


def test_the_same_inputs_give_the_same_numbers_also_after_a_move(small_catalog, demo_points, tmp_path):
    catalog = small_catalog()
    first = Study.build(catalog, tmp_path / "first").batch(demo_points)
    Study.build(catalog, tmp_path / "second")
    shutil.move(tmp_path / "second", tmp_path / "moved")
    catalog.unlink()
    pd.testing.assert_frame_equal(Study.open(tmp_path / "moved").batch(demo_points), first, check_exact=True)
    assert not list(tmp_path.glob(".*"))


def test_every_exclusion_is_listed_with_its_reason(small_catalog, tmp_path, cli):
    def edit(stations):
        stations.loc[1, "regulated"] = True
        stations.loc[2, "lat"] = 60.0
        stations.loc[3, "id"] = "NOFLOWS"
        stations.loc[4, "area_km2"] *= 1000
        return stations

    catalog = small_catalog(14, edit=edit, gauges='exclude = { SYN001 = "weir leaks" }\nmax_area_error = 0.5')
    result = cli("build", catalog, "-o", tmp_path / "study")
    table = Study.open(tmp_path / "study").gauge_table
    reasons = ["weir leaks", "regulated", "outside the terrain", "no daily flows", "max_area_error"]
    for reason, found in zip(reasons, table["excluded"], strict=False):
        assert reason in found and reason in result.stdout
    assert list(table["donor"]) == [False] * 5 + [True] * 9


def test_a_gauge_on_the_wrong_stream_donates_but_is_not_tied_to_it(small_catalog, tmp_path):
    def edit(stations):
        stations.loc[0, "area_km2"] *= 1000
        return stations

    study = Study.build(small_catalog(edit=edit), tmp_path / "study")
    gauge = study.gauge_table.iloc[0]
    assert gauge["donor"] and not gauge["on_network"]
    assert not study.query(gauge["lat"], gauge["lon"]).donors.set_index("id")["nested"].get(gauge.name, False)


def test_too_few_gauges_is_one_message_and_leaves_nothing(small_catalog, tmp_path, cli):
    message = one_message(cli("build", small_catalog(3), "-o", tmp_path / "study"))
    assert "stations.csv" in message and "too few gauges: 3 of 3" in message
    assert not list(tmp_path.glob("*study*"))


def test_swapped_coordinates_of_a_station_are_named(small_catalog, tmp_path, cli):
    def edit(stations):
        stations.loc[0, ["lat", "lon"]] = stations.loc[0, ["lon", "lat"]].tolist()
        return stations

    message = one_message(cli("build", small_catalog(edit=edit), "-o", tmp_path / "study"))
    assert "stations.csv, station SYN001" in message and "swapped" in message
    assert not list(tmp_path.glob("*study*"))


def test_a_missing_file_or_column_is_named(small_catalog, tmp_path, cli):
    catalog = small_catalog(edit=lambda stations: stations.drop(columns="lat"))
    assert "latitude" in one_message(cli("build", catalog, "-o", tmp_path / "study"))
    (tmp_path / "stations.csv").unlink()
    assert "stations.csv" in one_message(cli("build", catalog, "-o", tmp_path / "study"))
    assert "none.toml" in one_message(cli("build", tmp_path / "none.toml", "-o", tmp_path / "study"))


def test_a_raster_with_no_crs_is_named(tmp_path, cli):
    profile = {"width": 9, "height": 9, "count": 1, "dtype": "int16", "transform": rasterio.Affine(30, 0, 0, 0, -30, 9)}
    with rasterio.open(tmp_path / "bare.tif", "w", **profile) as raster:
        raster.write(np.arange(81, dtype="int16").reshape(9, 9), 1)
    (tmp_path / "bare.toml").write_text("[terrain]\ndem = 'bare.tif'")
    message = one_message(cli("build", tmp_path / "bare.toml", "-o", tmp_path / "study"))
    assert "bare.tif" in message and "crs" in message.lower()


def test_a_folder_that_is_no_study_is_left_alone(small_catalog, tmp_path):
    (tmp_path / "thesis").mkdir()
    (tmp_path / "thesis/manifest.json").write_text("{}")
    with pytest.raises(InputError, match="not a study"):
        Study.build(small_catalog(0), tmp_path / "thesis")
    assert (tmp_path / "thesis/manifest.json").read_text() == "{}"


def test_a_rebuild_keeps_the_users_files_and_stops_a_stale_study(small_catalog, demo_points, tmp_path):
    old = Study.build(small_catalog(0), tmp_path / "study")
    (tmp_path / "study/notes.txt").write_text("mine")
    Study.build(small_catalog(0, terrain="max_snap_m = 3000"), tmp_path / "study")
    assert (tmp_path / "study/notes.txt").read_text() == "mine"
    with pytest.raises(InputError, match="built again"):
        old.delineate(*demo_points.loc[0, ["lat", "lon"]])


def test_a_full_disk_keeps_the_old_study_and_the_finished_terrain(small_catalog, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    old = Study.build(small_catalog(0), tmp_path / "study").store.manifest
    catalog = small_catalog(8)
    with monkeypatch.context() as patch, pytest.raises(InputError, match="disk is full"):
        patch.setattr(files, "write_model", full)
        Study.build(catalog, tmp_path / "study")
    assert Study.open(tmp_path / "study").store.manifest == old
    monkeypatch.setattr("regional.building.terrain.build_terrain", None)
    assert len(Study.build(catalog, tmp_path / "study").store.donors) == 8


def test_two_runs_cannot_write_one_output(small_catalog, tmp_path):
    with workspace(tmp_path / "study", "job"), pytest.raises(InputError, match="another run"):
        Study.build(small_catalog(0), tmp_path / "study")


def test_terrain_alone_delineates_and_says_that_it_has_no_flows(small_catalog, demo_points, tmp_path):
    study = Study.build(small_catalog(0), tmp_path / "study")
    table = study.batch(demo_points)
    np.testing.assert_allclose(table["area_km2"], demo_points["area_km2"], rtol=0.1)
    assert "flow_7q10" not in table and "flow_7q10" not in study.reaches()
    with pytest.raises(InputError, match="regional delineate"):
        study.query(*demo_points.loc[0, ["lat", "lon"]])


def test_the_users_polygons_label_every_reach(small_catalog, tmp_path, cli):
    halves = [shapely.box(-50, 40, -39, 50), shapely.box(-39, 40, -30, 50)]
    gpd.GeoDataFrame({"zone": ["west", "east"]}, geometry=halves, crs=4326).to_file(tmp_path / "zones.gpkg")
    Study.build(small_catalog(rest="[regions]\npath = 'zones.gpkg'\nfield = 'zone'"), tmp_path / "study")
    assert cli("batch", tmp_path / "study", "--reaches", "-o", tmp_path / "out.gpkg").returncode == 0
    reaches = gpd.read_file(tmp_path / "out.gpkg", layer="reaches")
    assert list(reaches["region"]) == list(np.where(reaches["lon"] <= -39, "west", "east"))
    assert gpd.read_file(tmp_path / "out.gpkg", layer="regions")["gauges"].sum() == 12


@pytest.mark.parametrize("part", ["manifest.json", "gauges.parquet", "donors/state.json", "models/default/state.json"])
def test_a_damaged_study_gives_one_message(demo_study, demo_points, tmp_path, cli, part):
    shutil.copytree(demo_study.folder, tmp_path / "copy")
    (tmp_path / "copy" / part).write_bytes((demo_study.folder / part).read_bytes()[:50])
    point = demo_points.iloc[0]
    assert "damaged" in one_message(cli("query", tmp_path / "copy", "--lat", point["lat"], "--lon", point["lon"]))


def test_a_study_of_a_later_format_asks_for_an_upgrade(tmp_path):
    (tmp_path / "manifest.json").write_text('{"format_version": 99}')
    with pytest.raises(InputError, match="upgrade"):
        Study.open(tmp_path)
