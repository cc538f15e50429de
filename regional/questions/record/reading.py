"""One daily record, from a file or from a user's own Series."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from regional.errors import Caution, InputError


def read_record(
    path: str | Path, station: str | None = None, unit: str | None = None, area_km2: float | None = None, **reading: Any
) -> tuple[pd.Series, list[Caution]]:
    """One station's daily flows in m³/s, and what the reader had to assume."""
    from data_catalog.flows import read_flow_file

    flows = read_flow_file(Path(path), station=station, unit=unit, area_km2=area_km2, **reading)
    if len(flows.daily.columns) != 1:
        raise InputError(f"{path} holds {len(flows.daily.columns)} stations; choose one with --station")
    return flows.daily.iloc[:, 0], [Caution("reading", note) for note in flows.notes]


def checked_series(record: pd.Series) -> pd.Series:
    """A user's own Series of flows, with a row for every day."""
    if not (isinstance(record.index, pd.DatetimeIndex) and record.index.normalize().is_unique and record.count()):
        raise InputError("the record must have flows, and one for each date; give a Series with a DatetimeIndex")
    if not pd.api.types.is_numeric_dtype(record) or (record < 0).any() or np.isinf(record).any():
        raise InputError("the record has flows that are negative, infinite or no numbers; set missing days to NaN")
    days = record.index.tz_localize(None).normalize()
    return record.astype(float).set_axis(days).sort_index().asfreq("D").rename(record.name or "Record")
