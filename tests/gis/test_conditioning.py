"""Seams, embankments and hollows, on synthetic ground whose watersheds are known."""

import numpy as np
import pytest

from gis import stored
from gis.errors import GisError

CELL_KM2 = 900e-6


def cells_at(shop, terrain, row, column):
    return round(shop.snap(terrain, row, column).area_km2 * 1e6 / terrain.cell_size_m**2)


def twin_valleys(rows=60, base=3.0):
    """Two gentle valleys, 21 cells wide, that drain south along columns 10 and 31. The eastern one is the lower."""
    down, across = np.indices((rows, 42))
    heights = base + 0.06 * np.abs(across % 21 - 10) + 0.01 * (rows - down) - 0.001 * across
    return heights.astype(np.float32)


def bowl(heights, row, column, depth, radius=9):
    down, across = np.indices(heights.shape)
    return heights - depth * np.clip(1 - (np.hypot(down - row, across - column) / radius) ** 4, 0, None)


@pytest.mark.parametrize("base", [1, 900])
@pytest.mark.parametrize("seam", ["row", "two rows", "river's bed", "slanting", "crossing"])
def test_a_thin_seam_is_crossed_at_any_height(shop, seam, base):
    heights = twin_valleys(base=base)
    down, across = np.indices(heights.shape)
    gaps = {
        "row": down == 31,
        "two rows": (down == 31) | (down == 32),
        "river's bed": across == 10,
        "slanting": np.abs(down - across - 5) <= 1,
        "crossing": (down // 2 == 8) | (across // 2 == 8),
    }
    terrain = shop.build(np.where(gaps[seam], np.nan, heights), stream_cells=300, tile_size=16)
    for column in (10, 31):
        assert cells_at(shop, terrain, 59, column) == pytest.approx(60 * 21, rel=0.02)
    assert not terrain.column(stored.LOST_AREA, np.arange(terrain.node_count)).any()


def test_notches_in_a_mask_stay_outside(shop):
    heights = shop.valley()
    heights[10, :3] = heights[20:22, :2] = np.nan
    reaches = shop.build(heights).reaches(geometry=False)
    assert reaches.query("downstream_id == 0").area_km2.sum() == pytest.approx((40 * 41 - 7) * CELL_KM2)


@pytest.mark.parametrize(("cell_m", "width", "slant"), [(30, 1, 0), (10, 3, 0), (5, 5, 0.4), (1, 10, -0.2)])
def test_a_road_is_breached_where_its_culvert_would_be(shop, cell_m, width, slant):
    heights = 200 + 3 * twin_valleys(base=0)
    down, across = np.indices(heights.shape)
    along = down - 30 - slant * (across - 20)
    dem = shop.raster(heights + np.float32(2.5) * ((along >= 0) & (along < width)), cell_m)
    options = {"stream_area_km2": 200 * cell_m**2 / 1e6, "tile_size": 32}
    breached = shop.build(dem, **options)
    assert shop.notes[0].startswith("Embankments breached, as culverts would: 2.")
    for column in (10, 31):
        assert cells_at(shop, breached, 59, column) == pytest.approx(60 * 21, rel=0.05)
    assert breached.attributes(shop.snap(breached, 59, 10).node).elevation_min_m[0] > 199.9
    assert cells_at(shop, shop.build(dem, max_breach_m=0, **options), 59, 10) < 0.65 * 60 * 21


def test_both_lanes_of_a_highway_are_breached(shop):
    heights = twin_valleys(base=200)
    heights[28:30] += 2
    heights[33:35] += 3
    terrain = shop.build(shop.raster(heights, 10), stream_area_km2=0.02)
    assert cells_at(shop, terrain, 59, 10) == 60 * 21


def test_a_coarse_grid_and_a_broad_ridge_are_filled_as_they_are(shop):
    for cell_m, width in ((90, 1), (1000, 1), (30, 5)):
        heights = twin_valleys(base=200)
        heights[30 : 30 + width] += 2.5
        dem = shop.raster(heights, cell_m)
        shop.assert_same(shop.build(dem, max_breach_m=0), shop.build(dem))


def test_a_pool_in_a_raised_channel_does_not_cut_its_dike(shop):
    down, across = np.indices((60, 30))
    heights = 50 - 0.01 * down + np.select([across == 10, np.abs(across - 10) <= 2], [2, 6], 0)
    heights[30, 10] -= 1
    terrain = shop.build(shop.raster(heights.astype(np.float32), 10), stream_area_km2=0.002)
    assert not shop.notes
    assert cells_at(shop, terrain, 58, 10) > cells_at(shop, terrain, 29, 10)


def test_a_deep_hollow_is_measured_and_can_be_kept_closed(shop):
    heights = bowl(shop.valley(80), 30, 20, 45)
    terrain = shop.build(heights, stream_cells=20)
    mouth, above = shop.snap(terrain, 79, 20).node, shop.snap(terrain, 8, 20).node
    assert terrain.column(stored.HOLLOW_DEPTH, [mouth, above]) == pytest.approx([45 - 0.9, 0], abs=0.15)
    through = terrain.column(stored.HOLLOW_AREA, mouth)[0]
    assert through == pytest.approx(40 * 41 * CELL_KM2, rel=0.03)
    assert "set closed_hollow_depth_m = 44 " in shop.notes[0]

    closed = shop.build(heights, stream_cells=20, closed_hollow_depth_m=44)
    assert shop.snap(closed, 79, 20).area_km2 == pytest.approx(80 * 41 * CELL_KM2 - through, rel=0.03)
    assert "Hollows kept closed: 1." in shop.notes[0]
    for name in (stored.HOLLOW_AREA, stored.LOST_AREA):
        assert not closed.column(name, np.arange(closed.node_count)).any()
    assert cells_at(shop, shop.build(heights, closed_hollow_depth_m=45), 79, 20) == 80 * 41
    with pytest.raises(GisError, match="remove closed_hollow_depth_m"):
        shop.build(heights, closed_hollow_depth_m=45, engine="pysheds")


def test_each_of_two_hollows_under_one_level_is_closed(shop):
    heights = bowl(bowl(shop.valley(90), 20, 20, 90), 45, 20, 80)
    heights[65:72] += 30
    ends = shop.build(heights, closed_hollow_depth_m=40).reaches(geometry=False).query("downstream_id == 0")
    assert "Hollows kept closed: 2." in shop.notes[0]
    assert ends.area_km2.sum() == pytest.approx(90 * 41 * CELL_KM2)


def test_shallow_and_narrow_depressions_are_no_hollows(shop):
    for heights in (bowl(shop.valley(), 20, 20, 12), bowl(shop.valley(), 20, 20, 80, radius=3)):
        assert shop.build(heights).column(stored.HOLLOW_AREA, np.arange(40 * 41)).max() == 0


@pytest.mark.parametrize(("seed", "tile_size"), [(0, 16), (1, 23), (2, 37), (3, 19)])
def test_seams_cuts_and_hollows_do_not_depend_on_the_tiles(shop, seed, tile_size):
    random = np.random.default_rng(seed)
    heights = bowl(bowl(shop.hills(seed, whole=seed % 2 == 0), 15, 48, 60), 46, 18, 30)
    heights[random.integers(25, 35)] += 3
    heights[:, random.integers(28, 38)] += 2
    heights[tile_size : tile_size + 2] = heights[:, 2 * tile_size % 70 - 1] = np.nan
    heights[50:, 50:58] = np.nan
    options = {"dem": shop.raster(heights.astype(np.float32), 10), "stream_area_km2": 0.001}
    whole, notes = shop.build(**options, closed_hollow_depth_m=45), shop.notes
    assert [note.split()[0] for note in notes] == ["Embankments", "Hollows", "Deep"]
    shop.assert_same(whole, shop.build(**options, closed_hollow_depth_m=45, tile_size=tile_size))
    assert shop.notes == notes
