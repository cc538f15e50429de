"""Times a 50-year daily series at ungauged points, beside the area ratio and a plain pandas transfer.

    python -m benchmarks.series [STUDY]

Without a study, the Great Lakes one is built first.
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from regional import Study
from regional.estimators.daily.transfer import DonorRecords, transfer_by_curve
from regional.questions.site.series import SeriesAnswer

CATALOG = Path(__file__).resolve().parents[2] / "shared/data/great_lakes/study.toml"
POINTS = 12


def plain_pandas(series: SeriesAnswer, curve: pd.DataFrame, daily: pd.DataFrame) -> pd.Series:
    """The textbook transfer from the same donors, with no band and no statistics."""
    weights = series.donors.set_index("id")["weight"]
    exceeded = 100 * daily[weights.index].rank(ascending=False, pct=True)
    flows = exceeded.apply(lambda percent: np.interp(percent, curve["exceedance_pct"], curve["value"]))
    return (flows * weights).sum(axis=1) / (flows.notna() * weights).sum(axis=1)


def cases(study: Study, lat: float, lon: float, folder: Path) -> dict[str, Callable[[], object]]:
    last = int(study.store.manifest.last_date[:4]) - 2
    period = {"start": str(last - 49), "end": str(last)}
    series, curve = study.series(lat, lon, **period), study.query(lat, lon).fdc
    site, gauges = series.watershed.sites, study.store.donors.sites
    return {
        "study.series, point to spells": lambda: study.series(lat, lon, **period),
        "the same by area ratio": lambda: study.series(lat, lon, method="area_ratio", **period),
        "the transfer alone, with its band": lambda: transfer_by_curve(
            site, gauges, DonorRecords(study.store.daily), curve
        ),
        "baseline: plain pandas, no band": lambda: plain_pandas(series, curve, study.store.daily),
        "writing CSV": lambda: series.write(folder / "series.csv"),
        "writing NetCDF": lambda: series.write(folder / "series.nc"),
    }


def main(study_folder: str | None = None) -> None:
    if study_folder is None and not CATALOG.exists():
        sys.exit(f"skipped: {CATALOG} is absent; name a study instead")
    timings: dict[str, list[tuple[float, float]]] = {}
    with tempfile.TemporaryDirectory() as scratch:
        study = Study.open(study_folder) if study_folder else Study.build(CATALOG, Path(scratch) / "study")
        donors_last = study.gauge_table.query("node >= 0").sort_values("donor", kind="stable")
        for lat, lon in donors_last[["lat", "lon"]].to_numpy()[:POINTS]:
            for name, run in cases(study, lat, lon, Path(scratch)).items():
                wall, cpu = time.perf_counter(), time.process_time()
                run()
                timings.setdefault(name, []).append((time.perf_counter() - wall, time.process_time() - cpu))
    print(f"{f'Warm, {POINTS} points':36}{'median ms':>10}{'worst ms':>10}{'CPU ms':>10}")
    for name, runs in timings.items():
        walls, cpus = zip(*runs, strict=True)
        seconds = statistics.median(walls), max(walls), statistics.median(cpus)
        print(f"{name:36}" + "".join(f"{1000 * each:10.0f}" for each in seconds))


if __name__ == "__main__":
    main(*sys.argv[1:])
