"""`regional init` and `fetch` against loopback stand-ins for the publishers."""

import json
import os
import re
import sqlite3
import time
from contextlib import closing
from pathlib import PureWindowsPath

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

from data_catalog import limits
from data_catalog.catalog import load_catalog
from data_catalog.fetch import usgs
from data_catalog.fetch.countries import CANADA, UNITED_STATES
from data_catalog.flows import ICE, read_flows
from data_catalog.hydat import read_only_address
from data_catalog.places.stations import read_stations
from tests.fetch.publishers import BBOX, DEM_WEST, HYDAT, gauge, geotiff, gets


def test_a_study_goes_from_nothing_to_an_answer_through_failing_servers(cli, server, start, tmp_path):
    catalog = start()
    server.faults = {
        HYDAT: ["truncate", (503, "0"), "stall"],
        DEM_WEST: [(500, ""), "truncate"],
        "/usgs/collections/daily/items": [None, (429, "0"), "cut json", "truncate"],
    }
    fetched = cli("fetch", catalog)
    assert fetched.returncode == 0, fetched.stderr
    assert not any(server.faults.values())
    assert "none for N44_00_W081_00" in fetched.stdout and "no daily flows for 04000012" in fetched.stderr
    assert "does not say which gauges are regulated. 1 were marked" in fetched.stderr
    assert {path.name for path in tmp_path.rglob("*") if "cache" not in path.parts} >= {"sources.json", "stations.csv"}
    assert not list(tmp_path.rglob("Hydat.sqlite3")) + list(tmp_path.rglob("readme.txt"))

    gauges = load_catalog(catalog).gauges
    stations = read_stations(gauges)
    table, flows = stations.table, read_flows(gauges, stations)
    assert len(table) == 11 and table.loc["02XX000", "name"] == "RIVIÈRE 0"
    assert list(table.index[table["regulated"]]) == ["02XX007", "04000011"]
    assert list(table.index[~table["regulation_known"]]) == ["04000009", "04000010"]
    assert table.loc["04000009", "area_km2"] == pytest.approx(gauge(9)[2], rel=1e-5)
    np.testing.assert_array_equal(flows.daily["02XX003"], gauge(3)[3])
    np.testing.assert_allclose(flows.daily["04000009"], gauge(9)[3], atol=2e-4)
    assert flows.flags.loc["2002-01-05", "02XX003"] == ICE
    sources = json.loads((catalog.parent / "data/sources.json").read_bytes())
    assert len(sources) == 8 and all(one["licence"] and one["url"] and one["retrieved"] for one in sources.values())

    checked = cli("check", catalog)
    assert checked.returncode == 0 and "not known whether 2 of 11 stations are regulated" in checked.stdout
    built = cli("build", catalog, "-o", tmp_path / "study")
    assert built.returncode == 0, built.stderr
    answer = json.loads(cli("query", tmp_path / "study", "--lat", 43.5, "--lon", -79.995, "--json").stdout)
    attributes = answer["attributes"]
    assert attributes["area_km2"] == pytest.approx(0.5 * 111.1 * 16.1, rel=0.1)
    assert attributes["precipitation"] == pytest.approx(960, rel=1e-3)
    assert attributes["land_cover_forest"] == pytest.approx(0.6, abs=0.15)
    assert answer["estimates"]["mean"]["value"] == pytest.approx(0.0132 * attributes["area_km2"], rel=0.2)
    assert attributes["clay"] == pytest.approx(20) and attributes["lake_fraction"] > 0.02
    assert {"regulation_unknown", "below_dam"} <= {warning["code"] for warning in answer["warnings"]}


def test_a_dry_run_shows_the_size_and_downloads_nothing(cli, server, start):
    catalog = start("dem")
    size = sum(len(body) for path, body in server.files.items() if path.endswith("DEM.tif"))
    assert f"To download: {size / 1e6:.3g}" in cli("fetch", catalog, "--dry-run").stdout
    assert not gets(server, ".tif") and list(catalog.parent.iterdir()) == [catalog]


def test_a_failed_download_resumes_and_does_not_stop_the_others(cli, server, start):
    catalog = start("dem", "climate", retries=1)
    server.faults = {DEM_WEST: ["truncate", (503, ""), (503, "")]}
    failed = cli("fetch", catalog)
    assert failed.returncode == 2 and "503" in failed.stderr and "Finished: climate" in failed.stderr
    assert cli("fetch", catalog).returncode == 0
    assert gets(server, DEM_WEST)[-1]["Range"] == f"bytes={len(server.files[DEM_WEST]) // 2}-"
    assert next(catalog.parent.glob("cache/*/*W081_00_DEM.tif")).read_bytes() == server.files[DEM_WEST]
    assert len(gets(server, "ppt.nc")) == 1


