"""What is known at a site besides the regional estimate, as answers and permits give it. Flows are m³/s."""

from dataclasses import dataclass, field

HAND_METHODS = {"scaling": "Simple scaling", "move1": "MOVE.1", "stedinger_thomas": "Stedinger and Thomas"}


@dataclass(frozen=True)
class GaugeOnRiver:
    """A gauge at the site, or near it on its river, with the indices of its own record.

    Attributes
    ----------
    position
        `at`, `upstream` or `downstream`.
    area_km2
        The published drainage area.
    """

    id: str
    name: str | None
    position: str
    distance_km: float
    regulated: bool
    donor: bool
    area_km2: float
    years: float
    indices: dict[str, float]


@dataclass(frozen=True)
class Measurement:
    """A row of the user's measurements, and what became of it.

    Attributes
    ----------
    status
        `used`, `set_aside` or `questioned`; the last two have a `reason`, and change nothing.
    position
        `at` the site, `upstream` or `downstream`; empty if it is on another river.
    error
        The relative standard error that the row gave, or that its rating stands for; null for the usual 8%.
    weight
        Its share in the change of the low flows at its place.
    exceedance_pct
        The share of days on which the gauges nearby have more flow than they had on this one.
    expected
        The regional estimate of the flow on such a day.
    """

    line: int
    date: str | None
    flow: float
    status: str
    reason: str
    position: str
    error: float
    ice: bool
    weight: float
    exceedance_pct: float
    expected: float


@dataclass(frozen=True)
class ConcurrentFlow:
    date: str
    gauge_flow: float
    flow: float


@dataclass(frozen=True)
class HandMethod:
    """A method that agencies cite, worked from the visits and one index gauge.

    Attributes
    ----------
    method
        `scaling`, `move1` or `stedinger_thomas`.
    correlation
        Of the logarithms of the site's and the gauge's flows on the days of the visits.
    intercept, slope
        Of the line log₁₀(site) = intercept + slope × log₁₀(gauge).
    estimates
        The low-flow indices that the method can give.
    remark
        Where the method's own conditions are not met.
    """

    method: str
    gauge: str
    gauge_name: str | None
    correlation: float
    intercept: float
    slope: float
    estimates: dict[str, float]
    gauge_indices: dict[str, float]
    pairs: tuple[ConcurrentFlow, ...]
    remark: str


@dataclass(frozen=True)
class VisitOption:
    visits: int
    summers: int
    chance_settled: float


@dataclass(frozen=True)
class VisitPlan:
    """How to settle a permit that is too close to call.

    Attributes
    ----------
    visits
        The fewest that would probably settle it, one way or the other; null if not even the most of `options` would.
    months
        When to go, from 1 for January.
    gauge, below_flow
        Go when this gauge is falling and under this flow.
    hopeless
        The flow is known about as well as visits can tell it, and lies too near the limit.
    """

    visits: int | None
    options: tuple[VisitOption, ...]
    months: tuple[int, ...]
    gauge: str
    gauge_name: str | None
    below_flow: float
    days_apart: int
    hopeless: bool = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "hopeless", bool(self.options[-1].chance_settled < 0.05))
