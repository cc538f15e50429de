import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
from pyproj import Geod
from rasterio.features import geometry_mask

from regional import InputError, Study
from tests.store.test_formats import STORED


@pytest.fixture(scope="module")
def site(demo_study, demo_points):
    point = demo_points.nlargest(3, "area_km2").iloc[-1]
    return demo_study.query(point["lat"], point["lon"])


@pytest.fixture(scope="module")
def creek(site):
    """A square of about a square kilometre in the middle of that watershed."""
    return site.watershed.outline.point_on_surface().buffer(0.005, cap_style="square")


def codes(result):
    return {each.code for each in result.warnings}


def test_the_terrains_own_outline_in_another_crs_gives_the_terrains_answer(demo_study, site, tmp_path, cli):
    gpd.GeoSeries([site.watershed.outline], crs=4326).to_crs(32624).to_file(path := tmp_path / "survey.shp")
    found = json.loads(cli("query", demo_study.folder, "--watershed", path, "--json").stdout)
    assert (found["outlet"]["lat"], found["outlet"]["lon"]) == (site.outlet.lat, site.outlet.lon)
    assert found["own_watershed"]["likeness"] > 0.999 and found["own_watershed"]["file"] == "survey.shp"
    assert found["attributes"] == pytest.approx(site.attributes, rel=0.01, abs=1e-4)
    for name, each in site.estimates.items():
        assert found["estimates"][name]["value"] == pytest.approx(each.value, rel=0.01)


@pytest.mark.parametrize("radius", [0.03, 0.12, 0.4])
def test_attributes_are_those_of_the_rasters_under_the_outline(great_lakes_study, shared, radius):
    outline = shapely.Point(-80.4, 43.5).buffer(radius)
    found = great_lakes_study.delineate(watershed=outline).attributes
    assert found["area_km2"] == pytest.approx(abs(Geod(ellps="WGS84").geometry_area_perimeter(outline)[0]) / 1e6)

    def under(name):
        with rasterio.open(shared / f"data/great_lakes/{name}.tif") as raster:
            window = raster.window(*outline.buffer(0.2).bounds).round_offsets().round_lengths()
            fine = raster.read(1, window=window).repeat(8, axis=0).repeat(8, axis=1)
            transform = raster.window_transform(window) @ rasterio.Affine.scale(1 / 8)
        return fine[geometry_mask([outline], fine.shape, transform, invert=True)]

    assert found["sand"] == pytest.approx(under("sand").mean(), rel=0.02)
    assert found["temperature"] == pytest.approx(0.1 * under("temperature").mean(), rel=0.005)
    assert found["land_cover_developed"] == pytest.approx((under("land_cover") == 13).mean(), abs=0.02)
    assert found["elevation_mean_m"] == pytest.approx(under("dem").mean(), rel=0.005)


def test_land_added_below_a_gauge_adds_its_water_and_at_the_gauge_the_record_holds(great_lakes_study):
    below = great_lakes_study.query(43.30, -80.62)
    wider = great_lakes_study.query(43.30, -80.62, watershed=below.watershed.outline.buffer(0.012))
    growth = wider.attributes["area_km2"] / below.attributes["area_km2"]
    assert growth > 1.15 and wider.outlet.lon == below.outlet.lon and wider.gauges_on_river
    assert wider.estimates["mean"].value / below.estimates["mean"].value == pytest.approx(growth, rel=0.05)

    gauge = great_lakes_study.gauge_table.loc["02GA018"]
    outline = great_lakes_study.delineate(gauge["lat"], gauge["lon"]).outline.buffer(0.005)
    at = great_lakes_study.query(gauge["lat"], gauge["lon"], watershed=outline)
    assert at.estimates["7Q10"].value == pytest.approx(gauge["flow_7q10"], rel=0.01)


def test_an_outline_keeps_the_warnings_of_its_river_or_says_that_it_has_none(great_lakes_study):
    grand = great_lakes_study.delineate(43.10, -80.20, 5500)
    assert "below_regulated_gauge" in codes(great_lakes_study.delineate(watershed=grand.outline.buffer(0.005)))
    strip = great_lakes_study.query(watershed=shapely.box(-81.5, 43.3, -80.0, 43.36))
    assert strip.warnings[0].code == "unlike_terrain" and strip.warnings[0].severity == "do_not_rely"
    astride = great_lakes_study.delineate(watershed=shapely.Point(grand.outlet.lon, grand.outlet.lat).buffer(0.01))
    assert "whose water is not counted" in astride.warnings[-1].message
    assert "in_lake" in codes(great_lakes_study.query(watershed=shapely.Point(-77.8, 43.65).buffer(0.05)))


