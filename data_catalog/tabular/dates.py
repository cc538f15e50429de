"""Reads a column of dates. The order of day and month is never guessed."""

import datetime
import re
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray

from data_catalog import limits
from data_catalog.errors import CatalogError
from data_catalog.spelling import folded
from data_catalog.tabular import mends
from data_catalog.tabular.clock import DAY_S, TIME_FIRST, Days, Stamps, split_times
from data_catalog.tabular.sheet import Sheet

Parts = tuple[int, int, int]

_MONTH_NAMES = (
    "jan january janv janvier",
    "feb february fev fevr fevrier",
    "mar march mars",
    "apr april avr avril",
    "may mai",
    "jun june juin",
    "jul july juil juill juillet",
    "aug august aou aout",
    "sep sept september septembre",
    "oct october octobre",
    "nov november novembre",
    "dec december decembre",
)
MONTHS = {name: number for number, spelled in enumerate(_MONTH_NAMES, 1) for name in spelled.split()}

_ISO = r"^[0-9]{4}[-/][0-9]{2}[-/][0-9]{2}$"
_TIME = re.compile(r"(?:t|,? +)\d{1,2}[:h]\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|[a-z]{3}|[-+]\d\d:?(?:\d\d)?)?$")
_NUMERIC = re.compile(r"(\d{1,4}) ?[-/. 年] ?(\d{1,2}) ?[-/. 月] ?(\d{1,4})日?", re.ASCII)
_COMPACT = re.compile(r"(1[89]|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([T /_]?[0-2]\d[0-5]\d([0-5]\d)?)?", re.ASCII)
_EPOCH_MS = r"^-?[0-9]{6,10}000$"
_SERIAL_TIME = re.compile(r"\d{5}[.,](\d*[1-9]\d*)", re.ASCII)
_NONE = (0, 0, 0)
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
_IN_FULL = "write the dates as YYYY-MM-DD"
_ORDERS = {"dmy": r"\b(dd|jj|gg|tt)\W?mm\W?[yaj]{2}", "mdy": r"\bmm\W?dd\W?yy"}


def days_from(year: ArrayLike, month: ArrayLike, day: ArrayLike) -> Days:
    """Dates from their parts; NaT where there is no such day, or it is outside the years allowed."""
    parts = (np.nan_to_num(np.asarray(part, float)).clip(0, 9999).astype(np.int64) for part in (year, month, day))
    years, months, days = np.broadcast_arrays(*parts)
    first = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    dates = first.astype("datetime64[D]") + (days - 1).astype("timedelta64[D]")
    real = (months >= 1) & (months <= 12) & (days >= 1) & (dates < (first + np.timedelta64(1, "M")))
    return np.where(real & (years >= limits.FIRST_YEAR) & (years <= limits.LAST_YEAR), dates, np.datetime64("NaT", "D"))


def within_limits(days: Days) -> Days:
    first, last = np.datetime64(f"{limits.FIRST_YEAR}-01-01"), np.datetime64(f"{limits.LAST_YEAR}-12-31")
    return np.where((days >= first) & (days <= last), days, np.datetime64("NaT", "D"))


@lru_cache(maxsize=100_000)
def _spelled(text: str) -> tuple[str, Parts]:
    """The kind of spelling and its parts: year, month, day, or for "either" the year and the two others as written."""
    text = _TIME.sub("", folded(text[:60]))
    if found := _NUMERIC.fullmatch(text):
        first, middle, last = map(int, found.groups())
        if len(found[1]) == 4:
            return "clear", (first, middle, last)
        return ("either", (last, first, middle)) if len(found[3]) == 4 else ("short", _NONE)
    if found := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(\.0*)?", text, re.ASCII):
        return "clear", (int(found[1]), int(found[2]), int(found[3]))
    if found := re.fullmatch(r"(\d{3,5})([.,]\d*)?", text, re.ASCII):
        date = _EXCEL_EPOCH + datetime.timedelta(int(found[1]))
        return "serial", (date.year, date.month, date.day)
    months = [MONTHS[word] for word in re.findall(r"[a-z]+", text) if word in MONTHS]
    numbers = sorted(re.findall(r"[0-9]+", text), key=len)
    # "mar." is also Tuesday in French, and then comes before the month.
    if months and len(numbers) == 2 and len(numbers[0]) <= 2 and len(re.findall(r"[a-z]+", text)) <= 3:
        return ("clear", (int(numbers[1]), months[-1], int(numbers[0]))) if len(numbers[1]) == 4 else ("short", _NONE)
    return "none", _NONE


