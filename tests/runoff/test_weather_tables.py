import numpy as np
import pandas as pd
import pytest

from data_catalog.errors import CatalogError
from data_catalog.weather.basin import basin_weather
from data_catalog.weather.tables import read_weather_table


def read(table, *arguments):
    return basin_weather(read_weather_table(table), *arguments)


def test_other_names_units_and_decimal_marks_give_the_same_weather(weather, tmp_path):
    fahrenheit = weather["temperature_c"] * 1.8 + 32
    other = {"Precip (in)": weather["precipitation_mm"] / 25.4, "Tmin (°F)": fahrenheit - 9, "tmax_f": fahrenheit + 9}
    pd.DataFrame(other)[::-1].to_csv(tmp_path / "w.csv", sep=";", decimal=",", date_format="%d.%m.%Y")
    assert read(tmp_path / "w.csv").daily.to_numpy() == pytest.approx(weather.to_numpy(), abs=1e-9)


def test_a_basin_is_picked_by_its_id_and_never_given_anothers(weather):
    table = pd.concat([weather.assign(id="1022500"), (weather + 1).assign(id="7")])
    assert read(table, "01022500").daily.to_numpy() == pytest.approx(weather.to_numpy())
    with pytest.raises(CatalogError, match="no weather for 8; its ids are 7"):
        read(weather.assign(id="7"), "8")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda w: w.assign(temperature_c=w.temperature_c + 273.15), "temperature of 2001-01-01.*cannot be"),
        (lambda w: w.assign(precipitation_mm=w.precipitation_mm / 1000), "mm of precipitation a year cannot be"),
        (lambda w: w.assign(precipitation_mm=w.precipitation_mm - 1), "precipitation of .* cannot be"),
        (lambda w: w.assign(pet=-1.0), "evaporation a year cannot be"),
        (lambda w: w.drop(columns="temperature_c"), "no temperature"),
        (lambda w: w.drop(w.index[400:460]), "longest run being 60 from 2002-02-05"),
        (lambda w: pd.concat([w, w + 1]), "several rows that differ"),
        (lambda w: w.resample("MS").mean(), "more than a day apart"),
        (lambda w: w.rename(columns={"precipitation_mm": "precip (furlongs)"}), "unit 'furlongs'"),
    ],
)
def test_weather_that_cannot_be_is_refused(weather, change, message):
    with pytest.raises(CatalogError, match=message):
        read(change(weather))


def test_short_gaps_are_filled_and_doubts_are_told(weather):
    found = read(weather.drop(weather.index[400]))
    assert found.daily["temperature_c"].iloc[400] == pytest.approx(weather["temperature_c"].iloc[[399, 401]].mean())
    assert "1 of 2,922 days lack weather" in found.notes[0]
    assert "unusual" in read(weather.assign(precipitation_mm=weather["precipitation_mm"] / 25.4)).notes[0]


def test_stations_are_filled_from_each_other_and_weighted_by_the_inverse_square(weather):
    days = weather.iloc[:3]
    stations = [
        days.assign(id=f"s{at}", lat=0, lon=lon, precipitation_mm=rain)
        for at, (lon, rain) in enumerate([(0.1, [1, np.nan, 1]), (0.2, 6.0), (-0.2, 16.0)])
    ]
    filled = (6 * 9 + 16) / 10
    rain = read(pd.concat(stations), "gauge", 0, 0).daily["precipitation_mm"]
    assert rain.tolist()[:2] == pytest.approx([(4 * 1 + 6 + 16) / 6, (4 * filled + 6 + 16) / 6])
    with pytest.raises(CatalogError, match="nearest station is"):
        read(pd.concat(stations), "gauge", 0, 80)


def test_an_environment_canada_file_is_read_as_far_as_it_has_precipitation(shared):
    found = read(shared / "data/formats/weather/en_climate_daily_ON_6153301_2019_P1D.csv", "02HB004", 43.3, -79.9)
    assert found.daily.iloc[0].tolist() == pytest.approx([0.3, 2.4])
    assert "only 2019-01-01 to 2019-05-13" in found.notes[0]
