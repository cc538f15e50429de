"""Tables as an Excel workbook, with units in the headers. Text is never a formula."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from gis.atomic import written_aside
from gis.geopackage import GEOMETRY, Describe, VectorLayer
from regional.errors import InputError

_MOST_ROWS = 1_048_575
_SIGNIFICANT_DIGITS = 3


def write_workbook(
    path: Path, layers: Iterable[VectorLayer], provenance: Mapping[str, str], describe: Describe
) -> None:
    """A sheet for the first layer and for each that has no geometry, then `fields` and `provenance`."""
    book, names = Workbook(write_only=True), dict[str, None]()
    for number, layer in enumerate(layers):
        if number == 0 or layer.geometry_type is None:
            rows = _rows(layer)
            names |= dict.fromkeys(header := next(rows))
            _add_sheet(book, layer.name, header, rows, [describe(name)[0] for name in header], path)
    fields = [(name, *describe(name)) for name in names]
    _add_sheet(book, "fields", ["field", "unit", "meaning"], fields, [""] * 3, path)
    _add_sheet(book, "provenance", ["key", "value"], provenance.items(), [""] * 2, path)
    with written_aside(path) as aside:
        book.save(aside)


def _rows(layer: VectorLayer) -> Iterator[Sequence[Any]]:
    """The header, and then the rows."""
    for number, table in enumerate(layer.tables):
        names = [name for name in table.column_names if name != GEOMETRY]
        if number == 0:
            yield names
        yield from zip(*(table[name].to_pylist() for name in names), strict=True)


def _add_sheet(
    book: Workbook, title: str, names: Sequence[str], rows: Iterable[Sequence[Any]], units: Sequence[str], path: Path
) -> None:
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "B2"
    header = [_cell(sheet, f"{name} ({unit})" if unit else name, "") for name, unit in zip(names, units, strict=True)]
    for column, cell in enumerate(header, 1):
        cell.font = Font(bold=True)
        sheet.column_dimensions[get_column_letter(column)].width = min(max(len(cell.value) + 3, 14), 50)
    sheet.append(header)
    for count, row in enumerate(rows, 1):
        if count > _MOST_ROWS:
            raise InputError(f"{path}: a sheet holds only {_MOST_ROWS:,} rows; write a .gpkg, .parquet or .csv")
        sheet.append([_cell(sheet, value, unit) for value, unit in zip(row, units, strict=True)])


def _cell(sheet: Any, value: Any, unit: str) -> Any:
    """A number keeps all its digits. One with a unit shows only those that mean something."""
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
        cell.data_type = "s"
        return cell
    if not isinstance(value, float):
        return value
    if not math.isfinite(value):
        return None
    if not (unit and value):
        return value
    decimals = 5 if unit == "degrees" else _SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(abs(value)))
    cell = WriteOnlyCell(sheet, value)
    cell.number_format = "#,##0" if decimals <= 0 else "0." + "0" * min(decimals, 6)
    return cell
