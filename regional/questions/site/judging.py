"""Judges one rate against one limit: at the site, by the records on its river, and on the reaches downstream."""

import numpy as np

from regional.decisions.permit import ChancePoint, Permit, ReachPushedOver
from regional.decisions.quantities import Range, Rule, flow_text
from regional.decisions.terms import Terms
from regional.decisions.verdict import (
    TOO_CLOSE,
    VERDICT_TEXT,
    VERDICTS,
    WITHIN,
    Judgement,
    chances_over,
    judge,
    verdict_ranks,
)
from regional.errors import Caution, ranked
from regional.model.calibrated import FALLS
from regional.model.regional_model import RegionalModel
from regional.questions.site.answer import Answer
from regional.questions.site.river_records import CONFLICT, river_records
from regional.questions.site.takings import PlacedTakings

_CURVE_POINTS = 61
# On a river far larger than any gauged, the interval is too wide to clear even a trickle. Takings under this share of
# its best-estimate limit are passed over.
_NEGLIGIBLE_SHARE = 0.01
# Points of the duration curve: from where an index is one of drought, and up to where the weather is ordinary.
_DROUGHT_PCT, _ORDINARY_PCT = 95, 90
# Among the many days of a logger, one odd day proves nothing.
_MOST_VISITS = 100


def judge_rate(
    answer: Answer,
    model: RegionalModel,
    present: RegionalModel,
    existing: PlacedTakings,
    confidence: float,
    rate: float,
    limit: Rule | float,
    rule: Rule,
) -> Permit:
    """One rate against one limit. `model` is that of any scenario, and `present` is not."""
    site, upstream = answer.watershed.sites, existing.upstream_of(answer.watershed)
    taken, added = (sum((t.rate for t in upstream if t.kind == kind), 0.0) for kind in ("taking", "discharge"))
    net, estimate = taken - added, flow_at_site(answer, Rule(1.0, rule.index))
    allowed = estimate.scaled(rule.share) if isinstance(limit, Rule) else Range(limit, limit, limit)
    rates = np.linspace(0, max(1.25 * max(rate, allowed.upper - net), 1e-3), _CURVE_POINTS)
    nets, cautions = net + np.array([rate, taken + rate - net, *rates]), [*answer.warnings, *existing.cautions]
    judged = judge(model, site, rule, nets, confidence)
    if not isinstance(limit, Rule):
        if rate > 0 and verdict_ranks(judged.chances[0], confidence) > 0:
            message = (
                f"In a drought the stream may not hold {flow_text(net + rate)}, whatever the limit: its {rule.index} "
                f"is {flow_text(estimate)}."
            )
            cautions.append(Caution("near_whole_flow", message))
        judged = Judgement(estimate, 1.0 * (nets > limit * (1 + 1e-9)), limit, vouched=True)
    rank, rank_undiluted = verdict_ranks(judged.chances[:2], confidence)

    if rank < rank_undiluted:
        message = f"The verdict would be worse if the {flow_text(added)} discharged upstream stopped in a drought."
        cautions.append(Caution("relies_on_discharges", message))
    if not judged.vouched:
        message = f"{len(model.gauges)} gauges cannot vouch for {100 * confidence:g}% confidence; ask for less."
        cautions.append(Caution("confidence_out_of_reach", message))
    pushed, least, recorded = tuple[ReachPushedOver, ...](), np.inf, ""
    if isinstance(limit, Rule):
        pushed, downstream_cautions = _downstream(answer, model, existing, rule, rate, confidence)
        cautions, (least, recorded) = cautions + downstream_cautions, _least_recorded(answer, model, rule)
    verdict, contradiction = VERDICTS[rank], ""
    if verdict == WITHIN and net + rate > rule.share * least:
        verdict = TOO_CLOSE
        contradiction = f"{recorded} By that, the limit here is at most {flow_text(rule.share * least)}."
        cautions.insert(0, Caution(CONFLICT, contradiction))
    changed = answer.scenario is not None and isinstance(limit, Rule)
    if changed and (today := verdict_ranks(chances_over(present, site, rule, net + rate), confidence)[0]) > rank:
        message = f"In the present climate, in which the taking would begin, it is {VERDICT_TEXT[VERDICTS[today]]}."
        cautions.append(Caution("worse_today", message))
    before = answer.regional_estimates
    return Permit(
        verdict=verdict,
        chance_over_limit=float(judged.chances[0]),
        confidence=confidence,
        largest_withdrawal=max(min(judged.largest, rule.share * least) - net, 0.0) if judged.vouched else 0.0,
        withdrawal=rate,
        limit=Terms(rate, limit).limit_text,
        fixed_limit=not isinstance(limit, Rule),
        location=answer.location,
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
        curve=tuple(map(ChancePoint, rates.tolist(), judged.chances[2:].tolist())),
        warnings=ranked(cautions),
        snap_distance_m=answer.outlet.snap_distance_m,
        scaled_area_km2=answer.scaled_area_km2,
        gauges_on_river=answer.gauges_on_river,
        contradiction=contradiction,
        regional_estimates=None
        if before is None
        else {name: Range(each.value, each.lower, each.upper) for name, each in before.items()},
        measurements=answer.measurements,
        hand_methods=answer.hand_methods,
        scenario=answer.scenario,
    )


def flow_at_site(answer: Answer, flow: float | Rule) -> Range:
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


def _downstream(
    answer: Answer, model: RegionalModel, existing: PlacedTakings, rule: Rule, rate: float, confidence: float
) -> tuple[tuple[ReachPushedOver, ...], list[Caution]]:
    """A stream is most stressed where a reach begins, below a taking, and at a gauge that shows a loss."""
    terrain = answer.store.require_terrain()
    path = terrain.downstream(answer.watershed.node)
    reaches = terrain.reach_of(path)
    gauged = answer.store.gauge_table.query("donor and on_network")["node"]
    tested = 1 + np.flatnonzero((np.diff(reaches) != 0) | np.isin(path[1:], [*existing.nodes, *gauged]))
    # A creek that is off the network first counts where it meets its stream.
    tested = tested if answer.watershed.on_network else np.r_[0, tested]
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
