"""A reservoir's inflow by a rainfall-runoff model that is calibrated to its stage."""

from pathlib import Path

import numpy as np
import pandas as pd

from regional.errors import Caution
from regional.questions.record.runoff_inputs import MM_PER_M3S_KM2, balance_cautions, check_basin, read_forcing
from regional.records.inflow.reservoir import FLOW_PER_HM3, water_balance
from regional.runoff.calibration import WARM_UP_DAYS, Method
from regional.runoff.stage import calibrate_to_stage

# The steps share the budget, so it is larger than that of one search.
_RUNS = 4000


def runoff_from_stage(
    record: pd.DataFrame,
    timing: str,
    weather: str | Path | pd.DataFrame,
    area_km2: float,
    lat: float,
    lon: float | None,
    fit_area: bool,
    seed: int,
) -> tuple[pd.Series, list[Caution]]:
    """Daily flows in m³/s, for a record as `water_balance` takes it."""
    check_basin(area_km2, lat)
    forcing, dates, cautions = read_forcing(weather, lat, lon, None)
    record, to_mm, method = record.reindex(dates), MM_PER_M3S_KM2 / area_km2, Method(runs=_RUNS, seed=seed)
    balance, storage = water_balance(record, timing), record["storage_hm3"] * FLOW_PER_HM3
    at_start = {"start": storage, "end": storage.shift(), "mean": (storage + storage.shift()) / 2}[timing]
    leaving = record["release"] - record.get("upstream_release", 0.0) + record.get("loss", 0.0)
    fit = calibrate_to_stage(forcing, at_start * to_mm, leaving * to_mm, method, fit_area)
    # The first year is run twice, so that it has flows too.
    flow = fit.run(forcing.take(np.r_[:WARM_UP_DAYS, : len(dates)]))[WARM_UP_DAYS:] / to_mm
    cautions += balance_cautions(balance * to_mm, forcing)
    return pd.Series(flow, dates, name=f"{method.model}, calibrated to the stage"), cautions
