"""The answer to a request for water, and the words that go with it."""

import math
from calendar import month_name
from dataclasses import dataclass, field, fields
from typing import Annotated, Literal

from regional.decisions.quantities import Range, flow_text, number_text, range_text
from regional.decisions.verdict import TOO_CLOSE, VERDICT_TEXT, WITHIN, least_chance
from regional.errors import DO_NOT_RELY, Caution
from regional.model.climate.scenario import ScenarioEffect
from regional.model.site_evidence import GaugeOnRiver, HandMethod, Measurement, VisitPlan
from regional.records.index import MONTHS

MONTH_HEADER = ("Month", "Withdrawal", "Limit", "Its flow", "Chance over it", "Largest safe", "Verdict")
_NO_APPROVAL = "The limit is the one you gave; this is no agency's approval."
_STRAINED = "strained_downstream"
# A number that is never null in the JSON.
_Finite = Annotated[float, "finite"]


@dataclass(frozen=True)
class Taking:
    """An existing `taking` or `discharge`, at a rate in m³/s."""

    id: str
    kind: str
    rate: float
    lat: float
    lon: float


@dataclass(frozen=True)
class ReachPushedOver:
    """A reach downstream whose verdict the new withdrawal makes worse, at its most stressed point."""

    reach_id: int
    lat: float
    lon: float
    area_km2: float
    net_taking: float
    chance_before: float
    chance_after: float
    verdict: str


@dataclass(frozen=True)
class DaysBelow:
    """Days a year under the environmental flow, before and after the new withdrawal."""

    environmental_flow: float
    before: Range
    after: Range


@dataclass(frozen=True)
class ChancePoint:
    withdrawal: _Finite
    chance_over_limit: _Finite


@dataclass(frozen=True)
class MonthVerdict:
    """One month of a permit whose rate or limit differs by month: `jan` to `dec`."""

    month: str
    withdrawal: _Finite
    limit: str
    allowed: Range
    chance_over_limit: _Finite
    verdict: str
    largest_withdrawal: float
    fixed_limit: bool