def test_a_creek_too_small_for_the_network_gets_flows_visits_and_a_permit(demo_study, site, creek, tmp_path):
    answer = demo_study.query(watershed=creek)
    area = answer.attributes["area_km2"]
    assert area < demo_study.store.terrain.stream_area_km2 / 3 and not answer.gauges_on_river
    assert np.isnan(answer.own_watershed.terrain_area_km2)
    per_km2 = site.estimates["mean"].value / site.attributes["area_km2"]
    assert answer.estimates["mean"].value == pytest.approx(per_km2 * area, rel=0.3)
    answer.to_geopackage(tmp_path / "creek.gpkg")
    assert pyogrio.read_dataframe(tmp_path / "creek.gpkg", layer="watersheds").geometry[0].equals(creek)

    days = demo_study.series(watershed=creek).flow.dropna()
    visits = (1.5 * days[days.between(*days.quantile([0.3, 0.4]))].iloc[::90].head(3)).rename("flow_m3s").reset_index()
    measured = demo_study.query(watershed=creek, measurements=visits)
    assert {(row.position, row.status) for row in measured.measurements} == {("at", "used")}
    assert measured.estimates["Q50"].value > answer.estimates["Q50"].value

    inside, outlet = creek.centroid, site.outlet
    takings = pd.DataFrame({"id": ["in", "out"], "lat": [inside.y, outlet.lat], "lon": [inside.x, outlet.lon]})
    terms = {"withdrawal": "0.1 L/s", "limit": "10% of mean", "takings": takings.assign(rate="0.2 L/s")}
    assert [each.id for each in demo_study.permit(watershed=creek, **terms).upstream] == ["in"]


def test_outlines_as_people_have_them(demo_study, site, tmp_path):
    outline, area = site.watershed.outline, site.attributes["area_km2"]
    west, south, east, north = outline.bounds
    middle = (west + east) / 2
    halves = [outline & shapely.box(west, south, middle, north), outline & shapely.box(middle, south, east, north)]
    projected = gpd.GeoSeries([outline], crs=4326).to_crs(32624)
    gpd.GeoSeries([shapely.force_3d(shapely.LineString(outline.exterior))], crs=4326).to_file(tmp_path / "line.kml")
    site.to_geopackage(tmp_path / "ours.gpkg")
    sources = [tmp_path / "line.kml", tmp_path / "ours.gpkg", gpd.GeoDataFrame(geometry=halves, crs=4326), projected]
    for source in (*sources, json.loads(projected.to_json()), shapely.geometry.mapping(outline.reverse())):
        assert demo_study.delineate(watershed=source).attributes["area_km2"] == pytest.approx(area, rel=0.01)


def test_an_outline_that_cannot_serve_is_refused_with_the_mend(demo_study, site, creek):
    outline, place = site.watershed.outline, (site.outlet.lat, site.outlet.lon)
    faults = {
        "x comes before y": {"watershed": shapely.transform(outline, np.fliplr)},
        "not degrees": {"watershed": shapely.box(5e5, 4e6, 6e5, 5e6)},
        "no polygon": {"watershed": outline.centroid},
        "not GeoJSON": {"watershed": {"type": "Polygon", "coordinates": [1]}},
        "overlap": {"watershed": gpd.GeoSeries([outline, outline.buffer(0.01)], crs=4326)},
        "no such file": {"watershed": "absent.gpkg"},
        "km outside it": {"watershed": creek, "lat": place[0] + 0.3, "lon": place[1]},
        "leave out the known": {"watershed": outline, "area_km2": 5.0},
        "both a latitude and a longitude": {"lat": place[0]},
    }
    for mend, asked in faults.items():
        with pytest.raises(InputError, match=mend):
            demo_study.query(**asked)


def test_a_study_of_format_1_takes_an_outline():
    study = Study.open(STORED / "study")
    reach = study.reaches().nlargest(3, "area_km2").iloc[-1]
    own = study.query(watershed=study.delineate(reach["lat"], reach["lon"]).outline)
    assert own.estimates["Q95"].value == pytest.approx(reach["flow_q95"], rel=0.02)
