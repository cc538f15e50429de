"""Finds the tables in delimited text."""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa

from data_catalog import limits
from data_catalog.errors import CatalogError
from data_catalog.tabular import blocks
from data_catalog.tabular.cells import SPACES, split_text
from data_catalog.tabular.preamble import read_facts
from data_catalog.tabular.sheet import Sheet, sheet_from_cells

NO_HEADER = "found no row of column names; add one, such as date,flow or id,lat,lon"
_NAMED_ROWS = 60
_LONGEST_PREAMBLE = 20_000
_SEPARATORS = (",", ";", "\t", "|", SPACES)
_LINE = re.compile(r"(?m)^[^\n]+")
_RDB_HEADER = re.compile(r"\nagency_cd\t")
_COMMENTS_AFTER_ROWS = re.compile(r"\n[^#\n][^\n]*\n+((?:#[^\n]*\n+)+)")
# Raven's series: the first day, the step in days and the count, and then bare values.
_STEPPED = re.compile(
    r"(?m)^(:\w+[^\n]*)\n(?:[ \t]*(?:#[^\n]*)?\n)*[ \t]*(\d{4}-\d\d-\d\d)[ ,\t]+(\d\d?):(\d\d)[:\d.]*[ ,\t]+"
    r"(\d{1,3}(?:\.\d*)?|\d\d:\d\d:\d\d)[ ,\t]+(\d{1,9})[^\n]*\n([^:]*)"
)

Line = tuple[int, str]


