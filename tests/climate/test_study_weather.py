"""[weather] in a catalog: its three kinds, and the calibration of the donors."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from data_catalog.catalog import WeatherSection, load_catalog
from data_catalog.errors import CatalogError
from data_catalog.weather import grids
from data_catalog.weather.grids import read_weather_grids
from gis.routing.runner import Runner
from regional.building import runoff
from regional.building.weather import read_weather
from regional.errors import InputError
from regional.running.dask_cluster import dask_client
from regional.runoff.calibration import Method
from regional.store.weather_shares import weather_shares
from tests.climate.conftest import DATES

WORLD = (-180, -90, 180, 90)


def read(path, centroids=None, **settings):
    centroids = pd.DataFrame(columns=["lat", "lon"]) if centroids is None else centroids
    return read_weather(WeatherSection(path=path, **settings), centroids, WORLD)


def test_era5_in_kelvin_and_metres_comes_as_degrees_and_millimetres(shared):
    path = shared / "data/formats/weather/era5_daily_gaspe_1981.nc"
    cells = read_weather_grids([path], WORLD)
    with xr.open_dataset(path) as raw:
        cell = raw.sel(lat=cells.lat[4], lon=cells.lon[4])
        np.testing.assert_allclose(cells.precipitation[4], 1000 * cell["pr"], atol=1e-4)
        np.testing.assert_allclose(cells.temperature[4], (cell["tasmin"] + cell["tasmax"]) / 2 - 273.15, atol=1e-3)
    with pytest.raises(CatalogError, match="away from the study"):
        read_weather_grids([path], (0, 0, 1, 1))


def test_a_projected_grid_in_two_files_keeps_its_mean_when_it_is_averaged_in_blocks(shared, monkeypatch):
    paths = [shared / f"data/formats/weather/mhm_{name}.nc" for name in ("pre", "tavg")]
    weather, _ = read(paths)
    with xr.open_dataset(paths[0]) as raw:
        assert weather.precipitation.mean() == pytest.approx(raw["pre"].where(raw["pre"] >= 0).mean().item(), rel=1e-4)
    monkeypatch.setattr(grids, "MOST_VALUES", 12_000)
    coarse, notes = read(paths)
    assert len(coarse.lat) == 6 and "blocks of 3 by 3" in notes[0]
    assert coarse.precipitation.mean() == pytest.approx(weather.precipitation.mean(), rel=0.05)
    with pytest.raises(CatalogError, match="no temperature"):
        read(paths[:1])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda grid: grid.assign(tas=grid["tas"].assign_attrs(units="degC")), "cannot be"),
        (lambda grid: grid.assign(pr=grid["pr"].assign_attrs(units="mm")), "cannot be"),
        (lambda grid: grid.assign(pr=grid["pr"].assign_attrs(units="")), "precipitation_unit"),
        (lambda grid: grid.resample(time="MS").first(), "not days"),
        (lambda grid: grid.drop_isel(time=range(400, 430)), "no place has weather from 2000-02-05 to 2000-03-05"),
        (lambda grid: grid.isel(time=slice(700)), "3 years"),
    ],
)
def test_a_grid_that_cannot_be_is_refused(truth, tmp_path, spoil, message):
    spoil(truth.grid().isel(lat=[0, 1], lon=[0, 1], time=slice(1200))).to_netcdf(tmp_path / "grid.nc")
    with pytest.raises((CatalogError, InputError), match=message):
        read(tmp_path / "grid.nc")


def test_a_stations_gap_is_filled_by_the_inverse_square_of_distance(truth, tmp_path):
    rows = [
        pd.DataFrame({"id": name, "lat": lat, "lon": 0, "date": DATES, "precipitation_mm": truth.rain * factor})
        for name, lat, factor in (("A", 45, 1), ("B", 45.1, 2), ("C", 44.8, 0.75))
    ]
    pd.concat([rows[0].drop(range(50, 150)), *rows[1:]]).assign(temperature_c=9).to_parquet(tmp_path / "w.parquet")
    weather, notes = read(tmp_path / "w.parquet")
    assert weather.kind == "stations" and "100 of" in notes[0]
    np.testing.assert_allclose(weather.precipitation[0, 50:150], (0.8 * 2 + 0.2 * 0.75) * truth.rain[50:150], atol=1e-3)


def test_basin_means_find_their_gauges_though_a_spreadsheet_dropped_the_zeros(truth, tmp_path):
    rows = {"date": DATES, "precipitation_mm": truth.rain, "temperature_c": truth.warmth}
    pd.concat(pd.DataFrame({"id": name, **rows}) for name in (123456, 77)).to_parquet(tmp_path / "w.parquet")
    weather, notes = read(tmp_path / "w.parquet", pd.DataFrame({"lat": 45.0, "lon": -80.0}, ["00123456", "9"]))
    assert (weather.kind, weather.ids) == ("basins", ("00123456",)) and "77" in notes[0]
    with pytest.raises(InputError, match="none of its ids"):
        read(tmp_path / "w.parquet")


def test_a_grid_is_averaged_over_each_watershed(study, truth):
    """The rain is linear in longitude, so its mean is that at the centroid."""
    store, sites = study.store, study.store.donors.sites
    weather = store.runoff.weather
    means = [weather.mean(weather_shares(weather, sites.take([row]), store.terrain))[0].mean() for row in range(12)]
    np.testing.assert_allclose(means, truth.rain.mean() * truth.factor(sites.attributes["centroid_lon"]), rtol=0.013)
    assert np.median(store.runoff.scores) > 0.9


def test_calibration_resumes_and_is_the_same_on_dask(study, tmp_path, monkeypatch):
    store, method = study.store, Method("gr4j", runs=100)
    gauges, models = store.donors.take(range(3)), store.runoff
    given = gauges, store.daily, models.weather, models.shares[:3], method
    with dask_client(1) as client:
        first, _ = runoff.calibrate_donors(*given, Runner(client), folder=tmp_path)
    next(tmp_path.rglob("*.json")).unlink()
    calls, calibrate = [], runoff.calibrate
    monkeypatch.setattr(runoff, "calibrate", lambda *arguments: calls.append(1) or calibrate(*arguments))
    second, _ = runoff.calibrate_donors(*given, Runner(), folder=tmp_path)
    assert len(calls) == 1
    np.testing.assert_array_equal(first.parameters, second.parameters)


def test_bad_settings_are_refused_before_any_work(cli, write_catalog, tmp_path):
    built = cli("build", write_catalog(tmp_path, "path = 'weather.nc'\nsearch = 'luck'"), "-o", tmp_path / "study")
    assert built.returncode == 2 and "[weather] unknown search 'luck'" in built.stderr
    (tmp_path / "bare.toml").write_text("[terrain]\ndem = 'weather.nc'\n[weather]\npath = 'weather.nc'\n")
    with pytest.raises(CatalogError, match="needs daily `flows`"):
        load_catalog(tmp_path / "bare.toml")
