import pytest

from data_catalog.catalog import load_catalog
from data_catalog.errors import CatalogError
from data_catalog.legends import LEGENDS, UNCLASSIFIED


def test_every_shared_catalog_loads_with_its_files(shared):
    catalogs = {path: load_catalog(path) for path in shared.glob("data/*/*.toml")}
    assert len(catalogs) >= 7
    great_lakes = catalogs[shared / "data/great_lakes/study.toml"]
    assert great_lakes.layers["temperature"].scale == 0.1
    assert len(great_lakes.input_files()) == 149 + 10


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("strem_area_km2 = 2", r"\[terrain\]: unknown key 'strem_area_km2'; did you mean 'stream_area_km2'"),
        ("[gages]", "did you mean 'gauges'"),
        ('[layers.a]\npath = "dem.tif"\nlegend = "ibgp"', r"layers.a\] legend: .*did you mean 'igbp'"),
        ('[layers.Status]\npath = "dem.tif"', "already the name of a field"),
        ('[layers."a b"]\npath = "dem.tif"', "start with a letter"),
        ("[layers.a]", r"\[layers.a\] path: is needed"),
        ("stream_area_km2 = -1", "greater than 0"),
        ('flow_direction = "dem.tif"', "needs direction_codes"),
        ('rivers = "gone.gpkg"', r"\[terrain\] rivers: .*gone.gpkg does not exist"),
        ('[gauges]\nstations = "dem.tif"\nunit = "furlongs"', "not a known unit of flow; use one of m3/s, cfs"),
        ('lakes = "C:\\Users\\me"', "not valid TOML.*line 3"),
    ],
)
def test_a_mistake_is_named_with_its_mend(catalog, terrain, text, message):
    with pytest.raises(CatalogError, match=f"study.toml: .*{message}"):
        catalog(terrain + text)


def test_faults_in_several_sections_are_listed_together(catalog):
    with pytest.raises(CatalogError) as caught:
        catalog("[terrain]\ndme = 1\n[analysis]\nyear_start_month = 13")
    assert len(str(caught.value).splitlines()) == 2


def test_a_catalog_saved_on_windows_loads(write, terrain, tmp_path):
    text = "[study]\r\nname = 'Rivière'\r\n[terrain]\r\ndem = '.\\dem.tif'\r\n"
    loaded = load_catalog(write(text, "study.toml", "utf-16"))
    assert (loaded.study.name, loaded.terrain.dem) == ("Rivière", tmp_path / "dem.tif")


@pytest.mark.parametrize(
    ("legend", "count", "code", "name"),
    [
        ("igbp", 18, 15, "snow_ice"),
        ("umd", 17, 15, "barren"),
        ("nalcms", 19, 15, "cropland"),
        ("nlcd", 20, 90, "wetland"),
        ("worldcover", 11, 80, "water"),
        ("corine", 88, 41, "water"),
    ],
)
def test_each_published_code_is_in_one_class(legend, count, code, name):
    codes = [code for group in LEGENDS[legend].values() for code in group]
    assert len(codes) == len(set(codes)) == count
    assert code in LEGENDS[legend][name]
    assert not set(codes) & set(UNCLASSIFIED[legend])
