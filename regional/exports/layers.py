"""Writes layers in the format that a file's name asks for, with the study's units and provenance."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from gis.atomic import written_aside
from gis.geopackage import GEOMETRY, VectorLayer, to_arrow, write_geopackage, write_geoparquet
from gis.styles import add_styles
from regional.errors import InputError
from regional.exports.fields import describe
from regional.exports.spreadsheet import csv_text
from regional.store import files as store

if TYPE_CHECKING:
    from regional.study import Study

FORMATS = (".gpkg", ".parquet", ".geoparquet", ".csv")


def check_output(study: "Study", path: Path, source: str | Path | None = None) -> None:
    """Refuse, before any work, a name that cannot be written or that would replace an input."""
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: the format is not known; end the name with .gpkg, .parquet or .csv")
    if path.is_dir():
        raise InputError(f"{path} is a folder; give the name of a file to write")
    target = path.resolve()
    inputs = [study.folder / part for part in store.PARTS] + ([] if source is None else [Path(source).resolve()])
    if any(target.is_relative_to(each) for each in inputs):
        raise InputError(f"{path} is an input, and would be replaced; give the output another name")


def write_layers(study: "Study", path: Path, layers: Iterable[VectorLayer], facts: Mapping[str, str]) -> None:
    """A GeoPackage takes every layer; GeoParquet and CSV take the first."""
    check_output(study, path)
    provenance, describer = {**study.provenance(), **facts}, partial(describe, study)
    if path.suffix.lower() == ".gpkg":
        write_geopackage(path, layers, provenance, describer, finish=add_styles)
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


def context_layers(study: "Study", *, regions: bool) -> Iterator[VectorLayer]:
    """The gauges, and on request the regions with their homogeneity tests."""
    gauges = study.gauge_table.drop(columns="node", errors="ignore")
    formed = study.fixed_regions if regions else None
    if formed is not None:
        gauges = gauges.assign(region=formed.gauges["region"].reindex(gauges.index))
    if len(gauges):
        yield point_layer("gauges", gauges.reset_index())
    shapes = study.regions if formed is None or study.regions is not None else _gauged_land(study, formed.gauges)
    if regions and shapes is not None:
        table = shapes if formed is None else shapes.join(formed.summary, on="region")
        parts = [shapely.multipolygons(shapely.get_parts(shape)) for shape in table[GEOMETRY]]
        yield table_layer("regions", table.assign(geometry=np.array(parts, dtype=object)), "MultiPolygon")


def _gauged_land(study: "Study", donors: pd.DataFrame) -> pd.DataFrame:
    """A cluster has no border, so it is drawn as the watersheds of its gauges, to the detail of a map of them all."""
    terrain = study.require_terrain()
    west, south, east, north = terrain.bounds
    tolerance = max(east - west, north - south) / 5000

    def land(nodes: pd.Series) -> shapely.Geometry:
        outlines = [shapely.simplify(terrain.outline(node), tolerance, preserve_topology=False) for node in nodes]
        return shapely.union_all(shapely.make_valid(outlines, method="structure", keep_collapsed=False))

    nodes = study.gauge_table.loc[donors.index, "node"].groupby(donors["region"])
    return pd.DataFrame([(region, land(members)) for region, members in nodes], columns=["region", GEOMETRY])
