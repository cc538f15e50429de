import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
from rasterio.windows import from_bounds

ENO_OUTLET = (36.189747, -79.100816)


def watershed_cells(shop, terrain, point):
    start, stop = terrain.span(terrain.snap(*point).node)[0]
    first = shop.first_nodes(terrain)
    return (first >= start) & (first < stop)


def read(path):
    with rasterio.open(path) as raster:
        return raster.read(1, masked=True)


def area_errors(terrain, stations):
    gauges = pd.read_csv(stations)
    return (terrain.snap(gauges.lat, gauges.lon, gauges.area_km2).area_km2 / gauges.area_km2 - 1).abs()


def test_taudems_directions_give_taudems_catchment_to_the_cell(shop, shared):
    directions = shared / "data/terrain/eno_10m_taudem_direction.tif"
    terrain = shop.build(flow_direction=directions, direction_codes="taudem", stream_area_km2=0.1)
    assert watershed_cells(shop, terrain, ENO_OUTLET).sum() == 154_269
    assert terrain.snap(*ENO_OUTLET).area_km2[0] == pytest.approx(13.20, abs=0.005)


def test_the_eno_is_within_one_percent_of_taudems(shop, shared):
    terrain = shop.build(shared / "data/terrain/eno_10m.tif", stream_area_km2=0.1, tile_size=300)
    ours = watershed_cells(shop, terrain, ENO_OUTLET)
    theirs = read(shared / "data/terrain/eno_10m_taudem_catchment.tif").filled(0) > 0
    assert terrain.snap(*ENO_OUTLET).area_km2[0] == pytest.approx(13.20, rel=0.01)
    assert (ours & theirs).sum() / (ours | theirs).sum() > 0.99


def test_the_petawawa_has_its_known_area(shop, shared):
    terrain = shop.build(flow_direction=shared / "data/terrain/petawawa_30m_flow_direction.tif", stream_area_km2=1)
    found = terrain.snap(45.887192, -77.312819)
    assert found.area_km2[0] == pytest.approx(4104, abs=0.5)
    assert terrain.outline(found.node[0]).is_valid
    assert not terrain.quality(found.node).cut_by_edge[0]


def test_burning_brings_the_great_lakes_gauges_within_five_percent(shop, shared):
    folder = shared / "data/great_lakes"
    water = {name: geopandas.read_file(folder / f"{name}.gpkg") for name in ("rivers", "lakes")}
    errors = area_errors(shop.build(folder / "dem.tif", stream_area_km2=20, **water), folder / "stations.csv")
    assert errors.notna().all()
    assert errors.median() <= 0.05


def test_the_sierra_nevada_gauges_are_within_one_percent(shop, shared):
    with rasterio.open(shared / "data/terrain/california_90m.tif") as whole:
        window = from_bounds(-119.8, 37.2, -118.6, 38.0, whole.transform).round_offsets().round_lengths()
        dem = shop.raster(whole.read(1, window=window), crs=whole.crs, transform=whole.window_transform(window))
    errors = area_errors(shop.build(dem, stream_area_km2=2), shared / "data/terrain/california_gauges.csv").dropna()
    assert len(errors) == 3
    assert np.all(errors < 0.01)
