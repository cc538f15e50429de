"""`regional fetch --recent`, for a catalog that was not itself fetched."""

import datetime

import pandas as pd
import pytest

from data_catalog.flows import read_flow_file
from tests.fetch.publishers import CFS, gets

DAILY = "/usgs/collections/daily/items"


def day(ago):
    return str(datetime.date.today() - datetime.timedelta(ago))


def usgs_day(ago, value, series="main", number="04213000"):
    row = {"monitoring_location_id": f"USGS-{number}", "time_series_id": series, "time": day(ago), "value": value}
    return {"properties": row | {"unit_of_measure": "ft^3/s"}}


@pytest.fixture
def catalog(server, tmp_path):
    """Records end 10, 2000 and 20 days ago. The fourth station is French, and its id is one of the USGS's too."""
    stations = {"02GA010": (43.2, -80.5, 10), "02GA018": (43.4, -80.7, 2000), "4213000": (41.9, -80.6, 20)}
    stations["04213500"] = (47, 2, 20)
    places = [(name, lat, lon, 100) for name, (lat, lon, _) in stations.items()]
    pd.DataFrame(places, columns=["id", "lat", "lon", "area_km2"]).to_csv(tmp_path / "stations.csv", index=False)
    flows = [(name, day(end + ago), 1 + ago / 10) for name, (*_, end) in stations.items() for ago in range(30)]
    pd.DataFrame(flows, columns=["id", "date", "flow_m3s"]).to_csv(tmp_path / "flows.csv", index=False)
    host = f"http://127.0.0.1:{server.server_port}"
    (tmp_path / "study.toml").write_text(
        "[gauges]\nstations = 'stations.csv'\nflows = 'flows.csv'\n[fetch]\nbbox = [-82, 41, -79, 44]\nretries = 0\n"
        f"usgs_url = '{host}/usgs/'\nreal_time_url = '{host}/real_time/'\n"
    )
    server.real_time = [
        (station, f"{day(ago)}T05:00:00Z", parameter, {3: "", 4: 99999, 5: 0}.get(ago, ago + parameter))
        for station in ("02GA010", "02GA018")
        for ago in range(700)
        for parameter in (3, 6)
    ]
    server.collections["daily"] = [usgs_day(ago, None if ago == 2 else str(ago)) for ago in range(1, 40)]
    server.collections["daily"] += [usgs_day(2, "9", "spillway"), usgs_day(2, "9", "other", "04213500")]
    return tmp_path / "study.toml"


def test_recent_flows_run_from_the_end_of_each_record_to_yesterday(cli, server, catalog):
    fetched = cli("fetch", catalog, "--recent")
    assert fetched.returncode == 0, fetched.stderr
    assert "USGS stations: 04213500" in fetched.stderr and "gap after the records of 02GA018" in fetched.stderr
    assert catalog.with_name("recent.csv").read_text().startswith("id,date,flow_m3s\n")
    daily = read_flow_file(catalog.with_name("recent.csv")).daily.rename(index=lambda date: f"{date:%Y-%m-%d}")
    assert set(daily) == {"02GA010", "02GA018", "4213000"} and len(server.requests) == 2
    assert daily["02GA010"].dropna().to_dict() == {day(5): 0} | {day(ago): ago + 6 for ago in (1, 2, 6, 7, 8, 9)}
    assert daily["02GA018"].first_valid_index() == day(545)
    expected = {day(ago): ago * CFS for ago in range(1, 20) if ago != 2}
    assert daily["4213000"].dropna().to_dict() == pytest.approx(expected, rel=1e-5)


def test_one_agency_failing_keeps_the_other_and_the_next_run_goes_on(cli, server, catalog):
    server.faults = {DAILY: [(429, "3600")]}
    failed = cli("fetch", catalog, "--recent")
    assert failed.returncode == 2 and "`regional fetch --recent` again" in failed.stderr
    assert set(pd.read_csv(catalog.with_name("recent.csv"))["id"]) == {"02GA010", "02GA018"}
    assert cli("fetch", catalog, "--recent").returncode == 0 and len(gets(server, "real_time")) == 1
    assert pd.read_csv(catalog.with_name("recent.csv"))["id"].nunique() == 3


def test_revisions_replace_days_and_days_no_longer_served_stay(cli, server, catalog):
    cli("fetch", catalog, "--recent")
    server.real_time = [("02GA010", f"{day(2)}T05:00:00Z", 6, 0.5)]
    assert "No recent flows were given for 02GA018" in cli("fetch", catalog, "--recent", "--refresh").stderr
    flows = pd.read_csv(catalog.with_name("recent.csv"), index_col=["id", "date"])["flow_m3s"]
    assert list(flows["02GA010"]) == [15, 14, 13, 12, 0, 0.5] and len(flows["02GA018"]) == 543


def test_a_page_of_apology_is_not_taken_for_flows(cli, server, catalog):
    server.files["/real_time/"] = b"<html>Down for maintenance</html>"
    assert "not a table of flows" in cli("fetch", catalog, "--recent").stderr


def test_a_users_own_file_of_that_name_is_left_alone(cli, server, catalog):
    catalog.with_name("recent.csv").write_text("mine")
    assert "left alone" in cli("fetch", catalog, "--recent").stderr and not server.requests
    assert catalog.with_name("recent.csv").read_text() == "mine"
