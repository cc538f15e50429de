"""Loopback stand-ins for the publishers that `regional fetch` asks. All their data is synthetic."""

import io
import json
import re
import sqlite3
import zipfile
from contextlib import closing
from http.server import BaseHTTPRequestHandler
from urllib.parse import parse_qs, parse_qsl, urlencode, urlsplit

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import rasterio
import shapely
import xarray as xr
from pyproj import Transformer
from rasterio.transform import from_origin

BBOX = (-80.9, 43.1, -79.1, 44.2)
DAYS = pd.date_range("2001-04-01", "2013-03-31")
CFS = 0.3048**3
DEM_WEST = "/dem/Copernicus_DSM_COG_30_N43_00_W081_00_DEM/Copernicus_DSM_COG_30_N43_00_W081_00_DEM.tif"
WATER = "/water/release/2026-09-23.0/theme=base/type=water/part-0.parquet"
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
            reading |= {"monitoring_location_id": place, "time_series_id": series, "approval_status": "Approved"}
            collections["daily"].append({"properties": reading})
            if number == 9 and day < "2002":
                collections["daily"].append({"properties": reading | {"time_series_id": "spillway", "value": "1"}})
    return collections


def water_file(features):
    """In Overture's layout, with two features to a row group."""
    rows = [
        {
            "geometry": shape.wkb,
            "bbox": dict(zip(("xmin", "ymin", "xmax", "ymax"), shape.bounds, strict=True)),
            "names": name and {"primary": name, "rules": [{"value": name}]},
            "subtype": subtype,
        }
        for subtype, name, shape in features
    ]
    pq.write_table(pa.Table.from_pylist(rows), file := io.BytesIO(), row_group_size=2)
    return file.getvalue()


def water():
    far = np.random.default_rng(0).uniform(10, 11, (20_000, 2))
    features = [
        ("river", "Valley River", shapely.LineString([(-79.995, 43.9), (-79.995, 43.14)])),
        ("stream", None, shapely.LineString([(-80.195, 43.9), (-80.195, 43.14)])),
        ("canal", "Cut", shapely.LineString([(-80.2, 43.7), (-80, 43.7)])),
        ("river", "Banks", shapely.box(-80, 43.2, -79.99, 43.3)),
        ("lake", "Long Lake", shapely.box(-80.02, 43.6, -79.97, 43.7)),
        ("pond", "Puddle", shapely.box(-80.5, 43.5, -80.499, 43.501)),
        ("ocean", None, shapely.box(-81, 43, -79, 43.15)),
        ("spring", None, shapely.Point(-80, 43.5)),
        *[("river", "Far", shapely.LineString(far + step)) for step in range(4)],
    ]
    return water_file(features)


def projected(crs, cell_m, box, values_at, nodata):
    """A tiled GeoTIFF over a box of degrees."""
    west, south, east, north = Transformer.from_crs(4326, crs, always_xy=True).transform_bounds(*box)
    x, y = np.meshgrid(np.arange(west, east, cell_m) + cell_m / 2, np.arange(north, south, -cell_m) - cell_m / 2)
    values = values_at(*Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y))
    with rasterio.MemoryFile() as memory:
        grid = from_origin(west, north, cell_m, cell_m)
        with memory.open("GTiff", *x.shape[::-1], 1, crs, grid, values.dtype, nodata, tiled=True) as file:
            file.write(values, 1)
        return memory.read()


def soil():
    """Per mille. Sand is 20% above 30 cm, and below it rises eastwards; a town at 80° W, 43.5° N has no value."""
    files = {}
    for name in ("sand", "clay"):
        for top, bottom in ((0, 5), (5, 15), (15, 30), (30, 60), (60, 100)):

            def values_at(lon, lat, varies=name == "sand" and top >= 30):
                values = 200 + varies * 200 * (lon + 82)
                return np.where(np.hypot(lon + 80, lat - 43.5) < 0.05, -32768, values).astype("int16")

            grid = projected("+proj=igh +datum=WGS84", 1000, (-81.5, 42.8, -78.5, 44.5), values_at, -32768)
            files[f"/soil/{name}/{name}_{top}-{bottom}cm_mean_1000.tif"] = grid
    return files


DAMS = """\ufeffGDW_ID,RES_NAME,DAM_NAME,YEAR_DAM,TIMELINE,CAP_MCM,CATCH_SKM,LONG_RIV,LAT_RIV,LONG_DAM,LAT_DAM
1,Long Lake,,1950,,12.5,700,-79.995,43.6,-99,-99
2,,Mill Dam,-99,Modified,-99,90,-79.39,43.95,-79.395,43.951
3,,Old Dam,1900,Removed,1,90,-79.595,43.95,-99,-99
4,,Far Dam,1900,,1,90,-99,30,0,0
"""


def published_files(folder):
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
        path = folder / "normals.nc"
        xr.Dataset({variable: (list(coordinates), months[:, None, None] * np.ones((24, 40)))}, coordinates).to_netcdf(
            path
        )
        files[f"/climate/TerraClimate_19912020_{variable}.nc"] = path.read_bytes()
    files[WATER] = files[WATER.replace("2026-09-23", "2026-08-19")] = water()
    files["/dams/"] = zipped({"GDW_v1_0_shp/GDW_barriers_v1_0.txt": DAMS, "GDW_v1_0_shp/GDW_reservoirs_v1_0.txt": "x"})
    return files | soil()


