"""Finds the series in JSON and XML. What stands round a series in the document serves as the lines above its table."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa

from data_catalog import limits
from data_catalog.errors import CatalogError
from data_catalog.tabular.blocks import Block, names_by_content
from data_catalog.tabular.cells import as_text
from data_catalog.tabular.dates import is_date
from data_catalog.tabular.sheet import NUMBER, NoTableError, Sheet

_MOST_FACTS = 300
_UNDER_A_NAME = ("value", "title", "href", "@id", "label")  # these say nothing without the name above them
_POINTS = ("point", "event")

Record = dict[str, Any]


def is_json(text: str) -> bool:
    return re.match(r'\s*(\{\s*["}]|\[\s*[{\[\]])', text[:200]) is not None


def is_markup(text: str) -> bool:
    return re.match(r"\s*<[?!a-z][^\n]*?[>\n=]", text[:2000], re.IGNORECASE) is not None


def record_sheet(records: list[Record], source: str) -> Sheet:
    header = list(dict.fromkeys(name for record in records for name in record))
    limits.refuse_above(limits.TABLE_COLUMNS, len(header), "columns", source, "use a record for each value")
    limits.refuse_above(limits.TABLE_CELLS, len(header) * len(records), "cells", source, "split the file")
    columns = [pa.array([as_text(row.get(name)).strip() for row in records], pa.large_string()) for name in header]
    return Sheet(source, [as_text(name) for name in header], columns, np.arange(len(records)) + 1, "record")


def _feature(record: Record) -> Any:
    fields, shape = record.get("properties", record), record.get("geometry")
    point = shape.get("coordinates") if isinstance(shape, dict) and shape.get("type") == "Point" else None
    if isinstance(fields, dict) and isinstance(point, list) and len(point) > 1:
        return {"lon": point[0], "lat": point[1]} | fields
    return fields


def _leaves(node: Any, names: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    if isinstance(node, dict):
        for name, child in node.items():
            yield from _leaves(child, (*names, name))
    elif isinstance(node, list) and any(isinstance(child, dict) for child in node[:1]):
        for child in node:
            yield from _leaves(child, names)
    else:
        yield names, node


def _flat(record: Record) -> Record:
    while len(record) == 1 and isinstance(inner := next(iter(record.values())), dict):
        record = inner
    flat: Record = {}
    for names, value in _leaves(record):
        name = names[-2] if len(names) > 1 and names[-1] in _UNDER_A_NAME else names[-1]
        flat.setdefault(name, value)
    return flat


def _is_stamp(value: Any) -> bool:
    if isinstance(value, int):
        return 1e10 < abs(value) < 1e13 and value % 1000 == 0  # milliseconds since 1970
    return isinstance(value, str) and is_date(value)


def _has_reading(values: list[Any]) -> bool:
    numeric = (value is None or NUMBER.fullmatch(as_text(value)) for value in values if not _is_stamp(value))
    return any(map(_is_stamp, values)) and any(numeric)


def _rows(rows: list[list[Any]], owner: Record) -> list[Record]:
    """Rows without names take them from a `columns` or a `header` beside them, or else from what they hold."""
    named = owner.get("columns") or owner.get("header")
    header = named.split(",") if isinstance(named, str) else named
    if not (isinstance(header, list) and len(header) == len(rows[0])):
        at = next(at for at, value in enumerate(rows[0]) if _is_stamp(value))
        header = names_by_content(Block(0, [[as_text(value) for value in row] for row in rows[:25]], (at, at + 1)))
    return [dict(zip(map(as_text, header), row, strict=False)) for row in rows]


def _records(node: Any, owner: Record) -> list[Record]:
    """The dated records that this node is, in any of the usual shapes; none if it is no series."""
    if isinstance(node, dict):  # a list for each column
        lists = {name: child for name, child in node.items() if isinstance(child, list) and len(child)}
        firsts = [child[0] for child in lists.values()]
        if len({len(child) for child in lists.values()}) == 1 and _has_reading(firsts):
            return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    if not (isinstance(node, list) and node):
        return []
    if all(isinstance(child, list) for child in node):
        return _rows(node, owner) if _has_reading(node[0]) else []
    if all(isinstance(child, dict) and isinstance(_feature(child), dict) for child in node):
        if any(_has_reading(list(_flat(_feature(child)).values())) for child in (*node[:5], node[-1])):
            return [record for child in node if (record := _flat(_feature(child)))]
    elif len(node) % 2 == 0 and _has_reading(node[:2]) and all(map(_is_stamp, node[:20:2])):  # a date, its value, ...
        return _rows(
            [
                [day, *(value if isinstance(value, list) else [value])]
                for day, value in zip(node[::2], node[1::2], strict=True)
            ],
            {},
        )
    return []


def _facts(name: str, node: Any) -> list[str]:
    lines = []
    for names, value in islice(_leaves(node, (name,)), _MOST_FACTS):
        names = names[:-1] if names[-1] in ("title", "href") and len(names) > 1 else names
        lines.append(f"{' '.join(names[-2:])}: {' '.join(as_text(value)[:300].split())}")
    return lines


def _series(node: Any, owner: Record) -> list[tuple[list[Record], list[str]]]:
    """Each innermost series, with what the rest of the document says, nearest first."""
    found: list[tuple[list[Record], list[str]]] = []
    if isinstance(node, list):
        nested = any(isinstance(child, dict) and _series(child, {}) for child in (*node[:1], *node[1:][-1:]))
        if not nested and (records := _records(node, owner)):
            return [(records, [])]
        return [series for child in node if isinstance(child, dict) for series in _series(child, {})]
    if isinstance(node, dict):
        if records := _records(node, owner):
            return [(records, [])]
        facts: list[str] = []
        for name, child in node.items():
            inner = _series(child, node) if isinstance(child, dict | list) else []
            found += inner
            facts += [] if inner or len(facts) > _MOST_FACTS else _facts(name, child)
        return [(records, (near + facts)[:_MOST_FACTS]) for records, near in found]
    return found


def _tree(element: ElementTree.Element) -> Any:
    """An element as JSON would hold it."""
    text = (element.text or "").strip()
    node: Record = {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
    children: dict[str, list[Any]] = {}
    for child in element:
        children.setdefault(child.tag.rpartition("}")[2], []).append(_tree(child))
    for name, same in children.items():
        point = name in _POINTS or (isinstance(same[0], dict) and "dateTime" in same[0])
        node[name] = same if len(same) > 1 or point else same[0]
    return node | {"value": text} if node and text else node or text


def _parsed(text: str, path: Path) -> Any:
    smaller = "split it, or download it as CSV"
    if is_json(text):
        limits.refuse_above(limits.JSON_BYTES, len(text), "bytes of JSON", path, smaller)
        try:
            return json.loads(text)
        except ValueError as error:
            raise CatalogError(f"{path}: not valid JSON ({error}); download it again") from error
    # Only a document type can declare the entities that make a small file swell.
    if re.search("<!doctype|<html", text, re.IGNORECASE):
        raise CatalogError(f"{path}: this is a web page, not a table; download the data again as CSV")
    limits.refuse_above(limits.XML_BYTES, len(text), "bytes of XML", path, smaller)
    limits.require_memory(20 * len(text), path, smaller)
    try:
        return _tree(ElementTree.fromstring(text.strip()))
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise CatalogError(f"{path}: not valid XML ({error}); download it again") from error


def document_sheets(text: str, path: Path, dated: bool) -> list[Sheet]:
    """The series of a document or, if it has none or need have none, its records or the properties of its features."""
    try:
        document = _parsed(text, path)
        found = _series(document, {}) if dated else []
    except RecursionError:
        raise CatalogError(f"{path}: nested too deeply to be data; download it again") from None
    if found:
        return [replace(record_sheet(records, str(path)), preamble="\n".join(facts)) for records, facts in found]
    records = document.get("features", document.get("data")) if isinstance(document, dict) else document
    if isinstance(records, list) and all(isinstance(one, dict) and isinstance(_feature(one), dict) for one in records):
        return [record_sheet([_feature(record) for record in records], str(path))]
    raise NoTableError(f"{path}: holds no table or dated values; download the data as CSV")
