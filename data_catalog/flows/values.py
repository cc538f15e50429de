"""Reads one column of flows, with the words that agencies write in place of a number, and its symbols."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from data_catalog.errors import CatalogError
from data_catalog.flows.readings import ICE, FlowOptions, flag_bits
from data_catalog.tabular.names import PARAMETER, UNIT, listed, split_unit, words
from data_catalog.tabular.numbers import not_a_number, parse_numbers, tidy
from data_catalog.tabular.sheet import Sheet
from data_catalog.units import FLOW_UNITS, flow_unit, flow_units_in

# The USGS's reasons for giving no value, and the usual letter for "missing".
_NO_VALUE = frozenset(words("ice eqp ssn dis bkw rat mnt fld pr pmp tst zfl dry *** m"))
_ZERO_FLOW = frozenset(("zfl", "dry"))
_DRY_SYMBOL = re.compile(r"\b(dry|zfl|zero ?flow)\b", re.IGNORECASE)
_MULTIPLE = re.compile(r"(?<![a-z\d])x? ?10(0+|\^-?\d|[³⁶])(?![\d])|thousand|million|millier", re.IGNORECASE)
_NOT_UNITS = frozenset(("mean", "daily", "daily mean", "observed", "obs", "moyen"))
USGS_FLOW = re.compile(r"(?:^|[_ ])00060(?:[_ ]00003|[_ ]Mean)?$")
UNIT_SETTING = "set unit (--unit on the command line)"


def read_values(
    sheet: Sheet, column: int, symbols: list[int], options: FlowOptions, canadian: bool = False
) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
    values, unread = parse_numbers(sheet, column, options.decimal)
    flags = np.zeros(len(sheet), np.uint8)
    dry = np.zeros(len(sheet), bool)
    missing = {word.lower() for word in options.missing}
    if unread.any():
        texts, codes = sheet.distinct(column)
        marks = np.array([tidy(text).lower() for text in texts], dtype=object)
        if (strange := unread & ~np.array([word in _NO_VALUE | missing for word in marks])[codes]).any():
            raise not_a_number(sheet, int(strange.argmax()), column)
        flags[(marks == "ice")[codes]] = ICE
        dry = np.array([word in _ZERO_FLOW - missing for word in marks])[codes]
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
        dry |= np.array([bool(_DRY_SYMBOL.search(text)) or (canadian and text == "D") for text in texts])[codes]
    if (dry := dry & np.isnan(values)).any():
        values[dry] = 0.0
        sheet.notes.append(f"{sheet.source}: {dry.sum():,} days that are marked dry, with no value, were read as 0")
    return values, flags


def known_unit(text: str, place: str, options: FlowOptions) -> str | None:
    """The unit that a file states, or None if it states none, or an unknown one that the setting overrules."""
    unit = flow_unit(text)
    if unit is None and text and text not in _NOT_UNITS and options.unit is None:
        raise CatalogError(f"{place}: {text[:60]!r} is not a known unit of flow; {UNIT_SETTING} to one of {FLOW_UNITS}")
    return unit


def is_caravan(columns: Iterable[object]) -> bool:
    """Caravan's files do not state that their `streamflow` is in mm/day."""
    return {"streamflow", "total_precipitation_sum"} <= set(columns)


def _agency_unit(sheet: Sheet, column: int) -> str | None:
    parameter = sheet.find(PARAMETER)
    code = "" if parameter is None else sheet.cell(0, parameter).lstrip("0")
    if USGS_FLOW.search(sheet.header[column]) or code == "60":
        return "cfs"
    if sheet.find(("param", "parametre", "dischargesymbolen", "flowsymbol1")) is not None:
        return "m3/s"  # the Water Survey's layouts
    return "mm/day" if is_caravan(sheet.header) else None


def stated_unit(sheet: Sheet, column: int, options: FlowOptions) -> str | None:
    """The unit by the column's name, by the agency whose layout it is, or by the lines above the table."""
    header = sheet.header[column]
    if _MULTIPLE.search(header) and flow_units_in(header.replace("_", " ")):
        raise CatalogError(
            f"{sheet.source}: column {header!r} is in a multiple of a unit; convert it to one of {FLOW_UNITS}"
        )
    named = {flow_unit(split_unit(header)[1]), *flow_units_in(header.replace("_", " "))} - {None}
    if len(named) == 1:
        return named.pop()
    known_unit(split_unit(header)[1], f"{sheet.source}, column {header!r}", options)
    agency, above = _agency_unit(sheet, column), flow_units_in(sheet.preamble)
    if agency and (agency in above or not above):
        return agency
    if sheet.find(UNIT) is not None:
        return None
    # A remark such as "converted from cfs" names a unit too, so the setting overrules these lines.
    if options.unit:
        if above - {options.unit}:
            sheet.notes.append(
                f"{sheet.source}: read in {options.unit}, though its title names {listed(sorted(above))}"
            )
        return None
    if len(above) > 1 or (above and (agency or "convert" in sheet.preamble.lower())):
        raise CatalogError(f"{sheet.source}: the lines above the table leave the unit in doubt; {UNIT_SETTING}")
    if above:
        sheet.notes.append(f"{sheet.source}: read in {min(above)}, which the lines above the table name")
        return min(above)
    if sheet.find(("agencycd", "monitoringlocationid")) is not None:
        raise CatalogError(
            f"{sheet.source}: the table is from the USGS but states no unit; {UNIT_SETTING}, likely to cfs"
        )
    return None
