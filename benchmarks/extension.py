"""Cuts blocks out of real records, fills them by each method, and compares with what was cut.

    python -m benchmarks.extension [GAUGES_PER_REGION]

The baseline is the area ratio from the same best-correlated donor.
"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from data_catalog.catalog import load_catalog
from data_catalog.flows import read_flows
from data_catalog.places.stations import read_stations
from regional.errors import InputError
from regional.records.extension.donors import rank_donors
from regional.records.extension.methods import METHOD_NAMES, method_named
from regional.validation.series_scores import log_nse, log_offset

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def cuts(flow: np.ndarray, random: np.random.Generator) -> Iterator[tuple[str, np.ndarray]]:
    """The days to remove: a block in every 400 days, which walks through the seasons, or all but five years."""
    known = ~np.isnan(flow)
    position = np.cumsum(known)
    for days in (7, 90):
        yield f"{days}-day gaps", known & (position % 400 >= 400 - days)
    start = random.integers(position[-1] - 1826)
    yield "5 years kept", known & ((position <= start) | (position > start + 1826))


def scores(observed: np.ndarray, estimate: np.ndarray) -> dict[str, float]:
    known = ~np.isnan(estimate)
    observed, estimate, offset = observed[known], estimate[known], log_offset(observed)
    q95 = (np.quantile(estimate, 0.05) + offset) / (np.quantile(observed, 0.05) + offset) - 1
    return {
        "log NSE": log_nse(observed, estimate),
        "volume error": abs(estimate.sum() / observed.sum() - 1),
        "Q95 error": abs(q95),
        "Q95 bias": q95,
    }


def trials(region: str, gauges: int) -> Iterator[dict[str, object]]:
    spec = load_catalog(DATA / region / "study.toml").gauges
    stations = read_stations(spec)
    area = stations.table["area_km2"]
    daily = read_flows(spec, stations).daily.loc["1981":"2014"]
    daily = daily.loc[:, ~stations.table["regulated"][daily.columns]]
    random = np.random.default_rng(0)
    for gauge in random.permutation(daily.columns[daily.count() > 20 * 365])[:gauges]:
        flow = daily[gauge].to_numpy()
        for case, cut in cuts(flow, random):
            record = np.where(cut, np.nan, flow)
            try:
                donors = rank_donors(record, daily.drop(columns=gauge), cut)["id"]
            except InputError as error:
                print(f"{region} {gauge}, {case}: {error}", file=sys.stderr)
                continue
            flows = daily[donors].to_numpy()
            for method in ("area ratio", *METHOD_NAMES):
                started = time.process_time()
                if method == "area ratio":
                    estimate = flows[:, 0] * area[gauge] / area[donors[0]]
                else:
                    estimate = method_named(method)(record, flows)
                spent = {"CPU ms": 1000 * (time.process_time() - started)}
                yield {"case": case, "method": method, **scores(flow[cut], estimate[cut]), **spent}


def main(gauges: int = 20) -> None:
    if not DATA.is_dir():
        sys.exit(f"skipped: the real records in {DATA} are absent")
    rows = pd.DataFrame([row for region in ("great_lakes", "appalachians") for row in trials(region, gauges)])
    groups = rows.groupby(["case", "method"], sort=False)
    print(f"Medians over {groups.size().max()} natural gauges, 1981-2014")
    print(groups.median().round(3).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
