from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from regional.errors import InputError
from regional.estimators.donors import Donors
from regional.model.regional_model import RegionalModel
from regional.records.index import parse_indices
from regional.records.statistics import FlowStatistics
from regional.sites import Sites
from regional.store.state_files import read_state, write_state
from regional.tasks import Tasks
from tests.synthetic_region import CELLS_PER_KM2, changed, daily_flows, gauges, unseen

FALLING = ("7Q2", "7Q10", "7Q20"), ("Q5", "Q50", "Q60", "Q95", "Q99")
INDICES = parse_indices(["mean", *FALLING[0], *FALLING[1]])


@pytest.fixture(scope="module")
def models():
    return {method: RegionalModel.fit(gauges(), INDICES, method) for method in ("default", "index_flow")}


@pytest.fixture(params=["default", "index_flow"])
def model(request, models):
    return models[request.param]


def along_river(gauge, shares, grid_error=1.0):
    """Points whose watersheds are these shares of a gauge's, on a grid that has its area wrong by some factor."""
    site, shares = gauges().sites.take([gauge] * len(shares)), np.asarray(shares)
    start, cells = site.span[:, 0], np.rint(np.diff(site.span)[:, 0] * shares).astype(np.int64)
    attributes = site.attributes.assign(area_km2=cells / CELLS_PER_KM2 * grid_error)
    return Sites(attributes, np.column_stack([start, start + cells]))


def test_intervals_hold_about_nine_in_ten_unseen_flows(model):
    prediction, truth = model.predict(unseen().sites), unseen().flows(INDICES)
    assert 0.82 < ((prediction.lower <= truth) & (truth <= prediction.upper)).to_numpy().mean() < 0.98


def test_estimates_keep_their_order_and_are_never_negative_even_at_absurd_sites(model):
    random, sites = np.random.default_rng(0), unseen().sites
    wild = {name: sites.attributes[name] * random.lognormal(0, 2, 60) for name in ("area_km2", "sand", "precipitation")}
    prediction = model.predict(changed(sites, **wild))
    assert ((prediction.lower >= 0) & (prediction.lower <= prediction.value)).all(axis=None)
    assert ((prediction.value <= prediction.upper) & np.isfinite(prediction.upper)).all(axis=None)
    for table in (prediction.lower, prediction.value, prediction.upper):
        assert all((table[a] >= table[b]).all() for chain in FALLING for a, b in pairwise(chain))


def test_a_stored_model_gives_the_same_answer_and_evidence_without_the_daily_flows(model, tmp_path):
    write_state(model.to_state(), tmp_path)
    stored = Donors(model.gauges.sites, FlowStatistics.from_state(model.gauges.statistics.to_state(), pytest.fail))
    again, sites = RegionalModel.from_state(read_state(tmp_path), stored), unseen().sites
    assert again.predict(sites).upper.to_numpy() == pytest.approx(model.predict(sites).upper.to_numpy(), rel=1e-12)
    assert repr(again.explain(sites.take([2]))) == repr(model.explain(sites.take([2])))


def test_a_site_gets_the_same_numbers_alone_as_among_many(model):
    many = model.predict(unseen().sites.take(np.arange(1200) % 60))
    assert many.upper.iloc[1145].to_numpy() == pytest.approx(model.predict(unseen().sites.take([5])).upper.iloc[0])
    assert list(model.predict(unseen().sites.take(np.arange(0))).flags) == list(many.flags)


def test_chances_and_quantiles_agree_with_the_interval(model):
    sites, prediction = unseen().sites, model.predict(unseen().sites)
    interval = np.column_stack([table["Q95"] for table in (prediction.lower, prediction.value, prediction.upper)])
    assert model.quantile(sites, "Q95", [0.05, 0.5, 0.95]) == pytest.approx(interval)
    assert model.chance_below(sites, "Q95", prediction.upper["Q95"]) == pytest.approx(0.95)
    assert ((prediction.zero_chance["Q95"] >= 0.05) == (prediction.lower["Q95"] == 0)).all()


