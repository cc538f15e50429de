"""The weeks ahead for a flow record, and how such outlooks would have fared."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import pandas as pd

from regional.decisions.quantities import Rule, flow_text, parse_flow
from regional.errors import NOTE, Caution, InputError
from regional.faults import input_errors
from regional.forecast.ensemble import Adjustment
from regional.forecast.hindcast import hindcast
from regional.forecast.history import History
from regional.forecast.issuing import check_length, check_season, history_on, outlook_table
from regional.forecast.methods import DEFAULT, METHOD_NAMES, method_named
from regional.model.site_evidence import Measurement
from regional.questions.record.reading import checked_series, read_record
from regional.questions.region.conditions import day_named
from regional.questions.results import Finite, Result
from regional.questions.site.answer import Donor
from regional.questions.site.watershed import Outlet
from regional.records.hemisphere import settings_at
from regional.records.index import LowFlowIndex
from regional.records.period import Day
from regional.records.statistics import FlowStatistics

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_DAYS = 45
_FRESH_DAYS = 3
_ENOUGH_YEARS = 10


@dataclass(frozen=True)
class Lead:
    """One day ahead. Flows are medians in m³/s, with their 90% intervals.

    Attributes
    ----------
    mean7_value
        The mean of the seven days that end on this one.
    chance_below
        That this day's flow is under the threshold.
    chance_below_by_then
        That some day's flow is, up to this one.
    normal
        The median flow at this time of year.
    """

    lead_days: int
    date: str
    value: Finite
    lower: Finite
    upper: Finite
    chance_below: float
    mean7_value: Finite
    mean7_lower: Finite
    mean7_upper: Finite
    mean7_chance_below: float
    chance_below_by_then: float
    normal: Finite


@dataclass(frozen=True)
class PastDay:
    """A day's flow in m³/s."""

    date: str
    flow: float


