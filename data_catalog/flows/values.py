"""Reads one column of flows, with the words that agencies write in place of a number, and its symbols."""

import re

import numpy as np
from numpy.typing import NDArray

from data_catalog.errors import CatalogError
from data_catalog.flows.readings import ICE, FlowOptions, flag_bits
from data_catalog.names import split_unit
from data_catalog.numbers import not_a_number, parse_numbers, tidy
from data_catalog.sheet import Sheet
from data_catalog.units import FLOW_UNITS, flow_unit, flow_units_in

# The USGS's reasons for giving no value, and the usual letter for "missing".
_NO_VALUE = frozenset("ice eqp ssn dis bkw rat mnt fld pr pmp tst zfl dry *** m".split())
_ZERO_FLOW = frozenset(("zfl", "dry"))
_NOT_UNITS = frozenset(("mean", "daily", "daily mean", "observed", "obs", "moyen"))
UNIT_SETTING = "set unit (--unit on the command line)"


def read_values(
    sheet: Sheet, column: int, symbols: list[int], options: FlowOptions, canadian: bool = False
) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
    values, unread = parse_numbers(sheet, column, options.decimal)
    flags = np.zeros(len(sheet), np.uint8)
    missing = {word.lower() for word in options.missing}
    if unread.any():
        texts, codes = sheet.distinct(column)
        words = np.array([tidy(text).lower() for text in texts], dtype=object)
        if (strange := unread & ~np.array([word in _NO_VALUE | missing for word in words])[codes]).any():
            raise not_a_number(sheet, int(strange.argmax()), column)
        flags[(words == "ice")[codes]] = ICE
        if (dry := np.array([word in _ZERO_FLOW - missing for word in words])[codes]).any():
            values[dry] = 0.0
            sheet.notes.append(f"{sheet.source}: {dry.sum()} days marked dry or zero flow were read as 0")
    for word in missing:
        if re.fullmatch(r"-?\d+\.?\d*", word):
            values[values == float(word)] = np.nan
    for symbol in symbols:
        texts, codes = sheet.distinct(symbol)
        if sheet.overlong and sheet.separator == "," and symbol == column + 1 and any(map(str.isdigit, texts)):
            row = int(np.array([text.isdigit() for text in texts])[codes].argmax())
            raise CatalogError(
                f"{sheet.place(row)}: a comma in the flow has split it over two columns; write it with a decimal point"
            )
        flags |= np.array([flag_bits(text, canadian=canadian) for text in texts], np.uint8)[codes]
    return values, flags


def known_unit(text: str, place: str, options: FlowOptions) -> str | None:
    """The unit that a file states, or None if it states none, or an unknown one that the setting overrules."""
    unit = flow_unit(text)
    if unit is None and text and text not in _NOT_UNITS and options.unit is None:
        raise CatalogError(f"{place}: {text[:60]!r} is not a known unit of flow; {UNIT_SETTING} to one of {FLOW_UNITS}")
    return unit


def stated_unit(sheet: Sheet, column: int, options: FlowOptions) -> str | None:
    """The unit in the column's name or, failing that, the only one in the lines above the table."""
    header = sheet.header[column]
    in_name = flow_unit(header) or next(iter(flow_units_in(header.replace("_", " "))), None)
    unit = flow_unit(split_unit(header)[1]) or in_name
    if unit := unit or known_unit(split_unit(header)[1], f"{sheet.source}, column {header!r}", options):
        return unit
    above = flow_units_in(sheet.preamble)
    if len(above) > 1 and options.unit is None:
        raise CatalogError(
            f"{sheet.source}: the lines above the table name {' and '.join(sorted(above))}; {UNIT_SETTING}"
        )
    return above.pop() if len(above) == 1 else None