def _fields(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return line.split()
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return []


def _lines(text: str) -> Iterator[Line]:
    """Where each line starts, and its text. Of the comments only the last above the rows counts: it may be a header."""
    comment, started = None, False
    for line in _LINE.finditer(text):
        if line[0].startswith("#"):
            comment = line
        elif line[0].strip():
            if comment and not started and not re.search(r"[^\W\d_]{3}", re.sub(r"\d\w+", "", line[0][:12])):
                names = comment[0].lstrip("# ")
                yield comment.end() - len(names), names[: 40 * limits.TABLE_COLUMNS]
            started = True
            yield line.start(), line[0][: 40 * limits.TABLE_COLUMNS]


def _named_header(text: str, extra: frozenset[str]) -> tuple[int, str, bool]:
    """Where the likeliest row of names starts (-1 if none), its separator, and whether it stands right over dates."""
    head: list[Line] = []
    dated = 0
    for line in islice(_lines(text), _NAMED_ROWS):
        head.append(line)
        dated = dated + 1 if re.search(r"\d{4}[-/]\d\d[-/]\d\d", line[1][:200]) else 0
        if dated == 5:
            break
    best, found = (False, 0, 0), (-1, "")
    for separator in _SEPARATORS:
        if separator == SPACES and best[2] > 1:
            break
        lines = [(start, line) for start, line in head if separator in line or separator == ","]
        rows = [_fields(line, separator) for _, line in lines]
        widths = [len(row) for row in rows]
        for position, row in enumerate(rows):
            known, filled = blocks.header_score(row, extra)
            # A title can hold known words and commas, but the rows of the table are not as wide as it is.
            fits = widths.count(len(row)) > 1 or len(head) == 1
            heads_dates = known >= 2 and blocks.heads_a_series(row, rows[position + 1 : position + 3])
            if known >= 0 and (fits or separator != SPACES) and (score := (heads_dates, known + fits, filled)) > best:
                best, found = score, (lines[position][0], separator)
            if heads_dates:  # a fuller header further down must not cut off the rows above it
                break
    return *found, best[0]


def _dated_start(text: str) -> tuple[int, str, list[str] | None] | None:
    """Where the table of the dated rows starts, its separator, and names for its columns if it has none."""
    lines = list(islice(_lines(text), blocks.HEAD_ROWS))
    best = None
    for separator in _SEPARATORS:
        block = blocks.dated_block(_fields(line, separator) for _, line in lines)
        if block and (best is None or block.rank > best[0].rank):
            best = block, separator
        if best and len(best[0].rows) == blocks.LONG_BLOCK:
            break
    if best is None:
        return None
    block, separator = best
    if separator == SPACES:
        timed = [re.sub(r"(?<=\d) +(?=\d\d?:\d\d)", "T", " ".join(row)).split() for row in block.rows]
        narrowest = replace(block, rows=timed)
        above = [blocks.spaced_names(line, block.width) for _, line in lines[: block.start]]
        header = blocks.header_above(narrowest, above)
        if header is not None and not blocks.names_days(above[header]) and len(above[header]) > block.width:
            header = None  # a sentence
    else:
        header = blocks.header_above(block, [_fields(line, separator) for _, line in lines[: block.start]])
    if header is not None and "|*|" not in lines[header][1]:
        return lines[header][0], separator, None
    return lines[block.start][0], separator, blocks.names_by_content(block)


def _spaced(table: str, named: bool) -> str:
    """Text parted by spaces, made regular: names in one piece, a time joined to its date, and blank cells marked."""
    header, *rows = table.split("\n")
    width = max((len(row.split()) for row in rows[:200] if not row.startswith("#")), default=0)
    names = blocks.spaced_names(header, width)
    if len(names) < width:
        rows = [re.sub(r"(?<=\d) (?=\d\d?:\d\d)", "T", row, count=1) for row in rows]
    rows = blocks.aligned(rows, header, len(names)) if named else blocks.aligned(rows, "", width)
    return "\n".join([" ".join(name.replace(" ", "\x7f") for name in names), *rows])


def _sheet(table: str, separator: str, path: Path, line: int, preamble: str, given: list[str] | None = None) -> Sheet:
    if given:
        listed = read_facts(preamble, given).all("columns")
        given = [name.strip() for name in listed[0].split(",")] if listed else given
        given = given if "flag" in given else [*given, "flag"]  # often only a few rows have one
        table, line = f"{separator.join(given)}\n{table}", line - 1
    if separator == SPACES:
        limits.require_memory(20 * len(table), path, "save it as CSV")
        table = _spaced(table, named=not given)
    sheet = sheet_from_cells(split_text(table, separator, path, line), 0, str(path), preamble, separator)
    if given and sheet.header[-1] == "flag" and sheet.is_empty(-1):
        sheet = replace(sheet, header=sheet.header[:-1], columns=sheet.columns[:-1])
    return replace(sheet, header=[name.replace("\x7f", " ") for name in sheet.header], unnamed=bool(given))


def _stepped_sheets(text: str, path: Path) -> list[Sheet]:
    sheets, line, position = [], 1, 0
    for found in _STEPPED.finditer(text):
        title, day, hour, minute, step, count, body = found.groups()
        line, position = line + text.count("\n", position, found.start(7)), found.start(7)
        limits.require_memory(40 * len(body), path, "split the file")
        rows = enumerate((row.partition("#")[0].replace(",", " ").split() for row in body.split("\n")), line)
        values = [(number, value) for number, row in rows for value in row]
        seconds = np.dot(np.array(step.split(":"), int), (3600, 60, 1)) if ":" in step else float(step) * 86_400
        if len(values) != int(count):
            raise CatalogError(
                f"{path} line {line - 1}: {int(count):,} values are announced but {len(values):,} follow; "
                "correct the count"
            )
        try:
            start = np.datetime64(f"{day}T{int(hour):02}:{minute}")
        except ValueError:
            raise CatalogError(f"{path} line {line - 1}: {day} {hour}:{minute} is not a date; correct it") from None
        times = start + (np.arange(len(values)) * round(seconds / 60)).astype("timedelta64[m]")
        columns = [pa.array(times.astype("datetime64[s]")), pa.array([value for _, value in values], pa.large_string())]
        lines = np.array([number for number, _ in values], np.int64)
        sheets.append(Sheet(str(path), ["date", "value"], columns, lines, preamble=title))
    return sheets


def _part_starts(text: str) -> list[int]:
    """Where each series starts, in a file whose comments introduce one after another."""
    starts = [0]
    if text.lstrip()[:1] == "#" and "\n#" in text:
        for found in islice(_COMMENTS_AFTER_ROWS.finditer(text, 0, text.rindex("\n#") + 10_000), 20_000):
            facts = read_facts(found[1][:_LONGEST_PREAMBLE], [])
            if facts.station or facts.all("parameter") or facts.all("unit") or facts.layout.states:
                starts.append(found.start(1))
    return starts


def _tables(text: str, path: Path, extra: frozenset[str], dated: bool, line: int) -> list[Sheet]:
    start, separator, over_dates = _named_header(text, extra)
    given = None
    if dated and not (over_dates and separator != SPACES):
        header = _fields(text[start : start + 2000].partition("\n")[0], separator) if start >= 0 else []
        by_parts = separator != SPACES and blocks.names_parts(header)
        if not by_parts and (found := _dated_start(text)):
            # A few dates far down a list of stations do not make a series without a header.
            listing = found[2] and len(header) >= len(found[2]) > 3 and blocks.header_score(header, extra)[0] > 2
            start, separator, given = (start, separator, None) if listing else found
    if start < 0:
        raise CatalogError(f"{path}: {NO_HEADER}")
    # A USGS file for several sites repeats its header, with other columns each time.
    starts = [start, *(block.start() + 1 for block in _RDB_HEADER.finditer(text, start))]
    sheets, line = [], line + text.count("\n", 0, start)
    for first, stop in zip(starts, [*starts[1:], len(text)], strict=True):
        table = text[first:stop]
        sheets.append(_sheet(table, separator, path, line, text[:start][:_LONGEST_PREAMBLE], given))
        line, given = line + table.count("\n"), None
    return sheets


def text_sheets(text: str, path: Path, extra: frozenset[str] = frozenset(), dated: bool = False) -> list[Sheet]:
    """With `dated`, the table is a series in time, and so can be found by its dates."""
    if dated and re.search(r"(?m)^:\w", text[:_LONGEST_PREAMBLE]) and (sheets := _stepped_sheets(text, path)):
        return sheets
    starts = _part_starts(text) if dated and not _RDB_HEADER.search(text[:200_000]) else [0]
    sheets, line = [], 1
    for first, stop in zip(starts, [*starts[1:], len(text)], strict=True):
        part = text[first:stop]
        if not first or any(not row.startswith("#") for _, row in islice(_lines(part), 2)):
            sheets += _tables(part, path, extra, dated, line)
        line += part.count("\n") if stop < len(text) else 0
    return sheets
