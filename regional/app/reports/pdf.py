"""Sets a report as a PDF with ReportLab, which needs no browser."""

import io
from functools import cache
from html import escape
from pathlib import Path
from typing import Any

import matplotlib
from reportlab import platypus
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase.pdfmetrics import registerFont, stringWidth
from reportlab.pdfbase.ttfonts import TTFont

from regional.app.reports.document import Block, Cards, Columns, Document, Heading, Picture, Table, Text, Warnings
from regional.errors import NOTE

# As narrow as A4 and as short as Letter, so that it prints on either at full size.
_PAGE = (210 * mm, 279 * mm)
_MARGIN = 16 * mm
_WIDTH = _PAGE[0] - 2 * _MARGIN - 12
_TALLEST_PICTURE = 105 * mm
_TALLEST_COLUMNS = 180 * mm
_MOST_ROWS_KEPT_TOGETHER = 20
_PADDING = 4
_GUTTER = 16
_INK, _FAINT, _RULE, _WATER, _WASH = "#1c2733", "#566573", "#d5dce3", "#17598c", "#f1f6fa"
_SANS, _BOLD, _MONO = "DejaVuSans", "DejaVuSans-Bold", "DejaVuSansMono"


def _style(size: float, font: str = _SANS, colour: str = _INK, **more: Any) -> ParagraphStyle:
    return ParagraphStyle("", fontName=font, fontSize=size, leading=1.35 * size, textColor=colour, **more)


_STYLES = {
    "title": _style(17, _BOLD),
    "subtitle": _style(9.5, colour=_FAINT, spaceAfter=8),
    "heading": _style(11.5, _BOLD, _WATER, spaceBefore=12, spaceAfter=4, keepWithNext=True),
    "minor": _style(9.5, _BOLD, spaceBefore=8, spaceAfter=3, keepWithNext=True),
    "body": _style(8.5, spaceAfter=5, keepWithNext=True),
    "note": _style(7.2, colour=_FAINT, spaceBefore=2, spaceAfter=5),
    "code": _style(7.2, _MONO),
    "banner": _style(9, _BOLD, "#ffffff"),
    "figure": _style(12, _BOLD, _WATER),
    "small": _style(7.2, colour=_FAINT),
    "l": _style(7.6),
    "r": _style(7.6, alignment=TA_RIGHT),
    "header l": _style(7.2, _BOLD, _FAINT),
    "header r": _style(7.2, _BOLD, _FAINT, alignment=TA_RIGHT),
}


