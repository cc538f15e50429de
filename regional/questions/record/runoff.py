"""A rainfall-runoff model calibrated to one record, and tested on the days that it was not fitted to."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import pandas as pd

from data_catalog.weather.basin import basin_weather
from data_catalog.weather.tables import read_weather_table
from regional.arrays import Floats
from regional.errors import Caution, InputError
from regional.exports.spreadsheet import write_csv
from regional.faults import input_errors
from regional.questions.record.reading import read_record
from regional.questions.results import Result
from regional.runoff.calibration import LEAST_DAYS, WARM_UP_DAYS, Calibration, Method, calibrate, scored_span
from regional.runoff.forcing import Forcing
from regional.runoff.models import DEFAULT_MODEL, MODELS
from regional.runoff.models.base import Model, values_at
from regional.runoff.network import Network, SubBasin
from regional.runoff.objectives import OBJECTIVES
from regional.runoff.procedures import process_wise
from regional.runoff.sensitivity import lh_oat
from regional.runoff.splits import fitted_days
from regional.validation.series_scores import kge, log_nse, nse

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MM_PER_M3S_KM2 = 86.4
PROCEDURES = ("all_at_once", "process_wise")
_LEAST_LOG_NSE, _WORST_Q95_RATIO = 0.5, 1.5
# Flow over precipitation that a wrong unit or area explains better than a catch too low or a glacier does.
_IMPOSSIBLE_YIELD = 2.0


@dataclass(frozen=True)
class Scores:
    """Over the days of one period that have a flow. `bias` is simulated over observed volume, less one."""

    days: int
    nse: float
    log_nse: float
    kge: float
    bias: float
    q95_observed: float
    q95_simulated: float


@dataclass(frozen=True)
class ParameterRow:
    name: str
    meaning: str
    value: float
    q95_sensitivity: float


@dataclass(frozen=True)
class Runoff(Result):
    """A calibrated model and its test.

    Attributes
    ----------
    scores
        For `calibration` and, unless every day was fitted, `validation`. Q95 is in m³/s.
    parameters
        `q95_sensitivity` is each one's share of the LH-OAT effects on Q95, over the whole of their ranges.
    daily
        In m³/s after the warm-up: `flow`, the `spread_low` and `spread_high` of parameter sets that fit nearly as
        well, `observed`, and whether the day was `fitted`. The spread is no confidence interval.
    """

    id: str
    area_km2: float
    method: Method
    procedure: str
    split: str
    scores: dict[str, Scores]
    parameters: Annotated[pd.DataFrame, list[ParameterRow]]
    warnings: tuple[Caution, ...]
    daily: pd.DataFrame = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """The scores of each period."""
        return pd.DataFrame(self.scores.values(), pd.Index(self.scores, name="period"))

    def plot(self) -> "Figure":
        """Simulated beside observed flows."""
        from regional.figures.charts.runoff import runoff_figure

        return runoff_figure(self.daily, f"{self.id}: {self.method.model}".removeprefix(": "))


@input_errors()
def calibrate_runoff(
    record: str | Path | pd.Series,
    weather: str | Path | pd.DataFrame,
    *,
    area_km2: float,
    lat: float,
    lon: float | None = None,
    station: str | None = None,
    unit: str | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    column: str | None = None,
    model: str = DEFAULT_MODEL,
    objective: str = Method.objective,
    search: str = Method.search,
    procedure: str = "all_at_once",
    split: str = "halves",
    runs: int = Method.runs,
    seed: int = 0,
) -> Runoff:
    """Calibrate a rainfall-runoff model to part of one record, and test it on the rest.

    Parameters
    ----------
    record
        A flow file, or daily flows in m³/s by date.
    weather
        A daily table, its file, or a folder of stations' files: `precipitation_mm`, `temperature_c` and optionally
        `evaporation_mm`, with `id` if it holds several basins, or with `lat` and `lon` for stations.
    area_km2, lat, lon
        The basin's area, and its centre in degrees. The longitude is needed only to weight stations.
    station, unit
        Which gauge of the files, and the unit of flow if the file names none.
    date_format, decimal, column
        How to read the flow file where it does not say.
    model, objective, search, procedure
        The names that docs/runoff.md lists.
    split
        The days to fit: halves (the first), wet-dry (the wetter years), dry-wet, or none (all, with no test).
    runs, seed
        The budget of simulations, and the seed of the search.

    Returns
    -------
    Runoff
        `scores`, `parameters`, and `daily` flows in m³/s.
    """
    method = Method(model, objective, search, runs, seed)
    if procedure not in PROCEDURES:
        raise InputError(f"unknown procedure {procedure!r}; choose from {', '.join(PROCEDURES)}")
    check_basin(area_km2, lat)
    notes: list[Caution] = []
    if isinstance(record, pd.Series):
        flows = _daily(record)
    else:
        reading = {"date_format": date_format, "decimal": decimal, "column": column}
        flows, notes = read_record(record, station, unit, area_km2, **reading)
    name = station or str(flows.name or "")
    forcing, dates, doubts = read_forcing(weather, lat, lon, name or None)
    observed = flows.reindex(dates).where(np.arange(len(dates)) >= WARM_UP_DAYS) * MM_PER_M3S_KM2 / area_km2
    if observed.count() < (needed := LEAST_DAYS * (1 if split == "none" else 2)):
        raise InputError(
            f"the flows ({_span(flows.dropna().index)}) and the weather ({_span(dates)}) share {observed.count()} days "
            f"after the weather's first year, which warms the model up; give at least {needed}"
        )
    doubts += balance_cautions(observed, forcing)
    fitted = fitted_days(split, observed, forcing.precipitation)
    fit = (calibrate if procedure == "all_at_once" else _process_wise)(forcing, observed.where(fitted), method)
    members = MODELS[model].run(fit.ensemble, forcing)
    columns = {"flow": members[0], "spread_low": members.min(axis=0), "spread_high": members.max(axis=0)}
    daily = pd.DataFrame(columns | {"observed": observed}, dates) * area_km2 / MM_PER_M3S_KM2
    daily = daily.assign(fitted=fitted).iloc[WARM_UP_DAYS:]
    periods = daily.dropna().groupby("fitted")
    scores = dict(sorted(("calibration" if key else "validation", _scores(days)) for key, days in periods))
    parameters = _parameters(MODELS[model], fit.parameters, forcing, seed)
    warnings = (*_fit_cautions(scores), *doubts, *notes)
    return Runoff(name, area_km2, method, procedure, split, scores, parameters, warnings, daily)


def check_basin(area_km2: float, lat: float) -> None:
    if not 0 < area_km2 < 1e7:
        raise InputError(f"the drainage area is {area_km2:g} km²; it must be above 0 and under ten million")
    if not -90 <= lat <= 90:
        raise InputError(f"the latitude {lat:g} must lie from -90 to 90; is it the longitude?")


def read_forcing(
    weather: str | Path | pd.DataFrame, lat: float, lon: float | None, station: str | None
) -> tuple[Forcing, pd.DatetimeIndex, list[Caution]]:
    """One basin's weather, its dates, and the doubts about it."""
    table = read_weather_table(weather if isinstance(weather, pd.DataFrame) else Path(weather))
    basin = basin_weather(table, station, lat, lon)
    daily, notes = basin.daily, basin.notes
    summer = np.sign(lat) * np.cos(2 * np.pi * (daily.index.day_of_year - 200) / 365.25)
    if abs(lat) > 23.5 and len(daily) > WARM_UP_DAYS and np.cov(summer, daily["temperature_c"])[0, 1] < -1:
        raise InputError(f"{table.source}: its summers are not those of latitude {lat:g}; south is negative")
    cautions = [Caution("weather_questioned", note) for note in notes]
    return Forcing.from_table(daily, lat), daily.index, cautions