def test_a_file_that_changed_meanwhile_is_not_spliced(cli, server, start):
    catalog = start("dem", retries=0)
    server.faults = {DEM_WEST: ["truncate", (503, "")]}
    assert cli("fetch", catalog).returncode == 2
    server.files[DEM_WEST] = geotiff(np.full((100, 100), 7, "float32"), -81, 44, 1)
    assert cli("fetch", catalog).returncode == 0
    with rasterio.open(next(catalog.parent.glob("data/dem/*W081*"))) as tile:
        assert set(tile.read(1).ravel()) == {7}


@pytest.mark.parametrize(
    ("source", "path"),
    [("dem", DEM_WEST), ("hydat", HYDAT), ("dams", "/dams/"), ("climate", "/climate/TerraClimate_19912020_ppt.nc")],
)
def test_a_page_in_place_of_a_file_is_not_kept(cli, server, start, source, path):
    catalog = start(source)
    good, server.files[path] = server.files[path], b"<html>Sign in to the network</html>"
    assert "removed from the cache" in cli("fetch", catalog).stderr
    server.files[path] = good
    assert cli("fetch", catalog).returncode == 0


def test_a_listed_tile_that_is_absent_is_not_taken_for_sea(cli, server, start):
    del server.files[DEM_WEST]
    result = cli("fetch", start("dem"))
    assert result.returncode == 2 and "404" in result.stderr


def test_a_long_rate_limit_stops_the_run_and_the_next_goes_on(cli, server, start, monkeypatch):
    monkeypatch.setattr(usgs, "_BATCH_STATIONS", 2)
    catalog = start("usgs")
    server.faults = {"/usgs/collections/daily/items": [None, None, (429, "3600")]}
    assert re.search("60 minutes.*API_USGS_PAT", cli("fetch", catalog).stderr)
    monkeypatch.setenv("API_USGS_PAT", "made-up")
    assert cli("fetch", catalog).returncode == 0
    assert len(gets(server, "04000009")) == 2 and gets(server, "04000011")[-1]["X-Api-Key"] == "made-up"


def test_a_next_page_elsewhere_is_not_followed(cli, server, start):
    server.next_page = f"http://localhost:{server.server_port}/elsewhere"
    assert "on another host" in cli("fetch", start("usgs")).stderr and not gets(server, "elsewhere")


def test_fetching_again_keeps_the_users_edits_and_drops_stale_tiles(cli, start):
    catalog = start("usgs", "dem")
    cli("fetch", catalog)
    path = catalog.parent / "data/stations.csv"
    pd.read_csv(path).assign(regulated="no", remark="visited").to_csv(path, index=False)
    text = catalog.read_text("utf-8").replace("'usgs'", "'usgs', 'hydat'").replace("-79.1", "-80.05")
    catalog.write_text(text, "utf-8")
    assert cli("fetch", catalog).returncode == 0
    table = pd.read_csv(path, index_col="id")
    assert list(table.loc["4000009", ["regulated", "remark"]]) == ["no", "visited"]
    assert "02XX000" in table.index and "04000009" not in table.index
    assert len(list(catalog.parent.glob("data/dem/*"))) == 1


def test_a_boundary_limits_the_stations(cli, start, tmp_path):
    triangle = shapely.Polygon([(-80.7, 43.1), (-80.3, 43.1), (-80.7, 43.9)])
    gpd.GeoSeries([triangle], crs=4326).to_crs(3161).to_file(tmp_path / "basin.gpkg")
    catalog = start("hydat", where=("--boundary", tmp_path / "basin.gpkg"))
    assert cli("fetch", catalog).returncode == 0
    assert list(pd.read_csv(catalog.parent / "data/stations.csv")["id"]) == ["02XX000", "02XX001", "02XX007"]


def test_init_refuses_a_bad_box_and_never_overwrites(cli, tmp_path):
    assert "western longitudes negative" in cli("init", tmp_path, "--bbox", 81, 43, 79, 44).stderr
    assert "either --bbox" in cli("init", tmp_path).stderr
    assert cli("init", tmp_path, "--bbox", 7, 46, 8, 47).returncode == 0
    alps = load_catalog(tmp_path / "study.toml", files_needed=False)
    assert alps.gauges is None and alps.fetch.sources == ("dem", "land_cover", "climate", "water", "soil", "dams")
    assert "is left alone" in cli("init", tmp_path, "--bbox", *BBOX).stderr


def test_the_usgs_is_asked_for_many_stations_at_once(cli, server, start):
    catalog = start("usgs")
    assert cli("fetch", catalog).returncode == 0
    first_pages = [path for _, path, _ in server.requests if "/daily/" in path and "cursor" not in path]
    assert len(first_pages) == 1 and first_pages[0].count("USGS-") == 4
    server.requests.clear()
    assert cli("fetch", catalog).returncode == 0 and not gets(server, "/daily/")


