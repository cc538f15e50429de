"""What every flow reader returns, and what it is asked."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from data_catalog.spelling import folded
from data_catalog.tabular.dates import Days

ICE, ESTIMATED, PROVISIONAL = 1, 2, 4

_WORDS = {
    ICE: "b ice glace",
    ESTIMATED: "e est estimated estimate estime",
    PROVISIONAL: "p provisional provisoire working partial incomplete",
}
_BITS = {word: bit for bit, words in _WORDS.items() for word in words.split()}


@dataclass(frozen=True)
class Readings:
    """One station's values from one table, in the file's order and unit.

    `station` is None where the file does not name it. `unit` is None where the file does not state it.
    `labelled` marks a station taken from a column's name, which may hold more than the id.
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


def flag_bits(symbol: str, *, canadian: bool) -> int:
    """`A` is a partial day to the Water Survey of Canada, and approved to the USGS."""
    bits = 0
    for word in re.findall(r"[a-z]+", folded(symbol[:200])):
        bits |= PROVISIONAL if canadian and symbol == "A" else _BITS.get(word, 0)
    return bits
