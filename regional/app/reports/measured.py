"""The parts of the report on measurements: what they changed, the methods to check by hand, and a plan for more."""

import math
import statistics
from calendar import month_name
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from regional.app.cli.terminal import figure, percent
from regional.app.reports.document import Block, Heading, Picture, Table, Text
from regional.app.reports.wording import Flows, decimal, sentence, side_by_side
from regional.figures.charts.site import HandLine, hand_methods_figure, png
from regional.model.site_evidence import HAND_METHODS, HandMethod, Measurement, VisitPlan
from regional.questions.site.answer import Answer, index_gauge_minima

_MOST_ROWS = 24
_FORMULAS = {
    "scaling": "The slope b is 1, and an index at the site lies on the line at the gauge's own.",
    "move1": "The slope b is s(y) / s(x), the ratio of standard deviations. An index is read off the line likewise.",
    "stedinger_thomas": (
        "The line is fitted by least squares to L days, and leaves the variance e² = s(y)² (1 − r²) (L − 1) / (L − 2). "
        "The logarithms of the gauge's annual minima have the mean m and the deviation s, and K = (log₁₀ of its index "
        "− m) / s. Then log₁₀ of the site's index = a + b m + K √(b² s² + e² [1 − s² / ((L − 1) s(x)²)])."
    ),
}


def used(answer: Answer) -> int:
    return sum(row.status == "used" for row in answer.measurements)


def measurements(answer: Answer, flows: Flows) -> Iterator[Block]:
    rows, before = answer.measurements, answer.regional_estimates
    if not rows or before is None:
        return
    yield Heading("Measurements")
    counts = ", ".join(f"{count:,} {_words(status)}" for status, count in Counter(row.status for row in rows).items())
    dates = sorted(row.date for row in rows if row.date and row.status == "used")
    span = f" Those used run from {dates[0]} to {dates[-1]}." if len(dates) > 1 else ""
    yield Text(
        f"In {answer.request.measurements}: {counts}.{span}{' The estimates are the regional ones.' * (not dates)}"
    )
    if dates:
        changes = [
            (
                *(name, flows(before[name].value), flows.interval(before[name].lower, before[name].upper)),
                *(flows(after.value), flows.interval(after.lower, after.upper)),
            )
            for name, after in answer.estimates.items()
        ]
        yield Table(
            ("Index", f"Before ({flows})", "90% interval", f"After ({flows})", "90% interval"), "lrrrr", changes
        )
    listed = rows if len(rows) <= _MOST_ROWS else [row for row in rows if row.status != "used"][:_MOST_ROWS]
    if listed:
        header = ("Date", f"Flow ({flows})", "Regional", "Gauges at", "Weight", "Use")
        yield Table(header, "lrrrrl", [_outcome(row, flows) for row in listed])
        yield Text("“Regional” is the estimate, before measuring, for a day when the gauges stood as they did.", "note")
    if len(listed) < len(rows):
        yield Text(
            f"Of so many rows, only the first {_MOST_ROWS} that were not used are listed. The JSON has all.", "note"
        )


def _words(status: str) -> str:
    return status.replace("_", " ")


def _outcome(row: Measurement, flows: Flows) -> tuple[str, ...]:
    standing = "–" if math.isnan(row.exceedance_pct) else f"Q{min(max(row.exceedance_pct, 1), 99):.0f}"
    use = _words(row.status) + f", {row.position}" * (row.position in ("upstream", "downstream"))
    use += ", under ice" * row.ice + f": {flows.unit.reworded(row.reason)}" * bool(row.reason)
    return row.date or f"line {row.line}", flows(row.flow), flows(row.expected), standing, percent(row.weight), use


