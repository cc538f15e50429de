"""Passes between a sheet and the typed columns of a DataFrame."""

import numpy as np
import pandas as pd
import pyarrow as pa

from data_catalog.errors import CatalogError
from data_catalog.tabular.cells import as_text
from data_catalog.tabular.numbers import SENTINELS, not_a_number, parse_numbers
from data_catalog.tabular.sheet import Sheet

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


def check_decimal(decimal: str | None) -> None:
    if decimal not in (None, ".", ","):
        raise CatalogError(f'the decimal mark is "." or ",", not {decimal!r}')
