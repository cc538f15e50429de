import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sklearn.metrics import r2_score

from regional.estimators.donors import Donors
from regional.estimators.registry import method_names
from regional.model.cross_validation import CrossValidation
from regional.records.index import parse_indices
from regional.records.statistics import FlowStatistics
from regional.validation.diagnostics import attribute_importance, coherence, regression_report
from regional.validation.differential import split_by_climate
from regional.validation.schemes import SCHEMES, folds
from regional.validation.scores import score_table
from tests.synthetic_region import daily_flows, gauges, table_gauges

INDICES = parse_indices("7Q10")
NUMBERS = ["estimate", "lower", "upper"]


def with_altered_record(count, gauge):
    daily = daily_flows().iloc[:, :count].copy()
    daily.iloc[:, gauge] = 9 * daily.iloc[::-1, gauge].to_numpy() ** 0.5
    return Donors(gauges(count).sites, FlowStatistics.from_daily(daily))


@pytest.mark.parametrize(
    ("method", "scheme"),
    [("default", "loo"), ("index_flow", "loo"), ("gls:cca", "kfold"), ("ols", "blocks"), ("top_kriging", "nested")],
)
def test_changing_a_gauges_flows_leaves_its_own_estimate_and_interval_unchanged(method, scheme):
    before, after = (
        CrossValidation(donors, INDICES, method).rows(scheme) for donors in (gauges(14), with_altered_record(14, 1))
    )
    assert before.loc[1, "observed"] != after.loc[1, "observed"]
    assert before.loc[1, NUMBERS].tolist() == pytest.approx(after.loc[1, NUMBERS].tolist(), rel=1e-9)
    assert not np.allclose(before[NUMBERS], after[NUMBERS])


@pytest.mark.parametrize("method", method_names())
def test_no_method_sees_the_gauge_that_cross_validation_sets_aside(method):
    """One fold of the test above, for every method. The validator is handed the altered record with the rest."""
    versions, tested = (gauges(26), with_altered_record(26, 1)), np.arange(26) == 1
    assert versions[1].flows(INDICES)[1] > 2 * versions[0].flows(INDICES)[1]
    before, after = (CrossValidation(donors, INDICES, method)._estimates_without(tested) for donors in versions)
    assert before.root == pytest.approx(after.root, rel=1e-6)
    assert before.spread == pytest.approx(after.spread, rel=1e-6)


def test_a_record_filled_from_the_tested_gauge_is_set_aside_with_it():
    ids = gauges().ids
    donors = Donors(gauges().sites, gauges().statistics, {ids[3]: (ids[7],)})
    assert set(ids) - set(donors.without([7]).ids) == set(ids) - set(donors.without([3]).ids) == {ids[3], ids[7]}


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_tests_each_gauge_once_and_never_learns_from_it(scheme):
    splits = folds(gauges().sites, scheme)
    assert sorted(np.concatenate([test for _, test in splits])) == list(range(40))
    assert all(sorted([*train, *test]) == list(range(40)) for train, test in splits)


def test_nested_gauges_leave_together_and_blocks_are_compact():
    sites = gauges().sites
    assert [test.tolist() for _, test in folds(sites, "nested") if len(test) > 1] == [[0, 1]]
    places = sites.attributes[["lat", "lon"]]
    assert np.mean([places.iloc[test].var().sum() for _, test in folds(sites, "blocks")]) < places.var().sum() / 3


def test_the_differential_split_learns_from_wet_years_and_tests_on_dry_ones():
    mean = parse_indices("mean")
    wet_dry, dry_wet = (split_by_climate(gauges(12), mean, learn_from_wet) for learn_from_wet in (True, False))
    assert np.median(wet_dry.gauges.flows(mean) / wet_dry.observed) > 1.1
    assert dry_wet.gauges.flows(mean) == pytest.approx(wet_dry.observed)


def test_scores_follow_their_definitions_and_keep_dry_gauges():
    area, observed, estimate = np.array([[10, 20, 40, 50], [0, 1, 2, 10], [0.1, 1.5, 1.8, 13]])
    rows = pd.DataFrame({"index": "Q95", "method": "m", "area_km2": area, "observed": observed, "estimate": estimate})
    score = score_table(rows.assign(lower=[0, 1.2, 1, 5], upper=[1, 2, 3, 18], zero_chance=[0.4, 0, 0, 0])).iloc[0]
    assert score[["gauges", "median_error", "coverage"]].tolist() == pytest.approx([4, 0.3, 0.75])
    assert score["r2"] == pytest.approx(r2_score(observed / area, estimate / area))


def test_the_regression_report_agrees_with_statsmodels():
    (mean,) = parse_indices("mean")
    report, table = regression_report(gauges(), mean), gauges().sites.attributes
    transforms = {"log": np.log, "none": np.positive, "sqrt": np.sqrt, "cbrt": np.cbrt}
    terms = [transforms[how](table[name]) for name, how in report.coefficients[["term", "transform"]].to_numpy()[1:]]
    fit = sm.OLS(np.log(gauges().statistics.values(mean)), sm.add_constant(np.column_stack(terms))).fit()
    ours = report.coefficients[["coefficient", "standard_error", "p"]].to_numpy().T
    assert ours == pytest.approx(np.array([fit.params, fit.bse, fit.pvalues]), rel=1e-5)
    assert report.residuals["studentised"].to_numpy() == pytest.approx(fit.get_influence().resid_studentized_external)


def test_importance_finds_the_attribute_that_makes_the_flow():
    table = gauges().sites.attributes
    donors = table_gauges(table, **{"7Q10": table["area_km2"] * table["sand"] ** 2 / 1e6})
    assert attribute_importance(donors, INDICES[0], "gaussian_process")["attribute"].iloc[0] == "sand"


def test_coherence_flags_the_estimate_and_the_gauge_that_stand_out():
    area = np.geomspace(50, 5000, 40)
    flow = 0.363 * area**0.871 * np.random.default_rng(0).lognormal(0, 0.1, 40) * np.where(np.arange(40) == 20, 2, 1)
    estimated = pd.DataFrame({"id": ["fits", "odd", "dry"], "area_km2": 1000.0, "flow": [150, 500, 0]})
    line = coherence(pd.DataFrame({"id": np.arange(40).astype(str), "area_km2": area, "flow": flow}), estimated)
    assert line.exponent == pytest.approx(0.871, abs=0.03)
    assert line.sites.loc[line.sites["stands_out"], "id"].tolist() == ["20", "odd"]
