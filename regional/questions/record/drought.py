"""Droughts and storage for a flow record, or for an ungauged point of a study."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from regional.decisions.drought.analysis import Drought, DroughtSettings, analyse_drought
from regional.decisions.quantities import Range, flow_text
from regional.errors import Caution, InputError
from regional.faults import input_errors

if TYPE_CHECKING:
    from regional.study import Study


@input_errors()
def drought_of_record(
    record: str | Path | pd.Series,
    *,
    station: str | None = None,
    unit: str | None = None,
    area_km2: float | None = None,
    **settings: Any,
) -> Drought:
    """`record` is a flow file, or daily flows in m³/s by date. `settings` are the fields of `DroughtSettings`."""
    chosen = DroughtSettings(**settings)
    if isinstance(record, pd.Series):
        return analyse_drought(record, chosen, str(record.name or ""))
    flows, notes = read_record(record, station, unit, area_km2)
    try:
        drought = analyse_drought(flows, chosen, str(flows.name))
    except InputError as error:
        raise InputError(f"{record}: {error}") from None
    return replace(drought, warnings=(*notes, *drought.warnings))


@input_errors()
def drought_at_point(
    study: "Study", *, lat: float, lon: float, area_km2: float | None = None, **settings: Any
) -> Drought:
    """The record is the point's transposed daily series. `settings` are the fields of `DroughtSettings`."""
    from regional.questions.site.series import daily_series

    chosen = DroughtSettings(**settings)
    series = daily_series(study, lat, lon, area_km2)
    drought = analyse_drought(series.flow, chosen, f"{series.outlet.lat:.5f}, {series.outlet.lon:.5f}")
    estimate, own = study.query(lat, lon, area_km2, indices="mean").estimates["mean"], drought.mean_flow.value
    mean = Range(own, min(estimate.lower, own), max(estimate.upper, own))
    message = (
        f"These flows are estimated from other streams. The chances take the mean flow, {flow_text(mean)}, and the "
        "low flows as known, so they overstate the reliability. Gauge the stream before building on them."
    )
    warnings = (*series.warnings, Caution("estimated_flows", message), *drought.warnings)
    return replace(drought, mean_flow=mean, warnings=warnings)


def read_record(
    path: str | Path, station: str | None = None, unit: str | None = None, area_km2: float | None = None
) -> tuple[pd.Series, list[Caution]]:
    """One station's daily flows in m³/s, and what the reader had to assume."""
    from data_catalog.flows import read_flow_file

    flows = read_flow_file(Path(path), station=station, unit=unit, area_km2=area_km2)
    if len(flows.daily.columns) != 1:
        raise InputError(f"{path} holds {len(flows.daily.columns)} stations; choose one (drought takes --station)")
    return flows.daily.iloc[:, 0], [Caution("reading", note) for note in flows.notes]
