import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from data_catalog.catalog import GaugesSection, load_catalog
from data_catalog.errors import CatalogError
from data_catalog.places.points import read_points
from data_catalog.places.stations import read_stations
from data_catalog.tabular.table_files import read_sheet
from data_catalog.tabular.tables import typed_column
from data_catalog.tabular.timeline import read_timeline


def stations(path, **settings):
    return read_stations(GaugesSection(stations=path, **{"flows": [path]} | settings))


def test_all_attributes_leave_out_the_index_and_the_id(shared):
    found = read_stations(load_catalog(shared / "data/southeast_us/study.toml").gauges)
    assert found.indices.loc["02342500", "7Q10"] == pytest.approx(5.6 * 0.3048**3)
    assert found.table.loc["02342500", "area_km2"] == 830.6
    assert not {"Y7Q10", "STAID", "STANAME", "DRAIN_SQKM", "LAT_GAGE"} & set(found.attributes)
    assert found.attributes.loc["02342500", "CLASS"] == "Non-ref"
    assert np.isnan(found.attributes.loc["02342500", "RAW_DIS_NEAREST_CANAL"])


def test_other_flow_statistics_and_years_are_not_attributes(write):
    path = write("id,lat,lon,low,Q95,years,sand\na,43,-80,1,2,30,40")
    found = stations(path, flows=[], indices={"7Q10": "low"}, attributes="all")
    assert list(found.attributes) == ["sand"] and found.table.loc["a", "years"] == 30


def test_agency_station_lists_are_read(shared):
    formats = shared / "data/formats"
    explorer = stations(formats / "ecde_station_list_AB.csv").table
    assert list(explorer.loc["05AA008"]) == ["CROWSNEST RIVER AT FRANK", 49.59732, -114.4106, 403, False, True]
    hydat = stations(formats / "tinyhydat.sqlite3").table
    assert hydat["regulated"].to_dict() == {"05AA008": False, "05HD008": True, "08MF005": True}
    usgs = stations(formats / "site_service.rdb").table
    assert usgs["lon"].to_dict() == {"01491000": -75.7858056, "01645000": -77.33577778}
    assert not usgs["regulation_known"].any()


def test_hydat_among_the_flows_supplies_the_regulation(shared, write):
    path = write("id,lat,lon\n08MF005,49,-121\n05AA008,49,-114")
    table = stations(path, flows=shared / "data/formats/tinyhydat.sqlite3").table
    assert list(table["regulated"]) == [True, False] and table["regulation_known"].all()


@pytest.mark.parametrize(
    ("header", "regulated", "natural"),
    [
        ("regulated", "TRUE", "False"),
        ("Reg.", "R", "N"),
        ("Regulation Type", "Regulated", "Natural"),
        ("Régularisé", "oui", "non"),
        ("regulated", "1.0", "0.0"),
        ("natural", "no", "yes"),
    ],
)
def test_regulation_is_read_the_right_way_round(write, header, regulated, natural):
    found = stations(write(f"id,lat,lon,area_km2,{header}\na,1,2,3,{regulated}\nb,1,2,3,{natural}"))
    assert list(found.table["regulated"]) == [True, False] and found.notes == ()


def test_unknown_regulation_is_never_passed_as_natural_in_silence(write):
    path = write("id,lat,lon,area_km2,regulated\na,1,2,3,\nb,1,2,3,no")
    found = stations(path)
    assert list(found.table["regulation_known"]) == [False, True]
    assert "not known whether 1 of 2 stations are regulated (a)" in found.notes[0]
    assert list(stations(path, unknown_regulation="regulated").table["regulated"]) == [True, False]


@pytest.mark.parametrize("header", ["drain_area_va", "Drainage area (sq mi)", "area_mi2", "AreaSqMi"])
def test_square_miles_are_converted(write, header):
    assert stations(write(f"id,lat,lon,{header}\na,1,2,100")).table.loc["a", "area_km2"] == pytest.approx(258.9988)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,lat,lon,regulated\na,1,2,partly", "line 2: 'partly' .* does not say whether"),
        ("id,lat,lon\na,1,2\na,1,3", "line 3: station a is also on line 2"),
        ("id,lat,lon\na,-114.4,49.6", "line 2: .* look swapped"),
        ("id,x,y\na,530000,4790000", "are not degrees; .*crs"),
        ("id,lat\na,1", "no column for the longitude"),
        ("code,lat,lon\na,1,2", "no column of station ids"),
        ("id,lat,lon,area (furlongs)\na,1,2,3", "unit of column"),
    ],
)
def test_a_bad_station_table_is_refused_with_the_place(write, text, message):
    with pytest.raises(CatalogError, match=message):
        stations(write(text))


