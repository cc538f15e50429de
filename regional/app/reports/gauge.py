"""The report on one gauge."""

import math
from collections.abc import Iterator
from pathlib import Path

from regional.app.cli.gauge_tables import describe_record, gauge_tables
from regional.app.cli.terminal import cell_text, figure, numeric_columns
from regional.app.reports.document import Block, Cards, Columns, Document, Heading, Picture, Table, Text, Warnings
from regional.app.reports.render import render, report_suffix
from regional.exports.report_file import save_report
from regional.figures.charts.site import png
from regional.questions.record.gauge import GaugeAnalysis, gauge_figures

_HEADLINE_INDICES = ("7Q10", "7Q2", "Q95", "mean")
_FOOTER = "The bounds cover sampling error only, and no error of measurement or change of climate."


def write_gauge_report(analysis: GaugeAnalysis, path: str | Path) -> None:
    """Write HTML or a PDF, as the name says."""
    blocks = [*_summary(analysis), *_sections(analysis)]
    document = Document(f"Low flows at gauge {analysis.id}", describe_record(analysis), blocks, _FOOTER)
    save_report(render(document, report_suffix(path)), path)


def _summary(analysis: GaugeAnalysis) -> Iterator[Block]:
    cards = []
    for name, value in analysis.indices.items():
        if name.split("_")[-1] in _HEADLINE_INDICES and not math.isnan(value):
            lower, upper = (figure(analysis.intervals[name][bound]) for bound in ("lower", "upper"))
            cards.append((name, f"{figure(value)} m³/s", f"90%: {lower} to {upper}"))
    if cards:
        yield Cards(cards)
    if analysis.warnings:
        yield Warnings(analysis.warnings)


def _sections(analysis: GaugeAnalysis) -> Iterator[Block]:
    parts = _pictures(analysis) | _tables(analysis)

    def run(*topics: str) -> list[Block]:
        return [block for topic in topics for block in parts.get(topic, ())]

    def beside(*runs: list[Block]) -> list[Block]:
        return [Columns([each for each in runs if each])] if any(runs) else []

    sections = {
        "Record": [*run("hydrograph"), *(Text(note, "note") for note in analysis.notes), *run("filling")],
        "Frequency and duration": [
            *beside(run("frequency"), run("duration")),
            *beside(run("indices", "seasons"), run("months")),
        ],
        "Regime and spells": beside(run("regime"), run("spells", "longest")),
        "Soundness": run("minima", "step", "screening", "memory"),
    }
    for title, blocks in sections.items():
        if blocks:
            yield from (Heading(title), *blocks)


def _pictures(analysis: GaugeAnalysis) -> dict[str, list[Block]]:
    captions = {
        "hydrograph": "Hydrograph of daily flows.",
        "duration": "Duration curves of the years, seasons and months that count.",
    }
    if (fit := analysis.frequency) is not None:
        minima = f"{fit.season or 'annual'} 7-day minima"
        captions["minima"] = f"The {minima} through time."
        captions["frequency"] = (
            f"Frequency curve of the {minima} ({fit.title}), with the years at their plotting positions."
        )
    return {name: [Picture(png(drawn), captions[name])] for name, drawn in gauge_figures(analysis).items() if drawn}


def _tables(analysis: GaugeAnalysis) -> dict[str, list[Block]]:
    tables: dict[str, list[Block]] = {}
    for topic, (title, header, rows) in gauge_tables(analysis).items():
        alignment = "".join("r" if numeric else "l" for numeric in numeric_columns(rows, len(header)))
        cells = [list(map(cell_text, row)) for row in rows]
        tables[topic] = [Heading(title, minor=True), Table(header, alignment, cells)]
    return tables
