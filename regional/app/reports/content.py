"""What the report says of a site, in order: the result first, then the evidence, then how to repeat it."""

from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import PurePosixPath

from regional.app.cli.terminal import figure, percent
from regional.app.reports import climate, evidence, measured
from regional.app.reports.cover import NO_COVER, Cover
from regional.app.reports.document import Block, Cards, Document, Heading, Picture, Table, Text, Warnings
from regional.app.reports.withdrawal import withdrawal
from regional.app.reports.wording import Flows, attribute_cells, decimal, shell_word, side_by_side
from regional.decisions.permit import month_title
from regional.decisions.quantities import M3S, flow_text, unit_for
from regional.errors import ranked
from regional.estimators.registry import INDEX_FLOW
from regional.figures.charts.profile import profile_figure
from regional.figures.charts.site import png
from regional.figures.maps.base import method_title
from regional.questions.outputs import towns_credit
from regional.questions.site.answer import Answer, flow_figure, in_unit, monthly_flow_figure, report_maps
from regional.questions.site.locating import OPEN_WATER
from regional.questions.site.permit import PermitAnswer
from regional.questions.site.profile import river_profile
from regional.questions.site.query import MONTHLY_NAMES
from regional.records.index_wording import index_meaning
from regional.store.store import Store

_HEADLINE_INDICES = ("7Q10", "Q95", "mean")
_MOST_ROWS = 25
_FILES = ("points", "watershed", "takings", "measurements", "recent", "scenario")


def site_document(
    study: Store, answer: Answer, permit: PermitAnswer | None, suffix: str, cover: Cover = NO_COVER
) -> Document:
    outlet = answer.outlet
    place = (
        f"{abs(outlet.lat):.4f}° {'N' if outlet.lat >= 0 else 'S'}, "
        f"{abs(outlet.lon):.4f}° {'E' if outlet.lon >= 0 else 'W'}"
    )
    flows = Flows(cover.flow_unit(unit_for(permit.withdrawal) if permit else M3S))
    blocks = [
        *synthetic_banner(study),
        *cover.blocks(),
        *_findings(study, answer, permit, flows),
        *sources(study),
        *_commands(study, answer, permit, suffix, cover),
    ]
    footer = f"{study.name}{' (synthetic data)' * study.manifest.synthetic}, {place}."
    title, *subtitle = filter(
        None, (cover.title.strip(), f"Low flows at {place}", answer.location, study.name, str(date.today()))
    )
    return Document(title, " · ".join(subtitle), blocks, footer)


def synthetic_banner(study: Store) -> list[Block]:
    banner: Block = Text("Synthetic data: no place, gauge or flow in this report is real.", "banner")
    return [banner] * study.manifest.synthetic


def _findings(study: Store, answer: Answer, permit: PermitAnswer | None, flows: Flows) -> Iterator[Block]:
    if open_water := [caution for caution in answer.warnings if caution.code == OPEN_WATER]:
        yield Text("This point is on no stream, so the report gives no flows.", "banner")
        yield Warnings(open_water)
        return
    watershed_map, donor_map = map(png, report_maps(answer))
    index = headline_indices(answer, permit)[0]
    yield from _summary(answer, permit, flows)
    yield Picture(watershed_map, _outlet_caption(answer))
    yield from withdrawal(permit, flows) if permit else ()
    yield from _estimates(answer, flows)
    yield from _monthly(answer, flows)
    yield from _profile(answer, permit, index, flows)
    yield from climate.changed_climate(answer, permit, index, flows)
    answer = answer.present or answer
    yield from evidence.river_records(answer, list(dict.fromkeys([index, *headline_indices(answer)])), flows)
    yield from measured.measurements(answer, flows)
    yield from measured.by_hand(answer, index, flows)
    yield from _attributes(answer)
    yield from evidence.donors(answer, donor_map)
    yield from evidence.validation(study, answer)
    yield from evidence.equations(answer, flows)
    yield from evidence.pooling_group(answer)


