import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from regional.frequency.at_site import AT_SITE_DISTRIBUTIONS, EMPIRICAL, fit_minima

CHANCES = np.array([0.001, 0.01, 0.05, 0.1, 0.2, 0.5, 0.9])
STEADY = np.random.default_rng(0).lognormal(0, 0.3, 30)


@pytest.mark.parametrize("case", ["ngaruroro_am7", "ngaruroro_am30", "ngaruroro_am7_plus_3_zeros", "ray_am30"])
def test_the_default_fit_matches_dvstats(shared, case):
    expected = json.loads((shared / "reference_values/dvstats/lp3_low_flow.json").read_text())[case]
    assert fit_minima(expected["x"]).quantile(expected["F"]) == pytest.approx(expected["quantile"], rel=1e-7)


def test_dry_years_lower_the_quantile():
    wet, two_dry = fit_minima(STEADY), fit_minima([0, 0, *STEADY])
    assert two_dry.quantile(0.1) == pytest.approx(wet.quantile((0.1 - 2 / 32) / (30 / 32)))
    assert two_dry.quantile(0.05) == 0 and two_dry.cdf(0) == pytest.approx(2 / 32)


def test_one_very_low_year_does_not_bend_the_curve():
    fit, before = fit_minima([0.002, *STEADY]), fit_minima(STEADY).quantile([0.1, 0.5])
    assert fit.family == "weibull"
    assert fit.quantile([0.1, 0.5]) == pytest.approx(before, rel=0.25)
    assert fit_minima([0.002, *STEADY], "lp3").quantile(0.1) < before[0] / 2


def test_weibull_stands_in_for_a_family_that_does_not_fit():
    skewed_left = 10 - STEADY**4
    assert fit_minima(skewed_left, "wei").family == "weibull"


@pytest.mark.parametrize(
    ("minima", "expected"),
    [([2.5] * 12, [2.5, 2.5]), ([0.0] * 12, [0, 0]), ([0] * 5 + [1, 2, 3], [0, 2.2])],
    ids=["constant", "always dry", "three wet years"],
)
def test_records_that_cannot_be_fitted_are_read_as_they_stand(minima, expected):
    fit = fit_minima(minima)
    assert fit.family == EMPIRICAL
    assert fit.quantile([0.1, 0.83125]) == pytest.approx(expected)


def test_a_gauge_without_years_costs_only_itself():
    table = np.column_stack([STEADY, np.full(30, np.nan)])
    assert fit_minima(table).quantile(0.1) == pytest.approx(
        [float(fit_minima(STEADY).quantile(0.1)), np.nan], nan_ok=True
    )


@pytest.mark.parametrize("distribution", AT_SITE_DISTRIBUTIONS)
@given(st.lists(st.sampled_from([0, 0.001, 0.01]) | st.floats(0.001, 500), min_size=1, max_size=30))
def test_quantiles_rise_and_are_zero_only_where_the_stream_dried(distribution, minima):
    flows = fit_minima(minima, distribution).quantile(CHANCES)
    assert np.isfinite(flows).all() and (np.diff(flows) >= -1e-9 * flows[1:]).all()
    assert ((flows > 0) == (np.mean(np.equal(minima, 0)) < CHANCES - 1e-12)).all()


def test_bounds_hold_the_true_quantile_nine_times_in_ten():
    records = np.random.default_rng(1).weibull(2.5, (25, 1000))
    lower, upper = fit_minima(records).bounds(0.1, 25)
    truth = (-np.log(0.9)) ** (1 / 2.5)
    assert 0.87 < np.mean((lower < truth) & (truth < upper)) < 0.97
