"""A report as plain blocks of text, so that its HTML and its PDF cannot say different things."""

from collections.abc import Sequence
from dataclasses import dataclass

from regional.errors import Caution


@dataclass(frozen=True)
class Heading:
    text: str
    minor: bool = False


@dataclass(frozen=True)
class Text:
    """`style` is "body", "note" for small print, "code", or "banner" for what must not be missed."""

    text: str
    style: str = "body"


@dataclass(frozen=True)
class Table:
    """`alignment` has a letter for each column: l for left and r for right."""

    header: Sequence[str]
    alignment: str
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Picture:
    png: bytes
    caption: str


@dataclass(frozen=True)
class Cards:
    """Headline figures: a label, the figure, and a line of small print for each."""

    cards: Sequence[tuple[str, str, str]]


@dataclass(frozen=True)
class Warnings:
    cautions: Sequence[Caution]


@dataclass(frozen=True)
class Columns:
    """Runs of blocks, side by side where there is room."""

    columns: Sequence[Sequence["Block"]]


Block = Heading | Text | Table | Picture | Cards | Warnings | Columns


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    blocks: Sequence[Block]
    footer: str
