"""Rivers, lakes, soil, dams and the DEMs, from loopback stand-ins."""

import datetime

import geopandas as gpd
import numpy as np
import pytest
import rasterio
from pyproj import Transformer
from rasterio.transform import from_origin

from data_catalog.fetch.maps import mrdem
from data_catalog.spatial.rasters import plain_raster
from data_catalog.spatial.terrain import terrain_raster
from tests.fetch.publishers import WATER, gets, projected


def bytes_asked(server, part):
    ranges = (headers["Range"][6:].split("-") for headers in gets(server, part))
    return sum(int(last) - int(first) + 1 for first, last in ranges)


def slope(lon, lat):
    return (100 + 300 * (lon + 81) + 200 * (lat - 43)).astype("float32")


def tile(west, north, columns, rows, overlap=0, centred=False, crs="EPSG:4326"):
    """A degree of `slope`. Copernicus centres its first cell on the corner, and 3DEP's tiles overlap."""
    shift = overlap + centred / 2
    grid = from_origin(west - shift / columns, north + shift / rows, 1 / columns, 1 / rows)
    shape = columns + 2 * overlap, rows + 2 * overlap
    with rasterio.MemoryFile() as memory:
        with memory.open("GTiff", *shape, 1, crs, grid, "float32", -999999) as file:
            file.write(slope(*(grid * np.meshgrid(*(np.arange(side) + 0.5 for side in shape)))), 1)
        return memory.read()


def mosaic(catalog):
    """The heights as a build reads them, with each cell's longitude and latitude."""
    with rasterio.open(plain_raster(catalog.parent / "data/dem", None, catalog.with_name("dem.vrt"))) as dem:
        x, y = dem.transform * np.meshgrid(np.arange(dem.width) + 0.5, np.arange(dem.height) + 0.5)
        return dem.read(1, masked=True), *Transformer.from_crs(dem.crs, 4326, always_xy=True).transform(x, y)


def test_a_users_own_tiles_of_two_widths_make_no_flats_but_classes_are_not_blended(tmp_path):
    (tiles := tmp_path / "tiles").mkdir()
    (tiles / "south.tif").write_bytes(tile(-81, 50, 120, 120))
    (tiles / "north.tif").write_bytes(tile(-81, 51, 80, 120))
    repeated = {}
    for name in ("dem", "flow_direction"):
        with rasterio.open(terrain_raster(tiles, None, tmp_path, name)) as raster:
            repeated[name] = (np.diff(raster.read(1)[10]) == 0).sum()
    assert repeated == {"dem": 0, "flow_direction": 40}


def test_rivers_and_lakes_come_from_the_parts_of_the_file_that_hold_the_box(cli, server, start):
    catalog = start("water")
    server.files[WATER.replace("2026-09-23", str(datetime.date.today() + datetime.timedelta(1)))] = b"half uploaded"
    server.faults = {WATER: [None, "truncate", (503, "0")]}
    fetched = cli("fetch", catalog)
    assert fetched.returncode == 0 and "release 2026-09-23.0" in fetched.stdout, fetched.stderr
    rivers, lakes = (gpd.read_file(catalog.parent / f"data/{name}.gpkg") for name in ("rivers", "lakes"))
    assert list(rivers["name"].fillna("")) == ["Valley River", ""] and list(lakes["name"]) == ["Long Lake"]
    assert list(rivers.geometry[0].coords) == [(-79.995, 43.9), (-79.995, 43.14)]
    assert bytes_asked(server, WATER) < len(server.files[WATER]) / 2
    server.requests.clear()
    assert cli("fetch", catalog).returncode == 0 and bytes_asked(server, WATER) == 1


def test_a_box_without_water_or_dams_says_what_to_remove(cli, server, start):
    catalog = start("water", "dams", where=("--bbox", 30, 30, 31, 31))
    fetched = cli("fetch", catalog)
    assert fetched.returncode == 0 and all(f"remove `{key}`" in fetched.stderr for key in ("rivers", "lakes", "dams"))


def test_a_file_that_is_not_overtures_is_refused(cli, server, start):
    catalog = start("water")
    server.files[WATER] = b"<html>Sign in to the network</html>"
    assert "cannot read it as Overture's water" in cli("fetch", catalog).stderr


def test_soil_is_the_mean_to_a_metre_in_per_cent_and_towns_are_filled(cli, start):
    catalog = start("soil")
    assert (fetched := cli("fetch", catalog)).returncode == 0, fetched.stderr
    with rasterio.open(catalog.parent / "data/soil/sand.tif") as sand:
        lon = sand.transform.c + (np.arange(sand.width) + 0.5) * sand.transform.a
        np.testing.assert_allclose(sand.read(1), np.tile(20 + 0.7 * 20 * (lon + 82), (sand.height, 1)), atol=0.5)
        assert sand.bounds.left < -80.9 and sand.bounds.top > 44.2


