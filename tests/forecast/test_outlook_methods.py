import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.stats import norm

from regional.forecast.arma import continued, fit_arfima, fit_arma, fractional_weights
from regional.forecast.ensemble import forecast
from regional.forecast.hindcast import crps, hindcast, point_scores
from regional.forecast.history import DAY, LOWEST, WEEK, History
from regional.forecast.methods import METHOD_NAMES


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_later_flows_and_rain_leave_a_hindcast_as_it_was(markov_flow, method):
    flow, origin = markov_flow[:2200].copy(), np.array([2000])
    flow.iloc[1990:1995] = np.nan
    weather = pd.DataFrame({"precipitation_mm": np.random.default_rng(1).exponential(3, len(flow))}, flow.index)
    weather["temperature_c"] = 1.0
    factor = np.where(np.arange(len(flow)) > 2000, 0.01, 1.0)
    first = forecast(History(flow, 1800, weather=weather, area_km2=50, lat=45), method, origin)
    second = forecast(
        History(flow * factor, 1800, weather=weather.mul(factor, axis=0), area_km2=50, lat=45), method, origin
    )
    assert np.array_equal(first.members, second.members) and np.array_equal(first.value, second.value)


def test_the_methods_come_near_the_best_possible_error_and_their_intervals_hold(markov_flow):
    scores = hindcast(History(markov_flow, 2900), ["regression", "arma", "arfima", "network", "anfis"])
    week = scores.query("quantity == 'day' and lead_days == 7").set_index("method")
    best = 0.2 * np.sqrt((1 - 0.95**14) / (1 - 0.95**2) * 2 / np.pi)
    learned = week.drop(["persistence", "recession", "climatology"])
    assert learned["log_error"].to_numpy() == pytest.approx(best, rel=0.12)
    assert learned["coverage"].between(0.83, 0.96).all()
    assert (learned["over_climatology"] < 0.85).all()


def test_the_runoff_method_foresees_a_river_that_its_model_made(markov_flow):
    from regional.runoff.forcing import Forcing
    from regional.runoff.models import DEFAULT_MODEL, MODELS
    from regional.runoff.models.base import values_at

    days, random, model = markov_flow.index[:2600], np.random.default_rng(0), MODELS[DEFAULT_MODEL]
    rain = random.exponential(14, len(days)) * (random.random(len(days)) < 0.2)
    weather = pd.DataFrame({"precipitation_mm": rain, "temperature_c": 12.0}, days)
    parameters = values_at(model.parameters, np.full(len(model.parameters), 0.5))
    flow = pd.Series(model.run(parameters, Forcing.from_table(weather, 45)), days)
    scores = hindcast(History(flow, 2200, weather=weather, area_km2=86.4, lat=45), ["runoff"], months=[7, 8])
    assert (scores.query("method == 'runoff' and quantity == 'day' and lead_days <= 2")["over_persistence"] < 0.8).all()


def test_recession_follows_a_known_one():
    days = pd.date_range("2000-01-01", periods=1500)
    flow = pd.Series(10 * 0.97 ** (np.arange(1500) % 100), days)
    value = forecast(History(flow, 1400), "recession", np.array([1450])).value[0]
    assert value[DAY] == pytest.approx(flow.iloc[1450 + np.array([1, 2, 7, 14, 30])])
    assert value[WEEK] == pytest.approx(flow.rolling(7).mean().iloc[1450 + np.array([1, 2, 7, 14, 30])])
    assert value[LOWEST] == pytest.approx(value[DAY])


def test_arma_recovers_its_model_and_forecasts_as_statsmodels_does():
    from statsmodels.tsa.arima.model import ARIMA

    values = lfilter([1, 0.3], [1, -0.8], np.random.default_rng(0).normal(size=5000))
    ar, ma = fit_arma(values)
    assert lfilter(ma, ar, np.eye(10)[0]) == pytest.approx(lfilter([1, 0.3], [1, -0.8], np.eye(10)[0]), abs=0.08)
    expected = ARIMA(values[-365:], order=(1, 0, 1), trend="n").filter([0.8, 0.3, 1]).forecast(30)
    assert continued(values[None, -365:], np.array([1, -0.8]), np.array([1, 0.3]), 0, 30)[0] == pytest.approx(expected)


def test_arfima_finds_long_memory():
    from scipy.special import binom

    assert fractional_weights(0.3, 6) == pytest.approx(binom(0.3, np.arange(6)) * (-1) ** np.arange(6))
    shocks, memory = np.random.default_rng(0).normal(size=(12, 8000)), fractional_weights(-0.3, 3000)
    fits = [fit_arfima(lfilter([1], [1, -0.5], np.convolve(row, memory, "valid")), (1, 0)) for row in shocks]
    assert np.mean([(-ar[1], d) for ar, _, d in fits], axis=0) == pytest.approx([0.5, 0.3], abs=0.07)


def test_crps_is_that_of_the_normal_distribution():
    members = norm.ppf((np.arange(2000) + 0.5) / 2000)
    exact = 0.7 * (2 * norm.cdf(0.7) - 1) + 2 * norm.pdf(0.7) - 1 / np.sqrt(np.pi)
    assert crps(np.array([0.7]), members[None]) == pytest.approx(exact, abs=1e-4)


def test_point_scores_of_a_worked_example():
    scores = point_scores(np.array([1.0, 2, 3]), np.array([2.0, 2, 5]))
    expected = [3 / 12**0.5, (5 / 3) ** 0.5, 500 / 9, 1 - 5 / 2, 1 - (13 / 9) / 0.5, 1 - 5 / 17]
    assert list(scores.values()) == pytest.approx(expected)