def test_a_tiny_creek_gets_a_warning_and_a_wider_interval(model):
    smallest = gauges().sites.area_km2.min()
    sites = changed(unseen().sites.take([0, 0]), area_km2=[smallest, smallest / 100])
    prediction = model.predict(sites)
    reach = (prediction.upper["mean"] - prediction.value["mean"]).to_numpy() / sites.area_km2
    assert prediction.flags["outside_attribute_range"].tolist() == [False, True]
    assert reach[1] > 1.5 * reach[0]
    assert "drainage area" in model.explain(sites.take([1])).cautions[0].message


def test_a_missing_attribute_gives_an_answer_and_a_warning(model):
    sites = changed(unseen().sites.take([0, 0]), sand=[50, np.nan])
    prediction = model.predict(sites)
    assert prediction.value.notna().all(axis=None)
    assert prediction.flags["missing_attribute"].tolist() == [False, True]
    assert "missing_attribute" in [caution.code for caution in model.explain(sites.take([1])).cautions]


@pytest.mark.parametrize("method", ["default", "index_flow"])
def test_holes_in_the_gauges_attributes_cost_no_gauge(method):
    sites = gauges(12).sites
    holed = changed(sites, sand=sites.attributes["sand"].mask(np.arange(12) < 3), clay=np.nan)
    model = RegionalModel.fit(Donors(holed, gauges(12).statistics), ["Q95"], method)
    assert model.predict(holed).upper.notna().all(axis=None)


@pytest.mark.parametrize("gauge", [0, 1, 5])
def test_the_estimate_at_a_gauge_is_its_record_with_its_sampling_error(models, gauge):
    prediction = models["default"].predict(along_river(gauge, [1.0], grid_error=1.2))
    record, error = gauges().flows(INDICES)[gauge], gauges().statistics.standard_error("7Q10")[gauge]
    assert prediction.value.iloc[0].to_numpy() == pytest.approx(record, rel=1e-6)
    assert prediction.upper["7Q10"].iloc[0] >= record[2] + 1.64 * error
    assert prediction.lower["7Q10"].iloc[0] <= max(record[2] - 1.64 * error, 0)


def test_the_estimate_nears_the_record_without_a_jump(models):
    prediction = models["default"].predict(along_river(5, np.linspace(0.3, 1.7, 281), grid_error=0.9))
    flows = np.column_stack([table["Q95"] for table in (prediction.lower, prediction.value, prediction.upper)])
    assert np.abs(np.diff(np.log(flows), axis=0)).max() < 0.04
    assert flows[140, 1] == pytest.approx(gauges().statistics.values("Q95")[5])


def test_a_gauge_that_runs_dry_is_estimated_dry_and_probably_so():
    daily = daily_flows().iloc[:, :12].copy()
    daily.iloc[:, 5] = (daily.iloc[:, 5] - daily.iloc[:, 5].quantile(0.3)).clip(lower=0)
    model = RegionalModel.fit(Donors(gauges(12).sites, FlowStatistics.from_daily(daily)), ["7Q10"])
    prediction = model.predict(along_river(5, [1.0]))
    assert prediction.value.iloc[0, 0] == 0
    assert prediction.zero_chance.iloc[0, 0] > 0.9


def test_too_few_gauges_is_one_clear_error_and_eight_are_enough():
    with pytest.raises(InputError, match="too few gauges: 7 natural gauges can give Q95"):
        RegionalModel.fit(gauges(7), ["Q95"])
    model, _ = RegionalModel.fit_to_store(gauges(8), parse_indices("Q95"), "index_flow", 0, Tasks())
    assert model.scores.loc["Q95", ["gauges", "scheme"]].tolist() == [8, "leave-one-out"]


def test_no_interval_is_narrower_than_the_sampling_error_that_the_records_share():
    area_km2 = gauges(12).sites.area_km2
    twins = pd.DataFrame(np.outer(daily_flows().iloc[:, 0], area_km2), daily_flows().index, gauges(12).ids)
    donors = Donors(gauges(12).sites, FlowStatistics.from_daily(twins))
    prediction = RegionalModel.fit(donors, ["mean"], "isolines").predict(unseen().sites)
    relative_error = donors.statistics.standard_error("mean")[0] / donors.statistics.values("mean")[0]
    assert (prediction.upper / prediction.value - 1).to_numpy() == pytest.approx(1.645 * relative_error, rel=0.05)
