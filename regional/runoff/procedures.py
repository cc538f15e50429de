"""Larabi's procedures for one gauge or more. Each gives positions in the parameters' ranges, the best first.

`gauges` has the flows at the outlets of sub-basins, by their position in the network: in mm a day on the dates of the
weather, with NaN on the days that are not fitted, which must include the warm-up.
"""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from regional.arrays import Floats
from regional.runoff.calibration import Method
from regional.runoff.models.base import values_at
from regional.runoff.network import Network
from regional.runoff.objectives import OBJECTIVES
from regional.runoff.objectives.efficiency import Loss, Objective
from regional.runoff.objectives.functional import Years, baseflow, functional, quickflow, snowmelt, volume_errors
from regional.runoff.searches import BATCH, Trials, monte_carlo, tabu

Gauges = Mapping[int, pd.Series]
_ROUNDS = 3
_NEARLY = 0.1
_AGREEING_CV = 0.1


def summed(network: Network, gauges: Gauges, objective: Objective) -> Loss:
    """The loss of positions, added up over the gauges."""
    losses = {at: objective(observed) for at, observed in gauges.items()}

    def loss(positions: Floats) -> Floats:
        flows = network.flows(positions)
        return np.sum([each(flows[at]) for at, each in losses.items()], axis=0)

    return loss


def near_best(trials: Trials) -> Floats:
    """The best position, and a batch of others within 10% of its loss."""
    near = trials.positions[trials.losses <= trials.losses.min() * (1 + _NEARLY)]
    return np.vstack([trials.best, near[:: math.ceil(len(near) / (BATCH - 1))]])


def multisite(network: Network, gauges: Gauges, method: Method) -> Floats:
    """Glob1: one search on the sum over the gauges."""
    return near_best(method.minimise(summed(network, gauges, OBJECTIVES[method.objective]), len(network.parameters)))


def multisite_screened(network: Network, gauges: Gauges, method: Method) -> Floats:
    """Glob2: Monte Carlo at each gauge; then tabu search on their sum, of the parameters on which they disagree."""
    objective, rng = OBJECTIVES[method.objective], np.random.default_rng(method.seed)
    centre, runs = np.full(len(network.parameters), 0.5), method.runs // (len(gauges) + 1)
    alone = (Trials(summed(network, {at: flows}, objective), centre, runs) for at, flows in gauges.items())
    means = np.array([monte_carlo(trials, rng).mean(axis=0) for trials in alone])
    free = disagree(values_at(network.parameters, means))
    trials = Trials(summed(network, gauges, objective), means.mean(axis=0), runs)
    tabu(trials, rng, np.where(free, means, means.mean(axis=0)))
    return near_best(trials)


def disagree(values: Floats) -> np.ndarray:
    """Which parameters, of gauges × parameters, vary by 10% of their mean or more."""
    return values.std(axis=0, ddof=min(len(values) - 1, 1)) >= _AGREEING_CV * np.abs(values.mean(axis=0))


def process_wise(network: Network, gauges: Gauges, method: Method) -> Floats:
    """Fit the snow, soil, groundwater and routing in turn, each by its own objective, while the whole fit improves."""
    overall, rng = summed(network, gauges, functional), np.random.default_rng(method.seed)
    steps = {
        "snow": summed(network, gauges, snowmelt),
        "soil": summed(network, gauges, quickflow),
        "groundwater": summed(network, gauges, baseflow),
        "routing": _routing(network, gauges, overall) if len(gauges) > 1 else overall,
    }
    processes, runs = np.array([each.process for each in network.parameters]), method.runs // (_ROUNDS * len(steps))
    best, least = np.full(len(processes), 0.5), np.inf
    for _ in range(_ROUNDS):
        position = best
        for process, loss in steps.items():
            position = method.refine(loss, position, processes == process, runs, rng)
        if (found := overall(position[None])[0]) >= least:
            break
        best, least = position, found
    return best[None]


def _routing(network: Network, gauges: Gauges, overall: Loss) -> Loss:
    """The difference between the errors in annual volume at the lowest gauge and at the highest.

    Volumes say nothing of timing, so that difference only scales the overall loss.
    """

    def volumes(observed: pd.Series) -> Loss:
        years = Years(observed)
        return lambda simulated: volume_errors(years.table(observed.to_numpy()), years.table(simulated))

    upper, lower = (summed(network, {at: gauges[at]}, volumes) for at in (min(gauges), max(gauges)))
    return lambda positions: overall(positions) * (1 + np.abs(lower(positions) - upper(positions)))


PROCEDURES = {"all_at_once": multisite, "screened": multisite_screened, "process_wise": process_wise}
