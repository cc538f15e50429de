import numpy as np
import pytest

CELL_KM2 = 900e-6
EAST, SOUTH, WEST = 1, 4, 16


@pytest.fixture
def rivers(shop):
    """A big river down column 100, a brook beside it down column 104 that joins at row 190, and a branch at row 100."""
    directions = np.where(np.arange(160) < 100, EAST, WEST).astype(np.uint8) * np.ones((200, 1), np.uint8)
    directions[:, 100] = SOUTH
    directions[60:100, 101:] = SOUTH
    directions[180:190, 104] = SOUTH
    return shop.build(flow_direction=shop.raster(directions), stream_cells=110)


def test_a_click_nearer_a_brook_than_the_big_river_beside_it_is_never_taken_in_silence(shop, rivers):
    river, brook = (shop.snap(rivers, 185, column).area_km2 for column in (100, 104))
    assert river > 50 * brook
    for column in np.arange(101, 103.6, 0.2):
        found = shop.snap(rivers, 185, column)
        if found.area_km2 == brook or column > 102:
            assert {found.area_km2 > 1, found.other_area_km2 > 1} == {True, False}
            assert found.other_area_km2 > 0
    assert shop.snap(rivers, 185, 102.2).area_km2 == river


def test_a_click_near_a_confluence_names_the_other_branch(shop, rivers):
    found = shop.snap(rivers, 99, 100.3)
    assert found.area_km2 == pytest.approx((100 * 101 + 60 * 59) * CELL_KM2)
    assert found.other_area_km2 == pytest.approx(41 * 59 * CELL_KM2)
    assert np.isnan(shop.snap(rivers, 50, 100.3).other_area_km2)


def test_a_known_area_picks_the_branch(shop, rivers):
    for area_km2 in (2.2, 12.3, 14.6):
        assert shop.snap(rivers, 100, 100, area_km2=area_km2).area_km2 == pytest.approx(area_km2, rel=0.02)


def test_a_known_area_does_not_drag_a_point_far_for_a_slightly_better_match(shop, rivers):
    here = shop.snap(rivers, 150, 100).area_km2
    assert shop.snap(rivers, 150, 100, area_km2=here * 1.001).snap_distance_m < 1


def test_a_watershed_too_small_for_a_stream_gets_the_smallest_that_holds_it(shop, rivers):
    found = shop.snap(rivers, 30, 10, area_km2=0.01)
    assert (found.node, found.far_snap) == (shop.snap(rivers, 30, 100).node, True)


def test_every_stream_cell_snaps_to_itself(shop):
    terrain = shop.build(shop.hills(0), stream_cells=5)
    nodes = np.arange(terrain.node_count)
    np.testing.assert_array_equal(terrain.snap(*terrain.position(nodes)).node, nodes)


def test_two_points_half_a_metre_apart_on_a_river_share_a_watershed(shop, rivers):
    assert len({shop.snap(rivers, 50.2, column).node for column in (100.49, 100.49 + 0.5 / 30, 99.5, 100)}) == 1


def test_both_banks_of_a_wide_river_give_the_watershed_of_its_middle(shop):
    heights = shop.valley(300, 121)
    heights[100:, 52:69] = 150
    heights[-1, 60] = 149
    terrain = shop.build(heights, stream_cells=40)
    for row in (150, 200, 250):
        for column in (51, 52, 56, 60, 68, 69):
            found = shop.snap(terrain, row + 0.3, column + 0.3)
            assert found.area_km2 == pytest.approx(row * 121 * CELL_KM2, rel=0.1)


def test_a_point_far_from_any_stream_is_refused_and_a_less_far_one_is_flagged(shop, rivers):
    far = shop.snap(rivers, 30, 10)
    assert (far.status, far.node) == ("no_stream", -1)
    assert "no stream within 1000 m" in far.message
    assert shop.snap(rivers, 30, 10, max_distance_m=3000).snap_distance_m == pytest.approx(2700)
    assert [shop.snap(rivers, 30, column).far_snap for column in (80, 98)] == [True, False]


@pytest.mark.parametrize(
    ("lat", "lon", "mend"),
    [
        (-80.96, 43.33, "swapped, they fall inside"),
        (43.33, 80.96, "with longitude -80.96 (west is negative)"),
        (-43.33, -80.96, "with latitude 43.33"),
        (80.96, 43.33, "swapped, and with longitude -80.96"),
        (10, 10, "choose a point within latitude 43.299 to 43.353"),
        (4_799_000, 501_000, "choose a point within"),
        (np.nan, np.inf, "choose a point within"),
    ],
)
def test_a_point_off_the_grid_gets_the_mend_and_spoils_no_other(rivers, lat, lon, mend):
    found = rivers.snap([lat, 43.33], [lon, -80.96])
    assert found.status.tolist() == ["off_grid", "ok"]
    assert mend in found.message[0]


def test_a_point_in_nodata_is_refused(shop):
    heights = shop.valley()
    heights[10:20, 15:26] = heights[:, :5] = np.nan
    terrain = shop.build(heights, stream_cells=30)
    assert [shop.snap(terrain, 15, column).status for column in (1, 20)] == ["nodata", "nodata"]


def test_no_points_give_an_empty_table(rivers):
    assert rivers.snap([], []).empty
    assert list(rivers.attributes([]).columns) == list(rivers.units)


def test_the_bank_of_a_river_wider_than_the_search_names_that_river(shop):
    heights = shop.valley(400, 121)
    heights[100:, 45:76] = 150
    heights[-1, 60] = 149
    terrain = shop.build(heights, stream_cells=40)
    found = shop.snap(terrain, 300.3, 44.3, max_distance_m=100)
    assert found.area_km2 < 2 < found.other_area_km2


def test_a_known_area_that_nothing_near_has_is_sought_further_off_unless_a_limit_is_set(shop, rivers):
    area_km2 = shop.snap(rivers, 150, 100).area_km2
    found = shop.snap(rivers, 150, 50, area_km2=area_km2)
    assert (found.area_km2, found.far_snap) == (area_km2, True)
    assert shop.snap(rivers, 150, 50, area_km2=area_km2, max_distance_m=1000).status == "no_stream"
    assert shop.snap(rivers, 150, 50, area_km2=10 * area_km2).status == "no_stream"
