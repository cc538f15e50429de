"""Hindcasts of outlooks on real records, issued every sixth day from July to September.

    python -m benchmarks.outlooks choose               24 gauges, fitted to 1991 and scored to 1998: picks the default
    python -m benchmarks.outlooks weather              12 of those, likewise, with their weather
    python -m benchmarks.outlooks gauged [REGION]      every gauge, fitted to 1998 and scored after
    python -m benchmarks.outlooks ungauged STUDY [N]   the same with each gauge, or N of them, left out
    python -m benchmarks.outlooks conditions STUDY     the percentiles of four 15 Augusts, with each gauge left out
    python -m benchmarks.outlooks speed STUDY          the whole command, beside `regional query`

Each figure is the median over the gauges. The baselines are persistence and climatology.
"""

import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from data_catalog.catalog import load_catalog
from data_catalog.flows import read_flows
from data_catalog.places.stations import read_stations
from regional.estimators.curves.base import curve_indices
from regional.estimators.daily.transfer import DonorRecords, transfer_by_curve
from regional.forecast.conditions import Conditions
from regional.forecast.ensemble import forecast, whole_weeks
from regional.forecast.hindcast import later_origins, observed_after, score_ensemble
from regional.forecast.history import DAY, LOWEST, WEEK, History
from regional.forecast.methods import method_named
from regional.forecast.ungauged import SiteError
from regional.model.cross_validation import CrossValidation
from regional.store.store import Store
from regional.validation.series_scores import log_offset

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
SUMMER = (7, 8, 9)
RIVALS = ("arma", "arfima", "network", "anfis", "regression+arma", "regression+network", "regression+anfis")


def region_flows(region: str) -> pd.DataFrame:
    spec = load_catalog(DATA / region / "study.toml").gauges
    return read_flows(spec, read_stations(spec)).daily


def fitted_to(flow: pd.Series, year: int) -> History:
    return History(flow, int((flow.index.year <= year).sum()))


def show(tables: list[pd.DataFrame], columns: list[str]) -> None:
    groups = pd.concat(tables).groupby(["method", "quantity", "lead_days"], sort=False)
    print(f"{len(tables)} gauges\n{groups[columns].median().round(3).to_string()}")


def choose() -> None:
    daily = region_flows("appalachians").loc[:"1998"]
    gauges = np.random.default_rng(0).permutation(daily.columns)[:24]
    compare([rival_scores(fitted_to(daily[gauge], 1991), ["regression", *RIVALS]) for gauge in gauges])


def weather() -> None:
    daily = region_flows("appalachians").loc[:"1998"]
    stations = read_stations(load_catalog(DATA / "appalachians" / "study.toml").gauges).table
    tables = []
    for gauge in np.random.default_rng(0).permutation(daily.columns)[:12]:
        days = pd.read_parquet(DATA / "appalachians" / "weather.parquet", filters=[("id", "==", gauge)])
        days = days.set_index(pd.DatetimeIndex(days["date"]))[["precipitation_mm", "temperature_c"]]
        alone, basin = fitted_to(daily[gauge], 1991), stations.loc[gauge, ["area_km2", "lat"]]
        history = replace(alone, weather=days.reindex(daily.index), **basin)
        scores = rival_scores(history, ["regression", "network", "runoff", "regression+runoff"])
        tables.append(pd.concat([rival_scores(alone, ["regression"]).assign(method="flow alone"), scores]))
    compare(tables)


def rival_scores(history: History, methods: list[str]) -> pd.DataFrame:
    origins = later_origins(history, SUMMER)[::2]
    observed, offset = observed_after(history, origins), log_offset(history.values)
    return pd.concat(
        score_ensemble(observed, forecast(history, name, origins), offset).assign(method=name) for name in methods
    )


def compare(tables: list[pd.DataFrame]) -> None:
    """The mean log error of the 7-day mean, and a paired bootstrap of its change from the regression's."""
    errors = pd.concat(tables, keys=range(len(tables)), names=["gauge", None]).query("quantity == 'mean7'")
    errors = errors[errors["lead_days"] >= 7]
    by_gauge = errors.pivot_table("log_error", "gauge", "method", sort=False)
    draws = np.random.default_rng(0).integers(len(by_gauge), size=(2000, len(by_gauge)))
    means = by_gauge.to_numpy()[draws].mean(axis=1)
    low, high = np.quantile(means / means[:, :1] - 1, [0.05, 0.95], axis=0)
    table = errors.pivot_table("log_error", "method", "lead_days", sort=False)
    print(table.assign(change=by_gauge.mean() / by_gauge.iloc[:, 0].mean() - 1, low=low, high=high).round(3))


def baseline_errors(
    history: History, name: str, origins: np.ndarray, observed: np.ndarray, offset: float
) -> np.ndarray:
    """The log errors in the order of `score_ensemble`, without the cost of an ensemble."""
    value = whole_weeks(history, origins, history.scale.back(method_named(name)(history, origins))[:, None])[:, 0]
    return np.abs(np.log((value + offset) / (observed + offset))).mean(axis=0)[[DAY, WEEK]].ravel()


