"""The report on several sites, side by side."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date

from regional.app.cli.terminal import figure
from regional.app.reports import evidence, measured
from regional.app.reports.content import headline_indices, repeating, sources, synthetic_banner
from regional.app.reports.cover import Cover
from regional.app.reports.document import Block, Document, Heading, Picture, Table, Text
from regional.app.reports.wording import Flows, sentence
from regional.decisions.quantities import M3S, flow_text, unit_for
from regional.figures.charts.site import png, sites_figure
from regional.figures.maps.base import method_title
from regional.questions.site.answer import Answer, in_unit
from regional.questions.site.comparison import Comparison
from regional.questions.site.permit import PermitAnswer

_SITES_ACROSS = 4


def comparison_document(compared: Comparison, suffix: str, cover: Cover) -> Document:
    answers, permits = compared.answers, compared.permits
    store = next(iter(answers.values())).store
    flows = Flows(cover.flow_unit(unit_for(min(each.withdrawal for each in permits.values())) if permits else M3S))
    blocks = [*synthetic_banner(store), *cover.blocks(), *_findings(compared, flows), *sources(store)]
    if compared.options:
        blocks += repeating(["batch", store.folder.name], compared.options, suffix, cover)
    title, *subtitle = filter(
        None, (cover.title.strip(), f"Low flows at {len(answers)} sites", store.name, str(date.today()))
    )
    return Document(
        title, " · ".join(subtitle), blocks, f"{store.name}{' (synthetic data)' * store.manifest.synthetic}."
    )


def _findings(compared: Comparison, flows: Flows) -> Iterator[Block]:
    answers, first = compared.answers, next(iter(compared.answers.values()))
    if first.scenario:
        yield Text(f"The flows are for a changed climate: {first.scenario.description}.", "banner")
    yield Picture(png(compared.map()), "The sites and their watersheds.")
    yield Heading("Side by side")
    yield Text(f"Natural flows in {flows} by {method_title(first.method)}, each over its 90% interval.")
    for start in range(0, len(answers), _SITES_ACROSS):
        yield _columns(dict(list(answers.items())[start : start + _SITES_ACROSS]), compared.permits, flows)
    index = headline_indices(first, next(iter(compared.permits.values()), None))[0]
    if len(table := compared.of_index(index)):
        yield Picture(png(sites_figure(in_unit(table, flows.unit), index, str(flows))), f"{index} at each site.")
    if compared.unanswered:
        yield Heading("Points with no answer", minor=True)
        yield Table(("Point", "Why"), "ll", [(name, sentence(why)) for name, why in compared.unanswered.items()])
    yield Heading("Each site")
    for name, answer in answers.items():
        permit = compared.permits.get(name)
        yield Heading(f"{name}: {answer.location}", minor=True)
        donors = ", ".join(f"{row.id} ({row.weight:.0%})" for row in answer.donors.head(4).itertuples())
        yield Text(f"{flows.unit.reworded(permit.statement) + ' ' if permit else ''}The heaviest donors are {donors}.")
        if cautions := (permit or answer).warnings:
            yield flows.warnings(cautions)
    yield from evidence.validation(first.store, first.present or first)


def _columns(answers: Mapping[str, Answer], permits: Mapping[str, PermitAnswer], flows: Flows) -> Table:
    def row(label: str, cell: Callable[[Answer], str]) -> list[str]:
        return [label, *map(cell, answers.values())]

    def flow(answer: Answer, index: str) -> str:
        each = answer.estimates.get(index)
        return f"{flows(each.value)}\n{flows.interval(each.lower, each.upper)}" if each else "–"

    rows = [
        row("River", lambda answer: answer.river or "–"),
        row("Outlet", lambda answer: f"{answer.outlet.lat:.4f}, {answer.outlet.lon:.4f}"),
        row("Area (km²)", lambda answer: figure(answer.scaled_area_km2 or answer.attributes["area_km2"], 4)),
        row("Measurements used", lambda answer: str(measured.used(answer))),
        row(
            "Do not rely",
            lambda answer: "see below" if any(each.severity != "note" for each in answer.warnings) else "–",
        ),
    ]
    for index in dict.fromkeys(name for answer in answers.values() for name in answer.estimates):
        rows.append([index, *(flow(answer, index) for answer in answers.values())])
    if permits:
        checks = [permits.get(name) for name in answers]
        terms = (each and f"{flow_text(each.withdrawal)} against {each.limit}" for each in checks)
        rows.append(["Withdrawal", *(flows.unit.reworded(each or "–") for each in terms)])
        rows.append(["Verdict", *(each.headline if each else "–" for each in checks)])
    return Table(["Site", *answers], "l" + "r" * len(answers), rows)
