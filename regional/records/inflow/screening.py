"""Finds levels that cannot be right, before a smoother spreads them over a year."""

import numpy as np
import pandas as pd

from regional.errors import InputError
from regional.records.inflow.reservoir import FLOW_PER_HM3, water_balance
from regional.records.years import bridge_gaps

BRIDGED_DAYS = 3
# In standard deviations of one reading: eight of a difference of two.
_NOISE_REACH = 8 * np.sqrt(2)


def bridged(record: pd.DataFrame) -> pd.DataFrame:
    """Short gaps interpolated. A level that is missed costs no water: the next one accounts for it."""
    return record.apply(lambda column: bridge_gaps(column.to_numpy(dtype=float), BRIDGED_DAYS))


def bad_readings(record: pd.DataFrame, timing: str, noise: float) -> pd.Series:
    """The storages to leave out: those that leap away and back, so that water seems to vanish on one of the days.

    Inflow is never negative. A balance below zero by more than noise, the mean inflow and a late upstream release
    can explain is therefore a fault. One that lasts, such as a new datum, is the user's to mend.
    """

    def impossible(table: pd.DataFrame) -> pd.Series:
        balance = water_balance(table, timing)
        return balance < -(_NOISE_REACH * noise + abs(balance.mean()) + table.get("upstream_release", 0.0))

    storage = record["storage_hm3"]
    leap = (storage - storage.rolling(2 * BRIDGED_DAYS + 1, center=True, min_periods=1).median()).abs()
    bad = pd.Series(False, record.index)
    for day in np.flatnonzero(impossible(bridged(record))):
        near = slice(max(day - BRIDGED_DAYS, 0), day + BRIDGED_DAYS + 1)
        bad.iloc[near] |= leap.iloc[near] > max(leap.iloc[near].max(), _NOISE_REACH * noise / FLOW_PER_HM3) / 2
    left = impossible(bridged(record.assign(storage_hm3=storage.mask(bad))))
    if left.any():
        raise InputError(
            f"about {left.idxmax().date()} the lake falls by far more than the releases explain; correct the levels "
            f"or the releases there, or for a change of datum leave {BRIDGED_DAYS + 1} days of levels empty"
        )
    return bad
