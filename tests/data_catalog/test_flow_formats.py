import gzip
import json
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from data_catalog.errors import CatalogError
from data_catalog.flows import ESTIMATED, ICE, PROVISIONAL, read_flow_file

CFS = 0.028316846592
DAYS = pd.date_range("2001-01-30", periods=3)


def features(*rows):
    return json.dumps(
        {"type": "FeatureCollection", "features": [{"type": "Feature", "properties": row} for row in rows]}
    )


def usgs_day(time, value, qualifier=None, **other):
    row = {"monitoring_location_id": "USGS-0420", "parameter_code": "00060", "statistic_id": "00003", "time": time}
    return (
        row
        | {"value": value, "unit_of_measure": "ft^3/s", "approval_status": "Approved", "qualifier": qualifier}
        | other
    )


def waterml(code, unit, values):
    readings = [
        {"value": value, "qualifiers": ["A"], "dateTime": f"{day:%Y-%m-%d}T00:00:00.000"}
        for day, value in zip(DAYS, values, strict=True)
    ]
    options = {"option": [{"name": "Statistic", "optionCode": "00003"}]}
    variable = {"variableCode": [{"value": code}], "unit": {"unitCode": unit}, "options": options}
    return {"sourceInfo": {"siteCode": [{"value": "0420"}]}, "variable": variable, "values": [{"value": readings}]}


