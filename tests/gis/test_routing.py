import numpy as np
import pytest
import shapely
from rasterio.transform import Affine

from gis.errors import GisError
from gis.inputs import Layer
from gis.rasters import read_grid
from gis.routing.conditioning.fill import flood_tile, join_floods, read_filled
from gis.routing.conditioning.surface import Dem, read_tile
from gis.routing.tiling import Tiling
from gis.routing.workspace import Workspace

CELL_KM2 = 900e-6


def outlets(terrain):
    return terrain.reaches(geometry=False).query("downstream_id == 0")


@pytest.mark.parametrize(("seed", "tile_size"), [(0, 16), (1, 23), (2, 69), (3, 1024)])
def test_filling_equals_raising_water_until_nothing_moves(shop, seed, tile_size):
    from scipy.ndimage import minimum_filter

    heights = shop.hills(seed, whole=seed % 2 == 0) - 100.5
    expected = np.full(heights.shape, np.inf, np.float32)
    for _ in range(400):
        expected = np.maximum(heights, minimum_filter(expected, 3, mode="constant", cval=-np.inf))
    path = shop.raster(heights)
    space = Workspace(shop.folder, Tiling(read_grid(path), tile_size))
    for tile in space.tiling:
        read_tile(Dem(path, 1.0, (), True), space, tile)
        flood_tile(space, tile)
    join_floods(space)
    np.testing.assert_array_equal(read_filled(space, *map(range, heights.shape)), expected)


@pytest.mark.parametrize(("seed", "tile_size"), [(0, 13), (1, 23), (2, 31), (3, 17), (4, 59), (5, 20)])
def test_tiled_and_untiled_builds_are_the_same(shop, seed, tile_size):
    random = np.random.default_rng(seed)
    heights = shop.hills(seed)
    heights[10:50, 15:60] = np.maximum(heights[10:50, 15:60], 101)
    heights[random.random(heights.shape) < 0.01] = np.nan
    heights[:12, :9] = np.nan
    options = {"stream_cells": 1 + 7 * seed}
    if seed % 2:
        options["rivers"] = shop.features(*shapely.linestrings(random.uniform(-5, 75, (2, 4, 2))))
        options["lakes"] = shop.features(shapely.Point(random.uniform(20, 50, 2)).buffer(11))
    cover = shop.raster(random.integers(0, 3, (300, 300), np.uint8), 0.0001, "EPSG:4326", (-81.001, 43.354))
    layers = [Layer("cover", cover, classes={"one": (1,)})]
    shop.assert_same(
        shop.build(heights, layers, **options), shop.build(heights, layers, tile_size=tile_size, **options)
    )


def test_a_flat_that_winds_through_many_tiles_drains_by_its_one_outlet(shop):
    heights = np.full((49, 49), 20.0)
    heights[2:-2:4, 2:-2] = 10
    for turn, row in enumerate(range(2, 46, 4)):
        heights[row : row + 4, -3 if turn % 2 == 0 else 2] = 10
    heights[2, :2] = 9
    tiled = shop.build(heights, tile_size=16)
    shop.assert_same(tiled, shop.build(heights))
    assert outlets(tiled).area_km2.max() > 46 * 46 * CELL_KM2


@pytest.mark.parametrize("missing", [np.nan, -9999, -32768, -999, -3.4e38, 32767])
def test_every_land_cell_drains_whatever_marks_the_nodata(shop, missing):
    heights = shop.valley()
    heights[-1] = heights[18:22, 17:24] = heights[5, 5] = missing
    terrain = shop.build(heights, tile_size=16)
    assert outlets(terrain).area_km2.sum() == pytest.approx(39 * 41 * CELL_KM2)
    mouth = shop.snap(terrain, 38, 20)
    assert mouth.area_km2 == pytest.approx(39 * 41 * CELL_KM2), "the river crosses the void"
    assert not terrain.outline(mouth.node).interiors
    assert (
        190
        < terrain.attributes(mouth.node).elevation_min_m[0]
        < terrain.attributes(mouth.node).elevation_max_m[0]
        < 241
    )
    assert terrain.quality(mouth.node).elevation[0] == pytest.approx(1 - 29 / (39 * 41))
    assert bool(shop.notes) == (abs(missing) < 1e30)


