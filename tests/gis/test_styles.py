import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pyogrio
import pytest
import shapely

from gis.styles import add_styles

FLOWS = [0, np.nan, 1e-6, *np.logspace(-3, 4, 40), 1.0, 10.0]


@pytest.fixture
def styled(tmp_path):
    path = tmp_path / "styled.gpkg"
    line = shapely.LineString([(0, 0), (1, 1)])
    reaches = {"flow_mean": 1.0, "flow_7q10": FLOWS, "area_km2": 10.0}
    gpd.GeoDataFrame(reaches, geometry=[line] * len(FLOWS), crs=4326).to_file(path, layer="reaches")
    gpd.GeoDataFrame({'flow_"x': [np.nan] * 2}, geometry=[line.centroid] * 2, crs=4326).to_file(path, layer="sites")
    gpd.GeoDataFrame(geometry=[line.envelope], crs=4326).to_file(path, layer="watersheds")
    add_styles(path)
    return path


def test_gdal_finds_a_default_style_of_the_right_kind_for_every_layer(styled):
    styles = pyogrio.read_dataframe(styled, layer="layer_styles").set_index("f_table_name")
    kinds = styles["styleQML"].map(lambda qml: ElementTree.fromstring(qml).find(".//symbol").get("type"))
    assert kinds.to_dict() == {"reaches": "line", "sites": "marker", "watersheds": "fill"}
    assert styles["useAsDefault"].all() and set(styles["f_geometry_column"]) == {"geom"}


def test_each_reach_meets_one_rule_and_zero_has_its_own(styled):
    with closing(sqlite3.connect(styled)) as database:
        (qml,) = database.execute("SELECT styleQML FROM layer_styles WHERE f_table_name = 'reaches'").fetchone()
        picked = {
            rule.get("label"): database.execute(f"SELECT fid FROM reaches WHERE {rule.get('filter')}").fetchall()
            for rule in ElementTree.fromstring(qml).iter("rule")
        }
    assert sorted(fid for rows in picked.values() for (fid,) in rows) == list(range(1, len(FLOWS) + 1))
    assert picked["7Q10 zero"] == [(1,)] and picked["No value"] == [(2,)]
