"""Reads the monthly changes of one or many climate models."""

from pathlib import Path

import numpy as np
import pandas as pd

from data_catalog.errors import CatalogError
from data_catalog.spelling import key
from data_catalog.tabular.numbers import read_numbers
from data_catalog.tabular.sheet import Sheet
from data_catalog.tabular.table_files import read_sheet
from data_catalog.tabular.tables import table_sheet

RANGES = {"warming_c": (-10.0, 15.0), "precipitation_pct": (-90.0, 200.0)}
MOST_MODELS = 100
_ALIASES = {
    "model": ("model", "climatemodel", "gcm", "member", "name"),
    "month": ("month", "mois"),
    "warming_c": ("warmingc", "warming", "temperaturechangec", "deltatc", "deltat"),
    "precipitation_pct": ("precipitationpct", "precipitationchangepct", "deltappct", "precipitationpercent"),
}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_LAYOUT = "give columns month, warming_c and precipitation_pct, and model if there are several"


def read_changes(source: pd.DataFrame | str | Path) -> np.ndarray:
    """Models × (°C, per cent) × the twelve months. Without a column of months, a row holds for the whole year."""
    if isinstance(source, pd.DataFrame):
        sheet = table_sheet(source, source.attrs.get("file", "the scenario"))
    else:
        sheet = read_sheet(Path(source), [alias for aliases in _ALIASES.values() for alias in aliases])
    header = [key(name.replace("%", "pct")) for name in sheet.header]
    found = {name: [at for at, each in enumerate(header) if each in aliases] for name, aliases in _ALIASES.items()}
    columns = {name: places[0] for name, places in found.items() if places}
    if not len(sheet):
        raise CatalogError(f"{sheet.source}: it has no rows; {_LAYOUT}")
    # A misspelt column must not pass for no change.
    if absent := [name for name in RANGES if name not in columns]:
        raise CatalogError(f"{sheet.source}: no column {' or '.join(absent)}; {_LAYOUT}. Write 0 for no change")
    values = np.column_stack([_changes(sheet, columns[name], name) for name in RANGES])
    if ((values[:, 1] > 0.5) & (values[:, 1] < 1.5)).all() and len(set(values[:, 1])) > 1:
        raise CatalogError(f"{sheet.source}: precipitation_pct looks like ratios; for a ratio of 0.9, write -10")
    names, model = sheet.distinct(columns["model"]) if "model" in columns else ([""], np.zeros(len(sheet), int))
    if len(names) > MOST_MODELS:
        raise CatalogError(f"{sheet.source}: it has {len(names):,} climate models; give at most {MOST_MODELS}")
    changes = np.full((len(names), 2, 12), np.nan)
    for row in range(len(sheet)):
        months = [_month(sheet, row, columns["month"])] if "month" in columns else list(range(12))
        if not np.isnan(changes[model[row], 0, months]).all():
            raise CatalogError(f"{sheet.place(row)}: an earlier row has the same model and month; {_LAYOUT}")
        changes[model[row]][:, months] = values[row, :, None]
    for name, warming in zip(names, changes[:, 0], strict=True):
        if lacking := [_MONTHS[month] for month in np.flatnonzero(np.isnan(warming))]:
            whose = f"the model {name[:60]!r} has" if name else "it has"
            raise CatalogError(f"{sheet.source}: {whose} no row for {', '.join(lacking)}; give all twelve months")
    return changes


def _changes(sheet: Sheet, column: int, name: str) -> np.ndarray:
    values, (low, high) = read_numbers(sheet, column), RANGES[name]
    if len(bad := np.flatnonzero(~((values >= low) & (values <= high)))):
        raise CatalogError(
            f"{sheet.place(bad[0])}: {name} is {sheet.cell(bad[0], column)!r}; give the change from the years of the "
            f"study's weather, from {low:g} to {high:g}"
        )
    return values


def _month(sheet: Sheet, row: int, column: int) -> int:
    text = sheet.cell(row, column).strip().lower().removesuffix(".0")
    if text[:3] in _MONTHS:
        return _MONTHS.index(text[:3])
    if text.isdecimal() and 1 <= int(text) <= 12:
        return int(text) - 1
    raise CatalogError(f"{sheet.place(row)}: {text!r} is no month; write 1 to 12, or jan to dec")
