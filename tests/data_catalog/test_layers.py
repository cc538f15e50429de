import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
import xarray as xr

from data_catalog.errors import CatalogError
from data_catalog.spatial.climate import extraterrestrial_radiation
from data_catalog.spatial.layers import prepare_layers, prepare_terrain
from regional import Study

LAT, LON = np.arange(40.25, 47, 0.5), np.arange(-84.75, -77, 0.5)


def value_at(layer, lon=-80.3, lat=43.7):
    with rasterio.open(layer.path) as raster:
        x, y = rasterio.warp.transform(4326, raster.crs, [lon], [lat])
        raw = next(raster.sample([(x[0], y[0])], layer.band, masked=True)).astype(float).filled(np.nan)[0]
    return np.nan if raw in layer.nodata else raw * layer.scale + layer.offset


@pytest.fixture
def layers(catalog, terrain, tmp_path):
    return lambda text: {layer.name: layer for layer in prepare_layers(catalog(terrain + text), tmp_path / "work")}


@pytest.fixture
def stack(tmp_path):
    """A NetCDF file whose every cell holds this series."""

    def stack(name, series, unit, times=None):
        values = np.asarray(series, "float32")[:, None, None] * np.ones((len(LAT), len(LON)), "float32")
        coordinates = {"time": np.arange(1, 13) if times is None else times, "lat": LAT, "lon": LON}
        xr.DataArray(values, coordinates, name=name, attrs={"units": unit}).to_netcdf(tmp_path / f"{name}.nc")
        return f'{name} = {{ path = "{name}.nc" }}\n'

    return stack


def test_an_undeclared_9999_is_missing_with_a_note(layers, raster):
    values = np.full((10, 10), 30, "int16")
    values[0, 0] = -9999
    raster("sand.tif", values)
    sand = layers('[layers.sand]\npath = "sand.tif"')["sand"]
    assert np.isnan(value_at(sand, -80.95, 43.95)) and value_at(sand) == 30
    assert "-9999 is not declared" in sand.notes[0]


@pytest.mark.parametrize(("setting", "expected"), [("", 7.5), ("scale = 0.1", 7.5), ("scale = 2\noffset = 1", 16)])
def test_a_files_own_scale_is_applied_once(layers, raster, setting, expected):
    raster("t.tif", np.full((10, 10), 75, "int16"), scales=[0.1])
    assert value_at(layers(f'[layers.t]\npath = "t.tif"\n{setting}')["t"]) == pytest.approx(expected)


def test_a_grid_without_a_crs_needs_one_in_the_catalog(layers, raster):
    raster("a.asc", np.arange(100, dtype="int32").reshape(10, 10), crs=None, driver="AAIGrid")
    with pytest.raises(CatalogError, match=r"a.asc: the raster has no CRS"):
        layers('[layers.a]\npath = "a.asc"')
    assert value_at(layers('[layers.a]\npath = "a.asc"\ncrs = "EPSG:4326"')["a"], -80.25, 43.75) == 27


def test_one_of_several_bands_is_never_taken_in_silence(layers, raster):
    raster("p.tif", np.arange(1, 13, dtype="int16")[:, None, None] * np.ones((10, 10), "int16"))
    with pytest.raises(CatalogError, match="12 bands"):
        layers('[layers.p]\npath = "p.tif"')
    found = layers('[layers.p]\npath = "p.tif"\nover_time = "sum"\n[layers.july]\npath = "p.tif"\nband = 7')
    assert (value_at(found["p"]), value_at(found["july"])) == (78, 7)


def test_the_wrong_legend_is_refused(layers, raster):
    raster("c.tif", np.full((10, 10), 41, "uint8"))
    with pytest.raises(CatalogError, match=r"legend lacks \(41\); check that the legend is 'igbp'"):
        layers('[layers.c]\npath = "c.tif"\nlegend = "igbp"')
    assert 41 in layers('[layers.c]\npath = "c.tif"\nlegend = "NLCD"')["c"].classes["forest"]


@pytest.mark.parametrize("lat", [LAT, LAT[::-1]])
@pytest.mark.parametrize("lon", [LON, np.arange(0.25, 360, 0.5)])
def test_netcdf_lands_in_the_same_place_however_its_axes_run(layers, tmp_path, lat, lon):
    values = xr.DataArray(np.add.outer(lon % 360, lat * 10), {"longitude": lon, "latitude": lat}, name="v")
    packing = {"dtype": "int16", "scale_factor": 0.25, "add_offset": 500, "_FillValue": -1}
    values.to_netcdf(tmp_path / "v.nc", encoding={"v": packing})
    assert value_at(layers('[layers.v]\npath = "v.nc"')["v"]) == 279.75 + 437.5


