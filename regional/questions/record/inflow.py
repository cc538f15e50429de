"""A reservoir's natural inflow, from its record and, if there is one, a series that guides the smoothing."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from regional.errors import InputError
from regional.exports.spreadsheet import write_csv
from regional.faults import input_errors
from regional.questions.record.drought import read_record
from regional.questions.record.reservoir_table import read_reservoir
from regional.records.inflow.reconstruction import Inflow, reconstruct

if TYPE_CHECKING:
    from regional.study import Study


@input_errors()
def reconstruct_inflow(
    record: str | Path | pd.DataFrame,
    *,
    lake_area_km2: float | None = None,
    bank_slope_deg: float = 90.0,
    curve: str | Path | pd.DataFrame | None = None,
    timing: str = "start",
    release_error: float = 0.05,
    reference: str | Path | pd.Series | None = None,
    study: "Study | None" = None,
    lat: float | None = None,
    lon: float | None = None,
    gauged: bool = False,
    seed: int = 0,
) -> Inflow:
    """The guide is `reference`, such as a rainfall-runoff model's flows, or else the series that `study` transposes
    to the dam at `lat` and `lon`. Only its shape is used, so its unit does not matter.
    """
    if len({study is None, lat is None, lon is None}) > 1:
        raise InputError("a transposed series needs all three of the study, the latitude and the longitude")
    if study is not None and reference is not None:
        raise InputError("give a reference series or a study to transpose one from, not both")
    table, cautions = read_reservoir(record, lake_area_km2, bank_slope_deg, curve)
    guide = None
    if study is not None and lat is not None and lon is not None:
        from regional.questions.site.series import daily_series

        guide = daily_series(study, lat, lon).flow.rename(f"transposed from the gauges of {study.name}")
    elif isinstance(reference, pd.Series):
        guide = reference.rename(reference.name or "supplied")
    elif reference is not None:
        guide = read_record(reference)[0].rename(Path(reference).name)
    name = "" if isinstance(record, pd.DataFrame) else Path(record).stem
    inflow = reconstruct(table, guide, name=name, timing=timing, release_error=release_error, gauged=gauged, seed=seed)
    return replace(inflow, warnings=(*cautions, *inflow.warnings))


@input_errors()
def write_inflow(inflow: Inflow, path: str | Path) -> None:
    """A CSV file that a catalog can list among its gauges' flows, under the file's name."""
    if Path(path).suffix.lower() != ".csv":
        raise InputError(f"{path}: the inflow is written as CSV; end the name with .csv")
    columns = {"flow": "flow_m3s", "lower": "lower_m3s", "upper": "upper_m3s", "balance": "balance_m3s"}
    write_csv(inflow.daily[list(columns)].round(6).rename(columns=columns).reset_index(), path)
