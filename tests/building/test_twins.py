import numpy as np
import pandas as pd
import pytest

from data_catalog.catalog import load_catalog
from data_catalog.flows import read_flows
from data_catalog.places.stations import read_stations
from regional.building.twins import find_twins

DAYS = pd.date_range("2000-01-01", periods=3000)
RANDOM = np.random.default_rng(0)
FLOW = pd.Series(np.exp(np.cos(np.arange(3000) / 58) + RANDOM.normal(0, 0.3, 3000)), DAYS)


def twins_of(other, km=0.0, area_km2=100.0, first=FLOW, **columns):
    table = {"lat": [45, 45 + km / 111.2], "lon": -80.0, "area_km2": [100, area_km2], "excluded": ""}
    table = pd.DataFrame(table | {"regulated": False, "regulation_known": True} | columns, index=["a", "b"])
    return find_twins(table, pd.DataFrame({"a": first, "b": other})).to_dict()


def three_figures(flows):
    return flows.map(lambda flow: float(f"{flow:.3g}"))


def test_a_record_rounded_in_another_unit_is_a_twin_and_the_longer_stays():
    in_cfs = three_figures(FLOW / 0.0283168) * 0.0283168
    assert list(twins_of(in_cfs[500:], km=3, area_km2=np.nan)) == ["b"]
    assert "the same gauge as b" in twins_of(in_cfs, km=3, first=three_figures(FLOW)[500:])["a"]


def test_a_neighbour_that_merely_rises_and_falls_alike_is_no_twin():
    neighbour = FLOW * np.exp(RANDOM.normal(0, 0.05, 3000))
    assert not twins_of(neighbour, km=3) and not twins_of(1.5 * FLOW, km=0.2, area_km2=150)
    assert not twins_of(FLOW * np.exp(RANDOM.normal(0, 0.4, 3000)), km=0.2)
    assert twins_of(neighbour, km=0.2)


def test_two_streams_that_are_mostly_dry_are_no_twins():
    assert not twins_of(FLOW.where(DAYS.month == 5, 0), km=2, first=FLOW.where(DAYS.month == 4, 0))


def test_a_station_that_was_renumbered_is_one_gauge_unless_a_dam_came_between():
    assert list(twins_of(FLOW[2000:], km=0.1, first=FLOW[:2000])) == ["b"]
    assert not twins_of(FLOW[2000:], km=0.1, area_km2=40, first=FLOW[:2000])
    assert not twins_of(FLOW[2000:], first=FLOW[:2000], regulated=[False, True], excluded=["", "regulated"])


def test_what_one_agency_knows_of_regulation_holds_for_both():
    flags = {"regulated": [True, False], "excluded": ["regulated", ""]}
    assert "which is regulated" in twins_of(FLOW, **flags)["b"]
    assert not twins_of(FLOW, **flags, regulation_known=[False, True])


def test_a_twin_that_is_already_left_out_lets_the_other_donate():
    assert not twins_of(FLOW[500:], excluded=["catalog: a copy", ""])


@pytest.mark.parametrize("region", ["plains", "southeast_us"])
def test_a_real_region_has_no_twins_until_one_is_planted(shared, region):
    gauges = load_catalog(shared / "data" / region / "study.toml").gauges
    stations = read_stations(gauges)
    table, indices = stations.table.assign(excluded=""), stations.indices
    daily = read_flows(gauges, stations).daily if gauges.flows else None
    assert find_twins(table, daily, indices).empty
    gauge = table.index[~table["regulated"]][0]
    table.loc["copy"] = table.loc[gauge]
    daily = None if daily is None else daily.assign(copy=three_figures(daily[gauge].dropna()[400:]))
    assert list(find_twins(table, daily, indices).index) == ["copy"]
