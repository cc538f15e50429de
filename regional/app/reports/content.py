"""What the report says of a site, in order: the result first, then the evidence, then how to repeat it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from pathlib import PurePosixPath

from regional.app.cli.terminal import figure, percent
from regional.app.reports import climate, evidence, measured
from regional.app.reports.cover import NO_COVER, Cover
from regional.app.reports.document import Block, Cards, Document, Heading, Picture, Table, Text, Warnings
from regional.app.reports.wording import attribute_cells, decimal, interval, sentence, shell_word, side_by_side
from regional.decisions.permit import Permit
from regional.decisions.quantities import flow_text
from regional.decisions.verdict import VERDICT_TEXT
from regional.errors import ranked
from regional.estimators.registry import INDEX_FLOW
from regional.figures.charts.site import png
from regional.figures.maps.base import method_title
from regional.questions.site.answer import Answer, flow_figure, report_maps
from regional.questions.site.locating import OPEN_WATER
from regional.questions.site.permit import permit_figure
from regional.records.index_wording import index_meaning
from regional.store.store import Store

_HEADLINE_INDICES = ("7Q10", "Q95", "mean")
_MOST_ROWS = 25


def site_document(
    study: Store, answer: Answer, permit: Permit | None, suffix: str, cover: Cover = NO_COVER
) -> Document:
    outlet = answer.outlet
    place = (
        f"{abs(outlet.lat):.4f}° {'N' if outlet.lat >= 0 else 'S'}, "
        f"{abs(outlet.lon):.4f}° {'E' if outlet.lon >= 0 else 'W'}"
    )
    synthetic = [Text("Synthetic data: no place, gauge or flow in this report is real.", "banner")]
    blocks = [
        *(synthetic if study.manifest.synthetic else ()),
        *cover.blocks(),
        *_findings(study, answer, permit),
        *_sources(study),
        *_commands(study, answer, permit, suffix, cover),
    ]
    footer = f"{study.name}{' (synthetic data)' * study.manifest.synthetic}, {place}."
    title, *subtitle = filter(None, (cover.title.strip(), f"Low flows at {place}", study.name, str(date.today())))
    return Document(title, " · ".join(subtitle), blocks, footer)


def _findings(study: Store, answer: Answer, permit: Permit | None) -> Iterator[Block]:
    if open_water := [caution for caution in answer.warnings if caution.code == OPEN_WATER]:
        yield Text("This point is on no stream, so the report gives no flows.", "banner")
        yield Warnings(open_water)
        return
    watershed_map, donor_map = map(png, report_maps(answer))
    yield from _summary(answer, permit)
    yield Picture(watershed_map, _outlet_caption(answer))
    yield from _permit(permit) if permit else ()
    yield from _estimates(answer)
    index = _headline_indices(answer, permit)[0]
    yield from climate.changed_climate(answer, permit, index)
    answer = answer.present or answer
    yield from evidence.river_records(answer, list(dict.fromkeys([index, *_headline_indices(answer)])))
    yield from measured.measurements(answer)
    yield from measured.by_hand(answer, index)
    yield from _attributes(answer)
    yield from evidence.donors(answer, donor_map)
    yield from evidence.validation(study, answer)
    yield from evidence.equations(answer)
    yield from evidence.pooling_group(answer)


def _headline_indices(answer: Answer, permit: Permit | None = None) -> list[str]:
    """A permit's own index leads, in place of 7Q10."""
    usual = _HEADLINE_INDICES if permit is None else (permit.index, *_HEADLINE_INDICES[1:])
    names = [name for name in dict.fromkeys((*usual, *answer.estimates)) if name in answer.estimates]
    return names[: len(_HEADLINE_INDICES)]


