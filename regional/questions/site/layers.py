"""One site's watershed or answer as layers, with the same fields as a batch."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from shapely.geometry import Point, mapping

from gis.geopackage import VectorLayer
from regional.exports.layers import point_layer, table_layer, write_layers
from regional.plain import plain
from regional.questions.site.answer import Answer
from regional.questions.site.site_table import PARTS
from regional.questions.site.watershed import Watershed


def site_row(result: Answer | Watershed) -> dict[str, Any]:
    outlet = result.outlet
    row = {"id": "1", "status": "ok", "message": "", "snap_distance_m": outlet.snap_distance_m}
    row |= {"lat": outlet.lat, "lon": outlet.lon, "area_km2": result.attributes["area_km2"]}
    if isinstance(result, Answer):
        for index in result.study.indices_with(result.request.indices):
            estimate = result.estimates[index.name]
            row |= {index.field + suffix: getattr(estimate, part) for part, suffix in PARTS.items()}
        row["method"] = result.method
    return row | {"warnings": ",".join(warning.code for warning in result.warnings)} | result.attributes


def site_geojson(answer: Answer) -> dict[str, Any]:
    shapes = {"outlet": Point(answer.outlet.lon, answer.outlet.lat), "watershed": answer.watershed.outline}
    row = site_row(answer)
    features = [
        {"type": "Feature", "id": name, "geometry": mapping(shape), "properties": row} for name, shape in shapes.items()
    ]
    return plain({"type": "FeatureCollection", "provenance": answer.study.provenance(), "features": features})


def write_site(result: Answer | Watershed, path: Path) -> None:
    facts = {"method": result.method} if isinstance(result, Answer) else {}
    write_layers(result.study, path, _layers(result), facts)


def _layers(result: Answer | Watershed) -> Iterator[VectorLayer]:
    watershed = result.watershed if isinstance(result, Answer) else result
    row = pd.DataFrame([site_row(result)])
    yield point_layer("sites", row)
    yield table_layer("watersheds", row.assign(geometry=[watershed.outline]), "Polygon")
    if isinstance(result, Answer):
        yield point_layer("donors", result.donors)
        yield table_layer("estimates", result.to_frame().reset_index())
        yield table_layer("fdc", result.fdc)
    yield table_layer("warnings", pd.DataFrame(plain(result.warnings), columns=["code", "message"]))
