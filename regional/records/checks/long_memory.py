"""Long memory in a record: Hurst exponents, Lo's modified R/S and the Geweke and Porter-Hudak estimate."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr

from regional.arrays import Floats
from regional.errors import InputError
from regional.records.checks.stationarity import newey_west_variance, phillips_perron
from regional.records.years import bridge_gaps, runs

LEAST_MONTHS = 120


@dataclass(frozen=True)
class LongMemory:
    """Without long memory, H is 0.5 and d is 0. Short memory raises the three Hurst exponents too.

    `lo_p` is one-sided: a small V points to anti-persistence, and is no sign of long memory.
    """

    months: int
    phillips_perron: float
    phillips_perron_p: float
    hurst_aggregated_variance: float
    hurst_residuals: float
    hurst_rescaled_range: float
    lo_v: float
    lo_p: float
    gph_d: float
    gph_p: float


def _scaling(values: Floats, measure: Callable[[Floats], float]) -> float:
    """The log-log slope of a measure of blocks against their length, from 6 values to an eighth of the series."""
    lengths = np.unique(np.geomspace(6, len(values) // 8, 12).astype(int))
    measures = np.array([measure(values[: len(values) // n * n].reshape(-1, n)) for n in lengths])
    kept = measures > 0
    return float(np.polyfit(np.log(lengths[kept]), np.log(measures[kept]), 1)[0]) if kept.sum() > 1 else math.nan


def _detrended(rows: Floats) -> Floats:
    time = np.arange(rows.shape[-1]) - (rows.shape[-1] - 1) / 2
    return rows - rows.mean(axis=-1, keepdims=True) - (rows @ time / (time @ time))[..., None] * time


def _rescaled_range(blocks: Floats) -> float:
    varied = blocks[blocks.std(axis=1) > 0]
    walks = np.cumsum(varied - varied.mean(axis=1, keepdims=True), axis=1)
    return float(np.mean(np.ptp(walks, axis=1) / varied.std(axis=1))) if len(varied) else math.nan


def hurst_exponents(values: Floats) -> tuple[float, float, float]:
    """By aggregated variance, by Peng's regression residuals, and by the rescaled range."""
    return (
        1 + _scaling(values, lambda blocks: float(blocks.mean(axis=1).var(ddof=1))) / 2,
        _scaling(values, lambda blocks: float(np.mean(_detrended(blocks.cumsum(axis=1)) ** 2))) / 2,
        _scaling(values, _rescaled_range),
    )


def lo_lags(n: int, lag1: float) -> int:
    return min(int((1.5 * n) ** (1 / 3) * abs(2 * lag1 / (1 - lag1**2)) ** (2 / 3)), n - 1)


def lo_cdf(v: float) -> float:
    """The distribution of the range of a Brownian bridge."""
    squares = (v * np.arange(1, 201)) ** 2
    return float(np.clip(1 + 2 * np.sum((1 - 4 * squares) * np.exp(-2 * squares)), 0, 1))


def lo_statistic(values: Floats) -> float:
    deviations = values - values.mean()
    lags = lo_lags(len(values), deviations[1:] @ deviations[:-1] / (deviations @ deviations))
    return float(np.ptp(deviations.cumsum())) / math.sqrt(len(values) * newey_west_variance(deviations, lags))


def gph(values: Floats) -> tuple[float, float]:
    """The fractional difference d and its standard error, from the lowest √n frequencies."""
    harmonics = np.arange(1, math.isqrt(len(values)) + 1)
    regressor = np.log(4 * np.sin(np.pi * harmonics / len(values)) ** 2)
    regressor -= regressor.mean()
    log_power = 2 * np.log(np.abs(np.fft.rfft(values)[harmonics]))
    return float(-regressor @ log_power / (regressor @ regressor)), math.pi / math.sqrt(6 * regressor @ regressor)


def monthly_anomalies(flow: pd.Series) -> Floats:
    """Monthly log flows, standardised by calendar month, over the longest stretch with no gap above two months."""
    months = flow.resample("MS")
    # A hundredth of the mean is added so that a dry month has a logarithm.
    logs = np.log(months.mean().where(months.count() >= 25) + (flow.mean() / 100 or 1.0))
    by_month = logs.groupby(logs.index.month)
    spread = by_month.transform("std")
    anomalies = (logs - by_month.transform("mean")) / spread.where(spread > 1e-9, np.inf)
    bridged = bridge_gaps(anomalies.to_numpy(), longest=2)
    start, stop = max(zip(*runs(~np.isnan(bridged)), strict=True), key=lambda run: run[1] - run[0], default=(0, 0))
    return bridged[start:stop]


def long_memory(flow: pd.Series) -> LongMemory:
    """The tests on monthly anomalies, since the annual cycle would pass for memory; a linear trend is removed."""
    anomalies = monthly_anomalies(flow)
    if len(anomalies) < LEAST_MONTHS:
        raise InputError(f"they need {LEAST_MONTHS} months in a row, and the longest stretch has {len(anomalies)}")
    if not anomalies.any():
        raise InputError("the flows are the same in every year")
    values = _detrended(anomalies)
    v, (d, error) = lo_statistic(values), gph(values)
    p = float(2 * ndtr(-abs(d) / error))
    return LongMemory(len(values), *phillips_perron(anomalies), *hurst_exponents(values), v, 1 - lo_cdf(v), d, p)
