"""Measurements, and what the methods of agencies make of them, as a terminal shows them."""

import math
from collections import Counter
from collections.abc import Sequence

from regional.app.cli.terminal import percent, print_table
from regional.model.site_evidence import HAND_METHODS, HandMethod, Measurement

_MOST_ROWS = 20


def print_measurements(
    rows: Sequence[Measurement], by_hand: Sequence[HandMethod] = (), indices: Sequence[str] = ()
) -> None:
    """`indices` are those to show by each of the methods."""
    if len(rows) > _MOST_ROWS:
        counts = ", ".join(
            f"{count:,} {_words(status)}" for status, count in Counter(row.status for row in rows).items()
        )
        print(f"Measurements: {counts}. --json says what became of each.\n")
    elif rows:
        print_table(
            "Measurements in m³/s, beside the regional estimate for such a day",
            ["Date", "Flow", "Regional", "Gauges at", "Weight", "Use"],
            ((row.date or "–", row.flow, row.expected, _standing(row), percent(row.weight), _use(row)) for row in rows),
        )
    if by_hand:
        first = by_hand[0]
        names = [name for name in indices if name in first.estimates]
        print_table(
            f"To check by hand: {len(first.pairs):,} days against gauge {first.gauge}, in m³/s",
            ["Method", *names, "Slope", "Correlation", "Remark"],
            (
                (HAND_METHODS[each.method], *map(each.estimates.get, names), each.slope, each.correlation, each.remark)
                for each in by_hand
            ),
        )


def _words(status: str) -> str:
    return status.replace("_", " ")


def _standing(row: Measurement) -> str:
    return "–" if math.isnan(row.exceedance_pct) else f"Q{min(max(row.exceedance_pct, 1), 99):.0f}"


def _use(row: Measurement) -> str:
    place = f", {row.position}" if row.position in ("upstream", "downstream") else ""
    return f"{_words(row.status)}{place}{', under ice' * row.ice}{f': {row.reason}' if row.reason else ''}"
