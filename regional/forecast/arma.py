"""ARMA and ARFIMA on log flows less their seasonal mean: φ(B) (1 − B)ᵈ x = θ(B) e (Elabd 2010, chapter 3)."""

import warnings
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from regional.arrays import Floats, Integers
from regional.forecast.history import YEAR_DAYS, History
from regional.records.checks.long_memory import gph

_HIGHEST_ORDER = 5
_LAGS = 365
_STATIONARY_D = 0.49
_ROUNDS = 5


def arma(history: History, origins: Integers) -> Floats:
    return _forecast(history, origins, fractional=False)


def arfima(history: History, origins: Integers) -> Floats:
    return _forecast(history, origins, fractional=True)


def fractional_weights(d: float, count: int) -> Floats:
    """The first coefficients of (1 − B)ᵈ."""
    lags = np.arange(1.0, count)
    return np.r_[1.0, np.cumprod((lags - 1 - d) / lags)]


def fit_arma(values: Floats, order: tuple[int, int] | None = None) -> tuple[Floats, Floats]:
    """The polynomials φ and θ, of the order with the least AIC by the conditional likelihood.

    Each order is estimated by Hannan and Rissanen's regressions, since maximising 35 likelihoods takes minutes.
    """
    from statsmodels.tsa.arima.estimators.hannan_rissanen import hannan_rissanen

    fits = [(len(values) * np.log(np.mean(values**2) + 1e-300), np.ones(1), np.ones(1))]
    for p, q in [order] if order else product(range(_HIGHEST_ORDER + 1), repeat=2):
        if p + q and np.ptp(values) > 1e-9:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                found = hannan_rissanen(values, p, q, demean=False, unbiased=False, initial_ar_order=20 if q else None)
            if found[0].is_stationary and found[0].is_invertible:
                ar, ma = found[0].ar_poly.coef, found[0].ma_poly.coef
                fits.append((len(values) * np.log(np.mean(_filtered(ar, ma, values) ** 2)) + 2 * (p + q), ar, ma))
    return min(fits, key=lambda fit: fit[0])[1:]


def fit_arfima(values: Floats, order: tuple[int, int] | None = None) -> tuple[Floats, Floats, float]:
    """Reisen's iteration: d from the periodogram, an ARMA on the differenced series, and d again without it."""
    ar, ma, d = np.ones(1), np.ones(1), np.inf
    for _ in range(_ROUNDS):
        again = float(np.clip(np.nan_to_num(gph(_filtered(ar, ma, values))[0]), 0, _STATIONARY_D))
        if abs(again - d) < 0.01:
            break
        d = again
        ar, ma = fit_arma(_filtered(fractional_weights(d, _LAGS), np.ones(1), values), order)
        order = len(ar) - 1, len(ma) - 1
    return ar, ma, d


def continued(past: Floats, ar: Floats, ma: Floats, d: float, days: int) -> Floats:
    """Rows × days to come, from rows × past days, by the model's autoregressive form cut at the length of the past."""
    lags = past.shape[1]
    weights = -_filtered(ar, ma, fractional_weights(d, lags + 1))[:0:-1]
    paths = np.column_stack([past, np.empty((len(past), days))])
    for day in range(days):
        paths[:, lags + day] = paths[:, day : lags + day] @ weights
    return paths[:, lags:]


def _filtered(above: Floats, below: Floats, values: Floats) -> Floats:
    from scipy.signal import lfilter

    return lfilter(above, below, values)


def _forecast(history: History, origins: Integers, fractional: bool) -> Floats:
    known, days = np.flatnonzero(~np.isnan(history.values[: history.fitted_days])), history.horizons[-1]
    season, mean = history.harmonics(3), history.logs[known].mean()
    # The ridge holds the curve near the mean in the months when a seasonal station is closed.
    normal = season[known].T @ season[known] + 0.002 * len(known) * np.eye(season.shape[1])
    cycle = np.linalg.solve(normal, season[known].T @ (history.logs[known] - mean))
    anomaly = history.logs - mean - season @ cycle
    ar, ma, d = fit_arfima(anomaly[known]) if fractional else (*fit_arma(anomaly[known]), 0.0)
    # The forecast is linear in the past, so it is worked out once, for each past day alone.
    response = continued(np.eye(_LAGS), ar, ma, d, days)
    response[-history.memory_days] += response[: -history.memory_days].sum(axis=0)
    past = sliding_window_view(np.r_[np.zeros(_LAGS - 1), anomaly], _LAGS)[origins, -history.memory_days :]
    ahead = history.harmonics(3, history.angle[origins, None] + 2 * np.pi / YEAR_DAYS * np.arange(1, days + 1))
    return history.summarise(history.scale.back(past @ response[-history.memory_days :] + mean + ahead @ cycle))
