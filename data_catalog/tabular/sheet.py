"""A table as it was found in a file: the header, the columns below it, and where each row came from."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from data_catalog import limits
from data_catalog.errors import CatalogError
from data_catalog.spelling import folded, key
from data_catalog.tabular import names
from data_catalog.tabular.cells import Cells, as_text
from data_catalog.units import area_factor, flow_unit

_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}")
_NUMBER = re.compile(r"[-+]?\d[\d.,]*")
_RDB_FORMAT = re.compile(r"\d+[sdn]")
_SUMMARY = re.compile(r"(grand |sub)?(totals?|totaux|sum|somme|mean|average|moyenne|count|min(imum)?|max(imum)?):?")


@dataclass(frozen=True)
class Sheet:
    """Columns are Arrow arrays: text from delimited files and workbooks, typed from Parquet."""

    source: str
    header: list[str]
    columns: list[pa.Array]
    lines: NDArray[np.int64]
    row_word: str = "line"
    preamble: str = ""
    separator: str = ""
    overlong: bool = False
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int | np.integer) -> str:
        return f"{self.source} {self.row_word} {self.lines[row]}"

    def find(self, aliases: Iterable[str]) -> int | None:
        found = names.matching_columns(self.header, aliases)
        return found[0] if found else None

    def named(self, name: str, setting: str) -> int:
        """The column that a setting names."""
        found = self.header.index(name) if name in self.header else self.find([name])
        if found is None:
            raise CatalogError(
                f"{self.source}: no column {name!r}, which {setting} names; it has {names.listed(self.header, 20)}"
            )
        return found

    def text(self, column: int) -> pa.Array:
        values = self.columns[column]
        if pa.types.is_large_string(values.type):
            return values
        if pa.types.is_integer(values.type):
            return values.cast(pa.large_string()).fill_null("")
        return pa.array([as_text(value) for value in values.to_pylist()], pa.large_string())

    def cell(self, row: int | np.integer, column: int) -> str:
        return as_text(self.columns[column][int(row)].as_py())[:60]

    def distinct(self, column: int) -> tuple[list[str], NDArray[np.int32]]:
        """The different texts of a column in order of appearance, and which of them each row holds."""
        encoded = self.text(column).dictionary_encode()
        return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()

    def where(self, keep: NDArray[np.bool_]) -> Self:
        if keep.all():
            return self
        mask = pa.array(keep)
        return replace(self, columns=[column.filter(mask) for column in self.columns], lines=self.lines[keep])


def header_score(row: list[str], extra: frozenset[str]) -> tuple[int, int]:
    """How much a row looks like the header: the known names in it, then the number of names."""
    filled = [cell for cell in row[: limits.TABLE_COLUMNS] if cell]
    if not filled or any(_DATE.match(cell) for cell in filled):
        return (-1, 0)
    spelled = [names.spellings(cell) for cell in filled[:300]]
    known = sum(not (keys.isdisjoint(names.HEADER_WORDS) and keys.isdisjoint(extra)) for keys in spelled)
    dated = any(not keys.isdisjoint(names.DATE) for keys in spelled)
    if not dated and known < 2 and any(_NUMBER.fullmatch(cell) for cell in filled):
        return (-1, 0)
    return (known + dated if len(filled) > 1 else 0, len(filled))


def heads_a_series(row: list[str], below: list[list[str]]) -> bool:
    """Whether one of several columns is named as dates, and has a date right under it."""
    dates = names.matching_columns(row[:50], names.DATE)
    if not dates or sum(map(bool, row)) < 2 or any(map(_DATE.match, row[:50])):
        return False
    return any(_DATE.match(cell) for cells in below for cell in cells[dates[0] : dates[0] + 1])


def _holds_units(row: list[str]) -> bool:
    filled = [cell.strip("()[]") for cell in row if cell]
    if any(_DATE.match(cell) or _NUMBER.fullmatch(cell) for cell in filled):
        return False
    if all(cell[0] + cell[-1] in ("()", "[]", "--") for cell in row if cell):
        return True
    return any(flow_unit(cell) or area_factor(cell) or key(cell).startswith(("deg", "yyyy")) for cell in filled)


def _footer_start(cells: Cells, rows: NDArray[np.intp], width: int) -> int:
    """How many rows come before the totals and remarks at the end."""
    stop = len(rows)
    for position in range(len(rows) - 1, max(len(rows) - 50, 0), -1):
        filled = [cell for cell in cells.row(rows[position]) if cell]
        after_gap = rows[position] - rows[position - 1] > 1
        alone = len(filled) == 1 and width > 1 and not _DATE.match(filled[0])
        prose = not any(_NUMBER.fullmatch(cell) or _DATE.match(cell) for cell in filled)
        remark = " " in filled[0] and ((alone and filled[0].count(" ") > 2) or (prose and ":" in filled[0]))
        if _SUMMARY.fullmatch(folded(filled[0])) or remark or (alone and after_gap):
            stop = position
        elif not alone:
            break
    return stop


def sheet_from_cells(cells: Cells, header_row: int, source: str, preamble: str, separator: str = "") -> Sheet:
    """The table under a header row, less blank rows, comments, a row of units, repeated headers and a footer."""
    header = cells.row(header_row)
    row_word = "line" if separator else "row"
    widths = cells.filled_widths()
    rows = np.flatnonzero(widths > 0)
    rows = rows[rows > header_row]
    width = max(len(header), 1) if separator else int(widths[header_row:].max())
    limits.refuse_above(limits.TABLE_COLUMNS, width, "columns", source, "use a long table, with a row for each value")
    limits.refuse_above(limits.TABLE_CELLS, width * len(rows), "cells", source, "split the table")
    header += [""] * (width - len(header))

    first = cells.column(0, rows)
    keep = np.ones(len(rows), bool)
    for position in np.flatnonzero(pc.or_(pc.starts_with(first, "#"), pc.equal(first, header[0] or "#"))):
        row = cells.row(rows[position])
        numbered = len(row) == width > 1 and re.fullmatch(r"#\w+", row[0])  # "#12" is an id, not a comment
        keep[position] = bool(numbered) or not (row[0].startswith("#") or row == header)
    rows = rows[keep]

    below = cells.row(rows[0]) if len(rows) else []
    if below and all(_RDB_FORMAT.fullmatch(cell) for cell in below if cell):
        rows = rows[1:]
    elif below and _holds_units(below):
        for at, unit in enumerate(cell.strip("()[]") for cell in below[:width]):
            header[at] += f" ({unit})" if unit.strip("-") else ""
        rows = rows[1:]

    notes = []
    if (stop := _footer_start(cells, rows, width)) < len(rows):
        notes.append(f"{source}: from {row_word} {cells.lines[rows[stop]]} on is a footer, and was not read")
        rows = rows[:stop]
    if len(spilled := rows[widths[rows] > width]):
        raise CatalogError(
            f"{source} line {cells.lines[spilled[0]]}: {widths[spilled[0]]} fields under a header of {width}; put "
            f"quotes round any value that holds {separator!r}, as a name or a decimal comma may"
        )
    overlong = bool(np.any(np.diff(cells.starts)[rows] > width))
    columns = [cells.column(position, rows) for position in range(width)]
    used = [at for at in range(width) if header[at] or pc.any(pc.not_equal(columns[at], "")).as_py()]
    header, columns = [header[at] for at in used], [columns[at] for at in used]
    return Sheet(source, header, columns, cells.lines[rows], row_word, preamble, separator, overlong, notes)
