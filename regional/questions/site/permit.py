"""Judges a withdrawal at a point of a study against the user's limit."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from regional.decisions.instream import days_below, dilution
from regional.decisions.permit import ChancePoint, Permit, ReachPushedOver
from regional.decisions.quantities import Range, Rule, flow_text, parse_flow, parse_rate, parse_rule
from regional.decisions.verdict import (
    TOO_CLOSE,
    VERDICT_TEXT,
    VERDICTS,
    WITHIN,
    chances_over,
    check_confidence,
    judge,
    verdict_ranks,
)
from regional.errors import Caution, InputError, ranked
from regional.faults import input_errors
from regional.model.calibrated import FALLS
from regional.model.climate.scenario import Scenario
from regional.model.measured.planning import plan_visits
from regional.model.regional_model import RegionalModel
from regional.model.site_evidence import VisitPlan
from regional.questions.site.answer import Answer, query
from regional.questions.site.locating import OPEN_WATER, OPEN_WATER_MESSAGE
from regional.questions.site.measurements import Source
from regional.questions.site.prediction import model_of
from regional.questions.site.river_records import CONFLICT, river_records
from regional.questions.site.takings import PlacedTakings
from regional.store.store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_CURVE_POINTS = 61
# On a river far larger than any gauged, the interval is too wide to clear even a trickle. Takings under this share of
# its best-estimate limit are passed over.
_NEGLIGIBLE_SHARE = 0.01
# Points of the duration curve: from where an index is one of drought, and up to where the weather is ordinary.
_DROUGHT_PCT, _ORDINARY_PCT = 95, 90
# Among the many days of a logger, one odd day proves nothing.
_MOST_VISITS = 100


@input_errors()
def assess_permit(
    store: Store,
    *,
    lat: float,
    lon: float,
    withdrawal: str,
    limit: str,
    area_km2: float | None = None,
    confidence: float = 0.9,
    takings: pd.DataFrame | None = None,
    effluent: str | None = None,
    environmental_flow: str | None = None,
    method: str | None = None,
    measurements: Source = None,
    recent: Source = None,
    scenario: Scenario | None = None,
) -> Permit:
    """Rates are text with a unit, "25 L/s", and the limit a share of an index, "10% of 7Q20".

    `takings` is a table of `lat`, `lon` and `rate`, and optionally `id`, `unit`, `kind` and `area_km2`. The
    limit applies to all takings less all discharges in a watershed, here and on every reach downstream.
    """
    rate, rule = parse_rate(withdrawal), parse_rule(limit)
    check_confidence(confidence)
    effluent_rate = None if effluent is None else parse_rate(effluent, "effluent")
    if effluent_rate is not None and effluent_rate < 1e-12:
        raise InputError(f"effluent {effluent!r} is nothing to dilute; give a rate above zero, or leave it out")
    needed = None if environmental_flow is None else parse_flow(environmental_flow, "environmental flow")
    if takings is not None and not isinstance(takings, pd.DataFrame):
        raise InputError("takings must be a table; read a file with pandas.read_csv first")
    indices = [rule.index, *([needed.index] if isinstance(needed, Rule) else [])]
    answer = query(
        store,
        lat,
        lon,
        area_km2,
        method=method,
        indices=indices,
        measurements=measurements,
        recent=recent,
        scenario=scenario,
    )
    if any(caution.code == OPEN_WATER for caution in answer.warnings):
        raise InputError(f"no permit can be judged at {lat:g}, {lon:g} ({OPEN_WATER}). {OPEN_WATER_MESSAGE}")
    if needed is not None and answer.fdc.empty:
        raise InputError(f"{store.folder.name} has no daily flows, which days below an environmental flow need")

    model, site = model_of(store, method, [rule.index], answer.measured, scenario), answer.watershed.sites
    existing = PlacedTakings.place(store, pd.DataFrame() if takings is None else takings, answer.watershed.node)
    upstream = existing.upstream_of(answer.watershed.node)
    taken, added = (sum((t.rate for t in upstream if t.kind == kind), 0.0) for kind in ("taking", "discharge"))
    net, estimate = taken - added, _estimate(answer, Rule(1.0, rule.index))
    allowed = estimate.scaled(rule.share)
    rates = np.linspace(0, max(1.25 * max(rate, allowed.upper - net), 1e-3), _CURVE_POINTS)
    judged = judge(model, site, rule, net + np.array([rate, taken + rate - net, *rates]), confidence)
    rank, rank_undiluted = verdict_ranks(judged.chances[:2], confidence)

    cautions = [*answer.warnings, *existing.cautions]
    if rank < rank_undiluted:
        message = f"The verdict would be worse if the {flow_text(added)} discharged upstream stopped in a drought."
        cautions.append(Caution("relies_on_discharges", message))
    if not judged.vouched:
        message = f"{len(model.gauges)} gauges cannot vouch for {100 * confidence:g}% confidence; ask for less."
        cautions.append(Caution("confidence_out_of_reach", message))
    pushed, downstream_cautions = _downstream(answer, model, existing, rule, rate, confidence)
    verdict, contradiction = VERDICTS[rank], ""
    least, recorded = _least_recorded(answer, model, rule)
    if verdict == WITHIN and net + rate > rule.share * least:
        verdict = TOO_CLOSE
        contradiction = f"{recorded} By that, the limit here is at most {flow_text(rule.share * least)}."
        cautions.insert(0, Caution(CONFLICT, contradiction))
    if changed := scenario is not None and scenario.changes_anything:
        present = model_of(store, method, [rule.index], answer.measured)
        if (today := verdict_ranks(chances_over(present, site, rule, net + rate), confidence)[0]) > rank:
            message = f"In the present climate, in which the taking would begin, it is {VERDICT_TEXT[VERDICTS[today]]}."
            cautions.append(Caution("worse_today", message))
    plan = None
    # Visits tell nothing of a scenario's own error, so their chance of settling it is not known.
    if VERDICTS[rank] == TOO_CLOSE and not changed and judged.vouched and net + rate > 0:
        plan = _plan(answer, model, rule, (net + rate) / rule.share, confidence)
    before = answer.regional_estimates
    asked = {"withdrawal": withdrawal, "limit": limit, "confidence": confidence, "effluent": effluent}
    asked["environmental-flow"] = environmental_flow
    asked |= {"measurements": answer.request.measurements, "recent": answer.request.recent}
    asked["takings"] = None if takings is None else takings.attrs.get("file", "takings.csv")
    asked |= dict(scenario.options() if scenario else ())
    return Permit(
        verdict=verdict,
        chance_over_limit=float(judged.chances[0]),
        confidence=confidence,
        largest_withdrawal=max(min(judged.largest, rule.share * least) - net, 0.0) if judged.vouched else 0.0,
        withdrawal=rate,
        limit=str(rule),
        index=rule.index.name,
        method=answer.method,
        gauges=len(model.gauges),
        lat=answer.outlet.lat,
        lon=answer.outlet.lon,
        area_km2=answer.attributes["area_km2"],
        estimate=estimate,
        allowed=allowed,
        upstream_takings=taken,
        upstream_discharges=added,
        upstream=upstream,
        downstream=pushed,
        dilution=None if effluent_rate is None else dilution(estimate, net + rate, effluent_rate),
        days_below=None if needed is None else days_below(answer.fdc, _estimate(answer, needed), net, rate),
        curve=tuple(map(ChancePoint, rates.tolist(), judged.chances[2:].tolist())),
        warnings=ranked([*cautions, *downstream_cautions]),
        snap_distance_m=answer.outlet.snap_distance_m,
        scaled_area_km2=answer.scaled_area_km2,
        gauges_on_river=answer.gauges_on_river,
        contradiction=contradiction,
        regional_estimates=None
        if before is None
        else {name: Range(each.value, each.lower, each.upper) for name, each in before.items()},
        measurements=answer.measurements,
        hand_methods=answer.hand_methods,
        plan=plan,
        scenario=answer.scenario,
        asked=tuple((flag, str(text)) for flag, text in asked.items() if text is not None),
    )


def _estimate(answer: Answer, flow: float | Rule) -> Range:
    if not isinstance(flow, Rule):
        return Range(flow, flow, flow)
    estimate = answer.estimates[flow.index.name]
    return Range(estimate.value, estimate.lower, estimate.upper).scaled(flow.share)


def _least_recorded(answer: Answer, model: RegionalModel, rule: Rule) -> tuple[float, str]:
    """The least that a record on the river, or a flow measured at the site, allows the index to be; and which."""
    watershed, index = answer.watershed, rule.index
    shift = answer.scenario and answer.scenario.indices[index.name]
    estimate = shift.present if shift else answer.estimates[index.name].value
    found = [river_records(answer.store).least_implied(watershed.sites, watershed.point, model, index, estimate)]
    # An index of drought cannot be above a flow of ordinary weather, whether or not that flow was believed.
    if index.season is None and ((index.return_period or 0) >= 5 or (index.exceedance_pct or 0) >= _DROUGHT_PCT):
        found += [
            (
                row.flow,
                f"Only {flow_text(row.flow)} was measured here on {row.date}, and no gauge shows a drought then.",
            )
            for row in answer.measurements
            if row.position == "at"
            and not row.ice
            and row.date
            and row.flow >= 0
            and not row.exceedance_pct >= _ORDINARY_PCT
            and len(answer.measurements) <= _MOST_VISITS
        ]
    least, recorded = min(found)
    # A record is of the present climate. No wetter scenario excuses it.
    return least * (min(shift.ratio, 1) if shift else 1), recorded


def _plan(answer: Answer, model: RegionalModel, rule: Rule, needed: float, confidence: float) -> VisitPlan | None:
    if answer.fdc.empty:
        return None
    store, site = answer.store, answer.watershed.sites
    made = None if answer.measured is None else answer.measured.made_at_site(store.model(answer.method))
    now, column = model.distribution(site)[0], model.indices.index(rule.index)
    return plan_visits(model.calibrated, site, now, column, needed, confidence, made, store.gauge_table["name"])


def _downstream(
    answer: Answer, model: RegionalModel, existing: PlacedTakings, rule: Rule, rate: float, confidence: float
) -> tuple[tuple[ReachPushedOver, ...], list[Caution]]:
    """A stream is most stressed where a reach begins, below a taking, and at a gauge that shows a loss."""
    terrain = answer.store.require_terrain()
    path = terrain.downstream(answer.watershed.node)
    reaches = terrain.reach_of(path)
    gauged = answer.store.gauge_table.query("donor and on_network")["node"]
    tested = 1 + np.flatnonzero((np.diff(reaches) != 0) | np.isin(path[1:], [*existing.nodes, *gauged]))
    if not len(tested):
        return (), []
    sites, net = answer.store.sites(path[tested]), existing.net_above(path[tested])
    found = model.predict(sites)
    before, after = (chances_over(model, sites, rule, net + extra) for extra in (0.0, rate))
    if FALLS in found.flags:
        # What passes the site passes every place below it, until a gauge shows a loss. So no lower place is less sure.
        kept = ~np.logical_or.accumulate(found.flags[FALLS].to_numpy())
        here = (chances_over(model, answer.watershed.sites, rule, net + extra) for extra in (0.0, rate))
        before, after = (
            np.where(kept, np.minimum(own, at_site), own) for own, at_site in zip((before, after), here, strict=True)
        )
    matters = net + rate > _NEGLIGIBLE_SHARE * rule.share * found.value[rule.index.name].to_numpy()
    was, becomes = (verdict_ranks(chances, confidence) * matters for chances in (before, after))
    # The site's own verdict is already given; with no other taking, a reach counts only if it fares worse than that.
    if not len(existing.nodes):
        becomes *= becomes > verdict_ranks(chances_over(model, answer.watershed.sites, rule, rate), confidence)
    places = sites.attributes[["lat", "lon", "area_km2"]].assign(
        reach_id=reaches[tested],
        net_taking=net + rate,
        chance_before=before,
        chance_after=after,
        verdict=np.take(VERDICTS, becomes),
    )
    worse = places[becomes > was].sort_values("chance_after", kind="stable").drop_duplicates("reach_id", keep="last")
    pushed = tuple(ReachPushedOver(**row) for row in worse.sort_values("area_km2").to_dict("records"))
    strained = places.loc[(was > 0) & ~places["reach_id"].isin(worse["reach_id"]), "reach_id"].unique()
    if not len(strained) or rate == 0:
        return pushed, []
    message = (
        f"The existing takings already put {len(strained)} of the reaches downstream over the limit, or too close to "
        f"it to call, and this one adds to them. The nearest is reach {strained[0]}."
    )
    return pushed, [Caution("strained_downstream", message)]


def permit_figure(permit: Permit) -> "Figure":
    from regional.figures.charts.permit import chance_figure

    asked = f"Asked: {flow_text(permit.withdrawal)}, {permit.chance_text(permit.chance_over_limit)}"
    largest = f"Largest at {100 * permit.confidence:g}% confidence: {permit.largest_text()}"
    return chance_figure(
        pd.DataFrame(permit.curve),
        permit.headline,
        permit.limit,
        permit.confidence,
        asked=(permit.withdrawal, permit.chance_over_limit, asked),
        largest=(permit.largest_withdrawal, largest),
    )