def gauged(region: str = "appalachians") -> None:
    tables, chances = [], []
    for _, flow in region_flows(region).items():
        history, offset = fitted_to(flow, 1998), log_offset(flow.to_numpy())
        origins = later_origins(history, SUMMER)[::2]
        found, observed = forecast(history, "default", origins), observed_after(history, origins)
        tables.append(table := score_ensemble(observed, found, offset).assign(method="default"))
        for name in ("persistence", "climatology"):
            table[f"over_{name}"] = table["log_error"] / baseline_errors(history, name, origins, observed, offset)
        q95, lowest = flow.loc[:"1998"].quantile(0.05), observed[:, LOWEST, -1]
        said = found.chance_below(q95)[:, LOWEST, -1]
        chances.append(pd.DataFrame({"said": said, "fell": (lowest < q95 * (1 - 1e-9)) | (lowest == 0)}))
    show(tables, ["log_error", "over_persistence", "over_climatology", "log_crps", "coverage"])
    cases = pd.concat(chances)
    print("The chance of a day below Q95 within 30 days, and how often there was one")
    print(cases.groupby(pd.cut(cases["said"], [-1, 0.05, 0.2, 0.4, 0.6, 0.8, 1]), observed=True).mean().round(3))


def left_out_scores(observed: pd.Series, band: pd.DataFrame, year: int) -> pd.DataFrame:
    """A measurement is the gauge's own flow on the day of issue, with 8% of synthetic noise."""
    truth, history = fitted_to(observed, year), fitted_to(band["flow"].reindex(observed.index), year)
    origins = later_origins(truth, SUMMER)[::2]
    origins = origins[~np.isnan(history.values[origins])]
    measured = truth.values[origins] * np.random.default_rng(0).lognormal(0, 0.08, len(origins))
    log_ratio = history.scale.forward(measured) - history.logs[origins]
    ensembles = {
        "donors": forecast(history, "default", origins, SiteError(history, band)),
        "measurement": forecast(history, "default", origins, SiteError(history, band, log_ratio)),
    }
    after, offset = observed_after(truth, origins), log_offset(truth.values)
    tables = [score_ensemble(after, found, offset).assign(method=name) for name, found in ensembles.items()]
    ratios = (table["log_error"] / baseline_errors(history, "climatology", origins, after, offset) for table in tables)
    return pd.concat(
        table.assign(over_climatology=ratio, wins=ratio < 1) for table, ratio in zip(tables, ratios, strict=True)
    )


def ungauged(study: str, count: str = "10000") -> None:
    store = Store.open(study)
    gauges, daily = store.donors, store.daily
    records = DonorRecords(daily, store.filled, gauges.statistics.settings)
    curves = CrossValidation(gauges, curve_indices(), store.method, store.seed).left_out("loo")
    tables = []
    for row in np.random.default_rng(0).permutation(len(gauges.ids))[: int(count)]:
        site, others = gauges.sites.take([row]), gauges.without([row]).sites
        curve = pd.DataFrame({part: curves[part][row] for part in ("lower", "upper", "estimate")})
        band = transfer_by_curve(site, others, records, curve.rename(columns={"estimate": "value"})).daily
        tables.append(left_out_scores(daily[gauges.ids[row]], band, 1998))
    show(tables, ["log_error", "over_climatology", "coverage"])
    print(pd.concat(tables).query("quantity == 'mean7'").pivot_table("wins", "method", "lead_days").round(2))


def conditions(study: str) -> None:
    store, pairs = Store.open(study), []
    for year in (2000, 2004, 2008, 2012):
        day = Conditions.on(pd.Timestamp(year, 8, 15), store.donors.sites, store.daily)
        for own in np.eye(len(day.gauges), dtype=bool):
            estimate = Conditions(day.day, day.gauges.take(~own), day.percentiles[~own]).at(day.gauges.take(own))
            pairs.append((day.percentiles[own][0], estimate[0]))
    own, estimate = np.transpose(pairs)
    print(f"Mean error: {np.nanmean(np.abs(own - estimate)):.1f} percentiles; always 50: {np.abs(own - 50).mean():.1f}")


def speed(study: str) -> None:
    store = Store.open(study)
    gauge = store.gauge_table.loc[store.donors.ids[0]]
    point = [study, "--lat", str(gauge["lat"]), "--lon", str(gauge["lon"]), "--json"]
    with tempfile.TemporaryDirectory() as folder:
        store.daily[gauge.name].rename("flow_m3s").to_csv(record := Path(folder) / "flows.csv")
        commands = {"query": ["query", *point], "point": ["outlook", *point], "record": ["outlook", record, "--json"]}
        for name, arguments in commands.items():
            runs = []
            for _ in range(4):
                started, before = time.perf_counter(), sum(psutil.Process().cpu_times()[2:4])
                subprocess.run([sys.executable, "-m", "regional", *arguments], check=True, capture_output=True)
                runs.append((time.perf_counter() - started, sum(psutil.Process().cpu_times()[2:4]) - before))
            print("{}: {:.2f} s, {:.2f} s of CPU".format(name, *np.median(runs[1:], axis=0)))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (choose, weather, gauged, ungauged, conditions, speed)}
    if len(sys.argv) < 2 or sys.argv[1] not in parts:
        sys.exit(__doc__)
    if not DATA.is_dir():
        sys.exit(f"skipped: the real records in {DATA} are absent")
    parts[sys.argv[1]](*sys.argv[2:])
