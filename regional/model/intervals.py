"""Turns estimates into distributions, with a width that the method's errors at unseen gauges have earned."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from regional.arrays import Floats
from regional.estimators.base import Estimates
from regional.normal import Z90
from regional.records.index import LowFlowIndex

COVERAGE = 0.9
_TAIL_LOGIT = np.log((1 + COVERAGE) / (1 - COVERAGE))


def scaled_errors(estimates: Estimates, observed_roots: Floats) -> Floats:
    """The least multiple of the spread with which each interval would have held the observed flow."""
    miss = np.where(observed_roots == 0, np.maximum(estimates.root, 0), np.abs(observed_roots - estimates.root))
    unexplained = np.sqrt(np.maximum(miss**2 - (Z90 * estimates.record_error) ** 2, 0))
    return unexplained / np.maximum(estimates.spread, 1e-6)


def calibrated_multiplier(errors: Floats) -> Floats:
    """For each index, the scaled error that a new site stays within nine times in ten.

    The plotting position k / (n + 1) makes that true for any distribution of errors, as in conformal prediction.
    """
    return np.nanquantile(errors, COVERAGE, axis=0, method="weibull")


@dataclass(frozen=True)
class FlowDistribution:
    """For sites × indices, a logistic distribution of the cube root of flow per km², with a scale for each side.

    Its tails are heavier than the normal's, as those of real errors are. All that lies below zero is a dry stream.
    """

    lower: Floats
    centre: Floats
    upper: Floats
    area_km2: Floats

    @classmethod
    def of(cls, estimates: Estimates, multiplier: Floats, indices: Sequence[LowFlowIndex]) -> Self:
        """`multiplier` is the half-width of the interval in units of the estimates' spread."""
        # A record's own error includes the part that it shares with the others.
        sampling = np.maximum(estimates.record_error, estimates.shared_error)
        half_width = np.hypot(multiplier * estimates.spread, Z90 * sampling) + 1e-12
        centre = _in_order(estimates.root, indices)
        lower, upper = _in_order(centre - half_width, indices), _in_order(centre + half_width, indices)
        return cls(lower, centre, upper, estimates.sites.area_km2[:, None])

    def flow(self, root: Floats) -> Floats:
        return np.maximum(root, 0) ** 3 * self.area_km2

    def quantile(self, chance: ArrayLike) -> Floats:
        chance = np.clip(chance, 1e-12, 1 - 1e-12)
        step = np.log(chance / (1 - chance)) / _TAIL_LOGIT
        return self.flow(self.centre + step * np.where(step < 0, self.centre - self.lower, self.upper - self.centre))

    def chance_below(self, flow: ArrayLike) -> Floats:
        """The chance of this flow or less."""
        gap = np.cbrt(np.asarray(flow) / self.area_km2) - self.centre
        side = np.where(gap < 0, self.centre - self.lower, self.upper - self.centre)
        chance = (1 + np.tanh(_TAIL_LOGIT * gap / np.maximum(side, 1e-12) / 2)) / 2
        return np.where(np.asarray(flow) < 0, 0.0, chance)

    def column(self, number: int) -> Self:
        return type(self)(self.lower[:, [number]], self.centre[:, [number]], self.upper[:, [number]], self.area_km2)


def _in_order(values: Floats, indices: Sequence[LowFlowIndex]) -> Floats:
    """Lower each index to the least of those that it cannot exceed."""
    return np.column_stack([values[:, ceilings].min(axis=1) for ceilings in _ceilings(tuple(indices))])


def at_most(index: LowFlowIndex, other: LowFlowIndex) -> bool:
    """Whether the first index can never exceed the other, by their definitions."""
    return (
        (index.kind, index.season) == (other.kind, other.season)
        and (index.days or 0) <= (other.days or 0)
        and (index.return_period or 0) >= (other.return_period or 0)
        and (index.exceedance_pct or 0) >= (other.exceedance_pct or 0)
    )


@lru_cache(maxsize=32)
def _ceilings(indices: tuple[LowFlowIndex, ...]) -> list[list[int]]:
    return [[column for column, other in enumerate(indices) if at_most(index, other)] for index in indices]