# Each holds 1.5, a gap and 2.5 from 30 January 2001, in the unit beside it.
LAYOUTS = {
    "water survey, day by month": (
        "Daily Discharge (m3/s) (PARAM = 1) and Daily Water Level (m) (PARAM = 2)\n"
        " ID,PARAM,TYPE,YEAR,DD,Jan,SYM,Feb,SYM\n"
        "02GA010,1,1,2001,1,,,2.5,\n02GA010,1,1,2001,30,1.5,B,,\n02GA010,1,1,2001,31,,,,\n\n"
        " ID,PARAM,TYPE,YEAR,DD,Jan,SYM,Feb,SYM\n02GA010,2,8,2001,31,7.123,,,\n",
        "02GA010",
        1,
    ),
    "water survey, day of year": (
        " ID,PARAM,YEAR,DD,Value,SYM\n02GA010,1,2001,30,1.5,B\n02GA010,1,2001,32,2.5,\n",
        "02GA010",
        1,
    ),
    "water survey, a row a month": (
        "STATION_NUMBER,YEAR,MONTH,NO_DAYS," + ",".join(f"FLOW{day},FLOW_SYMBOL{day}" for day in range(1, 32)) + "\n"
        "02GA010,2001,1,31," + ",," * 29 + "1.5,B,,\n02GA010,2001,2,28,2.5,\n",
        "02GA010",
        1,
    ),
    "water survey, bilingual": (
        " ID,Date,Parameter/Paramètre,Value/Valeur,Symbol/Symbole\n02GA010,2001-01-30,discharge/débit,1.5,Ice\n"
        "02GA010,2001-01-31,water level/niveau,7.1,\n02GA010,2001-02-01,discharge/débit,2.5,\n",
        "02GA010",
        1,
    ),
    "geomet csv": (
        "x,y,IDENTIFIER,STATION_NUMBER,DATE,LEVEL,DISCHARGE,DISCHARGE_SYMBOL_EN,LEVEL_SYMBOL_EN\n"
        "-80,43,a,02GA010,2001-02-01,7,2.5,,\n-80,43,b,02GA010,2001-01-31,7,,,\n-80,43,c,02GA010,2001-01-30,7,1.5,,\n",
        "02GA010",
        1,
    ),
    "geomet json": (
        features(
            {
                "STATION_NUMBER": "02GA010",
                "DATE": "2001-01-30",
                "LEVEL": 7,
                "DISCHARGE": 1.5,
                "DISCHARGE_SYMBOL_EN": None,
            },
            {"STATION_NUMBER": "02GA010", "DATE": "2001-02-01", "LEVEL": None, "DISCHARGE": 2.5},
        ),
        "02GA010",
        1,
    ),
    "usgs rdb with stage and maxima": (
        "# comment\nagency_cd\tsite_no\tdatetime\t1_00065_00003\t2_00060_00001\t3_00060_00003\t3_00060_00003_cd\n"
        "5s\t15s\t20d\t14n\t14n\t14n\t10s\nUSGS\t0420\t2001-01-30\t7\t9\t1.5\tA\nUSGS\t0420\t2001-01-31\t7\t9\tIce\tP\n"
        "USGS\t0420\t2001-02-01\t7\t9\t2.5\tA:e\n",
        "0420",
        CFS,
    ),
    "usgs csv": (
        "x,y,id,monitoring_location_id,parameter_code,statistic_id,time,value,unit_of_measure\n"
        "1,2,u1,USGS-0420,00060,00003,2001-01-30,1.5,ft^3/s\n1,2,u2,USGS-0420,00060,00001,2001-01-31,9,ft^3/s\n"
        "1,2,u3,USGS-0420,00060,00003,2001-02-01,2.5,ft^3/s\n",
        "USGS-0420",
        CFS,
    ),
    "usgs json": (
        features(
            usgs_day("2001-02-01", "2.5"),
            usgs_day("2001-01-31", "7", parameter_code="00065", unit_of_measure="ft"),
            usgs_day("2001-01-30", "1.5", ["ESTIMATED", "ICE"]),
        ),
        "USGS-0420",
        CFS,
    ),
    "usgs waterml": (
        json.dumps(
            {
                "value": {
                    "timeSeries": [waterml("00065", "ft", "777"), waterml("00060", "ft3/s", ["1.5", "-999999", "2.5"])]
                }
            }
        ),
        "0420",
        CFS,
    ),
    "grdc": (
        "# Title: GRDC STATION DATA FILE\n# GRDC-No.:   4232\n# Data Set Content: MEAN DAILY DISCHARGE (Q)\n# DATA\n"
        "YYYY-MM-DD;hh:mm; Value\n2001-01-30;--:--;   1.500\n2001-01-31;--:--; -999.000\n2001-02-01;--:--;   2.500\n",
        "4232",
        1,
    ),
    "camels": (
        "01022500 2001 01 30     1.50 A:e\n01022500 2001 01 31  -999.00 M\n01022500 2001 02 01     2.50 A\n",
        "01022500",
        CFS,
    ),
    "caravan": ("date,total_precipitation_sum,streamflow\n2001-01-30,9,1.5\n2001-02-01,9,2.5\n", "table", 100 / 86.4),
    "reservoir inflow": ("date,flow_m3s,lower_m3s,upper_m3s\n2001-01-30,1.5,1,2\n2001-02-01,2.5,2,3\n", "table", 1),
    "french": ("Année;Mois;Jour;Débit (L/s)\n2001;janv.;30;1,5\n2001;févr.;1;2,5\n", "table", 0.001),
    "a station table above": (
        "Station,Name,Lat,Lon\na,Nith,43,-80\n\nDate,Flow\n2001-01-30,1.5\n2001-02-01,2.5",
        "table",
        1,
    ),
    "no gap before the unit": ("date,flowcfs\n2001-01-30,1.5\n2001-02-01,2.5", "table", CFS),
    "named parameters": (
        "date,parameter,value\n2001-01-30,Flow,1.5\n2001-01-31,Flow velocity,7\n2001-02-01,Flow,2.5",
        "table",
        1,
    ),
    "numpy": ("# date,flow_cfs\n2001-01-30,1.5\n2001-02-01,2.5\n", "table", CFS),
    "a row of units": ("Date,Stage,Flow\n,ft,cfs\n2001-01-30,7,1.5\n2001-02-01,7,2.5\n", "table", CFS),
    "spaces": ("Date        Flow(cfs)\n2001-01-30  1.5\n2001-02-01  2.5\n", "table", CFS),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_days_and_flows(write, layout):
    text, station, factor = LAYOUTS[layout]
    flows = read_flow_file(write(text), area_km2=100)
    assert list(flows.daily.columns) == [station]
    np.testing.assert_allclose(flows.daily[station].reindex(DAYS), np.array([1.5, np.nan, 2.5]) * factor)
    assert flows.daily.count().item() == 2


def test_symbols_mean_what_each_agency_means_by_them(write):
    canadian = "ID,PARAM,Date,Value,SYM\n" + "".join(f"a,1,2001/01/0{day},1,{s}\n" for day, s in enumerate("ABED", 1))
    assert list(read_flow_file(write(canadian)).flags["a"]) == [PROVISIONAL, ICE, ESTIMATED, 0]
    rdb = LAYOUTS["usgs rdb with stage and maxima"][0]
    assert list(read_flow_file(write(rdb)).flags["0420"]) == [0, ICE | PROVISIONAL, ESTIMATED]
    assert read_flow_file(write(LAYOUTS["usgs json"][0])).flags.iloc[0, 0] == ICE | ESTIMATED


def test_an_rdb_of_several_sites_changes_columns_between_them(write):
    text = (
        "agency_cd\tsite_no\tdatetime\t1_00060_00003\n5s\t15s\t20d\t14n\nUSGS\t01\t2001-01-30\t10\n# next\n"
        "agency_cd\tsite_no\tdatetime\t2_00065_00003\n5s\t15s\t20d\t14n\nUSGS\t02\t2001-01-30\t7\n"
        "agency_cd\tsite_no\tdatetime\t3_00065_00003\t4_00060_00003\n5s\t15s\t20d\t14n\t14n\nUSGS\t03\t2001-01-30\t7\t30\n"
    )
    assert (read_flow_file(write(text)).daily.iloc[0] / CFS).to_dict() == pytest.approx({"01": 10, "03": 30})


def test_wide_tables_read_alike_from_csv_gzip_excel_and_parquet(tmp_path):
    wide = pd.DataFrame({"01": [1.5, np.nan, 2.5], "02": [3.0, 0.0, 4.0]}, DAYS.rename("date"))
    wide.to_csv(tmp_path / "a.csv")
    (tmp_path / "a.gz").write_bytes(gzip.compress((tmp_path / "a.csv").read_bytes()))
    wide.tz_localize("Asia/Tokyo").rename_axis(None).to_parquet(tmp_path / "a.parquet")
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"Notes": ["Exported for the study"]}).to_excel(book, sheet_name="About", index=False)
        wide.to_excel(book, sheet_name="Flows", startrow=2, startcol=1)
    for name in ("a.csv", "a.gz", "a.parquet", "a.xlsx"):
        daily = read_flow_file(tmp_path / name, unit="cfs").daily
        assert list(daily.index) == list(DAYS) and list(daily.columns) == ["01", "02"]
        np.testing.assert_allclose(daily, wide * CFS)


