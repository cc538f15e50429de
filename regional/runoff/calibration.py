"""Fits a model to one record."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from regional.arrays import Floats, Mask
from regional.errors import InputError
from regional.runoff.forcing import Forcing
from regional.runoff.models import DEFAULT_MODEL, MODELS
from regional.runoff.models.base import values_at
from regional.runoff.objectives import OBJECTIVES
from regional.runoff.objectives.efficiency import Loss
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

    def minimise(self, loss: Loss, size: int) -> Trials:
        """Search the whole unit cube."""
        trials = Trials(loss, np.full(size, 0.5), self.runs)
        SEARCHES[self.search](trials, np.random.default_rng(self.seed))
        return trials

    def refine(self, loss: Loss, start: Floats, free: Mask, runs: int, rng: np.random.Generator) -> Floats:
        """The best position that differs from the start only in the free parameters."""

        def whole(part: Floats) -> Floats:
            positions = np.tile(start, (len(part), 1))
            positions[:, free] = part
            return positions

        if not free.any():
            return start
        trials = Trials(lambda part: loss(whole(part)), start[free], runs)
        SEARCHES[self.search](trials, rng)
        return whole(trials.best[None])[0]


@dataclass(frozen=True)
class Calibration:
    model: str
    parameters: Floats
    loss: float

    def run(self, forcing: Forcing) -> Floats:
        return MODELS[self.model].run(self.parameters, forcing)


def scored_span(observed: pd.Series) -> slice:
    """The days that a calibration must simulate. `observed` is NaN in the warm-up."""
    known = np.flatnonzero(observed.notna())
    if len(known) < LEAST_DAYS:
        raise InputError(
            f"only {len(known)} days have a flow to fit after the weather's first year, which warms the model up; "
            f"a calibration needs {LEAST_DAYS}"
        )
    if observed.min() == observed.max():
        raise InputError("the flow is the same on every day to fit, so no model can be calibrated to it")
    return slice(max(known[0] - _LEAD_IN_DAYS, 0), known[-1] + 1)


def calibrate(forcing: Forcing, observed: pd.Series, method: Method | None = None) -> Calibration:
    """`observed` is in mm a day, on the dates of the weather, with NaN on the days that must not be fitted."""
    method = method or Method()
    if len(observed) != len(forcing):
        raise ValueError(f"{len(observed)} flows for {len(forcing)} days of weather")
    observed = observed.astype(float).where(np.arange(len(observed)) >= WARM_UP_DAYS)
    days = scored_span(observed)
    forcing, observed = forcing.take(days), observed.iloc[days]
    model, loss = MODELS[method.model], OBJECTIVES[method.objective](observed)
    ranges = model.parameters
    trials = method.minimise(lambda positions: loss(model.run(values_at(ranges, positions), forcing)), len(ranges))
    return Calibration(model.name, values_at(ranges, trials.best), float(trials.losses.min()))
