"""What every flow reader returns, and what it is asked."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from data_catalog.spelling import folded
from data_catalog.tabular.clock import Days

ICE, ESTIMATED, PROVISIONAL, REVERSED = 1, 2, 4, 8
DRY, VOID = 16, 32  # these change the value, and are not kept

_WORDS = {
    ICE: "b ice glace eis",
    ESTIMATED: "e est estimated estimate estime estimee suspect doubtful douteuse",
    PROVISIONAL: "p provisional provisoire working partial incomplete unchecked rohdaten ungeprueft brute",
}
_BITS = {word: bit for bit, words in _WORDS.items() for word in words.split()}
_DRY = re.compile(r"\b(dry|zfl|zero ?flow|no flow)\b")
# 255 is "no data" in Hydstra and WISKI, whose exports may give it a flow of zero.
_VOID = re.compile(
    r"(data |value )?(missing|manquante?|lucke|gap|no ?data|not recorded|not available|invalid|rejected|bad|unusable"
    r"|do not use|255)( data| value)?|.*not recommended.*"
)


@dataclass(frozen=True)
class Readings:
    """One station's values from one table, in the file's order and unit.

    `station` is None where the file does not name it. `unit` is None where the file does not state it.
    `labelled` marks a station taken from a column's name, which may hold more than the id, and `titled` one taken
    from the lines above the table. `seconds` is the time of day, where there is one, and `utc` says it is not local.
    """

    station: str | None
    days: Days
    values: NDArray[np.float64]
    flags: NDArray[np.uint8]
    unit: str | None
    source: str
    lines: NDArray[np.int64] | None = None
    row_word: str = "line"
    labelled: bool = False
    titled: bool = False
    seconds: NDArray[np.float64] | None = None
    utc: bool = False
    latitude: float = math.nan
    longitude: float = math.nan
    unused: tuple[str, ...] = ()

    def place(self, position: int) -> str:
        return self.source if self.lines is None else f"{self.source} {self.row_word} {self.lines[position]}"


@dataclass(frozen=True)
class FlowOptions:
    """The settings that settle what a file leaves open. `wanted` lets an archive skip the other stations."""

    unit: str | None = None
    date_format: str | None = None
    decimal: str | None = None
    station_column: str | None = None
    date_column: str | None = None
    flow_column: str | None = None
    strict_column: bool = False
    missing: tuple[str, ...] = ()
    wanted: Callable[[str], bool] = lambda station: True


def flag_bits(symbol: str, codes: Mapping[str, str]) -> int:
    """What a qualifier means. `codes` are the agency's own: A is a partial day in Canada, and approved in the US."""
    text = folded(symbol[:200]).removesuffix(".0")
    text = codes.get(text, text)
    bits = DRY * bool(_DRY.search(text))
    bits |= VOID * any(_VOID.fullmatch(part.strip(" '[]")) for part in re.split("[,;:/]", text.replace("_", " ")))
    for word in re.findall(r"[a-z]+", text):
        bits |= _BITS.get(word, 0)
    return bits
