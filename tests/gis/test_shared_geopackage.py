import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
from rasterio.transform import from_origin

from gis.errors import GisError
from gis.geopackage import VectorLayer, to_arrow, write_geopackage
from gis.styles import add_styles


def points(name, count=1):
    table = pd.DataFrame({"flow_7q10": np.arange(count) + 1.0, "geometry": shapely.points(range(count), 0)})
    return VectorLayer(name, [to_arrow(table)], "Point")


def write(path, *layers, study="one"):
    write_geopackage(path, layers, {"study": study}, lambda _: ("m3/s", "a flow"), add_styles)


def add_theirs(path, name="wells", **options):
    gpd.GeoDataFrame({"depth": [3, 4]}, geometry=shapely.points([1, 2], 0), crs=3161).to_file(
        path, layer=name, **options
    )


def sql(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


def names(path):
    return set(pyogrio.list_layers(path)[:, 0]) - {"fields", "provenance", "layer_styles"}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "project.gpkg"


def test_a_users_layers_styles_and_metadata_stay_and_our_earlier_layers_go(path):
    add_theirs(path, dataset_metadata={"owner": "me", "study": "mine"}, layer_metadata={"survey": "2020"})
    add_styles(path)
    sql(path, "UPDATE layer_styles SET description = 'mine', styleQML = '<mine/>'")
    sql(path, "CREATE TABLE qgis_projects AS SELECT 'plan' AS name")
    add_theirs(path, "unstyled")
    before = gpd.read_file(path, layer="wells")
    write(path, points("sites", 3), points("donors"))
    write(path, points("sites", 2), study="two")

    assert names(path) - {"qgis_projects"} == {"wells", "unstyled", "sites"}
    assert gpd.read_file(path, layer="wells").equals(before) and sql(path, "SELECT * FROM qgis_projects") == [("plan",)]
    assert len(gpd.read_file(path, layer="sites", bbox=(-1, -1, 9, 1))) == 2
    styles = sql(path, "SELECT f_table_name, styleQML = '<mine/>' FROM layer_styles")
    assert styles == [("wells", 1), ("sites", 0)]
    theirs, ours = (pyogrio.read_info(path, layer=name) for name in ("wells", "sites"))
    assert theirs["dataset_metadata"] == {"owner": "me", "study": "mine"}
    assert theirs["layer_metadata"] == {"survey": "2020"} and ours["layer_metadata"] == {"study": "two"}
    assert sql(path, "SELECT DISTINCT layer FROM fields") == [("sites",)]
    assert sql(path, "PRAGMA integrity_check") == [("ok",)] and not sql(path, "PRAGMA foreign_key_check")
    assert not sql(path, "SELECT name FROM sqlite_master WHERE name LIKE '%donors%'")


def test_a_layer_added_to_our_output_stays_and_the_old_provenance_does_not(path):
    write(path, points("sites"))
    add_theirs(path)
    write(path, points("reaches"), study="two")
    assert names(path) == {"wells", "reaches"}
    assert "one" not in str(sql(path, "SELECT metadata FROM gpkg_metadata"))


def test_a_style_saved_for_our_layer_stays_its_default(path):
    write(path, points("sites"))
    sql(path, "UPDATE layer_styles SET description = 'saved on Monday', styleQML = '<mine/>'")
    write(path, points("sites", 2))
    assert sql(path, "SELECT styleQML FROM layer_styles WHERE useAsDefault") == [("<mine/>",)]


def test_a_file_that_is_all_ours_is_simply_replaced(path):
    write(path, points("sites"))
    write(path, points("reaches"), study="two")
    assert names(path) == {"reaches"} and pyogrio.read_info(path, "reaches")["dataset_metadata"] == {"study": "two"}


def test_a_raster_stays(path):
    with rasterio.open(path, "w", "GPKG", 4, 4, 1, "EPSG:4326", from_origin(0, 4, 1, 1), "float32") as raster:
        raster.write(np.full((4, 4), 7, "float32"), 1)
    write(path, points("sites"))
    with rasterio.open(path) as raster:
        assert (raster.read(1) == 7).all() and names(path) == {"sites"}


@pytest.mark.parametrize("name", ["Sites", "fields"])
def test_a_users_layer_with_one_of_our_names_is_not_replaced(path, name):
    add_theirs(path, name)
    before = path.read_bytes()
    with pytest.raises(GisError, match=f"a layer of your own named {name.lower()}"):
        write(path, points("donors"), points("sites"))
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]


def test_a_file_that_is_being_edited_or_is_damaged_is_left_alone(path):
    add_theirs(path)
    with closing(sqlite3.connect(path)) as editor:
        editor.executescript("PRAGMA journal_mode = WAL; CREATE TABLE notes (text TEXT)")
        with pytest.raises(GisError, match="open in another program"):
            write(path, points("sites"))

    def edited_meanwhile():
        add_theirs(path, "late")
        yield from points("sites").tables

    with pytest.raises(GisError, match="changed by another program"):
        write(path, VectorLayer("sites", edited_meanwhile(), "Point"))
    assert names(path) >= {"wells", "late"}
    path.write_bytes(cut := path.read_bytes()[:5000])
    with pytest.raises(GisError, match="left alone"):
        write(path, points("sites"))
    assert path.read_bytes() == cut
