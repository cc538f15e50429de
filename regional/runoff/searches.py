"""Searches for the least loss in the unit cube. Each is a function of the `Trials` that it may spend."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from regional.arrays import Floats

# So many members run side by side for little more than the cost of a few.
BATCH = 32


class Trials:
    """A loss over members × positions, a budget of runs, and all that has been tried. The start is the first trial."""

    def __init__(self, loss: Callable[[Floats], Floats], start: Floats, budget: int) -> None:
        self._loss, self.left, self.size = loss, budget, len(start)
        self.positions, self.losses = np.empty((0, self.size)), np.empty(0)
        self(start[None])

    def __call__(self, positions: Floats) -> Floats:
        """The losses; infinite for a run that fails, or that is beyond the budget."""
        losses, count = np.full(len(positions), np.inf), min(len(positions), self.left)
        for first in range(0, count, BATCH):
            rows = slice(first, min(first + BATCH, count))
            losses[rows] = self._loss(positions[rows])
        losses[np.isnan(losses)] = np.inf
        self.positions, self.losses = np.vstack([self.positions, positions[:count]]), np.r_[self.losses, losses[:count]]
        self.left -= count
        return losses

    @property
    def best(self) -> Floats:
        return self.positions[self.losses.argmin()]


Search = Callable[[Trials, Generator], object]


def _reflected(positions: Floats) -> Floats:
    return 1 - np.abs(1 - positions % 2)


def cma_es(trials: Trials, rng: Generator) -> None:
    """Hansen's evolution strategy, from the best of a random sample; again whenever it has converged."""
    from cmaes import CMA

    if trials.size == 1:  # the library needs two dimensions
        return dds(trials, rng)
    known = trials.positions
    while trials.left:
        sample = np.vstack([known, rng.random((min(4 * BATCH, trials.left // 8 + 1), trials.size))])
        start, known = sample[trials(sample).argmin()], known[:0]
        strategy = CMA(start, 0.15, seed=int(rng.integers(2**31)), population_size=BATCH)
        while trials.left:
            asked = np.array([strategy.ask() for _ in range(BATCH)])
            losses = trials(_reflected(asked))
            strategy.tell(list(zip(asked, np.minimum(losses, 1e30), strict=True)))
            if np.median(losses) <= losses.min() + 1e-5 * abs(losses.min()):
                break


def dds(trials: Trials, rng: Generator, batch: int = 8) -> None:
    """Dynamically dimensioned search (Tolson and Shoemaker 2007), with a few neighbours of the best at a time."""
    budget = trials.left
    trials(rng.random((max(5, budget // 200), trials.size)))
    while trials.left:
        moved = rng.random((batch, trials.size)) < 1 - math.log(budget - trials.left) / math.log(budget)
        still = np.flatnonzero(~moved.any(axis=1))
        moved[still, rng.integers(trials.size, size=len(still))] = True
        trials(_reflected(trials.best + moved * rng.normal(0, 0.2, moved.shape)))


def depth(points: Floats, cloud: Floats) -> Floats:
    """Mahalanobis depth: 1 at the cloud's mean, and 1/2 at unit distance from it."""
    offsets = points - cloud.mean(axis=0)
    covariance = np.atleast_2d(np.cov(cloud.T)) + 1e-12 * np.eye(cloud.shape[1])
    return 1 / (1 + np.sum(offsets * np.linalg.solve(covariance, offsets.T).T, axis=1))


def monte_carlo(trials: Trials, rng: Generator, spared: int = 0) -> Floats:
    """Depth-guided Monte Carlo: draw in the box round the best tenth, and keep the deepest three quarters.

    It stops when the mean loss no longer falls, or `spared` runs are left, and returns the last best tenth.
    """
    count = int(np.clip((trials.left - spared) // 8, 40, 1000))
    drawn, last = rng.random((count, trials.size)), np.inf
    while True:
        losses = trials(drawn)
        good = drawn[np.argsort(losses)[: max(count // 10, trials.size + 2)]]
        if trials.left - spared < 0.75 * count or losses.mean() >= last < np.inf:
            return good
        drawn, last = rng.uniform(good.min(axis=0), good.max(axis=0), (count, trials.size)), losses.mean()
        depths = depth(drawn, good)
        drawn = drawn[depths >= np.quantile(depths, 0.25)]


def tabu(trials: Trials, rng: Generator, box: Floats | None = None) -> None:
    """Take the best step of 5% in one parameter, even uphill, but not back unless that beats the best so far.

    Each stall moves on from all parameters to those that have helped, then to the others. After three, it goes on
    from the best with half the step.
    """
    low, high = (np.zeros(trials.size), np.ones(trials.size)) if box is None else (box.min(axis=0), box.max(axis=0))
    moves = np.vstack([np.diag(high - low), -np.diag(high - low)])
    for step in 0.05 / 2.0 ** np.arange(6):
        here, helped, stalls = trials.best, np.zeros(trials.size, bool), 0
        barred: deque[int] = deque(maxlen=trials.size)
        while trials.left and stalls < 3:
            phase = (np.ones_like(helped), helped, ~helped)[stalls]
            tried, record = np.flatnonzero(np.tile(phase if phase.any() else ~phase, 2)), trials.losses.min()
            neighbours = np.clip(here + step * moves[tried], np.minimum(low, here), np.maximum(high, here))
            losses = trials(neighbours)
            chosen = np.where(np.isin(tried, barred) & (losses >= record), np.inf, losses).argmin()
            here, stalls = neighbours[chosen], 0 if losses[chosen] < record else stalls + 1
            helped[tried[chosen] % trials.size] |= not stalls
            barred.append((tried[chosen] + trials.size) % len(moves))


def monte_carlo_tabu(trials: Trials, rng: Generator) -> None:
    """Tabu search in the box that Monte Carlo leaves after two thirds of the budget."""
    tabu(trials, rng, monte_carlo(trials, rng, spared=trials.left // 3))


SEARCHES: dict[str, Search] = {each.__name__: each for each in (cma_es, dds, monte_carlo, tabu, monte_carlo_tabu)}
