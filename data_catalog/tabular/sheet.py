"""A table as it was found in a file: the header, the columns below it, and where each row came from."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import PurePath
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
from data_catalog.tabular.preamble import Facts, read_facts
from data_catalog.units import area_factor, flow_unit, is_height

DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}")
NUMBER = re.compile(r"[-+]?\d[\d.,]*")
_RDB_FORMAT = re.compile(r"\d+[sdn]")
_SUMMARY = re.compile(r"(grand |sub)?(totals?|totaux|sum|somme|mean|average|moyenne|count|min(imum)?|max(imum)?):?")


class NoTableError(CatalogError):
    """The file is sound, but is no table of the kind that is wanted."""


@dataclass(frozen=True)
class Sheet:
    """Columns are Arrow arrays: text from delimited files and workbooks, typed from Parquet.

    `unnamed` says that the file has no header, so that the names were given by what the columns hold.
    """

    source: str
    header: list[str]
    columns: list[pa.Array]
    lines: NDArray[np.int64]
    row_word: str = "line"
    preamble: str = ""
    separator: str = ""
    overlong: bool = False
    notes: list[str] = field(default_factory=list)
    unnamed: bool = False
    footer: str = ""

    @cached_property
    def facts(self) -> Facts:
        """What the file says of the table. A name over an empty column is a remark, as in `Date;Mean;Unit: cfs`."""
        remarks = [name for at, name in enumerate(self.header[:30]) if " " in name and self.is_empty(at)]
        remarks = remarks if any(": " in name for name in remarks) else []
        first = " ".join(self.cell(0, at) for at in range(min(len(self.header), 6))) if self.unnamed and self else ""
        return read_facts("\n".join([self.preamble, *remarks]), self.header, first)

    @property
    def title(self) -> str:
        """The name of the workbook's sheet, or else of the file."""
        found = re.search(r"\[([^\[\]]*)\]$", self.source)
        return found[1] if found else PurePath(self.source).stem

    def is_empty(self, column: int) -> bool:
        cells = self.columns[column]
        if pa.types.is_large_string(cells.type):
            return not pc.any(pc.not_equal(cells, "")).as_py()
        return bool(cells.null_count == len(cells))

    def with_column(self, column: int, cells: pa.Array) -> Self:
        return replace(self, columns=[*self.columns[:column], cells, *self.columns[column + 1 :]])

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

    def cell(self, row: int | np.integer, column: int, longest: int = 60) -> str:
        return as_text(self.columns[column][int(row)].as_py())[:longest]

    def distinct(self, column: int) -> tuple[list[str], NDArray[np.int32]]:
        """The different texts of a column in order of appearance, and which of them each row holds."""
        encoded = self.text(column).dictionary_encode()
        return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()

    def where(self, keep: NDArray[np.bool_]) -> Self:
        if keep.all():
            return self
        mask = pa.array(keep)
        part = replace(self, columns=[column.filter(mask) for column in self.columns], lines=self.lines[keep])
        vars(part)["facts"] = self.facts  # they are the whole table's
        return part


def holds_units(row: list[str]) -> bool:
    filled = [cell.strip("()[]") for cell in row if cell]
    if any(DATE.match(cell) or NUMBER.fullmatch(cell) for cell in filled):
        return False
    if all(cell[0] + cell[-1] in ("()", "[]", "--") for cell in row if cell):
        return True
    known = (flow_unit(cell) or area_factor(cell) or (is_height(cell) and cell != "M") for cell in filled)
    return any(known) or any(key(cell).startswith(("deg", "yyyy")) for cell in filled)


def _continues_header(row: list[str], header: list[str]) -> bool:
    """Whether this is a second row of names, such as `,Mean,Qual` under `Date,Discharge,`."""
    under_dates = not row[0] and names.matching_columns(header[:1], names.DATE)
    return bool(under_dates) and not any(re.search(r"\d", cell) for cell in row) and "" in header


