"""`regional init` and `fetch` against loopback stand-ins for the publishers. All the data here is synthetic."""

import io
import json
import re
import sqlite3
import threading
import zipfile
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from rasterio.transform import from_origin

from data_catalog.catalog import load_catalog
from data_catalog.fetch import web
from data_catalog.flows import ICE, read_flows
from data_catalog.places.stations import read_stations

BBOX = (-80.9, 43.1, -79.1, 44.2)
DAYS = pd.date_range("2001-04-01", "2013-03-31")
CFS = 0.3048**3
DEM_WEST = "/dem/Copernicus_DSM_COG_30_N43_00_W081_00_DEM/Copernicus_DSM_COG_30_N43_00_W081_00_DEM.tif"
HYDAT = "/hydat/Hydat_sqlite3_20260715.zip"


def geotiff(values, west, north, degrees):
    with rasterio.MemoryFile() as memory:
        grid = from_origin(west, north, degrees / len(values), degrees / len(values))
        with memory.open("GTiff", *values.shape, 1, "EPSG:4326", grid, values.dtype) as file:
            file.write(values, 1)
        return memory.read()


def dem_tile(west):
    """Valleys run south, one every 0.2°, to a sea below 43.15° N."""
    lon, lat = np.meshgrid(west + (np.arange(100) + 0.5) / 100, 44 - (np.arange(100) + 0.5) / 100)
    heights = 10 + 100 * (lat - 43) + 2000 * abs((lon - 0.105) % 0.2 - 0.1)
    return geotiff(np.where(lat < 43.15, 0, heights).astype("float32"), west, 44, 1)


def gauge(number):
    """The position, area and daily flows in m³/s of a gauge in one of the valleys."""
    lat, lon = 43.2 + 0.05 * number, -80.595 + 0.2 * (number % 7)
    area = (44 - lat) * 111.1 * 16.1
    random = np.random.default_rng(number)
    years = random.normal(0, 0.3, 14)[DAYS.year - 2001]
    return lat, lon, area, np.round(0.01 * area * np.exp(np.cos(DAYS.day_of_year / 58.1 - 1.5) + years), 3).to_numpy()


def zipped(members):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return archive.getvalue()


def hydat():
    """Stations 0 to 7, of which 7 is regulated, and one outside the box."""
    with closing(sqlite3.connect(":memory:")) as database:
        days = ", ".join(f"FLOW{day}, FLOW_SYMBOL{day}" for day in range(1, 32))
        database.executescript(
            "CREATE TABLE STATIONS (STATION_NUMBER, STATION_NAME, LATITUDE, LONGITUDE, DRAINAGE_AREA_GROSS);"
            "CREATE TABLE STN_REGULATION (STATION_NUMBER, REGULATED);"
            f"CREATE TABLE DLY_FLOWS (STATION_NUMBER, YEAR, MONTH, {days})"
        )
        for number in range(9):
            station, (lat, lon, area, flows) = f"02XX00{number}", gauge(number)
            row = (station, f"=RIVIÈRE {number}", 55 if number == 8 else lat, lon, area)
            database.execute("INSERT INTO STATIONS VALUES (?, ?, ?, ?, ?)", row)
            database.execute("INSERT INTO STN_REGULATION VALUES (?, ?)", (station, number == 7))
            for (year, month), values in pd.Series(flows).groupby([DAYS.year, DAYS.month]):
                cells = [cell for value in values for cell in (value, "B" if month == 1 else None)]
                row = (station, int(year), int(month), *cells, *[None] * (62 - len(cells)))
                database.execute(f"INSERT INTO DLY_FLOWS VALUES ({', '.join('?' * 65)})", row)
        return database.serialize()


def usgs():
    """Stations 9 to 12: 11 has regulated peaks, and 12 is listed but has no days."""
    collections = {"time-series-metadata": [], "monitoring-locations": [], "peaks": [], "daily": []}
    for number in range(9, 13):
        lat, lon, area, flows = gauge(number)
        place, series = f"USGS-0400{number:04}", f"series{number}"
        span = {"begin": "2001-04-01T05:00:00+00:00", "end": "2013-03-31T04:00:00+00:00", "primary": "Primary"}
        collections["time-series-metadata"].append(
            {"id": series, "properties": {"monitoring_location_id": place, **span}}
        )
        about = {"monitoring_location_name": f"CREEK {number}", "drainage_area": area / 2.589988}
        geometry = {"type": "Point", "coordinates": [lon, lat]}
        collections["monitoring-locations"].append({"id": place, "properties": about, "geometry": geometry})
        peak = {"monitoring_location_id": place, "qualifier": ["ESTIMATED", "REGULATED"] if number == 11 else None}
        collections["peaks"].append({"properties": peak})
        for day, flow in zip(DAYS.strftime("%Y-%m-%d"), flows, strict=True) if number < 12 else ():
            reading = {"time": day, "value": f"{flow / CFS:.2f}", "unit_of_measure": "ft^3/s", "qualifier": None}
            collections["daily"].append(
                {"properties": {**reading, "time_series_id": series, "approval_status": "Approved"}}
            )
    return collections


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    names = [f"Copernicus_DSM_COG_30_N43_00_W0{west}_00_DEM" for west in (81, 80)]
    cover = np.random.default_rng(0).choice(np.array([10, 40, 80], "uint8"), (900, 900), p=[0.6, 0.35, 0.05])
    files = {
        "/hydat/": b'<a href="Hydat_sqlite3_20260415.zip">old</a> <a href="Hydat_sqlite3_20260715.zip">new</a>',
        HYDAT: zipped({"../../Hydat.sqlite3": hydat(), "../readme.txt": "x"}),
        "/dem/tileList.txt": "\r\n".join(names).encode(),
        **{f"/dem/{name}/{name}.tif": dem_tile(west) for name, west in zip(names, (-81, -80), strict=True)},
        "/land_cover/ESA_WorldCover_10m_2021_v200_N42W081_Map.tif": geotiff(cover, -81, 45, 3),
    }
    coordinates = {"time": ("time", np.arange(1, 13), {"units": "days since 1900-01-01"})}
    coordinates |= {"lat": np.arange(49.75, 38, -0.5), "lon": np.arange(-89.75, -70, 0.5)}
    season = -13 * np.cos(np.arange(12) * np.pi / 6)
    for variable, months in (("ppt", np.full(12, 80.0)), ("tmin", season + 2), ("tmax", season + 12)):
        path = tmp_path_factory.mktemp("climate") / "normals.nc"
        xr.Dataset({variable: (list(coordinates), months[:, None, None] * np.ones((24, 40)))}, coordinates).to_netcdf(
            path
        )
        files[f"/climate/TerraClimate_19912020_{variable}.nc"] = path.read_bytes()
    return files, usgs()


