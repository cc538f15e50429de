"""Writes layers in the format that a file's name asks for, with the study's units and provenance."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path

import pandas as pd
import pyarrow as pa
import shapely

from gis.atomic import refuse_input, written_aside
from gis.geopackage import GEOMETRY, VectorLayer, to_arrow, write_geopackage, write_geoparquet
from gis.styles import add_styles
from regional.errors import InputError
from regional.exports.fields import describe
from regional.exports.origin import Origin
from regional.exports.spreadsheet import csv_text

FORMATS = (".gpkg", ".parquet", ".geoparquet", ".csv", ".xlsx")


def check_output(origin: Origin, path: Path, source: str | Path | None = None) -> None:
    """Refuse, before any work, a name that cannot be written or that would replace an input."""
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: the format is not known; end the name with .gpkg, .parquet, .csv or .xlsx")
    if path.is_dir():
        raise InputError(f"{path} is a folder; give the name of a file to write")
    if source is not None and path.exists() and Path(source).exists() and path.samefile(source):
        raise InputError(f"{path} is an input, and would be replaced; give the output another name")
    refuse_input(path)


def write_layers(origin: Origin, path: Path, layers: Iterable[VectorLayer]) -> None:
    """A GeoPackage takes every layer, and a workbook also the plain tables; GeoParquet and CSV take the first."""
    check_output(origin, path)
    provenance, describer = origin.provenance, partial(describe, origin.units)
    if path.suffix.lower() == ".gpkg":
        write_geopackage(path, layers, provenance, describer, finish=add_styles)
    elif path.suffix.lower() == ".xlsx":
        from regional.exports.workbook import write_workbook  # openpyxl is slow to import

        write_workbook(path, layers, provenance, describer)
    elif path.suffix.lower() == ".csv":
        with written_aside(path) as aside, aside.open("w", encoding="utf-8", newline="") as file:
            for number, table in enumerate(next(iter(layers)).tables):
                rows = table.drop_columns(GEOMETRY).to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)
                file.write(csv_text(rows, header=number == 0))
    else:
        write_geoparquet(path, next(iter(layers)), provenance, describer)


def table_layer(name: str, table: pd.DataFrame, geometry_type: str | None = None) -> VectorLayer:
    return VectorLayer(name, [to_arrow(table)], geometry_type)


def point_layer(name: str, table: pd.DataFrame) -> VectorLayer:
    return table_layer(name, table.assign(geometry=shapely.points(table["lon"], table["lat"])), "Point")
