import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import weibull_min

from regional.errors import InputError
from regional.estimators.donors import Donors
from regional.estimators.forest import Trees
from regional.estimators.process import PRIOR_SHARES, Pairs, Places, _Posterior
from regional.estimators.registry import check_method, make_estimator, method_names
from regional.estimators.transfer import AreaRatio
from regional.pooling.attributes import AttributeScale, standardised
from regional.pooling.response import guide_response
from regional.records.index import parse_indices
from regional.records.statistics import FlowStatistics
from regional.sites import Sites
from tests.synthetic_region import changed, daily_flows, gauges, table_gauges, unseen

INDICES = parse_indices("mean, 7Q10, Q95")
COMBINED = ["gls:cca", "knn:ward", "default:polygons", "area_ratio:fuzzy", "index_flow:tree", "index_flow:cca"]
BY_PLACE_ALONE = ["area_ratio", "area_ratio:fuzzy", "isolines", "top_kriging"]


def error_over_that_of_a_constant(flow, truth, sites):
    """For each index, the mean error in the cube root of flow per km², over the least that any constant can have."""
    found, true = (np.cbrt(each / sites.area_km2[:, None]) for each in (flow, truth))
    return np.abs(found - true).mean(axis=0) / np.abs(np.median(true, axis=0) - true).mean(axis=0)


@pytest.mark.parametrize("method", [*method_names(), *COMBINED])
def test_every_method_beats_a_constant_flow_per_km2_at_unseen_sites_and_names_its_donors(method):
    tested = unseen()
    estimator = make_estimator(method).fit(gauges(), INDICES)
    flow = estimator.predict(tested.sites).flow
    mean, *low_flows = error_over_that_of_a_constant(flow, tested.flows(INDICES), tested.sites)
    assert np.isfinite(flow).all() and mean < 0.85
    # Low flows here follow the attributes more than the map. The next test is for the methods that read only the map.
    assert max(low_flows) < 1 or method in BY_PLACE_ALONE
    assert estimator.predict(tested.sites.take([3])).flow[0] == pytest.approx(flow[3], rel=1e-6)
    donors = estimator.explain(tested.sites.take([3])).donors
    assert donors["weight"].sum() == pytest.approx(1)
    assert donors["weight"].is_monotonic_decreasing


@pytest.mark.parametrize("method", BY_PLACE_ALONE)
def test_methods_of_place_beat_a_constant_where_low_flow_follows_the_map(method):
    def q95(table):
        noise = np.random.default_rng(len(table)).normal(0, 0.1, len(table))
        return table["area_km2"] * 0.002 * np.exp(0.3 * (table["centroid_lat"] - 45) + noise)

    known, sites = gauges().sites.attributes, Sites(unseen().sites.attributes)
    flow = make_estimator(method).fit(table_gauges(known, Q95=q95(known)), INDICES[2:]).predict(sites).flow
    assert error_over_that_of_a_constant(flow, q95(sites.attributes).to_numpy()[:, None], sites) < 0.7


@pytest.mark.parametrize("method", ["default", "index_flow", "gls:roi", "forest", "neural"])
def test_an_estimate_does_not_depend_on_the_other_indices_asked_for(method):
    site = unseen().sites.take([0])
    alone, together = (make_estimator(method).fit(gauges(), asked).predict(site) for asked in (INDICES[2:], INDICES))
    assert alone.flow[0, 0] == pytest.approx(together.flow[0, 2])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", [name for name in method_names() if "polygons" not in name])
def test_every_method_copes_with_few_gauges_that_are_often_or_always_dry(method):
    daily = daily_flows().iloc[:, :5]
    dry = Donors(gauges(5).sites, FlowStatistics.from_daily((daily - daily.quantile(0.3)).clip(lower=0)))
    flow = make_estimator(method).fit(dry, INDICES).predict(unseen().sites.take([0, 1])).flow
    assert (flow[:, 0] > 0).all()
    assert flow[:, 1:] == pytest.approx(0, abs=1e-9)


def test_a_gap_in_one_index_costs_the_other_no_gauge():
    attributes, (mean, _, q95) = gauges().sites.attributes, gauges().flows(INDICES).T
    holed = table_gauges(attributes, mean=mean, Q95=np.where(np.arange(40) < 15, np.nan, q95))
    both = make_estimator("default").fit(holed, parse_indices("mean, Q95")).predict(unseen().sites).flow
    alone = make_estimator("default").fit(table_gauges(attributes, mean=mean), INDICES[:1]).predict(unseen().sites).flow
    assert np.isfinite(both).all()
    assert both[:, 0] == pytest.approx(alone[:, 0])


