"""Saves matplotlib figures, and keeps a user's words from being read as mathematics."""

import warnings
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from gis.atomic import written_aside
from gis.errors import GisError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Without dates, the same map is the same file.
_METADATA: dict[str, dict[str, Any]] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
SUFFIXES = tuple(f".{kind}" for kind in _METADATA)


def literal(text: object) -> str:
    """Text that any matplotlib label shows as it is, dollar signs included."""
    return "".join(sign if sign.isprintable() or sign == "\n" else " " for sign in str(text)).replace("$", r"\$")


def write_figure(figure: "Figure", target: Path | IO[bytes], kind: str, dpi: float = 200) -> None:
    with warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes, which says so plainly enough.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(target, format=kind, dpi=dpi, metadata=_METADATA[kind])


def save_figure(figure: "Figure", path: str | Path, dpi: float = 200) -> None:
    """Write a PNG, PDF or SVG, as the name says."""
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise GisError(f"{path}: a figure is written as .png, .pdf or .svg; end the name with one of them")
    with written_aside(path) as aside:
        write_figure(figure, aside, suffix[1:], dpi)
