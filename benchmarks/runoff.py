"""The rainfall-runoff figures of docs/runoff.md.

    python -m benchmarks.runoff split appalachians    the default beside a plain GR6J, on every gauge (also: plains)
    python -m benchmarks.runoff whole                 the time to calibrate every Appalachian gauge to all its years
    python -m benchmarks.runoff compare               models, searches, objectives and procedures at equal budgets
    python -m benchmarks.runoff airgr                 calibrated scores beside airGR's
    python -m benchmarks.runoff speed                 simulated days a second beside hydrogr
    python -m benchmarks.runoff stage                 calibration to a synthetic reservoir's stage, and to its inflow

Times are processor time, so that a busy machine does not count.
"""

import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from regional.arrays import Floats
from regional.records.inflow.reservoir import FLOW_PER_HM3
from regional.runoff.calibration import Method, calibrate
from regional.runoff.forcing import Forcing
from regional.runoff.models import DONORS_MODEL, MODELS
from regional.runoff.models.base import values_at
from regional.runoff.network import Network, SubBasin
from regional.runoff.objectives import OBJECTIVES
from regional.runoff.objectives.efficiency import efficiency, kge, nse
from regional.runoff.procedures import multisite, multisite_screened, process_wise
from regional.runoff.searches import SEARCHES
from regional.runoff.splits import fitted_days
from regional.runoff.stage import calibrate_to_stage
from regional.synthetic.reservoir import reservoir_record
from regional.validation.series_scores import log_nse

SHARED = Path(__file__).resolve().parents[2] / "shared"
PLAIN = Method("gr6j", "log_nse", "dds", runs=800)
COMPARED_GAUGES, COMPARED_RUNS = 30, 800


@dataclass(frozen=True)
class Gauge:
    forcing: Forcing
    flow: pd.Series
    area_km2: float

    def years(self, first: int, last: int) -> pd.Series:
        return self.flow.where((self.flow.index.year >= first) & (self.flow.index.year <= last))


def stations(region: str = "appalachians") -> pd.DataFrame:
    return pd.read_csv(SHARED / "data" / region / "stations.csv", dtype={"id": str})


def gauges(chosen: pd.DataFrame, region: str = "appalachians") -> Iterator[Gauge]:
    weather, flows = (
        pd.read_parquet(SHARED / "data" / region / name, filters=[("id", "in", list(chosen["id"]))]).groupby("id")
        for name in ("weather.parquet", "flows.parquet")
    )
    for station in chosen.itertuples():
        daily, flow = (table.get_group(station.id).set_index("date") for table in (weather, flows))
        yield Gauge(Forcing.from_table(daily, station.lat), flow["flow"].reindex(daily.index), station.area_km2)


def scored(observed: pd.Series, simulated: Floats) -> dict[str, float]:
    known = observed.notna().to_numpy()
    flow, simulated = observed.to_numpy()[known], simulated[known]
    low = np.quantile(flow, 0.05)
    error = abs(np.quantile(simulated, 0.05) / low - 1) if low > 0 else np.nan
    return {"log NSE": log_nse(flow, simulated), "NSE": nse(flow, simulated), "Q95 error": error}


def by_halves(gauge: Gauge, method: Method) -> dict[str, float]:
    fit = calibrate(gauge.forcing, gauge.years(1983, 1998), method)
    return scored(gauge.years(1999, 2014), fit.run(gauge.forcing)) | {"loss": fit.loss}


def by_wetness(gauge: Gauge, method: Method, split: str) -> dict[str, float]:
    flow = gauge.years(1983, 2014)
    fitted = fitted_days(split, flow, gauge.forcing.precipitation)
    return scored(flow.mask(fitted), calibrate(gauge.forcing, flow.where(fitted), method).run(gauge.forcing))