def test_the_area_ratio_fits_its_exponent_and_warns_beyond_its_range():
    attributes = gauges().sites.attributes
    estimator = AreaRatio().fit(table_gauges(attributes, Q95=0.01 * attributes["area_km2"] ** 0.8), INDICES[2:])
    assert estimator.exponents == pytest.approx(0.8, abs=0.005)
    sites = changed(Sites(attributes.iloc[[4, 4]]), area_km2=attributes["area_km2"].iloc[4] * np.array([1.2, 3]))
    estimates = estimator.predict(sites)
    assert estimates.flow[:, 0] == pytest.approx(0.01 * sites.area_km2**0.8, rel=0.01)
    assert estimates.flags["area_ratio_out_of_range"].tolist() == [False, True]
    assert [caution.code for caution in estimator.explain(sites.take([1])).cautions] == ["area_ratio_out_of_range"]


def test_top_kriging_weighs_a_nested_gauge_above_the_same_gauge_unnested():
    estimator, place = make_estimator("top_kriging").fit(gauges(), INDICES), unseen().sites.take([0])
    start, stop = gauges().sites.span[5]
    nested = estimator.explain(Sites(place.attributes, np.array([[start, stop + 100]]))).donors.set_index("id")
    apart = estimator.explain(place).donors.set_index("id")
    gauge = gauges().ids[5]
    assert nested.loc[gauge, "nested"]
    assert nested.loc[gauge, "weight"] > apart["weight"].get(gauge, 0) + 0.05


def test_the_gradient_of_the_posterior_is_that_of_its_value():
    donors = gauges()
    places = Places.of(donors.sites, AttributeScale.fit(donors.sites))
    response = standardised(guide_response(donors.sites, donors.statistics, INDICES))
    stretch = np.full(places.scores.shape[1], 0.3)
    posterior = _Posterior(Pairs(places, places), response, list(PRIOR_SHARES), stretch, np.ones(40))
    at = np.random.default_rng(0).normal(0, 0.5, posterior.size)
    assert posterior.cost(at)[1] == pytest.approx(approx_fprime(at, lambda x: posterior.cost(x)[0], 1e-4), abs=0.01)


def test_trees_kept_as_arrays_reach_the_leaves_that_scikit_learn_does():
    random = np.random.default_rng(0)
    scores = random.normal(size=(80, 6))
    trees = Trees.grow(scores, scores[:, :1] ** 2, np.ones(80), seed=0, extra=True)
    assert (trees.leaves(scores) == trees.gauge_leaves).all()
    assert trees.importance.argmax() == 0


def test_index_flow_recovers_the_growth_curve_of_a_homogeneous_region():
    random, daily, parent = np.random.default_rng(5), daily_flows().iloc[:, :40], weibull_min(2.5)
    year = (daily.index.year - (daily.index.month < 4)).to_numpy()
    levels = parent.rvs((20, 40), random_state=random)[year - year[0]] * gauges().sites.area_km2 / 1000
    donors = Donors(gauges().sites, FlowStatistics.from_daily(daily * 0 + levels))
    estimator = make_estimator("index_flow:region").fit(donors, parse_indices("7Q10"))
    evidence = estimator.explain(unseen().sites.take([0]))
    tenth = evidence.group.growth_curve.set_index("return_period").loc[10]
    minima = donors.statistics.annual_minima(7).to_numpy()
    assert tenth["factor"] == pytest.approx(np.quantile(minima / minima.mean(axis=0), 0.1), rel=0.06)
    assert tenth["lower"] < tenth["factor"] < tenth["upper"]
    assert not evidence.cautions


def test_index_flow_is_its_equation_times_its_factor_and_says_when_its_group_is_heterogeneous():
    daily, sites = daily_flows().iloc[:, :40], unseen().sites
    powers = np.where(gauges().sites.region == "north", np.random.default_rng(0).uniform(0.2, 2, 40), 1)
    mixed = Donors(gauges().sites, FlowStatistics.from_daily((daily / daily.mean()) ** powers * daily.mean()))
    estimator = make_estimator("index_flow").fit(mixed, INDICES)
    estimates = estimator.predict(sites)
    heterogeneous = estimates.flags["heterogeneous_region"]
    assert heterogeneous.any()
    for row in (heterogeneous.argmax(), heterogeneous.argmin()):
        evidence = estimator.explain(sites.take([row]))
        index_flows = {equation.flow: equation.value for equation in evidence.equations}
        by_hand = evidence.factors["index_flow"].map(index_flows) * evidence.factors["factor"]
        assert estimates.flow[row] == pytest.approx(by_hand.to_numpy())
        assert bool(evidence.cautions) == heterogeneous[row] == (evidence.group.heterogeneity[0] >= 2)


@pytest.mark.parametrize(
    ("name", "message"),
    [("forrest", "did you mean forest"), ("ols:wart", "did you mean ward"), ("cca", "as in index_flow:cca")],
)
def test_a_wrong_method_name_suggests_the_right_one(name, message):
    with pytest.raises(InputError, match=message):
        check_method(name)


def test_a_method_has_one_usual_name():
    assert list(map(check_method, ["Index-Flow:roi", "gls:region", " OLS:CCA"])) == ["index_flow", "gls", "ols:cca"]
