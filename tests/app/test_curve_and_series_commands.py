import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from regional.estimators.curves.methods import curve_method_names
from regional.records.spells import find_spells


@pytest.fixture(scope="module")
def point(demo_catalog):
    return pd.read_csv(demo_catalog.parent / "points.csv").iloc[0][["lat", "lon"]].to_dict()


@pytest.fixture
def ask(cli, demo_study, point):
    return lambda command, *more: cli(command, demo_study.folder, "--lat", point["lat"], "--lon", point["lon"], *more)


def test_the_default_curve_is_that_of_the_query(ask, demo_study, point):
    curve, answer = json.loads(ask("curve", "--json").stdout), demo_study.query(**point).to_dict()
    assert curve["fdc"] == answer["fdc"]
    assert list(curve["estimates"]) == ["Q50", "Q90", "Q95"]
    assert all(each.items() <= answer["estimates"][name].items() for name, each in curve["estimates"].items())


@pytest.mark.parametrize("method", curve_method_names())
def test_every_monthly_curve_falls_and_lies_in_its_band(demo_study, point, method):
    curve = demo_study.curve(**point, season="Aug", method=method)
    band = curve.fdc.set_index("exceedance_pct")[["lower", "value", "upper"]]
    assert (np.diff(band, axis=0) <= 0).all()
    assert (np.diff(band, axis=1) >= 0).all()
    assert curve.estimates.loc["aug_Q95", "value"] == band.loc[95, "value"] >= 0
    assert 0 < band.loc[20, "value"] < demo_study.curve(**point).fdc.set_index("exceedance_pct").loc[20, "value"]


def test_a_curve_is_printed_written_and_drawn(ask, tmp_path):
    assert "Q99.99" in ask("curve", "-o", tmp_path / "curve.csv").stdout
    assert pd.read_csv(tmp_path / "curve.csv").shape == (17, 4)
    ask("curve", "-o", tmp_path / "curve.svg")
    assert "synthetic" in (tmp_path / "curve.svg").read_text(encoding="utf-8").lower()


def test_the_series_agrees_with_the_answer(demo_study, point):
    series = demo_study.series(**point)
    table = series.statistics.set_index("index")
    assert table["estimate"].tolist() == [each.value for each in demo_study.query(**point).estimates.values()]
    assert table["series"][["Q50", "Q90", "Q95"]].tolist() == pytest.approx(
        table["estimate"][["Q50", "Q90", "Q95"]].tolist(), rel=0.02
    )
    assert table["series"]["mean"] == pytest.approx(table["estimate"]["mean"], rel=0.15)
    assert series.spells["duration_days"].sum() == pytest.approx(0.05 * series.flow.count(), rel=0.02)
    assert len(series.donors) == 5


def test_a_period_cuts_the_series_and_changes_no_day(demo_study, point):
    whole, part = (
        demo_study.series(**point),
        demo_study.series(**point, start="2000", end="2001-06-30", threshold="Q50"),
    )
    pd.testing.assert_frame_equal(part.daily, whole.daily["2000":"2001-06"], check_freq=False)
    pd.testing.assert_frame_equal(
        part.spells, find_spells(part.flow, whole.statistics.set_index("index")["estimate"]["Q50"])
    )


def test_csv_and_netcdf_hold_the_same_days_and_gauge_reads_them_back(ask, cli, tmp_path):
    assert "Spells below" in ask("series", "-o", tmp_path / "flows.csv").stdout
    summary = json.loads(ask("series", "-o", tmp_path / "flows.nc", "--json").stdout)
    table = pd.read_csv(tmp_path / "flows.csv", index_col="date", parse_dates=True)
    with xr.open_dataset(tmp_path / "flows.nc") as dataset:
        assert dataset["flow"].attrs["units"] == "m3 s-1"
        assert dataset.indexes["time"].tolist() == table.index.tolist()
        assert dataset["flow"].values == pytest.approx(table["flow_m3s"].to_numpy(), rel=1e-5, nan_ok=True)
    indices = json.loads(cli("gauge", tmp_path / "flows.csv", "--json").stdout)["indices"]
    assert indices["7Q10"] == pytest.approx(
        next(r["series"] for r in summary["statistics"] if r["index"] == "7Q10"), rel=1e-3
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["curve", "--season", "spring"], "choose one of annual, summer"),
        (["curve", "-o", "curve.xlsx"], "written as .csv"),
        (["series", "-o", "flows.txt"], ".csv or .nc"),
        (["series", "--method", "ols"], "default, area_ratio"),
        (["series", "--start", "1/2/2000"], "is no date"),
        (["series", "--start", "2005", "--end", "2001"], "swap them"),
        (["series", "--end", "1700"], "the days run from"),
        (["series", "--threshold", "-1"], "is no flow"),
        (["series", "--threshold", "low"], "unknown index"),
    ],
)
def test_a_mistake_gets_one_message(ask, arguments, message):
    result = ask(*arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