@cache
def _register_fonts() -> None:
    """The fonts built into PDF lack signs such as ≤ and −; matplotlib ships ones that have them."""
    for name in (_SANS, _BOLD, _MONO):
        registerFont(TTFont(name, str(Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf"))))


def render_pdf(document: Document) -> bytes:
    _register_fonts()

    def foot(canvas: Any, template: Any) -> None:
        canvas.setFont(_SANS, 7)
        canvas.setFillColor(_FAINT)
        canvas.drawString(_MARGIN + 6, 0.55 * _MARGIN, document.footer[-110:])
        canvas.drawRightString(_PAGE[0] - _MARGIN - 6, 0.55 * _MARGIN, f"Page {template.page}")

    story = [_paragraph(document.title, "title"), _paragraph(document.subtitle, "subtitle")]
    story += [_flowable(part, _WIDTH) for block in document.blocks for part in _fitted(block)]
    margins = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), _MARGIN)
    file = io.BytesIO()
    template = platypus.SimpleDocTemplate(file, pagesize=_PAGE, title=document.title, author="", subject="", **margins)
    template.build(story, onFirstPage=foot, onLaterPages=foot)
    return file.getvalue()


def _fitted(block: Block) -> list[Block]:
    """Columns cannot run over a page, so tall ones are set one after the other."""
    if isinstance(block, Columns) and _flowable(block, _WIDTH).wrap(_WIDTH, _PAGE[1])[1] > _TALLEST_COLUMNS:
        return [part for column in block.columns for part in column]
    return [block]


def _paragraph(text: str, style: str) -> platypus.Paragraph:
    # ReportLab reads a paragraph as markup.
    return platypus.Paragraph(escape(text, quote=False).replace("\n", "<br/>"), _STYLES[style])


def _panel(cells: list[list[Any]], width: float, colour: str, *commands: tuple) -> platypus.Table:
    style = [("BACKGROUND", (0, 0), (-1, -1), colour), ("VALIGN", (0, 0), (-1, -1), "TOP"), *commands]
    widths = [width / len(cells[0])] * len(cells[0])
    return platypus.Table(cells, widths, style=style, spaceBefore=3, spaceAfter=3, splitInRow=1)


def _flowable(block: Block, width: float) -> platypus.Flowable:
    match block:
        case Heading(text, minor):
            return _paragraph(text, "minor" if minor else "heading")
        case Text(text, "code" | "banner" as style):
            return _panel([[_paragraph(text, style)]], width, _WASH if style == "code" else _INK)
        case Text(text, style):
            return _paragraph(text, style)
        case Cards(cards):
            cells = [list(map(_paragraph, card, ("l", "figure", "small"))) for card in cards]
            return _panel([cells], width, _WASH, ("INNERGRID", (0, 0), (-1, -1), 4, "#ffffff"))
        case Warnings(cautions):
            rows, marks = [], []
            for row, caution in enumerate(cautions):
                line, wash = ("#aab5c0", "#f4f6f8") if caution.severity == NOTE else ("#b2182b", "#fdf0f0")
                words = escape(f"{caution.message} ({caution.code})", quote=False)
                rows.append([platypus.Paragraph(f'<font name="{_BOLD}">{caution.label}.</font> {words}', _STYLES["l"])])
                marks += [("LINEBEFORE", (0, row), (0, row), 2.5, line), ("BACKGROUND", (0, row), (0, row), wash)]
            return _panel(rows, width, "#ffffff", *marks)
        case Picture(png, caption):
            image = platypus.Image(io.BytesIO(png), width, _TALLEST_PICTURE, kind="proportional")
            flush = [(side, (0, 0), (0, 0), 0) for side in ("LEFTPADDING", "RIGHTPADDING")]
            return _panel([[[image, _paragraph(caption, "small")]]], width, "#ffffff", *flush)
        case Table():
            return _table(block, width)
        case Columns(columns):
            each = (width - _GUTTER * (len(columns) - 1)) / len(columns)
            runs = [[_flowable(part, each) for part in column] for column in columns]
            bare = [(f"{side}PADDING", (0, 0), (-1, 0), 0) for side in ("LEFT", "RIGHT")]
            widths = [each + _GUTTER] * (len(columns) - 1) + [each]
            return platypus.Table([runs], widths, style=[*bare, ("VALIGN", (0, 0), (-1, 0), "TOP")], spaceBefore=4)


def _table(table: Table, width: float) -> platypus.Table:
    header = [_paragraph(name, f"header {side}") for name, side in zip(table.header, table.alignment, strict=True)]
    rows = [list(map(_paragraph, row, table.alignment)) for row in table.rows]
    everywhere = (0, 0), (-1, -1)
    style: list[tuple] = [("LINEBELOW", *everywhere, 0.4, _RULE), ("VALIGN", *everywhere, "TOP")]
    style += [(side, *everywhere, _PADDING) for side in ("LEFTPADDING", "RIGHTPADDING")]
    style += [(side, *everywhere, 1.6) for side in ("TOPPADDING", "BOTTOMPADDING")]
    if (fold := table.alignment.find("rl") + 1) > 0:
        style.append(("LEFTPADDING", (fold, 0), (fold, -1), 4 * _PADDING))
    if len(rows) <= _MOST_ROWS_KEPT_TOGETHER:
        style.append(("NOSPLIT", *everywhere))
    widths = _widths(table, width)
    return platypus.Table([header, *rows], widths, style=style, repeatRows=1, spaceBefore=3, spaceAfter=4)


def _widths(table: Table, room: float) -> list[float]:
    """Columns as wide as their text, with the spare width shared; if there is too little, the widest ones wrap."""
    widths = []
    for column, name in enumerate(table.header):
        cells = [stringWidth(line, _SANS, 7.6) for row in table.rows for line in row[column].split("\n")]
        words = [stringWidth(word, _BOLD, 7.2) for word in name.split()]
        widths.append(max(0, *cells, *words) + 2 * _PADDING + 2)
    cap = room
    while sum(min(width, cap) for width in widths) > room:
        cap -= 1
    spare = room - sum(min(width, cap) for width in widths)
    return [min(width, cap) + spare / len(widths) for width in widths]
