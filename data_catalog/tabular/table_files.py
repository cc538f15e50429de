"""Finds the tables in a file, whether it is delimited text, a workbook, Parquet or JSON."""

import csv
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from data_catalog import limits
from data_catalog.errors import CatalogError
from data_catalog.spelling import key
from data_catalog.tabular.cells import BYTES_A_CELL, SPACES, as_text, split_text, workbook_cells
from data_catalog.tabular.sheet import Sheet, header_score, heads_a_series, sheet_from_cells
from data_catalog.tabular.text import first_bytes, read_text

_HEAD_ROWS = 60
_LINE = re.compile(r"(?m)^[^\n]+")
_RDB_HEADER = re.compile(r"\nagency_cd\t")
_NO_HEADER = "found no row of column names; add one, such as date,flow or id,lat,lon"


def _fields(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return line.split()
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return []


def _find_header(text: str, extra: frozenset[str], path: Path) -> tuple[int, str]:
    """Where the header starts in the text, and the separator that makes the most of it."""
    head: list[tuple[int, str]] = []
    comment = None
    dated = 0
    for line in _LINE.finditer(text):
        if line[0].startswith("#"):
            comment = comment if head else line
        elif line[0].strip():
            head.append((line.start(), line[0][: 40 * limits.TABLE_COLUMNS]))
            dated = dated + 1 if re.search(r"\d{4}[-/]\d\d[-/]\d\d", line[0][:200]) else 0
            if len(head) == _HEAD_ROWS or dated == 5:
                break
    # NumPy and others write the header as the last comment, right above the numbers.
    if comment and head and not re.search(r"[^\W\d_]{3}", head[0][1]):
        names_start = comment.end() - len(comment[0].lstrip("# "))
        head.append((names_start, text[names_start : comment.end()]))

    best, found = (False, 0, 0), (-1, "")
    for separator in (",", ";", "\t", "|", SPACES):
        if separator == SPACES and best[2] > 1:
            break
        lines = [(start, line) for start, line in head if separator in line or separator == ","]
        rows = [_fields(line, separator) for _, line in lines]
        widths = [len(row) for row in rows]
        for position, row in enumerate(rows):
            known, filled = header_score(row, extra)
            # A title can hold known words and commas, but the rows of the table are not as wide as it is.
            fits = widths.count(len(row)) > 1 or len(head) == 1
            heads_dates = known >= 2 and heads_a_series(row, rows[position + 1 : position + 3])
            if known >= 0 and (fits or separator != SPACES) and (score := (heads_dates, known + fits, filled)) > best:
                best, found = score, (lines[position][0], separator)
            if heads_dates:  # a fuller header further down must not cut off the rows above it
                break
    if found[0] < 0:
        raise CatalogError(f"{path}: {_NO_HEADER}")
    return found


def text_sheets(text: str, path: Path, extra: frozenset[str] = frozenset()) -> list[Sheet]:
    if re.match(r"\s*<(!doctype|html|\?xml)", text[:200], re.IGNORECASE):
        raise CatalogError(f"{path}: this is a web page or XML, not a table; download the data again as CSV")
    start, separator = _find_header(text, extra, path)
    # A USGS file for several sites repeats its header, with other columns each time.
    starts = [start, *(block.start() + 1 for block in _RDB_HEADER.finditer(text, start))]
    sheets, line = [], text.count("\n", 0, start) + 1
    for first, stop in zip(starts, [*starts[1:], len(text)], strict=True):
        block = text[first:stop]
        cells = split_text(block, separator, path, line)
        sheets.append(sheet_from_cells(cells, 0, str(path), text[:start][:20_000], separator))
        line += block.count("\n")
    return sheets


def _workbook_sheets(path: Path, extra: frozenset[str]) -> list[Sheet]:
    scored = []
    for title, cells in workbook_cells(path).items():
        rows = [cells.row(position) for position in range(min(len(cells), _HEAD_ROWS))]
        scores = [
            (heads_a_series(row, rows[at + 1 : at + 3]), *header_score(row, extra)) for at, row in enumerate(rows)
        ]
        if scores and (best := next((score for score in scores if score[0]), max(scores)))[1] >= 0:
            header_row = scores.index(best)
            preamble = "\n".join(" ".join(row) for row in rows[:header_row])
            scored.append((best, sheet_from_cells(cells, header_row, f"{path} [{title}]", preamble)))
    if not scored:
        raise CatalogError(f"{path}: {_NO_HEADER}")
    return [sheet for _, sheet in sorted(scored, key=lambda pair: pair[0], reverse=True)]


def _parquet_sheet(path: Path) -> Sheet:
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(path) as file:
            size = file.metadata
            limits.refuse_above(limits.TABLE_COLUMNS, size.num_columns, "columns", path, "use a long table")
            limits.refuse_above(limits.TABLE_CELLS, size.num_columns * size.num_rows, "cells", path, "split the table")
            limits.require_memory(BYTES_A_CELL * size.num_columns * size.num_rows, path, "split the table")
            table = file.read(use_threads=False)
        table.validate(full=True)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise CatalogError(f"{path}: the Parquet file is damaged ({error}); write it again") from error
    header, columns = [], []
    for name, chunks in zip(table.column_names, table.columns, strict=True):
        column = chunks.combine_chunks()
        column = column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
        if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
            column = pc.utf8_trim_whitespace(column.cast(pa.large_string()).fill_null(""))
        if name.startswith("__index_level_"):  # an index that pandas saved without a name
            if not pa.types.is_temporal(column.type):
                continue
            name = "date"
        header.append(name.strip())
        columns.append(column)
    return Sheet(str(path), header, columns, np.arange(table.num_rows) + 1, "row")


def is_json(text: str) -> bool:
    return re.match(r'\s*(\{\s*["}]|\[\s*[{\]])', text[:200]) is not None


def parsed_json(text: str, path: Path) -> Any:
    limits.refuse_above(limits.JSON_BYTES, len(text), "bytes of JSON", path, "split it, or download it as CSV")
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise CatalogError(f"{path}: not valid JSON ({error}); download it again") from error


def record_sheet(records: list[dict[str, Any]], source: str) -> Sheet:
    header = list(dict.fromkeys(name for record in records for name in record))
    limits.refuse_above(limits.TABLE_COLUMNS, len(header), "columns", source, "use a record for each value")
    limits.refuse_above(limits.TABLE_CELLS, len(header) * len(records), "cells", source, "split the file")
    columns = [pa.array([as_text(row.get(name)).strip() for row in records], pa.large_string()) for name in header]
    return Sheet(source, [as_text(name) for name in header], columns, np.arange(len(records)) + 1, "record")


def _with_point(record: dict[str, Any]) -> Any:
    fields, shape = record.get("properties", record), record.get("geometry")
    point = shape.get("coordinates") if isinstance(shape, dict) and shape.get("type") == "Point" else None
    if isinstance(fields, dict) and isinstance(point, list) and len(point) > 1:
        return {"lon": point[0], "lat": point[1]} | fields
    return fields


def json_sheet(document: Any, path: Path) -> Sheet:
    """A list of records, or the properties of GeoJSON features."""
    records = document.get("features") if isinstance(document, dict) else document
    if isinstance(records, list) and all(isinstance(record, dict) for record in records):
        records = [_with_point(record) for record in records]
        if all(isinstance(record, dict) for record in records):
            return record_sheet(records, str(path))
    raise CatalogError(f"{path}: the JSON holds no table; give a list of records or GeoJSON features")


def binary_sheets(path: Path, extra: frozenset[str] = frozenset()) -> list[Sheet] | None:
    """The tables of a workbook or a Parquet file, or None if the file is neither."""
    mark = first_bytes(path, 4)
    if mark == b"\xd0\xcf\x11\xe0":
        raise CatalogError(f"{path}: an old or password-protected Excel file; save it as .xlsx or CSV")
    if mark == b"PK\x03\x04":
        return _workbook_sheets(path, extra)
    return [_parquet_sheet(path)] if mark == b"PAR1" else None


def read_sheet(path: Path, expected: Iterable[str] = ()) -> Sheet:
    """The file's main table. `expected` are column names beyond the usual ones, to help find the header."""
    extra = frozenset(map(key, expected))
    sheets = binary_sheets(path, extra)
    notes: list[str] = []
    if sheets is None:
        text = read_text(path, notes)
        sheets = [json_sheet(parsed_json(text, path), path)] if is_json(text) else text_sheets(text, path, extra)
    sheet = sheets[0]
    if not len(sheet):
        raise CatalogError(f"{sheet.source}: there are no rows under the header; export the table again")
    sheet.notes.extend(notes)
    sheet.notes.extend(
        f"{other.source} has the same columns as {sheet.source}, but only the first was read"
        for other in sheets[1:]
        if other.header == sheet.header
    )
    return sheet
