"""Times the work that a build does on each gauge's record, beside the same indices in plain pandas and SciPy.

Run with `python -m benchmarks.gauges`. The larger size repeats the Great Lakes gauges.
"""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from data_catalog.catalog import load_catalog
from data_catalog.flows import Flows, read_flows
from data_catalog.places.stations import read_stations
from regional.app.cli.terminal import print_table
from regional.records.checks.screening import screen
from regional.records.index import DEFAULT_INDICES
from regional.records.regime import regime
from regional.records.settings import RecordSettings
from regional.records.statistics import FlowStatistics

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def real_flows(region: str) -> Flows:
    gauges = load_catalog(DATA / region / "study.toml").gauges
    assert gauges is not None
    return read_flows(gauges, read_stations(gauges))


def plain_indices(daily: pd.DataFrame) -> None:
    """The nine default indices, with no care over zeros or gaps."""
    year = daily.index.year - (daily.index.month < 4)
    counted = daily.where(daily.groupby(year).transform("count") >= 355)
    counted.mean(), counted.quantile([0.5, 0.1, 0.05])
    for days, chances in ((7, [[0.5], [0.1], [0.05]]), (30, [[0.2]])):
        minima = counted.rolling(days, center=True).mean().groupby(year).min()
        logs = np.log(minima.where(minima > 0))
        stats.pearson3.ppf(chances, logs.skew(), logs.mean(), logs.std())


def seconds(work: Callable[..., object], *arguments: object) -> float:
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def main() -> None:
    flows, settings, rows = real_flows("great_lakes"), RecordSettings(), []
    for copies in (1, 4):
        daily, flags = (pd.concat([table] * copies, axis=1, ignore_index=True) for table in (flows.daily, flows.flags))
        ours = [
            seconds(screen, daily, flags, settings),
            seconds(regime, daily, settings),
            seconds(lambda table: FlowStatistics.from_daily(table).table(DEFAULT_INDICES), daily),
        ]
        rows.append([daily.shape[1], *ours, sum(ours), seconds(plain_indices, daily)])
    header = ["Gauges", "Screening", "Regime", "Indices", "Together", "Indices in plain pandas"]
    print_table("CPU seconds; the first screening includes importing statsmodels", header, rows)


if __name__ == "__main__":
    main()
