"""Reads one column of flows, with the words that agencies write in place of a number, and its qualifiers."""

import re

import numpy as np
from numpy.typing import NDArray

from data_catalog.errors import CatalogError
from data_catalog.flows.columns import FlowColumn
from data_catalog.flows.readings import DRY, ICE, VOID, FlowOptions, flag_bits
from data_catalog.tabular.names import words
from data_catalog.tabular.numbers import SENTINELS, not_a_number, parse_numbers, tidy
from data_catalog.tabular.sheet import Sheet

# The reasons of the USGS and of California for giving no value, and the usual letter for "missing".
NO_VALUE = frozenset(words("ice eqp ssn dis bkw rat mnt fld pr pmp tst zfl dry *** m brt art"))
_ZERO_FLOW = frozenset(("zfl", "dry"))


def read_flags(sheet: Sheet, symbols: list[int]) -> NDArray[np.uint8]:
    codes = sheet.facts.layout.codes
    flags = np.full(len(sheet), flag_bits(" ".join(sheet.facts.all("qualifier")[:1]), codes) & ~(VOID | DRY), np.uint8)
    for symbol in symbols:
        texts, rows = sheet.distinct(symbol)
        flags |= np.array([flag_bits(text, codes) for text in texts], np.uint8)[rows]
    return flags


def _numbers(sheet: Sheet, column: int, options: FlowOptions) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
    values, unread = parse_numbers(sheet, column, sheet.facts.layout.decimal or options.decimal)
    flags = np.zeros(len(sheet), np.uint8)
    missing = {word.lower() for word in options.missing}
    if unread.any():
        texts, codes = sheet.distinct(column)
        marks = [tidy(text).lower() for text in texts]
        if (strange := unread & ~np.array([word in NO_VALUE or word in missing for word in marks])[codes]).any():
            raise not_a_number(sheet, int(strange.argmax()), column)
        flags = np.array([ICE * (word == "ice") + DRY * (word in _ZERO_FLOW - missing) for word in marks], np.uint8)[
            codes
        ]
    if gaps := [*sheet.facts.missing, *(float(word) for word in missing if re.fullmatch(r"-?\d+\.?\d*", word))]:
        values[np.isin(values, gaps)] = np.nan
    return values, flags


def _refuse_split_numbers(sheet: Sheet, flow: FlowColumn) -> None:
    if (sheet.overlong or sheet.unnamed) and sheet.separator == "," and flow.column + 1 in flow.symbols:
        texts, codes = sheet.distinct(flow.column + 1)
        if (digits := np.array([text.isdigit() for text in texts])[codes]).any():
            raise CatalogError(
                f"{sheet.place(digits.argmax())}: a comma in the flow has split it over two columns; "
                "write it with a decimal point"
            )


def read_values(sheet: Sheet, flow: FlowColumn, options: FlowOptions) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
    _refuse_split_numbers(sheet, flow)
    values, flags = _numbers(sheet, flow.column, options)
    for column in flow.fallbacks:
        values = np.where(np.isnan(values) | np.isin(values, SENTINELS), _numbers(sheet, column, options)[0], values)
    flags |= read_flags(sheet, flow.symbols)
    if (dry := (flags & DRY > 0) & np.isnan(values)).any():
        values[dry] = 0.0
        sheet.notes.append(f"{sheet.source}: {dry.sum():,} days that are marked dry, with no value, were read as 0")
    void = flags & VOID > 0
    for symbol in flow.symbols if (values == 0).any() else ():  # M may mean "measured", but hardly beside a zero
        texts, codes = sheet.distinct(symbol)
        void |= np.array([text == "M" for text in texts])[codes] & (values == 0)
    if (void := void & ~dry & (values >= 0)).any():
        values[void] = np.nan
        sheet.notes.append(f"{sheet.source}: {void.sum():,} flows that are marked as missing or unfit were left out")
    return values, flags & ~np.uint8(DRY | VOID)