def report(name: str, test: Callable, cases: list) -> None:
    """Medians over the cases."""
    start = time.process_time()
    rows = pd.DataFrame([test(case) for case in cases])
    cells = "  ".join(f"{column} {value:.3f}" for column, value in rows.median().items())
    each = (time.process_time() - start) / len(cases)
    print(f"{name:34} {cells}  {each:.2f} s each  n {len(rows)} (Q95: {rows['Q95 error'].count()})", flush=True)


def split(region: str) -> None:
    found = list(gauges(stations(region), region))
    found = [each for each in found if min(each.years(1983, 1998).count(), each.years(1999, 2014).count()) >= 5 * 365]
    for name, method in (
        ("default", Method()),
        (DONORS_MODEL, Method(DONORS_MODEL)),
        ("gr6j, log_nse, 800 runs of dds", PLAIN),
    ):
        report(name, partial(by_halves, method=method), found)


def whole() -> None:
    found = list(gauges(stations()))
    start, clock = time.process_time(), time.perf_counter()
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda gauge: calibrate(gauge.forcing, gauge.flow, Method(DONORS_MODEL)), found))
    print(f"{len(found)} gauges: {time.process_time() - start:.0f} s, {time.perf_counter() - clock:.0f} s by the clock")


def by_procedure(group: list[Gauge], procedure: Callable, method: Method) -> dict[str, float]:
    """One set of parameters from the first 16 years of a group, scored at its first gauge."""
    basins = tuple(SubBasin(each.forcing, each.area_km2) for each in group)
    days = slice(group[0].flow.index.searchsorted("1999"))
    early = Network(MODELS[method.model], tuple(replace(each, forcing=each.forcing.take(days)) for each in basins))
    position = procedure(early, {at: each.years(1983, 1998).iloc[days] for at, each in enumerate(group)}, method)
    return scored(group[0].years(1999, 2014), replace(early, sub_basins=basins).flows(position[:1])[0][0])


def compare() -> None:
    """Each row changes one thing in the first. Multisite fits a gauge together with its nearest neighbour."""
    every, base = stations(), Method(DONORS_MODEL, runs=COMPARED_RUNS)
    chosen = every.sample(COMPARED_GAUGES, random_state=1)
    found = list(gauges(chosen))
    report(base.model, partial(by_halves, method=base), found)
    for kind, known in (("model", MODELS), ("search", SEARCHES), ("objective", OBJECTIVES)):
        for name in (name for name in known if name != getattr(base, kind)):
            report(f"{kind} {name}", partial(by_halves, method=replace(base, **{kind: name})), found)
    for name in ("wet-dry", "dry-wet"):
        report(f"split {name}", partial(by_wetness, method=base, split=name), found)
    apart = (np.hypot(every["lat"] - row.lat, 0.75 * (every["lon"] - row.lon)) for row in chosen.itertuples())
    pairs = list(zip(found, gauges(every.loc[[each.nsmallest(2).index[1] for each in apart]]), strict=True))
    for procedure in (multisite, multisite_screened):
        report(procedure.__name__, partial(by_procedure, procedure=procedure, method=base), pairs)
    for model in (base.model, "stores"):
        test = partial(by_procedure, procedure=process_wise, method=replace(base, model=model))
        report(f"process_wise, {model}", test, [[each] for each in found])


