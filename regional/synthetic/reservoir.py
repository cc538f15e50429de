"""Routes a known inflow through a synthetic reservoir, and reads its level with an imperfect gauge."""

import numpy as np
import pandas as pd

from regional.records.inflow.reservoir import FLOW_PER_HM3

_CREST_M = 100.0
_DEPTH_M = 8.0


def reservoir_record(
    inflow: pd.Series, lake_area_km2: float, level_noise_m: float, seed: int = 0, noise_memory: float = 0.0
) -> pd.DataFrame:
    """`level_m` at the start of each day and `release_m3s`, for an inflow without gaps and a lake with upright banks.

    The operator releases more as the lake fills and less at weekends; a weir spills the rest. `noise_memory` is the
    correlation of one day's error in level with the next, as a lasting wind gives.
    """
    flows = inflow.to_numpy(dtype=float)
    wanted = flows.mean() * np.where(inflow.index.day_of_week < 5, 1.0, 0.5)
    flow_per_m = lake_area_km2 * FLOW_PER_HM3
    levels, releases, errors = np.empty((3, len(flows)))
    shocks = np.random.default_rng(seed).normal(0, level_noise_m, len(flows))
    depth, error = _DEPTH_M / 2, 0.0
    for day, flow in enumerate(flows):
        error = noise_memory * error + np.sqrt(1 - noise_memory**2) * shocks[day]
        levels[day], errors[day] = _CREST_M - _DEPTH_M + depth, error
        spill = 0.5 * max(depth - _DEPTH_M, 0) * flow_per_m
        releases[day] = min(wanted[day] * depth / _DEPTH_M + spill, depth * flow_per_m)
        depth += (flow - releases[day]) / flow_per_m
    return pd.DataFrame({"level_m": levels + errors, "release_m3s": releases}, inflow.index.rename("date"))