def test_a_mistyped_exclusion_is_an_error(write):
    with pytest.raises(CatalogError, match="write it as '0420'"):
        stations(write("id,lat,lon\n0420,1,2"), exclude={"420": "dam"})


@pytest.mark.parametrize(
    "position",
    [
        "43°18'00\"N;80°37'12\"W",
        "43 18 0;-80 37 12",
        "N43°18′;O 80°37,2′",
        "43d18m00s;80d37m12sW",
        "43:18;80.62 W",
        "43,3;279,38",
        "43.3;80.62-",
    ],
)
def test_positions_may_be_in_degrees_minutes_and_seconds(write, position):
    point = read_points(write(f"id;lat;lon\na;{position}")).iloc[0]
    assert (point["lat"], point["lon"], point["problem"]) == (pytest.approx(43.3), pytest.approx(-80.62), "")


def test_projected_points_and_layers_come_out_in_degrees(write, tmp_path):
    # The central meridian of UTM zone 17 is 81° W, and 45° N lies 4,982,950.4 m up it.
    layer = gpd.GeoDataFrame({"ID": ["a"]}, geometry=gpd.points_from_xy([500_000], [4_982_950.4]), crs=32617)
    layer.to_file(tmp_path / "points.gpkg")
    table = write("id,Easting,Northing\na,500000,4982950.4")
    for points in (read_points(table, "EPSG:32617"), read_points(tmp_path / "points.gpkg"), read_points(layer)):
        assert list(points.iloc[0, :3]) == ["a", pytest.approx(45, abs=1e-6), pytest.approx(-81)]
    with pytest.raises(CatalogError, match="look like degrees"):
        read_points(write("id,lat,lon\na,43,-80"), "EPSG:32617")


def test_a_bad_point_gets_a_reason_and_the_rest_go_on(write):
    text = "id,lat,lon,area_km2,owner\n007,43,-80,,x\nb,north,-80,,\nc,43,-80,big,\nd,80°W,43°N,,\nSite 5,,,,"
    points = read_points(write(text))
    assert list(points["id"]) == ["007", "b", "c", "d", "Site 5"] and points.loc[0, "owner"] == "x"
    for problem, expected in zip(points["problem"], ("", "no position", "'big'", "swapped", "missing"), strict=True):
        assert expected in problem and bool(problem) == bool(expected)


def test_a_frame_may_use_its_index_and_the_studys_column_names():
    frame = pd.DataFrame({"Y1": [43.25], "X1": [-80.5], "sand": [None]}, pd.Index(["a"], name="KEY"))
    points = read_points(frame, columns={"id": "KEY", "lat": "Y1", "lon": "X1", "area_km2": None})
    assert list(points.iloc[0, :3]) == ["a", 43.25, -80.5] and np.isnan(points.loc[0, "sand"])


def test_a_dated_table_of_anything_is_read_and_keeps_its_line_numbers(write):
    text = "Levels, 2001\n\nid;Date;Niveau;Note\n007;13/01/2001;1,5;ok\n008;14/01/2001;-9999;\nTotal;;1,5;"
    sheet = read_sheet(write(text), dated=True)
    assert list(read_timeline(sheet).stamps.days) == list(pd.date_range("2001-01-13", periods=2))
    assert list(sheet.lines) == [4, 5]
    np.testing.assert_array_equal(typed_column(sheet, 2), [1.5, np.nan])


def test_a_weather_stations_file_is_a_dated_table_too(shared):
    path = shared / "data/formats/weather/en_climate_daily_ON_6153301_2019_P1D.csv"
    sheet = read_sheet(path, dated=True)
    assert list(read_timeline(sheet).stamps.days) == list(pd.date_range("2019-01-01", "2019-12-31"))
    np.testing.assert_array_equal(
        typed_column(sheet, sheet.find(["total precip"])), pd.read_csv(path)["Total Precip (mm)"]
    )
