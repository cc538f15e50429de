import json

import numpy as np
import pandas as pd
import pytest

from data_catalog.catalog import load_catalog
from data_catalog.errors import CatalogError
from data_catalog.flows import read_flow_file, read_flows
from data_catalog.places.stations import read_stations

CFS = 0.028316846592


def series(*values, header="date,flow", separator=","):
    days = pd.date_range("2001-01-01", periods=len(values))
    rows = [f"{day:%Y-%m-%d}{separator}{value}" for day, value in zip(days, values, strict=True)]
    return "\n".join([header.replace(",", separator), *rows])


@pytest.fixture
def study_flows(write, catalog):
    def study_flows(stations, settings="", **files):
        write(
            "id,lat,lon,area_km2,regulated\n" + "".join(f"{name},43,-80,100,no\n" for name in stations), "stations.csv"
        )
        for name, text in files.items():
            write(text, f"flows/{name}.csv")
        gauges = catalog(f'[gauges]\nstations = "stations.csv"\nflows = "flows"\n{settings}').gauges
        return read_flows(gauges, read_stations(gauges))

    return study_flows


@pytest.mark.parametrize(
    "gap", ["-999999", "-9999", "Ice", "Eqp", "-28316.8", "", "NA", "***", "9999", "9.97e36", "−1"]
)
def test_a_placeholder_is_a_missing_day(write, gap):
    np.testing.assert_array_equal(read_flow_file(write(series(1.2, gap, 1.4))).daily["table"], [1.2, np.nan, 1.4])


def test_placeholders_are_counted_in_a_note(write):
    assert any("table (2 × -9999)" in note for note in read_flow_file(write(series(1, -9999, -9999))).notes)


def test_a_real_flow_of_9999_is_kept_and_dry_is_zero(write):
    assert list(read_flow_file(write(series(8000, 9999, 0, "Dry"))).daily["table"]) == [8000, 9999, 0, 0]


def test_a_lost_leading_zero_is_matched_with_a_note(study_flows):
    flows = study_flows(["4079000"], a="id,date,flow_m3s\n04079000,2001-01-01,3")
    assert flows.daily.iloc[0].to_dict() == {"4079000": 3}
    assert flows.notes == ("Ids that are spelled otherwise in the flows were matched: 04079000 = 4079000",)


def test_ids_that_differ_only_by_a_zero_stay_apart(study_flows):
    flows = study_flows(["012", "12"], a="id,date,flow\n12,2001-01-01,1\n012,2001-01-01,2\n0012,2001-01-01,3")
    assert flows.daily.iloc[0].to_dict() == {"012": 2, "12": 1}


def test_files_are_matched_by_name_and_the_leftovers_are_listed(study_flows):
    files = {"02GA010_daily": series(1), "02XX999": series(2), "sites": "id,lat,lon\na,1,2"}
    flows = study_flows(["02GA010", "02GA018"], **files)
    assert list(flows.daily.columns) == ["02GA010"]
    for expected in ("not used: 02XX999", "without flows: 02GA018", "passed over: sites.csv", "read as m³/s"):
        assert expected in "\n".join(flows.notes)


def test_a_file_is_matched_by_the_station_in_its_title_or_else_by_its_name(study_flows):
    flows = study_flows(["0417", "b"], x="Station: 417\n" + series(1), b="Station: 9999\n" + series(2))
    assert flows.daily.iloc[0].to_dict() == {"0417": 1, "b": 2}


def test_gallons_are_american_with_a_note(write):
    flows = read_flow_file(write(series(1, header="date,flow_mgd")))
    assert flows.daily.iloc[0, 0] == pytest.approx(0.0438126) and "US gallons" in flows.notes[0]


def test_a_stated_unit_beats_the_setting_with_a_note(study_flows):
    flows = study_flows(["a", "b"], 'unit = "cfs"', a=series(10), b=series(10, header="date,Flow (m³/s)"))
    assert flows.daily.iloc[0].to_dict() == pytest.approx({"a": 10 * CFS, "b": 10})
    assert "as the file states, and not in cfs: b.csv" in flows.notes[0]