def _summary(answer: Answer, permit: Permit | None) -> Iterator[Block]:
    if permit:
        yield Text(f"Taking {flow_text(permit.withdrawal)} against {permit.limit}. {permit.headline}.", "banner")
    if answer.scenario:
        yield Text(f"The flows are for a changed climate: {answer.scenario.description}.", "banner")
    scaled = f"; flows scaled to {figure(answer.scaled_area_km2, 4)} km²" if answer.scaled_area_km2 else ""
    moved = f"point moved {answer.outlet.snap_distance_m:,.0f} m"
    cards = [("Drainage area", f"{figure(answer.attributes['area_km2'], 4)} km²", f"from the terrain; {moved}{scaled}")]
    for name in _headline_indices(answer, permit):
        each = answer.estimates[name]
        cards.append((name, f"{figure(each.value)} m³/s", f"90%: {interval(each.lower, each.upper)}"))
    yield Cards(cards)
    if used := measured.used(answer):
        yield Text(f"These flows rest on the region's gauges and on {used:,} of your measurements.", "note")
    if cautions := ranked([*(permit.warnings if permit else ()), *answer.warnings]):
        yield Warnings([replace(caution, message=sentence(caution.message)) for caution in cautions])
    else:
        yield Text("The checks on this site raised no warning.", "note")


def _outlet_caption(answer: Answer) -> str:
    request = answer.request
    moved = f"was moved {distance:,} m onto" if (distance := round(answer.outlet.snap_distance_m)) else "lies on"
    return f"The watershed. The point given, {request.lat:.5f}, {request.lon:.5f}, {moved} the stream."


def _permit(permit: Permit) -> Iterator[Block]:
    yield Heading("The withdrawal")
    yield Text(permit.statement)
    yield Table(("Quantity", "Value"), "ll", permit.facts())
    if permit.plan and not permit.plan.hopeless:
        yield from measured.plan(permit.plan)
    if permit.curve:
        chances = permit_figure(permit)
        chances.set_size_inches(9.5, 3.4)
        yield Picture(png(chances), "The chance of exceeding the limit, for any size of withdrawal.")
    if permit.upstream:
        yield Heading("Takings and discharges upstream", minor=True)
        rows = [(row.id, row.kind, f"{row.lat:.5f}, {row.lon:.5f}", flow_text(row.rate)) for row in permit.upstream]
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
        header = ("Position", "Area (km²)", "Net taking", "Chance before", "Chance after", "Verdict")
        yield Table(header, "lrrrrl", reaches)
        if len(permit.downstream) > _MOST_ROWS:
            yield Text(f"The first {_MOST_ROWS} of {len(permit.downstream)} reaches.", "note")


def _estimates(answer: Answer) -> Iterator[Block]:
    yield Heading("Estimates")
    how = ", which weighs the gauges by nearness and by likeness of their basins" * (
        answer.method in ("default", "blend")
    )
    how += ", and then updated by the measurements" * bool(used := measured.used(answer))
    how += ", and scaled to the scenario" * bool(answer.scenario)
    omitted = "what the scenario leaves out" if answer.scenario else "a changing climate"
    caveat = (
        "The measurements are taken to be of natural flow, and the intervals allow for their error, but not"
        if used
        else "They do not allow"
    )
    yield Text(
        f"Natural flows in m³/s by {method_title(answer.method)}{how}. Intervals like these are meant to hold the true "
        f"value at 9 sites in 10. {caveat} for dams, takings or {omitted}."
    )
    header = ["Index", "Meaning", "Estimate", "90% interval", "Chance of zero", "By index flow"]
    rows = [
        [
            *(name, index_meaning(name), figure(each.value), interval(each.lower, each.upper)),
            "under 1%"
            if each.zero_chance < 0.01
            else "over 99%"
            if each.zero_chance > 0.99
            else percent(each.zero_chance),
            figure(answer.index_flow[name].value),
        ]
        for name, each in answer.estimates.items()
    ]
    columns = len(header) - (answer.method == INDEX_FLOW)
    yield Table(header[:columns], "llrrrr"[:columns], [row[:columns] for row in rows])
    visits = " Grey is before measuring. A measurement is placed by where the gauges stood that day." * bool(used)
    yield Picture(
        png(flow_figure(answer)), f"The estimates and the flow duration curve, with their 90% intervals.{visits}"
    )
    if len(answer.fdc):
        points = answer.fdc.itertuples(index=False)
        curve = [(f"{pct:g}% of days", figure(value), interval(lower, upper)) for pct, value, lower, upper in points]
        yield Table(("Exceeded on", "Flow (m³/s)", "90% interval") * 2, "lrrlrr", side_by_side(curve))


