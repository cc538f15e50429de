"""How long a dam's releases take to reach the stations below it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from regional.decisions.quantities import Range, number_text, parse_rate
from regional.errors import Caution, InputError
from regional.faults import input_errors
from regional.forecast.travel.events import find_releases, match_arrivals, usual_lag
from regional.forecast.travel.models import FEWEST_EVENTS, MODELS, TravelModel, look_up_table
from regional.questions.record.timed_flows import read_timed_flows
from regional.questions.results import Result
from regional.wording import first_few

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST = pd.Timedelta(hours=35)
_COARSEST, _FINEST = pd.Timedelta(hours=3), pd.Timedelta(minutes=5)
_LEAST_CORRELATION = 0.15
_MOST_STATIONS, _MOST_STEPS, _MOST_RELEASES = 20, 5_000_000, 3000


@dataclass(frozen=True, eq=False)
class StationTimes(Result):
    """Travel times to one station, in hours; flows are m³/s.

    Attributes
    ----------
    hours
        By `model`, for this `prior_flow` and `release`, with the 90% interval of a single release.
    scores
        Each model's errors in cross-validation.
    events
        Every release. `hours` is null where it was not seen to arrive.
    """

    id: str
    arrivals: int
    median_hours: float
    model: str
    prior_flow: float
    release: float
    hours: Range
    scores: pd.DataFrame
    look_up: pd.DataFrame
    events: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        return self.look_up

    def plot(self) -> "Figure":
        """Each release's travel time against the flow before it."""
        return _times_figure([self], f"Travel times to {self.id}")


@dataclass(frozen=True, eq=False)
class TravelTimes(Result):
    """The `stations` below a `dam`, nearest first."""

    dam: str
    step_minutes: float
    releases: int
    stations: tuple[StationTimes, ...]
    warnings: tuple[Caution, ...]

    def to_frame(self) -> pd.DataFrame:
        """A row per station: the arrivals seen, and the hours by its model with their 90% interval."""
        rows = {each.id: {"arrivals": each.arrivals, "model": each.model, **vars(each.hours)} for each in self.stations}
        return pd.DataFrame.from_dict(rows, orient="index").rename(columns={"value": "hours"}).rename_axis("station")

    def plot(self) -> "Figure":
        """Each release's travel time to each station, against the flow before it."""
        return _times_figure(self.stations, f"Travel times from {self.dam}")


def _times_figure(stations: Sequence[StationTimes], title: str) -> "Figure":
    from regional.figures.charts.series import lines_figure

    hours = pd.concat(
        [each.events.set_index("prior_flow")[["hours"]].rename(columns={"hours": each.id}) for each in stations]
    )
    return lines_figure(hours, title, "Flow before the release (m³/s)", "Hours", joined=False)


