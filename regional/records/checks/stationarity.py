"""Tests of independence and of a unit root, through statsmodels. Each gives NaN where it cannot be made."""

import math
import warnings
from collections.abc import Callable

import numpy as np

from regional.arrays import Floats


def _p_value(test: Callable[[], float]) -> float:
    with warnings.catch_warnings():
        # statsmodels warns of p-values beyond its tables, and of series with many ties.
        warnings.simplefilter("ignore")
        try:
            return float(test())
        except (ValueError, ArithmeticError, np.linalg.LinAlgError):
            return math.nan


def autocorrelations(years: np.ndarray, values: Floats, lags: int) -> Floats:
    """At lags of 1 to `lags` years; a pair that falls in a gap adds nothing."""
    spread = np.zeros(years[-1] - years[0] + 1)
    spread[years - years[0]] = values - values.mean()
    return np.array([spread[lag:] @ spread[:-lag] for lag in range(1, lags + 1)]) / (spread @ spread)


def ljung_box_p(years: np.ndarray, values: Floats) -> float:
    """The chance of this much autocorrelation in independent years, over n/5 lags and at most ten."""
    from statsmodels.tsa.stattools import q_stat

    lags = min(max(len(values) // 5, 1), 10)
    return _p_value(lambda: q_stat(autocorrelations(years, values, lags), len(values))[1][-1])


def kpss_p(values: Floats) -> float:
    """Small where the series is not stationary about a level. The tables hold it between 0.01 and 0.1."""
    from statsmodels.tsa.stattools import kpss

    return _p_value(lambda: kpss(values, regression="c", nlags="auto")[1])


def adf_p(values: Floats) -> float:
    """Small where the series has no unit root: augmented Dickey-Fuller, with a constant and lags by AIC."""
    from statsmodels.tsa.stattools import adfuller

    return _p_value(lambda: adfuller(values, maxlag=int(np.cbrt(len(values) - 1)), regression="c", autolag="AIC")[1])


def newey_west_variance(deviations: Floats, lags: int) -> float:
    """The long-run variance, with Bartlett's weights."""
    products = [(1 - lag / (lags + 1)) * (deviations[lag:] @ deviations[:-lag]) for lag in range(1, lags + 1)]
    return float(deviations @ deviations + 2 * sum(products)) / len(deviations)


def phillips_perron(values: Floats) -> tuple[float, float]:
    """Z(t) with a constant, and its p-value, which is small where the series has no unit root."""
    from statsmodels.tsa.adfvalues import mackinnonp

    earlier, later = values[:-1] - values[:-1].mean(), values[1:] - values[1:].mean()
    n, spread = len(earlier), float(earlier @ earlier)
    rho = earlier @ later / spread if spread else math.nan
    residuals = later - rho * earlier
    short_run = float(residuals @ residuals) / n
    if not short_run > 0:
        return math.nan, math.nan
    long_run = newey_west_variance(residuals, math.ceil(4 * (len(values) / 100) ** (2 / 9)))
    t = (rho - 1) / math.sqrt(short_run * n / (n - 2) / spread)
    statistic = math.sqrt(short_run / long_run) * t - (long_run - short_run) * n / (2 * math.sqrt(long_run * spread))
    return float(statistic), float(mackinnonp(statistic, regression="c"))
