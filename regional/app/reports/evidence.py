"""The parts of the report that let a reviewer check the estimates: donors, errors, equations and tests."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from regional.app.cli.terminal import figure, percent
from regional.app.reports.document import Block, Heading, Picture, Table, Text
from regional.app.reports.measured import used
from regional.app.reports.wording import Flows, decimal, interval, sentence
from regional.estimators.evidence import Equation, PoolingGroup
from regional.estimators.registry import INDEX_FLOW
from regional.figures.maps.base import method_title
from regional.figures.maps.site import NAMED_DONORS
from regional.frequency.distributions import DISTRIBUTIONS
from regional.frequency.homogeneity import ACCEPTABLE_Z, critical_discordancy
from regional.questions.region.regions import main_index
from regional.questions.site.answer import Answer
from regional.store.store import Store


def river_records(answer: Answer, names: Sequence[str], flows: Flows) -> Iterator[Block]:
    if not answer.gauges_on_river:
        return
    yield Heading("Records on this river")
    yield Text(
        f"Each gauge's own record in {flows}, on its own drainage area. A regulated one shows what the dams let by."
    )
    site = ("This site", "Estimate of natural flow", "", figure(_flow_area_km2(answer), 4), "")
    rows = [(*site, *(flows(answer.estimates[name].value) for name in names))]
    rows += [
        (
            f"{gauge.id}{', regulated' * gauge.regulated}",
            gauge.name or "",
            "here" if gauge.position == "at" else f"{figure(gauge.distance_km, 2)} km {gauge.position}",
            *(figure(gauge.area_km2, 4), decimal(gauge.years, 0)),
            *(flows(gauge.indices[name]) for name in names),
        )
        for gauge in answer.gauges_on_river
    ]
    yield Table(
        ("Gauge", "Name", "In a straight line", "Area (km²)", "Years", *names), "lllrr" + "r" * len(names), rows
    )


def _flow_area_km2(answer: Answer) -> float:
    return answer.scaled_area_km2 or answer.attributes["area_km2"]


def donors(answer: Answer, donor_map: bytes) -> Iterator[Block]:
    study, shown = answer.store, answer.donors.head(NAMED_DONORS)
    index = main_index(study)
    own = study.gauge_table[index.field] * 1000 / study.gauge_table["area_km2"]
    spot = set(shown["id"]) - set(study.donors.ids)
    yield Heading("Donors")
    yield Picture(donor_map, f"The gauges that weigh most in {method_title(answer.method)}.")
    rows = [
        (
            *(
                f"{row.id}{'*' * bool(row.nested)}{'†' * (row.id in spot)}",
                str(row.name),
                percent(row.weight),
                figure(row.area_km2),
            ),
            *(decimal(row.distance_km, 0), decimal(row.years, 0), figure(own.get(row.id))),
        )
        for row in shown.itertuples()
    ]
    header = ("Gauge", "Name", "Weight", "Area (km²)", "Distance (km)", "Years", f"{index} (L/s/km²)")
    yield Table(header, "llrrrrr", rows)
    at_site = 1000 * answer.estimates[index.name].value / _flow_area_km2(answer)
    notes = [f"The site's estimated {index} is {figure(at_site)} L/s per km²."]
    if shown["nested"].any():
        notes.append("* On the same river as the site.")
    if spot:
        notes.append("† A partial-record station: it has spot measurements, and no index of its own.")
    if used(answer):
        notes.append("The weights are those of the regional estimate, before your measurements.")
    if len(answer.donors) > len(shown):
        rest = answer.donors["weight"].iloc[len(shown) :]
        notes.append(f"The other donors ({len(rest)}) hold {percent(rest.sum())} of the weight.")
    yield Text(" ".join(notes), "note")


def validation(study: Store, answer: Answer) -> Iterator[Block]:
    names = list(answer.estimates)

    def scores_of(method: str) -> pd.DataFrame:
        return study.model(method).scores.combine_first(study.model(method, names).scores).reindex(names)

    scores, by_hand = scores_of(answer.method), scores_of(INDEX_FLOW)
    schemes = "; for further indices, ".join(f"{name} cross-validation" for name in scores["scheme"].dropna().unique())
    yield Heading("Validated error")
    yield Text(
        f"How {method_title(answer.method)} did at this study's gauges, each estimated as if it had no record "
        f"({schemes}). A site unlike the gauges may fare worse."
        + " These scores are of the estimate before measuring; “regional validate --visits” scores the update."
        * bool(used(answer))
    )
    header = ["Index", "Gauges", "Median error", "Median bias", "R² per km²", "In 90% interval", "Index flow's error"]
    rows = [
        [
            *(str(name), decimal(row["gauges"], 0), percent(row["median_error"])),
            percent(row["bias"], "+").replace("-", "−"),
            *(decimal(row["r2"]), percent(row["coverage"]), percent(by_hand.loc[name, "median_error"])),
        ]
        for name, row in scores.iterrows()
    ]
    columns = len(header) - (answer.method == INDEX_FLOW)
    yield Table(header[:columns], "lrrrrrr"[:columns], [row[:columns] for row in rows])


def equations(answer: Answer, flows: Flows) -> Iterator[Block]:
    by_hand = answer.index_flow_evidence
    if answer.method != INDEX_FLOW and answer.evidence.equations:
        yield Heading(f"The equations of {method_title(answer.method)}")
        yield from _worked([each for each in answer.evidence.equations if each.flow in answer.estimates], flows)
    yield Heading("The index-flow method, to check by hand")
    aside = "" if answer.method == INDEX_FLOW else " It is a check on the estimates above, and not their source."
    aside = (
        " It uses no measurement, so it is a check on the estimates from before measuring." if used(answer) else aside
    )
    yield Text(
        f"An index flow is regressed on the basin's attributes, then scaled by a factor from similar gauges.{aside}"
    )
    if answer.index_flow_warnings:
        yield flows.warnings(answer.index_flow_warnings)
    factors = by_hand.factors
    if factors is None:
        return
    factors = factors[factors["index"].isin(answer.estimates)]
    by_flow = {each.flow: each for each in by_hand.equations if each.flow in set(factors["index_flow"])}
    yield from _worked(list(by_flow.values()), flows)
    rows = []
    for name, flow, factor, value in factors[["index", "index_flow", "factor", "value"]].to_numpy():
        stated = answer.index_flow[name]
        product = (flow, flows(by_flow[flow].value, 4), figure(factor, 4), flows(value))
        rows.append((name, *product, flows.interval(stated.lower, stated.upper)))
    yield Table(
        ("Index", "Index flow", f"Its value ({flows})", "× factor", f"= flow ({flows})", "90% interval"), "llrrrr", rows
    )
    moved = factors[
        [abs(answer.index_flow[n].value - v) > 0.005 * v for n, v in factors[["index", "value"]].to_numpy()]
    ]
    if len(moved):
        yield Text(f"Adjusted afterwards to keep the flows in order: {', '.join(moved['index'])}.", "note")


def _worked(equations: Sequence[Equation], flows: Flows) -> Iterator[Block]:
    for equation in equations:
        converted = f" = {flows(equation.value, 4)} {flows}" * (flows.unit.per_m3s != 1)
        yield Text(f"{equation.formula}\n\n{equation.worked}{converted}", "code")
        yield Text(f"Fitted to {equation.gauges} gauges; R² of the logarithms {decimal(equation.r2)}.", "note")


def pooling_group(answer: Answer) -> Iterator[Block]:
    group = answer.index_flow_evidence.group
    if group is None:
        return
    h1, h2, h3 = group.heterogeneity
    verdict = "acceptably homogeneous" if h1 < 1 else "possibly heterogeneous" if h1 < 2 else "definitely heterogeneous"
    yield Heading("Homogeneity and goodness of fit")
    tested = (
        f"It is {verdict}: H1 = {decimal(h1)}, H2 = {decimal(h2)} and H3 = {decimal(h3)} (Hosking and Wallis 1997)."
    )
    said = [f"The index-flow method pools the annual minima of a group of {len(group.members)} gauges."]
    said.append(tested if math.isfinite(h1) else "It could not be tested.")
    if group.removed:
        said.append(f"Its revision took out {', '.join(group.removed)}.")
    if group.zero_chance:
        said.append(f"Dry years, {group.zero_chance:.1%} of the whole, are mixed in by conditional probability.")
    yield Text(" ".join([*said, *map(sentence, group.notes)]))
    yield from _members(group)
    yield from _growth_curve(group)


def _members(group: PoolingGroup) -> Iterator[Block]:
    limit = critical_discordancy(len(group.members))
    rows = [
        (
            *(row.id, decimal(row.years, 0), percent(row.weight)),
            *(decimal(ratio, 3) for ratio in (row.l_cv, row.l_skewness, row.l_kurtosis)),
            f"{'* ' * bool(row.discordancy > limit)}{decimal(row.discordancy)}",
        )
        for row in group.members.itertuples()
    ]
    yield Table(("Gauge", "Years", "Weight", "L-CV", "L-skewness", "L-kurtosis", "Discordancy"), "lrrrrrr", rows)
    if (group.members["discordancy"] > limit).any():
        yield Text(f"* Discordant: over {limit:.3g}.", "note")


def _growth_curve(group: PoolingGroup) -> Iterator[Block]:
    def title(name: str) -> str:
        return DISTRIBUTIONS[name].title if name in DISTRIBUTIONS else name

    yield Heading("The growth curve", minor=True)
    parameters = ", ".join(f"{name} = {decimal(value, 4)}" for name, value in group.parameters.items())
    yield Text(f"The distribution used is {title(group.distribution)}{f', with {parameters}' * bool(parameters)}.")
    if group.goodness_of_fit:
        fits = sorted(group.goodness_of_fit.items(), key=lambda fit: abs(fit[1]))
        rows = [(sentence(title(name))[:-1], decimal(z), "yes" if abs(z) <= ACCEPTABLE_Z else "no") for name, z in fits]
        yield Table(("Distribution", "Z", f"Fits (|Z| ≤ {ACCEPTABLE_Z})"), "lrr", rows)
    curve = [
        (f"{row.return_period:g} years", figure(row.factor), interval(row.lower, row.upper))
        for row in group.growth_curve.itertuples()
    ]
    yield Table(("Return period", "Growth factor", "90% interval"), "lrr", curve)
    yield Text("These intervals allow only for the sampling error of the group's records.", "note")
