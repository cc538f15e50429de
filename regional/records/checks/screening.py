"""Screens daily records before they are pooled. Screening only flags; the catalog decides what is left out."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from regional.arrays import Floats
from regional.records.checks import stationarity, trends
from regional.records.coverage import operating_months
from regional.records.index import MONTHS
from regional.records.settings import RecordSettings
from regional.records.years import Periods, minima_in, runs

FLAGS = {
    "short_record": "too few years count for annual indices",
    "seasonal": "the station is read in part of the year only",
    "gaps": "more than a tenth of the days between the first and the last are missing",
    "ice": "more than half of the annual minima fall on days with ice",
    "estimated": "more than half of the annual minima fall on estimated or provisional days",
    "negative_flows": "some flows are negative, and count as no flow",
    "constant": "the annual minima are the same in every year",
    "flat_run": "one flow is repeated for 30 days or more",
    "dropout": "the flow falls to a tenth or less for a single day",
    "low_outlier": "an annual minimum lies far below the rest",
    "high_outlier": "an annual minimum lies far above the rest",
    "trend": "the annual minima have a trend (p < 0.05)",
    "step": "the annual minima change level (p < 0.05)",
    "autocorrelation": "the annual minima are not independent from year to year (p < 0.05)",
    "nonstationary": "KPSS rejects a steady level, and the Dickey-Fuller test does not reject a unit root",
}
SIGNIFICANCE = 0.05

_ICE, _ESTIMATED, _PROVISIONAL, _REVERSED = 1, 2, 4, 8
_FLAT_DAYS = 30


@dataclass(frozen=True)
class Screening:
    """The tests are of the 7-day minima of the years that count; NaN where they are too few or all alike.

    `tested` is "annual"; at a seasonal station, "summer" or "winter"; and "" where no test was made.
    """

    flags: str
    tested: str = ""
    first_year: float = math.nan
    last_year: float = math.nan
    missing_pct: float = math.nan
    longest_gap_days: float = math.nan
    ice_pct: float = math.nan
    estimated_pct: float = math.nan
    provisional_pct: float = math.nan
    ice_minima_pct: float = math.nan
    estimated_minima_pct: float = math.nan
    longest_flat_days: float = math.nan
    dropout_days: float = math.nan
    dry_years: float = math.nan
    low_outliers: float = math.nan
    high_outliers: float = math.nan
    trend_slope: float = math.nan
    trend_p: float = math.nan
    trend_uncorrected_p: float = math.nan
    seasonal_trend_slope: float = math.nan
    seasonal_trend_p: float = math.nan
    step_year: float = math.nan
    step_p: float = math.nan
    mann_whitney_year: float = math.nan
    mann_whitney_p: float = math.nan
    lag1: float = math.nan
    ljung_box_p: float = math.nan
    kpss_p: float = math.nan
    adf_p: float = math.nan


def _longest_run(mask: np.ndarray) -> int:
    starts, stops = runs(mask)
    return int(np.max(stops - starts, initial=0))


def _daily_checks(flow: Floats, marks: np.ndarray | None) -> dict[str, float]:
    known = ~np.isnan(flow)
    # Near the last printed digit, rounding alone repeats a flow for weeks, or takes it to zero for a day.
    steps = np.diff(np.unique(flow[known]))
    floor = 10.5 * steps.min() if len(steps) else 0.0
    repeats = _longest_run((flow[1:] == flow[:-1]) & (flow[1:] > floor))
    neighbours = np.minimum(flow[:-2], flow[2:])
    checks = {
        "missing_pct": 100 * float(np.mean(~known)),
        "longest_gap_days": _longest_run(~known),
        "longest_flat_days": repeats + (repeats > 0),
        "dropout_days": int(np.sum((flow[1:-1] <= neighbours / 10) & (neighbours > floor))),
    }
    if marks is not None:
        for name, bit in (("ice_pct", _ICE), ("estimated_pct", _ESTIMATED), ("provisional_pct", _PROVISIONAL)):
            checks[name] = 100 * float(np.mean(marks[known] & bit > 0))
    return checks


def _marked_minima(flow: Floats, marks: np.ndarray, periods: Periods, counted: np.ndarray) -> dict[str, float]:
    """The share of years whose lowest day is marked."""
    spans = zip(periods.starts[counted], periods.stops[counted], strict=True)
    lowest = marks[[start + np.nanargmin(flow[start:stop]) for start, stop in spans]]
    return {
        "ice_minima_pct": 100 * float(np.mean(lowest & _ICE > 0)),
        "estimated_minima_pct": 100 * float(np.mean(lowest & (_ESTIMATED | _PROVISIONAL) > 0)),
    }


def outliers(minima: Floats) -> tuple[np.ndarray, np.ndarray]:
    """The low and the high outliers among non-zero years, by the Grubbs-Beck test of the logarithms at 10%."""
    logs = np.log(np.where(minima > 0, minima, np.nan))
    n = np.count_nonzero(minima > 0)
    if n < 10:
        return np.zeros(len(minima), dtype=bool), np.zeros(len(minima), dtype=bool)
    limit = (-0.9043 + 3.345 * math.sqrt(math.log10(n)) - 0.4046 * math.log10(n)) * np.nanstd(logs, ddof=1) + 1e-9
    return logs < np.nanmean(logs) - limit, logs > np.nanmean(logs) + limit


def _annual_tests(years: np.ndarray, minima: Floats, step_year: int | None) -> dict[str, float]:
    trend, step = trends.mann_kendall(years, minima), trends.pettitt(years, minima)
    split = trends.mann_whitney(years, minima, int(years[len(years) // 2]) if step_year is None else step_year)
    low, high = outliers(minima)
    return {
        "low_outliers": int(low.sum()),
        "high_outliers": int(high.sum()),
        "trend_slope": trend.slope,
        "trend_p": trend.p,
        "trend_uncorrected_p": trend.independent_p,
        "step_year": step.year,
        "step_p": step.p,
        "mann_whitney_year": split.year,
        "mann_whitney_p": split.p,
        "lag1": float(stationarity.autocorrelations(years, minima, 1)[0]),
        "ljung_box_p": stationarity.ljung_box_p(years, minima),
        "kpss_p": stationarity.kpss_p(minima),
        "adf_p": stationarity.adf_p(minima),
    }


def _seasonal_trend(flow: Floats, dates: pd.DatetimeIndex, settings: RecordSettings) -> dict[str, float]:
    """The seasonal test of the monthly mean flows."""
    first_year, known = dates[0].year - 1, ~np.isnan(flow)
    table, zeroed = np.full((dates[-1].year - first_year + 1, 12), np.nan), np.nan_to_num(flow)
    for column, month in enumerate(MONTHS):
        periods = Periods.of(dates, settings, month)
        means = periods.reduce(np.add, zeroed) / np.maximum(periods.reduce(np.add, known), 1)
        table[periods.years - first_year, column] = np.where(periods.counted(known), means, np.nan)
    years = np.flatnonzero(~np.isnan(table).all(axis=1))
    # Single precision makes ties of means that differ only by rounding.
    trend = trends.seasonal_mann_kendall(years, table[years].astype(np.float32))
    return {"seasonal_trend_slope": trend.slope, "seasonal_trend_p": trend.p}


def _raised(found: Mapping[str, Any]) -> dict[str, bool]:
    result = Screening("", **found)
    return {
        "gaps": result.missing_pct > 10,
        "ice": result.ice_minima_pct > 50,
        "estimated": result.estimated_minima_pct > 50,
        "flat_run": result.longest_flat_days >= _FLAT_DAYS,
        "dropout": result.dropout_days > 0,
        "low_outlier": result.low_outliers > 0,
        "high_outlier": result.high_outliers > 0,
        "trend": result.trend_p < SIGNIFICANCE,
        "step": result.step_p < SIGNIFICANCE,
        "autocorrelation": result.ljung_box_p < SIGNIFICANCE,
        "nonstationary": result.kpss_p < SIGNIFICANCE <= result.adf_p,
    }


def screen_gauge(
    record: pd.Series, marks: pd.Series | None, settings: RecordSettings, step_year: int | None = None
) -> Screening:
    """`marks` has the bits 1 ice, 2 estimated, 4 provisional and 8 negative.

    Mann-Whitney splits the years at `step_year`, or in half.
    """
    if not record.notna().any():
        return Screening("short_record")
    span = slice(record.first_valid_index(), record.last_valid_index())
    record = record.loc[span]
    flow, dates = record.to_numpy(dtype=float), record.index
    bits = None if marks is None else marks.loc[span].reindex(dates, fill_value=0).to_numpy(dtype=np.uint8)
    found: dict[str, Any] = {"first_year": dates[0].year, "last_year": dates[-1].year, **_daily_checks(flow, bits)}

    calendars = {season: Periods.of(dates, settings, season) for season in (None, "summer", "winter")}
    counted = {season: periods.counted(~np.isnan(flow)) for season, periods in calendars.items()}
    short = counted[None].sum() < settings.min_years
    seasonal = short and operating_months(record) is not None
    season = max(counted, key=lambda season: counted[season].sum()) if seasonal else None
    minima = np.where(counted[season], minima_in(flow, [calendars[season]], 7)[0], np.nan)
    years, minima = calendars[season].years[~np.isnan(minima)], minima[~np.isnan(minima)]
    constant = len(minima) > 1 and np.ptp(minima) == 0
    found["dry_years"] = int(np.sum(minima <= 0))
    if bits is not None and len(years):
        found |= _marked_minima(flow, bits, calendars[season], counted[season])
    if len(years) >= trends.LEAST_YEARS:
        found |= _seasonal_trend(flow, dates, settings)
        if not constant:
            found |= {"tested": season or "annual", **_annual_tests(years, minima, step_year)}

    raised = _raised(found)
    raised |= {"short_record": short, "seasonal": seasonal, "constant": constant}
    raised["negative_flows"] = bits is not None and bool(np.any(bits & _REVERSED))
    raised["gaps"] &= not seasonal
    return Screening(",".join(code for code in FLAGS if raised[code]), **found)


def screen(daily: pd.DataFrame, flags: pd.DataFrame | None, settings: RecordSettings) -> pd.DataFrame:
    """A row of `Screening` fields per gauge. The column `flags` holds codes of `FLAGS`, joined by commas."""
    rows = [
        asdict(screen_gauge(record, None if flags is None else flags.get(gauge), settings))
        for gauge, record in daily.items()
    ]
    return pd.DataFrame(rows, index=daily.columns, columns=[field.name for field in fields(Screening)])
