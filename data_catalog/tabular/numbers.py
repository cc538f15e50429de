"""Reads a column of numbers, deciding between decimal point and decimal comma only on evidence."""

import re
import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from data_catalog.errors import CatalogError
from data_catalog.tabular import mends
from data_catalog.tabular.sheet import Sheet

MISSING_WORDS = frozenset(
    {"", "-", "--", "---", "–", "—", ".", "?", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "missing", "nd"}
    | {"n/d", "n.d.", "s/o", "nodata", "no data", "<na>", "unknown", "lücke", "luecke", "lacune"}
)
SENTINELS = (-999.0, -999.9, -999.99, -9999.0, -9999.9, -9999.99, -99999.0, -999999.0, -32767.0, -32768.0)

_PLAIN = r"^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?$"
_SIGN, _POWER = r"[-+]?", r"(?:[eE][-+]?\d{1,2})?"
_SPELLINGS = {
    ".": re.compile(rf"{_SIGN}(?:(?:\d+|[1-9]\d{{0,2}}(?:[, ']\d{{3}})+)(?:\.\d*)?|\.\d+){_POWER}", re.ASCII),
    ",": re.compile(rf"{_SIGN}(?:(?:\d+|[1-9]\d{{0,2}}(?:[. ']\d{{3}})+)(?:,\d*)?|,\d+){_POWER}", re.ASCII),
}


def tidy(text: str) -> str:
    """Typographic minus signs, thin spaces and full-width digits as plain ones."""
    return unicodedata.normalize("NFKC", text[:100]).replace("−", "-").replace("–", "-").replace("’", "'").strip()


def _value(text: str, mark: str) -> float | None:
    if not _SPELLINGS[mark].fullmatch(text):
        return None
    return float(re.sub(r"[., ']", lambda sign: "." if sign[0] == mark else "", text))


def _evidence(texts: list[str]) -> tuple[dict[str, int], int | None]:
    """The first text that only each mark can read, and the first that the two marks read differently."""
    proof: dict[str, int] = {}
    doubt = None
    for position, text in enumerate(texts):
        point, comma = _value(text, "."), _value(text, ",")
        if (point is None) != (comma is None):
            proof.setdefault("." if comma is None else ",", position)
        elif point != comma and doubt is None:
            doubt = position
    return proof, doubt


def _decimal_mark(sheet: Sheet, column: int, texts: list[str], codes: NDArray[np.int32]) -> str:
    def cell(position: int) -> str:
        return f"{texts[position]!r} on {sheet.row_word} {sheet.lines[np.argmax(codes == position)]}"

    proof, doubt = _evidence(texts)
    where = f"{sheet.source}, column {sheet.header[column]!r}"
    if len(proof) == 2:
        raise CatalogError(
            f"{where}: {cell(proof['.'])} has a decimal point but {cell(proof[','])} a decimal comma; use one of them"
        )
    if proof or doubt is None:
        return next(iter(proof), ".")
    others = [at for at in range(len(sheet.columns))[:50] if at != column]
    elsewhere, _ = _evidence([tidy(sheet.cell(row, at)) for at in others for row in range(min(len(sheet), 100))])
    if len(elsewhere) == 1:
        return next(iter(elsewhere))
    # Where thousands are marked, the smaller values are whole numbers. Without any, the mark is a decimal one.
    if not any(text.isdigit() and len(text) in (2, 3) for text in texts) and not elsewhere:
        if not any("," in text for text in texts):
            return "."
        if sheet.separator == ";" and not any("." in text for text in texts):
            return ","
    raise mends.unsettled(
        f"{where}: the mark in {cell(doubt)} could part decimals or thousands",
        mends.DECIMAL,
        "write the numbers with a decimal point and no mark between thousands, in a file parted by commas",
    )


def parse_numbers(
    sheet: Sheet, column: int, decimal: str | None = None
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The values, NaN where there is none, and a mask of the cells that hold something other than a number."""
    cells = sheet.columns[column]
    if pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type):
        values = cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        return np.where(np.isinf(values), np.nan, values), np.isinf(values)

    encoded = sheet.text(column).dictionary_encode()
    distinct, codes = encoded.dictionary, encoded.indices.to_numpy()
    plain = pc.match_substring_regex(distinct, _PLAIN).to_numpy(zero_copy_only=False)
    odd = [tidy(text) for text in distinct.filter(pa.array(~plain)).to_pylist()]
    if decimal is None and (sheet.separator == ";" or any("," in text for text in odd)):
        decimal = _decimal_mark(sheet, column, [tidy(text) for text in distinct.to_pylist()], codes)
    # The numbers of a workbook or JSON file were typed ones, and so have a point whatever the setting says.
    if decimal == "," and sheet.separator:
        plain, odd = np.zeros(len(distinct), bool), [tidy(text) for text in distinct.to_pylist()]

    values = np.full(len(distinct), np.nan)
    values[plain] = distinct.filter(pa.array(plain)).cast(pa.float64()).to_numpy()
    values[~plain] = np.array([_value(text, decimal or ".") for text in odd], dtype=float)
    values[np.isinf(values)] = np.nan
    unread = np.isnan(values)
    unread[~plain] &= np.array([text.lower() not in MISSING_WORDS for text in odd], dtype=bool)
    return values[codes], unread[codes]


def not_a_number(sheet: Sheet, row: int, column: int) -> CatalogError:
    return CatalogError(
        f"{sheet.place(row)}: {sheet.cell(row, column)!r} in column {sheet.header[column]!r} is not a number; "
        "correct it, or leave the cell empty if the value is missing"
    )


def read_numbers(sheet: Sheet, column: int, decimal: str | None = None) -> NDArray[np.float64]:
    """A column that must hold numbers. Sentinels such as -9999 become NaN."""
    values, unread = parse_numbers(sheet, column, decimal)
    if unread.any():
        raise not_a_number(sheet, int(unread.argmax()), column)
    return np.where(np.isin(values, SENTINELS), np.nan, values)
