"""Fits a model to one record."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from regional.arrays import Floats
from regional.errors import InputError
from regional.runoff.forcing import Forcing
from regional.runoff.models import DEFAULT_MODEL, MODELS
from regional.runoff.models.base import values_at
from regional.runoff.objectives import OBJECTIVES
from regional.runoff.searches import SEARCHES, Trials

WARM_UP_DAYS = 365
LEAST_DAYS = 365
_LEAD_IN_DAYS = 2 * WARM_UP_DAYS
_LEAST_RUNS, _MOST_RUNS = 100, 200_000


@dataclass(frozen=True)
class Method:
    """How to calibrate. `runs` is the budget of simulations."""

    model: str = DEFAULT_MODEL
    objective: str = "low_flow"
    search: str = "cma_es"
    runs: int = 1600
    seed: int = 0

    def __post_init__(self) -> None:
        for kind, known in (("model", MODELS), ("objective", OBJECTIVES), ("search", SEARCHES)):
            if getattr(self, kind) not in known:
                raise InputError(f"unknown {kind} {getattr(self, kind)!r}; choose from {', '.join(known)}")
        if not _LEAST_RUNS <= self.runs <= _MOST_RUNS:
            raise InputError(f"a calibration takes from {_LEAST_RUNS} to {_MOST_RUNS:,} runs, not {self.runs}")
        if self.seed < 0:
            raise InputError(f"the seed is {self.seed}; give a whole number, 0 or more")

    def minimise(self, loss: Callable[[Floats], Floats], start: Floats, runs: int | None = None) -> Trials:
        trials = Trials(loss, start, runs or self.runs)
        SEARCHES[self.search](trials, np.random.default_rng(self.seed))
        return trials


@dataclass(frozen=True)
class Calibration:
    """`ensemble` is members × parameters: sets from along the search that fit nearly as well as the best."""

    model: str
    parameters: Floats
    loss: float
    ensemble: Floats

    @classmethod
    def of(cls, model: str, trials: Trials) -> "Calibration":
        least = trials.losses.min()
        near = np.flatnonzero(trials.losses <= least + 0.1 * abs(least))
        members = trials.positions[near[np.unique(np.linspace(0, len(near) - 1, 32).astype(int))]]
        ranges = MODELS[model].parameters
        return cls(
            model, values_at(ranges, trials.best), float(least), values_at(ranges, np.vstack([trials.best, members]))
        )

    def run(self, forcing: Forcing) -> Floats:
        return MODELS[self.model].run(self.parameters, forcing)


def scored_span(forcing: Forcing, observed: pd.Series) -> tuple[Forcing, pd.Series]:
    """The days that a calibration must simulate, with the flows of the weather's first year left out as warm-up."""
    if len(observed) != len(forcing):
        raise ValueError(f"{len(observed)} flows for {len(forcing)} days of weather")
    observed = observed.astype(float).where(np.arange(len(observed)) >= WARM_UP_DAYS)
    known = np.flatnonzero(observed.notna())
    if len(known) < LEAST_DAYS:
        raise InputError(
            f"only {len(known)} days have a flow to fit after the weather's first year, which warms the model up; "
            f"a calibration needs {LEAST_DAYS}"
        )
    if observed.min() == observed.max():
        raise InputError("the flow is the same on every day to fit, so no model can be calibrated to it")
    days = slice(max(known[0] - _LEAD_IN_DAYS, 0), known[-1] + 1)
    return forcing.take(days), observed.iloc[days]


def calibrate(forcing: Forcing, observed: pd.Series, method: Method | None = None) -> Calibration:
    """`observed` is in mm a day, on the dates of the weather, with NaN on the days that must not be fitted."""
    method = method or Method()
    forcing, observed = scored_span(forcing, observed)
    model, loss = MODELS[method.model], OBJECTIVES[method.objective](observed)
    centre = np.full(len(model.parameters), 0.5)
    trials = method.minimise(lambda positions: loss(model.run(values_at(model.parameters, positions), forcing)), centre)
    return Calibration.of(model.name, trials)
