"""A rainfall-runoff model calibrated to one record or to a river's gauges, and tested on other days."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import pandas as pd

from data_catalog.places.station_ids import StationIds
from regional.arrays import Floats
from regional.errors import Caution, InputError
from regional.exports.spreadsheet import write_csv
from regional.faults import input_errors
from regional.questions.record.runoff_inputs import MM_PER_M3S_KM2, Basins, balance_cautions, one_basin, sub_basins
from regional.questions.results import Result
from regional.runoff.calibration import LEAST_DAYS, WARM_UP_DAYS, Method, scored_span
from regional.runoff.models import DEFAULT_MODEL, MODELS
from regional.runoff.models.base import values_at
from regional.runoff.network import Network
from regional.runoff.procedures import PROCEDURES
from regional.runoff.sensitivity import lh_oat
from regional.runoff.splits import fitted_days
from regional.validation.series_scores import kge, log_nse, nse

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEAST_LOG_NSE, _WORST_Q95_RATIO = 0.5, 1.5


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
    gauges
        The same for each gauge, if there are sub-basins. The other fields are of the gauge `id`.
    parameters
        `q95_sensitivity` is each one's share of the LH-OAT effects on Q95, over the whole of their ranges.
    daily
        In m³/s after the warm-up: `flow`, the `spread_low` and `spread_high` of parameter sets that fit nearly as
        well, `observed`, and whether the day was `fitted`. The spread is no confidence interval. With sub-basins,
        `flow_ID` is the flow at each outlet, gauged or not.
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
    gauges: dict[str, dict[str, Scores]] = field(default_factory=dict)

    def to_frame(self) -> pd.DataFrame:
        """The scores of each period."""
        return pd.DataFrame(self.scores.values(), pd.Index(self.scores, name="period"))

    def plot(self) -> "Figure":
        """Simulated beside observed flows."""
        from regional.figures.charts.runoff import runoff_figure

        return runoff_figure(self.daily, f"{self.id}: {self.method.model}".removeprefix(": "))


@input_errors()
def calibrate_runoff(
    record: str | Path | pd.Series | pd.DataFrame,
    weather: str | Path | pd.DataFrame,
    *,
    area_km2: float | None = None,
    lat: float,
    lon: float | None = None,
    basins: str | Path | pd.DataFrame | None = None,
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
    """Calibrate a rainfall-runoff model to part of a record, or of several on one river, and test it on the rest.

    Parameters
    ----------
    record
        A flow file, or daily flows in m³/s by date. With `basins`, it has a column or station for each gauge.
    weather
        A daily table, its file, or a folder of stations' files: `precipitation_mm`, `temperature_c` and optionally
        `evaporation_mm`, with `id` if it holds several basins, or with `lat` and `lon` for stations.
    area_km2, lat, lon
        The basin's area, and its centre in degrees. The longitude is needed only to weight stations.
    basins
        In place of the area, a table of sub-basins: `id`, `area_km2`, `into`, `channel_km`, and perhaps `lat`, `lon`.
    station, unit
        Which gauge of the files to fit, or with `basins` to show, and the unit of flow if the file names none.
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
    reading = {"unit": unit, "date_format": date_format, "decimal": decimal, "column": column}
    if basins is not None and area_km2 is None:
        found = sub_basins(record, weather, basins, lat, lon, **reading)
    elif basins is None and area_km2 is not None:
        found = one_basin(record, weather, area_km2, lat, lon, station=station, **reading)
    else:
        raise InputError("give either the drainage area (--area-km2) or a table of sub-basins (--basins)")
    gauged, several = list(found.flows), len(found.sub_basins) > 1
    if (name := StationIds(gauged).match(station) if station else gauged[-1]) is None:
        raise InputError(f"{station} is no gauged sub-basin; choose from {', '.join(gauged)}")
    if procedure == "screened" and len(gauged) < 2:
        raise InputError("the screened procedure compares gauges; give sub-basins with two or more")
    observed, fitted, doubts = _observed(found, split)
    network = Network(MODELS[model], found.sub_basins)
    positions = _fit(network, observed.where(fitted), list(found.area_km2.index), procedure, method)
    flows = dict(zip(found.area_km2.index, network.flows(positions), strict=True))
    daily = {each: _daily(flows[each], observed[each], fitted[each], found.area_km2[each]) for each in gauged}
    scores = {each: _by_period(days) for each, days in daily.items()}
    if several:
        outlets = {f"flow_{each}": flows[each][0] * area / MM_PER_M3S_KM2 for each, area in found.area_km2.items()}
        daily[name] = daily[name].join(pd.DataFrame(outlets, found.dates))
    poor = [caution for each in gauged for caution in _fit_cautions(scores[each], f" at {each}" * several)]
    parameters = _parameters(network, positions[0], list(flows).index(name), seed)
    warnings, area = (*poor, *doubts, *found.cautions), float(found.area_km2[name])
    gauges = scores if several else {}
    return Runoff(name, area, method, procedure, split, scores[name], parameters, warnings, daily[name], gauges)


