"""Stores a default QGIS style for each layer of a GeoPackage, in the `layer_styles` table that QGIS reads."""

import sqlite3
from collections.abc import Collection
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

from gis.maps.scales import CATEGORIES, MISSING_COLOUR, ZERO_COLOUR, ColourScale, edge_text, rgb
from gis.shared_geopackage import STYLE_MARK, editing, quoted, table_names

_PREFERRED_FIELD = "flow_7q10"
_SAMPLE = 20_000
_INK = "29,35,41,255"
_WIDTH_BY_AREA_MM = 'coalesce(clamp(0.15, 0.3 * log10("area_km2") - 0.15, 1.4), 0.3)'
_MARKERS = {"gauges": "triangle", "donors": "triangle"}
_TABLE = """
CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256), f_table_schema TEXT(256),
    f_table_name TEXT(256), f_geometry_column TEXT(256), styleName TEXT(30), styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT(30), ui TEXT(30), update_time DATETIME
)"""
_ROW = """
INSERT INTO layer_styles (
    f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName, styleQML, styleSLD, useAsDefault,
    description
) VALUES ('', '', ?, ?, 'default', ?, '', 1, ?)"""
_CONTENTS = """
INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id)
VALUES ('layer_styles', 'attributes', 'layer_styles', 0)"""

# A legend entry: its label, the filter that picks its features, and its colour.
Rule = tuple[str, str, str]


def add_styles(path: Path, layers: Collection[str] | None = None) -> None:
    """Colour lines and points by their 7Q10, or else their first flow field, and draw polygons as outlines.

    Of these layers, or of all, one for which the user has saved a default style keeps it.
    """
    with editing(path) as database:
        if "layer_styles" not in table_names(database):
            database.execute(_TABLE)
            database.execute(_CONTENTS)
        styled = {name for (name,) in database.execute("SELECT f_table_name FROM layer_styles WHERE useAsDefault")}
        spatial = database.execute("SELECT table_name, column_name, geometry_type_name FROM gpkg_geometry_columns")
        for layer, column, geometry_type in spatial.fetchall():
            if layer not in styled and (layers is None or layer in layers):
                database.execute(_ROW, (layer, column, _style(database, layer, geometry_type), STYLE_MARK))


def _style(database: sqlite3.Connection, layer: str, geometry_type: str) -> str:
    types = dict(database.execute("SELECT name, type FROM pragma_table_info(?)", (layer,)).fetchall())
    flows = [name for name, stored in types.items() if name.startswith("flow_") and stored in ("REAL", "FLOAT")]
    kind = "marker" if "POINT" in geometry_type else "line" if "LINE" in geometry_type else "fill"
    rules = [(layer, "", CATEGORIES[0])]
    (last,) = database.execute(f"SELECT coalesce(max(rowid), 0) FROM {quoted(layer)}").fetchone()
    if flows and kind != "fill" and last > 1:
        rules = _flow_rules(database, layer, _PREFERRED_FIELD if _PREFERRED_FIELD in flows else flows[0], last)

    root = Element("qgis", version="3.28.0", styleCategories="Symbology")
    renderer = SubElement(root, "renderer-v2", type="RuleRenderer")
    entries, symbols = SubElement(renderer, "rules", key="rules"), SubElement(renderer, "symbols")
    for number, (label, condition, colour) in enumerate(rules):
        SubElement(entries, "rule", key=f"rule{number}", symbol=str(number), label=label, filter=condition)
        symbol = SubElement(symbols, "symbol", type=kind, name=str(number), alpha="1")
        drawn = SubElement(symbol, "layer", {"class": f"Simple{kind.title()}", "enabled": "1"})
        _options(drawn, _look(kind, layer, ",".join(map(str, rgb(colour)))))
        if kind == "line" and "area_km2" in types:
            width = {"outlineWidth": {"active": True, "type": 3, "expression": _WIDTH_BY_AREA_MM}}
            _options(SubElement(drawn, "data_defined_properties"), {"type": "collection", "properties": width})
    return tostring(root, encoding="unicode")


def _flow_rules(database: sqlite3.Connection, layer: str, name: str, last: int) -> list[Rule]:
    field, table = quoted(name), quoted(layer)
    sample = database.execute(f"SELECT {field} FROM {table} WHERE rowid % ? = 0", (last // _SAMPLE + 1,))
    scale = ColourScale.sequential([value for (value,) in sample if value is not None], name)
    index = name.removeprefix("flow_").replace("q", "Q").replace("mam", "MAM")
    rules = [(f"{index} zero", f"{field} = 0", ZERO_COLOUR)]
    for (low, high), colour in zip(pairwise([0, *scale.edges, None]), scale.colours, strict=True):
        condition = f"{field} >= {edge_text(low).replace(',', '')}" if low else f"{field} > 0"
        if high is None:
            rules.append((f"{index} {edge_text(low or 0)} m³/s and over", condition, colour))
        else:
            condition += f" AND {field} < {edge_text(high).replace(',', '')}"
            rules.append((f"{index} {edge_text(low or 0)} to {edge_text(high)} m³/s", condition, colour))
    return [*rules, ("No value", f"{field} IS NULL", MISSING_COLOUR)]


def _look(kind: str, layer: str, colour: str) -> dict[str, object]:
    if kind == "marker":
        return {"name": _MARKERS.get(layer, "circle"), "size": "3", "color": f"{colour},255", "outline_color": _INK}
    if kind == "line":
        return {"line_color": f"{colour},255", "line_width": "0.4", "capstyle": "round", "joinstyle": "round"}
    return {"color": f"{colour},35", "outline_color": f"{colour},255", "outline_width": "0.5"}


def _options(parent: Element, options: dict[str, object], **attributes: str) -> None:
    """Write a mapping as QGIS writes a Qt variant."""
    group = SubElement(parent, "Option", {"type": "Map", **attributes})
    for name, value in options.items():
        if isinstance(value, dict):
            _options(group, value, name=name)
        else:
            stored = {bool: "bool", int: "int", str: "QString"}[type(value)]
            SubElement(
                group, "Option", name=name, type=stored, value=str(value).lower() if value is True else str(value)
            )
