import numpy as np
import pytest
from scipy import signal, stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.arima_process import lpol_fima

from regional.records.checks import long_memory, stationarity, trends

YEARS = np.arange(1971, 2011)


def autoregression(lag1, shape, seed=0):
    noise = np.random.default_rng(seed).standard_normal((shape[0], shape[1] + 50))
    return signal.lfilter([np.sqrt(1 - lag1**2)], [1, -lag1], noise)[:, 50:]


def with_score(n, score):
    """An order of n values with this Kendall's S."""
    left, inversions, order = list(range(n)), (n * (n - 1) // 2 - score) // 2, []
    while left:
        skipped = min(inversions, len(left) - 1)
        order.append(left.pop(skipped))
        inversions -= skipped
    return order


def test_mann_kendall_reproduces_the_bigge_reservoir():
    """Elabd (2010), tables 2.3 and 2.5."""
    months = np.transpose([with_score(40, s) for s in (46, 54, 114, 34, 68, -80, 36, -118, -78, -48, 62, 36)])
    assert [trends.mann_kendall(YEARS, months[:, m]).z for m in (0, 2, 7)] == pytest.approx(
        [0.524, 1.317, -1.363], abs=1e-3
    )
    assert trends.seasonal_mann_kendall(YEARS, months).z == pytest.approx(0.420, abs=1e-3)


def test_slope_ties_and_mann_whitney_match_scipy():
    years = np.delete(YEARS, [5, 6, 20])
    flows = np.maximum(np.round(autoregression(0, (1, 37))[0] + 0.03 * (years - 1980)), 0)
    trend = trends.mann_kendall(years, flows)
    assert trend.slope == pytest.approx(stats.theilslopes(flows, years).slope)
    # SciPy makes no correction for continuity, which takes one from S.
    score = np.triu(np.sign(flows - flows[:, None])).sum()
    assert 2 * stats.norm.sf(trend.z * score / (score - 1)) == pytest.approx(stats.kendalltau(years, flows).pvalue)
    expected = stats.mannwhitneyu(flows[years < 1990], flows[years >= 1990]).pvalue
    assert trends.mann_whitney(years, flows, 1990).p == pytest.approx(expected)


@pytest.mark.parametrize("lag1", [0.0, 0.3, 0.6])
@pytest.mark.parametrize("kept", [slice(None), np.r_[0:12, 20:40]], ids=["whole", "with a gap"])
def test_false_alarms_of_trend_stay_near_five_percent(lag1, kept):
    records = np.maximum(np.exp(autoregression(lag1, (1000, 40))) - 0.3, 0)
    tests = [trends.mann_kendall(YEARS[kept], flows[kept]) for flows in records]
    assert 0.02 < np.mean([test.p < 0.05 for test in tests]) < 0.08
    assert lag1 == 0 or np.mean([test.independent_p < 0.05 for test in tests]) > 0.1


def test_false_alarms_of_seasonal_trend_stay_near_five_percent():
    tests = [trends.seasonal_mann_kendall(YEARS, months.reshape(40, 12)) for months in autoregression(0.8, (400, 480))]
    assert 0.02 < np.mean([test.p < 0.05 for test in tests]) < 0.08
    assert np.mean([test.independent_p < 0.05 for test in tests]) > 0.3


def test_a_real_trend_and_a_real_step_are_found():
    noise = autoregression(0.2, (100, 40))
    assert np.mean([trends.mann_kendall(YEARS, flows + 0.07 * YEARS).p < 0.05 for flows in noise]) > 0.8
    steps = [trends.pettitt(YEARS, flows + 2.5 * (YEARS >= 1990)) for flows in noise]
    assert np.median([step.year for step in steps]) == 1990 and np.mean([step.p < 0.05 for step in steps]) > 0.7


def test_pettitt_follows_its_formula_where_there_is_no_autocorrelation():
    flows = np.array([2, 5, 1, 4, 3, 9, 6, 10, 7, 8])
    assert trends.pettitt(np.arange(10), flows) == trends.Step(5, pytest.approx(2 * np.exp(-6 * 25**2 / 1100)))


def test_ljung_box_matches_statsmodels_on_a_record_without_gaps():
    flows = autoregression(0.3, (1, 40))[0]
    assert stationarity.ljung_box_p(YEARS, flows) == pytest.approx(acorr_ljungbox(flows, [8])["lb_pvalue"].iloc[0])


def test_unit_root_tests_tell_a_random_walk_from_noise():
    noise = autoregression(0.3, (60, 200))
    for test in (stationarity.adf_p, lambda values: stationarity.phillips_perron(values)[1]):
        assert all(test(values) < 0.05 for values in noise)
        assert np.mean([test(values.cumsum()) < 0.05 for values in noise]) < 0.15
    assert np.median([stationarity.kpss_p(values.cumsum()) for values in noise]) == 0.01


def test_phillips_perron_matches_the_arch_package():
    assert stationarity.phillips_perron(np.sin(np.arange(100) ** 1.5).cumsum())[0] == pytest.approx(-1.3104347747)


def test_lo_and_gph_reproduce_the_published_constants():
    """Elabd (2010), tables 2.1 and 2.7."""
    assert [long_memory.lo_lags(*case) for case in ((14610, 0.839), (1440, 0.445), (552, 0.392))] == [88, 13, 8]
    assert [long_memory.lo_cdf(v) for v in (0.809, 1.862)] == pytest.approx([0.0248, 0.9749], abs=1e-4)
    errors = [long_memory.gph(autoregression(0, (1, n))[0])[1] for n in (480, 1440)]
    assert errors == pytest.approx([0.1756, 0.1232], abs=1e-4)


@pytest.mark.parametrize("d", [0.0, 0.3])
def test_long_memory_is_recovered_from_fractional_noise(d):
    records = signal.fftconvolve(autoregression(0, (40, 4000)), lpol_fima(d + 1e-9, 2000)[None], "valid", axes=1)
    hurst = np.mean([long_memory.hurst_exponents(values) for values in records], axis=0)
    assert hurst == pytest.approx([0.5 + d] * 3, abs=0.11)
    assert np.mean([long_memory.gph(values)[0] for values in records]) == pytest.approx(d, abs=0.05)
    assert (np.median([long_memory.lo_statistic(values) for values in records]) > 1.747) == (d > 0)