def test_projected_netcdf_in_kilometres_is_placed_by_its_grid_mapping(layers, tmp_path):

    x, y = np.arange(405.0, 700, 10), np.arange(4705.0, 5000, 10)
    variables = {
        "v": (("y", "x"), np.add.outer(y * 0, x), {"grid_mapping": "crs"}),
        "crs": ((), 0, pyproj.CRS(32617).to_cf()),
    }
    xr.Dataset(variables, {"x": ("x", x, {"units": "km"}), "y": y}).to_netcdf(tmp_path / "v.nc")
    assert value_at(layers('[layers.v]\npath = "v.nc"')["v"], -80.95, 43.5) == 505


def test_a_rotated_grid_keeps_each_cells_value_at_its_centre(layers, shared):
    path = shared / "data/formats/slope_rotated_grid.nc"
    slope = layers(f"[layers.slope]\npath = '{path}'")["slope"]
    with xr.open_dataset(path) as grid:
        cells = grid.squeeze().to_dataframe().query("-81 < lon < -80 and 43 < lat < 44")
    assert len(cells) > 50 and slope.unit == "degree"
    np.testing.assert_allclose(
        [value_at(slope, cell.lon, cell.lat) for cell in cells.itertuples()], cells["Slope"], rtol=1e-6
    )


def test_a_band_of_the_sinusoidal_raster_is_chosen_by_its_title(layers, shared):
    path = shared / "data/formats/land_cover_sinusoidal_9_bands.tif"
    assert layers(f"[layers.c]\npath = '{path}'\nlegend = 'umd'\nband = 2020")["c"].band == 7


def test_polygons_give_classes_or_values(layers, tmp_path):
    shapes = [shapely.box(-81, 43, -80.5, 44), shapely.box(-80.5, 43, -80.2, 44)]
    soils = gpd.GeoDataFrame({"kind": ["Till", "Sand & gravel"], "ksat": [0.5, -9999]}, geometry=shapes, crs=4326)
    soils.to_crs(3161).to_file(tmp_path / "soil.gpkg")
    section = '[layers.{}]\npath = "soil.gpkg"\nresolution_m = 1000\nfield = "{}"\n'
    found = layers(
        section.format("geology", "kind")
        + section.format("ksat", "KSAT")
        + section.format("own", "kind")
        + 'legend = { fine = ["till"] }'
    )
    assert (value_at(found["geology"]),) == found["geology"].classes["sand_gravel"]
    assert np.isnan(value_at(found["geology"], -80.1))
    assert value_at(found["ksat"], -80.8) == 0.5 and np.isnan(value_at(found["ksat"]))
    assert (value_at(found["own"], -80.8), value_at(found["own"])) == (*found["own"].classes["fine"], 0)


def test_a_folder_of_tiles_is_one_dem_with_no_zeros_in_its_gaps(catalog, raster, tmp_path):
    whole = np.arange(1, 401, dtype="int16").reshape(20, 20)
    for row, column in ((0, 0), (0, 10), (10, 0)):
        raster(f"dem/{row}_{column}.tif", whole[row : row + 10, column : column + 10], -81 + column / 10, 44 - row / 10)
    with rasterio.open(prepare_terrain(catalog('[terrain]\ndem = "dem"'), tmp_path / "work").dem) as dem:
        found = dem.read(1, masked=True).filled(-1)
        assert dem.bounds == pytest.approx((-81, 42, -79, 44))
    whole[10:, 10:] = -1
    np.testing.assert_array_equal(found, whole)


def test_heights_in_feet_are_known_by_the_file_or_asked_for(catalog, raster, tmp_path):
    def scale(setting="", **file):
        raster("feet.tif", np.ones((3, 3), "float32"), **file)
        return prepare_terrain(catalog(f'[terrain]\ndem = "feet.tif"\n{setting}'), tmp_path).height_scale

    assert scale(units=["foot"]) == scale('height_unit = "ft"') == 0.3048
    assert scale(crs="EPSG:26917+6360") == pytest.approx(1200 / 3937)
    with pytest.raises(CatalogError, match="its CRS is in feet"):
        scale(crs="EPSG:2264")


def test_a_dems_own_scale_and_offset_give_its_heights(catalog, raster, tmp_path):
    packed = np.add.outer(np.arange(-1004, -994), np.zeros(10)).astype("int16")
    raster("dem.tif", packed, size=0.01, scales=[0.1], offsets=[1000], units=["ft"])
    text = '[terrain]\ndem = "dem.tif"\nstream_area_km2 = 5'
    terrain = Study.build(catalog(text).path, tmp_path / "study").store.terrain
    assert terrain.attributes(0).elevation_mean_m[0] == pytest.approx(900.05 * 0.3048, abs=0.001)
    assert terrain.quality(0).elevation[0] == 1