@pytest.mark.parametrize(("fault", "words"), [((503, "3600"), "60 minutes"), ("no ranges", "will not send part")])
def test_a_failure_in_the_middle_of_a_window_is_told_and_the_next_run_goes_on(cli, server, start, fault, words):
    catalog = start("soil")
    server.faults = {"/soil/clay/clay_0-5cm_mean_1000.tif": [None, fault]}
    failed = cli("fetch", catalog)
    assert failed.returncode == 2 and words in failed.stderr and "Traceback" not in failed.stderr
    server.requests.clear()
    assert cli("fetch", catalog).returncode == 0 and bytes_asked(server, "/sand/") == 5


def test_standing_dams_are_kept_at_their_best_position(cli, start):
    catalog = start("dams")
    assert cli("fetch", catalog).returncode == 0
    dams = gpd.read_file(catalog.parent / "data/dams.gpkg").set_index("name")
    places = {name: (point.x, point.y) for name, point in dams.geometry.items()}
    assert places == {"Long Lake": (-79.995, 43.6), "Mill Dam": (-79.395, 43.951)}
    assert dams.loc["Long Lake", "area_km2"] == 700 and np.isnan(dams.loc["Mill Dam", "storage_hm3"])


@pytest.mark.parametrize("northern_columns", [80, 60, 40])
def test_a_dem_across_50_degrees_repeats_no_column(cli, server, start, northern_columns):
    catalog, names = start("dem", where=("--bbox", -80.8, 49.5, -79.2, 50.5)), []
    for west in (81, 80):
        for south, columns in ((49, 120), (50, northern_columns)):
            names.append(name := f"Copernicus_DSM_COG_30_N{south}_00_W0{west}_00_DEM")
            server.files[f"/dem/{name}/{name}.tif"] = tile(-west, south + 1, columns, 120, centred=True)
    server.files["/dem/tileList.txt"] = "\n".join(names).encode()
    assert cli("fetch", catalog).returncode == 0
    heights, lon, lat = mosaic(catalog)
    np.testing.assert_allclose(heights.filled(np.nan), slope(lon, lat), atol=0.01)


def test_3dep_tiles_are_named_by_their_north_west_corners_and_averaged(cli, server, start):
    catalog = start("dem", where=("--bbox", -78.5, 42.2, -76.5, 42.8, "--dem", "3dep"))
    for west in (79, 78):
        server.files[f"/dem/n43w0{west}/USGS_1_n43w0{west}.tif"] = tile(-west, 43, 180, 180, 6, crs="EPSG:4269")
    fetched = cli("fetch", catalog)
    assert fetched.returncode == 0 and "none for n43w077" in fetched.stdout
    heights, lon, lat = mosaic(catalog)
    assert lon[0, 1] - lon[0, 0] == pytest.approx(3 / 180) and "3DEP" in catalog.read_text("utf-8")
    np.testing.assert_allclose(heights.filled(np.nan), slope(lon, lat), atol=0.02)


def test_mrdem_is_read_by_window_and_ends_with_the_box(cli, server, start, monkeypatch):
    monkeypatch.setattr(mrdem, "_TILE_CELLS", 32)
    west, south, east, north = box = (-80.1, 43.5, -80.02, 43.55)
    catalog = start("dem", where=("--bbox", *box, "--dem", "mrdem"))
    catalog.write_text(catalog.read_text("utf-8").replace('/dem/"', '/dem/dtm.tif"'), "utf-8")
    server.files["/dem/dtm.tif"] = projected("EPSG:3979", 30, (-80.3, 43.35, -79.9, 43.65), slope, -32767)
    assert (fetched := cli("fetch", catalog)).returncode == 0, fetched.stderr
    heights, lon, lat = mosaic(catalog)
    inside = (lon > west) & (lon < east) & (lat > south) & (lat < north)
    assert (inside == ~heights.mask).mean() > 0.999 and inside.sum() == pytest.approx(6460 * 5555 / 90**2, rel=0.06)
    np.testing.assert_allclose(heights.compressed(), slope(lon, lat)[~heights.mask], atol=0.02)
    assert bytes_asked(server, "dtm.tif") < len(server.files["/dem/dtm.tif"]) / 3


def test_init_refuses_a_dem_that_is_unknown_or_elsewhere(cli, tmp_path):
    assert "does not cover" in cli("init", tmp_path, "--bbox", 7, 46, 8, 47, "--dem", "mrdem").stderr
    assert "choose from" in cli("init", tmp_path, "--bbox", 7, 46, 8, 47, "--dem", "srtm").stderr
