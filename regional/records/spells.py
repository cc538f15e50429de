"""Spells of flow below a threshold: how long, how deep and how often."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from regional.frequency.at_site import fit_minima
from regional.records.years import bridge_gaps, low_flow_year, runs

_SECONDS_A_DAY = 86_400
_MEASURES = ["duration_days", "deficit_m3", "intensity_m3s"]


def find_spells(flow: pd.Series, threshold: float, pool_days: int = 0) -> pd.DataFrame:
    """A row per spell below the threshold in m³/s; for a threshold of zero, per dry spell.

    Spells at most `pool_days` apart are one, whose duration and deficit count only the days below. Intensity is
    the mean shortfall. Short gaps in the record are bridged; a spell that meets a longer gap or an end of the record
    may have gone on unseen, and is marked `censored`.
    """
    flow = flow.asfreq("D")
    values = bridge_gaps(flow.to_numpy(dtype=float))
    below = values < threshold if threshold > 0 else values <= 0
    starts, stops = runs(below)
    missing = np.isnan(values)
    days_below, shortfall, days_missing = (
        np.append(0, np.cumsum(daily)) for daily in (below, np.where(below, threshold - values, 0), missing)
    )
    if len(starts):
        apart = (starts[1:] - stops[:-1] > pool_days) | (days_missing[starts[1:]] > days_missing[stops[:-1]])
        starts, stops = starts[np.append(True, apart)], stops[np.append(apart, True)]
    duration, deficit = days_below[stops] - days_below[starts], shortfall[stops] - shortfall[starts]
    unseen = np.pad(missing, 1, constant_values=True)
    return pd.DataFrame(
        {
            "start": flow.index[starts],
            "end": flow.index[stops - 1],
            "duration_days": duration,
            "deficit_m3": deficit * _SECONDS_A_DAY,
            "intensity_m3s": deficit / duration,
            "censored": unseen[starts] | unseen[stops + 1],
        }
    )


def spell_frequency(
    spells: pd.DataFrame, years: Sequence[int], year_start_month: int, return_periods: Sequence[float] = (2, 5, 10, 20)
) -> pd.DataFrame:
    """The duration, deficit and intensity that the worst spell of a year exceeds once in T years, each on its own.

    A spell belongs to the year in which it starts. Years without one are zeros, mixed with a Weibull fit to the rest.
    """
    started = low_flow_year(pd.DatetimeIndex(spells["start"]), year_start_month)
    worst = spells[_MEASURES].groupby(started).max().reindex(years, fill_value=0)
    quantiles = fit_minima(worst, "weibull").quantile(1 - 1 / np.asarray(return_periods, dtype=float)[:, None])
    table = pd.DataFrame(quantiles, columns=_MEASURES)
    table.insert(0, "return_period", return_periods)
    return table