class Publisher(BaseHTTPRequestHandler):
    """Serves files with ranges and features in pages. `server.faults` lists what each next GET of a path suffers."""

    def log_message(self, *_):
        pass

    def page(self, collection, query):
        rows = self.server.collections[collection]
        if collection == "daily":
            assert (query["parameter_code"], query["statistic_id"]) == ("00060", "00003")
            places, (first, last) = query["monitoring_location_id"].split(","), query.get("time", "0/9").split("/")
            rows = [one for one in rows if one["properties"]["monitoring_location_id"] in places]
            rows = [one for one in rows if first <= one["properties"]["time"] <= last]
        start = int(query.get("cursor", 0))
        stop = start + (5000 if collection == "daily" else 3)
        link = {"rel": "next", "href": f"{self.server.next_page}?{urlencode(query | {'cursor': stop})}"}
        return json.dumps({"features": rows[start:stop], "links": [link] * (stop < len(rows))}).encode()

    def listing(self, query):
        """As S3 lists a bucket."""
        keys = [
            path.removeprefix("/water/") for path in self.server.files if path.startswith(f"/water/{query['prefix']}")
        ]
        if "delimiter" in query:
            return "".join(f"<Prefix>release/{key.split('/')[1]}/</Prefix>" for key in keys).encode()
        return "".join(f"<Key>{key}</Key>" for key in keys).encode()

    def real_time(self, query):
        """`server.real_time` holds rows of station, time, parameter and value."""
        first, last = (query[name][0].replace(" ", "T") + "Z" for name in ("start_date", "end_date"))
        lines = [
            ",".join(map(str, row)) + ",,,Provisional/Provisoire"
            for row in self.server.real_time
            if row[0] in query["stations[]"] and first <= row[1] <= last and str(row[2]) in query["parameters[]"]
        ]
        header = " ID,Date,Parameter/Paramètre,Value/Valeur,Qualifier/Qualificatif,Symbol/Symbole,Approval/Approbation"
        return "\r\n".join([header, *lines]).encode("utf-8-sig")

    def weather(self, query):
        """As NASA POWER answers for a region. A value is its cell's latitude plus its month, less 40."""
        west, east, south, north = (
            float(query[f"{axis}itude-{end}"]) for axis in ("long", "lat") for end in ("min", "max")
        )
        assert 2 <= east - west <= 10 and 2 <= north - south <= 10 and query["start"][:4] == query["end"][:4]
        days = pd.date_range(query["start"], query["end"]).strftime("%Y%m%d").tolist()
        cells = [
            {
                "geometry": {"type": "Point", "coordinates": [lon, lat, 200.0]},
                "properties": {
                    "parameter": {
                        query["parameters"]: {day: lat + int(day[4:6]) - 40 for day in days} | {days[9]: -999.0}
                    }
                },
            }
            for lon in np.arange(west, east + 1).tolist()
            for lat in np.arange(south, north + 1).tolist()
        ]
        return json.dumps({"type": "FeatureCollection", "features": cells}).encode()

    def do_GET(self):
        _, _, path, query, _ = urlsplit(self.path)
        self.server.requests.append((self.command, self.path, dict(self.headers)))
        faults = self.server.faults.get(path, []) if self.command == "GET" else []
        fault = faults.pop(0) if faults else None
        collection = re.fullmatch(r"/usgs/collections/(.+)/items", path)
        body = self.page(collection[1], dict(parse_qsl(query))) if collection else self.server.files.get(path)
        if path == "/water/":
            body = self.listing(dict(parse_qsl(query)))
        elif path == "/weather/" and body is None:
            body = self.weather(dict(parse_qsl(query)))
        elif path == "/real_time/" and body is None:
            body = self.real_time(parse_qs(query))
        status, headers = (404 if body is None else 200), {"ETag": f'"{hash(body)}"'}
        if isinstance(fault, tuple):
            status, body, headers["Retry-After"] = fault[0], b"", fault[1]
        elif fault == "cut json":
            body = body[:-9]
        elif path == "/dams/" and self.command == "HEAD":
            status = 403
        elif (
            body
            and fault != "no ranges"
            and self.headers["Range"]
            and self.headers["If-Range"] in (None, headers["ETag"])
        ):
            first, last = self.headers["Range"][6:].split("-")
            start, stop = int(first), int(last or len(body) - 1)
            status, body, headers["Content-Range"] = 206, body[start : stop + 1], f"bytes {start}-{stop}/{len(body)}"
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(body or b"")}).items():
            self.send_header(name, value)
        self.end_headers()
        if self.command == "GET" and body:
            self.wfile.write(body[: len(body) // 2] if fault in ("truncate", "stall") else body)
        if fault == "stall":
            self.rfile.read(1)  # until the client gives up

    do_HEAD = do_GET


def gets(server, part):
    return [headers for method, path, headers in server.requests if method == "GET" and part in path]
