"""A user's scenario: reading it, and what an answer says of it."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from regional.errors import Caution, InputError
from regional.model.climate.response import (
    LEAST_SCORE,
    MOST_PRECIPITATION_PCT,
    MOST_WARMING_C,
    POOR_FIT,
    UNTESTED,
    Changed,
)
from regional.model.climate.scenario import LEAVES_OUT, Change, Scenario, ScenarioEffect, Shift
from regional.model.regional_model import Prediction
from regional.normal import Z90
from regional.records.index import LowFlowIndex
from regional.running.inputs import keep_file
from regional.sites import Sites
from regional.store.store import Store

SCENARIO = "scenario"
_WARMINGS_C, _PRECIPITATIONS_PCT = (0, 1, 2, 3, 4), (-20, -10, 0, 10, 20)


def read_scenario(
    store: Store, warming_c: float | None, precipitation_pct: float | None, source: pd.DataFrame | str | Path | None
) -> Scenario | None:
    """None if none was asked for."""
    given = {"warming_c": warming_c, "precipitation_pct": precipitation_pct}
    numbers = any(value is not None for value in given.values())
    if source is None and not numbers:
        return None
    if source is not None and numbers:
        raise InputError("give either --scenario, or --warming-c and --precipitation-pct, not both")
    store.require_weather("a scenario")
    from data_catalog.scenarios import RANGES, read_changes  # the readers are slow to import

    if source is not None:
        keep_file(source)
        name = source.attrs.get("file", "scenario.csv") if isinstance(source, pd.DataFrame) else Path(source).name
        return Scenario(tuple(Change(*map(tuple, model)) for model in read_changes(source).tolist()), name)
    for name, value in given.items():
        low, high = RANGES[name]
        if not low <= (value or 0) <= high:
            raise InputError(f"--{name.replace('_', '-')} is {value:g}; give a change from {low:g} to {high:g}")
    return Scenario((Change.all_year(warming_c or 0, precipitation_pct or 0),))


def effect_at(
    store: Store,
    site: Sites,
    scenario: Scenario,
    indices: Sequence[LowFlowIndex],
    present: Prediction,
    future: Prediction,
) -> ScenarioEffect:
    """The ratio is that of the estimates themselves, which are held in order after they are scaled."""
    simulated, errors = (part[0] for part in Changed(scenario, store.responses).log_ratio(indices, site))
    shifts = {}
    for index, log_ratio, error in zip(indices, simulated.tolist(), errors.tolist(), strict=True):
        before, lower, upper, after = (
            float(table[index.name].iloc[0]) for table in (present.value, present.lower, present.upper, future.value)
        )
        ratio, width = after / before if before > 0 else math.exp(log_ratio), math.exp(Z90 * error)
        shifts[index.name] = Shift(before, lower, upper, ratio, ratio / width, ratio * width)
    return ScenarioEffect(str(scenario), scenario.warming_c, scenario.precipitation_pct, len(scenario.changes), shifts)


def scenario_cautions(store: Store, scenario: Scenario, future: Prediction) -> list[Caution]:
    if not scenario.changes_anything:
        return []
    dates = store.runoff.weather.dates
    messages = {
        POOR_FIT: f"The runoff models of the gauges near this site follow their records poorly (a log NSE under "
        f"{LEAST_SCORE:g}), so they say little of how its flows would change.",
        UNTESTED: f"A change of over {MOST_WARMING_C:g} °C or {MOST_PRECIPITATION_PCT:g}% of precipitation is far "
        "beyond the wet and dry years on which the runoff models were tested.",
    }
    said = f"The flows are for a climate changed from that of {dates[0].year} to {dates[-1].year} by {scenario}."
    raised = [Caution(code, message) for code, message in messages.items() if future.flags[code].iloc[0]]
    return [Caution(SCENARIO, f"{said} {LEAVES_OUT}"), *raised]


def response_table(store: Store, site: Sites, index: LowFlowIndex, scenario: Scenario) -> pd.DataFrame:
    """The ratio of future to present for changes that hold all year: per cent of precipitation × °C of warming."""
    warmings = _spanning(_WARMINGS_C, scenario.warming_c)
    precipitations = _spanning(_PRECIPITATIONS_PCT, scenario.precipitation_pct)
    changes = [Change.all_year(warming, wetter) for wetter in precipitations for warming in warmings]
    ratios = np.exp(store.responses.log_ratios(changes, [index], site)[0])
    return pd.DataFrame(ratios.reshape(len(precipitations), -1), precipitations, warmings)


def _spanning(steps: Sequence[float], asked: float) -> list[float]:
    return list(steps) if steps[0] <= asked <= steps[-1] else sorted([*steps, asked])
