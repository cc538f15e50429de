"""Writes GeoPackages and GeoParquet that carry their units and provenance, from a stream of tables."""

import errno
import json
import shutil
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import shapely

from gis.atomic import written_aside
from gis.errors import GisError
from gis.shared_geopackage import copy_without_ours, editing, state_of, table_names

GEOMETRY = "geometry"
_NEARLY_FULL_BYTES = 2**22

Describe = Callable[[str], tuple[str, str]]


@dataclass(frozen=True)
class VectorLayer:
    """Tables of one schema, read once and in turn. Any geometry is WKB, in WGS 84 longitude and latitude."""

    name: str
    tables: Iterable[pa.Table]
    geometry_type: str | None = None


def to_arrow(table: pd.DataFrame, geometries: Collection[str] = (GEOMETRY,)) -> pa.Table:
    """A table without its index. Shapely geometry becomes WKB, and a column of text stays text when it is empty."""
    columns = {}
    for name, column in table.items():
        if name in geometries:
            columns[name] = pa.array(shapely.to_wkb(column.to_numpy(dtype=object, na_value=None)), pa.binary())
        else:
            values = pa.array(column, from_pandas=True)
            is_text = pa.types.is_null(values.type) or pa.types.is_large_string(values.type)
            columns[name] = values.cast(pa.string()) if is_text else values
    return pa.table(columns)


def write_geopackage(
    path: str | Path,
    layers: Iterable[VectorLayer],
    provenance: Mapping[str, str],
    describe: Describe,
    finish: Callable[[Path, Collection[str]], None] | None = None,
) -> None:
    """Write the layers, then the tables `fields` and `provenance`. What a user keeps in the file stays.

    `describe(field)` gives a field's unit and meaning. `finish` is given the file, before it is moved into place, and
    the names of the layers.
    """
    from pyogrio.errors import DataLayerError, DataSourceError

    path = Path(path).resolve() if Path(path).is_symlink() else Path(path)
    with written_aside(path) as aside:
        state = state_of(path)
        theirs = copy_without_ours(path, aside)
        # In a file that is shared, the provenance is true only of our layers.
        metadata = {"layer_metadata" if aside.exists() else "dataset_metadata": dict(provenance)}

        def write(layer: VectorLayer, describe: Describe) -> list[str]:
            if layer.name.lower() in theirs:
                raise GisError(
                    f"{path} has a layer of your own named {layer.name}, so it is left alone; rename that layer, or "
                    "give the output another name"
                )
            names = _write_layer(aside, layer, describe, metadata)
            metadata.pop("dataset_metadata", None)
            return names

        try:
            fields = [(layer.name, name, *describe(name)) for layer in layers for name in write(layer, describe)]
            for name, table in {
                "fields": pd.DataFrame(fields, columns=["layer", "field", "unit", "meaning"]),
                "provenance": pd.DataFrame(provenance.items(), columns=["key", "value"]),
            }.items():
                write(VectorLayer(name, [to_arrow(table)]), lambda _: ("", ""))
            if finish is not None:
                finish(aside, {layer for layer, *_ in fields})
        except (DataLayerError, DataSourceError) as error:
            # GDAL reports a full disk as whichever SQL statement it broke.
            if "full" in str(error) or shutil.disk_usage(aside.parent).free < _NEARLY_FULL_BYTES:
                raise OSError(errno.ENOSPC, "No space left on device", str(path)) from error
            raise GisError(f"{path}: cannot be written ({error}); check the disk, or choose another place") from error
        with editing(aside) as database:
            # pyogrio starts a new file in place of one that it cannot open.
            if not theirs <= table_names(database):
                raise GisError(f"{path}: GDAL cannot add to it, so it is left alone; give the output another name")
        if state_of(path) != state:
            raise GisError(f"{path} was changed by another program meanwhile, so it is left alone; run this again")
        if state is not None:
            shutil.copymode(path, aside)


def write_geoparquet(path: str | Path, layer: VectorLayer, provenance: Mapping[str, str], describe: Describe) -> None:
    """One layer as GeoParquet 1.0, whose default CRS is WGS 84 longitude and latitude."""
    column = {"encoding": "WKB", "geometry_types": [layer.geometry_type]}
    geo = {"version": "1.0.0", "primary_column": GEOMETRY, "columns": {GEOMETRY: column}}
    schema, tables = _described(layer, describe)
    schema = schema.with_metadata({"geo": json.dumps(geo), "provenance": json.dumps(dict(provenance))})
    with written_aside(path) as aside, pq.ParquetWriter(aside, schema, compression="zstd") as writer:
        for table in tables:
            writer.write_table(table)


def _described(layer: VectorLayer, describe: Describe) -> tuple[pa.Schema, Iterator[pa.Table]]:
    """The layer's schema, with each field's meaning and unit where GDAL looks for them, and its tables."""

    def commented(field: pa.Field) -> pa.Field:
        unit, meaning = describe(field.name)
        comment = f"{meaning} [{unit}]" if unit else meaning
        return field.with_metadata({"GDAL:OGR:comment": comment}) if comment and field.name != GEOMETRY else field

    tables = iter(layer.tables)
    first = next(tables)
    schema = pa.schema([commented(field) for field in first.schema])
    return schema, (table.cast(schema) for table in chain([first], tables))


def _write_layer(
    path: Path, layer: VectorLayer, describe: Describe, metadata: Mapping[str, dict[str, str]]
) -> list[str]:
    import pyogrio

    schema, tables = _described(layer, describe)
    batches = (batch for table in tables for batch in table.to_batches())
    spatial = layer.geometry_type is not None
    pyogrio.write_arrow(
        pa.RecordBatchReader.from_batches(schema, batches),
        path,
        layer=layer.name,
        driver="GPKG",
        geometry_name=GEOMETRY if spatial else None,
        geometry_type=layer.geometry_type,
        crs="EPSG:4326" if spatial else None,
        **metadata,
        # Version 1.4, the default of new GDALs, makes the GDAL inside older QGIS releases warn.
        dataset_options={"VERSION": "1.2"},
    )
    return [name for name in schema.names if name != GEOMETRY]