def test_paths_across_a_wide_lake_merge_rather_than_run_side_by_side(shop):
    heights = shop.valley(300, 301)
    heights[20:280, 20:280] = heights[280, 150] + 0.05
    terrain = shop.build(heights, stream_cells=100, tile_size=128)
    assert outlets(terrain).area_km2.max() == pytest.approx(300 * 301 * CELL_KM2)
    lake = (np.load(terrain.folder / "cells.npy") & 1)[40:260, 40:260]
    assert lake.mean() < 0.15, "parallel lines would make a stream of most cells"


def test_a_sea_of_zeros_carries_no_streams(shop):
    heights = shop.valley()
    heights[30:] = 0
    terrain = shop.build(heights, stream_cells=10)
    assert shop.snap(terrain, 38, 20).status == "nodata"
    assert shop.snap(terrain, 28, 20).area_km2 == pytest.approx(29 * 41 * CELL_KM2)


def test_a_burned_river_cuts_through_an_embankment(shop):
    heights = shop.valley()
    heights[20] += 60
    assert shop.snap(shop.build(heights), 39, 20).area_km2 < 21 * 41 * CELL_KM2
    burned = shop.build(heights, rivers=shop.features(shapely.LineString([(20.5, 5), (20.5, 41)])))
    mouth = shop.snap(burned, 39, 20)
    assert mouth.area_km2 == pytest.approx(40 * 41 * CELL_KM2)
    assert burned.attributes(mouth.node).elevation_min_m[0] == pytest.approx(heights.min()), "heights are not burned"


def test_rivers_and_lakes_that_miss_the_grid_are_noted(shop):
    far = shapely.Point(5000, 5000).buffer(3)
    terrain = shop.build(shop.valley(), rivers=shop.features(far.exterior), lakes=shop.features(far))
    assert [note.split(" lies")[0] for note in shop.notes] == ["None of the rivers", "None of the lakes"]
    assert terrain.lakes_path is None


def test_heights_in_feet_are_scaled(shop):
    terrain = shop.build(shop.valley() / 0.3048, height_scale=0.3048)
    assert terrain.attributes(shop.snap(terrain, 39, 20).node).elevation_max_m[0] == pytest.approx(240)


def test_a_grid_stored_south_up_gives_the_same_watershed(shop):
    north_up = shop.build(shop.valley())
    flipped = Affine(30, 0, shop.WEST, 0, 30, shop.NORTH - 40 * 30)
    south_up = shop.build(shop.raster(shop.valley()[::-1], transform=flipped))
    point = shop.snap(north_up, 25, 20)
    outline = south_up.outline(south_up.snap(point.lat, point.lon).node[0])
    assert outline.equals(north_up.outline(point.node))
    assert outline.exterior.is_ccw


# The codes of north-west, north, north-east; west, east; and south-west, south, south-east, from each program's manual.
COMPASSES = {
    "esri": [[32, 64, 128], [16, 0, 1], [8, 4, 2]],
    "taudem": [[4, 3, 2], [5, 0, 1], [6, 7, 8]],
    "whitebox": [[64, 128, 1], [32, 0, 2], [16, 8, 4]],
    "grass": [[3, 2, 1], [4, 0, 8], [5, 6, 7]],
    "pcraster": [[7, 8, 9], [4, 5, 6], [1, 2, 3]],
    "merit": [[32, 64, 128], [16, 255, 1], [8, 4, 2]],
}


def down_a_cone(codes):
    """A pit's heights, and the directions to its middle."""
    down, across = np.indices((41, 41)) - 20
    distance = np.maximum(np.hypot(down, across), 1)
    row, column = (1 - np.sign(way) * (np.abs(way) > 0.383 * distance) for way in (down, across))
    return (100 + distance).astype(np.float32), np.array(COMPASSES[codes], np.uint8)[row, column]


@pytest.mark.parametrize(
    ("made", "said"), [("grass", "taudem"), ("taudem", "grass"), ("esri", "whitebox"), ("whitebox", "esri")]
)
def test_directions_are_checked_against_the_dem_beside_them(shop, made, said):
    heights, directions = down_a_cone(made)
    options = {"flow_direction": shop.raster(directions), "tile_size": 16}
    with pytest.raises(GisError, match=f'run uphill.*set direction_codes = "{made}"'):
        shop.build(heights, direction_codes=said, **options)
    assert outlets(shop.build(heights, direction_codes=made, **options)).area_km2.tolist() == [41 * 41 * 900 / 1e6]
    assert not shop.notes


