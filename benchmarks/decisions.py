"""Measures the decision commands on the real regions in ../shared.

python -m benchmarks.decisions [drought] [inflow] [chances] [crash-test] [--full] [--studies FOLDER]

Without --full it takes a sample of the gauges, one region's chances and 8 trials.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from data_catalog.catalog import load_catalog
from data_catalog.flows import read_flows
from data_catalog.places.stations import read_stations
from regional import Study
from regional.arrays import Floats
from regional.decisions.crash_test.scores import share
from regional.decisions.crash_test.trials import asked_withdrawals
from regional.decisions.drought.analysis import straying
from regional.decisions.drought.generators import GENERATORS, generate
from regional.decisions.drought.months import moments, monthly_flows
from regional.decisions.drought.storage import design_lives, driest_totals, sequent_peak, volumes_hm3
from regional.decisions.quantities import parse_rule
from regional.decisions.verdict import verdict_ranks, vouched
from regional.model.cross_validation import CrossValidation
from regional.records.inflow.reconstruction import annual_minima, reconstruct
from regional.synthetic.reservoir import reservoir_record

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
LIMITS = dict.fromkeys(("great_lakes", "appalachians", "plains"), "10% of 7Q20") | {"southeast_us": "10% of 7Q10"}
# The error of one level in metres, and its correlation with the next day's.
NOISES = ((0.002, 0.0), (0.01, 0.0), (0.01, 0.6), (0.05, 0.0))
WORKERS = 2


@cache
def records(natural: bool) -> list[pd.Series]:
    found = []
    for region in ("great_lakes", "appalachians"):
        gauges = load_catalog(DATA / region / "study.toml").gauges
        stations = read_stations(gauges)
        daily = read_flows(gauges, stations).daily
        found += [daily[name] for name in daily if not (natural and stations.table.loc[name, "regulated"])]
    return found


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.to_string(float_format='{:.3f}'.format)}", flush=True)


def record_beyond(record: Floats, synthetic: Floats) -> dict[str, bool]:
    """Whether the longest unbroken run of whole years is worse than nine in ten synthetic runs as long."""
    run = max(
        np.ma.clump_unmasked(np.ma.masked_invalid(record.sum(axis=1))), key=lambda years: years.stop - years.start
    )
    seen = volumes_hm3(record[run]).reshape(1, -1)
    lives = design_lives(volumes_hm3(synthetic), seen.size // 12)
    mean = volumes_hm3(np.full_like(record[run], np.nanmean(record))).ravel()
    beyond = {}
    for years in (1, 5):
        if seen.size >= 12 * years:
            worst = driest_totals(seen, 12 * years)[0]
            beyond[f"drought_{years}y"] = worst < np.quantile(driest_totals(lives, 12 * years), 0.1)
    for part in (0.3, 0.8):
        needed = sequent_peak(seen, part * mean)[0]
        beyond[f"storage_{part:.0%}"] = needed > np.quantile(sequent_peak(lives, part * mean), 0.9)
    return beyond


def drought(full: bool) -> None:
    rows = []
    for daily in records(natural=False)[:: 1 if full else 10]:
        record = monthly_flows(daily)
        for generator in GENERATORS:
            start = time.perf_counter()
            synthetic = generate(record, 10_000, generator)
            seconds = time.perf_counter() - start
            errors = dict(zip(("mean", "sd", "lag1"), straying(moments(record), moments(synthetic)), strict=True))
            met = np.less_equal(list(errors.values()), (0.03, 0.08, 0.08)).all()
            row = {"generator": generator, **errors, "negative": (synthetic < 0).sum(), "seconds": seconds, "met": met}
            rows.append(row | record_beyond(record, synthetic))
    groups = pd.DataFrame(rows).set_index("generator").astype(float).groupby("generator", sort=False)
    worst = groups.max().iloc[:, :5].assign(gauges=groups.size(), all_three_met=groups["met"].mean())
    show("10,000 years: the worst month of the worst gauge", worst)
    show("Share of gauges whose record is worse than 9 in 10 synthetic ones (0.1 is right)", groups.mean().iloc[:, 6:])


def routed_trials(flows: pd.Series) -> Iterator[dict[str, float]]:
    """The lake has 1 km² of surface for each m³/s of mean inflow, and holds three months of it."""
    true = annual_minima(flows)
    for noise, memory in NOISES:
        record = reservoir_record(flows, flows.mean(), noise, noise_memory=memory)
        table = pd.DataFrame({"storage_hm3": record["level_m"] * flows.mean(), "release": record["release_m3s"]})
        start = time.perf_counter()
        daily = reconstruct(table, release_error=0).daily[:-1]
        seconds = time.perf_counter() - start
        plain, blend = (annual_minima(daily[name]).to_numpy() - true.to_numpy() for name in ("balance", "flow"))
        yield {
            "noise_m": noise,
            "memory": memory,
            "plain": np.abs(plain).mean() / true.mean(),
            "blend": np.abs(blend).mean() / true.mean(),
            "bias": blend.mean() / true.mean(),
            "nearer": np.abs(blend).mean() < np.abs(plain).mean(),
            "volume": abs(daily["flow"].sum() / flows[:-1].sum() - 1),
            "negative": (daily["flow"] < 0).sum(),
            "covered": flows[:-1].between(daily["lower"], daily["upper"]).mean(),
            "seconds": seconds,
        }


def inflow(full: bool) -> None:
    decades = (daily["2001-04":"2011-03"] for daily in records(natural=True))
    whole = [flows for flows in decades if flows.count() == 3652 and annual_minima(flows).mean() > 0]
    trials = pd.DataFrame([row for flows in whole[:: 4 if full else 40] for row in routed_trials(flows)])
    summary = trials.groupby(["noise_m", "memory"]).agg(
        rivers=("plain", "size"),
        plain_error=("plain", "median"),
        blend_error=("blend", "median"),
        blend_bias=("bias", "median"),
        blend_nearer=("nearer", "mean"),
        worst_volume=("volume", "max"),
        negative_days=("negative", "sum"),
        band_cover=("covered", "mean"),
        seconds=("seconds", "median"),
    )
    show("Ten years through a synthetic reservoir: error of the annual 7-day minima, over their true mean", summary)


def study_of(region: str, folder: Path) -> Study:
    target = folder / region
    return Study.open(target) if target.exists() else Study.build(DATA / region / "study.toml", target)


def left_out_chances(study: Study, limit: str) -> dict[str, object]:
    """The crash test's withdrawals, judged in the leave-one-out folds of `regional validate`."""
    gauges, rule, rng = study.store.donors, parse_rule(limit), np.random.default_rng(study.store.seed)
    areas, true = gauges.sites.area_km2, gauges.flows([rule.index])
    needed = np.array([asked_withdrawals(gauges.without([row]), area, rule, rng) for row, area in enumerate(areas)])
    needed /= rule.share
    validation = CrossValidation(gauges, [rule.index], "default", study.store.seed)
    chance = vouched(validation.left_out("loo", np.hstack([0 * true, true, needed]))["chance"], len(gauges) - 1)
    verdicts, within = verdict_ranks(chance[:, 2:], 0.9), needed <= true
    shares = {
        "within_right": share(within, verdicts == 0),
        "over_right": share(~within, verdicts == 2),
        "too_close": share(verdicts == 1),
        # The largest withdrawal is the flow with a chance of 10%: above zero if a dry stream is less likely than that.
        "largest_right": share(chance[:, [1]] >= 0.1, chance[:, [0]] < 0.1),
    }
    worded = {name: f"{each.value:.1%} ({each.lower:.0%} to {each.upper:.0%})" for name, each in shares.items()}
    wrong = ((verdicts == 0) & ~within).sum(axis=1)
    counts = {"gauges": len(gauges), "within": (verdicts == 0).sum(), "wrong_by_gauge": wrong[wrong > 0].tolist()}
    stated = {"within_stated": f"{1 - chance[:, 2:][verdicts == 0].mean():.1%}"}
    return {"limit": limit, **counts, **stated, **worded}


