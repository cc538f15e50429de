import numpy as np
import pytest
import shapely
from pyproj import Geod
from scipy.ndimage import binary_fill_holes

from gis.errors import GisError
from gis.inputs import Layer


def whole_valley(shop, *layers):
    terrain = shop.build(shop.valley(), layers, stream_cells=20, tile_size=25)
    node = shop.snap(terrain, 39, 20).node
    return terrain.attributes(node).iloc[0], terrain.quality(node).iloc[0]


@pytest.mark.parametrize(("seed", "stream_cells"), [(0, 1), (1, 12), (2, 40)])
def test_attributes_and_outlines_equal_those_counted_from_the_cells(shop, seed, stream_cells):
    heights = shop.hills(seed, whole=seed != 1)
    rain = np.random.default_rng(seed).uniform(500, 900, heights.shape).astype(np.float32)
    terrain = shop.build(heights, [Layer("rain", shop.raster(rain))], stream_cells=stream_cells, tile_size=32)
    first, cell = shop.first_nodes(terrain), np.load(terrain.folder / "cell.npy")
    nodes = np.unique(np.linspace(0, terrain.node_count - 1, 150).astype(int))
    slopes = np.hypot(*np.gradient(heights, 30))
    for (start, stop), found in zip(terrain.span(nodes), terrain.attributes(nodes).itertuples(), strict=True):
        inside = (first >= start) & (first < stop)
        own, padded = heights[inside], np.pad(inside, 1)
        assert found.area_km2 == pytest.approx(inside.sum() * 900e-6)
        assert found.perimeter_km == pytest.approx(0.03 * (np.diff(padded, axis=0).sum() + np.diff(padded).sum()))
        assert (found.elevation_min_m, found.elevation_max_m) == (own.min(), own.max())
        assert (found.elevation_mean_m, found.elevation_std_m) == pytest.approx((own.mean(), own.std()), abs=1e-3)
        assert found.elevation_median_m == pytest.approx(np.quantile(own, 0.5, method="lower"), abs=0.006)
        assert found.slope_pct == pytest.approx(100 * slopes[inside].mean(), rel=1e-4)
        assert found.rain == pytest.approx(rain[inside].mean(), rel=1e-5)
        centre = terrain.grid.lon_lat(*(np.argwhere(inside).mean(axis=0) + 0.5))
        assert (found.centroid_lon, found.centroid_lat) == pytest.approx(np.array(centre), abs=1e-5)
        assert inside.flat[cell[start]]

        outline = terrain.outline(start)
        assert outline.is_valid
        covered = shapely.contains_xy(outline, *terrain.grid.lon_lat(*(np.indices(inside.shape) + 0.5)))
        np.testing.assert_array_equal(covered, binary_fill_holes(inside))


def test_storage_attributes_of_a_plain_valley_are_as_worked_by_hand(shop):
    terrain = shop.build(shop.valley(), stream_cells=30)
    found = terrain.attributes(shop.snap(terrain, 39, 20).node).iloc[0]
    assert found.height_above_stream_m == pytest.approx(2 * np.abs(np.arange(-20, 21)).mean(), rel=1e-4)
    assert found.flat_fraction == pytest.approx(1 / 41)
    assert found.drainage_density_per_km == pytest.approx(39.5 * 0.03 / found.area_km2)
    sides = np.log(np.arange(1, 21) * 30 / (np.hypot(2, 0.1) / 30)).mean()
    floor = np.log(np.arange(1, 41) * 41 * 30 / (0.1 / 30)).mean()
    assert found.wetness_index == pytest.approx((40 * sides + floor) / 41, abs=0.01)


@pytest.mark.parametrize(
    ("crs", "cell", "corner"),
    [
        ("EPSG:4326", 0.05, (-90, 62)),
        ("EPSG:4326", 0.05, (270, 62)),
        ("EPSG:3857", 500, (-9e6, 7e6)),
        ("EPSG:2264", 100, (2e6, 7e5)),
    ],
)
def test_areas_and_perimeters_are_true_in_degrees_mercator_and_feet(shop, crs, cell, corner):
    terrain = shop.build(shop.raster(shop.valley(), cell, crs, corner))
    node = shop.snap(terrain, 30, 20).node
    area, perimeter = Geod(ellps="WGS84").geometry_area_perimeter(terrain.outline(node).segmentize(0.01))
    found = terrain.attributes(node).iloc[0]
    assert (found.area_km2, found.perimeter_km) == pytest.approx((area / 1e6, perimeter / 1e3), rel=1e-3)


