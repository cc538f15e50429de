"""Larabi's functional t-test: on which days of the year an estimated series differs from the observed one."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from regional.arrays import Floats
from regional.runoff.objectives.functional import DAYS, harmonic_gains
from regional.validation.series_scores import log_offset

MONTH_OF_DAY = pd.date_range("2001-01-01", periods=DAYS).month.to_numpy()
MIN_YEARS = 5
_MAX_MISSING_DAYS = 10
# Twelve harmonics resolve a month. Larabi keeps 127 for the peaks, which a test of seasons has no use for.
_BASIS_FUNCTIONS = 25
_PERMUTATIONS = 199


@dataclass(frozen=True)
class SeasonTest:
    """By day of the year: the mean of ln(estimate / observed), and its t statistic.

    `critical_t` is the 5% point of the year's largest t when the years' labels are shuffled, so the whole year, not
    each day, is tested at 5%. A day that passes is not thereby shown to agree.
    """

    log_ratio: Floats
    t: Floats
    critical_t: float

    @property
    def failing_months(self) -> tuple[int, ...]:
        return tuple(map(int, np.unique(MONTH_OF_DAY[self.t > self.critical_t])))


def _year_curves(flow: pd.Series, offset: float) -> Floats:
    """Smoothed log flow, years × days. Logs, because a Fourier fit to a flood rings far below the low flows."""
    flow = flow[~((flow.index.month == 2) & (flow.index.day == 29))]
    years = flow.index.year - flow.index.year[0]
    day = flow.index.day_of_year - 1 - (flow.index.is_leap_year & (flow.index.month > 2))
    table = np.full((years[-1] + 1, DAYS), np.nan)
    table[years, day] = np.log(flow.to_numpy(dtype=float) + offset)
    table = table[np.isnan(table).sum(axis=1) <= _MAX_MISSING_DAYS]
    for curve in table:
        missing = np.isnan(curve)
        curve[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), curve[~missing])
    return np.fft.irfft(np.fft.rfft(table) * harmonic_gains(_BASIS_FUNCTIONS, 0.01), DAYS)


def functional_t_test(observed: pd.Series, estimate: pd.Series, seed: int = 0) -> SeasonTest | None:
    """Compare the two mean annual hydrographs; None with fewer than five whole years in common."""
    both = observed.notna() & estimate.notna()
    offset = log_offset(observed[both].to_numpy()) if both.any() else 0
    if offset == 0:
        return None
    first, second = (_year_curves(flow.where(both), offset) for flow in (estimate, observed))
    years = len(first)
    if years < MIN_YEARS:
        return None
    curves = np.vstack([first, second])
    curves -= curves.mean(axis=0)
    labels = np.tile(np.repeat([1.0, -1.0], years), (_PERMUTATIONS + 1, 1))
    labels[1:] = np.random.default_rng(seed).permuted(labels[1:], axis=1)
    difference = labels @ curves / years
    # The two groups' variances add up to the total sum of squares less the part between the groups.
    variances = ((curves**2).sum(axis=0) - years * difference**2 / 2) / (years - 1)
    t = np.abs(difference) / np.sqrt(np.maximum(variances, 1e-24) / years)
    return SeasonTest(difference[0], t[0], float(np.quantile(t[1:].max(axis=1), 0.95, method="higher")))
