from dataclasses import replace

import numpy as np
import pytest

from regional.estimators.daily.transfer import DonorRecords
from regional.estimators.donors import Donors
from regional.model.curve_validation import score_curves, summarise_curves
from regional.model.series_validation import score_series, summarise_months, summarise_series
from regional.records.statistics import FlowStatistics
from regional.sites import Sites
from regional.synthetic.basins import scatter_basins
from regional.synthetic.flows import simulate_flows
from regional.synthetic.regimes import regimes_for

BASINS = scatter_basins(14, seed=3)
FIRST, SECOND = BASINS.index[:2]


@pytest.fixture(scope="module")
def daily():
    return simulate_flows(regimes_for(BASINS), years=11)


def gauges_of(daily, basins=BASINS):
    return Donors(Sites(basins), FlowStatistics.from_daily(daily))


def test_a_gauge_with_a_strange_curve_is_not_estimated_from_itself(daily):
    rows = score_curves(gauges_of(daily.assign(**{FIRST: 100 * daily[FIRST]})), ["graphical"], None, 0)
    assert (rows.loc[rows["id"] == FIRST, "bias_middle"] < -0.95).all()


def test_the_baseline_is_exact_where_flow_per_km2_is_uniform(daily):
    uniform = daily.apply(lambda flow: daily[FIRST] * BASINS.loc[flow.name, "area_km2"])
    summary = summarise_curves(score_curves(gauges_of(uniform), ["lognormal"], "summer", 0)).set_index("method")
    assert summary.loc["nearest_gauge", ["gauges", "log_error", "kge"]].tolist() == pytest.approx([14, 0, 1])


def test_a_record_extended_from_a_gauge_cannot_give_it_back(daily):
    """The second gauge stands beside the first and is a copy of it."""
    basins = BASINS.copy()
    basins.loc[SECOND] = basins.loc[FIRST]
    daily = daily.assign(**{SECOND: daily[FIRST]})
    gauges = gauges_of(daily, basins)
    leaking, honest = (
        score_series(each, DonorRecords(daily), "area_ratio", 0).set_index("id").loc[[FIRST, SECOND], "log_nse"]
        for each in (gauges, replace(gauges, sources={SECOND: (FIRST,)}))
    )
    assert (leaking > 0.99).all()
    assert (honest < 0.95).all()


def test_a_gauge_that_overlaps_no_other_costs_only_its_own_score(daily):
    earlier = daily[FIRST].shift(-4383, freq="D")
    daily = daily.drop(columns=FIRST).join(earlier, how="outer").asfreq("D")[BASINS.index]
    rows = score_series(gauges_of(daily), DonorRecords(daily), "area_ratio", 0)
    assert rows.loc[rows["id"] == FIRST, "days"].tolist() == [0, 0]
    assert summarise_series(rows)["gauges"][0] == 13
    assert np.isfinite(summarise_months(rows)["bias"]).all()
