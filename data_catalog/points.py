"""Reads the points at which estimates are wanted. A bad row gets a reason, and does not stop the rest."""

from pathlib import Path

import pandas as pd

from data_catalog import names
from data_catalog.errors import CatalogError
from data_catalog.places import is_layer, read_areas, read_places, read_positions
from data_catalog.tables import check_decimal, column_labels, text_column, typed_column


def read_points(path: str | Path, crs: str | None = None, decimal: str | None = None) -> pd.DataFrame:
    """Columns id, lat, lon, area_km2 and problem ("" for a usable row), then the file's other columns."""
    check_decimal(decimal)
    path = Path(path)
    sheet = read_places(path, [])
    positions = read_positions(sheet, None if is_layer(path) else crs, decimal)
    identifier, area = sheet.find(names.STATION + names.NAME), sheet.find(names.AREA)
    areas, area_problems = read_areas(sheet, area, decimal=decimal)
    ids = [""] * len(sheet) if identifier is None else sheet.text(identifier).to_pylist()
    columns = {
        "id": pd.Series([given or str(number) for number, given in enumerate(ids, 1)], dtype=str),
        "lat": positions.lat,
        "lon": positions.lon,
        "area_km2": areas,
        "problem": pd.Series([a or b for a, b in zip(positions.problems, area_problems, strict=True)], dtype=str),
    }
    for column, label in enumerate(column_labels(sheet)):
        if column not in (identifier, area, *positions.columns) and label not in columns:
            try:
                columns[label] = typed_column(sheet, column, decimal)
            except CatalogError:  # a slip in a column that is only carried along is no reason to stop
                columns[label] = text_column(sheet, column)
    points = pd.DataFrame(columns)
    points.attrs["notes"] = tuple(sheet.notes)
    return points
