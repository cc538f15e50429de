"""Turns estimates into distributions, with a width that the method's errors at unseen gauges have earned."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from regional.arrays import Floats
from regional.estimators.base import Estimates
from regional.model.order import in_order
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

    Attributes
    ----------
    lower, centre, upper
        The 5%, 50% and 95% points, in (m³/s per km²)^⅓.
    area_km2
        Sites × 1.
    at_zero
        The logit of the chance of zero, on a scale where those three points are at −1, 0 and 1. It need not lie on the
        line through them; the distribution then runs straight from it to the first point above zero.
    """

    lower: Floats
    centre: Floats
    upper: Floats
    area_km2: Floats
    at_zero: Floats

    @classmethod
    def of(cls, estimates: Estimates, multiplier: Floats, indices: Sequence[LowFlowIndex]) -> Self:
        """`multiplier` is the half-width of the interval in units of the estimates' spread."""
        # A record's own error includes the part that it shares with the others.
        sampling = np.maximum(estimates.record_error, estimates.shared_error)
        half_width = np.hypot(multiplier * estimates.spread, Z90 * sampling) + 1e-12
        centre, area_km2 = in_order(estimates.root, indices), estimates.sites.area_km2[:, None]
        flow = cls(centre - half_width, centre, centre + half_width, area_km2, centre).in_order(indices)
        return replace(flow, at_zero=flow._on_line(estimates.trickle))

    @classmethod
    def stacked(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.vstack([vars(part)[name] for part in parts]) for name in vars(parts[0])))

    def take(self, rows: ArrayLike) -> Self:
        return type(self)(*(part[np.asarray(rows)] for part in vars(self).values()))

    def columns(self, numbers: Sequence[int]) -> Self:
        chosen = {name: part[:, numbers] for name, part in vars(self).items() if name != "area_km2"}
        return replace(self, **chosen)

    def in_order(self, indices: Sequence[LowFlowIndex]) -> Self:
        return replace(self, **{name: in_order(getattr(self, name), indices) for name in ("lower", "centre", "upper")})

    @property
    def deviation(self) -> Floats:
        """The standard deviation of a normal distribution with as wide an interval."""
        return (self.upper - self.lower) / (2 * Z90)

    def flow(self, root: Floats) -> Floats:
        return np.maximum(root, 0) ** 3 * self.area_km2

    def _on_line(self, root: Floats | float) -> Floats:
        side = np.where(root < self.centre, self.centre - self.lower, self.upper - self.centre)
        return (root - self.centre) / np.maximum(side, 1e-12)

    def moved(self, lower: Floats, centre: Floats, upper: Floats) -> Self:
        """With other points, and the chance of zero that goes with them."""
        moved = replace(self, lower=lower, centre=centre, upper=upper)
        return replace(moved, at_zero=moved._on_line(0.0) + np.clip(self.at_zero - self._on_line(0.0), -1, 1))

    def _corners(self) -> tuple[list[Floats], list[Floats]]:
        """The roots and the scaled logits between which the distribution is straight, from zero upward."""
        points = (self.lower, self.centre, self.upper)
        least = np.select([point <= 0 for point in points[::-1]], [1.0, 0.0, -1.0], -np.inf)
        at_zero = np.clip(self.at_zero, least, np.select([point > 0 for point in points], [-1.01, -0.01, 0.99], np.inf))
        roots = [np.zeros_like(at_zero), *(np.maximum(point, 0) for point in points)]
        return roots, [at_zero, *(np.where(point > 0, step, at_zero) for step, point in enumerate(points, -1))]

    def quantile(self, chance: ArrayLike) -> Floats:
        roots, steps = self._corners()
        return self.flow(_along(_logit(chance) / _TAIL_LOGIT, steps, roots, self.upper - self.centre))

    def chance_below(self, flow: ArrayLike) -> Floats:
        """The chance of this flow or less."""
        root, slope = np.cbrt(np.asarray(flow) / self.area_km2), 1 / np.maximum(self.upper - self.centre, 1e-12)
        return np.where(root < 0, 0.0, (1 + np.tanh(_TAIL_LOGIT * _along(root, *self._corners(), slope) / 2)) / 2)

    def with_area_error(self, error: Floats) -> Self:
        """Widened by each site's standard error of ln(area). That scales a flow, and makes no stream dry."""
        half_width = Z90 * error[:, None] / 3
        ratio = np.divide(self.centre, self.lower, out=np.ones_like(self.lower), where=self.lower > 0)
        lower = np.where(self.lower > 0, self.centre / np.exp(np.hypot(np.log(ratio), half_width)), self.lower)
        upper = self.centre + np.hypot(self.upper - self.centre, np.maximum(self.centre, 0) * np.expm1(half_width))
        return replace(self, lower=lower, upper=upper)


def deviations_to(chance: float) -> float:
    """How many times its `deviation` a distribution's point of this chance lies above its centre."""
    return float(Z90 * _logit(chance) / _TAIL_LOGIT)


def _along(x: Floats, xs: list[Floats], ys: list[Floats], last_slope: Floats) -> Floats:
    """A broken line through rising corners, level before the first and with this slope after the last."""
    y = ys[0] + np.maximum(x - xs[-1], 0) * last_slope
    for (left, right), (low, high) in zip(pairwise(xs), pairwise(ys), strict=True):
        y = y + (high - low) * np.clip((x - left) / np.maximum(right - left, 1e-100), 0, 1)
    return y


def _logit(chance: ArrayLike) -> Floats:
    chance = np.clip(chance, 1e-12, 1 - 1e-12)
    return np.log(chance / (1 - chance))
