"""A build, a watershed and an answer as a terminal shows them."""

import math

from regional.app.cli.measurement_tables import print_measurements
from regional.app.cli.terminal import figure, percent, print_cautions, print_table
from regional.model.climate.scenario import ScenarioEffect
from regional.questions.site.answer import Answer
from regional.questions.site.watershed import Watershed
from regional.store.store import Store

_DONORS_SHOWN = 8
_SHOWN = ("7Q10", "7Q20", "Q95", "mean")


def _title(store: Store) -> str:
    unsaid = store.manifest.synthetic and "synthetic" not in store.name.lower()
    return f"{store.name} (synthetic data)" if unsaid else store.name


def print_build(store: Store) -> None:
    from regional.building.stations import OFF_TERRAIN

    gauges = store.gauge_table
    if len(gauges):
        shown = gauges.reindex(columns=["area_km2", "delineated_area_km2", "area_error", "years"])
        rows = (
            (gauge, area, found, percent(error, "+"), None if math.isnan(years) else int(years), reason or "donor")
            for (gauge, area, found, error, years), reason in zip(shown.itertuples(), gauges["excluded"], strict=True)
        )
        unlisted = "donor" if store.terrain is None else OFF_TERRAIN
        if listed := [row for row in rows if row[-1] != unlisted]:
            print_table("Gauges", ["Gauge", "Area km²", "On the grid", "Error", "Years", "Use"], listed)
        if len(outside := gauges.index[gauges["excluded"] == OFF_TERRAIN]):
            print(f"Left out as {OFF_TERRAIN}: {', '.join(outside)}")
    for line in store.manifest.notes:
        print(f"Note: {line}")
    print(f"Built {_title(store)} in {store.folder}")
    if store.terrain is not None:
        print(f"Reaches: {store.terrain.reach_count:,}, each draining at least {store.terrain.stream_area_km2:g} km²")
    if "area_error" in gauges and len(errors := gauges["area_error"].abs().dropna()):
        print(f"Median area error: {errors.median():.1%} over {len(errors)} gauges; {(errors <= 0.05).sum()} within 5%")
        astray = gauges[gauges["donor"] & ~gauges["on_network"]]
        for reason, ids in astray.groupby("placing").groups.items():
            print(f"Tied to no stream, since {reason}; each donates from its own position: {', '.join(ids)}")
    if store.indices:
        print(f"Donors: {gauges['donor'].sum()} of {len(gauges)} gauges")
        scores = store.model("blend").scores.reindex([index.name for index in store.indices])
        name = "default" if store.method == "default" else "blend"
        rows_scored = ((index, percent(row.median_error), percent(row.coverage)) for index, row in scores.iterrows())
        print_table(f"The {name} method at gauges left out", ["Index", "Median error", "In 90% interval"], rows_scored)


def print_outlet(watershed: Watershed) -> None:
    outlet = watershed.outlet
    print(_title(watershed.store))
    print(watershed.location)
    print(f"Outlet: {outlet.lat:.5f}, {outlet.lon:.5f} ({outlet.snap_distance_m:,.0f} m from the point)")
    scaled = f"; flows are scaled to {figure(watershed.scaled_area_km2, 4)} km²" if watershed.scaled_area_km2 else ""
    print(f"Drainage area: {figure(watershed.attributes['area_km2'], 4)} km²{scaled * bool(watershed.store.indices)}\n")


def print_watershed(watershed: Watershed) -> None:
    print_outlet(watershed)
    rows = ((name, figure(value, 5), unit) for name, value, unit in watershed.to_frame().itertuples())
    print_table("Attributes", ["Attribute", "Value", "Unit"], rows)
    print_cautions(watershed.warnings)


