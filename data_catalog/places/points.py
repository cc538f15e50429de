"""Reads the points at which estimates are wanted. A bad row gets a reason, and does not stop the rest."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from data_catalog.errors import CatalogError
from data_catalog.places.positions import frame_sheet, has_geometry, read_areas, read_places, read_positions
from data_catalog.spatial.vectors import is_layer
from data_catalog.tabular import names
from data_catalog.tabular.mends import without_settings
from data_catalog.tabular.tables import check_decimal, column_labels, text_column, typed_column

_PLAIN_NUMBER = r"-?(?:0|[1-9][0-9]{0,14})(?:\.[0-9]+)?"


@without_settings()
def read_points(
    source: str | Path | pd.DataFrame,
    crs: str | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    as_given: bool = False,
) -> pd.DataFrame:
    """Columns id, lat, lon, area_km2 and problem ("" for a usable row), then the source's other columns.

    `columns` gives other names for the first four, which are tried before the usual ones. With `as_given`, another
    column is taken for numbers only if that loses nothing: "007" stays text.
    """
    check_decimal(decimal)
    own = {role: [name] if (name := (columns or {}).get(role)) else [] for role in ("id", "lat", "lon", "area_km2")}
    if isinstance(source, pd.DataFrame):
        sheet, placed = frame_sheet(source, "the table of points"), has_geometry(source)
    else:
        sheet = read_places(Path(source), [name for aliases in own.values() for name in aliases])
        placed = is_layer(Path(source))
    chosen = (None, None) if placed else (sheet.find(own["lat"]), sheet.find(own["lon"]))
    positions = read_positions(sheet, None if placed else crs, decimal, chosen)
    identifier = sheet.find([*own["id"], *names.STATION, *names.NAME])
    area = sheet.find([*own["area_km2"], *names.AREA])
    areas, area_problems = read_areas(sheet, area, decimal=decimal)
    ids = [""] * len(sheet) if identifier is None else sheet.text(identifier).to_pylist()
    table = {
        "id": pd.Series([given or str(number) for number, given in enumerate(ids, 1)], dtype=str),
        "lat": positions.lat,
        "lon": positions.lon,
        "area_km2": areas,
        "problem": pd.Series([a or b for a, b in zip(positions.problems, area_problems, strict=True)], dtype=str),
    }
    for column, label in enumerate(column_labels(sheet)):
        if column not in (identifier, area, *positions.columns) and label not in table:
            try:
                table[label] = (
                    _as_given(text_column(sheet, column)) if as_given else typed_column(sheet, column, decimal)
                )
            except CatalogError:  # a slip in one row must not stop the others
                table[label] = text_column(sheet, column)
    points = pd.DataFrame(table)
    points.attrs["notes"] = tuple(sheet.notes)
    return points


def _as_given(text: pd.Series) -> pd.Series:
    filled = text[text != ""]
    if filled.empty or not filled.str.fullmatch(_PLAIN_NUMBER).all():
        return text
    return text.where(text != "").astype("float64" if filled.str.contains(".", regex=False).any() else "Int64")