@lru_cache(maxsize=100_000)
def _formatted(text: str, date_format: str) -> Parts:
    for candidate in (text, _TIME.sub("", text.lower())):
        try:
            date = datetime.datetime.strptime(candidate, date_format)
        except (ValueError, re.error):
            continue
        # Python puts '00 to '68 in this century, but a record cannot lie in the future.
        future = "%y" in date_format and date > datetime.datetime.now()
        return date.year - 100 * future, date.month, date.day
    kind, parts = _spelled(text)
    return parts if kind == "clear" and not re.match(r"%Y.?%d", date_format) else _NONE


def _pattern(text: str, order: str, year: str = "%Y") -> str:
    """The format that reads this text, with its own marks between the parts, in an order such as "dmy"."""
    codes = iter({"d": "%d", "m": "%m", "y": year}[letter] for letter in order)
    return re.sub(r"[0-9]+|[^\W\d_]{3,}", lambda part: _code(part[0], next(codes, "")), text[:60])


def _code(part: str, code: str) -> str:
    return code if part.isdigit() else "%b" if len(part) == 3 else "%B"


def _inferred(sheet: Sheet, texts: list[str], codes: NDArray[np.int32], order: str) -> NDArray[np.int64]:
    def cell(position: np.intp) -> str:
        return f"{sheet.place(int(np.argmax(codes == position)))}: {texts[position][:60]!r}"

    def refusal(position: np.intp, doubt: str, year: str, orders: tuple[str, ...]) -> CatalogError:
        """It offers only the formats that read every date of the kind."""
        kind = [text for text, other in zip(texts, kinds, strict=True) if other == kinds[position]]
        formats = dict.fromkeys(_pattern(texts[position], order, year) for order in orders)
        working = " or ".join(f'"{one}"' for one in formats if all(_formatted(text, one) != _NONE for text in kind))
        return mends.unsettled(f"{cell(position)} {doubt}", working and f"{mends.DATE_FORMAT} to {working}", _IN_FULL)

    spelled = [_spelled(text) for text in texts]
    kinds = np.array([kind for kind, _ in spelled])
    parts = np.array([parts for _, parts in spelled], np.int64).reshape(-1, 3)
    if (short := kinds == "short").any():
        doubt = "has a two-digit year, which a format places in the last hundred years"
        raise refusal(short.argmax(), doubt, "%y", ("dmy", "mdy", "ymd"))
    if (either := kinds == "either").any():
        day_first, month_first = either & (parts[:, 1] > 12), either & (parts[:, 2] > 12)
        if day_first.any() and month_first.any():
            raise CatalogError(
                f"{cell(day_first.argmax())} has the day first, but {cell(month_first.argmax())} the month; "
                "write all dates as YYYY-MM-DD"
            )
        if day_first.any() or (order == "dmy" and not month_first.any()):
            parts[either] = parts[either][:, [0, 2, 1]]
        elif not (month_first.any() or order) and (unclear := either & (parts[:, 1] != parts[:, 2])).any():
            raise refusal(unclear.argmax(), "could have the day or the month first", "%Y", ("dmy", "mdy"))
    if (serial := kinds == "serial").any():
        # Small numbers are years or counts of days. Among spelled dates, a bare number is a slip.
        if parts[serial, 0].max() < 1930 or np.isin(kinds, ("clear", "either")).any():
            parts[serial] = 0
        else:
            sheet.notes.append(f"{sheet.source}: dates are day numbers, read as Excel's (36526 is 1 January 2000)")
    return parts


def _despite_format(sheet: Sheet, texts: list[str], codes: NDArray[np.int32], date_format: str) -> NDArray[np.int64]:
    """One setting serves all the files of a catalog, so a format with other marks still gives the order."""
    order = "".join(re.findall("%([dmy])", date_format.lower()))
    return _inferred(sheet, texts, codes, order if order in _ORDERS else "")