def test_directions_of_another_place_are_refused_or_noted(shop):
    heights, directions = down_a_cone("esri")
    with pytest.raises(GisError, match="no other codes fit"):
        shop.build(300 - heights, flow_direction=shop.raster(directions))
    shop.build(np.indices((41, 41))[1], flow_direction=shop.raster(directions))
    assert "hardly follow" in shop.notes[0]


def test_merits_sink_gathers_its_basin_even_under_esris_name(shop):
    directions = np.pad(down_a_cone("merit")[1], 2, constant_values=255)
    terrain = shop.build(flow_direction=shop.raster(directions), direction_codes="esri", tile_size=22)
    assert outlets(terrain).area_km2.tolist() == pytest.approx([41 * 41 * CELL_KM2])


def test_grass_cells_that_drain_off_the_region_are_outlets(shop):
    directions = np.full((9, 1), 6, np.int16)
    directions[-1] = -6
    terrain = shop.build(flow_direction=shop.raster(directions), direction_codes="grass")
    assert outlets(terrain).area_km2.tolist() == pytest.approx([9 * CELL_KM2])


@pytest.mark.parametrize("codes", COMPASSES)
def test_supplied_directions_are_read_in_each_programs_codes(shop, codes):
    inward = np.array(COMPASSES[codes], np.uint8)[::-1, ::-1]
    terrain = shop.build(flow_direction=shop.raster(inward), direction_codes=codes)
    assert outlets(terrain).area_km2.tolist() == pytest.approx([9 * CELL_KM2])
    assert "elevation_mean_m" not in terrain.units


def test_directions_in_other_codes_are_refused_with_the_right_ones_named(shop):
    with pytest.raises(GisError, match=r'row 0, column 1.*direction_codes = "taudem"'):
        shop.build(flow_direction=shop.raster(np.array(COMPASSES["taudem"], np.uint8)))


@pytest.mark.parametrize("tile_size", [8, 1024])
def test_a_loop_is_an_error_that_gives_its_place(shop, tile_size):
    directions = np.full((20, 20), 4, np.uint8)
    directions[7:9, 7:9] = [[1, 4], [64, 16]]
    with pytest.raises(
        GisError, match=r"raster0.tif.*loop at latitude 43.35\d+, longitude -80.99\d+ \(row [78], column [78]\)"
    ):
        shop.build(flow_direction=shop.raster(directions), tile_size=tile_size)


def test_heights_on_another_grid_are_brought_to_the_directions(shop):
    dem = shop.raster(np.full((50, 50), 321, np.int16), 0.001, "EPSG:4326", (-81.02, 43.37))
    terrain = shop.build(dem, flow_direction=shop.raster(np.full((20, 20), 4, np.uint8)))
    assert terrain.attributes([0]).elevation_mean_m[0] == 321


def test_unusable_terrains_are_refused_with_the_mend(shop):
    with pytest.raises(GisError, match="has no CRS"):
        shop.build(shop.raster(shop.valley(), crs=None))
    with pytest.raises(GisError, match="beyond 90"):
        shop.build(shop.raster(shop.valley(), crs="EPSG:4326"))
    with pytest.raises(GisError, match=r"absent\.tif cannot be read"):
        shop.build(shop.folder / "absent.tif")
    with pytest.raises(GisError, match="has no heights"):
        shop.build(np.full((5, 5), np.nan))
    with pytest.raises(GisError, match=r"largest watershed is 1\.476 km²; set a smaller stream_area_km2"):
        shop.build(shop.valley(), stream_area_km2=50)
    cut = shop.raster(shop.hills(0, (200, 200)))
    cut.write_bytes(cut.read_bytes()[:50_000])
    with pytest.raises(GisError, match="cannot be read"):
        shop.build(cut)


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 2)])
def test_the_smallest_grids_drain(shop, shape):
    terrain = shop.build(shop.hills(0, shape), tile_size=8)
    assert outlets(terrain).area_km2.sum() == pytest.approx(np.prod(shape) * CELL_KM2)
    assert shapely.is_valid(terrain.reaches().geometry.to_numpy()).all()
