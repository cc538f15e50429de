"""Low-flow years and seasons on a daily calendar, and the n-day minima within them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from regional.arrays import Floats, Integers, Mask
from regional.records.settings import RecordSettings

# A longer gap could hide a whole flood and recession, so no line is drawn across it.
LONGEST_BRIDGE_DAYS = 10


def low_flow_year(dates: pd.DatetimeIndex, start_month: int) -> NDArray[np.int64]:
    """The year of each date, named for the calendar year in which it starts."""
    return np.asarray(dates.year - (dates.month < start_month), dtype=np.int64)


@dataclass(frozen=True)
class Periods:
    """Each year, or each year's season, that a gap-free calendar touches.

    `starts` and `stops` are rows of the calendar, and `lengths` the full days of each period, on it or not.
    A season belongs to the low-flow year in which it starts.
    """

    years: NDArray[np.int64]
    starts: NDArray[np.int64]
    stops: NDArray[np.int64]
    lengths: NDArray[np.int64]
    allowed_missing: int

    @classmethod
    def of(cls, dates: pd.DatetimeIndex, settings: RecordSettings, season: str | None = None) -> Self:
        months = settings.months(season)
        first_day = np.datetime64(dates[0], "D") if len(dates) else np.datetime64(0, "D")
        calendar_years = np.arange(dates[0].year - 1, dates[-1].year + 1) if len(dates) else np.arange(0)
        first_months = ((calendar_years - 1970) * 12 + months[0] - 1).astype("datetime64[M]")
        starts, stops = (
            (month.astype("datetime64[D]") - first_day).astype(np.int64)
            for month in (first_months, first_months + np.timedelta64(len(months), "M"))
        )
        touched = (stops > 0) & (starts < len(dates))
        return cls(
            calendar_years[touched] - (months[0] < settings.year_start_month),
            np.maximum(starts[touched], 0),
            np.minimum(stops[touched], len(dates)),
            (stops - starts)[touched],
            settings.allowed_missing_days(season),
        )

    def reduce(self, operation: np.ufunc, daily: np.ndarray) -> Floats:
        """Apply `np.add`, `np.fmin` or the like to the days of each period of one series."""
        edges = np.column_stack([self.starts, self.stops]).ravel()
        return operation.reduceat(np.append(daily, np.nan), edges)[::2]

    def counted(self, known: Mask) -> Mask:
        """Which periods have few enough days missing."""
        present = self.reduce(np.add, known)
        return (present > 0) & (self.lengths - present <= self.allowed_missing)

    def days_in(self, chosen: Mask, days: int) -> Mask:
        """Which days of the calendar lie in the chosen periods."""
        inside = np.zeros(days, dtype=bool)
        for start, stop in zip(self.starts[chosen].tolist(), self.stops[chosen].tolist(), strict=True):
            inside[start:stop] = True
        return inside


def runs(mask: Mask) -> tuple[Integers, Integers]:
    """The start of each run of true values, and the position just after its end."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def bridge_gaps(flow: Floats, longest: int = LONGEST_BRIDGE_DAYS) -> Floats:
    """Draw a straight line across each short gap, so that a day lost in a drought does not hide the drought."""
    starts, stops = runs(np.isnan(flow))
    short = (starts > 0) & (stops < len(flow)) & (stops - starts <= longest)
    bridged = flow.copy()
    for start, stop in zip(starts[short], stops[short], strict=True):
        bridged[start:stop] = np.linspace(flow[start - 1], flow[stop], stop - start + 2)[1:-1]
    return bridged


def moving_mean(flow: Floats, days: int) -> Floats:
    """The centred mean, missing where any of its days is. An even window reaches one day further forward."""
    means = np.full(len(flow), np.nan)
    known = np.flatnonzero(~np.isnan(flow))
    if len(known) and known[-1] - known[0] + 1 >= days:
        sums = np.convolve(flow[known[0] : known[-1] + 1], np.ones(days), "valid")
        first = known[0] + (days - 1) // 2
        means[first : first + len(sums)] = sums / days
    return means


def minima_in(flow: Floats, periods: Sequence[Periods], days: int) -> list[Floats]:
    """For each set of periods, the lowest n-day mean centred in each period, whether or not the period counts."""
    means = moving_mean(bridge_gaps(flow), days)
    # Sums of the same flows in another order differ in their last digit, and rank tests must see them as ties.
    return [np.array([float(f"{low:.12g}") for low in each.reduce(np.fmin, means).tolist()]) for each in periods]
