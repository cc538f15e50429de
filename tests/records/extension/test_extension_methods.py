import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from regional.records.extension.equal_percentile import equal_percentile
from regional.records.extension.fusion import fuse, persistence, smoothed_error
from regional.records.extension.move import move1, move3
from regional.records.extension.regression import gamma_glm, log_regression

NAN = np.nan


def test_move3_gives_the_worked_example():
    target = np.array([2.1, 2.9, 4.2, 4.8, 6.3, 6.7, NAN, NAN, NAN, NAN])
    extension = move3(target, np.array([1.0, 2, 3, 4, 5, 6, 2, 5, 7, 8]))[6:]
    assert extension == pytest.approx([3.036537, 5.946444, 7.886382, 8.856351], abs=1e-6)
    whole = np.r_[target[:6], extension]
    assert (whole.mean(), whole.var(ddof=1)) == pytest.approx((5.272571, 5.032293), abs=1e-6)


def test_move3_with_one_day_to_fill_is_move1():
    target, donor = np.array([2.1, 2.9, 4.2, 4.8, 6.3, 6.7, NAN]), np.arange(7.0)
    assert move3(target, donor) == pytest.approx(move1(target, donor))


@given(st.integers(0, 1000))
def test_move1_keeps_the_mean_and_the_variance(seed):
    donor, noise = np.random.default_rng(seed).normal(size=(2, 50))
    target = 3 + donor + noise
    estimate = move1(target, donor)
    assert (estimate.mean(), estimate.std()) == pytest.approx((target.mean(), target.std()))


def test_equal_percentile_matches_ranks_and_keeps_the_ratio_beyond_the_curve():
    target = np.array([10.0, 30, 20, NAN, NAN, NAN, NAN])
    estimate = equal_percentile(target, np.array([1.0, 2, 4, 3, 8, 0.5, NAN]))
    assert estimate == pytest.approx([10, 20, 30, 25, 60, 5, NAN], nan_ok=True)


def test_a_dry_donor_gives_the_middle_of_the_flows_it_was_dry_for():
    assert equal_percentile(np.array([1.0, 2, 3, 9, NAN]), np.array([0.0, 0, 0, 5, 0]))[-1] == 2


def test_sources_that_agree_are_not_shrunk():
    assert fuse(np.array([90.0, 110, NAN]), np.full((3, 2), 100.0)) == pytest.approx([100, 100, 100])


def test_fusion_weighs_independent_sources_by_inverse_variance():
    sources = np.random.default_rng(0).normal(size=(20_000, 2)) * [1, 2]
    sources[-1] = [1, 0]
    assert fuse(np.zeros(len(sources)), sources)[-1] == pytest.approx(0.8, abs=0.01)


def test_the_closed_form_equals_the_kalman_smoother_of_statsmodels():
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    error = np.random.default_rng(1).normal(size=40)
    error[[0, 1, 7, *range(15, 26), 38, 39]] = NAN
    expected = SARIMAX(error, order=(1, 0, 0)).smooth([0.85, 1.0]).smoothed_state[0]
    assert smoothed_error(error, 0.85) == pytest.approx(expected, abs=1e-9)


def test_persistence_is_that_of_the_autoregression():
    from scipy.signal import lfilter

    error = lfilter([1], [1, -0.9], np.random.default_rng(2).normal(size=50_000))
    assert persistence(error) == pytest.approx(0.9, abs=0.01)


@pytest.mark.parametrize("method", [log_regression, gamma_glm])
def test_regressions_give_the_mean_of_a_noisy_power_law(method):
    random = np.random.default_rng(3)
    donors = random.lognormal(size=(8000, 2))
    mean = 2 * donors[:, 0] ** 0.7 * donors[:, 1] ** 0.3
    assert method(mean * random.gamma(4, 1 / 4, len(mean)), donors) == pytest.approx(mean, rel=0.06)
