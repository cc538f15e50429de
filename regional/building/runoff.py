"""Calibrates a runoff model at every donor. Each result is kept when it is done, so that a killed build resumes."""

import hashlib
import json
import operator
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from data_catalog.catalog import WeatherSection
from gis.atomic import written_aside
from gis.routing.runner import Runner
from gis.terrain import Terrain
from regional.building.weather import read_weather
from regional.errors import InputError
from regional.estimators.donors import Donors
from regional.model.climate.donor_models import WARM_UP_DAYS, DonorModels, forcing_of
from regional.model.climate.weather import BASINS, RegionWeather, Shares
from regional.model.climate.wet_dry import with_errors
from regional.records.years import low_flow_year
from regional.runoff.calibration import Method, calibrate
from regional.runoff.forcing import Forcing
from regional.runoff.models import DONORS_MODEL
from regional.store import files
from regional.store.manifest import software
from regional.store.weather_shares import FURTHEST_KM, weather_shares
from regional.tasks import Tasks
from regional.validation.series_scores import log_nse
from regional.wording import first_few

_FEWEST_DONORS = 3
_MM_PER_M3S_KM2 = 86.4
# A task carries its own weather, and so many of those at once are enough to keep any cluster busy.
_TASKS_AT_A_TIME = 256

Fit = tuple[list[float], float]


def calibration_method(settings: Mapping[str, Any], seed: int) -> Method:
    """That which these settings of [weather] ask for."""
    chosen = {name: settings[name] for name in ("model", "objective", "search", "runs") if settings[name] is not None}
    return Method(**{"model": DONORS_MODEL, **chosen}, seed=seed)


def write_runoff(
    spec: WeatherSection,
    method: Method,
    staged: Path,
    work: Path,
    before: Path,
    tasks: Tasks,
    donors: Donors,
    gauges: pd.DataFrame,
    terrain: Terrain | None,
) -> list[str]:
    """Store the weather and the donors' models; `gauges` is the table of all stations. Returns notes.

    A donor whose weather and flows are as they were in the study `before` keeps the fit that it had there.
    """
    centroids = gauges[["lat", "lon"]].copy()
    centroids.loc[donors.ids] = donors.sites.attributes[["centroid_lat", "centroid_lon"]].to_numpy()
    weather, notes = read_weather(spec, centroids, None if terrain is None else terrain.bounds)
    daily, filled = donors.statistics.daily, donors.statistics.filled
    assert daily is not None
    (folder := work / "runoff").mkdir(exist_ok=True)
    (kept := staged / files.RUNOFF_FITS).mkdir(parents=True, exist_ok=True)
    for part in (before / files.RUNOFF_FITS).glob("*.json"):
        shutil.copy(part, folder)
    observed, shares = daily if filled is None else daily.mask(filled), donor_shares(weather, donors, terrain)
    runner = Runner(tasks.client, tasks.progress)
    models, more = calibrate_donors(donors, observed, weather, shares, method, runner, folder=folder, used=kept)
    files.write_donor_models(with_errors(models, donors), staged)
    return [*notes, *more]


def donor_shares(weather: RegionWeather, gauges: Donors, terrain: Terrain | None) -> list[Shares]:
    """A gauge whose basin has means of its own takes those."""
    own = {name: row for row, name in enumerate(weather.ids) if weather.kind == BASINS}
    return [
        Shares(np.array([own[gauge]]), np.ones(1))
        if gauge in own
        else weather_shares(weather, gauges.sites.take([row]), terrain)
        for row, gauge in enumerate(gauges.ids)
    ]


def calibrate_donors(
    gauges: Donors,
    daily: pd.DataFrame,
    weather: RegionWeather,
    shares: Sequence[Shares],
    method: Method,
    runner: Runner,
    *,
    years: pd.Index | None = None,
    folder: Path | None = None,
    used: Path | None = None,
) -> tuple[DonorModels, list[str]]:
    """The models, and notes. `daily` has the observed flows, of which only those of any `years` are fitted.

    The fits are kept in `folder`, and those that are there already are not made again. Those that serve are
    copied to `used`.
    """
    settings = gauges.statistics.settings
    depths = daily[gauges.ids].reindex(weather.dates) * _MM_PER_M3S_KM2 / gauges.sites.area_km2
    if years is not None:
        depths.loc[~np.isin(low_flow_year(weather.dates, settings.year_start_month), years)] = np.nan
    covered = [row for row, each in enumerate(shares) if each.distance_km <= FURTHEST_KM]
    fits: dict[int, Fit | None] = {}
    for start in range(0, len(covered), _TASKS_AT_A_TIME):
        rows = covered[start : start + _TASKS_AT_A_TIME]
        tasks = [
            partial(_fit, forcing_of(weather, shares[row]), depths.iloc[:, row], method, folder, used) for row in rows
        ]
        fits |= zip(rows, runner.map("Calibrating runoff models", operator.call, tasks), strict=True)
    found = {row: fit for row, fit in fits.items() if fit is not None}
    if len(found) < _FEWEST_DONORS:
        raise InputError(
            f"[weather] serves {len(found)} donors, and {_FEWEST_DONORS} are needed; it must lie within "
            f"{FURTHEST_KM:g} km of them, and share a year with their flows after its own first year. It runs from "
            f"{weather.dates[0]:%Y-%m-%d} to {weather.dates[-1]:%Y-%m-%d}"
        )
    parameters, scores = (np.array(part) for part in zip(*found.values(), strict=True))
    sites, kept = gauges.sites.take(list(found)), [shares[row] for row in found]
    notes = [f"Runoff models were calibrated at {len(found)} donors, with a median log NSE of {np.median(scores):.2f}."]
    if len(without := gauges.ids.difference(sites.ids)):
        notes.append(f"No runoff model, for want of weather in their place or years: {first_few(without, 10)}.")
    return DonorModels(method.model, sites, parameters, scores, weather, kept, settings), notes


def _fit(forcing: Forcing, observed: pd.Series, method: Method, folder: Path | None, used: Path | None) -> Fit | None:
    """The parameters and their log NSE; None if the record is too short or never changes."""
    if folder is None:
        return _calibrated(forcing, observed, method)
    if not folder.is_dir():
        raise InputError(f"a worker cannot see {folder}; the study must be on a shared file system")
    series = np.array([forcing.precipitation, forcing.temperature, forcing.evaporation, observed.fillna(-1)])
    digest = hashlib.sha256(series.tobytes() + repr((method, observed.index[0], software())).encode())
    part, fit = folder / f"{digest.hexdigest()[:32]}.json", None
    with suppress(OSError, ValueError):
        fit = json.loads(part.read_bytes())
    if fit is None:
        fit = _calibrated(forcing, observed, method)
        with written_aside(part) as aside:
            aside.write_text(json.dumps(fit), encoding="utf-8")
    if used is not None:
        shutil.copy(part, used)
    return fit


def _calibrated(forcing: Forcing, observed: pd.Series, method: Method) -> Fit | None:
    try:
        calibration = calibrate(forcing, observed, method)
    except InputError:
        return None
    known = observed.notna().to_numpy() & (np.arange(len(observed)) >= WARM_UP_DAYS)
    return calibration.parameters.tolist(), log_nse(observed.to_numpy()[known], calibration.run(forcing)[known])