def headline_indices(answer: Answer, permit: PermitAnswer | None = None) -> list[str]:
    """A permit's own index leads, in place of 7Q10."""
    usual = _HEADLINE_INDICES if permit is None else (permit.index, *_HEADLINE_INDICES[1:])
    names = [name for name in dict.fromkeys((*usual, *answer.estimates)) if name in answer.estimates]
    return names[: len(_HEADLINE_INDICES)]


def _summary(answer: Answer, permit: PermitAnswer | None, flows: Flows) -> Iterator[Block]:
    if permit:
        asked = (
            "Taking water by month"
            if permit.months
            else f"Taking {flow_text(permit.withdrawal)} against {permit.limit}"
        )
        yield Text(flows.unit.reworded(f"{asked}. {permit.headline}."), "banner")
    if answer.scenario:
        yield Text(f"The flows are for a changed climate: {answer.scenario.description}.", "banner")
    scaled = f"; flows scaled to {figure(answer.scaled_area_km2, 4)} km²" if answer.scaled_area_km2 else ""
    source = f"from the terrain; point moved {answer.outlet.snap_distance_m:,.0f} m{scaled}"
    area = f"{figure(answer.attributes['area_km2'], 4)} km²"
    cards = [("Drainage area", area, "from your outline" if answer.own_watershed else source)]
    for name in headline_indices(answer, permit):
        each = answer.estimates[name]
        cards.append((name, f"{flows(each.value)} {flows}", f"90%: {flows.interval(each.lower, each.upper)}"))
    yield Cards(cards)
    if used := measured.used(answer):
        yield Text(f"These flows rest on the region's gauges and on {used:,} of your measurements.", "note")
    if cautions := ranked([*(permit.warnings if permit else ()), *answer.warnings]):
        yield flows.warnings(cautions)
    else:
        yield Text("The checks on this site raised no warning.", "note")


def _outlet_caption(answer: Answer) -> str:
    if (own := answer.own_watershed) is not None:
        theirs = f", and dashed the terrain's, of {figure(own.terrain_area_km2, 4)} km²" * answer.watershed.on_network
        return f"Your outline, from {own.file}{theirs}."
    lat, lon = answer.watershed.point
    moved = f"was moved {distance:,} m onto" if (distance := round(answer.outlet.snap_distance_m)) else "lies on"
    return f"The watershed. The point given, {lat:.5f}, {lon:.5f}, {moved} the stream."


def _estimates(answer: Answer, flows: Flows) -> Iterator[Block]:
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
        f"Natural flows in {flows} by {method_title(answer.method)}{how}. Intervals like these are meant to hold the "
        f"true value at 9 sites in 10. {caveat} for dams, takings or {omitted}."
    )
    header = ["Index", "Meaning", "Estimate", "90% interval", "Chance of zero", "By index flow"]
    rows = [
        [
            *(name, index_meaning(name), flows(each.value), flows.interval(each.lower, each.upper)),
            "under 1%"
            if each.zero_chance < 0.01
            else "over 99%"
            if each.zero_chance > 0.99
            else percent(each.zero_chance),
            flows(answer.index_flow[name].value),
        ]
        for name, each in answer.estimates.items()
    ]
    columns = len(header) - (answer.method == INDEX_FLOW)
    yield Table(header[:columns], "llrrrr"[:columns], [row[:columns] for row in rows])
    visits = " Grey is before measuring. A measurement is placed by where the gauges stood that day." * bool(used)
    yield Picture(
        png(flow_figure(answer, unit=flows.unit)),
        f"The estimates and the flow duration curve, with their 90% intervals.{visits}",
    )
    if len(answer.fdc):
        points = answer.fdc.itertuples(index=False)
        curve = [
            (f"{pct:g}% of days", flows(value), flows.interval(lower, upper)) for pct, value, lower, upper in points
        ]
        yield Table(("Exceeded on", f"Flow ({flows})", "90% interval") * 2, "lrrlrr", side_by_side(curve))


