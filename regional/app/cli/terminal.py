"""What every command prints with: results to stdout, progress and notes to stderr."""

import json
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from regional.errors import Caution
from regional.plain import plain
from regional.progress import Progress


def note(message: str) -> None:
    print(message, file=sys.stderr)


def print_json(result: Any) -> None:
    print(json.dumps(plain(result), indent=2, allow_nan=False))


def figure(value: float | None, digits: int = 3) -> str:
    """A number to a few significant figures, without an exponent."""
    if value is None or not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    value = float(f"{value:.{digits}g}")
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def percent(fraction: float, sign: str = "") -> str:
    """A whole percentage. With `sign="+"`, any but zero has its sign."""
    if not math.isfinite(fraction):
        return "–"
    return "0%" if abs(fraction) <= 0.005 else f"{fraction:{sign}.0%}"


def cell_text(cell: object) -> str:
    """A table's cell: a float is rounded, and None is a dash."""
    return figure(cell) if cell is None or isinstance(cell, float) else str(cell)


def numeric_columns(rows: Sequence[Sequence[object]], columns: int) -> list[bool]:
    return [any(isinstance(row[column], int | float) for row in rows) for column in range(columns)]


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table. Floats are rounded and set to the right; text is never read as markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    body = [list(row) for row in rows]
    table = Table(title=Text(title, style="bold"), title_justify="left", box=box.SIMPLE_HEAD, min_width=len(title))
    for name, numeric in zip(header, numeric_columns(body, len(header)), strict=True):
        table.add_column(Text(name), justify="right" if numeric else "left", overflow="fold")
    for row in body:
        table.add_row(*(Text(cell_text(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 160).print(table)


def print_cautions(cautions: Iterable[Caution]) -> None:
    for caution in cautions:
        print(f"{caution.label} ({caution.code}): {caution.message}")


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Yield `report(stage, done, total)`: a bar per stage on a terminal, a line per stage in a log."""
    from rich.console import Console
    from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn
    from rich.progress import Progress as Bars

    console = Console(stderr=True)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    bars = Bars(*columns, console=console, redirect_stdout=False)
    tasks: dict[str, Any] = {}

    def report(stage: str, done: int, total: int) -> None:
        if stage not in tasks:
            tasks[stage] = bars.add_task(stage, total=total)
            if not console.is_terminal:
                note(f"{stage} ...")
        bars.update(tasks[stage], completed=done, total=total)

    if console.is_terminal:
        with bars:
            yield report
    else:
        yield report