def by_hand(answer: Answer, index: str, flows: Flows) -> Iterator[Block]:
    """`index` is the one to mark on the plot."""
    if not (methods := [_in_unit(each, flows.unit.per_m3s) for each in answer.hand_methods]):
        return
    first = methods[0]
    gauge, days = first.gauge + f" ({first.gauge_name})" * bool(first.gauge_name), len(first.pairs)
    yield Heading("The measurements by the methods that agencies cite")
    yield Text(
        f"Each relates y, log₁₀ of the site's flow in {flows}, to x, the same at the index gauge {gauge}, on {days:,} "
        f"dry-weather day{'s' * (days > 1)}. The line y = a + b x passes through their means. These are a check "
        "on the estimates above, and not their source."
    )
    yield Picture(
        png(hand_methods_figure([_line(each, index) for each in methods], methods[0].gauge, index, str(flows))),
        "The measured flows against the index gauge's, with each method's line.",
    )
    rows = [
        (
            name,
            figure(own, 4),
            *(figure(each.estimates.get(name)) for each in methods),
            flows(answer.estimates[name].value),
        )
        for name, own in first.gauge_indices.items()
    ]
    header = (f"Index ({flows})", "At the gauge", *(HAND_METHODS[each.method] for each in methods), "This report")
    yield Table(header, "l" + "r" * (len(header) - 1), rows)
    for method in methods:
        yield from _worked(answer, method, flows)
    yield from _pairs(first, flows)


def _in_unit(method: HandMethod, factor: float) -> HandMethod:
    """The same line through flows that are so many times greater."""
    return replace(
        method,
        intercept=method.intercept + (1 - method.slope) * math.log10(factor),
        pairs=tuple(replace(day, flow=factor * day.flow, gauge_flow=factor * day.gauge_flow) for day in method.pairs),
        gauge_indices={name: factor * flow for name, flow in method.gauge_indices.items()},
        estimates={name: factor * flow for name, flow in method.estimates.items()},
    )


def _worked(answer: Answer, method: HandMethod, flows: Flows) -> Iterator[Block]:
    yield Heading(HAND_METHODS[method.method], minor=True)
    yield Text(_FORMULAS[method.method] + f" {sentence(method.remark)}" * bool(method.remark))
    lines = [
        f"a = {decimal(method.intercept, 4)}, b = {decimal(method.slope, 4)}, r = {decimal(method.correlation, 4)}"
    ]
    if method.method == "stedinger_thomas":
        moments, shift = index_gauge_minima(answer, method), math.log10(flows.unit.per_m3s)
        lines += [f"{name}: m = {decimal(m + shift, 4)}, s = {decimal(s, 4)}" for name, (m, s) in moments.items()]
    yield Text("\n".join(lines), "code")


def _pairs(method: HandMethod, flows: Flows) -> Iterator[Block]:
    yield Heading("The days compared", minor=True)
    logs = {
        "x": [math.log10(day.gauge_flow) for day in method.pairs],
        "y": [math.log10(day.flow) for day in method.pairs],
    }
    if len(method.pairs) > 1:
        moments = (
            f"mean({name}) = {decimal(statistics.fmean(values), 4)}, s({name}) = {decimal(statistics.stdev(values), 4)}"
            for name, values in logs.items()
        )
        yield Text(", ".join([f"L = {len(method.pairs)}", *moments]), "code")
    if len(method.pairs) > 2 * _MOST_ROWS:
        yield Text("They are too many to list. The JSON has them under hand_methods.", "note")
        return
    rows = [(day.date, figure(day.gauge_flow, 4), figure(day.flow, 4)) for day in method.pairs]
    yield Table(("Date", f"Gauge ({flows})", f"Site ({flows})") * 2, "lrrlrr", side_by_side(rows))


def _line(method: HandMethod, index: str) -> HandLine:
    pairs = [(pair.gauge_flow, pair.flow) for pair in method.pairs]
    estimate = method.gauge_indices.get(index, math.nan), method.estimates.get(index, math.nan)
    return HandLine(HAND_METHODS[method.method], pairs, method.intercept, method.slope, estimate)


def plan(visits: VisitPlan, flows: Flows) -> Iterator[Block]:
    yield Heading("Visits that could settle it", minor=True)
    months = ", ".join(month_name[month] for month in visits.months)
    state = f"is falling and under {flows(visits.below_flow)} {flows}" if visits.below_flow else "is dry"
    yield Text(f"At least {visits.days_apart} days apart, when gauge {visits.gauge} {state}. Months: {months}.")
    rows = [(str(each.visits), str(each.summers), percent(each.chance_settled)) for each in visits.options]
    yield Table(("Visits", "Summers", "Chance of a clear verdict, either way"), "lrr", rows)
