"""A reservoir's natural inflow, from its record and, if there is one, a series that guides the smoothing."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from data_catalog.tabular.mends import without_settings
from regional.errors import InputError
from regional.exports.spreadsheet import write_csv
from regional.faults import input_errors
from regional.questions.record.reading import read_record
from regional.questions.record.reservoir_table import read_reservoir
from regional.questions.results import Shown
from regional.questions.site.series import daily_series
from regional.records.inflow.reconstruction import Inflow, reconstruct
from regional.store.store import HasStore

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class InflowAnswer(Inflow, Shown):
    def to_frame(self) -> pd.DataFrame:
        return self.daily

    def plot(self) -> "Figure":
        """The inflow with its band, beside the plain water balance."""
        from regional.figures.charts.inflow import inflow_figure

        return inflow_figure(self.daily, self.name)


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
    study: HasStore | None = None,
    lat: float | None = None,
    lon: float | None = None,
    gauged: bool = False,
    seed: int = 0,
    weather: str | Path | pd.DataFrame | None = None,
    area_km2: float | None = None,
) -> InflowAnswer:
    """A reservoir's natural daily inflow, from its levels or storage and its releases.

    Parameters
    ----------
    record
        A daily table, or its file: `date`, `level_m` or `storage_hm3`, and `release_m3s`.
    lake_area_km2, bank_slope_deg
        The lake's surface at its usual level, and the slope of its banks; 90 keeps the area constant.
    curve
        A table of `level_m` and `storage_hm3`, or its file, in place of the area.
    timing
        When in the day a level holds: start, end or mean.
    release_error
        The fraction by which releases may be out, which widens the band.
    reference
        Daily flows, or their file, to guide the smoothing. Only their shape is used, so their unit does not matter.
    study, lat, lon
        In place of `reference`: a `Study`, and the dam's position in degrees, to transpose a series to.
    gauged
        Whether some inflow was measured, which changes the advice.
    seed
        The seed of the searches.
    weather, area_km2
        In place of `reference`, with `lat`: the basin's weather, as `calibrate_runoff` takes it, and its area below any
        upstream dam. The reference is then a rainfall-runoff model calibrated to the reservoir's stage.

    Returns
    -------
    Inflow
        `daily` has the `flow` with its 90% band, `lower` and `upper`, and the plain water `balance`, in m³/s.
    """
    if (weather is None) != (area_km2 is None) or (weather is not None and lat is None):
        raise InputError("a calibrated model needs all three of the weather, the drainage area and the latitude")
    if weather is not None and (study is not None or reference is not None):
        raise InputError("give the weather, a reference series or a study, and only one of them")
    if weather is None and len({study is None, lat is None, lon is None}) > 1:
        raise InputError("a transposed series needs all three of the study, the latitude and the longitude")
    if study is not None and reference is not None:
        raise InputError("give a reference series or a study to transpose one from, not both")
    table, cautions = read_reservoir(record, lake_area_km2, bank_slope_deg, curve)
    guide = None
    if weather is not None and area_km2 is not None and lat is not None:
        from regional.questions.record.reservoir_runoff import runoff_from_stage  # numba is slow to import

        guide, doubts = runoff_from_stage(table, timing, weather, area_km2, lat, lon, lake_area_km2 is not None, seed)
        cautions += doubts
    elif study is not None and lat is not None and lon is not None:
        guide = daily_series(study.store, lat, lon).flow.rename(f"transposed from the gauges of {study.store.name}")
    elif isinstance(reference, pd.Series):
        guide = reference.rename(reference.name or "supplied")
    elif reference is not None:
        with without_settings():
            guide = read_record(reference, area_km2=1.0)[0].rename(Path(reference).name)
    name = "" if isinstance(record, pd.DataFrame) else Path(record).stem
    inflow = reconstruct(table, guide, name=name, timing=timing, release_error=release_error, gauged=gauged, seed=seed)
    return replace(InflowAnswer.of(inflow), warnings=(*cautions, *inflow.warnings))


@input_errors()
def write_inflow(inflow: Inflow, path: str | Path) -> None:
    """A CSV file that a catalog can list among its gauges' flows, under the file's name."""
    if Path(path).suffix.lower() != ".csv":
        raise InputError(f"{path}: the inflow is written as CSV; end the name with .csv")
    columns = {"flow": "flow_m3s", "lower": "lower_m3s", "upper": "upper_m3s", "balance": "balance_m3s"}
    write_csv(inflow.daily[list(columns)].round(6).rename(columns=columns).reset_index(), path)