@dataclass(frozen=True, eq=False)
class Outlook(Result):
    """Flows in the weeks ahead, in m³/s. No weather forecast goes into them.

    Attributes
    ----------
    issued
        The day from which the leads count.
    latest_data
        The last day whose flow was used, `data_age_days` before that.
    state_from
        Where that flow is from: the `record`, the `donors`, a `measurement`, or `donors and measurement`.
    below
        The threshold as it was asked for; `threshold` is its flow.
    past
        The weeks up to the latest data.
    """

    name: str
    method: str
    issued: str
    latest_data: str
    data_age_days: int
    state_from: str
    below: str | None
    threshold: float
    outlook: Annotated[pd.DataFrame, list[Lead]]
    past: Annotated[pd.DataFrame, list[PastDay]]
    warnings: tuple[Caution, ...]
    outlet: Outlet | None = None
    donors: Annotated[pd.DataFrame, list[Donor]] = field(default_factory=pd.DataFrame)
    measurements: tuple[Measurement, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        return self.outlook.set_index("lead_days")

    def plot(self) -> "Figure":
        """A fan chart."""
        from regional.figures.charts.outlook import fan_figure

        title = f"{self.name}: outlook from {self.issued}, with no weather forecast"
        source = "Recorded" if self.state_from == "record" else f"Estimated from {self.state_from}"
        return fan_figure(title, self.past, source, self.outlook, self.threshold, self.below)


@dataclass(frozen=True, eq=False)
class Hindcast(Result):
    """How outlooks fared after `fitted_to`: `scores` has a row for each method, quantity and lead."""

    name: str
    fitted_to: str
    months: tuple[int, ...]
    scores: pd.DataFrame
    warnings: tuple[Caution, ...]

    def to_frame(self) -> pd.DataFrame:
        return self.scores

    def plot(self) -> "Figure":
        """Each method's skill against the lead."""
        from regional.figures.charts.series import lines_figure

        daily = self.scores[self.scores["quantity"] == self.scores["quantity"].iloc[0]]
        skill = daily.pivot(index="lead_days", columns="method", values="log_nse")
        return lines_figure(
            skill, f"{self.name}: outlooks after {self.fitted_to}", "Days ahead", "Log NSE of the day's flow"
        )


@input_errors()
def outlook_of_record(
    record: str | Path | pd.Series,
    *,
    on: Day = None,
    below: str | None = None,
    method: str = "default",
    weather: str | Path | pd.DataFrame | None = None,
    lat: float | None = None,
    lon: float | None = None,
    area_km2: float | None = None,
    **reading: Any,
) -> Outlook:
    """The flow and its 7-day mean 1 to 30 days ahead, from one record.

    Parameters
    ----------
    record
        A flow file, or daily flows in m³/s by date.
    on
        The day to issue it on; by default the record's last. Nothing later is used.
    below
        A flow, "200 L/s", or a share of an index, "50% of 7Q10"; by default Q95.
    method
        One of the methods in docs/outlooks.md, or several joined by +.
    weather
        A file, or a table of `precipitation_mm` and `temperature_c` by date.
    lat, lon, area_km2
        The basin's position and drainage area, for the weather and the runoff model.
    reading
        How to read the file: `station`, `unit`, `column`, `date_format` and `decimal`.

    Returns
    -------
    Outlook
        `outlook` has a row for each `lead_days`, with flows in m³/s.
    """
    method_named(method)
    flow, notes = _read(record, area_km2, reading)
    day = flow.last_valid_index() if on is None else day_named(on)
    try:
        history = history_on(flow, day)
        if weather is not None:
            history = _with_weather(history, weather, lat, lon, area_km2, notes)
            if np.isnan(history.rainfall[-1]).any():
                raise InputError(
                    f"the weather lacks the week up to the latest flow, {history.flow.index[-1].date()}; "
                    "add those days, or leave --weather out"
                )
            check_length(history)
            check_season(history)
    except InputError as error:
        raise InputError(f"{_source(record)}: {error}") from None
    statistics = FlowStatistics.from_daily(history.flow.to_frame("flow"), settings_at(lat, {})[0])
    level = threshold_of(below, lambda index: statistics.values(index)[0])
    return issue(str(flow.name), history, method, level, "record", on is None, notes)


@input_errors()
def hindcast_record(
    record: str | Path | pd.Series,
    *,
    fit_to: Day = None,
    months: Sequence[int] | None = None,
    method: str = "default",
    weather: str | Path | pd.DataFrame | None = None,
    lat: float | None = None,
    lon: float | None = None,
    area_km2: float | None = None,
    **reading: Any,
) -> Hindcast:
    """Score outlooks on a record's later years, beside persistence, recession and climatology.

    Parameters
    ----------
    record, weather, lat, lon, area_km2, reading
        As for `outlook_of_record`.
    fit_to
        The last day, or year, that is fitted; by default the middle of the record.
    months
        The months in which outlooks are issued, 1 to 12; by default all.
    method
        A method, or `all`.

    Returns
    -------
    Hindcast
        `scores` has the log error, CRPS, coverage and other scores of each method and lead.
    """
    can_run = not (weather is None or lat is None or area_km2 is None)
    methods = [name for name in METHOD_NAMES if can_run or name != "runoff"] if method == "all" else [method]
    method_named(methods[0])
    months = tuple(months or range(1, 13))
    if not set(months) <= set(range(1, 13)):
        raise InputError(f"the months are {list(months)}; give numbers from 1 to 12")
    flow, notes = _read(record, area_km2, reading)
    if fit_to is None:
        last = flow.dropna().index[flow.count() // 2]
    else:
        last = day_named(f"{fit_to}-12-31" if len(str(fit_to)) == 4 else fit_to, "--fit-to")
    history = History(flow, int((flow.index <= last).sum()))
    try:
        if weather is not None:
            history = _with_weather(history, weather, lat, lon, area_km2, notes)
        scores = hindcast(history, methods, months)
    except InputError as error:
        raise InputError(f"{_source(record)}, fitted to {last.date()}: {error}") from None
    return Hindcast(str(flow.name), last.date().isoformat(), months, scores, tuple(notes))


def threshold_of(below: str | None, index_flow: Callable[[LowFlowIndex], float]) -> tuple[str | None, float]:
    """The threshold's name and flow. Unasked it is Q95, or none if the record is too short for that."""
    rule = parse_flow("Q95" if below is None else below, "the threshold")
    if not isinstance(rule, Rule):
        return flow_text(rule), rule
    if np.isfinite(flow := rule.share * float(index_flow(rule.index))):
        return str(rule).removeprefix("100% of "), flow
    if below is None:
        return None, np.nan
    raise InputError(f'the record up to that day is too short to give {rule.index}; give a flow, such as "200 L/s"')


def issue(
    name: str,
    history: History,
    method: str,
    level: tuple[str | None, float],
    state_from: str,
    from_last_day: bool,
    cautions: Sequence[Caution],
    adjust: Adjustment | None = None,
) -> Outlook:
    below, threshold = level
    table = outlook_table(history, method, None if below is None else threshold, adjust)
    shown, latest = history.flow.iloc[-_SHOWN_DAYS:], history.flow.index[-1]
    past = pd.DataFrame({"date": shown.index.strftime("%Y-%m-%d"), "flow": shown.to_numpy()})
    issued = latest + pd.Timedelta(days=history.age_days)
    return Outlook(
        name,
        DEFAULT if method == "default" else method,
        issued.date().isoformat(),
        latest.date().isoformat(),
        history.age_days,
        state_from,
        below,
        threshold,
        table,
        past,
        tuple(sorted([*cautions, *_cautions(history, from_last_day)], key=lambda each: each.severity == NOTE)),
    )


def _cautions(history: History, from_last_day: bool) -> list[Caution]:
    message = "No weather forecast is used: the weeks ahead are taken to be like those of past years."
    cautions, latest = [Caution("no_weather_forecast", message)], history.flow.index[-1].date()
    if from_last_day and (age := (date.today() - latest).days) > _FRESH_DAYS:
        message = f"The latest flow is of {latest}, {age:,} days ago. The outlook starts then, and not today."
        cautions.append(Caution("old_data", message))
    elif history.age_days:
        message = f"The latest flow is of {latest}, {history.age_days} days earlier. Any rain since is unknown."
        cautions.append(Caution("old_data", message))
    week = history.values[-7:]
    if missing := int(np.isnan(week).sum()):
        cautions.append(Caution("gaps", f"{missing} of the last 7 days have no flow, and were bridged."))
    if week[-1] == 0:
        cautions.append(Caution("dry_now", "The stream is dry. It will flow again only after enough rain."))
    trained = history.values[history.training]
    if not trained.min() <= week[-1] <= trained.max():
        message = "The latest flow is outside all those that the outlook learnt from, so it is less sure than it says."
        cautions.append(Caution("extrapolated", message))
    if (years := history.flow.index[history.training].year.nunique()) < _ENOUGH_YEARS:
        message = f"It rests on days of only {years} years, so its intervals may be too narrow."
        cautions.append(Caution("short_record", message))
    return cautions


def _with_weather(
    history: History,
    source: str | Path | pd.DataFrame,
    lat: float | None,
    lon: float | None,
    area_km2: float | None,
    notes: list[Caution],
) -> History:
    """The reader's remarks are added to `notes`. Later weather is cut off first, so that it fills no earlier gap."""
    from data_catalog.weather.basin import basin_weather  # the readers are slow to import
    from data_catalog.weather.tables import read_weather_table

    if not (-90 <= (lat or 0) <= 90 and (area_km2 is None or 0 < area_km2 < np.inf)):
        raise InputError("give a latitude from -90 to 90 degrees, and a positive area in km²")
    table, days = read_weather_table(source if isinstance(source, pd.DataFrame) else Path(source)), history.flow.index
    table = replace(table, series={name: daily.loc[: days[-1]] for name, daily in table.series.items()})
    weather = basin_weather(table, str(history.flow.name), lat, lon)
    notes += [Caution("reading", note) for note in weather.notes]
    return replace(history, weather=weather.daily.reindex(days), area_km2=area_km2, lat=lat)


def _source(record: str | Path | pd.Series) -> str:
    return "the record" if isinstance(record, pd.Series) else str(record)


def _read(
    record: str | Path | pd.Series, area_km2: float | None, reading: dict[str, Any]
) -> tuple[pd.Series, list[Caution]]:
    if not isinstance(record, pd.Series):
        return read_record(record, area_km2=area_km2, **reading)
    return checked_series(record), []