def test_a_workbook_may_have_a_sheet_for_each_station(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for station, flow in (("Nith", 1.0), ("Speed", 2.0)):
            pd.DataFrame({"date": DAYS, "flow": flow}).to_excel(book, sheet_name=station, index=False)
    assert read_flow_file(tmp_path / "a.xlsx").daily.mean().to_dict() == {"Nith": 1, "Speed": 2}


def test_cf_netcdf_gives_ids_units_and_gaps(tmp_path):
    attributes = {"standard_name": "water_volume_transport_in_river_channel", "units": "ft3 s-1"}
    variables = {
        "q_mean": (("station", "time"), [[1.5, np.nan, 2.5], [3, 3, 3]], attributes),
        "code": ("station", np.array([b"01", b"02"]), {"cf_role": "timeseries_id"}),
    }
    path = tmp_path / "a.nc"
    xr.Dataset(variables, {"time": DAYS}).to_netcdf(
        path, format="NETCDF3_CLASSIC", encoding={"q_mean": {"_FillValue": 1e20}}
    )
    np.testing.assert_allclose(read_flow_file(path, "1").daily["01"], np.array([1.5, np.nan, 2.5]) * CFS)
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.raises(CatalogError, match="cut short"):
        read_flow_file(path)


@pytest.mark.parametrize(
    ("name", "skip"),
    [
        ("ecde_04JD005_Daily_Flow_ts.csv", 0),
        ("wateroffice_excel_resaved_08MH147.csv", 1),
        ("wateroffice_flow_and_level_08MG026.csv", 1),
    ],
)
def test_water_survey_downloads_agree_with_pandas(shared, name, skip):
    path = shared / "data/formats" / name
    raw = pd.read_csv(path, skiprows=skip, encoding="latin-1").query("PARAM == 1")
    expected = raw.iloc[:, 3].set_axis(pd.to_datetime(raw["Date"])).dropna()
    flows = read_flow_file(path)
    assert flows.daily.iloc[:, 0].dropna().to_dict() == expected.to_dict()
    assert (flows.flags == ICE).sum().item() == (raw["SYM"] == "B").sum()


def test_a_ragged_rdb_is_read_whole(shared):
    daily = read_flow_file(shared / "data/formats/dv_ragged_04208000.rdb").daily["04208000"]
    assert daily.count() == 6575
    assert (daily.iloc[0], daily.iloc[-1]) == pytest.approx((336 * CFS, 428 * CFS))


def test_hydat_agrees_with_its_own_monthly_means(shared):
    path = shared / "data/formats/tinyhydat.sqlite3"
    daily = read_flow_file(path, "05aa008").daily["05AA008"]
    query = "SELECT YEAR, MONTH, MONTHLY_MEAN FROM DLY_FLOWS WHERE STATION_NUMBER = '05AA008' AND FULL_MONTH = 1"
    with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as database:
        published = {(year, month): mean for year, month, mean in database.execute(query)}
    means = daily.groupby([daily.index.year, daily.index.month]).mean()
    np.testing.assert_allclose(means[list(published)], list(published.values()), rtol=0.006)
    with pytest.raises(CatalogError, match="no flows for station '02GA010'; it has 05AA008"):
        read_flow_file(path, "02GA010")