def test_dams_come_from_points_crests_or_a_table(catalog, terrain, write, tmp_path):
    def dams(name):
        return prepare_terrain(catalog(f'{terrain}dams = "{name}"'), tmp_path)

    shapes = [shapely.Point(-80.5, 43.5), shapely.LineString([(-80.201, 43.2), (-80.199, 43.2)]), None]
    layer = gpd.GeoDataFrame({"CATCH_SKM": [120, -99, 3]}, geometry=shapes, crs=4326)
    layer.to_crs(3161).to_file(tmp_path / "dams.gpkg")
    write("name,lat,lon,area_km2\nUpper,43.5,-80.5,120\nLower,43.2,-80.2,\nLost,,,3\n", "dams.csv")
    for found in (dams("dams.gpkg"), dams("dams.csv")):
        np.testing.assert_allclose(found.dams.get_coordinates(), [(-80.5, 43.5), (-80.2, 43.2)], atol=1e-6)
        np.testing.assert_array_equal(found.dams.area_km2, [120, np.nan])
        assert "1 of 3 dams have no usable position" in found.notes[0]


def test_radiation_matches_fao_56_example_8():
    assert extraterrestrial_radiation(np.array(-20.0), 246) == pytest.approx(32.2, abs=0.05)


def test_daily_and_monthly_climate_give_what_the_days_add_up_to(layers, stack):
    days = pd.date_range("2001-01-01", "2003-12-31")
    seasonal = pd.Series(7 - 13 * np.cos(2 * np.pi * (days.day_of_year - 20) / 365), days)
    air = seasonal + np.random.default_rng(1).normal(0, 4, len(days))
    expected = {"precipitation": 2.5 * 365.25, "summer_precipitation": 230, "temperature": air.mean()}
    expected |= {"snow": 2.5 * (air <= 1).sum() / 3, "rain": 2.5 * (air > 1).sum() / 3}
    expected |= {f"degree_days_{base}": (air - base).clip(lower=0).sum() / 3 for base in (0, 5, 10, 15)}
    radiation = extraterrestrial_radiation(np.array(43.75), days.day_of_year.to_numpy())
    expected["potential_evapotranspiration"] = (radiation / 2.45 * (air + 5).clip(lower=0) / 100).sum() / 3
    growing = days.day_of_year[seasonal > 5]
    season = {"start": growing.min(), "end": growing.max(), "length": len(growing) / 3}

    months = air.resample("MS").mean()
    for tolerance, series in ((0.002, air), (0.07, months)):
        fall = stack("precipitation", np.full(len(series), 2.5 / 86_400), "kg m-2 s-1", series.index)
        found = layers("[climate]\n" + fall + stack("temperature", series + 273.15, "K", series.index))
        for name, value in expected.items():
            assert value_at(found[name]) == pytest.approx(value, rel=max(tolerance, 0.02 * ("evapo" in name))), name
        for name, day in season.items():
            assert value_at(found[f"growing_season_{name}"]) == pytest.approx(day, abs=6)


def test_twelve_files_are_months_in_the_order_of_their_numbers(layers, raster, stack):
    for month in range(1, 13):
        raster(f"prec/prec_{month}.tif", np.full((10, 10), 10 * month, "int16"))
    extremes = stack("min_temperature", np.arange(12) - 8, "degC") + stack("max_temperature", np.arange(12) + 9, "degC")
    found = layers('[climate]\nprecipitation = { path = "prec", unit = "mm" }\n' + extremes)
    names = ("precipitation", "summer_precipitation", "min_temperature", "max_temperature")
    assert [value_at(found[name]) for name in names] == pytest.approx([780, 210, -8, 20])


@pytest.mark.parametrize(
    ("name", "value", "unit", "message"),
    [
        ("temperature", 280, "degC", "cannot be; check `unit`"),
        ("temperature", 7, "", "unit '' is not known"),
        ("precipitation", 80, "mm/day", "cannot be"),
        ("precipitation", 2.5, "mm", "cannot be"),
    ],
)
def test_climate_in_the_wrong_unit_is_refused(layers, stack, name, value, unit, message):
    with pytest.raises(CatalogError, match=message):
        layers("[climate]\n" + stack(name, [value] * 12, unit))


def test_a_hole_in_a_layer_touches_only_that_attribute_of_that_basin(raster, write, tmp_path):
    rows, columns = np.indices((30, 30))
    raster("dem.tif", (200 - rows + 5 * abs(columns % 10 - 5)).astype("float32"), size=0.01)
    raster("sand.tif", np.where(columns < 11, -9999, 40).astype("int16"), size=0.01)
    raster("clay.tif", np.full((30, 30), 25, "int16"), size=0.01)
    text = '[terrain]\ndem = "dem.tif"\nstream_area_km2 = 10\n'
    text += '[layers.sand]\npath = "sand.tif"\n[layers.clay]\npath = "clay.tif"'
    study = Study.build(write(text, "study.toml"), tmp_path / "study")
    holed, whole = (study.delineate(43.755, lon) for lon in (-80.945, -80.745))
    assert pd.isna(holed.attributes["sand"]) and holed.attributes["clay"] == whole.attributes["clay"] == 25
    assert whole.attributes["sand"] == pytest.approx(40)
    assert [any("sand" in warning.message for warning in basin.warnings) for basin in (holed, whole)] == [True, False]