def _monthly(answer: Answer, flows: Flows) -> Iterator[Block]:
    if answer.monthly is None:
        return
    yield Heading("Month by month")
    yield Text(f"In {flows}, from that month's days alone. A 7Q20 is of the lowest week centred in it.")
    rows = [
        (
            month_title(month),
            *(cell for each in row.values() for cell in (flows(each.value), flows.interval(each.lower, each.upper))),
        )
        for month, row in answer.monthly.items()
    ]
    yield Table(("Month", *(cell for name in MONTHLY_NAMES for cell in (name, "90% interval"))), "lrrrrrr", rows)
    yield Picture(png(monthly_flow_figure(answer, flows.unit)), "The flows of each month, with their 90% intervals.")


def _profile(answer: Answer, permit: PermitAnswer | None, index: str, flows: Flows) -> Iterator[Block]:
    if (profile := river_profile(answer, index, permit)) is None:
        return
    river, gauges = (in_unit(table, flows.unit) for table in (profile.river, profile.gauges))
    here, limit = (
        answer.estimates[index].value * flows.unit.per_m3s,
        flows.unit.reworded(permit.limit if permit else ""),
    )
    caption = f"Natural {index} down the main stream, which steps up where others join it."
    caption += " The line is for the terrain's watersheds, and the star for your outline." * bool(answer.own_watershed)
    caption += " The limit is drawn at its best estimate." * bool(permit and not permit.fixed_limit)
    yield Heading("Along the river")
    yield Picture(png(profile_figure(river, gauges, here, index, limit, str(flows))), caption)


def _attributes(answer: Answer) -> Iterator[Block]:
    yield Heading("The watershed")
    units = answer.store.require_terrain().units
    absent = [name for name, value in answer.attributes.items() if value == 0 and units.get(name) == "fraction"]
    present = {name: value for name, value in answer.attributes.items() if name not in absent}
    rows = [attribute_cells(name, value, units.get(name, "")) for name, value in present.items()]
    yield Table(("Attribute", "Value") * 2, "lrlr", side_by_side(rows))
    if absent:
        yield Text(f"None in this watershed: {', '.join(absent).replace('_', ' ')}.", "note")


def sources(study: Store) -> Iterator[Block]:
    manifest, settings = study.manifest, study.donors.statistics.settings
    yield Heading("Data and dates")
    rows = [
        (
            "Credits",
            "; ".join(filter(None, (*manifest.credits, towns_credit(study)))) or "The study's catalog gives none.",
        )
    ]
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


def _commands(study: Store, answer: Answer, permit: PermitAnswer | None, suffix: str, cover: Cover) -> Iterator[Block]:
    request = answer.request
    options: list[tuple[str, object]] = [("lat", request.lat), ("lon", request.lon)]
    outline = answer.own_watershed and answer.own_watershed.file
    options += [("area-km2", request.area_km2), ("watershed", outline), ("method", request.method)]
    if permit is None:
        options += [("index", name) for name in request.indices]
    else:
        options += permit.options()
    files = {"measurements": request.measurements, "recent": request.recent}
    files |= dict(request.scenario.options() if request.scenario else ())
    options += [option for option in files.items() if option[0] not in dict(options)]
    yield from repeating(
        ["permit" if permit else "query", study.folder.name, *["--monthly"] * request.monthly], options, suffix, cover
    )


def repeating(words: list[str], options: list[tuple[str, object]], suffix: str, cover: Cover) -> Iterator[Block]:
    """`words` begin the command, and `options` follow."""
    for name, value in (*options, *cover.options(), ("report", f"report{suffix}")):
        words = words if value is None else [*words, f"--{name}", str(value)]
    yield Heading("To repeat this report")
    yield Text(" ".join(map(shell_word, ["regional", *words])), "code")
    files = "".join(f" and {value}" for name, value in options if value and name in _FILES)
    yield Text(f"Run it in the folder that holds the study{files}. The same study gives the same numbers.", "note")
