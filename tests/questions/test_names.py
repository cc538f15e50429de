import geopandas as gpd
import numpy as np
import pytest
import shapely

from regional import InputError, Study
from regional.questions.region.names import find_names
from regional.store.river_names import river_in


@pytest.mark.parametrize(
    ("gauge", "river"),
    [
        ("MCGREGOR CREEK NEAR CHATHAM", "McGregor Creek"),
        ("ST. JOSEPH RIVER AT NILES MI", "St. Joseph River"),
        ("Irondequoit Cr abv Blossom Rd nr Rochester NY", "Irondequoit Creek"),
        ("OTTAWA RIVER At UNIVERSITY OF TOLEDO TOLEDO OH", "Ottawa River"),
        ("RIVIÈRE DU NORD À SAINT-JÉRÔME", "Rivière du Nord"),
        ("02GA010", ""),
    ],
)
def test_a_gauges_name_gives_its_rivers(gauge, river):
    assert river_in(gauge) == river


def test_a_site_reads_as_its_river_and_the_way_to_a_gauge(great_lakes_study):
    site, gauge = great_lakes_study.delineate(43.30, -80.62), great_lakes_study.gauge_table.loc["02GA018"]
    river, way = site.location.split(", ")
    assert (river, way.split(" km ")[1]) == ("Nith River", "below gauge 02GA018")
    straight_km = 111.2 * np.hypot(gauge["lat"] - site.outlet.lat, 0.727 * (gauge["lon"] - site.outlet.lon))
    assert straight_km < float(way.split()[0]) < 1.6 * straight_km
    assert great_lakes_study.delineate(43.45, -80.2).location.startswith("A tributary of the Grand River, ")


def test_every_tied_gauge_stands_on_the_river_of_its_name_and_no_name_runs_on_to_the_niagara(great_lakes_study):
    store = great_lakes_study.store
    gauges = store.gauge_table.query("on_network")
    given = gauges["name"].map(river_in)
    assert (given != "").mean() > 0.95 and (store.river_names.at(gauges["node"]) == given)[given != ""].mean() > 0.98
    assert great_lakes_study.delineate(43.1, -79.06).river == ""


def test_the_search_finds_towns_and_rivers_whatever_the_case(great_lakes_study):
    town, river = (find_names(great_lakes_study.store, text)[0] for text in ("guelph", " SPEED  riv"))
    assert (town.kind, town.name) == ("town", "Guelph")
    assert (town.lat, town.lon) == pytest.approx((43.55, -80.25), abs=0.05)
    assert (river.kind, river.name) == ("river", "Speed River")
    assert great_lakes_study.delineate(river.lat, river.lon).river == "Speed River"
    assert [each.name for each in find_names(great_lakes_study.store, "grand river")][:2] == ["Grand River"] * 2
    assert find_names(great_lakes_study.store, "(.*") == []


def test_names_come_from_the_users_rivers_and_places(small_catalog, tmp_path):
    plain = Study.build(small_catalog(0), tmp_path / "study").store.terrain
    mouth = int(plain.area_km2(np.arange(plain.node_count)).argmax())
    main = plain.main_stem(mouth)
    side = np.flatnonzero(np.isin(plain.array("downstream"), main) & ~np.isin(np.arange(plain.node_count), main))
    branch = plain.main_stem(side[plain.area_km2(side).argmax()])
    lines = [shapely.LineString(np.column_stack(plain.position(nodes)[::-1])) for nodes in (main, branch)]
    rivers = gpd.GeoDataFrame({"GNIS_Name": ["Credit River", "Silver Creek"]}, geometry=lines, crs=4326)
    rivers.to_crs(32624).to_file(tmp_path / "rivers.gpkg")
    town = lines[1].interpolate(0.5, normalized=True)
    gpd.GeoDataFrame({"NAME": ["Éden <b>"]}, geometry=[town], crs=4326).to_file(tmp_path / "places.gpkg")

    catalog = small_catalog(0, terrain="rivers = 'rivers.gpkg'\nplaces = 'places.gpkg'")
    study = Study.build(catalog, tmp_path / "study")
    middle = lines[0].interpolate(0.4, normalized=True)
    assert study.delineate(middle.y, middle.x).river == "Credit River"
    assert study.delineate(town.y, town.x).location == "Silver Creek, at Éden <b>"
    assert [each.name for each in find_names(study.store, "eden")] == ["Éden <b>"]
    reaches = study.reaches()
    assert set(reaches["river"]) == {"", "Credit River", "Silver Creek"}
    named = reaches[reaches["river"] != ""].to_crs(32624)
    assert named.length.sum() == pytest.approx(rivers.to_crs(32624).length.sum(), rel=0.15)
    assert {"Credit River", "Éden <b>"} <= {text.get_text() for text in study.map().axes[0].texts}

    gpd.GeoDataFrame({"kind": ["x"]}, geometry=[town], crs=4326).to_file(tmp_path / "places.gpkg")
    with pytest.raises(InputError, match=r"places\.gpkg: no field of names"):
        Study.build(catalog, tmp_path / "study")
