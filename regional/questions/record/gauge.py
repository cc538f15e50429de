"""One gauge's record, read from a file and analysed without a study."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from data_catalog.flows import Flows, read_flow_file
from data_catalog.tabular.names import listed
from data_catalog.units import flow_factor
from regional.errors import Caution, InputError
from regional.estimators.curves.percentiles import EXCEEDANCES_PCT
from regional.faults import input_errors
from regional.plain import plain
from regional.questions.record.reading import checked_series
from regional.questions.results import Shown
from regional.records.checks.long_memory import LongMemory, long_memory
from regional.records.checks.screening import FLAGS, Screening, screen_gauge
from regional.records.coverage import usable_season
from regional.records.extension.fill import FilledRecord, fill_record
from regional.records.hemisphere import settings_at, split_dry_season
from regional.records.index import DEFAULT_INDICES, LowFlowIndex, parse_indices
from regional.records.period import Day, Period
from regional.records.regime import Regime, gauge_regime
from regional.records.settings import RecordSettings
from regional.records.statistics import FlowStatistics
from regional.records.summary import Frequency, Record, Spells, duration_curves, fit_cautions, gauge_fit, season_table
from regional.records.years import Periods

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HIDDEN = ("flow", "filled", "statistics")


@dataclass(frozen=True)
class Filling:
    method: str
    days: int
    years: int
    donors: pd.DataFrame


@dataclass(frozen=True)
class GaugeAnalysis(Shown):
    """Flows are m³/s. What the record cannot give is NaN, None or an empty table, and `warnings` says why.

    `years` are the observed years that count. `frequency`, `annual_minima` and `spells` are of the whole year,
    or of the season that a seasonal station covers. `screening` and `regime` never use filled days. Where screening
    finds a step, `around_step` has the indices of the observed years on each side of it.
    """

    id: str
    years: int
    indices: dict[str, float]
    intervals: dict[str, dict[str, float]]
    record: Record
    settings: RecordSettings
    frequency: Frequency | None
    annual_minima: pd.DataFrame
    seasons: pd.DataFrame
    fdc: pd.DataFrame
    regime: Regime
    spells: Spells | None
    screening: Screening
    long_memory: LongMemory | None
    filling: Filling | None
    warnings: tuple[Caution, ...]
    notes: tuple[str, ...]
    flow: pd.Series
    filled: pd.Series | None
    statistics: FlowStatistics
    around_step: pd.DataFrame = field(default_factory=pd.DataFrame)

    def to_dict(self) -> dict[str, Any]:
        """What `regional gauge --json` prints."""
        return {each.name: plain(getattr(self, each.name)) for each in fields(self) if each.name not in _HIDDEN}

    def to_frame(self) -> pd.DataFrame:
        """A row per index: its `value`, and the 90% bounds that the record's length allows."""
        bounds = pd.DataFrame.from_dict(self.intervals, orient="index")
        return pd.DataFrame({"value": pd.Series(self.indices)}).join(bounds).rename_axis("index")

    def plot(self) -> "Figure":
        """The daily flows."""
        from regional.figures.charts.gauge import hydrograph

        return hydrograph(self.flow, self.filled, None if self.spells is None else self.spells.threshold)

    def _caption(self) -> str:
        return f"{self.id}: {self.years} years"


