"""Travel times against a synthetic kinematic wave, and against the publisher's lags on a real river.

python -m benchmarks.travel_time
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from regional.questions.record.travel_time import travel_times
from regional.synthetic.wave import Channel, release_records

DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "formats" / "subdaily"


def synthetic() -> None:
    rows = []
    for length_km, step, noise in ((10, 5, 0.005), (25, 15, 0.005), (60, 60, 0.005), (60, 15, 0.02)):
        flows, truth = release_records(Channel(length_km), step_minutes=step, noise=noise)
        found = travel_times(flows).stations[0]
        events = found.events.dropna().set_index("onset")
        timed = events["hours"].reindex(truth.index, method="nearest", tolerance=pd.Timedelta(hours=2))
        error = (timed / truth["hours"] - 1).abs().dropna()
        case = {"km": length_km, "step": step, "noise": noise, "true hours": truth["hours"].median()}
        rows.append(case | {"timed": len(error), "median": error.median(), "worst": error.max()})
        rows[-1] |= {"within a tenth": (error <= 0.1).mean(), **found.scores.set_index("model")["arep_pct"]}
    print(pd.DataFrame(rows).round(3).to_string(index=False))


def real() -> None:
    flows = pd.read_csv(DATA / "hydroroute_Q.csv", dtype={"ID": str}).pivot(index="Time", columns="ID", values="Q")
    lags = pd.read_csv(DATA / "hydroroute_relation.csv", dtype=str, index_col="ID")["LAG"]
    result, rows, before = travel_times(DATA / "hydroroute_Q.csv"), [], []
    for above, found in zip([result.dam, *(each.id for each in result.stations)], result.stations, strict=False):
        before.append(15 * np.argmax([flows[above].shift(steps).corr(flows[found.id]) for steps in range(40)]))
        events = found.events.dropna()
        high = events["prior_release"] > flows[result.dam].median()
        minutes = {
            "publisher": pd.Timedelta(f"{lags[found.id]}:00").total_seconds() / 60,
            "whole hydrographs, station to station": sum(before),
            "median onset": 60 * found.median_hours,
            "on high flow": 60 * events["hours"][high].median(),
            "on low flow": 60 * events["hours"][~high].median(),
        }
        chosen = found.scores.set_index("model").loc[found.model, ["arep_pct", "coverage"]]
        rows.append({"id": found.id, "arrivals": found.arrivals, "high": high.sum(), **minutes, **chosen})
    print(f"{result.releases} releases; minutes\n{pd.DataFrame(rows).round(2).to_string(index=False)}")


if __name__ == "__main__":
    synthetic()
    if not DATA.is_dir():
        sys.exit(f"skipped: the real records in {DATA} are absent")
    real()