def from_instants(instants: NDArray[np.datetime64], utc: bool) -> Stamps:
    days = instants.astype("datetime64[D]")
    timed = np.any(instants > days)
    return Stamps(within_limits(days), (instants - days) / np.timedelta64(1, "s") if timed else None, utc)


def _all_match(text: pa.Array, pattern: str) -> bool:
    return all(pc.all(pc.match_substring_regex(part, pattern)).as_py() for part in (text[:1], text))


def parse_stamps(sheet: Sheet, column: int, date_format: str | None = None) -> Stamps:
    """The day and time of each row, as written; NaT where the cell is not a date."""
    cells = sheet.columns[column]
    named_utc = bool(re.search(r"(utc|gmt|\btuc?\b)(?! ?[-+] ?0?[1-9])", sheet.header[column].lower()))
    if pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type):
        zone = getattr(cells.type, "tz", None)
        local = pc.local_timestamp(cells) if zone else cells
        utc = zone in ("UTC", "Etc/UTC", "GMT", "+00:00") if zone else named_utc
        return from_instants(local.to_numpy(zero_copy_only=False).astype("datetime64[s]"), utc)
    text, seconds, utc = sheet.text(column), None, False
    if date_format is None and _all_match(text, _EPOCH_MS) and not is_date(sheet.cell(0, column)):
        return from_instants(text.cast(pa.int64()).to_numpy().astype("datetime64[ms]"), True)
    if not (iso := _all_match(text, _ISO)):
        text, seconds, utc = split_times(text)
        iso = seconds is not None and _all_match(text, _ISO)
    if iso and date_format is None:
        fixed = text.cast(pa.large_binary()).cast(pa.binary(10))
        digits = np.frombuffer(fixed.buffers()[1], np.uint8, 10 * len(fixed), 10 * fixed.offset).reshape(-1, 10) - 48
        days = days_from(digits[:, :4] @ (1000, 100, 10, 1), digits[:, 5:7] @ (10, 1), digits[:, 8:] @ (10, 1))
        return Stamps(days, seconds, utc or named_utc)
    encoded = text.dictionary_encode()
    texts, codes = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
    if date_format is None:
        named = (order for order, name in _ORDERS.items() if re.search(name, sheet.header[column].lower()))
        parts = _inferred(sheet, texts, codes, next(named, sheet.facts.layout.order))
    else:
        if seconds is not None:
            date_format = re.sub(r"[ T,]*%[HI].*", "", date_format)
        parts = np.array([_formatted(text, date_format) for text in texts], np.int64).reshape(-1, 3)
        if not parts.any() and any(map(is_date, texts[:20])):
            parts = _despite_format(sheet, texts, codes, date_format)
    if seconds is None and texts and any(fractions := [_SERIAL_TIME.fullmatch(text) for text in texts]):
        seconds = np.array([round(float(f"0.{part[1]}") * DAY_S) if part else 0.0 for part in fractions], float)[codes]
    return Stamps(days_from(*parts.T)[codes], seconds, utc or named_utc)


def is_date(text: str) -> bool:
    """Whether a cell is a date that no one would take for a number. Eight digits count if they make a real day."""
    if not 6 <= len(text) <= 60 or (len(text) < 8 and text.isdigit()):
        return False
    if text[:8].isdigit() and (text[9:].isdigit() or text.isdigit()) and text[8:9] != ".":
        return _COMPACT.fullmatch(text) is not None
    kind, _ = _spelled(re.sub(TIME_FIRST, r"\2", text))
    return kind in ("clear", "either", "short") and not re.fullmatch(r"[0-9]+\.0*", text)


def looks_like_dates(sheet: Sheet, column: int, bare: bool = False) -> bool:
    """With `bare`, digits alone count too, as in 20010213."""
    sample = [text for row in range(min(len(sheet), 20)) if (text := sheet.cell(row, column))]
    dated = [
        bare and bool(re.match(_EPOCH_MS, text) or is_date(text)) if text.isdigit() else is_date(text)
        for text in sample
    ]
    return sum(dated) > len(sample) / 2


def not_a_date(place: str, text: str) -> CatalogError:
    cause = f"{place}: {text!r} is not a date between {limits.FIRST_YEAR} and {limits.LAST_YEAR}"
    return CatalogError(f"{cause}; write it as YYYY-MM-DD")