@pytest.mark.parametrize("pixel", [10, 7, 3])
def test_a_class_in_small_patches_keeps_its_share_of_a_fine_layer(shop, pixel):
    cover = np.where(np.random.default_rng(0).random((1200 // pixel + 1, 1230 // pixel + 1)) < 0.1, 90, 10)
    layer = Layer(
        "cover", shop.raster(cover.astype(np.uint8), pixel), classes={"bog": (90,), "all": (10, 90), "ice": (70,)}
    )
    found, quality = whole_valley(shop, layer)
    assert found.cover_bog == pytest.approx((cover[:-1, :-1] == 90).mean(), abs=0.001)
    assert (found.cover_all, found.cover_ice, quality.cover) == pytest.approx((1, 0, 1))


def test_a_coarse_layer_is_weighed_by_the_area_under_each_pixel(shop):
    layer = Layer("heat", shop.raster(np.array([[10, 20], [30, 40]], np.int16), 900), scale=0.1, offset=5, unit="degC")
    expected = (30 * 30 * 10 + 30 * 11 * 20 + 10 * 30 * 30 + 10 * 11 * 40) / (40 * 41)
    assert whole_valley(shop, layer)[0].heat == pytest.approx(5 + 0.1 * expected)


def test_a_layer_in_degrees_east_of_greenwich_is_put_in_its_place(shop):
    longitudes = np.tile(278.9 + 0.0002 * (np.arange(1000) + 0.5), (500, 1))
    layer = Layer("lon", shop.raster(longitudes - 279, 0.0002, "EPSG:4326", (278.9, 43.4)), offset=-81)
    found, _ = whole_valley(shop, layer)
    assert found.lon == pytest.approx(found.centroid_lon, abs=2e-5)


def test_a_hole_in_a_layer_affects_only_that_layer_and_the_watersheds_under_it(shop):
    clay = np.full((40, 41), 12, np.int16)
    clay[:10] = -9999
    layers = [Layer("clay", shop.raster(clay), nodata=(-9999,)), Layer("sand", shop.raster(np.ones_like(clay)))]
    terrain = shop.build(shop.valley(), layers, stream_cells=30)
    nodes = [shop.snap(terrain, row, 20).node for row in (5, 39)]
    assert terrain.attributes(nodes).clay.tolist() == pytest.approx([np.nan, 12], nan_ok=True)
    assert terrain.quality(nodes).clay.tolist() == [0, 0.75]
    assert terrain.attributes(nodes).sand.tolist() == terrain.quality(nodes).sand.tolist() == [1, 1]


def test_a_layer_that_lies_elsewhere_is_noted(shop):
    found, quality = whole_valley(shop, Layer("soil", shop.raster(np.ones((5, 5)), 1, "EPSG:4326", (20, 10))))
    assert np.isnan(found.soil)
    assert quality.soil == 0
    assert "soil has no values" in shop.notes[0]


def test_a_layer_may_not_take_the_name_of_an_attribute(shop):
    with pytest.raises(GisError, match="rename the layer"):
        whole_valley(shop, Layer("slope_pct", shop.raster(np.ones((5, 5)))))


def test_only_watersheds_that_reach_the_end_of_the_data_are_called_cut(shop):
    down, across = np.indices((41, 41))
    cone = 300 - np.hypot(down - 20, across - 20)
    assert not (terrain := shop.build(cone)).quality(shop.snap(terrain, 30, 20).node).cut_by_edge[0]
    for margin in (0, 3):
        terrain = shop.build(np.pad(shop.valley(), margin, constant_values=np.nan))
        assert terrain.quality(shop.snap(terrain, 20, 20 + margin).node).cut_by_edge[0]


def test_reaches_link_up_and_carry_strahler_orders(shop):
    terrain = shop.build(shop.hills(3), stream_cells=8)
    reaches = terrain.reaches().set_index("id")
    assert terrain.reach_of(reaches.node).tolist() == reaches.index.tolist()
    assert reaches.order.max() >= 3
    for id_, reach in reaches.iterrows():
        feeders = reaches[reaches.downstream_id == id_]
        orders = sorted(feeders.order)
        assert len(orders) != 1
        assert reach.order == (orders[-1] + (orders[-1] == orders[-2]) if orders else 1)
        assert all(line.coords[-1] == reach.geometry.coords[0] for line in feeders.geometry)
        way = terrain.downstream(reach.node)
        assert (np.diff(terrain.area_km2(way)) > 0).all()
        if reach.downstream_id:
            assert terrain.reach_of(way[1]) == reach.downstream_id
            assert Geod(ellps="WGS84").geometry_length(reach.geometry) == pytest.approx(
                1000 * reach.length_km, rel=1e-3
            )
    assert terrain.reaches(5, 9).geometry.tolist() == reaches.geometry[5:9].tolist()


def test_a_look_up_by_box_misses_no_reach(shop):
    terrain = shop.build(shop.hills(3), stream_cells=8)
    reaches, box = terrain.reaches(), (-80.992, 43.342, -80.985, 43.347)
    crossing = reaches[shapely.intersects(reaches.geometry.to_numpy(), shapely.box(*box)) & (reaches.area_km2 >= 0.02)]
    found = terrain.reaches_in(box, 0.02)
    assert set() < set(crossing.id) <= set(found.id)
    assert len(found) < 3 * len(crossing)
    assert terrain.reaches_in((0, 0, 1, 1)).empty
    assert len(terrain.reaches_in((-180, -90, 180, 90))) == terrain.reach_count


def test_the_node_of_a_point_that_did_not_snap_has_no_attributes(shop):
    with pytest.raises(IndexError):
        shop.build(shop.valley()).attributes([-1])


def test_a_watershed_across_the_seam_of_a_world_wide_layer_takes_from_both_ends(shop):
    world = np.zeros((180, 360), np.float32)
    world[:, 0], world[:, -1] = 1, 3
    dem = shop.raster(shop.valley(), 0.01, "EPSG:4326", (-0.1, 52))
    terrain = shop.build(dem, [Layer("rain", shop.raster(world, 1, "EPSG:4326", (0, 90)))])
    assert terrain.attributes(shop.snap(terrain, 39, 20).node).rain[0] == pytest.approx((10 * 3 + 31) / 41)


def test_directions_cropped_tight_to_their_basin_are_not_called_cut(shop):
    down, across = np.indices((81, 81))
    diamond = np.where(np.abs(down - 40) + np.abs(across - 40) <= 40, 4, 255).astype(np.uint8)
    for directions, is_cut in ((diamond, False), (diamond[10:], True)):
        terrain = shop.build(flow_direction=shop.raster(directions))
        assert terrain.quality(shop.snap(terrain, 40, 40).node).cut_by_edge[0] == is_cut
