"""The part of the report on a changed climate."""

from collections.abc import Iterator

from regional.app.reports.document import Block, Heading, Picture, Table, Text
from regional.app.reports.wording import Flows
from regional.decisions.permit import Permit
from regional.decisions.quantities import parse_rule
from regional.figures.charts.climate import response_figure
from regional.figures.charts.site import png
from regional.questions.site.answer import Answer
from regional.questions.site.scenarios import response_table
from regional.records.index import LowFlowIndex


def changed_climate(answer: Answer, permit: Permit | None, index: str, flows: Flows) -> Iterator[Block]:
    """`index` is the one to draw: the permit's, if there is one."""
    effect, scenario = answer.scenario, answer.request.scenario
    if effect is None or scenario is None:
        return
    yield Heading("The changed climate")
    yield Text(
        f"The scenario is {effect.description}. Rainfall-runoff models of the gauges most like the site were run on "
        "their recorded weather, and again on the changed weather. The ratio of the two scales each estimate, and its "
        f"error widens the interval. {effect.leaves_out}"
    )
    rows = [
        (
            *(name, flows(shift.present), flows.interval(shift.present_lower, shift.present_upper)),
            *(f"{shift.ratio:.2f}", f"{shift.ratio_lower:.2f} to {shift.ratio_upper:.2f}"),
            flows(answer.estimates[name].value),
        )
        for name, shift in effect.indices.items()
    ]
    yield Table(
        ("Index", f"Present ({flows})", "90% interval", "Ratio", "90% interval", f"Scenario ({flows})"), "lrrrrr", rows
    )
    if (present := effect.indices[index].present) > 0:
        ratios = response_table(answer.store, answer.watershed.sites, LowFlowIndex.parse(index), scenario)
        asked = [(sum(each.warming_c) / 12, sum(each.precipitation_pct) / 12) for each in scenario.changes]
        caption = f"{index} for changes that are the same all year. The chart shows no uncertainty."
        needed = None
        if permit is not None and not permit.fixed_limit:
            net = permit.withdrawal + permit.upstream_takings - permit.upstream_discharges
            needed = flows.unit.per_m3s * max(net, 0) / parse_rule(permit.limit).share
            caption += " A verdict of within the limit needs far more than the best estimate to meet it."
        yield Picture(
            png(response_figure(flows.unit.per_m3s * present * ratios, index, asked, needed, str(flows))), caption
        )
    else:
        yield Text(f"{index} is estimated at zero today, and no ratio changes that, so there is no chart.", "note")
    yield Text("The sections that follow are the evidence for the present climate.", "note")
