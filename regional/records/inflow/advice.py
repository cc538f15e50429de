"""Which of our ways of reconstructing a flow the data allow (after Hosseinpour 2014, tables 4.1 and 4.2)."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Advice:
    method: str
    allowed: bool
    reason: str


def advise(
    *, reservoir: bool, gauged: bool, daily: bool = True, long_record: bool = True, good_inputs: bool = True
) -> tuple[Advice, ...]:
    """`reservoir`: levels and releases cover the period. `gauged`: some inflow was measured, enough to calibrate."""
    rules = (
        (
            "water_balance",
            reservoir,
            "The levels and releases suffice, and nothing needs calibrating.",
            "It needs a reservoir's levels and releases.",
        ),
        (
            "rainfall_runoff",
            gauged or (reservoir and long_record),
            "Measured inflows can calibrate a model: see regional runoff."
            if gauged
            else "Two years of levels and releases can calibrate a model: give --weather.",
            "A model needs measured inflows, or two years of levels and releases.",
        ),
        (
            "regression",
            not daily or good_inputs,
            "Flows can be carried over from gauges nearby, also for the years before the reservoir.",
            "Daily flows need a nearby gauge that follows this stream closely.",
        ),
    )
    return tuple(Advice(method, allowed, yes if allowed else no) for method, allowed, yes, no in rules)
