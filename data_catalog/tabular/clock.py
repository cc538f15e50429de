"""Times of day: parts them from dates, moves them to local time, and averages readings over days."""

import math
import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Days = NDArray[np.datetime64]
Floats = NDArray[np.float64]

DAY_S, HOUR_S = 86_400, 3600
_CLOCK = (
    r"(?P<h>\d{1,2})[:h](?P<m>\d\d)(?::(?P<s>\d\d)(?:[.,]\d+)?)? ?(?P<half>[ap]m)? ?"
    r"(?P<zone>(?:[a-z]{1,4})?(?:[-+]\d\d?:?(?:\d\d)?)?)$"
)
_AFTER_DATE = rf"(?i)^(?:(?P<date>.*?)(?:t|,? +|[_:]))??{_CLOCK}"
_COMPACT = r"^((?:1[789]|2[01])\d\d[01]\d[0-3]\d)[T /_]?([0-2]\d)([0-5]\d)([0-5]\d)?(Z?)$"
TIME_FIRST = r"^(\d\d?:\d\d(?::\d\d)?)[ _](\d.{5,})$"
_UTC = r"(?i)^(z|(utc|gmt|tuc)?([-+]00?:?(00)?)?)$"
_LONGEST_GAP_S = 6 * HOUR_S


@dataclass(frozen=True)
class Stamps:
    """Each row's day, and its seconds since that day began (None if no row has a time, NaN where one has none).

    `utc` says that they are in UTC, and not in the time of the place.
    """

    days: Days
    seconds: Floats | None = None
    utc: bool = False

    def __getitem__(self, rows: NDArray[np.bool_] | NDArray[np.intp]) -> Self:
        return replace(self, days=self.days[rows], seconds=None if self.seconds is None else self.seconds[rows])

    def moved(self, hours: float | Floats) -> "Stamps":
        """In a local time so many hours ahead. A row with no time, or no offset, keeps its day."""
        if self.seconds is None:
            return Stamps(self.days)
        seconds = self.seconds + np.nan_to_num(np.multiply(hours, HOUR_S))
        whole = np.nan_to_num(seconds // DAY_S)
        return Stamps(self.days + whole.astype("timedelta64[D]"), seconds - whole * DAY_S)


def split_times(text: pa.Array) -> tuple[pa.Array, Floats | None, bool]:
    """The cells without their times, the seconds since midnight, and whether all the times are marked as UTC."""
    if pc.any(pc.match_substring_regex(text[:100], _COMPACT)).as_py():
        text = pc.replace_substring_regex(text, _COMPACT, r"\1 \2:\3\5")
    elif pc.any(pc.match_substring_regex(text[:100], TIME_FIRST)).as_py():
        text = pc.replace_substring_regex(text, TIME_FIRST, r"\2 \1")
    parts = pc.extract_regex(text, _AFTER_DATE)
    if parts.null_count == len(parts):
        return text, None, False
    date, hour, minute, second, half, zone = parts.flatten()
    hours, minutes, seconds = (
        pc.utf8_lpad(part, 1, "0").cast(pa.float64()).to_numpy(zero_copy_only=False) for part in (hour, minute, second)
    )
    for name, start in (("am", 0), ("pm", 12)):
        marked = pc.equal(pc.utf8_lower(half), name).fill_null(False).to_numpy(zero_copy_only=False)
        hours = np.where(marked, hours % 12 + start, hours)
    zones = zone.drop_null().unique().to_pylist()
    # London writes +00:00 in winter and +01:00 in summer, and that is local time.
    utc = all(name and re.match(_UTC, name) for name in zones)
    return pc.coalesce(date, text), np.minimum(hours * HOUR_S + minutes * 60 + seconds, DAY_S), utc


def offset_hours(text: str) -> float:
    """`-7`, `UTC-07:00` and `+5.5` as hours; NaN for anything else."""
    found = re.fullmatch(r"(?:utc|gmt)? ?([-+]?)(\d\d?(?:\.\d+)?)(?::?(\d\d))?", text.strip().lower(), re.ASCII)
    hours = float(found[2]) + int(found[3] or 0) / 60 if found else math.nan
    return math.nan if not hours <= 14 else -hours if found and found[1] == "-" else hours


def solar_hours(longitude: float | Floats) -> Floats:
    """The time zone that a longitude would have if no country chose."""
    return np.round(np.asarray(longitude) / 15)


def midnight_days(stamps: Stamps) -> Days:
    """The days of daily values stamped in UTC, taking the usual time of day for the start of the local day."""
    if stamps.seconds is None or not np.isfinite(stamps.seconds).any():
        return stamps.days
    times, counts = np.unique(stamps.seconds[np.isfinite(stamps.seconds)], return_counts=True)
    usual = times[counts.argmax()]
    apart = (times - usual + DAY_S / 2) % DAY_S - DAY_S / 2
    if usual % 900 or usual == DAY_S or abs(apart).max() > HOUR_S:  # 23:59 ends a day, and visits keep no hours
        return stamps.days
    start = usual - DAY_S if usual > DAY_S / 2 else usual
    return stamps.moved(2 - start / HOUR_S).days  # the two hours allow for summer time


@dataclass(frozen=True)
class DailyMeans:
    """`partial` marks the days whose readings leave a long gap. `group` is the position of each reading's day."""

    days: Days
    means: Floats
    partial: NDArray[np.bool_]
    group: NDArray[np.intp]


def daily_means(days: Days, seconds: Floats, values: Floats) -> DailyMeans:
    """Each reading stands for half the time to its neighbours, so that a flood logged often gains no weight.

    The day is closed into a ring, which makes this the plain mean wherever the readings are evenly spaced.
    """
    distinct, group = np.unique(days, return_inverse=True)
    means, longest = np.full(len(distinct), np.nan), np.zeros(len(distinct))
    known, seconds = np.flatnonzero(np.isfinite(values)), np.nan_to_num(seconds)  # midnight may be left unwritten
    if not len(known):
        return DailyMeans(distinct, means, longest > 0, group)
    known = known[np.lexsort((seconds[known], group[known]))]
    day, time = group[known], seconds[known]
    first = np.flatnonzero(np.diff(day, prepend=-1))
    last = np.append(first[1:], len(day)) - 1
    after = np.roll(time, -1) - time
    after[last] = time[first] + DAY_S - time[last]
    before = np.roll(after, 1)
    before[first] = after[last]
    weights = (before + after) / (2 * DAY_S)
    means[day[first]] = np.add.reduceat(values[known] * weights, first)
    longest[day[first]] = np.maximum.reduceat(after, first)

    # A record may begin with a value a day, or two, and go on with a logger: a day is judged by those round it.
    padded = np.pad(longest[day[first]], 7, mode="reflect")
    usual = np.median(np.lib.stride_tricks.sliding_window_view(padded, 15), axis=1)
    if len(first) < 15:
        usual[:] = longest[day[first]].min()
    partial = np.zeros(len(distinct), bool)
    partial[day[first]] = longest[day[first]] > np.maximum(_LONGEST_GAP_S, 1.5 * usual)
    return DailyMeans(distinct, means, partial, group)
