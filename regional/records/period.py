"""A stretch of days that a user names, by dates or by years."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from regional.arrays import Mask
from regional.errors import InputError

Day = str | date | None


@dataclass(frozen=True)
class Period:
    first: date
    last: date

    @classmethod
    def of(cls, start: Day, end: Day) -> Self:
        """Both ends are included, and either may be left open. A year runs from 1 January to 31 December.

        >>> Period.of("1984", "2020-03-31")
        Period(first=datetime.date(1984, 1, 1), last=datetime.date(2020, 3, 31))
        """
        first = date.min if start is None else _day(start, "start", "-01-01")
        last = date.max if end is None else _day(end, "end", "-12-31")
        if first > last:
            raise InputError(f"the start, {first}, is after the end, {last}; swap them")
        return cls(first, last)

    def within(self, daily: pd.Series | pd.DataFrame, lack: str) -> Mask:
        """Which days of these flows are in it. `lack` starts the error if none of them has a flow."""
        days = daily.index.to_numpy().astype("datetime64[D]")
        kept = (days >= np.datetime64(self.first)) & (days <= np.datetime64(self.last))
        if not daily[kept].notna().to_numpy().any():
            raise InputError(f"{lack} in that period; the days run from {days[0]} to {days[-1]}, so choose within them")
        return kept


def _day(day: str | date, role: str, rest_of_year: str) -> date:
    text = f"{day:%Y-%m-%d}" if isinstance(day, date) else str(day).strip()
    try:
        return date.fromisoformat(text + rest_of_year if len(text) == 4 else text)
    except ValueError:
        raise InputError(f"the {role}, {text!r}, is no date; write it as 1991-04-01, or give a year") from None