def balance_cautions(observed: pd.Series, forcing: Forcing) -> list[Caution]:
    """Whether the weather can have given so much flow, or so little. `observed` is in mm a day."""
    known = observed.notna().to_numpy()
    flow, rain, demand = (
        365.25 * each[known].mean() for each in (observed, forcing.precipitation, forcing.evaporation)
    )
    message = (
        f"The flow is {flow:,.0f} mm a year, from {rain:,.0f} mm of precipitation with {demand:,.0f} mm of potential "
        "evaporation; check the flow's unit, the drainage area and the weather."
    )
    if flow > _IMPOSSIBLE_YIELD * rain:
        raise InputError(f"t{message[1:-1]}")
    return [Caution("water_balance", message)] * bool(flow > rain or flow < (rain - 1.25 * demand) / 2)


def _daily(flows: pd.Series) -> pd.Series:
    if not isinstance(flows.index, pd.DatetimeIndex) or flows.index.normalize().has_duplicates:
        raise InputError("the flows need an index of dates, with one value a day")
    if ((flows < 0) | np.isinf(flows)).any():
        raise InputError("some flows are negative or infinite; set them to NaN if they are missing")
    return flows.set_axis(flows.index.tz_localize(None).normalize()).astype(float)


def _span(dates: pd.Index) -> str:
    return f"{dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}" if len(dates) else "none"


