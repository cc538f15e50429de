"""Finds where a table starts among titles and remarks: by its column names, or else by its block of dated rows."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from statistics import mode

from data_catalog import limits
from data_catalog.quantities import quantity_in
from data_catalog.tabular import names
from data_catalog.tabular.dates import is_date
from data_catalog.tabular.sheet import DATE, NUMBER, holds_units

HEAD_ROWS = 400
LONG_BLOCK = 25
_TIME = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?|--:--")
_YEAR_MONTH_DAY = re.compile(r"(1[89]|20)\d\d (0?[1-9]|1[0-2]) (0?[1-9]|[12]\d|3[01])")
_YEAR_LAST = re.compile(r"[0-3]?\d [0-3]?\d (1[89]|20)\d\d")

Row = list[str]


def header_score(row: Row, extra: frozenset[str]) -> tuple[int, int]:
    """How much a row looks like the header: the known names in it, then the number of names."""
    filled = [cell for cell in row[: limits.TABLE_COLUMNS] if cell]
    if not filled or any(DATE.match(cell) for cell in filled):
        return (-1, 0)
    spelled = [names.spellings(cell) for cell in filled[:300]]
    known = sum(not (keys.isdisjoint(names.HEADER_WORDS) and keys.isdisjoint(extra)) for keys in spelled)
    dated = any(not keys.isdisjoint(names.DATE) for keys in spelled)
    if not dated and known < 2 and any(NUMBER.fullmatch(cell) for cell in filled):
        return (-1, 0)
    return (known + dated if len(filled) > 1 else 0, len(filled))


def heads_a_series(row: Row, below: list[Row]) -> bool:
    """Whether one of several columns is named as dates, and has a date and a number right under it."""
    dates = names.matching_columns(row[:50], names.DATE)
    if not dates or sum(map(bool, row)) < 2 or any(map(DATE.match, row[:50])):
        return False
    dated = [cells for cells in below if any(map(DATE.match, cells[dates[0] : dates[0] + 1]))]
    return any(NUMBER.fullmatch(cell) and not DATE.match(cell) for cells in dated for cell in cells[:50])


def names_parts(row: Row) -> bool:
    """Whether the day is given by columns of years, and of months or days."""
    kinds = (names.YEAR, names.MONTH + names.DAY + names.DAY_OF_YEAR)
    return all(names.matching_columns(row[:50], kind) for kind in kinds)


def names_days(row: Row) -> bool:
    dates = names.matching_columns(row[:50], names.DATE)
    return bool(dates or names_parts(row)) and not any(is_date(cell) and not cell.isdigit() for cell in row[:50])


def _date_position(row: Row) -> tuple[int, int] | None:
    """Where the date starts and stops: it is one cell, or three of year, month and day."""
    if len(row) < 2:
        return None
    cells = row[:15]
    found = [(at, at + 1) for at, cell in enumerate(cells) if is_date(cell)]
    for parts in (_YEAR_MONTH_DAY, _YEAR_LAST):
        found += [(at, at + 3) for at in range(len(cells) - 3) if parts.fullmatch(" ".join(cells[at : at + 3]))]
    # A station's number can look like 19700101, so a date with marks in it goes first.
    return min(found, key=lambda span: span[1] - span[0] == 1 and cells[span[0]].isdigit(), default=None)


@dataclass(frozen=True)
class Block:
    """Rows that have a date at one place, from row `start` on. The best block has the highest `rank`."""

    start: int
    rows: list[Row]
    date: tuple[int, int]

    @property
    def rank(self) -> tuple[bool, int]:
        first, stop = self.date
        cells = (cell for row in self.rows for cell in row[:first] + row[stop : stop + 50])
        return len(self.rows) >= LONG_BLOCK or any(map(NUMBER.fullmatch, cells)), len(self.rows)

    @property
    def width(self) -> int:
        return mode(map(len, self.rows))


def dated_block(rows: Iterable[Row]) -> Block | None:
    """The first long run of dated rows, or else the best of the short ones, as a station's history makes too."""
    best, last, position = None, None, 0
    between: list[Row] = []
    for date, run in groupby(rows, _date_position):
        if date is None:
            between = list(run)
            position += len(between)
            continue
        # A row or two with a spoilt date must not turn the rows above them into a preamble.
        spoilt = 0 < len(between) < 3 and all(
            any(map(NUMBER.fullmatch, row[1:50])) and not row[0].endswith(":") for row in between
        )
        block = last if last and last.date == date and spoilt else Block(position, [], date)
        for row in run:
            block.rows.append(row)
            position += 1
            if len(block.rows) == LONG_BLOCK:
                return block
        if best is None or block.rank >= best.rank:
            best = block
        last, between = block, []
    return best


