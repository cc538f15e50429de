"""Other people's files: small synthetic ones in the agencies' layouts, and the real ones."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from data_catalog.errors import CatalogError
from data_catalog.flows import ICE, REVERSED, read_flow_file

CFS = 0.028316846592
DAYS = pd.date_range("2003-07-21", periods=3)
FLOWS = [4.25, 6.5, 5.75]


def rows(template, scale=1):
    values = [round(flow * scale, 4) for flow in FLOWS]
    cells = [{"day": day, "iso": f"{day:%Y-%m-%d}", "flow": flow} for day, flow in zip(DAYS, values, strict=True)]
    return "".join(template.format(**one, comma=str(one["flow"]).replace(".", ",")) + "\n" for one in cells)


def points(**names):
    return [{names["time"]: f"{day:%Y-%m-%d}T11:00:00Z", "value": flow} for day, flow in zip(DAYS, FLOWS, strict=True)]


# The text, the station, and the changes that turn it into a file of levels.
LAYOUTS = {
    "kiwis": (
        "#station_latitude;-37.1\n#parametertype_name;Water Course Discharge\n#ts_unitsymbol;cumec\n#station_no;405\n"
        "#station_id;28\n#Timestamp;Value;Quality Code\n" + rows("{iso}T00:00:00.000+10:00;{flow};10"),
        "405",
        {"Discharge": "Level", "cumec": "m"},
    ),
    "hydstra": (
        '"Time","410",\n"and","141.00",\n"Date","Discharge (ML/d)",\n,"Mean","Qual"\n'
        + rows("00:00:00 {day:%d/%m/%Y},{flow},130", 86.4)
        + "00:00:00 24/07/2003,0,255\n",
        "table",
        {"Discharge (ML/d)": "Level (Metres)"},
    ),
    "bavaria": (
        'Messstellen-Nr.:;2001\nPegelnullpunktshöhe:;"391,84 m"\n\n"Tageswerte Abfluss [m³/s]"\n'
        "Datum;Mittelwert;Maximum;Minimum;Prüfstatus\n" + rows("{iso};{comma};9;1;Geprueft"),
        "2001",
        {"Abfluss [m³/s]": "Wasserstand [cm]"},
    ),
    "sweden": (
        "Stationsnamn;StationsId;Stationens latitud\nA;2357;68.19\n\nParameternamn;Enhet\nVattenföring (Dygn);m³/s\n\n"
        "Datum (svensk sommartid);Vattenföring (Dygn);Kvalitet;;\n" + rows("{iso};{flow};G;;;Tidsperiod"),
        "2357",
        {"Vattenföring (Dygn)": "Vattenstånd", "m³/s": "cm"},
    ),
    "austria": (
        "HZB-Nummer: ;2073\n  gültig seit: ;Höhe:\n   01.01.1952 ;140,48\nExportzeitreihe: ;Abfluss,I,Mit\n"
        "Einheit: ;l/s\nWerte:\n" + rows("{day:%d.%m.%Y} 00:00:00 ; {comma}", 1000) + "24.07.2003 00:00:00 ;Lücke\n",
        "2073",
        {"Abfluss": "Wasserstand", "l/s": "cm"},
    ),
    "california": (
        "STATION_ID,SENSOR_TYPE,DATE TIME,VALUE,DATA_FLAG,UNITS\n"
        + rows("FOL,M FLOW,{day:%Y%m%d} 0000,{flow}, ,CFS", 1 / CFS),
        "FOL",
        {"M FLOW": "RIV STG", "CFS": "FEET"},
    ),
    "england": (
        "measure,dateTime,date,value,quality\n"
        + rows("http://x/a-flow-m-86400-m3s-qualified,{iso}T09:00:00,{iso},{flow},Good"),
        "table",
        {"flow-m-86400-m3s": "level-i-900-m"},
    ),
    "quebec": (
        "Station        Date                Débit (m³/s)   Remarque\n"
        + rows("000007         {day:%Y/%m/%d}          {flow:<15}MJ")
        + "000007         2003/07/24                         R\n",
        "000007",
        {"Débit (m³/s)": "Niveau (m)  "},
    ),
    "a blank beside a level": (
        "Date         Flow (m3/s)   Level (m)\n" + rows("{iso}   {flow:<14}7.25") + "2003-07-24                 7.25\n",
        "table",
        {"Flow (m3/s)": "Depth (m)  "},
    ),
    "zrxp": (
        "#SANR77|*|CNAMEW|*|CUNITcm|*|\n"
        + rows("{day:%Y%m%d}000000 99")
        + "#SANR77|*|CNAMEQ|*|CUNITl/s|*|RINVAL-5|*|\n#LAYOUT(timestamp,value,status)|*|\n"
        + rows("{day:%Y%m%d}000000 {flow} 200", 1000)
        + "20030724000000 -5 200\n",
        "77",
        {"CNAMEQ": "CNAMEW", "l/s": "cm"},
    ),
    "raven": (
        ":ObservationData HYDROGRAPH 12 m3/s # a\n2003-07-21 00:00:00 1.0 4\n" + rows(" {flow}") + "-1.2345\n:End\n",
        "12",
        {"HYDROGRAPH": "RESERVOIR_STAGE", "m3/s": "m"},
    ),
    "dss": (
        "A,,X\nB,,Y\nC,,FLOW\nE,,\nF,,OBS\nUnits,,CFS\nType,,PER-AVER\n" + rows("7,{day:%d%b%Y},{flow}", 1 / CFS),
        "table",
        {"FLOW": "STAGE", "CFS": "FT"},
    ),
    "dataretrieval": (
        "datetime,site_no,00060_2_Mean,00060_2_Mean_cd\n" + rows("{iso},0164,{flow},A", 1 / CFS),
        "0164",
        {"00060": "00065"},
    ),
    "france": (
        "code_station,date_obs_elab,resultat_obs_elab,grandeur_hydro_elab\n" + rows("K1,{iso},{flow},QmnJ", 1000),
        "K1",
        {"QmnJ": "HIXnJ"},
    ),
    "vardat": (
        "#DCHA 22.5.0.1001.1  -9999\n#####\n" + rows("{day:%Y%m%d}/1200 {flow}"),
        "22.5.0",
        {".1001.": ".1000."},
    ),
    "spain": ("Caudal (m3/s)\n" + rows("8014 {day.day} 7 2003 {flow}"), "8014", {"Caudal (m3/s)": "Nivel (m)"}),
    "a title and no header": (
        "Daily mean discharge, litres per second\n" + rows("{iso},{flow}", 1000),
        "table",
        {"discharge, litres per second": "water level, m"},
    ),
    "a unit at the foot": (
        "Date,Flow\n" + rows("{iso},{flow}", 1000) + "\nAll of these are in L/s\n",
        "table",
        {"Flow": "Gage height"},
    ),
    "norway": (
        json.dumps(
            {"data": [{"stationId": "9.1", "parameterName": "Discharge", "unit": "m3/s", "obs": points(time="time")}]}
        ),
        "9.1",
        {"Discharge": "Stage", "m3/s": "m"},
    ),
    "series of highest and mean flows": (
        json.dumps(
            [
                {
                    "ts_name": name,
                    "ts_unitsymbol": "cumec",
                    "data": [[f"{d:%Y-%m-%d}", q * k] for d, q in zip(DAYS, FLOWS, strict=True)],
                }
                for name, k in (("Day.Max", 2), ("Day.Mean", 1))
            ]
        ),
        "table",
        {"cumec": "m"},
    ),
    "delft-fews": (
        '<?xml version="1.0"?>\n<TimeSeries><series><header><locationId>H-20</locationId><parameterId>Q.obs'
        "</parameterId><units>m3/s</units></header>"
        + rows('<event date="{iso}" time="00:00:00" value="{flow}"/>')
        + "</series></TimeSeries>",
        "H-20",
        {"Q.obs": "H.obs", "m3/s": "m"},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_its_station_days_and_flows_and_its_levels_are_refused(write, layout):
    text, station, changes = LAYOUTS[layout]
    flows = read_flow_file(write(text))
    daily = flows.daily[station].dropna()
    assert list(daily.index) == list(DAYS) and flows.daily.shape[1] == 1
    np.testing.assert_allclose(daily, FLOWS, rtol=1e-5)
    assert not any("No unit" in note for note in flows.notes)
    for flow_word, level_word in changes.items():
        text = text.replace(flow_word, level_word)
    with pytest.raises(CatalogError, match=r"holds (water levels|no daily flows|something other)"):
        read_flow_file(write(text))


def test_the_name_of_a_file_or_sheet_gives_the_unit_or_betrays_levels(write, tmp_path):
    text = "date,value\n" + rows("{iso},{flow}")
    np.testing.assert_allclose(read_flow_file(write(text, "mill_cfs.csv")).daily.iloc[:, 0] / CFS, FLOWS)
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for title, values in (("Levels", 99), ("Flows", FLOWS)):
            pd.DataFrame({"date": DAYS, "value": values}).to_excel(book, sheet_name=title, index=False, header=False)
    assert list(read_flow_file(tmp_path / "a.xlsx").daily["a"]) == FLOWS


@pytest.mark.parametrize("mark", ["Missing", "usage not recommended", "M", "255", "REJECTED"])
def test_a_zero_that_is_marked_as_missing_is_no_dry_day(write, mark):
    daily = read_flow_file(write(f"date,flow,quality\n2003-07-21,2,\n2003-07-22,0,{mark}\n2003-07-23,0,good")).daily
    np.testing.assert_array_equal(daily["table"], [2, np.nan, 0])


def test_grdc_falls_back_on_the_original_unless_it_is_not_recommended(write):
    head = "# GRDC-No.: 42\nYYYY-MM-DD;hh:mm; Original; Calculated; Flag\n"
    body = (
        "2003-07-21;--:--;7;-999;-999\n2003-07-22;--:--;8;9;1\n2003-07-23;--:--;6;-999;99\n2003-07-24;--:--;5;-999;-999"
    )
    np.testing.assert_array_equal(read_flow_file(write(head + body)).daily["42"], [7, 9, np.nan, 5])


def test_small_negative_flows_are_no_flow_but_codes_among_them_are_gaps(write):
    values = [3.0, 0.4, -0.02, -0.11, -0.05, -999, -9, 2.5]
    flows = read_flow_file(write(pd.Series(values, pd.date_range("2003", periods=8, name="date"), name="Q").to_csv()))
    np.testing.assert_array_equal(flows.daily["table"], [3, 0.4, 0, 0, 0, np.nan, np.nan, 2.5])
    assert list(flows.flags["table"] == REVERSED) == [-1 < value < 0 for value in values]


@pytest.mark.parametrize("zone", ["Europe/London", "Europe/Oslo", "Australia/Sydney", "America/Denver", "Asia/Kolkata"])
def test_local_midnights_stamped_in_utc_keep_their_days(write, zone):
    days = pd.date_range("2003-01-01", "2003-12-31")
    series = pd.Series(np.arange(365.0), days.tz_localize(zone).tz_convert("UTC").rename("time"), name="flow")
    assert list(read_flow_file(write(series.to_csv())).daily.index) == list(days)


def test_readings_within_a_day_are_averaged_in_local_time_through_the_change_of_clocks(write):
    times = pd.date_range("2003-10-24", "2003-10-28 23:00", freq="h", tz="America/Toronto", name="time")
    series = pd.Series(times.day * 1.0, times, name="flow")
    series.iloc[50] += 1e-3  # the hour that comes twice
    for written in (series, series.tz_localize(None)):
        flows = read_flow_file(write(written.to_csv()))
        np.testing.assert_allclose(flows.daily["table"], [24, 25, 26, 27, 28], atol=1e-3)
        assert any("averaged" in note for note in flows.notes)


def test_utc_readings_take_their_days_from_the_longitude(write):
    times = pd.date_range("2003-07-21 07:00", periods=48, freq="h", tz="UTC", name="time")
    daily = read_flow_file(write(pd.DataFrame({"lon": -105, "flow": np.repeat([1, 2], 24)}, times).to_csv())).daily
    assert daily["table"].to_dict() == pytest.approx({DAYS[0]: 1, DAYS[1]: 2})


def test_a_flood_that_is_logged_often_gains_no_weight_and_a_part_of_a_day_is_missing(write):
    hours = [*range(12), *np.arange(12, 13, 0.1), *range(13, 27)]
    times = pd.DatetimeIndex(DAYS[0] + pd.to_timedelta(hours, "h").round("min"), name="time")
    flood = np.interp(hours, [12, 12.5, 13], [1, 49, 1])  # a triangle that adds 24 m³/s for an hour
    daily = read_flow_file(write(pd.Series(flood, times, name="flow").to_csv())).daily["table"]
    np.testing.assert_allclose(daily, [2, np.nan])


def test_two_series_at_the_same_times_are_refused(write):
    text = "time,flow\n" + "".join(f"2003-07-21 {hour}:00,{flow}\n" for flow in (1, 2) for hour in (6, 12, 18))
    with pytest.raises(CatalogError, match=r"line 2 and .* line 5: there are two flows at 2003-07-21T06"):
        read_flow_file(write(text))


def test_a_spoilt_date_near_the_top_of_a_table_without_names_is_refused(write):
    lines = [f"{day:%Y-%m-%d},1.5" for day in pd.date_range("2003", periods=40)]
    lines[5] = "2003-01-6x,1.5"
    with pytest.raises(CatalogError, match="line 6: '2003-01-6x' is not a date"):
        read_flow_file(write("\n".join(lines)))


def test_a_workbooks_midnights_count_in_their_day(tmp_path):
    times = pd.date_range("2003-07-21", periods=8, freq="6h", name="time")
    pd.Series(np.arange(8.0), times, name="flow").to_excel(tmp_path / "a.xlsx")
    assert list(read_flow_file(tmp_path / "a.xlsx").daily["a"]) == [1.5, 5.5]


def test_a_list_of_stations_is_no_series_though_some_of_its_numbers_make_a_date(write):
    with pytest.raises(CatalogError, match="no column of dates"):
        read_flow_file(write("id,lat,lon,area,years,from,to\na,43,-80,250,40,1960,2000\nb,43,-80,14,9,1970,1979"))


def test_a_column_of_methods_is_not_taken_for_one_of_parameters(write):
    text = "date,value,how\n2003-07-21,1,flow meter\n2003-07-22,2,bucket"
    assert list(read_flow_file(write(text)).daily["table"]) == [1, 2]


def test_a_column_that_is_not_used_is_named(write):
    assert "Columns that were not used: pump" in read_flow_file(write("date,flow,pump\n2003-07-21,1,on")).notes


@pytest.mark.parametrize(("calendar", "days"), [("noleap", 365), ("360_day", 359)])
def test_a_models_calendar_keeps_its_dates(tmp_path, calendar, days):
    time = (
        "time",
        np.arange(365 if calendar == "noleap" else 360),
        {"units": "days since 2004-01-01", "calendar": calendar},
    )
    xr.Dataset({"q": ("time", time[1] * 1.0, {"units": "m3 s-1"})}, {"time": time}).to_netcdf(tmp_path / "a.nc")
    daily = read_flow_file(tmp_path / "a.nc").daily["a"]
    assert daily.count() == days and daily["2004-03-01"] == (59 if calendar == "noleap" else 60)


def test_xml_that_declares_entities_is_refused(write):
    with pytest.raises(CatalogError, match="not a table"):
        read_flow_file(write('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'))


@pytest.mark.parametrize(
    ("name", "station", "row", "factor"),
    [
        ("060601_Q.txt", "060601", r"^060601 +(\S+) +([\d.]+)", 1),
        ("08MH147.csv", "08MH147", r'^"Discharge \(m3/s\)","(\S+) [^,]*,([\d.]+)', 1),
        ("9104020.day", "9104020", r"^(\d\S+);--:--; +([\d.]+)", 1),
        ("Q-Tagesmittel-207373.csv", "207373", r"^(\d\S+) 00:00:00 +; +([\d,]+)", 1),
        ("nrfa_39105_gdf.csv", "39105", r"^(\d[\d-]+),([\d.]+)", 1),
        ("oberammergau.dat", "16610709", r"^(\d{8})1200 ([\d.]+)", 1),
        ("WaterML2Example.xml", "01646500", r"time>([\d-]+)</wml2:time>\s*<wml2:value>([\d.]+)", CFS),
        ("france_hubeau_sample.json", "Y1220010", r'date_obs_elab": "(.*)",\s*"resultat_obs_elab": ([\d.]+)', 1e-3),
        ("run1_Hydrographs.csv", "Sub36 (observed)", r"^\d+,([\d-]+),(?:[^,]*,){3}([\d.]+)", 1),
    ],
)
def test_the_agencies_files_agree_with_a_pattern_written_for_each(shared, name, station, row, factor):
    path = shared / "data/formats/agencies" / name
    days, values = zip(*re.findall(row, path.read_text("latin-1"), re.MULTILINE), strict=True)
    daily = read_flow_file(path, station).daily[station].dropna()
    assert list(daily.index) == list(pd.to_datetime(days, dayfirst="." in days[0]))
    np.testing.assert_allclose(daily, [float(value.replace(",", ".")) * factor for value in values])


def test_real_files_keep_their_units_qualifiers_and_quarter_hours(shared):
    formats = shared / "data/formats"
    assert read_flow_file(formats / "agencies/DeadRun_Daily.parquet").daily["01589330"].mean() == pytest.approx(
        0.403, abs=5e-4
    )
    assert read_flow_file(formats / "agencies/PG.parquet").daily.shape == (365, 11)
    assert (read_flow_file(formats / "agencies/060601_Q.txt").flags == ICE).sum().item() == 1771
    raw = pd.read_csv(formats / "subdaily/hydroroute_Q.csv", dtype={"ID": str}, parse_dates=["Time"])
    expected = raw.groupby([raw["Time"].dt.normalize(), "ID"])["Q"].mean().unstack()
    np.testing.assert_allclose(read_flow_file(formats / "subdaily/hydroroute_Q.csv").daily[expected.columns], expected)
    with pytest.raises(CatalogError, match="no column of flows"):
        read_flow_file(formats / "weather/en_climate_daily_ON_6153301_2019_P1D.csv")
