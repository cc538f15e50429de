"""Droughts and storage for a flow record, or for an ungauged point of a study."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from regional.decisions.drought.analysis import Drought, DroughtSettings, analyse_drought
from regional.decisions.quantities import Range, flow_text
from regional.errors import Caution, InputError
from regional.faults import input_errors
from regional.questions.record.reading import read_record
from regional.questions.results import Shown
from regional.questions.site.query import query
from regional.questions.site.series import daily_series
from regional.store.store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class DroughtAnswer(Drought, Shown):
    def to_frame(self) -> pd.DataFrame:
        """The storage that each yield needs."""
        return self.storage

    def plot(self) -> "Figure":
        """The months, the droughts, and storage against yield."""
        from regional.figures.charts.drought import storage_figure

        settings = self.settings
        how = f"{settings.years:,} synthetic years by {settings.generator}, design life {settings.design_life} years"
        return storage_figure(f"{self.name}: {how}".removeprefix(": "), self.months, self.droughts, self.storage)


@input_errors()
def drought_of_record(
    record: str | Path | pd.Series,
    *,
    station: str | None = None,
    unit: str | None = None,
    area_km2: float | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    column: str | None = None,
    generator: str = "monte_carlo",
    design_life: int = 50,
    durations: tuple[int, ...] = (1, 2, 5),
    demand: str | None = None,
    years: int = 50_000,
    seed: int = 0,
) -> DroughtAnswer:
    """The droughts of a design life, and storage against yield, from one record.

    Parameters
    ----------
    record
        A flow file, or daily flows in m³/s by date.
    station, unit, area_km2
        For a file: which of its stations, its unit if it names none, and the drainage area that converts mm/day.
    date_format, decimal, column
        How to read the file where it does not say.
    generator
        How months are generated: monte_carlo, thomas_fiering, thomas_fiering_gamma or bootstrap.
    design_life
        The years that the chances and reliabilities refer to.
    durations
        The lengths of the droughts, in years.
    demand
        One yield to store for: a rate with its unit, "200 L/s", or a share, "40% of mean".
    years, seed
        How many synthetic years to generate, and the seed of their random numbers.

    Returns
    -------
    Drought
        `droughts` has the driest spells in m³/s, and `storage` the hm³ that each yield needs.
    """
    chosen = DroughtSettings(generator, design_life, durations, demand, years, seed)
    if isinstance(record, pd.Series):
        return DroughtAnswer.of(analyse_drought(record, chosen, str(record.name or "")))
    flows, notes = read_record(record, station, unit, area_km2, date_format=date_format, decimal=decimal, column=column)
    try:
        drought = analyse_drought(flows, chosen, str(flows.name))
    except InputError as error:
        raise InputError(f"{record}: {error}") from None
    return replace(DroughtAnswer.of(drought), warnings=(*notes, *drought.warnings))


@input_errors()
def drought_at_point(
    store: Store, lat: float, lon: float, area_km2: float | None, settings: DroughtSettings
) -> DroughtAnswer:
    """The record is the point's transposed daily series."""

    series = daily_series(store, lat, lon, area_km2)
    drought = analyse_drought(series.flow, settings, f"{series.outlet.lat:.5f}, {series.outlet.lon:.5f}")
    estimate, own = query(store, lat, lon, area_km2, indices="mean").estimates["mean"], drought.mean_flow.value
    mean = Range(own, min(estimate.lower, own), max(estimate.upper, own))
    message = (
        f"These flows are estimated from other streams. The chances take the mean flow, {flow_text(mean)}, and the "
        "low flows as known, so they overstate the reliability. Gauge the stream before building on them."
    )
    warnings = (*series.warnings, Caution("estimated_flows", message), *drought.warnings)
    return replace(DroughtAnswer.of(drought), mean_flow=mean, warnings=warnings)