def header_above(block: Block, above: list[Row]) -> int | None:
    """Which of the rows above a block names its columns, if any does."""
    between = 0
    for position in reversed(range(len(above))):
        row = above[position]
        if len(row) >= block.width and names_days(row[block.date[0] :]) and names_days(row[: block.date[1]]):
            return position
        between += abs(len(row) - block.width) > 1
        if between > 2:
            break
    if not above:
        return None
    position = len(above) - 1
    if position and holds_units(above[position]) and len(above[position - 1]) == len(above[position]):
        position -= 1
    row = above[position]
    return position if len(row) >= block.width and _could_name(row, block.date[0]) else None


def _could_name(row: Row, date: int) -> bool:
    """Whether a row that names no dates is a header all the same, and not a title, a remark or a spoilt row."""
    # The stations of a wide table may be numbers, but not fractions or dates.
    valued = any(
        re.fullmatch(r"-?\d+[.,]\d+|-?\d\d?", cell) or (is_date(cell) and not cell.isdigit()) for cell in row[:50]
    )
    if valued or sum(map(bool, row)) < 1 + bool(row[date]) or quantity_in(row[date]):
        return False
    keys = names.spellings(row[0])  # as in "Unit:;cfs" and "Type,,PER-AVER"
    remark = row[0].endswith(":") or not keys.isdisjoint((*names.UNIT, *names.PARAMETER, *names.STATION, "type"))
    return not remark or bool(date and row[date])


def _part_names(block: Block) -> tuple[str, ...]:
    """Before a year, the day is the part that passes 12. If neither does, neither is named."""
    first = block.date[0]
    if len(block.rows[0][first]) == 4:
        return ("year", "month", "day")
    past = [any(int(row[first + at]) > 12 for row in block.rows) for at in (0, 1)]
    if past[0] == past[1]:
        return ("first", "second", "year")
    return ("day", "month", "year") if past[0] else ("month", "day", "year")


def _holds_clock(block: Block) -> bool:
    """Whether a year, month and day are followed by an hour and a minute, and then by a value."""
    after = [" ".join(row[block.date[1] :][:3]) for row in block.rows]
    return all(re.match(r"([01]\d|2[0-4]) [0-5]\d ", cells) for cells in after)


def names_by_content(block: Block) -> Row:
    """Names for the columns of a block that has none."""
    first, stop = block.date
    header: Row = []
    numbers: list[int] = []
    for at in range(max(max(map(len, block.rows)), stop + 1)):
        cells = [row[at] for row in block.rows if at < len(row) and row[at]]
        name = f"column_{at + 1}"
        if first <= at < stop:
            name = "date" if stop - first == 1 else _part_names(block)[at - first]
        elif cells and all(map(_TIME.fullmatch, cells)):
            name = "time"
        elif stop - first == 3 and at - stop in (0, 1) and _holds_clock(block):
            name = ("hour", "minute")[at - stop]
        elif at < first and not all(cell.isdigit() and len(cell) < 4 for cell in cells):  # not the row's number
            name = name if "id" in header else "id"
        elif at < first:
            name = "row"
        elif any(map(NUMBER.fullmatch, cells)) or not numbers:
            numbers.append(at)
        elif "flag" not in header:
            name = "flag"
        header.append(name)
    if len(numbers) == 1:
        header[numbers[0]] = "value"
    return header


def spaced_names(line: str, width: int) -> Row:
    """The names in a header parted by spaces, where a name may have spaces of its own, as in `Flow (m3/s)`."""
    joined = re.findall(r"\S+(?: ?[(\[][^)\]]{0,60}[)\]])?", line[: 40 * limits.TABLE_COLUMNS])
    wide = re.split(r"\s{2,}|\t", line.strip())
    return wide if len(joined) != width and 1 < len(wide) < len(joined) and len(wide) >= width - 1 else joined


def aligned(lines: list[str], header: str, width: int) -> list[str]:
    """Rows parted by spaces, with a dash in each gap that a blank cell left, so that no value slides left."""
    full = next((line for line in lines if len(line.split()) == width), header)
    spans = [word.span() for word in re.finditer(r"\S+", full)]
    if len(spans) != width or width > 100:
        return lines

    def filled(line: str) -> str:
        words = list(re.finditer(r"\S+", line))
        if len(words) >= width or line.startswith("#"):
            return line
        places = [min(range(width), key=lambda at: _apart(spans[at], word.span())) for word in words]
        if not places or places[0] or places != sorted(set(places)):
            return line
        cells = dict(zip(places, words, strict=True))
        return " ".join(cells[at][0] if at in cells else "-" for at in range(places[-1] + 1))

    return [filled(line) if "  " in line and len(line.split()) < width else line for line in lines]


def _apart(one: tuple[int, int], other: tuple[int, int]) -> int:
    """Columns are set flush left or flush right."""
    return min(abs(one[0] - other[0]), abs(one[1] - other[1]))