@input_errors()
def analyse_gauge(
    path: str | Path | pd.Series,
    station: str | None = None,
    *,
    start: Day = None,
    end: Day = None,
    indices: str | Iterable[str | LowFlowIndex] = (),
    settings: RecordSettings | Mapping[str, Any] | None = None,
    lat: float | None = None,
    threshold: float | str | None = None,
    pool_days: int = 0,
    step_year: int | None = None,
    test_memory: bool = False,
    fill_from: Sequence[str | Path] = (),
    fill_method: str = "kalman",
    unit: str | None = None,
    area_km2: float | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    column: str | None = None,
) -> GaugeAnalysis:
    """The low flows, regime and screening of one daily record, as `regional gauge` gives them.

    Parameters
    ----------
    path, station
        A flow file, and which station if it holds several; or a Series of daily flows by date, in m³/s or in `unit`.
    start, end
        The first and last day or year to use.
    indices
        Indices to give as well as the default ones, such as "30Q10".
    settings
        Which years count, and which distribution is fitted. A mapping gives only some of the settings.
    lat
        The gauge's latitude, if the file does not give it. In the south, the year and seasons turn round.
    threshold
        The flow under which spells are counted: m³/s, or an index. By default Q95.
    pool_days
        Spells this many days apart, or fewer, are joined.
    step_year
        A known year at which to test for a step.
    test_memory
        Whether to add the tests of long memory.
    fill_from, fill_method
        Flow files of other gauges that fill and extend the record, and how.
    unit, area_km2, date_format, decimal, column
        How to read the file where it does not say. The drainage area converts mm/day.

    Returns
    -------
    GaugeAnalysis
        `indices` in m³/s with their 90% `intervals`, and the tables behind them.
    """
    reading = {"unit": unit, "area_km2": area_km2, "date_format": date_format, "decimal": decimal, "column": column}
    if lat is not None and not abs(lat) <= 90:
        raise InputError(f"the latitude is {lat}; give degrees from -90 to 90, negative in the south")
    extra, flows = parse_indices(indices), _read_record(path, station, reading)
    period, notes = Period.of(start, end), list(flows.notes)
    kept = period.within(flows.daily, "the record has no flows")
    observed, marks = flows.daily.iloc[kept, 0], flows.flags.iloc[kept, 0]
    if not isinstance(settings, RecordSettings):
        settings, turned = settings_at(flows.latitudes.get(str(observed.name)) if lat is None else lat, settings or {})
        notes += turned
    filling = _fill(observed, fill_from, fill_method, reading, period) if fill_from else None
    flow, filled = (observed, None) if filling is None else (filling.flow, filling.filled)
    gauge = FlowStatistics.from_daily(flow.to_frame(), settings, None if filled is None else filled.to_frame())
    screening = screen_gauge(observed, marks, settings, step_year)

    # Without enough whole years, summer or winter stands in for the year.
    season = usable_season(flow, settings) if gauge.why_unusable().iloc[0] else None
    asked = parse_indices([*DEFAULT_INDICES, *(replace(index, season=season) for index in DEFAULT_INDICES), *extra])
    minima = gauge.annual_minima(7, season).iloc[:, 0].dropna()
    limit = _threshold(threshold, gauge, season)
    warnings = [*fit_cautions(gauge, asked), *_screening_cautions(screening, step_year)]
    warnings += _length_cautions(gauge, screening, filled) + split_dry_season(observed, settings)
    memory = None
    if test_memory:
        try:
            memory = long_memory(observed)
        except InputError as error:
            warnings.append(Caution("not_tested", f"No long-memory tests: {error}."))
    if threshold is not None and math.isnan(limit):
        warnings.append(Caution("not_tested", f"No spells: the record gives no {threshold}; give a flow in m³/s."))

    return GaugeAnalysis(
        id=str(observed.name),
        years=int(gauge.years[0]),
        indices={index.name: float(gauge.values(index)[0]) for index in asked},
        intervals={
            index.name: dict(zip(("lower", "upper"), gauge.bounds(index)[:, 0].tolist(), strict=True))
            for index in asked
        },
        record=Record.of(observed),
        settings=settings,
        frequency=Frequency.of(gauge, season) if len(minima) else None,
        annual_minima=minima.rename("flow").reset_index(),
        seasons=season_table(gauge),
        fdc=duration_curves(gauge, EXCEEDANCES_PCT),
        regime=gauge_regime(observed, settings),
        spells=None if math.isnan(limit) else Spells.of(gauge, flow, season, limit, pool_days),
        screening=screening,
        long_memory=memory,
        filling=None if filling is None else _filling(filling, gauge),
        warnings=tuple(warnings),
        notes=(*notes, *(() if filling is None else filling.notes)),
        flow=flow,
        filled=filled,
        statistics=gauge,
        around_step=_around_step(observed, settings, screening, asked),
    )


def _around_step(
    observed: pd.Series, settings: RecordSettings, screening: Screening, indices: Sequence[LowFlowIndex]
) -> pd.DataFrame:
    if "step" not in screening.flags.split(","):
        return pd.DataFrame()
    season = None if screening.tested == "annual" else screening.tested
    periods = Periods.of(pd.DatetimeIndex(observed.index), settings, season)
    cut = periods.starts[periods.years == screening.step_year][0]
    sides, rows = {"before": observed.iloc[:cut], "after": observed.iloc[cut:]}, []
    for side, record in sides.items():
        part = FlowStatistics.from_daily(record.to_frame(), settings)
        dates = {"first_date": record.first_valid_index().date(), "last_date": record.last_valid_index().date()}
        flows = {index.name: float(part.values(index)[0]) for index in indices}
        rows.append({"side": side, **dates, "years": int(part.years[0]), **flows})
    return pd.DataFrame(rows)