class Publisher(BaseHTTPRequestHandler):
    """Serves files with ranges and features in pages. `server.faults` lists what each next GET of a path suffers."""

    def log_message(self, *_):
        pass

    def page(self, collection, query):
        wanted = query.get("time_series_id")
        rows = [one for one in self.server.collections[collection] if one["properties"].get("time_series_id") == wanted]
        start = int(query.get("cursor", 0))
        stop = start + (2500 if collection == "daily" else 3)
        link = {"rel": "next", "href": f"{self.server.next_page}?{urlencode(query | {'cursor': stop})}"}
        return json.dumps({"features": rows[start:stop], "links": [link] * (stop < len(rows))}).encode()

    def do_GET(self):
        _, _, path, query, _ = urlsplit(self.path)
        self.server.requests.append((self.command, self.path, dict(self.headers)))
        faults = self.server.faults.get(path, []) if self.command == "GET" else []
        fault = faults.pop(0) if faults else None
        collection = re.fullmatch(r"/usgs/collections/(.+)/items", path)
        body = self.page(collection[1], dict(parse_qsl(query))) if collection else self.server.files.get(path)
        status, headers = (404 if body is None else 200), {"ETag": f'"{hash(body)}"'}
        if isinstance(fault, tuple):
            status, body, headers["Retry-After"] = fault[0], b"", fault[1]
        elif fault == "cut json":
            body = body[:-9]
        elif self.headers["Range"] and self.headers["If-Range"] == headers["ETag"]:
            start = int(self.headers["Range"][6:-1])
            status, body, headers["Content-Range"] = 206, body[start:], f"bytes {start}-{len(body) - 1}/{len(body)}"
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(body or b"")}).items():
            self.send_header(name, value)
        self.end_headers()
        if self.command == "GET" and body:
            self.wfile.write(body[: len(body) // 2] if fault in ("truncate", "stall") else body)
        if fault == "stall":
            self.rfile.read(1)  # until the client gives up

    do_HEAD = do_GET


@pytest.fixture
def server(published, monkeypatch):
    monkeypatch.setattr(web, "FIRST_WAIT_S", 0.001)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.delenv("API_USGS_PAT", raising=False)
    with ThreadingHTTPServer(("127.0.0.1", 0), Publisher) as server:
        server.files, server.collections = dict(published[0]), published[1]
        server.faults, server.requests, server.next_page = {}, [], ""
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def start(cli, server, tmp_path):
    """Run `init`, and point every address of its catalog at the loopback server."""

    def start(*sources, where=("--bbox", *BBOX), retries=3):
        assert cli("init", tmp_path / "new", *where).returncode == 0
        path = tmp_path / "new/study.toml"
        text, count = re.subn(
            r"# (\w+)_url = .*", rf'\1_url = "http://127.0.0.1:{server.server_port}/\1/"', path.read_text("utf-8")
        )
        assert count == 5
        text = text.replace("[fetch]\n#", f"[fetch]\ntimeout_s = 2\nretries = {retries}\n#")
        path.write_text(re.sub("sources = .*", f"sources = {list(sources)}", text) if sources else text, "utf-8")
        return path

    return start


def gets(server, part):
    return [headers for method, path, headers in server.requests if method == "GET" and part in path]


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
    assert len(sources) == 5 and all(one["licence"] and one["url"] and one["retrieved"] for one in sources.values())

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
    assert "regulation_unknown" in {warning["code"] for warning in answer["warnings"]}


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


@pytest.mark.parametrize(("source", "path"), [("dem", DEM_WEST), ("hydat", HYDAT)])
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
    catalog = start("usgs")
    server.faults = {"/usgs/collections/daily/items": [None, None, (429, "3600")]}
    assert re.search("60 minutes.*API_USGS_PAT", cli("fetch", catalog).stderr)
    monkeypatch.setenv("API_USGS_PAT", "made-up")
    assert cli("fetch", catalog).returncode == 0
    assert len(gets(server, "series9")) == 2 and gets(server, "series10")[-1]["X-Api-Key"] == "made-up"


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
    assert alps.gauges is None and alps.fetch.sources == ("dem", "land_cover", "climate")
    assert "is left alone" in cli("init", tmp_path, "--bbox", *BBOX).stderr