def _footer_start(cells: Cells, rows: NDArray[np.intp], width: int) -> int:
    """How many rows come before the totals and remarks at the end."""
    stop = len(rows)
    for position in range(len(rows) - 1, max(len(rows) - 50, 0), -1):
        filled = [cell for cell in cells.row(rows[position]) if cell]
        after_gap = rows[position] - rows[position - 1] > 1
        alone = len(filled) == 1 and width > 1 and not DATE.match(filled[0])
        prose = not any(NUMBER.fullmatch(cell) or DATE.match(cell) for cell in filled)
        remark = " " in filled[0] and ((alone and filled[0].count(" ") > 2) or (prose and ":" in filled[0]))
        if _SUMMARY.fullmatch(folded(filled[0])) or remark or (alone and after_gap):
            stop = position
        elif not alone:
            break
    return stop


def sheet_from_cells(
    cells: Cells, header_row: int, source: str, preamble: str, separator: str = "", given: list[str] | None = None
) -> Sheet:
    """The table under a header row, less blank rows, comments, a row of units, repeated headers and a footer."""
    header = given or cells.row(header_row)
    row_word = "line" if separator else "row"
    widths = cells.filled_widths()
    rows = np.flatnonzero(widths > 0)
    rows = rows[rows > header_row]
    width = max(len(header), 1) if separator else int(widths[max(header_row, 0) :].max())
    limits.refuse_above(limits.TABLE_COLUMNS, width, "columns", source, "use a long table, with a row for each value")
    limits.refuse_above(limits.TABLE_CELLS, width * len(rows), "cells", source, "split the table")
    header += [""] * (width - len(header))

    first = cells.column(0, rows)
    keep = np.ones(len(rows), bool)
    for position in np.flatnonzero(pc.or_(pc.starts_with(first, "#"), pc.equal(first, header[0] or "#"))):
        row = cells.row(rows[position])
        numbered = len(row) == width > 1 and re.fullmatch(r"#\w+", row[0])  # "#12" is an id, not a comment
        keep[position] = bool(numbered) or not (row[0].startswith("#") or row == header)
    rows, remarks = rows[keep], [cells.row(row) for row in rows[~keep][-20:] if cells.row(row) != header]

    below = cells.row(rows[0]) if len(rows) else []
    if below and all(_RDB_FORMAT.fullmatch(cell) for cell in below if cell):
        rows = rows[1:]
    elif below and holds_units(below):
        for at, unit in enumerate(cell.strip("()[]") for cell in below[:width]):
            header[at] += f" ({unit})" if unit.strip("-") else ""
        rows = rows[1:]
    elif below and _continues_header(below, header):
        header = [name or lower for name, lower in zip(header, below + [""] * width, strict=False)]
        rows = rows[1:]

    notes = []
    if (stop := _footer_start(cells, rows, width)) < len(rows):
        notes.append(f"{source}: from {row_word} {cells.lines[rows[stop]]} on is a footer, and was not read")
        rows, remarks = rows[:stop], remarks + [cells.row(row) for row in rows[stop:]]
    spilled = rows[widths[rows] > width]
    if len(spilled) and not header[-1]:  # remarks set beside the table, beyond an empty column
        spilled = spilled[pc.not_equal(cells.column(width - 1, spilled), "").to_numpy(zero_copy_only=False)]
    if len(spilled):
        raise CatalogError(
            f"{source} line {cells.lines[spilled[0]]}: {widths[spilled[0]]} fields under a header of {width}; put "
            f"quotes round any value that holds {separator!r}, as a name or a decimal comma may"
        )
    overlong = bool(np.any(np.diff(cells.starts)[rows] > width))
    columns = [cells.column(position, rows) for position in range(width)]
    used = [at for at in range(width) if header[at] or pc.any(pc.not_equal(columns[at], "")).as_py()]
    header, columns = [header[at] for at in used], [columns[at] for at in used]
    footer = "\n".join(" ".join(row)[:1000] for row in remarks)
    lines = cells.lines[rows]
    return Sheet(source, header, columns, lines, row_word, preamble, separator, overlong, notes, bool(given), footer)
