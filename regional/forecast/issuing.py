"""One outlook: from a record and a day to a table of the weeks ahead."""

import numpy as np
import pandas as pd

from regional.errors import InputError
from regional.forecast.baselines import in_season
from regional.forecast.ensemble import Adjustment, forecast
from regional.forecast.history import DAY, LEADS_DAYS, LOWEST, WEEK, History

OLDEST_DAYS = 30
FEWEST_YEARS = 3
# Three times the 31 days of a season, less the odd gap.
FEWEST_SEASON_DAYS = 75
# Across a longer gap, the days before it are not taken for the stream's recent past.
_LONGEST_BRIDGE_DAYS = 30


def history_on(flow: pd.Series, day: pd.Timestamp, later: str = "later flows") -> History:
    """The record as it stood on a day, up to its latest flow. `later` says what mends one that ended too soon."""
    known = flow[flow.index <= day].dropna()
    if known.empty:
        raise InputError(f"there is no flow on or before {day.date()}; choose a later day")
    if (age := (day - known.index[-1]).days) > OLDEST_DAYS:
        raise InputError(
            f"the latest flow before {day.date()} is that of {known.index[-1].date()}, {age:,} days earlier, and an "
            f"outlook needs one from the last {OLDEST_DAYS} days; give {later}, or choose another day"
        )
    flow = known.asfreq("D")
    days = np.flatnonzero(flow.notna())
    unbroken_from = days[np.diff(days, prepend=-np.inf) > _LONGEST_BRIDGE_DAYS + 1][-1]
    memory = int(min(len(flow) - unbroken_from, History.memory_days))
    history = History(flow, len(flow), age, memory)
    check_length(history)
    check_season(history)
    return history


def check_season(history: History) -> None:
    if len(in_season(history, len(history.flow) - 1)) < FEWEST_SEASON_DAYS:
        day = history.flow.index[-1]
        raise InputError(
            f"too short for an outlook: the weeks after {day:%d %B} are needed without gaps in {FEWEST_YEARS} earlier "
            "years; give a longer record, or choose another day"
        )


def check_length(history: History) -> None:
    if np.isfinite(history.values[: history.fitted_days]).any() and not len(history.flowing):
        raise InputError("the stream is dry on every day, so there is no flow to learn from; expect it to stay dry")
    days = len(history.training) if len(history.flowing) else 0
    if days < FEWEST_YEARS * FEWEST_SEASON_DAYS:
        weather = "" if history.weather is None else " and have weather"
        raise InputError(
            f"too short for an outlook: {days} days are followed by a month without gaps{weather}, and about "
            f"{FEWEST_YEARS} years are needed; give a longer record, or fill its gaps"
        )


def outlook_table(history: History, method: str, threshold: float | None, adjust: Adjustment | None) -> pd.DataFrame:
    """A row for each lead, from the history's last day."""
    last = len(history.flow) - 1
    found = forecast(history, method, np.array([last]), adjust)
    parts = dict(zip(("value", "lower", "upper"), (found.value, *found.interval()), strict=True))
    parts["chance_below"] = found.value * np.nan if threshold is None else found.chance_below(threshold)
    dates = history.flow.index[last] + pd.to_timedelta(history.horizons, "D")
    table = pd.DataFrame({"lead_days": LEADS_DAYS, "date": dates.strftime("%Y-%m-%d")})
    for prefix, quantity in (("", DAY), ("mean7_", WEEK)):
        table = table.assign(**{prefix + name: part[0, quantity] for name, part in parts.items()})
    return table.assign(
        chance_below_by_then=parts["chance_below"][0, LOWEST], normal=_normal(history, in_season(history, last))
    )


def _normal(history: History, season: np.ndarray) -> np.ndarray:
    return history.scale.back(np.median(history.outcomes[season, DAY], axis=0))
