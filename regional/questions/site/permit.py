"""Judges a withdrawal at a point of a study against the user's limit."""

from dataclasses import dataclass, field, fields, replace
from functools import cache, partial
from typing import TYPE_CHECKING

import pandas as pd

from regional.decisions.instream import days_below, dilution
from regional.decisions.permit import MONTH_HEADER, MonthVerdict, Permit
from regional.decisions.quantities import Rule, Unit, flow_text, parse_flow, parse_rate, unit_for
from regional.decisions.terms import Terms, parse_terms
from regional.decisions.verdict import (
    TOO_CLOSE,
    VERDICTS,
    check_confidence,
    least_chance,
    verdict_ranks,
)
from regional.errors import InputError, ranked
from regional.faults import input_errors
from regional.model.climate.scenario import Scenario
from regional.model.measured.planning import plan_visits
from regional.model.regional_model import RegionalModel
from regional.model.site_evidence import VisitPlan
from regional.questions.results import Shown
from regional.questions.site.answer import Answer, in_unit
from regional.questions.site.judging import flow_at_site, judge_rate
from regional.questions.site.locating import OPEN_WATER, OPEN_WATER_MESSAGE
from regional.questions.site.measurements import Source
from regional.questions.site.prediction import model_of
from regional.questions.site.query import query
from regional.questions.site.takings import PlacedTakings
from regional.questions.site.watershed import Outline
from regional.records.index import MONTHS, IndexNames, parse_indices
from regional.store.store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class PermitAnswer(Permit, Shown):
    """A permit with the answer that it rests on, for a report."""

    answer: Answer = field(repr=False, kw_only=True, compare=False)
    existing: PlacedTakings = field(repr=False, kw_only=True, compare=False)

    def to_frame(self) -> pd.DataFrame:
        """Worded: a row per month with monthly terms, and else the facts behind the verdict."""
        if self.months:
            return pd.DataFrame(self.month_rows(), columns=MONTH_HEADER).set_index(MONTH_HEADER[0])
        return pd.DataFrame(self.facts(), columns=["Quantity", "Value"]).set_index("Quantity")

    def plot(self) -> "Figure":
        """The chance of exceeding the limit against the withdrawal; with monthly terms, both by month."""
        return permit_figure(self, unit_for(self.withdrawal))

    def _caption(self) -> str:
        return f"{self.headline}. {self.statement}"


@input_errors()
def assess_permit(
    store: Store,
    *,
    lat: float | None,
    lon: float | None,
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
    watershed: Outline = None,
    monthly: bool = False,
    indices: IndexNames = None,
) -> PermitAnswer:
    """Rates are text with a unit, "25 L/s", and the limit a share of an index, "10% of 7Q20", or a rate.

    `takings` is a table of `lat`, `lon` and `rate`, and optionally `id`, `unit`, `kind` and `area_km2`. The
    limit applies to all takings less all discharges in a watershed, here and on every reach downstream.
    """
    terms = parse_terms(withdrawal, limit)
    check_confidence(confidence)
    effluent_rate = None if effluent is None else parse_rate(effluent, "effluent")
    if effluent_rate is not None and effluent_rate < 1e-12:
        raise InputError(f"effluent {effluent!r} is nothing to dilute; give a rate above zero, or leave it out")
    needed = None if environmental_flow is None else parse_flow(environmental_flow, "environmental flow")
    if (
        needed is not None
        and len({each.rate for each in terms} | {0.0 for _ in MONTHS[len(terms) :] if terms[0].month}) > 1
    ):
        raise InputError("days below an environmental flow are counted for one rate all year; ask for them apart")
    if takings is not None and not isinstance(takings, pd.DataFrame):
        raise InputError("takings must be a table; read a file with pandas.read_csv first")
    store.require_flows()
    limited = list(dict.fromkeys(_rule_of(store, each).index for each in terms))
    answer = query(
        store,
        lat,
        lon,
        area_km2,
        method=method,
        indices=[*limited, *([needed.index] if isinstance(needed, Rule) else []), *parse_indices(indices or ())],
        measurements=measurements,
        recent=recent,
        scenario=scenario,
        watershed=watershed,
        monthly=monthly,
    )
    if any(caution.code == OPEN_WATER for caution in answer.warnings):
        lat, lon = answer.watershed.point
        raise InputError(f"no permit can be judged at {lat:g}, {lon:g} ({OPEN_WATER}). {OPEN_WATER_MESSAGE}")
    if needed is not None and answer.fdc.empty:
        raise InputError(f"{store.folder.name} has no daily flows, which days below an environmental flow need")

    existing = PlacedTakings.place(store, pd.DataFrame() if takings is None else takings, answer.watershed)
    model, present = (model_of(store, method, limited, answer.measured, each) for each in (scenario, None))
    judged = cache(partial(judge_rate, answer, model, present, existing, confidence))
    by_month = {each.month: judged(each.rate, each.limit, _rule_of(store, each)) for each in terms}
    month = max(by_month, key=lambda name: _badness(by_month[name]))
    permit, rule = by_month[month], _rule_of(store, next(each for each in terms if each.month == month))
    net, changed = permit.upstream_takings - permit.upstream_discharges, scenario and scenario.changes_anything
    plan, open_ = None, VERDICTS[verdict_ranks(permit.chance_over_limit, confidence)] == TOO_CLOSE
    # Visits tell nothing of a scenario's own error, so their chance of settling it is not known.
    if open_ and not changed and least_chance(permit.gauges) <= 1 - confidence + 1e-9 and net + permit.withdrawal > 0:
        plan = _plan(answer, model, rule, (net + permit.withdrawal) / rule.share, confidence)
    asked = {"withdrawal": withdrawal, "limit": limit, "confidence": confidence, "effluent": effluent}
    asked["environmental-flow"] = environmental_flow
    asked |= {"measurements": answer.request.measurements, "recent": answer.request.recent}
    asked["takings"] = None if takings is None else takings.attrs.get("file", "takings.csv")
    asked |= dict(scenario.options() if scenario else ())
    rate = permit.withdrawal
    permit = replace(
        permit if month is None else _over_the_months(permit, month, by_month),
        dilution=None if effluent_rate is None else dilution(permit.estimate, net + rate, effluent_rate),
        days_below=None if needed is None else days_below(answer.fdc, flow_at_site(answer, needed), net, rate),
        plan=plan,
        asked=tuple((flag, str(text)) for flag, text in asked.items() if text is not None),
    )
    return PermitAnswer.of(permit, answer=answer, existing=existing)


