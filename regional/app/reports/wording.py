"""Numbers and names as the report prints them."""

import math
import os
import re
import shlex
import subprocess
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from regional.app.cli.terminal import figure
from regional.app.reports.document import Warnings
from regional.decisions.quantities import Unit
from regional.errors import Caution
from regional.wording import attribute_label

_UNITS = {"degC": "°C", "fraction": "%", "degrees": "°"}


def decimal(value: float, places: int = 2) -> str:
    return f"{value:z,.{places}f}".replace("-", "−") if math.isfinite(value) else "–"


def interval(lower: float, upper: float) -> str:
    if math.isnan(lower + upper):
        return "–"
    if upper == math.inf:
        return f"{figure(lower)} or more"
    # Far out in a wide interval's tail, the digits of a trickle mean nothing.
    return f"{'near 0' if 0 < lower < upper / 10_000 else figure(lower)} to {figure(upper)}"


@dataclass(frozen=True)
class Flows:
    """Words flows that are given in m³/s in the report's unit."""

    unit: Unit

    def __str__(self) -> str:
        return self.unit.name

    def __call__(self, flow: float | None, digits: int = 3) -> str:
        return figure(flow and flow * self.unit.per_m3s, digits)

    def interval(self, lower: float, upper: float) -> str:
        return interval(lower * self.unit.per_m3s, upper * self.unit.per_m3s)

    def warnings(self, cautions: Iterable[Caution]) -> Warnings:
        return Warnings([replace(each, message=sentence(self.unit.reworded(each.message))) for each in cautions])


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].rstrip('.')}."


def attribute_cells(name: str, value: float, unit: str) -> tuple[str, str]:
    """A label with its unit, and the value; a fraction is given as a percentage."""
    label = attribute_label(name)
    if unit == "fraction":
        text = decimal(100 * value, 1)
    else:
        text = decimal(value, 4) if name.startswith("centroid_") else figure(value, 4).replace("-", "−")
    return f"{label} ({_UNITS.get(unit, unit)})" if unit else label, text


def side_by_side(rows: Sequence[Sequence[str]]) -> list[list[str]]:
    """A long, narrow table folded into two halves."""
    half = (len(rows) + 1) // 2
    right = [*rows[half:], [""] * len(rows[0])]
    return [[*first, *second] for first, second in zip(rows[:half], right, strict=False)]


def shell_word(word: str) -> str:
    """Double quotes serve every shell, unless the word holds a sign that they would expand."""
    if os.name == "nt":
        return subprocess.list2cmdline([word])
    if re.fullmatch(r"[\w.:+/-]+", word):
        return word
    return shlex.quote(word) if re.search(r'["$`\\!]', word) else f'"{word}"'
