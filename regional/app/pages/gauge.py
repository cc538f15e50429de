"""The report of one gauge."""

import math

from regional.app.cli.gauge_tables import describe_record, gauge_tables
from regional.app.pages.render import render_page
from regional.questions.record.gauge import GaugeAnalysis, gauge_figures


def render_gauge_report(analysis: GaugeAnalysis) -> str:
    headline = [
        (name, value, analysis.intervals[name])
        for name, value in analysis.indices.items()
        if name.split("_")[-1] in ("7Q10", "7Q2", "Q95", "mean") and not math.isnan(value)
    ]
    return render_page(
        "regional.app.pages",
        "gauge.html",
        analysis=analysis,
        record=describe_record(analysis),
        headline=headline,
        tables=gauge_tables(analysis),
        **gauge_figures(analysis),
    )
