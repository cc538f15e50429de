"""Lost rivers, starved arms and dams on synthetic ground, and the warnings that they give."""

import json

import geopandas
import numpy as np
import pytest
import shapely

from gis import stored
from gis.terrain import Terrain
from regional.questions.site.terrain_cautions import terrain_flags, terrain_messages

CELL_KM2 = 900e-6


def lowland(rows=90):
    down, across = np.indices((rows, 41))
    return 1 + 0.3 * np.abs(across - 20) + 0.03 * (rows - down)


def warnings_at(shop, terrain, row, column):
    return terrain_messages(terrain, shop.snap(terrain, row, column).node)


@pytest.mark.parametrize("lift", [0, 700])
@pytest.mark.parametrize("gap", ["strip", "bite"])
def test_a_point_below_where_its_river_leaves_the_data_is_warned(shop, gap, lift):
    heights = lowland() + lift
    if gap == "strip":
        heights[40:48] = np.nan
    else:
        heights[40:66, 20:] = np.nan
    terrain = shop.build(heights, stream_cells=100, tile_size=32)
    below = shop.snap(terrain, 85, 20)
    assert below.area_km2 < 45 * 41 * CELL_KM2
    assert terrain.column(stored.LOST_AREA, below.node)[0] >= 39 * 41 * CELL_KM2
    assert list(terrain_messages(terrain, below.node)) == ["river_leaves_data"]
    assert not warnings_at(shop, terrain, 30, 20)


def test_a_gap_in_supplied_directions_is_warned_of(shop):
    across = np.indices((60, 21))[1]
    directions = np.select([across < 10, across > 10], [1, 16], 4).astype(np.uint8)
    directions[30:32] = 255
    terrain = shop.build(flow_direction=shop.raster(directions), stream_cells=30)
    assert "A river of 0.57 km² leaves" in warnings_at(shop, terrain, 55, 10)["river_leaves_data"]


def test_low_land_below_a_wide_gap_is_cut_but_a_coast_is_not(shop):
    down, across = np.indices((120, 61))
    ridges = 1 + 0.3 * (20 - np.abs(np.abs(across - 30) - 20)) + 0.03 * (120 - down)
    ridges[:5] -= 2
    ridges[110:] = np.nan
    coast = shop.build(ridges, stream_cells=100)
    for row in (100, 109):
        node = shop.snap(coast, row, 30).node
        assert not coast.quality(node).cut_by_edge[0]
        assert not terrain_messages(coast, node)
    ridges[30:70] = np.nan
    terrain = shop.build(ridges, stream_cells=100)
    assert terrain.quality(shop.snap(terrain, 100, 30).node).cut_by_edge[0]


def test_the_rhine_is_missed_below_where_it_leaves_its_mask(shop, shared):
    terrain = shop.build(shared / "data/terrain/lower_rhine.tif", stream_area_km2=None)
    node = terrain.snap(51.854167, 5.854167).node[0]
    assert terrain.column(stored.LOST_AREA, node)[0] > 1596
    assert terrain_flags(terrain, np.array([node]))["river_leaves_data"][0]


STEM, WEST = [(20.5, 2), (20.5, 40)], [(20.5, 40), (11.5, 49), (11.5, 66), (20.5, 75)]
EAST, TAIL = [(20.5, 40), (29.5, 49), (29.5, 66), (20.5, 75)], [(20.5, 75), (20.5, 90)]
BROOK = [(38, 50), (29.5, 55)]
BRAIDS = {
    "joined end to start": [STEM, WEST, EAST, TAIL, BROOK],
    "drawn any way": [STEM[::-1], WEST, EAST[::-1], TAIL[::-1], BROOK[::-1]],
    "an arm that only touches the river": [STEM + WEST[1:] + TAIL[1:], EAST],
    "a delta": [STEM, [*WEST[:2], (11.5, 90)], [*EAST[:2], (29.5, 90)]],
}


def floodplain():
    down, across = np.indices((90, 41))
    half_width = np.clip(down - 39, 0, 10)
    return 200 + 2.0 * np.maximum(np.abs(across - 20) - half_width, 0) - 0.1 * down + 0.01 * across


@pytest.mark.parametrize("braid", BRAIDS)
def test_only_the_starved_arm_of_a_river_is_warned(shop, braid):
    rivers = shop.features(*map(shapely.LineString, BRAIDS[braid]))
    terrain = shop.build(floodplain(), rivers=rivers, stream_cells=40, tile_size=32)
    starved, fed = sorted((shop.snap(terrain, 62, column) for column in (11, 29)), key=lambda snap: snap.area_km2)
    at_split = shop.snap(terrain, 39, 20)
    assert terrain.column(stored.WHOLE_RIVER_AREA, starved.node)[0] == pytest.approx(at_split.area_km2, rel=0.15)
    assert list(terrain_messages(terrain, starved.node)) == ["arm_of_river"]
    assert not terrain_flags(terrain, np.array([fed.node, at_split.node]))["arm_of_river"].any()


def test_tributaries_drawn_upstream_are_no_arms(shop):
    lines = [TAIL, [(20.5, 40), (20.5, 75)], STEM, [(3, 30), (20.5, 40)], [(38, 60), (20.5, 75)]]
    rivers = shop.features(*(shapely.LineString(line[::-1]) for line in lines))
    terrain = shop.build(floodplain(), rivers=rivers, stream_cells=10)
    assert not terrain.column(stored.WHOLE_RIVER_AREA, np.arange(terrain.node_count)).any()


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3161"])
def test_dams_are_counted_downstream_with_the_area_behind_them(shop, crs):
    dams = shop.features(*shapely.points([(20.5, 10.5), (21.5, 20.5), (2.5, 30.5), (900, 900)])).to_crs(crs)
    terrain = shop.build(shop.valley(), dams=dams, stream_cells=50)
    nodes = [shop.snap(terrain, row, 20).node for row in (5, 15, 25, 39)]
    assert terrain.column(stored.DAM_COUNT, nodes).tolist() == [0, 1, 2, 3]
    assert terrain.column(stored.DAM_AREA, nodes) == pytest.approx(np.array([0, 11, 21, 21]) * 41 * CELL_KM2)
    assert not terrain_messages(terrain, nodes[0])
    assert terrain_messages(terrain, nodes[1])["below_dam"].startswith("A dam lies upstream, and 69% of the watershed")


def test_a_pond_beside_a_river_does_not_dam_the_river(shop):
    dams = shop.features(shapely.Point(22.5, 20.5)).assign(area_km2=0.01)
    terrain = shop.build(shop.valley(), dams=dams, stream_cells=50)
    assert terrain.column(stored.DAM_AREA, shop.snap(terrain, 39, 20).node)[0] == pytest.approx(0.01)
    shop.build(shop.valley(), dams=geopandas.GeoDataFrame(geometry=[shapely.Point(9, 9)], crs=4326))
    assert shop.notes[0].startswith("None of the dams")


def test_a_terrain_built_without_these_columns_gives_no_warnings(shop):
    folder = shop.build(shop.valley()).folder
    manifest = json.loads((folder / stored.MANIFEST).read_text())
    new = (stored.LOST_AREA, stored.HOLLOW_AREA, stored.HOLLOW_DEPTH)
    manifest["columns"] = [f"unused:{name}" if name in new else name for name in manifest["columns"]]
    older = Terrain(folder, manifest)
    assert not any(flag.any() for flag in terrain_flags(older, np.arange(5)).values())
    assert terrain_messages(older, 0) == {}
