"""Daily weather, from a loopback stand-in for NASA POWER."""

import numpy as np

from data_catalog.weather.grids import read_weather_grids
from tests.fetch.publishers import gets


def with_years(catalog, years):
    catalog.write_text(catalog.read_text("utf-8").replace("retries", f"weather_years = {years}\nretries", 1), "utf-8")
    return catalog


def test_a_wide_box_comes_in_tiles_and_years_that_join_into_one_grid_and_are_not_fetched_twice(cli, server, start):
    catalog = with_years(start("weather", where=("--bbox", -88, 43.1, -79, 43.9)), [2000, 2001])
    server.faults = {"/weather/": [None, "cut json", (503, "0")]}
    fetched = cli("fetch", catalog)
    assert fetched.returncode == 0, fetched.stderr
    cells = read_weather_grids([catalog.parent / "data/weather.nc"], (-90, 40, -70, 50))
    assert len(cells.dates) == 731 and sorted(set(cells.lon)) == list(range(-89, -77))
    expected = cells.lat[:, None] + cells.dates.month.to_numpy() - 40
    expected[:, [9, 375]] = np.nan
    np.testing.assert_array_equal(cells.precipitation, expected)
    server.requests.clear()
    assert cli("fetch", catalog).returncode == 0 and not gets(server, "/weather/")


def test_an_answer_of_another_kind_is_refused_and_not_kept(cli, server, start):
    catalog = with_years(start("weather"), [2000, 2000])
    server.files["/weather/"] = b'{"messages": ["down for repairs"]}'
    fetched = cli("fetch", catalog)
    assert fetched.returncode == 2 and "weather_url" in fetched.stdout + fetched.stderr
    assert not list(catalog.parent.rglob("power_*"))