def print_answer(answer: Answer) -> None:
    print_outlet(answer.watershed)
    if answer.scenario is not None:
        _print_changed(answer, answer.scenario)
    elif any(row.status == "used" for row in answer.measurements):
        _print_updated(answer)
    else:
        _print_regional(answer)
    print_monthly(answer)
    shown = [name for name in _SHOWN if name in answer.estimates] or list(answer.estimates)[:3]
    print_measurements(answer.measurements, answer.hand_methods, shown)
    if answer.gauges_on_river:
        print_table(
            "Records on this river in m³/s",
            ["Gauge", "Name", "Where", "Flow", "Area km²", "Years", *shown],
            (
                (
                    *(gauge.id, gauge.name, "here" if gauge.position == "at" else gauge.position),
                    *(
                        "regulated" if gauge.regulated else "natural",
                        gauge.area_km2,
                        None if math.isnan(gauge.years) else round(gauge.years),
                    ),
                    *(gauge.indices[name] for name in shown),
                )
                for gauge in answer.gauges_on_river
            ),
        )
    curve = ((f"{exceeded:g}%", *flows) for exceeded, *flows in answer.fdc.itertuples(index=False))
    print_table("Flow duration curve in m³/s", ["Exceeded", "Estimate", "Lower", "Upper"], curve)
    donors = answer.donors[["id", "name", "weight", "area_km2", "distance_km"]].head(_DONORS_SHOWN)
    print_table(
        f"Heaviest {len(donors)} of {len(answer.donors)} donors",
        ["Gauge", "Name", "Weight", "Area km²", "Distance km"],
        donors.itertuples(index=False),
    )
    _print_index_flow(answer)
    print_cautions(answer.warnings)


def print_monthly(answer: Answer) -> None:
    if answer.monthly is not None:
        header = [cell for name in answer.monthly["jan"] for cell in (name, "90% interval")]
        rows = (
            [
                month.capitalize(),
                *(
                    cell
                    for each in row.values()
                    for cell in (each.value, f"{figure(each.lower)} to {figure(each.upper)}")
                ),
            ]
            for month, row in answer.monthly.items()
        )
        print_table("Each month in m³/s", ["Month", *header], rows)


def _print_regional(answer: "Answer") -> None:
    print_table(
        f"Flows in m³/s by the {answer.method} method, with 90% intervals",
        ["Index", "Estimate", "Lower", "Upper", "Chance of zero", "Validated error", "By index flow"],
        (
            (
                name,
                *(each.value, each.lower, each.upper),
                *(percent(each.zero_chance), percent(each.validated_error)),
                answer.index_flow[name].value,
            )
            for name, each in answer.estimates.items()
        ),
    )


def _print_updated(answer: "Answer") -> None:
    before = answer.regional_estimates or {}
    print_table(
        f"Flows in m³/s by the {answer.method} method and the measurements, with 90% intervals",
        ["Index", "Estimate", "Lower", "Upper", "Chance of zero", "Before measuring", "Its interval"],
        (
            (
                *(name, each.value, each.lower, each.upper, percent(each.zero_chance), before[name].value),
                f"{figure(before[name].lower)} to {figure(before[name].upper)}",
            )
            for name, each in answer.estimates.items()
        ),
    )


def _print_changed(answer: Answer, effect: ScenarioEffect) -> None:
    print(f"Scenario: {effect.description}. Records and equations below are of the present climate.\n")
    print_table(
        f"Flows in m³/s by the {answer.method} method in the scenario, with 90% intervals",
        ["Index", "Estimate", "Lower", "Upper", "Chance of zero", "Present", "Ratio", "Its interval"],
        (
            (
                *(name, each.value, each.lower, each.upper, percent(each.zero_chance), shift.present),
                *(f"{shift.ratio:.2f}", f"{shift.ratio_lower:.2f} to {shift.ratio_upper:.2f}"),
            )
            for (name, each), shift in zip(answer.estimates.items(), effect.indices.values(), strict=True)
        ),
    )


def _print_index_flow(answer: Answer) -> None:
    evidence = answer.index_flow_evidence
    own = () if evidence is answer.evidence else answer.evidence.equations
    for title, equations in ((f"The {answer.method} method", own), ("The index-flow method", evidence.equations)):
        if equations:
            print(f"{title}, to check by hand:")
        for equation in equations:
            print(f"  {equation.formula}\n  {equation.worked}")
    if evidence.factors is not None:
        for name, index_flow, factor, value in evidence.factors[["index", "index_flow", "factor", "value"]].to_numpy():
            if name in answer.estimates and name != index_flow:
                print(f"  {name} = {figure(factor)} × {index_flow} = {figure(value)}")
    if (group := evidence.group) is not None:
        print(
            f"  Growth curve: {group.distribution} from {len(group.members)} gauges, H1 = {group.heterogeneity[0]:.1f}"
        )
    for caution in answer.index_flow_warnings:
        print(f"  {caution.message}")
    print()
