import io

import numpy as np
import pyogrio
import pytest
from PIL import Image

from gis.maps.scales import rgb
from gis.tiles.streams import Streams
from gis.tiles.tile import PIXELS, Tile
from regional.questions.region.tiles import Colouring, StudyTiles
from regional.records.index import LowFlowIndex


@pytest.fixture(scope="module")
def tiles(demo_study):
    return StudyTiles(demo_study.store)


@pytest.fixture(scope="module")
def river(demo_study):
    """A point on one of the largest rivers, in the middle of a reach."""
    reaches = demo_study.store.terrain.reaches(geometry=False).query("length_km > 4").nlargest(5, "area_km2")
    lat, lon = demo_study.store.terrain.position(reaches["node"].iloc[-1] + 2)
    return float(lat[0]), float(lon[0])


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(png))).astype(int)


def colour_at(draw, lat, lon, zoom, *options):
    """The most opaque pixel within two of a point."""
    tile = Tile.holding(lon, lat, zoom)
    x, y = tile.project([lon], [lat])[0].astype(int)
    near = pixels(draw(zoom, tile.x, tile.y, *options))[max(y - 2, 0) : y + 3, max(x - 2, 0) : x + 3].reshape(-1, 4)
    return tuple(near[near[:, 3].argmax()])


def test_tiles_are_those_of_spherical_mercator():
    from pyproj import Transformer

    east, north = Transformer.from_crs(4326, 3857, always_xy=True).transform(-80.45, 43.19)
    across, down = (np.array([east, -north]) / (2 * np.pi * 6378137) + 0.5) * 2**12
    tile = Tile.holding(-80.45, 43.19, 12)
    assert (tile.x, tile.y) == (int(across), int(down))
    assert tile.project([-80.45], [43.19])[0] == pytest.approx([across % 1 * PIXELS, down % 1 * PIXELS], abs=1e-4)
    assert tile.lon_lat(*tile.project([279.55], [43.19])[0]) == pytest.approx((-80.45, 43.19))


@pytest.mark.parametrize("per_km2", [False, True])
def test_a_stream_has_the_colour_that_the_legend_gives_its_estimate(tiles, demo_study, river, per_km2):
    terrain, colouring = demo_study.store.terrain, Colouring(LowFlowIndex.parse("Q95"), per_km2)
    reach = terrain.reach_of(demo_study.delineate(*river).node)[0]
    outlet = terrain.position(terrain.reaches(reach - 1, reach)["node"])
    answer = demo_study.query(outlet[0][0], outlet[1][0])
    value = answer.estimates["Q95"].value * (1000 / answer.attributes["area_km2"] if per_km2 else 1)
    legend = tiles.legend(colouring)
    expected = legend.colours[np.searchsorted(legend.edges, value, side="right")]
    assert colour_at(tiles.streams, *river, 10, 1, colouring) == (*rgb(expected), 255)


def test_lakes_and_gauges_are_drawn_where_they_are(tiles, demo_study):
    lakes = pyogrio.read_dataframe(demo_study.store.terrain.lakes_path)
    middle = lakes.geometry.iloc[0].representative_point()
    gauge = demo_study.gauge_table.iloc[0]
    assert colour_at(tiles.lakes, middle.y, middle.x, 11)[3] == 255
    assert colour_at(tiles.gauges, gauge["lat"], gauge["lon"], 11)[3] == 255
    for draw in (tiles.relief, tiles.lakes, tiles.streams, tiles.gauges):
        assert colour_at(draw, -45, 10, 11)[3] == 0
        assert pixels(draw(0, 0, 0)).shape == (PIXELS, PIXELS, 4)


@pytest.mark.parametrize("zoom", [9, 13])
def test_relief_has_no_seam(tiles, river, zoom):
    tile = Tile.holding(river[1], river[0], zoom)
    both = np.hstack([pixels(tiles.relief(zoom, tile.x + step, tile.y)) for step in (0, 1)])
    steps = np.abs(np.diff(both[..., 1], axis=1)).mean(axis=0)
    assert np.ptp(both[both[..., 3] > 0][:, 1]) > 5
    assert steps[PIXELS - 1] < 2 * steps[PIXELS - 12 : PIXELS + 12].mean() + 0.1


def test_a_click_from_far_out_picks_a_stream_that_is_drawn(tiles, demo_study):
    terrain = demo_study.store.terrain
    least = Streams(terrain).least_km2(7)
    brooks = terrain.reaches(geometry=False).nsmallest(20, "area_km2")
    assert brooks["area_km2"].max() < least
    for lat, lon in zip(*terrain.position(brooks["node"]), strict=True):
        assert tiles.nearest_stream(lat, lon, 13) == pytest.approx((lat, lon))
        if picked := tiles.nearest_stream(lat, lon, 7):
            reach = terrain.reach_of(demo_study.delineate(*picked).node)[0]
            assert terrain.reaches(reach - 1, reach)["area_km2"][0] >= least
    assert tiles.nearest_stream(-45, 10, 7) is None


def test_open_water_is_neither_drawn_nor_clicked(tiles, river, demo_study, monkeypatch):
    assert colour_at(tiles.streams, *river, 11)[3] > 0
    terrain = type(demo_study.store.terrain)
    monkeypatch.setattr(terrain, "in_open_water", lambda _, lat, lon: np.ones(np.size(lat), bool))
    assert colour_at(tiles.streams, *river, 11)[3] == 0
    assert tiles.nearest_stream(*river, 11) is None