def test_a_refresh_ends_though_each_hour_allows_only_one_station(cli, server, start, monkeypatch):
    catalog = start("usgs")
    cli("fetch", catalog)
    monkeypatch.setattr(usgs, "_BATCH_STATIONS", 1)
    server.collections["daily"] = [
        {"properties": one["properties"] | {"value": "7"}} for one in server.collections["daily"]
    ]
    codes = []
    for _ in range(4):
        server.faults = {"/usgs/collections/daily/items": [None, (429, "3600")]}
        codes.append(cli("fetch", catalog, "--refresh").returncode)
    assert codes == [2, 2, 2, 0]
    assert set(pd.read_parquet(catalog.parent / "data/flows")["value"]) == {"7"}
    server.faults, server.requests = {}, []
    assert cli("fetch", catalog, "--refresh").returncode == 0 and len(gets(server, "/daily/")) == 4


@pytest.mark.parametrize(("source", "limit"), [("dem", "RASTER_CELLS"), ("hydat", "DOWNLOAD_BYTES")])
def test_a_whole_download_stays_when_something_else_fails(cli, start, monkeypatch, source, limit):
    catalog = start(source)
    cli("fetch", catalog)
    for database in catalog.parent.glob("cache/*/*.sqlite3"):
        database.unlink()
    held = set(catalog.parent.glob("cache/*/*"))
    monkeypatch.setattr(limits, limit, 10)
    assert "stays in the cache" in cli("fetch", catalog).stderr
    assert set(catalog.parent.glob("cache/*/*")) == held


def test_a_damaged_database_is_unpacked_again_and_not_downloaded_again(cli, server, start):
    catalog = start("hydat")
    cli("fetch", catalog)
    database = next(catalog.parent.glob("cache/*/*.sqlite3"))
    database.write_bytes(database.read_bytes()[:9000])
    assert "removed from the cache" in cli("fetch", catalog).stderr
    assert cli("fetch", catalog).returncode == 0 and len(gets(server, HYDAT)) == 1


@pytest.mark.parametrize("earlier_release", [False, True])
def test_a_file_that_the_user_changed_is_not_fetched_over(cli, start, earlier_release):
    catalog = start("dem")
    cli("fetch", catalog)
    east, west = sorted(catalog.parent.glob("data/dem/*"))
    if earlier_release:
        (catalog.parent / "data/.fetched").unlink()
    west.write_bytes(b"mended by hand")
    os.utime(west, (time.time() + 5,) * 2)
    catalog.write_text(catalog.read_text("utf-8").replace("43.1,", "43.5,"), "utf-8")
    assert f"changed them: data/dem/{west.name}." in cli("fetch", catalog).stderr
    assert west.read_bytes() == b"mended by hand"
    with rasterio.open(east) as tile:
        assert tile.bounds.bottom == pytest.approx(43.5, abs=0.011)


def test_sqlite_takes_the_address_of_a_network_drive(tmp_path):
    assert read_only_address(PureWindowsPath(r"\\nas\a b\H.db")).startswith("file:////nas/a%20b/H.db?")
    assert read_only_address(PureWindowsPath(r"C:\H.db")).startswith("file:///C:/H.db?")
    if os.name != "nt":
        with closing(sqlite3.connect(tmp_path / "a#?.db")) as database:
            database.execute("CREATE TABLE t (a)")
        address = read_only_address(PureWindowsPath(f"/{tmp_path}/a#?.db"))
        with closing(sqlite3.connect(address, uri=True)) as database:
            assert database.execute("SELECT count(*) FROM t").fetchone() == (0,)


@pytest.mark.parametrize(
    ("box", "agencies"),
    [
        ((-81.2, 42.8, -79.4, 44.3), {"hydat"}),  # the Grand River
        ((-80, 46, -76, 48), {"hydat"}),  # the upper Ottawa
        ((-66.5, 43.5, -61, 46), {"hydat"}),  # Nova Scotia
        ((-129, 55, -122, 59), {"hydat"}),  # northern British Columbia
        ((-92, 43, -88, 46), {"usgs"}),  # Wisconsin
        ((-75.5, 42, -71.5, 44.3), {"usgs"}),  # New York and Vermont
        ((-123, 47, -117, 48.6), {"usgs"}),  # Washington
        ((-115, 48, -112, 50), {"hydat", "usgs"}),
        ((-106, 25, -102, 28), set()),  # Mexico
        ((-53, 64, -50, 66), set()),  # Greenland
    ],
)
def test_init_names_only_the_agencies_of_the_place(cli, tmp_path, box, agencies):
    cli("init", tmp_path, "--bbox", *box)
    assert {"hydat", "usgs"} & set(load_catalog(tmp_path / "study.toml", files_needed=False).fetch.sources) == agencies


@pytest.mark.parametrize("region", ["great_lakes", "appalachians", "plains", "southeast_us"])
def test_every_real_gauge_lies_in_its_agencys_country(shared, region):
    table = read_stations(load_catalog(shared / "data" / region / "study.toml").gauges).table
    countries = np.where(table.index.str.isdigit(), UNITED_STATES, CANADA)
    assert shapely.intersects_xy(countries, table["lon"], table["lat"]).all()
