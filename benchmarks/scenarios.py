"""Runoff models at gauges left out, and the time of a scenario.

    python -m benchmarks.scenarios STUDY [--fits FOLDER]

The study needs [weather]. Its donors are calibrated again on their wet years; `--fits` keeps those for another run.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

from gis.routing.runner import Runner
from regional import Study
from regional.building.runoff import calibrate_donors, calibration_method, donor_shares
from regional.model.climate.wet_dry import foresee, left_out_flows
from regional.model.cross_validation import CrossValidation
from regional.questions.region.wet_dry import rows_with_weather
from regional.records.index import parse_indices
from regional.store.store import Store
from regional.validation.differential import split_by_climate
from regional.validation.scores import score_table
from regional.validation.series_scores import log_nse

Q95 = parse_indices("Q95")


def weather_only(store: Store) -> None:
    models = store.runoff
    gauges = store.donors.take(store.donors.ids.get_indexer(models.sites.ids))
    observed = gauges.statistics.daily.reindex(models.dates) * 86.4 / gauges.sites.area_km2
    others = [models.weather.near(gauges.sites.take([row]), [gauge]) for row, gauge in enumerate(gauges.ids)]
    print(f"{len(gauges)} gauges; log NSE with their own parameters: {np.median(models.scores):.3f}")
    for name, shares in (("its own weather", models.shares), ("its neighbours' weather", others)):
        simulated = left_out_flows(models, gauges, shares)
        pairs = (pd.concat([observed[gauge], simulated[gauge]], axis=1).dropna().to_numpy().T for gauge in gauges.ids)
        print(f"Left out, on {name}: log NSE {np.nanmedian([log_nse(*pair) for pair in pairs]):.3f}")
    print("Error of a log ratio as a share of it (Q95, Q50, mean):", np.round(models.error_share, 2))


def dry_from_wet(store: Store, fits: Path | None) -> None:
    split, weather = split_by_climate(store.donors, Q95, learn_from_wet=True), store.runoff.weather
    gauges, method = split.gauges, calibration_method(store.manifest.settings["weather"], store.seed)
    shares = donor_shares(weather, gauges, store.terrain)
    models, _ = calibrate_donors(
        gauges, store.daily, weather, shares, method, Runner(), years=split.years[0], folder=fits
    )
    foreseen = foresee(left_out_flows(models, gauges, shares), gauges, split.years, Q95)
    flowing = split.observed[:, 0] > 0
    for name, ratio in (("no model", 1), ("other gauges' models", np.exp(foreseen.log_ratio))):
        errors = (gauges.flows(Q95) * ratio)[flowing] / split.observed[flowing] - 1
        bias, error = np.median(errors), np.median(np.abs(errors))
        print(f"Q95 of dry years from wet, {name}: bias {bias:+.1%}, error {error:.1%}, at {flowing.sum()} gauges")
    rows = {
        "without weather": CrossValidation(gauges, Q95, store.method, store.seed).rows("wet-dry", split.observed),
        "with weather": rows_with_weather(split, foreseen, Q95, store.method, "wet-dry", store.seed),
    }
    print(pd.concat({name: score_table(each) for name, each in rows.items()}).to_string())


def timing(study: Study) -> None:
    """Each scenario is new, and at a new point, so that no simulation of an earlier one serves it."""
    places = study.store.donors.sites.attributes[["lat", "lon"]].sample(8, random_state=0).to_numpy()
    study.query(*places[0], warming_c=1)
    for name, warmings in (("present", [None] * 7), ("scenario", np.linspace(1.1, 3, 7))):
        seconds = []
        for place, warming_c in zip(places[1:], warmings, strict=True):
            wall, processor = time.perf_counter(), time.process_time()
            study.query(*place, warming_c=warming_c, precipitation_pct=warming_c and -10)
            seconds.append((time.perf_counter() - wall, time.process_time() - processor))
        print("A warm query, {}: {:.3f} s, and {:.3f} s of processor time".format(name, *np.median(seconds, axis=0)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path)
    parser.add_argument("--fits", type=Path)
    arguments = parser.parse_args()
    if arguments.fits:
        arguments.fits.mkdir(exist_ok=True)
    study = Study.open(arguments.study)
    timing(study)
    weather_only(study.store)
    dry_from_wet(study.store, arguments.fits)


if __name__ == "__main__":
    main()