def test_own_column_names_and_missing_codes_are_settings(study_flows):
    settings = 'columns = { date = "When", flow = "Adj" }\nmissing = ["gap", 88]'
    flows = study_flows(
        ["a"], settings, a="When,time,flow,Adj\n2001-01-01,x,1,5\n2001-01-02,x,1,gap\n2001-01-03,x,1,88"
    )
    np.testing.assert_array_equal(flows.daily["a"], [5, np.nan, np.nan])


def test_cfs_read_as_cubic_metres_is_called_impossible(study_flows):
    flows = study_flows(["a", "b"], a=series(*[1.2] * 400), b=series(*[1.2 / CFS] * 400))
    assert list(flows.impossible) == ["b"] and list(flows.daily.columns) == ["a"]
    assert "in cfs it is 379 mm" in flows.impossible["b"]
    with pytest.raises(CatalogError, match="most of the stations have flows that cannot be"):
        study_flows(["b"])


def test_the_same_day_twice_is_merged_if_equal(write):
    flows = read_flow_file(write("date,flow\n2001-01-02,2\n2001-01-01,1\n2001-01-02,2.0\n2001-01-01,"))
    assert list(flows.daily["table"]) == [1, 2]


def test_two_files_that_disagree_on_a_day_are_both_named(study_flows):
    with pytest.raises(CatalogError, match=r"x.csv line 2 and .*y.csv line 3: station a has two flows"):
        study_flows(["a"], x="id,date,flow\na,2001-01-02,1", y="id,date,flow\na,2001-01-01,1\na,2001-01-02,2")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,flow\n2001-01-01,1\n\n2001-01-01,2", "line 2 and .* line 4: .*two flows on 2001-01-01"),
        (
            "date,flow\n01/02/2001,1\n01/03/2001,2",
            "line 2: '01/02/2001' could have the day or the month first.*date_format",
        ),
        ("date,flow\n13/02/2001,1\n02/14/2001,2", "line 2: .* day first, but .* line 3"),
        ("date,flow\n13/02/01,1", "two-digit year.*date_format"),
        ("date,flow\n13-Feb-01,1", "two-digit year"),
        ("date,flow\n2001-02-28,1\n2001-02-30,2", "line 3: '2001-02-30' is not a date"),
        ("date,flow\n2001-02-28,1\n9001-03-01,2", "not a date between 1700 and 2200"),
        ("date,flow\n2001-02-28,1\n,2\n2001-03-02,3", "line 3: '' is not a date"),
        ("date,flow\n2001-01-01,1,5", "line 2: 3 fields under a header of 2.*decimal comma"),
        ("date,flow,sym\n2001-01-01,1,5,", "a comma in the flow has split it"),
        (series(950, '"1,234"'), "'1,234' on line 3 could part decimals or thousands; set decimal"),
        (series(950, "1.234", separator=";"), "could part decimals or thousands"),
        (series("1,5", "2.5", separator=";"), "decimal point but .* a decimal comma"),
        (series(1, "<0.01"), "line 3: '<0.01' in column 'flow' is not a number"),
        (series(1, header="date,flow (pails)"), "'pails' is not a known unit of flow; set unit"),
        (series(1, header="date,flow (1000 m3/d)"), "a multiple of a unit"),
        (series(1, header="date,flow_thousand_cfs"), "a multiple of a unit"),
        (series(1, header="date,flow (mm/day)"), "need the drainage area"),
        (series(1, header="date,Water level (m)"), "no column of flows"),
        ("Daily water level (m)\n" + series(1, header="date,value"), "holds water levels"),
        ("ID,PARAM,Date,Value\na,2,2001/01/01,7", "holds no daily flows, only PARAM 2"),
        ("Converted from cfs\n" + series(1), "leave the unit in doubt"),
        ("agency_cd,site_no,Date,Flow\nUSGS,01,2001-01-01,9", "from the USGS but states no unit"),
        ("date,Flow (cfs),Flow (m3/s)\n2001-01-01,35,1", "several columns hold flows.*--column"),
        ('date,flow,note\n2001-01-01,1,"a\n2001-01-02,2,b\n2001-01-03,3,c', "line 2: a quote is not closed"),
        ("date,flow,level\n2001-01-01,1,7\ndate,level,flow\n2001-01-02,7,1", "line 3: a second table"),
        ("2001-01-01,1,7\n2001-01-02,2,7", "several columns could hold the flows.*add a row of names"),
        ("<!DOCTYPE html><p>Service unavailable", "a web page"),
    ],
)
def test_what_is_doubtful_is_refused_with_the_cause(write, text, message):
    with pytest.raises(CatalogError, match=f"table.csv.*{message}"):
        read_flow_file(write(text))


