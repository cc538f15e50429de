"""Reads any table of the user's into typed columns."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from data_catalog.errors import CatalogError
from data_catalog.tabular import names
from data_catalog.tabular.cells import as_text
from data_catalog.tabular.dates import looks_like_dates, not_a_date, parse_dates
from data_catalog.tabular.numbers import MISSING_WORDS, SENTINELS, not_a_number, parse_numbers
from data_catalog.tabular.sheet import Sheet
from data_catalog.tabular.table_files import read_sheet

# Above this share of numbers, the rest of a column are taken for slips and not for categories.
_NUMERIC_SHARE = 0.8


def table_sheet(frame: pd.DataFrame, source: str) -> Sheet:
    """A DataFrame, to be read as a file is. An index with a name counts as a column."""
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    columns = [
        pa.array(
            [as_text(value).strip() for value in column.astype(object).where(column.notna(), None)], pa.large_string()
        )
        for _, column in frame.items()
    ]
    return Sheet(source, [str(name) for name in frame.columns], columns, np.arange(len(frame)) + 1, "row")


def text_column(sheet: Sheet, column: int) -> pd.Series:
    return pd.Series(sheet.text(column).to_pylist(), dtype=str)


def typed_column(sheet: Sheet, column: int, decimal: str | None = None) -> pd.Series:
    """Floats if the column holds numbers, with sentinels as NaN; otherwise its text."""
    values, unread = parse_numbers(sheet, column, decimal)
    numbers = np.isfinite(values).sum()
    if unread.any() and numbers >= _NUMERIC_SHARE * (numbers + unread.sum()):
        raise not_a_number(sheet, int(unread.argmax()), column)
    if unread.any():
        return text_column(sheet, column)
    return pd.Series(np.where(np.isin(values, SENTINELS), np.nan, values))


def column_labels(sheet: Sheet) -> list[str]:
    """The header, with a name for each unnamed column and a number on each repeat."""
    labels: dict[str, None] = {}
    for position, name in enumerate(sheet.header, 1):
        label = name or f"column_{position}"
        while label in labels:
            label = f"{label}_{position}"
        labels[label] = None
    return list(labels)


def _names_things(label: str) -> bool:
    known = not names.spellings(label).isdisjoint(names.STATION + names.NAME)
    return known or bool(re.search(r"[ _]id$", label, re.IGNORECASE))


def holds_dates(sheet: Sheet, column: int) -> bool:
    label = sheet.header[column]
    return not _names_things(label) and ("date" in names.spellings(label) or looks_like_dates(sheet, column))


def date_column(sheet: Sheet, column: int, date_format: str | None) -> pd.Series:
    days = parse_dates(sheet, column, date_format)
    for row in np.flatnonzero(np.isnat(days)):
        if sheet.cell(row, column).lower() not in MISSING_WORDS:
            raise not_a_date(sheet.place(row), sheet.cell(row, column))
    return pd.Series(days.astype("datetime64[s]"))


def check_decimal(decimal: str | None) -> None:
    if decimal not in (None, ".", ","):
        raise CatalogError(f'the decimal mark is "." or ",", not {decimal!r}')


def read_table(path: str | Path, date_format: str | None = None, decimal: str | None = None) -> pd.DataFrame:
    """A table with number, date and text columns, indexed by the line of the file. `attrs["notes"]` holds remarks."""
    check_decimal(decimal)
    sheet = read_sheet(Path(path))
    columns = {}
    for column, label in enumerate(column_labels(sheet)):
        if _names_things(label):
            columns[label] = text_column(sheet, column)
        elif holds_dates(sheet, column):
            columns[label] = date_column(sheet, column, date_format)
        else:
            columns[label] = typed_column(sheet, column, decimal)
    table = pd.DataFrame(columns).set_axis(pd.Index(sheet.lines, name="line"))
    table.attrs["notes"] = tuple(sheet.notes)
    return table
