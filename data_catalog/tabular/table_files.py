"""Finds the tables in a file, whether it is delimited text, a workbook, Parquet, JSON or XML."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from data_catalog import limits
from data_catalog.errors import CatalogError
from data_catalog.spelling import key
from data_catalog.tabular import blocks
from data_catalog.tabular.cells import BYTES_A_CELL, Cells, workbook_cells
from data_catalog.tabular.delimited import NO_HEADER, text_sheets
from data_catalog.tabular.documents import document_sheets, is_json, is_markup, record_sheet
from data_catalog.tabular.sheet import Sheet, sheet_from_cells
from data_catalog.tabular.text import first_bytes, read_text

__all__ = ["read_sheet", "read_sheets", "record_sheet"]


def _worksheet(cells: Cells, source: str, extra: frozenset[str], dated: bool) -> tuple[tuple[int, ...], Sheet] | None:
    """The table on one sheet of a workbook, and how likely it is to be the one that is meant."""
    filled = np.flatnonzero(cells.filled_widths())[: blocks.HEAD_ROWS]
    rows = [cells.row(position) for position in filled]
    scores = [
        (blocks.heads_a_series(row, rows[at + 1 : at + 3]), *blocks.header_score(row, extra))
        for at, row in enumerate(rows[:60])
    ]
    best = next((score for score in scores if score[0]), max(scores, default=(False, -1, 0)))
    header, given = scores.index(best) if best[1] >= 0 else None, None
    by_name = best[0] or (header is not None and blocks.names_parts(rows[header]))
    if dated and not by_name and (block := blocks.dated_block(rows)):
        header = blocks.header_above(block, rows[: block.start])
        if header is None:
            header, given = block.start, blocks.names_by_content(block)
    if header is None:
        return None
    preamble = "\n".join("\t".join(row) for row in rows[:header])
    sheet = sheet_from_cells(cells, int(filled[header]) - bool(given), source, preamble, given=given)
    return best, sheet


def _workbook_sheets(path: Path, extra: frozenset[str], dated: bool) -> list[Sheet]:
    tables = (_worksheet(cells, f"{path} [{title}]", extra, dated) for title, cells in workbook_cells(path).items())
    if not (scored := [table for table in tables if table]):
        raise CatalogError(f"{path}: {NO_HEADER}")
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


def read_sheets(path: Path, notes: list[str], expected: Iterable[str] = (), dated: bool = False) -> list[Sheet]:
    """Every table of a file, the likeliest first.

    `expected` are column names beyond the usual ones, to help find the header. With `dated` the tables are series in
    time, which are found by their dates wherever they stand, and need no header.
    """
    extra, mark = frozenset(map(key, expected)), first_bytes(path, 4)
    if mark == b"\xd0\xcf\x11\xe0":
        raise CatalogError(f"{path}: an old or password-protected Excel file; save it as .xlsx or CSV")
    if mark == b"PK\x03\x04":
        return _workbook_sheets(path, extra, dated)
    if mark == b"PAR1":
        return [_parquet_sheet(path)]
    text = read_text(path, notes)
    if is_json(text) or is_markup(text):
        return document_sheets(text, path, dated)
    return text_sheets(text, path, extra, dated)


def read_sheet(path: Path, expected: Iterable[str] = (), dated: bool = False) -> Sheet:
    """The file's main table."""
    notes: list[str] = []
    sheets = read_sheets(path, notes, expected, dated)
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