def chances(full: bool, folder: Path) -> None:
    for region in list(LIMITS)[: None if full else 1]:
        table = pd.DataFrame({region: left_out_chances(study_of(region, folder), LIMITS[region])})
        show("Verdicts at 90% confidence, each real gauge left out", table)


def crash_test(full: bool, folder: Path) -> None:
    study, trials = study_of("great_lakes", folder), 200 if full else 8
    start = time.perf_counter()
    test = study.crash_test(trials=trials, workers=WORKERS)
    title = (
        f"{trials} trials and {len(study.store.donors)} real gauges on {WORKERS} workers: "
        f"{time.perf_counter() - start:.0f} s"
    )
    scores = test.scores.set_index(["world", "method"]).filter(
        regex="^(similarity|baseline|.*approvals.*t|.*als|too_close)$"
    )
    show(f"{title} (the target for 200 is 600 s)", scores)
    show("Paired tests", test.comparisons)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["drought", "inflow", "chances", "crash-test"])
    parser.add_argument("--full", action="store_true")
    parser.add_argument("--studies", type=Path, help="keep the built studies here, a folder for each region")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.studies or Path(scratch)
        parts = {
            "drought": lambda: drought(options.full),
            "inflow": lambda: inflow(options.full),
            "chances": lambda: chances(options.full, folder),
            "crash-test": lambda: crash_test(options.full, folder),
        }
        for part in options.parts:
            if part not in parts:
                parser.error(f"unknown part {part!r}; choose from {', '.join(parts)}")
            parts[part]()


if __name__ == "__main__":
    main()