@input_errors()
def travel_times(
    records: str | Path | Sequence[str | Path] | pd.DataFrame,
    *,
    dam: str | None = None,
    station: str | None = None,
    prior_flow: str | None = None,
    release: str | None = None,
    least_rise: str | None = None,
    model: str | None = None,
    unit: str | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
) -> TravelTimes:
    """Find a dam's releases, time their arrivals, and fit the times to the prior flow and the size.

    Parameters
    ----------
    records
        One or more files of flows within the day, or a table of m³/s by time with a column for each station.
    dam, station
        The station at the dam, by default the one whose rises come first; and one station below, by default all.
    prior_flow, release
        The case to predict, each with its unit: the flow at the station as the release begins, and the rise at the
        dam. By default the medians.
    least_rise
        The smallest rise that is a release, with its unit.
    model
        power_law, look_up, linear, network or anfis; by default chosen by cross-validation.
    unit, date_format, decimal
        How to read a file where it does not say.

    Returns
    -------
    TravelTimes
        Each of its `stations` has `median_hours`, the predicted `hours`, the models' `scores` and the `events`.
    """
    if model is not None and model not in MODELS:
        raise InputError(f"unknown model {model!r} of travel time; choose one of {', '.join(MODELS)}")
    given = {"prior flow": prior_flow, "release": release, "least rise": least_rise}
    prior, size, least = (None if text is None else parse_rate(text, what) for what, text in given.items())
    if size == 0:
        raise InputError('a release of nothing never arrives; give the rise at the dam, such as "5 m3/s"')
    notes: list[Caution] = []
    if isinstance(records, pd.DataFrame):
        if not isinstance(records.index, pd.DatetimeIndex):
            raise InputError("the table of flows needs a DatetimeIndex, and a column for each station")
        source, series = "the table", {str(name): flow for name, flow in records.items()}
    else:
        paths = [Path(path) for path in ([records] if isinstance(records, str | Path) else records)]
        source, (series, notes) = first_few(map(str, paths), 3), read_timed_flows(paths, unit, date_format, decimal)
    for name in (dam, station):
        if name is not None and name not in series:
            raise InputError(f"{source}: no station {name!r}; it has {first_few(series, 8)}")
    if dam and station:
        series = {name: series[name] for name in (dam, station)}
    flows, step = _on_even_steps(series, source)

    def lag(first: str, second: str) -> tuple[int, float]:
        return usual_lag(flows[first].to_numpy(), flows[second].to_numpy(), _LONGEST // step)

    if dam is None:
        dam = max(series, key=lambda name: sum(np.sign(at) * r for at, r in (lag(name, other) for other in series)))
        notes.append(
            Caution("reading", f"{dam} was taken for the dam, since its rises come first; --dam names another.")
        )
    releases = find_releases(flows[dam].to_numpy(), least).iloc[-_MOST_RELEASES:].reset_index(drop=True)
    if len(releases) < FEWEST_EVENTS:
        raise InputError(
            f"{source}: {dam} has {len(releases)} releases, and {FEWEST_EVENTS} are needed; give a longer record, "
            "or a smaller --least-rise"
        )
    stations, refusals = [], []
    for name in [name for name in ([station] if station else series) if name != dam]:
        try:
            events = _events(releases, flows[name], step, *lag(dam, name))
        except InputError as error:
            refusals.append(f"{name} has no travel time from {dam}: {error}")
            continue
        found, cautions = _fitted(name, events, step, model, prior, size)
        stations.append(found)
        notes += cautions
    if not stations:
        raise InputError(f"{source}: {refusals[0] if refusals else f'{dam} is the dam; choose a station below it'}")
    notes += [Caution("station_left_out", f"{refusal}.") for refusal in refusals]
    stations.sort(key=lambda found: found.median_hours)
    return TravelTimes(dam, step.total_seconds() / 60, len(releases), tuple(stations), tuple(notes))


def _events(releases: pd.DataFrame, below: pd.Series, step: pd.Timedelta, lag: int, correlation: float) -> pd.DataFrame:
    if correlation < _LEAST_CORRELATION:
        raise InputError("its rises do not follow the releases within 35 hours; check that it is on the same river")
    if lag < 1:
        raise InputError("its rises come no later than the dam's; check --dam and both clocks, or give finer readings")
    found = match_arrivals(releases, below.to_numpy(), lag)
    hours = (found["steps"] * (step / pd.Timedelta(hours=1))).where(found["prior_flow"].notna())
    if hours.count() < FEWEST_EVENTS:
        raise InputError(f"{hours.count()} releases were seen to arrive, and {FEWEST_EVENTS} are needed")
    onset = (below.index[0] + found["onset"] * step).dt.round("min")
    columns = {"release": found["size"], "prior_flow": found["prior_flow"], "rise_below": found["rise"]}
    return pd.DataFrame({"onset": onset, "prior_release": found["before"], **columns, "hours": hours})


def _fitted(
    name: str, events: pd.DataFrame, step: pd.Timedelta, model: str | None, prior: float | None, size: float | None
) -> tuple[StationTimes, list[Caution]]:
    seen = events.dropna(subset="hours")
    flows, hours = seen[["prior_flow", "release"]].to_numpy(), seen["hours"].to_numpy()
    fit, cautions = TravelModel.fit(flows, hours, step / pd.Timedelta(hours=1)), []
    asked = [
        float(usual) if own is None else own for own, usual in zip((prior, size), np.median(flows, 0), strict=True)
    ]
    if (prior, size) != (None, None) and not fit.has_seen(*asked):
        priors, sizes = (f"{number_text(each.min())} to {number_text(each.max())} m³/s" for each in flows.T)
        message = f"No release like this one was seen at {name}, where prior flows were {priors} and releases {sizes}."
        cautions.append(Caution("extrapolated", message))
        model = model or "power_law"
    if len(seen) < 0.8 * len(events):
        message = (
            f"Only {len(seen)} of {len(events)} releases were seen to arrive at {name}. The others fell in gaps, ran "
            "into each other or were lost among other rises, and may have taken other times."
        )
        cautions.append(Caution("releases_unseen", message))
    model = model or fit.best()
    predicted, table = Range(*fit.predict(model, *asked)), look_up_table(flows, hours)
    median = float(np.median(hours))
    found = StationTimes(name, len(seen), median, model, asked[0], asked[1], predicted, fit.scores(), table, events)
    return found, cautions


def _on_even_steps(series: dict[str, pd.Series], source: str) -> tuple[pd.DataFrame, pd.Timedelta]:
    """At the coarsest station's step. A line bridges one missing reading, and no more."""
    series = {name: flow.dropna().groupby(level=0).mean().astype(float).clip(lower=0) for name, flow in series.items()}
    if not 2 <= len(series) <= _MOST_STATIONS:
        raise InputError(
            f"{source}: has {len(series)} station{'s' * (len(series) != 1)}; give the records at the dam and below it, "
            f"in one file or in several, and of more than {_MOST_STATIONS} choose with --dam and --station"
        )
    steps = {name: flow.index.diff().median() for name, flow in series.items()}
    for name, step in steps.items():
        if not step <= _COARSEST:
            raise InputError(f"{source}: {name} has no readings within 3 hours of each other; give 15-minute flows")
    step = max(*steps.values(), _FINEST)
    first, last = min(flow.index[0] for flow in series.values()), max(flow.index[-1] for flow in series.values())
    if (last - first) / step > _MOST_STEPS:
        raise InputError(f"{source}: the readings run from {first} to {last}; check those dates")
    times, columns = pd.date_range(first, last, freq=step), {}
    for name, flow in series.items():
        at, wanted = ((flow.index - first) / step).to_numpy(), np.arange(len(times))
        around = np.r_[-np.inf, at, np.inf]
        apart = around[np.searchsorted(at, wanted) + 1] - around[np.searchsorted(at, wanted, "right")]
        columns[name] = np.where(apart <= 2, np.interp(wanted, at, flow.to_numpy()), np.nan)
    return pd.DataFrame(columns, times), step
