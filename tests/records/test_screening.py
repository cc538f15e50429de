import numpy as np
import pandas as pd
import pytest

from data_catalog.flows import ESTIMATED, ICE
from regional.records.checks.screening import screen, screen_gauge
from regional.records.settings import RecordSettings

SETTINGS = RecordSettings()


def flags_of(flow, marks=None):
    return screen_gauge(flow, marks, SETTINGS).flags.split(",")


def test_a_sound_record_raises_no_flag(stream):
    assert flags_of(stream) == [""]


@pytest.mark.parametrize(
    ("first", "last", "change", "flag"),
    [
        ("2003", "2006", lambda flow: np.nan, "gaps"),
        ("2007-01-01", "2007-02-15", lambda flow: 9.0, "flat_run"),
        ("2007-01-01", "2007-01-01", lambda flow: 0.0, "dropout"),
        ("2007-08", "2007-09", lambda flow: flow / 20, "low_outlier"),
        ("2007-04", "2008-03", lambda flow: flow * 35.3, "high_outlier"),
        ("2010-04", "2020", lambda flow: flow * 4, "step"),
        ("2000", "2020", lambda flow: flow * np.geomspace(1, 20, len(flow)), "trend"),
        ("2006", "2020", lambda flow: np.nan, "short_record"),
        ("2000", "2020", lambda flow: 0.7, "constant"),
    ],
)
def test_each_fault_raises_its_flag(stream, first, last, change, flag):
    stream[first:last] = change(stream[first:last])
    assert flag in flags_of(stream)


def test_rounding_at_the_last_digit_is_no_flat_run(stream):
    assert "flat_run" not in flags_of((stream / 200).round(2))


def test_marks_matter_only_where_they_fall_on_the_minima(stream):
    marks = pd.Series(np.where(stream.index.month.isin([12, 1, 2]), ICE, ESTIMATED), stream.index, dtype=np.uint8)
    found = screen_gauge(stream, marks, SETTINGS)
    assert found.flags == "estimated" and found.ice_pct == pytest.approx(24.7, abs=0.1)


def test_a_seasonal_station_is_tested_on_its_summers(stream):
    found = screen_gauge(stream.where(stream.index.month.isin(range(3, 11))), None, SETTINGS)
    assert (found.flags, found.tested) == ("short_record,seasonal", "summer")
    assert found.trend_p == pytest.approx(screen_gauge(stream, None, SETTINGS).trend_p)


@pytest.mark.filterwarnings("error")
def test_records_that_cannot_be_tested_cost_only_their_own_fields(stream):
    one_wet_year = stream.where(stream.index.year.isin([2005, 2006]), 0.0)
    daily = stream.to_frame().assign(constant=0.1, dry=0.0, empty=np.nan, one_day=stream[:1], one_wet_year=one_wet_year)
    table = screen(daily, None, SETTINGS)
    assert table["trend_p"].notna().tolist() == [True, False, False, False, False, True]
    assert table.loc["dry", "dry_years"] == 20 and table.loc["empty", "flags"] == "short_record"
