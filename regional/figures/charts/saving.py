"""Saves a command's figure, and refuses a wrong name before the work starts."""

from pathlib import Path

from gis.maps.figures import SUFFIXES, save_figure
from regional.errors import InputError

__all__ = ["check_figure_name", "save_figure"]


def check_figure_name(path: Path | None) -> None:
    if path is not None and path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: end the figure's name with one of {', '.join(SUFFIXES)}")