def _attributes(answer: Answer) -> Iterator[Block]:
    yield Heading("The watershed")
    units = answer.store.require_terrain().units
    absent = [name for name, value in answer.attributes.items() if value == 0 and units.get(name) == "fraction"]
    present = {name: value for name, value in answer.attributes.items() if name not in absent}
    rows = [attribute_cells(name, value, units.get(name, "")) for name, value in present.items()]
    yield Table(("Attribute", "Value") * 2, "lrlr", side_by_side(rows))
    if absent:
        yield Text(f"None in this watershed: {', '.join(absent).replace('_', ' ')}.", "note")


def _sources(study: Store) -> Iterator[Block]:
    manifest, settings = study.manifest, study.donors.statistics.settings
    yield Heading("Data and dates")
    rows = [("Credits", "; ".join(manifest.credits) or "The study's catalog gives none.")]
    if manifest.last_date:
        start = date(2000, settings.year_start_month, 1)
        rows += [
            ("Daily flows", f"{manifest.first_date} to {manifest.last_date}"),
            (
                "Years that count",
                f"From 1 {start:%B}, with at most {settings.max_missing_days} days missing; "
                f"a gauge needs {settings.min_years} of them",
            ),
        ]
    terrain = study.require_terrain()
    rows += [
        ("Inputs", ", ".join(_input_names(manifest.inputs))),
        ("Gauges", f"{len(study.donors)} of {len(study.gauge_table)} donate"),
        (
            "Terrain",
            f"Cells of about {decimal(terrain.cell_size_m, 0)} m; streams from {terrain.stream_area_km2:g} km²",
        ),
        ("Study", f"{manifest.id[:16]}, built {manifest.built[:10]} with {manifest.software}, seed {manifest.seed}"),
    ]
    yield Table(("Item", "Detail"), "ll", rows)


def _input_names(paths: Iterable[str]) -> list[str]:
    """The files by name, and those that crowd one folder as a count."""
    folders: dict[str, list[str]] = {}
    for path in map(PurePosixPath, paths):
        folders.setdefault(path.parent.name, []).append(path.name)
    return [
        name
        for folder, names in folders.items()
        for name in (names if len(names) <= _MOST_ROWS else [f"{len(names)} files in {folder or 'one folder'}"])
    ]


def _commands(study: Store, answer: Answer, permit: Permit | None, suffix: str, cover: Cover) -> Iterator[Block]:
    request = answer.request
    options: list[tuple[str, object]] = [("lat", request.lat), ("lon", request.lon)]
    options += [("area-km2", request.area_km2), ("method", request.method)]
    if permit is None:
        options += [("index", name) for name in request.indices]
    else:
        options += permit.options()
    files = {"measurements": request.measurements, "recent": request.recent}
    files |= dict(request.scenario.options() if request.scenario else ())
    options += [option for option in files.items() if option[0] not in dict(options)]
    words = ["regional", "permit" if permit else "query", study.folder.name]
    for name, value in (*options, *cover.options(), ("report", f"report{suffix}")):
        words += [] if value is None else [f"--{name}", str(value)]
    yield Heading("To repeat this report")
    yield Text(" ".join(map(shell_word, words)), "code")
    tables = "".join(
        f" and {value}"
        for name, value in options
        if value and name in ("takings", "measurements", "recent", "scenario")
    )
    yield Text(f"Run it in the folder that holds the study{tables}. The same study gives the same numbers.", "note")
