import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from sklearn.metrics import r2_score

from regional.model.curve_validation import log_error
from regional.validation.series_scores import kge, log_nse, nse, segment_bias
from regional.validation.series_seasons import _year_curves, functional_t_test, harmonic_gains
from regional.validation.signatures import consistency_score, deviations_pct, signatures

DATES = pd.date_range("2001-01-01", "2012-12-31")


def river(seed):
    noise = signal.lfilter([0.2], [1, -0.9], np.random.default_rng(seed).normal(size=len(DATES)))
    return pd.Series(np.exp(noise + np.cos(2 * np.pi * DATES.day_of_year.to_numpy() / 365)), DATES)


def test_nse_matches_the_worked_example():
    assert nse(np.array([10.0, 12, 15, 13, 11]), np.array([11.0, 12, 14, 15, 10])) == pytest.approx(0.527027, abs=1e-6)


def test_log_nse_scores_dry_days():
    observed, estimate = np.array([0.0, 1, 3, 4]), np.array([0.1, 0, 3, 5])
    assert log_nse(observed, estimate) == pytest.approx(r2_score(np.log(observed + 0.02), np.log(estimate + 0.02)))


def test_kge_matches_larabis_table():
    first, second = np.sqrt(2) * np.array([np.sin(angle := np.arange(100) * np.pi / 50), np.cos(angle)])
    estimate = 10 * 0.986 + 1.141 * (0.943 * first + np.sqrt(1 - 0.943**2) * second)
    assert kge(10 + first, estimate) == pytest.approx(0.848, abs=0.001)


def test_a_constant_record_has_no_efficiency():
    assert np.isnan([score(np.ones(5), np.arange(5.0)) for score in (nse, log_nse, kge)]).all()


def test_bias_stays_in_the_segment_that_has_it():
    observed = np.arange(1.0, 101)
    bias = segment_bias(observed, np.where(observed <= 10, observed / 2, observed)[::-1])
    assert bias == pytest.approx({"high": 0, "middle": 0, "low": -27.5 / 465, "lowest": -0.5})


def test_the_log_error_treats_too_high_and_too_low_alike():
    assert log_error(np.array([1.99, 0]), np.array([0.99, 0.01]), mean_flow=1) == pytest.approx(np.log(2))


def test_doubling_a_series_doubles_its_sizes_and_keeps_its_shapes():
    deviations = deviations_pct(signatures(river(0)), signatures(2 * river(0)))
    shapes = ["autocorrelation", "cv", "peak_over_median", "mid_slope"]
    assert deviations[shapes].tolist() == pytest.approx([0] * 4, abs=1e-9)
    assert deviations.drop(shapes).tolist() == pytest.approx([100] * 8)


def test_the_consistency_score_matches_the_worked_example():
    assert consistency_score([2, -8, 28, 150]) == pytest.approx(2.8)


def test_an_observed_zero_is_met_only_by_zero():
    assert deviations_pct(pd.Series([0.0, 0]), pd.Series([0.0, 3])).tolist() == [0, 100]


def test_the_smoother_has_the_degrees_of_freedom_of_larabis_settings():
    assert 2 * harmonic_gains(255, 0.01).sum() - 1 == pytest.approx(228.507, abs=0.001)


def test_the_statistic_is_welchs_t_on_each_day():
    observed, estimate = river(0), river(1)
    curves = (_year_curves(flow, 0.01 * observed.mean()) for flow in (estimate, observed))
    assert functional_t_test(observed, estimate).t == pytest.approx(abs(stats.ttest_ind(*curves, equal_var=False)[0]))


def test_the_t_test_finds_the_season_that_is_wrong():
    estimate = river(1) * np.where(DATES.month == 8, 3, 1)
    assert functional_t_test(river(0), estimate).failing_months == (8,)


def test_the_t_test_raises_about_one_false_alarm_in_twenty():
    alarms = [bool(functional_t_test(river(seed), river(seed + 500), seed).failing_months) for seed in range(150)]
    assert 2 <= sum(alarms) <= 15


def test_the_t_test_needs_five_years():
    assert functional_t_test(river(0)[:"2004"], river(1)[:"2004"]) is None
