"""Checks the at-site statistics: fits against plotting positions, the bounds' coverage, and false alarms of trend.

Run with `python -m benchmarks.gauge_accuracy`.
"""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.gauges import real_flows
from regional.app.cli.terminal import print_table
from regional.frequency.at_site import fit_minima
from regional.records.checks import trends
from regional.records.index import parse_indices
from regional.records.statistics import FlowStatistics

SERIES, RECORDS_PER_GAUGE = 2000, 10


def fits(minima: np.ndarray) -> None:
    plotted = np.nanquantile(minima, 0.1, axis=0, method="weibull")
    flowing = plotted > 0
    one_low_year = np.vstack([minima, np.nanmedian(minima, axis=0) / 500])
    rows = []
    for name in ("auto", "lp3", "weibull", "gev", "pe3"):
        fitted = fit_minima(minima, name).quantile(0.1)
        ratio = fitted[flowing] / plotted[flowing]
        moved = fit_minima(one_low_year, name).quantile(0.1)[flowing] / fitted[flowing]
        below = np.sum(minima[:, flowing] < fitted[flowing]) / np.isfinite(minima[:, flowing]).sum()
        shares = (np.median(abs(ratio - 1)), np.quantile(abs(ratio - 1), 0.9), below, np.median(moved) - 1)
        far, zeros = np.sum(np.maximum(ratio, 1 / ratio) > 2), np.sum((fitted > 0) != flowing)
        rows.append([name, *(100 * share for share in shares), int(far), int(zeros)])
    header = [
        "Fit",
        "Median gap %",
        "9 in 10 within %",
        "Years below %",
        "Moved by a low year %",
        "Over 2×",
        "Zeros differ",
    ]
    print_table(f"7Q10 against plotting positions: {len(plotted)} gauges, {flowing.sum()} above zero", header, rows)


def coverage(daily: pd.DataFrame) -> None:
    """Take a long record as the truth, and make shorter ones by drawing its years with replacement."""
    indices, random = parse_indices("mean, MAM7, 7Q2, 7Q10, Q95"), np.random.default_rng(0)
    whole = FlowStatistics.from_daily(daily)
    whole = whole.take(whole.years >= 50)
    truth, counted, rows = whole.table(indices), whole.counted(), []
    for length in (15, 30):
        dates = pd.date_range("2000-04-01", f"{2000 + length}-03-31")
        hits = []
        for gauge in whole.ids.repeat(RECORDS_PER_GAUGE):
            drawn = random.choice(counted.index[counted[gauge]], length)
            starts = daily.index.searchsorted(pd.to_datetime([f"{year}-04-01" for year in drawn]))
            lengths = np.bincount(dates.year - (dates.month < 4) - 2000)
            days = np.concatenate([start + np.arange(count) for start, count in zip(starts, lengths, strict=True)])
            short = FlowStatistics.from_daily(pd.DataFrame(daily[gauge].to_numpy().take(days, mode="clip"), dates))
            lower, upper = np.transpose([short.bounds(index)[:, 0] for index in indices])
            hits.append((lower <= truth.loc[gauge]) & (truth.loc[gauge] <= upper))
        rows.append([length, *(100 * np.mean(hits, axis=0))])
    print_table(f"Coverage of the 90% bounds, %: {len(hits)} records from {len(whole)} gauges", ["Years", *truth], rows)


def false_alarms() -> None:
    random, rows = np.random.default_rng(0), []
    for length in (20, 40, 80):
        years = np.arange(length)
        for lag1 in (0.0, 0.2, 0.4, 0.6):
            noise = lfilter([np.sqrt(1 - lag1**2)], [1, -lag1], random.standard_normal((SERIES, length + 50)))[:, 50:]
            tests = [trends.mann_kendall(years, series) for series in noise]
            chances = (
                [test.independent_p for test in tests],
                [test.p for test in tests],
                [trends.pettitt(years, series).p for series in noise],
                [trends.mann_kendall(years, series + 2 * years / length).p for series in noise],
            )
            rows.append([length, lag1, *(100 * np.mean(np.less(chances, 0.05), axis=1))])
    header = ["Years", "Lag-1", "Plain Mann-Kendall", "Corrected", "Pettitt", "Corrected, on a rise of 2 SD"]
    print_table(f"Alarms at the 5% level, %: {SERIES} synthetic AR(1) series each", header, rows)


def main() -> None:
    regions = [real_flows(region).daily for region in ("great_lakes", "appalachians")]
    fits(pd.concat([FlowStatistics.from_daily(daily).annual_minima(7) for daily in regions], axis=1).to_numpy())
    coverage(regions[0])
    false_alarms()


if __name__ == "__main__":
    main()
