"""One site as layers, with the same fields as a batch."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from shapely import Point, Polygon
from shapely.geometry import mapping

from regional.exports.layers import point_layer, table_layer, write_layers
from regional.exports.origin import Origin
from regional.plain import plain


def site_geojson(origin: Origin, row: Mapping[str, Any], outline: Polygon) -> dict[str, Any]:
    shapes = {"outlet": Point(row["lon"], row["lat"]), "watershed": outline}
    features = [
        {"type": "Feature", "id": name, "geometry": mapping(shape), "properties": row} for name, shape in shapes.items()
    ]
    return plain({"type": "FeatureCollection", "provenance": origin.provenance, "features": features})


def write_site(
    origin: Origin, path: Path, row: Mapping[str, Any], outline: Polygon, tables: Mapping[str, pd.DataFrame]
) -> None:
    """The layers `sites` and `watersheds`, and then `tables`; one that has `lat` and `lon` becomes points."""
    site = pd.DataFrame([row])
    layers = [point_layer("sites", site), table_layer("watersheds", site.assign(geometry=[outline]), outline.geom_type)]
    layers += [(point_layer if "lat" in table else table_layer)(name, table) for name, table in tables.items()]
    write_layers(origin, path, layers)
