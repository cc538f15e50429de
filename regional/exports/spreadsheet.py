"""CSV that a spreadsheet opens without running a user's text as a formula."""

from pathlib import Path
from typing import Any

import pandas as pd

from gis.atomic import written_aside

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def csv_text(table: pd.DataFrame, *, header: bool = True) -> str:
    """The table without its index. Text that starts like a formula gets a leading apostrophe."""
    table = table.rename(columns=_as_text)
    for name in table.select_dtypes(exclude=["number", "bool", "datetime"]):
        table[name] = table[name].astype(object).map(_as_text)
    return table.to_csv(index=False, header=header, lineterminator="\r\n")


def write_csv(table: pd.DataFrame, path: str | Path) -> None:
    with written_aside(path) as aside:
        aside.write_text(csv_text(table), encoding="utf-8", newline="")
