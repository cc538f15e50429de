import numpy as np
import pandas as pd
import pytest

from data_catalog.errors import CatalogError
from data_catalog.measurements import read_measurements

CFS = 0.028316846592


def test_each_row_has_its_own_unit_rating_and_fate(write):
    table = read_measurements(
        write(
            "id,date,flow,rating,error (%),notes,crew\n"
            "a,2021-08-01,25 L/s,Good,,no ice,JB\n"
            "a,2021-08-09,Dry,,,,JB\n"
            "b,2021-12-20,2 cfs,poor,12,shore ice,JB\n"
            "b,soon,1 m3/s,,,,JB\n"
            "b,2021-08-11,a trickle,,,,JB\n"
            "b,2021-08-12,3 buckets,,,,JB\n"
            "b,2021-08-13,-1 L/s,,,,JB\n"
            "a,2021-08-01,25 L/s,Good,,no ice,JB\n"
        )
    )
    np.testing.assert_allclose(table["flow"], [0.025, 0, 2 * CFS, 1, np.nan, np.nan, np.nan])
    np.testing.assert_allclose(table["error"][:3], [0.05, np.nan, 0.12])
    assert list(table["ice"][:3]) == [False, False, True] and list(table["line"]) == list(range(2, 9))
    for problem, words in zip(
        table["problem"], ["", "", "", "not a date", "not a number", "unit", "negative"], strict=True
    ):
        assert words in problem and bool(words) == bool(problem)
    notes = "\n".join(table.attrs["notes"])
    assert "not used: crew" in notes and "read once (line 9)" in notes and "no unit" not in notes


def test_the_unit_argument_serves_only_where_none_is_stated():
    frame = pd.DataFrame({"date": ["2021-08-01", "2021-08-02"], "flow": [5, 5], "unit": ["", "m3/s"]})
    assert list(read_measurements(frame, "l/s")["flow"]) == [0.005, 5]
    assert "no unit is stated" in read_measurements(frame).attrs["notes"][0]


def test_an_error_under_one_is_a_fraction_unless_it_says_percent():
    for name, error in (("error", 0.5), ("error_pct", 0.005)):
        assert read_measurements(pd.DataFrame({"date": ["2021-08-01"], "flow": 1, name: 0.5}))["error"][0] == error


def test_a_header_alone_is_no_measurement_and_levels_are_refused(write):
    empty = read_measurements(write("date,flow\n"))
    assert empty.empty and list(empty.dtypes) == list(read_measurements(write("date,flow\n2021-08-01,1")).dtypes)
    with pytest.raises(CatalogError, match="water levels"):
        read_measurements(write("date,stage_m\n2021-08-01,1"))


def test_a_logger_is_averaged_to_days_but_two_measurements_of_a_visit_stay(write):
    times = pd.date_range("2021-08-01", periods=50, freq="h", name="time")
    logged = read_measurements(pd.DataFrame({"flow_ls": np.arange(50.0)}, times))
    np.testing.assert_allclose(logged["flow"], [0.0115, 0.0355, np.nan])
    assert "part of this day" in logged["problem"][2]
    assert list(read_measurements(write("date,flow\n2021-08-01 10:00,1\n2021-08-01 11:00,2"))["flow"]) == [1, 2]


def test_channels_are_one_measurement_and_one_not_used_is_kept_out(write):
    head = "site_no\tmeasurement_nu\tmeasurement_dt\tq_meas_used_fg\tdischarge_va\tcontrol_type_cd\tchan_discharge\n"
    body = "01\t7\t1990-01-05\tYes\t30\tIceShore\t10\n"
    body += "01\t7\t1990-01-05\tYes\t30\tIceShore\t20\n01\t8\t1990-06-05\tNo\t9\t\t9"
    table = read_measurements(write(head + body))
    assert table["flow"][0] == pytest.approx(30 * CFS) and list(table["ice"]) == [True, False]
    assert table["problem"][0] == "" and "not used" in table["problem"][1]


def test_an_evening_visit_stamped_in_utc_keeps_its_local_day(write):
    for column, value in (("Timezone Offset", -7), ("lon", -110)):
        table = read_measurements(write(f"Date (UTC),{column},flow\n2021-08-02T01:30:00,{value},1"))
        assert table["date"][0] == pd.Timestamp("2021-08-01")


def test_a_calendar_of_daily_flows_serves_too(write):
    table = read_measurements(write("ID,PARAM,YEAR,DD,Jan,SYM,Feb,SYM\na,1,2001,3,1.5,B,2.5,\n"))
    assert list(table["flow"]) == [1.5, 2.5] and list(table["ice"]) == [True, False]


def test_the_agencies_field_measurements_are_read_as_they_are(shared):
    folder = shared / "data/formats/measurements"
    for name in ("usgs_01594440_measurements.rdb", "usgs_01541200_measurements_expanded.rdb"):
        raw = pd.read_csv(folder / name, sep="\t", comment="#", dtype=str).iloc[1:]
        table = read_measurements(folder / name)
        np.testing.assert_allclose(table["flow"], raw["discharge_va"].astype(float) * CFS)
        assert list(table["date"]) == list(pd.to_datetime(raw["measurement_dt"].str[:10]))
        assert list(table["error"] == 0.05) == list(raw["measured_rating_diff"] == "Good")
    (visit,) = read_measurements(folder / "usgs_field_measurements_api.json").itertuples()
    assert (visit.flow, visit.error, visit.lon) == pytest.approx((16.6 * CFS, 0.05, -89.3525))
    canadian = read_measurements(folder / "wsc_07AF010_field_visits.csv")
    assert list(canadian["flow"]) == [0.789, 1.69, 0.31, 0.639, 0.948, 1.66]
    assert list(canadian["ice"]) == [False, True, True, True, False, False]
    assert canadian["error"][0] == pytest.approx(0.0821 / 2)