def test_settings_settle_what_is_doubtful(write):
    daily = read_flow_file(write("date;flow\n01/02/65;950\n02/02/65;1.234"), date_format="%d/%m/%y", decimal=",").daily
    assert daily["table"].to_dict() == {pd.Timestamp("1965-02-01"): 950, pd.Timestamp("1965-02-02"): 1234}
    both = write("date,Flow (cfs),Flow (m3/s)\n2001-01-01,35,1")
    assert read_flow_file(both, column="Flow (m3/s)").daily.iloc[0, 0] == 1
    assert read_flow_file(write("Converted from cfs\n" + series(2)), unit="m3/s").daily.iloc[0, 0] == 2


@pytest.mark.parametrize(
    "date",
    [
        "2001/2/13",
        "13.02.2001",
        "2/13/2001 0:00",
        "20010213",
        "13-Feb-2001",
        '"February 13, 2001"',
        "13 févr. 2001",
        "36935",
        "2001-02-13T23:00:00-05:00",
    ],
)
def test_the_usual_spellings_of_a_date_are_read(write, date):
    assert list(read_flow_file(write(f"date,flow\n{date},1")).daily.index) == [pd.Timestamp("2001-02-13")]


def test_the_great_lakes_are_read_whole(shared):
    gauges = load_catalog(shared / "data/great_lakes/study.toml").gauges
    flows = read_flows(gauges, read_stations(gauges))
    assert flows.daily.shape[1] == 149 and flows.notes == ()
    assert flows.daily.loc["2000-01-01", "04250200"] == pytest.approx(372 * CFS)
    assert flows.daily.loc["1980-01-01", "02AB017"] == 0.42


def test_depths_become_flows_over_the_published_area(shared):
    gauges = load_catalog(shared / "data/appalachians/study.toml").gauges
    daily = read_flows(gauges, read_stations(gauges)).daily
    assert daily.loc["1981-01-01", "01022500"] == pytest.approx(1.27e-3 * 573.6e6 / 86_400)


def test_a_day_flagged_dry_without_a_value_is_zero_and_not_a_gap(write):
    flows = read_flow_file(write(series("1,", ",ZEROFLOW", ",EQUIP", header="date,flow,qualifier")))
    np.testing.assert_array_equal(flows.daily["table"], [1, 0, np.nan])


def test_months_are_taken_in_order_where_a_name_repeats(write):
    text = "ID,PARAM,YEAR,DD,JAN,FEB,MAR,AVR,MAR,JUN,JUL,AUG,SEP,OCT,NOV,DEC\na,1,2001,1," + ",".join(
        map(str, range(1, 13))
    )
    daily = read_flow_file(write(text)).daily["a"].dropna()
    assert list(daily.index.month) == list(daily) == list(range(1, 13))


def test_a_year_with_one_placeholder_counts(cli, write):
    flows = pd.Series(1.5, pd.date_range("2001-04-01", "2002-03-31", name="date"), name="flow")
    flows["2001-08-15"] = -999999
    analysis = json.loads(cli("gauge", write(flows.to_csv()), "--json").stdout)
    assert analysis["years"] == 1 and "(1 × -999999)" in analysis["notes"][-1]
