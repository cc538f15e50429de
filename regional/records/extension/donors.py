"""Which gauges may fill a record, best first."""

import numpy as np
import pandas as pd

from regional.arrays import Floats
from regional.errors import InputError
from regional.records.extension.logs import log_flows
from regional.records.extension.methods import MIN_OVERLAP_DAYS

# Below this, a donor explains under half the variance of the log flows.
MIN_CORRELATION = 0.7
_LEADING_DONORS = 3
_MOST_DONORS = 5


def rank_donors(target: Floats, candidates: pd.DataFrame, wanted: np.ndarray) -> pd.DataFrame:
    """The three best-correlated candidates that have a `wanted` day, and up to two more that reach other such days.

    Columns: id, correlation (of log flows) and overlap_days.
    """
    logs = log_flows(target)
    rows = []
    for name, column in candidates.items():
        flow = column.to_numpy(dtype=float)
        both = ~np.isnan(target + flow)
        if both.sum() >= MIN_OVERLAP_DAYS and np.ptp(flow[both]) > 0 and np.ptp(target[both]) > 0:
            rows.append((name, float(np.corrcoef(logs[both], log_flows(flow)[both])[0, 1]), int(both.sum())))
    if not rows:
        raise InputError(f"no donor shares {MIN_OVERLAP_DAYS} days of varying flow with it; give one that overlaps it")
    ranked = pd.DataFrame(rows, columns=["id", "correlation", "overlap_days"])
    ranked = ranked.sort_values("correlation", ascending=False, kind="stable", ignore_index=True)
    if ranked["correlation"][0] < MIN_CORRELATION:
        raise InputError(
            f"its best donor, {ranked['id'][0]}, has a correlation of {ranked['correlation'][0]:.3f} with its log "
            f"flows, and {MIN_CORRELATION} is needed; give a nearer or more similar gauge"
        )
    chosen: list[int] = []
    unreached = wanted.copy()
    for row, name in ranked["id"][ranked["correlation"] >= MIN_CORRELATION].items():
        present = candidates[name].notna().to_numpy()
        if len(chosen) < _MOST_DONORS and (present & (wanted if len(chosen) < _LEADING_DONORS else unreached)).any():
            chosen.append(row)
            unreached &= ~present
    return ranked.loc[chosen].reset_index(drop=True)
