"""Rows of text cells, of any lengths, from delimited text or a workbook. Nothing is interpreted here."""

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from data_catalog import limits
from data_catalog.errors import CatalogError

SPACES = " "
BYTES_A_CELL = 45  # at the peak of reading, besides the text; see benchmarks/readers.py
_SMALLER = "split the table, or remove the columns that are not needed"


@dataclass(frozen=True)
class Cells:
    """Row i is `values[starts[i]:starts[i + 1]]`, and begins on line `lines[i]` of the file."""

    values: pa.Array
    starts: NDArray[np.int64]
    lines: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, position: int) -> list[str]:
        return self.values[self.starts[position] : self.starts[position + 1]].to_pylist()

    def filled_widths(self) -> NDArray[np.int64]:
        """For each row, the position after its last cell that is not empty."""
        filled = np.concatenate([[-1], np.flatnonzero(pc.not_equal(self.values, "").to_numpy(zero_copy_only=False))])
        last = filled[np.searchsorted(filled, self.starts[1:]) - 1]
        return np.maximum(last + 1 - self.starts[:-1], 0)

    def column(self, position: int, rows: NDArray[np.intp]) -> pa.Array:
        """The cells at this position in these rows; empty where a row is too short."""
        at = self.starts[rows] + position
        return self.values.take(pa.array(at, mask=at >= self.starts[rows + 1])).fill_null("")


def _gathered(rows: Iterable[tuple[int, list[str]]], path: Path) -> Cells:
    """Pack the rows a batch at a time, since Python's strings take many times the room."""
    rows = iter(rows)
    batches, widths, lines = [pa.array([], pa.large_string())], [np.zeros(1, np.int64)], [np.zeros(0, np.int64)]
    total = 0
    while batch := list(islice(rows, 2000)):
        batches.append(pa.array([cell for _, row in batch for cell in row], pa.large_string()))
        widths.append(np.array([len(row) for _, row in batch]))
        lines.append(np.array([line for line, _ in batch]))
        total += len(batches[-1]) + len(batch)
        limits.refuse_above(limits.TABLE_CELLS, total, "cells", path, _SMALLER)
    values = pc.utf8_trim_whitespace(pa.concat_arrays(batches))
    return Cells(values, np.cumsum(np.concatenate(widths)), np.concatenate(lines))


def _quoted_rows(text: str, separator: str, path: Path, first_line: int) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = first_line
    try:
        for row in reader:
            spans = reader.line_num + first_line - line
            # A quote that is never closed swallows the rows after it, and the reader does not object.
            if spans > 1 and any(_holds_rows(cell, separator) for cell in row):
                raise csv.Error("a quote is not closed")
            yield line, row
            line += spans
    except csv.Error as error:
        raise CatalogError(f'{path} line {line}: {error}; look for a stray " on that line') from error


def _holds_rows(cell: str, separator: str) -> bool:
    later = cell.split("\n")[1:]
    return any(separator in line and " " not in line.replace(f"{separator} ", separator).strip() for line in later) or (
        sum(line.count(separator) >= 2 for line in later) >= 2
    )


def split_text(text: str, separator: str, path: Path, first_line: int = 1) -> Cells:
    """Split at the separator; a space stands for any run of spaces and tabs."""
    count = text.count(separator) + text.count("\n")
    limits.refuse_above(limits.TABLE_CELLS, count, "cells", path, _SMALLER)
    limits.require_memory(2 * len(text) + BYTES_A_CELL * count, path, _SMALLER)
    if '"' in text:
        return _gathered(_quoted_rows(text, separator, path, first_line), path)
    lines = pc.split_pattern(pa.array([text], pa.large_string()), "\n").flatten()
    if separator == SPACES:
        rows = pc.utf8_split_whitespace(pc.utf8_trim_whitespace(lines))
    else:
        rows = pc.split_pattern(lines, separator)
    starts = rows.offsets.to_numpy().astype(np.int64)
    return Cells(pc.utf8_trim_whitespace(rows.flatten()), starts, np.arange(len(lines)) + first_line)


def as_text(value: object) -> str:
    """A typed cell as a CSV file would hold it."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, list):
        return " ".join(map(as_text, value))
    return "" if value is None or value != value else str(value).encode(errors="replace").decode()


def workbook_cells(path: Path) -> dict[str, Cells]:
    """The cells of each sheet of an Excel workbook."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        limits.refuse_above(limits.WORKBOOK_BYTES, unpacked, "bytes unpacked", path, "save it as CSV or Parquet")
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            sheets = {}
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some writers declare a wrong size, which would cut the table short
                rows = ([as_text(value) for value in row] for row in sheet.iter_rows(values_only=True))
                sheets[sheet.title] = _gathered(enumerate(rows, 1), path)
            return sheets
    except CatalogError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        mend = "unpack it if it is a zip archive, or save it again as .xlsx or CSV"
        raise CatalogError(f"{path}: not an Excel workbook that can be read ({error}); {mend}") from error
