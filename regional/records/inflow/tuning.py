"""An evolutionary and a stochastic search for one season's smoothing (Hosseinpour 2014, chapter 6)."""

from collections.abc import Callable

import numpy as np

from regional.arrays import Floats, Integers, Mask
from regional.records.inflow.quality import quality
from regional.records.inflow.smoother import LONGEST_WINDOW, Smoothing, windows

Fitness = Callable[[Smoothing], float]

PULLS = (0.0, 0.0, 0.01, 0.03, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0)
_WEEK = np.full(7, 1 / 7)
_SPAN = LONGEST_WINDOW + len(_WEEK) - 1
_POPULATION, _GENERATIONS, _MUTATION = 24, 14, 0.1
_DRAWS, _KEPT, _ROUNDS, _SETTLED = 100, 10, 5, 1e-3


def tunable(balance: Floats) -> Mask:
    """Whether each day lies far enough from any gap to try every smoothing on it."""
    return np.asarray(np.isfinite(windows(balance, _SPAN)).all(axis=1))


def season_fitness(balance: Floats, reference: Floats | None, days: Integers, noise: float) -> Fitness:
    """The log of the thesis's mean quality index, over the likely error of a 7-day mean on these tunable days.

    The indices alone reward a smooth line or a copy of the reference, whatever the truth. The error is Stein's
    unbiased estimate for a linear filter, given the noise of one storage reading.
    """
    around = windows(balance, _SPAN)[days]
    guide = None if reference is None else windows(reference, _SPAN)[days]
    week, middle = np.pad(_WEEK, (_SPAN - len(_WEEK)) // 2), _SPAN // 2
    plain, plain_week = around[:, middle].copy(), around @ week
    # Errors count in proportion to the flow, or a few storms would set the smoothing of every recession.
    level = np.maximum(around[:, middle - 7 : middle + 8] @ np.hanning(15), 0)
    importance = (level + 0.3 * np.median(level) + 1e-3 * np.abs(plain).mean() + 1e-12) ** -2.0
    importance /= importance.sum()
    least_error = (1e-3 * np.abs(plain).mean()) ** 2 + 1e-24

    def noise_through(weights: Floats) -> float:
        return noise**2 * float((np.diff(weights, prepend=0, append=0) ** 2).sum())

    def fitness(smoothing: Smoothing) -> float:
        kernel = smoothing.kernel()
        filters = np.column_stack([np.pad(kernel, len(_WEEK) // 2), np.convolve(kernel, _WEEK)])
        flows = around @ filters
        if guide is not None and smoothing.pull:
            flows += smoothing.pull * (guide @ filters)
        bias = importance @ (flows[:, 1] - plain_week) ** 2 - noise_through(filters[:, 1] - week)
        error = max(bias, 0) + noise_through(filters[:, 1]) + least_error
        looks = quality(np.maximum(flows[:, 0], 0), plain, None if guide is None else guide[:, middle])
        return float(np.log(looks.mean) - np.log(error) / 2)

    return fitness


def _window(gene: float) -> int:
    return 3 + 2 * round(gene * (LONGEST_WINDOW - 3) / 2)


def _weight(gene: float) -> float:
    return float(10 ** (7 * gene - 3))


def evolutionary_search(fitness: Fitness, rng: np.random.Generator, has_reference: bool) -> Smoothing:
    """A genetic algorithm on all four parameters: tournaments keep half, and random pairs of them breed."""

    def decoded(genes: Floats) -> Smoothing:
        pull = PULLS[round(genes[3] * (len(PULLS) - 1))] if has_reference else 0.0
        return Smoothing(_window(genes[0]), _weight(genes[1]), _weight(genes[2]), pull)

    half = _POPULATION // 2
    genes = rng.random((_POPULATION, 4))
    # One founder is the plain balance, so that clean levels are never smoothed for want of trying.
    genes[0] = 0
    scores = np.array([fitness(decoded(row)) for row in genes])
    for _ in range(_GENERATIONS):
        first, second = rng.permutation(_POPULATION).reshape(2, half)
        winners = np.where(scores[first] >= scores[second], first, second)
        mothers, fathers = genes[winners], genes[rng.permutation(winners)]
        children = mothers + rng.uniform(-0.5, 1.5, mothers.shape) * (fathers - mothers)
        children = np.where(rng.random(children.shape) < _MUTATION, rng.random(children.shape), children.clip(0, 1))
        genes = np.vstack([mothers, children])
        scores = np.append(scores[winners], [fitness(decoded(row)) for row in children])
    return decoded(genes[scores.argmax()])


def stochastic_search(fitness: Fitness, rng: np.random.Generator) -> Smoothing:
    """Draw windows and one weight at random, average the ten best, and draw again about them until it settles."""

    def decoded(genes: Floats) -> Smoothing:
        return Smoothing(_window(genes[0]), _weight(genes[1]), _weight(genes[1]))

    parent, radius, last = np.full(2, 0.5), 0.5, -np.inf
    for _ in range(_ROUNDS):
        draws = (parent + rng.uniform(-radius, radius, (_DRAWS, 2))).clip(0, 1)
        scores = np.array([fitness(decoded(row)) for row in draws])
        best = np.argsort(-scores)[:_KEPT]
        parent = np.average(draws[best], axis=0, weights=np.exp(scores[best] - scores.max()))
        score = fitness(decoded(parent))
        if abs(score - last) < _SETTLED:
            break
        radius, last = 0.12, score
    return decoded(parent)