@dataclass(frozen=True)
class Permit:
    """A withdrawal judged against the user's limit. Flows are m³/s.

    Attributes
    ----------
    estimate
        The limit's index.
    allowed
        The limit's share of that index.
    gauges
        The number of donors behind the chances.
    downstream
        The reaches whose verdict the withdrawal makes worse.
    dilution
        The parts of mixed flow per part of effluent when the stream is at the index.
    snap_distance_m
        How far the point was moved to reach the stream.
    contradiction
        What stops the chance from giving a verdict of within the limit: a record or a measurement, in words.
    regional_estimates
        With measurements: the estimates from before them.
    plan
        Where it is too close to call: the visits that would settle it.
    scenario
        The changed climate that the verdict is for, if one was asked for.
    fixed_limit
        The limit is a rate. The chance is then 0 or 1, and `index` is given only to compare the stream's flow with.
    months, month
        With monthly terms: each month's verdict, and the worst month, which the other fields are of.
    location
        Where the site is, in words.
    """

    verdict: Annotated[str, Literal["within_limit", "over_limit", "too_close_to_call"]]
    headline: str = field(init=False)
    statement: str = field(init=False)
    chance_over_limit: _Finite
    confidence: _Finite
    largest_withdrawal: float
    withdrawal: _Finite
    limit: str
    index: str
    method: str
    gauges: int
    lat: _Finite
    lon: _Finite
    area_km2: _Finite
    estimate: Range
    allowed: Range
    upstream_takings: _Finite = 0.0
    upstream_discharges: _Finite = 0.0
    upstream: tuple[Taking, ...] = ()
    downstream: tuple[ReachPushedOver, ...] = ()
    dilution: Range | None = None
    days_below: DaysBelow | None = None
    curve: tuple[ChancePoint, ...] = ()
    warnings: tuple[Caution, ...] = ()
    snap_distance_m: _Finite = 0.0
    scaled_area_km2: float | None = None
    gauges_on_river: tuple[GaugeOnRiver, ...] = ()
    contradiction: str = ""
    regional_estimates: dict[str, Range] | None = None
    measurements: tuple[Measurement, ...] = ()
    hand_methods: tuple[HandMethod, ...] = ()
    plan: VisitPlan | None = None
    scenario: ScenarioEffect | None = None
    fixed_limit: bool = False
    months: tuple[MonthVerdict, ...] = ()
    month: str | None = None
    location: str = ""
    asked: tuple[tuple[str, str], ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "headline", self._headline())
        object.__setattr__(self, "statement", " ".join(self._sentences()))

    def to_dict(self) -> dict[str, object]:
        """What `regional permit --json` prints."""
        return {each.name: getattr(self, each.name) for each in fields(self) if each.repr}

    def options(self) -> list[tuple[str, str]]:
        """The flags of the command that repeats this, but for those of the place and the method."""
        return list(self.asked)

    def facts(self) -> list[tuple[str, str]]:
        """Labels and worded values, for a table."""
        rows = [
            *([("Worst month", month_title(self.month))] if self.month else []),
            ("Withdrawal", flow_text(self.withdrawal)),
            ("Drainage area", self._area_text()),
            ("Point moved", f"{self.snap_distance_m:,.0f} m"),
            *[
                (f"{self.index} before measuring", flow_text(before[self.index]))
                for before in [self.regional_estimates]
                if before
            ],
            *self._scenario_facts(),
            (self.index + " in the scenario" * bool(self.scenario), flow_text(self.estimate)),
            *map(self._record_fact, self.gauges_on_river),
            ("Limit", self.limit) if self.fixed_limit else (f"Limit, {self.limit}", flow_text(self.allowed)),
        ]
        if self.upstream:
            rows += [
                ("Taken upstream", flow_text(self.upstream_takings)),
                ("Discharged upstream", flow_text(self.upstream_discharges)),
            ]
        if self.fixed_limit:
            rows.append(("Largest withdrawal", self.largest_text()))
        else:
            rows += [
                ("Chance of exceeding the limit", self.chance_text(self.chance_over_limit)),
                (f"Largest withdrawal at {100 * self.confidence:g}% confidence", self.largest_text()),
            ]
        if self.dilution:
            rows.append((f"Dilution of the effluent at {self.index}", range_text(self.dilution, "times")))
        if self.days_below:
            label = f"Below {flow_text(self.days_below.environmental_flow)}"
            rows += [
                (f"{label}, before", _days_text(self.days_below.before)),
                (f"{label}, after", _days_text(self.days_below.after)),
            ]
        return rows

    def chance_text(self, chance: float) -> str:
        """A whole percentage, and a bound where the gauges can vouch for no more."""
        least = max(least_chance(self.gauges), 0.01)
        if chance <= least:
            return f"{math.ceil(100 * least)}% or less"
        if chance >= 1 - least:
            return f"{100 - math.ceil(100 * least)}% or more"
        return f"about {chance:.0%}"

    def largest_text(self, month: MonthVerdict | None = None) -> str:
        """Rounded down, so that the printed figure passes too."""
        if (largest := (month or self).largest_withdrawal) <= 0:
            return "none"
        step = 10.0 ** (math.floor(math.log10(largest)) - 2)
        return flow_text(math.floor(largest / step + 1e-9) * step)

    def month_rows(self) -> list[tuple[str, ...]]:
        """Worded, under `MONTH_HEADER`."""
        return [
            (
                *(month_title(each.month), flow_text(each.withdrawal), each.limit, flow_text(each.allowed.value)),
                "–" if each.fixed_limit or not each.withdrawal else self.chance_text(each.chance_over_limit),
                *(self.largest_text(each), VERDICT_TEXT[each.verdict] if each.withdrawal else "nothing taken"),
            )
            for each in self.months
        ]

    def _scenario_facts(self) -> list[tuple[str, str]]:
        if self.scenario is None:
            return []
        shift = self.scenario.indices[self.index]
        present = Range(shift.present, shift.present_lower, shift.present_upper)
        return [("Scenario", self.scenario.description), (f"{self.index} in the present climate", flow_text(present))]

    def _area_text(self) -> str:
        scaled = f", scaled to {number_text(self.scaled_area_km2, 4)} km²" if self.scaled_area_km2 else ""
        return f"{number_text(self.area_km2, 4)} km²{scaled}"

    def _record_fact(self, gauge: GaugeOnRiver) -> tuple[str, str]:
        place = "here" if gauge.position == "at" else gauge.position
        flow = gauge.indices[self.index]
        return (
            f"{self.index} on record at {'regulated ' * gauge.regulated}gauge {gauge.id}, {place}",
            f"{'none' if math.isnan(flow) else flow_text(flow)} from {number_text(gauge.area_km2, 4)} km²",
        )

    def _in_doubt(self) -> bool:
        return any(caution.severity == DO_NOT_RELY for caution in self.warnings)

    def _headline(self) -> str:
        headline = VERDICT_TEXT[self.verdict].capitalize() + " in the scenario" * bool(self.scenario)
        alike = [month_title(each.month) for each in self.months if each.withdrawal and each.verdict == self.verdict]
        if alike:
            headline += " in every month" if self.verdict == WITHIN else f" in {_month_list(alike)}"
        if self.contradiction:
            return "Not shown to be within the limit: what was recorded contradicts the estimate"
        if self.verdict == TOO_CLOSE:
            return f"{headline}: {'ask for less' if self.plan and self.plan.hopeless else 'measure the flow'}"
        strained = any(caution.code == _STRAINED for caution in self.warnings)
        if self.verdict == WITHIN and (self.downstream or strained):
            headline += " here, but not shown to be so downstream"
        return f"{headline} (in doubt: see the warnings)" if self._in_doubt() else headline

    def _sentences(self) -> list[str]:
        net = self.upstream_takings - self.upstream_discharges
        upstream = f", with a net {flow_text(abs(net))} {'taken' if net > 0 else 'added'} upstream," if net else ""
        if self.fixed_limit:
            return self._fixed_sentences(upstream)
        moved = f", and the point was moved {self.snap_distance_m:,.0f} m onto it" * (self.snap_distance_m >= 0.5)
        sentences = [
            f"The stream drains {self._area_text()}{moved}.",
            *([f"The flows are for a climate changed by {self.scenario.description}."] if self.scenario else []),
            *self._month_sentences(),
            f"The chance that taking {flow_text(self.withdrawal)}{upstream} exceeds {self.limit} is "
            f"{self.chance_text(self.chance_over_limit)}{', by the estimate alone' * bool(self.contradiction)}.",
            *filter(None, [self.contradiction]),
        ]
        confidence = f"within the limit at {100 * self.confidence:g}% confidence"
        if self.largest_withdrawal > 0:
            sentences.append(f"Up to {self.largest_text()} is {confidence} at this point.")
        else:
            sentences.append(f"No withdrawal here can be shown to be {confidence}.")
        if self.plan and self.plan.hopeless and not self.contradiction:
            sentences.append("Visits would hardly settle it, since the flow lies so near the limit.")
        elif self.verdict == TOO_CLOSE and not self.contradiction:
            needed = (self.withdrawal + net) * self.estimate.upper / self.allowed.upper if self.allowed.upper else 0
            needed /= self.scenario.indices[self.index].ratio if self.scenario else 1
            target = f": it would have to show a {self.index} of at least {flow_text(needed)}" if needed > 0 else ""
            sentences.append(f"Gauging the stream in dry weather could settle it{target}.")
            sentences += _plan_sentences(self.plan) if self.plan else []
        if self.downstream:
            count = len(self.downstream)
            reaches = "1 reach" if count == 1 else f"{number_text(count, 9)} reaches"
            sentences.append(f"It would take {reaches} downstream over the limit, or too close to it to call.")
        if self._in_doubt():
            sentences.append(
                "The chance does not allow for the warnings marked “Do not rely on this”, and may be wrong."
            )
        return [*sentences, _NO_APPROVAL]

    def _month_sentences(self) -> list[str]:
        return [f"Each month is judged alone, and the worst is {month_title(self.month)}."] if self.month else []

    def _fixed_sentences(self, upstream: str) -> list[str]:
        return [
            f"The stream drains {self._area_text()}.",
            *self._month_sentences(),
            f"Taking {flow_text(self.withdrawal)}{upstream} is {VERDICT_TEXT[self.verdict]} of {self.limit}.",
            f"That is a fixed rate, and says nothing of what the stream can spare: its {self.index} is "
            f"{flow_text(self.estimate)}.",
            _NO_APPROVAL,
        ]