def _process_wise(forcing: Forcing, observed: pd.Series, method: Method) -> Calibration:
    forcing, observed = scored_span(forcing, observed)
    model = MODELS[method.model]
    position = process_wise(Network(model, (SubBasin(forcing, 1.0),)), {0: observed}, method)
    values = values_at(model.parameters, position[None])
    return Calibration(model.name, values[0], OBJECTIVES["functional"](observed)(model.run(values, forcing))[0], values)


def _scores(days: pd.DataFrame) -> Scores:
    observed, flow = days["observed"].to_numpy(), days["flow"].to_numpy()
    bias = flow.sum() / observed.sum() - 1 if observed.any() else np.nan
    efficiencies = (score(observed, flow) for score in (nse, log_nse, kge))
    return Scores(len(days), *map(float, (*efficiencies, bias, np.quantile(observed, 0.05), np.quantile(flow, 0.05))))


def _parameters(model: Model, values: Floats, forcing: Forcing, seed: int) -> pd.DataFrame:
    decade = forcing.take(slice(11 * 365))

    def q95(positions: Floats) -> Floats:
        return np.quantile(model.run(values_at(model.parameters, positions), decade)[:, WARM_UP_DAYS:], 0.05, axis=1)

    effects = lh_oat(q95, len(values), seed=seed)
    meanings = [each.meaning for each in model.parameters]
    return pd.DataFrame(
        {"name": model.names, "meaning": meanings, "value": values, "q95_sensitivity": effects / effects.sum()}
    )


def _fit_cautions(scores: dict[str, Scores]) -> list[Caution]:
    period = "validation" if "validation" in scores else "calibration"
    found, cautions = scores[period], []
    if not found.log_nse >= _LEAST_LOG_NSE:
        message = f"The model follows this record poorly: its log NSE in {period} is {found.log_nse:.2f}."
        cautions.append(Caution("runoff_fits_poorly", message))
    low, high = sorted((found.q95_observed, found.q95_simulated))
    if high > _WORST_Q95_RATIO * low:
        message = (
            f"In {period} the model's Q95 is {found.q95_simulated:.2g} m³/s, and the record's {found.q95_observed:.2g}."
        )
        cautions.append(Caution("runoff_misses_low_flows", message))
    return cautions


@input_errors()
def write_runoff(runoff: Runoff, path: str | Path) -> None:
    flows = runoff.daily.drop(columns="fitted").round(6).add_suffix("_m3s")
    write_csv(flows.assign(fitted=runoff.daily["fitted"]).reset_index(), path)