def gauge_figures(analysis: GaugeAnalysis) -> dict[str, "Figure | None"]:
    """The hydrograph, the annual minima, and the frequency and duration curves; None where the record gives none."""
    from regional.figures.charts import gauge as plots

    figures: dict[str, Figure | None] = dict.fromkeys(("minima", "frequency", "duration"))
    figures["hydrograph"] = analysis.plot()
    if analysis.frequency is not None:
        season, screening, minima = analysis.frequency.season, analysis.screening, analysis.annual_minima
        trend = (screening.trend_slope, screening.trend_p) if screening.tested == (season or "annual") else None
        figures["minima"] = plots.minima_figure(minima, trend)
        figures["frequency"] = plots.frequency_figure(
            minima, _frequency_curve(analysis.statistics, season, len(minima))
        )
    if analysis.fdc.iloc[:, 1:].notna().to_numpy().any():
        figures["duration"] = plots.duration_figure(analysis.fdc)
    return figures


def _frequency_curve(gauge: FlowStatistics, season: str | None, years: int) -> pd.DataFrame:
    """The fitted 7-day minima with their bounds, a little beyond the rarest year or the 50-year flow."""
    extent = -ndtri(min(1 / (years + 1), 0.02)) + 0.05
    chances, fit = ndtr(np.linspace(-extent, extent, 61)), gauge_fit(gauge, 7, season)
    lower, upper = fit.bounds(chances, gauge.independent_years(season))
    return pd.DataFrame({"non_exceedance": chances, "value": fit.quantile(chances), "lower": lower, "upper": upper})


def _read_record(path: str | Path | pd.Series, station: str | None, reading: dict[str, Any]) -> Flows:
    if isinstance(path, pd.Series):
        daily = checked_series(path).to_frame(str(station or path.name or "Record"))
        if not (factor := flow_factor(reading["unit"] or "m3/s", reading["area_km2"] or math.nan)) > 0:
            raise InputError(f"flows in {reading['unit']} need the drainage area; give area_km2")
        return Flows(daily * factor, pd.DataFrame(0, daily.index, daily.columns, np.uint8))
    flows = read_flow_file(path, station, single=True, **reading)
    stations = list(flows.daily.columns)
    if len(stations) > 1:
        raise InputError(f"{path} holds {len(stations)} stations ({listed(stations)}); choose one with --station")
    return flows


def _fill(
    record: pd.Series, paths: Sequence[str | Path], method: str, reading: dict[str, Any], period: Period
) -> FilledRecord:
    # Every method is blind to a donor's scale, so the gauge's own unit and area can serve for the donors' files.
    donors = pd.concat([read_flow_file(path, **reading).daily for path in paths], axis="columns", sort=True)
    return fill_record(
        record,
        donors.loc[period.within(donors, "no gauge to fill from has flows"), ~donors.columns.duplicated()],
        method,
    )


def _filling(filled: FilledRecord, gauge: FlowStatistics) -> Filling:
    years = int(gauge.counted().to_numpy().sum() - gauge.years[0])
    return Filling(filled.method, int(filled.filled.sum()), years, filled.donors)


def _threshold(threshold: float | str | None, gauge: FlowStatistics, season: str | None) -> float:
    if threshold is None:
        return float(gauge.values(LowFlowIndex("percentile", exceedance_pct=95.0, season=season))[0])
    try:
        flow = float(threshold)
    except ValueError:
        return float(gauge.values(str(threshold))[0])
    if not 0 <= flow < math.inf:
        raise InputError(f"the threshold is {threshold}; give a flow of zero or more in m³/s, or an index such as Q90")
    return flow


def _length_cautions(gauge: FlowStatistics, screening: Screening, filled: pd.Series | None) -> list[Caution]:
    years, observed = int(gauge.counted().to_numpy().sum()), int(gauge.years[0])
    if filled is not None and years > observed:
        message = f"{years - observed} of the {years} years rest on filled days; the bounds count only the others."
        return [Caution("filled", message)]
    if 0 < years < gauge.settings.min_years and "seasonal" not in screening.flags:
        return [Caution("short_record", f"To use so short a record, give --min-years {years} or --fill-from.")]
    return []


def _screening_cautions(screening: Screening, step_year: int | None) -> list[Caution]:
    # The missing indices already explain a short or seasonal record.
    codes = [code for code in screening.flags.split(",") if code not in ("", "short_record", "seasonal")]
    cautions = [Caution(code, f"Screening: {FLAGS[code]}.") for code in codes]
    if not screening.tested and "constant" not in codes:
        cautions.append(Caution("not_tested", "No tests of trend, step or independence: too few years count."))
    elif screening.tested and math.isnan(screening.mann_whitney_p):
        cautions.append(Caution("not_tested", f"No Mann-Whitney test: no year counts on one side of {step_year}."))
    return cautions