def _observed(found: Basins, split: str) -> tuple[pd.DataFrame, pd.DataFrame, list[Caution]]:
    """Each gauge's flow in mm a day after the warm-up, and the days to fit, which no other gauge is tested on."""
    dates, doubts = found.dates, []
    observed = found.flows.reindex(dates) * MM_PER_M3S_KM2 / found.area_km2[found.flows.columns]
    observed.iloc[:WARM_UP_DAYS] = np.nan
    for name, flows in observed.items():
        at = f" at {name}" * (len(found.sub_basins) > 1)
        if flows.count() < (needed := LEAST_DAYS * (1 if split == "none" else 2)):
            raise InputError(
                f"the flows{at} ({_span(found.flows[name].dropna().index)}) and the weather ({_span(dates)}) share "
                f"{flows.count()} days after the weather's first year, which warms the model up; give at least {needed}"
            )
        doubts += balance_cautions(flows, found.sub_basins[list(found.area_km2.index).index(name)].forcing, at)
    days = fitted_days(split, observed.mean(axis=1), found.sub_basins[-1].forcing.precipitation)
    fitted = observed.notna() & days[:, None]
    if len(observed.columns) > 1 and (counts := fitted.sum()).min() < LEAST_DAYS:
        raise InputError(
            f"{counts.idxmin()} has {counts.min()} days in the years that the split {split} fits, and needs "
            f"{LEAST_DAYS}; choose another split, or leave its flows out"
        )
    return observed, fitted, doubts


def _fit(network: Network, observed: pd.DataFrame, ids: list[str], procedure: str, method: Method) -> Floats:
    """Simulates only the days that are fitted, and those that lead up to them."""
    days = scored_span(observed.mean(axis=1))
    basins = tuple(replace(each, forcing=each.forcing.take(days)) for each in network.sub_basins)
    gauges = {ids.index(name): observed[name].iloc[days] for name in observed}
    return PROCEDURES[procedure](replace(network, sub_basins=basins), gauges, method)


def _daily(members: Floats, observed: pd.Series, fitted: pd.Series, area_km2: float) -> pd.DataFrame:
    columns = {"flow": members[0], "spread_low": members.min(axis=0), "spread_high": members.max(axis=0)}
    daily = pd.DataFrame(columns | {"observed": observed}, observed.index) * area_km2 / MM_PER_M3S_KM2
    return daily.assign(fitted=fitted).iloc[WARM_UP_DAYS:]


def _by_period(daily: pd.DataFrame) -> dict[str, Scores]:
    periods = daily.dropna().groupby("fitted")
    return dict(sorted(("calibration" if key else "validation", _scores(days)) for key, days in periods))


def _span(dates: pd.Index) -> str:
    return f"{dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}" if len(dates) else "none"


def _scores(days: pd.DataFrame) -> Scores:
    observed, flow = days["observed"].to_numpy(), days["flow"].to_numpy()
    bias = flow.sum() / observed.sum() - 1 if observed.any() else np.nan
    efficiencies = (score(observed, flow) for score in (nse, log_nse, kge))
    return Scores(len(days), *map(float, (*efficiencies, bias, np.quantile(observed, 0.05), np.quantile(flow, 0.05))))


def _parameters(network: Network, position: Floats, outlet: int, seed: int) -> pd.DataFrame:
    early = tuple(replace(each, forcing=each.forcing.take(slice(11 * 365))) for each in network.sub_basins)

    def q95(positions: Floats) -> Floats:
        return np.quantile(replace(network, sub_basins=early).flows(positions)[outlet][:, WARM_UP_DAYS:], 0.05, axis=1)

    effects, ranges = lh_oat(q95, len(position), seed=seed), network.parameters
    named = pd.DataFrame([(each.name, each.meaning) for each in ranges], columns=["name", "meaning"])
    return named.assign(value=values_at(ranges, position), q95_sensitivity=effects / effects.sum())


def _fit_cautions(scores: dict[str, Scores], at: str) -> list[Caution]:
    period = "validation" if "validation" in scores else "calibration"
    found, cautions = scores[period], []
    if not found.log_nse >= _LEAST_LOG_NSE:
        message = f"The model follows the record{at} poorly: its log NSE in {period} is {found.log_nse:.2f}."
        cautions.append(Caution("runoff_fits_poorly", message))
    low, high = sorted((found.q95_observed, found.q95_simulated))
    if high > _WORST_Q95_RATIO * low:
        message = (
            f"In {period} the model's Q95{at} is {found.q95_simulated:.2g} m³/s, "
            f"and the record's {found.q95_observed:.2g}."
        )
        cautions.append(Caution("runoff_misses_low_flows", message))
    return cautions


@input_errors()
def write_runoff(runoff: Runoff, path: str | Path) -> None:
    flows = runoff.daily.drop(columns="fitted").round(6).add_suffix("_m3s")
    write_csv(flows.assign(fitted=runoff.daily["fitted"]).reset_index(), path)