def airgr() -> None:
    folder = SHARED / "reference_values" / "airgr"
    for row in pd.read_csv(folder / "calibrations.csv").fillna("").itertuples():
        table = pd.read_csv(folder / f"{row.basin}_inputs.csv.gz", index_col="date", parse_dates=True)
        temperature = table["temperature_c"] if row.layers else np.full(len(table), 20.0)
        forcing = Forcing.of(table["precipitation_mm"], temperature, table["pet_mm"])
        if row.layers > 1:
            heights = pd.read_csv(folder / f"{row.basin}_hypsometry.csv", index_col=0)["elevation_m"]
            forcing = replace(forcing, band_heights_m=tuple(heights[[10, 30, 50, 70, 90]] - heights[50]))
        days = table.index.slice_indexer("1989", "1999")
        forcing, flow, model = forcing.take(days), table["flow_mm"].iloc[days], MODELS[row.model[-4:].lower()]
        objective = efficiency({"NSE": nse, "KGE": kge}[row.criterion], row.transform and f"{row.transform}_", 0)
        loss = objective(flow.where(flow.index.year > 1989))
        trials = Method(runs=4000).minimise(
            lambda at, loss=loss, model=model, forcing=forcing: loss(
                model.run(values_at(model.parameters, at), forcing)
            ),
            len(model.parameters),
        )
        ours = 1 - trials.losses.min()
        print(*row[1:6], f"airGR {row.score:.4f}, ours {ours:.4f}, {ours - row.score:+.4f}", flush=True)


def speed() -> None:
    """hydrogr's compiled function alone, which has no snow; ours on one thread, with snow."""
    from hydrogr._hydrogr import gr4j, gr6j

    forcing = next(gauges(stations().head(1))).forcing
    for name, theirs, stores, size in (("gr4j", gr4j, 2, 4), ("gr6j", gr6j, 3, 6)):
        model = MODELS[name]
        sets = values_at(model.parameters, np.random.default_rng(0).random((640, len(model.parameters))))
        model.run(sets[:32], forcing)
        start = time.process_time()
        for batch in np.split(sets, 20):
            model.run(batch, forcing)
        middle = time.process_time()
        for each in sets:
            states = np.array([0.3 * each[0], 0.5 * each[2], 0.0])[:stores]
            theirs(list(each[:size]), forcing.precipitation, forcing.evaporation, states, np.zeros(20), np.zeros(40))
        ours, peer = (len(sets) * len(forcing) / 1e6 / took for took in (middle - start, time.process_time() - middle))
        print(f"{name}: {ours:.1f} million days a second, hydrogr {peer:.1f}; {ours / peer:.1f} times")


def stage() -> None:
    """The truth is the store model, fitted to a real gauge, under a synthetic lake of 3% of a 500 km² basin."""
    area_km2, lake_km2, method, worlds = 500.0, 15.0, Method(), []
    for gauge in gauges(stations().sample(8, random_state=2)):
        forcing, flow = gauge.forcing.take(slice(4018)), gauge.flow.iloc[:4018]
        truth = pd.Series(calibrate(forcing, flow, Method("stores", runs=800)).run(forcing), flow.index)
        # Whoever calibrates has each day's precipitation with an error of 30%.
        error = np.random.default_rng(0).lognormal(-0.045, 0.3, len(flow))
        worlds.append((replace(forcing, precipitation=forcing.precipitation * error), truth))

    def test(world: tuple[Forcing, pd.Series], noise_m: float, way: str) -> dict[str, float]:
        forcing, truth = world
        record = reservoir_record(truth * area_km2 / 86.4, lake_km2, noise_m) * 86.4 / area_km2
        storage, release = record["level_m"] * lake_km2 * FLOW_PER_HM3, record["release_m3s"]
        derived = (release + storage.diff().shift(-1)).clip(lower=0)
        if way in OBJECTIVES:
            fit = calibrate(forcing, derived, replace(method, objective=way))
        else:
            fit = calibrate_to_stage(forcing, storage, release, method, resets=way == "resets")
        return scored(truth.iloc[365:], fit.run(forcing)[365:])

    ways = {"resets": "stage, with resets", "steps": "stage, steps alone", "sqrt_nse": "derived inflow"}
    for noise_m in (0.0, 0.01, 0.03):
        for way, name in ways.items():
            report(f"{100 * noise_m:g} cm, to {name}", partial(test, noise_m=noise_m, way=way), worlds)


if __name__ == "__main__":
    {each.__name__: each for each in (split, whole, compare, airgr, speed, stage)}[sys.argv[1]](*sys.argv[2:])
