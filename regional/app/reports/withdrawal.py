"""The part of the report on a withdrawal."""

from collections.abc import Iterable, Iterator, Sequence

from regional.app.cli.terminal import figure
from regional.app.reports import measured
from regional.app.reports.document import Block, Heading, Picture, Table, Text
from regional.app.reports.wording import Flows
from regional.decisions.permit import MONTH_HEADER, Permit
from regional.decisions.quantities import flow_text
from regional.decisions.verdict import VERDICT_TEXT
from regional.figures.charts.site import png
from regional.questions.site.permit import permit_figure

_MOST_ROWS = 25


def withdrawal(permit: Permit, flows: Flows) -> Iterator[Block]:
    worded = flows.unit.reworded

    def table(header: Sequence[str], alignment: str, rows: Iterable[Sequence[str]]) -> Table:
        return Table(header, alignment, [list(map(worded, row)) for row in rows])

    yield Heading("The withdrawal")
    yield Text(worded(permit.statement))
    if permit.months:
        yield table(MONTH_HEADER, "lrlrrrl", permit.month_rows())
    yield table(("Quantity", "Value"), "ll", permit.facts())
    if permit.plan and not permit.plan.hopeless:
        yield from measured.plan(permit.plan, flows)
    if permit.months:
        yield Picture(png(permit_figure(permit, flows.unit)), "The withdrawal and its limit in each month.")
    elif permit.curve and not permit.fixed_limit:
        chances = permit_figure(permit, flows.unit)
        chances.set_size_inches(9.5, 3.4)
        yield Picture(png(chances), "The chance of exceeding the limit, for any size of withdrawal.")
    if permit.upstream:
        yield Heading("Takings and discharges upstream", minor=True)
        rows = [
            (row.id, row.kind, f"{row.lat:.5f}, {row.lon:.5f}", worded(flow_text(row.rate))) for row in permit.upstream
        ]
        yield Table(("Id", "Kind", "Position", "Rate"), "lllr", rows)
    if permit.downstream:
        yield Heading("Reaches downstream that it would push over", minor=True)
        reaches = [
            (
                *(f"{reach.lat:.5f}, {reach.lon:.5f}", figure(reach.area_km2), flow_text(reach.net_taking)),
                *(permit.chance_text(reach.chance_before), permit.chance_text(reach.chance_after)),
                VERDICT_TEXT[reach.verdict],
            )
            for reach in permit.downstream[:_MOST_ROWS]
        ]
        yield table(
            ("Position", "Area (km²)", "Net taking", "Chance before", "Chance after", "Verdict"), "lrrrrl", reaches
        )
        if len(permit.downstream) > _MOST_ROWS:
            yield Text(f"The first {_MOST_ROWS} of {len(permit.downstream)} reaches.", "note")