def month_title(month: str) -> str:
    return month_name[MONTHS.index(month) + 1]


def _month_list(names: list[str]) -> str:
    if len(names) > 3:
        return f"{len(names)} months"
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _days_text(days: Range) -> str:
    return range_text(Range(*(round(count, 1) for count in vars(days).values())), "days a year")


def _plan_sentences(plan: VisitPlan) -> list[str]:
    option = next((each for each in plan.options if each.visits == plan.visits), plan.options[-1])
    visits = "One visit" if option.visits == 1 else f"{option.visits} visits, at least {plan.days_apart} days apart"
    visits += (
        "" if option.visits == 1 else " in one summer," if option.summers == 1 else f" over {option.summers} summers,"
    )
    chance = f"{option.chance_settled:.0%}"
    first, last = month_name[plan.months[0]], month_name[plan.months[-1]]
    gauge = f"gauge {plan.gauge}" + (f" ({plan.gauge_name})" if plan.gauge_name else "")
    state = f"has fallen for three days and is under {flow_text(plan.below_flow)}" if plan.below_flow else "is dry"
    return [
        f"{visits} would probably settle it one way or the other (a chance of {chance})."
        if plan.visits
        else f"{visits} would have a chance of only {chance} of settling it; a smaller withdrawal is surer.",
        f"Go {f'in {first}' if first == last else f'from {first} to {last}'}, when {gauge} {state}.",
    ]
