import numpy as np
import pandas as pd
import pytest

from data_catalog.errors import CatalogError
from data_catalog.reservoirs import read_reservoir_record, read_storage_curve
from regional.questions.record.reservoir_table import read_reservoir
from regional.records.inflow.reservoir import water_balance


def test_a_spreadsheets_export_is_read_in_si_units(tmp_path):
    path = tmp_path / "dam.csv"
    rows = "13/02/2001;10,5;100;2;0,5;1\n14/02/2001;-9999;200;2;0;1\n"
    path.write_text("Date;Stage (ft);Outflow (cfs);spill;rain_in;withdrawal_mm\n" + rows, encoding="utf-8")
    table = read_reservoir_record(path)
    assert list(table.values.index) == list(pd.date_range("2001-02-13", periods=2))
    assert table.values.iloc[0].to_dict() == pytest.approx(
        {"level": 3.2004, "release": 2.8316847, "spill": 2, "precipitation": 12.7}
    )
    assert np.isnan(table.values["level"].iloc[1])
    assert (table.assumed, table.ignored) == (("spill as m3s",), ("withdrawal_mm",))


@pytest.mark.parametrize("zone", [None, "America/Toronto"])
def test_a_dataframe_keeps_every_digit_and_its_local_days(zone):
    days = pd.date_range("2020-01-01 23:00", periods=50, tz=zone)
    values = np.random.default_rng(0).lognormal(0, 5, (50, 2))
    table = read_reservoir_record(pd.DataFrame(values, days, ["storage_hm3", "release_m3s"]))
    assert (table.values.to_numpy() == values).all()
    assert list(table.values.index) == list(pd.date_range("2020-01-01", periods=50))


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("2020-01-02,1,-2", "line 3: release_m3s is '-2'"),
        ("2020-01-02,full,2", "line 3: 'full' in column 'level_m'"),
        ("2020-01-01,1,3", "line 3: 2020-01-01 comes twice"),
        ("2020-02-30,1,2", "line 3: '2020-02-30' is not a date"),
    ],
)
def test_a_bad_row_is_named_by_its_line(tmp_path, row, reason):
    path = tmp_path / "dam.csv"
    path.write_text(f"date,level_m,release_m3s\n2020-01-01,1,2\n{row}\n2020-01-03,1,2\n", encoding="utf-8")
    with pytest.raises(CatalogError, match=reason):
        read_reservoir_record(path)


def test_a_storage_curve_is_sorted_by_level():
    curve = read_storage_curve(pd.DataFrame({"level_cm": [200, 100, None], "volume_dam3": [5000, 1000, 1]}))
    assert curve.values.to_numpy() == pytest.approx(np.array([[1, 1], [2, 5]]))


def test_a_long_table_of_hourly_readings_gives_the_first_storage_and_the_mean_release(write):
    rows = [
        f"X,{sensor},202001{day} {hour}00,{value + int(hour)},{unit}"
        for sensor, value, unit in (("STORAGE", 1000, "AF"), ("OUTFLOW", 91, "CFS"), ("INFLOW", 5, "CFS"))
        for day in (13, 14)
        for hour in ("00", "06", "12", "18")
    ]
    table = read_reservoir_record(write("\n".join(["STATION_ID,SENSOR_TYPE,DATE TIME,VALUE,UNITS", *rows])))
    assert table.values.to_numpy() == pytest.approx(np.array([[1.2334818, 2.8316847]] * 2))
    assert table.ignored == ("INFLOW CFS",)


def test_real_records_balance_to_what_is_known_of_them(shared):
    folder = shared / "data/formats/reservoirs"
    shasta, _ = read_reservoir(folder / "shasta_cdec_daily.csv")
    assert (water_balance(shasta) - shasta["loss"]).mean() == pytest.approx(200.7, rel=0.003)
    beltzville, _ = read_reservoir(folder / "beltzville_daily.csv", curve=folder / "beltzville_stage_storage.csv")
    curve = pd.read_csv(folder / "beltzville_stage_storage.csv").to_numpy()
    assert beltzville["storage_hm3"].iloc[0] == pytest.approx(np.interp(628.02, *curve.T[:2]) * 1233.48184e-6)
