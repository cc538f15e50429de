"""Flow files read as they are for daily flows, with each reading left at its time of day."""

import math
from pathlib import Path

import pandas as pd

from regional.errors import Caution, InputError

_OF_DAYS = ("Readings within a day", "Days whose readings", "Times are in UTC", "Times in UTC")
# Some exports leave the time out at midnight.
_MIDNIGHT = pd.Timedelta(0)


def read_timed_flows(
    paths: list[Path], unit: str | None, date_format: str | None, decimal: str | None
) -> tuple[dict[str, pd.Series], list[Caution]]:
    """Each station's flows in m³/s by time, and what the reader had to assume."""
    # The readers are slow to import.
    from data_catalog.flows.assembly import Assembly
    from data_catalog.flows.files import read_file
    from data_catalog.flows.readings import FlowOptions
    from data_catalog.tabular.tables import check_decimal
    from data_catalog.units import flow_factor, flow_unit

    check_decimal(decimal)
    if unit is not None:
        flow_factor(unit)
    options = FlowOptions(flow_unit(unit or ""), date_format, decimal)
    assembly, clocks = Assembly(options.unit), set()
    notes: list[str] = []
    for path in paths:
        found = list(read_file(path, options, notes))
        for readings in found:
            if readings.seconds is None:
                raise InputError(f"{readings.source}: its flows have no time of day; give 15-minute or hourly flows")
            sheet = readings.source.removeprefix(str(path)).strip(" []") if len(found) > 1 else ""
            assembly.add(readings.station or sheet or path.stem, readings, math.nan)
            clocks.add(readings.utc)
    if len(clocks) > 1:
        raise InputError(f"{paths[0]}: some times are in UTC and others local; put all the records on one clock")
    series = {
        station: pd.concat(
            pd.Series(part.values, pd.DatetimeIndex(part.days) + pd.to_timedelta(part.seconds, "s").fillna(_MIDNIGHT))
            for part in parts
        )
        for station, parts in assembly.parts.items()
    }
    # Making days of them refuses two flows at one time. What it says of days does not apply here.
    notes = [note for note in assembly.flows(list(series), notes, paths).notes if not note.startswith(_OF_DAYS)]
    return series, [Caution("reading", note) for note in notes]
