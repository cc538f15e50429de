"""Writes a finished report, whole or not at all."""

from pathlib import Path

from gis.atomic import written_aside
from regional.faults import input_errors


@input_errors()
def save_report(content: bytes, path: str | Path) -> None:
    with written_aside(path) as aside:
        aside.write_bytes(content)