def _rule_of(store: Store, terms: Terms) -> Rule:
    """A fixed rate is held against the whole of the stream's usual index."""
    if isinstance(terms.limit, Rule):
        return terms.limit
    usual = next((index for index in store.indices if index.name == "7Q10"), store.indices[0])
    return Rule(1.0, replace(usual, season=terms.month) if terms.month and store.manifest.last_date else usual)


def _badness(permit: Permit) -> tuple[float, ...]:
    rank = VERDICTS.index(permit.verdict)
    return permit.withdrawal > 0, rank, permit.chance_over_limit, permit.withdrawal / max(permit.allowed.value, 1e-12)


def _over_the_months(worst: Permit, month: str, by_month: dict[str | None, Permit]) -> Permit:
    """The worst month's permit, with every month's verdict, and the warnings and reaches of all that take water."""
    taking = [worst, *(each for each in by_month.values() if each.withdrawal > 0)]
    pushed = sorted((reach for each in taking for reach in each.downstream), key=lambda reach: reach.chance_after)
    names = [each.name for each in fields(MonthVerdict)[1:]]
    return replace(
        worst,
        month=month,
        months=tuple(
            MonthVerdict(str(name), *(getattr(each, part) for part in names)) for name, each in by_month.items()
        ),
        downstream=tuple(
            sorted({reach.reach_id: reach for reach in pushed}.values(), key=lambda reach: reach.area_km2)
        ),
        warnings=ranked(caution for each in taking for caution in each.warnings),
    )


def _plan(answer: Answer, model: RegionalModel, rule: Rule, needed: float, confidence: float) -> VisitPlan | None:
    if answer.fdc.empty:
        return None
    store, site = answer.store, answer.watershed.sites
    made = None if answer.measured is None else answer.measured.made_at_site(store.model(answer.method))
    now, column = model.distribution(site)[0], model.indices.index(rule.index)
    return plan_visits(model.calibrated, site, now, column, needed, confidence, made, store.gauge_table["name"])


def permit_figure(permit: Permit, unit: Unit) -> "Figure":
    from regional.figures.charts.permit import chance_figure
    from regional.figures.charts.series import monthly_figure

    if permit.months:
        rows = {each.month: {**vars(each.allowed), "flow": each.withdrawal} for each in permit.months}
        months = in_unit(pd.DataFrame.from_dict(rows, orient="index").reindex(list(MONTHS)), unit)
        limits = months.assign(index="The limit").set_index("index", append=True)
        return monthly_figure(limits, unit.name, months["flow"].where(months["flow"] > 0).to_frame("Withdrawal"))
    asked = f"Asked: {flow_text(permit.withdrawal)}" + f", {permit.chance_text(permit.chance_over_limit)}" * (
        not permit.fixed_limit
    )
    largest = "Largest" + f" at {100 * permit.confidence:g}% confidence" * (not permit.fixed_limit)
    return chance_figure(
        pd.DataFrame(permit.curve),
        permit.headline,
        unit.reworded(permit.limit),
        permit.confidence,
        asked=(permit.withdrawal, permit.chance_over_limit, unit.reworded(asked)),
        largest=(permit.largest_withdrawal, unit.reworded(f"{largest}: {permit.largest_text()}")),
        unit=(unit.per_m3s, unit.name),
    )
