"""A method's forecast with its spread: the errors that it made on the most similar days of the past."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from regional.arrays import Floats, Integers
from regional.forecast.history import DAY, LOWEST, WEEK, WEEK_DAYS, History
from regional.forecast.methods import BASELINES, method_named
from regional.pooling.geography import distances

_SHARE_OF_DAYS = 0.07
_FEWEST_MEMBERS, _MOST_MEMBERS = 150, 500
# A month apart in the year counts as about one standard deviation apart in flow.
_SEASON_WEIGHT = 2.0

# Takes and gives flows in m³/s, as origins × members × quantities × leads.
Adjustment = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Ensemble:
    """Flows in m³/s: the day's, the 7-day mean and the lowest on the way, at each lead.

    `value` is origins × quantities × leads. `members` are equally likely, and are the second axis.
    """

    value: Floats
    members: Floats

    def interval(self) -> tuple[Floats, Floats]:
        lower, upper = np.quantile(self.members, [0.05, 0.95], axis=1)
        return np.minimum(lower, self.value), np.maximum(upper, self.value)

    def chance_below(self, flow: float) -> Floats:
        """Of being dry, if the flow is zero. The chance of having fallen below never shrinks with the lead."""
        chance = ((self.members < flow) | (self.members == 0)).mean(axis=1)
        chance[:, LOWEST] = np.maximum.accumulate(np.maximum(chance[:, LOWEST], chance[:, DAY]), axis=-1)
        return chance


def forecast(history: History, method: str, origins: Integers, adjust: Adjustment | None = None) -> Ensemble:
    """The value is the members' median, except that a baseline keeps its own."""
    similar = _similar_days(history, origins, by_flow=method != "climatology")
    days, member = np.unique(similar, return_inverse=True)
    then, now = np.split(method_named(method)(history, np.r_[days, origins]), [len(days)])
    errors = (history.outcomes[days] - then)[member.reshape(similar.shape)]
    members = whole_weeks(history, origins, _as_recorded(history, history.scale.back(now[:, None] + errors)))
    members = members if adjust is None else adjust(members)
    if method in BASELINES:
        return Ensemble(whole_weeks(history, origins, history.scale.back(now)[:, None])[:, 0], members)
    return Ensemble(np.median(members, axis=1), members)


def whole_weeks(history: History, origins: Integers, flows: Floats) -> Floats:
    """Complete each 7-day mean of origins × members × quantities × leads with its days that are already past."""
    flows = flows.copy()
    for lead, horizon in enumerate(history.horizons[history.horizons < WEEK_DAYS]):
        past = origins[:, None] - np.arange(WEEK_DAYS - horizon).clip(max=history.memory_days - 1)
        known = history.scale.back(history.logs[past.clip(0)]).sum(axis=1, keepdims=True)
        flows[:, :, WEEK, lead] = (known + horizon * flows[:, :, WEEK, lead]) / WEEK_DAYS
    return flows


def _as_recorded(history: History, flows: Floats) -> Floats:
    """Move each day's low flow to the nearest that the record holds, within its range.

    Low flows are published in coarse steps, zero among them, and a limit such as Q95 lies exactly on one.
    """
    fitted = history.values[: history.fitted_days]
    levels = np.unique(fitted[fitted <= np.quantile(history.flowing, 0.2)])
    low = (levels[0] <= flows) & (flows <= levels[-1])
    low[:, :, WEEK] &= flows[:, :, WEEK] < history.flowing.min() / 2
    flows[low] = levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, flows[low])]
    return flows


def _similar_days(history: History, origins: Integers, by_flow: bool) -> Integers:
    """Origins × members, in order of date: the training days nearest in season, in flow and in how storm-fed it is."""
    state = np.column_stack([history.logs, np.sqrt(history.logs - history.recent(7, "min"))])
    points = np.column_stack([_SEASON_WEIGHT * history.harmonics(1), by_flow * history.standardised(state)])
    count = int(np.clip(_SHARE_OF_DAYS * len(history.training), _FEWEST_MEMBERS, _MOST_MEMBERS))
    parts = np.array_split(origins, -(-len(origins) // 200))
    nearest = [np.argpartition(distances(points[part], points[history.training]), count)[:, :count] for part in parts]
    return history.training[np.sort(np.concatenate(nearest), axis=1)]
