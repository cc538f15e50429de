"""What the gauges round a site say of how a stream's indices go together."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from regional.arrays import Floats, Integers
from regional.estimators.curves.percentiles import EXCEEDANCES_PCT
from regional.estimators.donors import Donors
from regional.model.predictor import shared_error
from regional.pooling.dryness import censored_roots, normal_score
from regional.pooling.geography import distances, positions_km
from regional.records.index import LowFlowIndex

_MOST_GAUGES, _NEIGHBOURS = 200, 8
# The part of each index's error that goes with no other's.
_OWN_SHARE = 0.02
# A gauge counts e times less for each such difference in the share of its flow that lasts through dry weather.
_BASEFLOW_RANGE = 0.25
# An analogue has about the site's flow on the days measured, and about its mean: as shares of the mean's root.
_LEVEL_RANGE, _SIZE_RANGE, _SLOPE_RIDGE = 0.08, 0.3, 0.04


class Curve:
    """Reads the annual duration curve out of a row of roots, one for each of these indices."""

    def __init__(self, indices: Sequence[LowFlowIndex]) -> None:
        names = [index.name for index in indices]
        percents = np.array(sorted(EXCEEDANCES_PCT, reverse=True), dtype=float)
        self.columns = np.array([names.index(f"Q{percent:g}") for percent in percents])
        self.scores = normal_score(1 - percents / 100)
        self._count, self.q95 = len(indices), names.index("Q95")
        self._days = np.diff(np.r_[100, (percents[1:] + percents[:-1]) / 2, 0]) / -100

    def reading(self, scores: Floats) -> Floats:
        """The matrix that takes a row of roots to the curve's roots at these normal scores."""
        matrix = np.zeros((len(scores), self._count))
        matrix[:, self.columns] = np.column_stack(
            [np.interp(scores, self.scores, at) for at in np.eye(len(self.scores))]
        )
        return matrix

    def at(self, roots: Floats, scores: Floats) -> Floats:
        return np.interp(scores, self.scores, roots[self.columns])

    def size(self, roots: Floats) -> Floats:
        """The root of the mean flow."""
        return np.maximum(np.cbrt(np.maximum(roots[..., self.columns], 0) ** 3 @ self._days), 1e-4)

    def baseflow(self, roots: Floats) -> Floats:
        return np.maximum(roots[..., self.q95] / self.size(roots), -0.25)


class Shapes:
    """The roots of donors × indices, and how far each lies from its neighbours' mean."""

    def __init__(self, curve: Curve, roots: Floats, positions: Floats, shared_error: Floats) -> None:
        self.curve, self.roots, self._positions, self.shared_error = curve, roots, positions, shared_error
        self.baseflow, self._size = curve.baseflow(roots), curve.size(roots)

    @classmethod
    def of(cls, donors: Donors, indices: Sequence[LowFlowIndex]) -> Self:
        roots = censored_roots(donors.sites, donors.statistics, indices)
        roots = np.where(np.isnan(roots), np.nanmean(roots, axis=0), roots)
        return cls(Curve(indices), roots, positions_km(donors.sites), shared_error(donors, indices))

    def near(self, rows: Integers, distance_km: Floats) -> "NearShapes":
        """`rows` are the donors, nearest first."""
        rows = rows[:_MOST_GAUGES]
        apart = distances(self._positions[rows], self._positions[rows])
        np.fill_diagonal(apart, np.inf)
        weights = (apart + 20) ** -2.0 * (apart <= np.sort(apart, axis=1)[:, [min(_NEIGHBOURS, len(rows) - 1) - 1]])
        misses = self.roots[rows] - weights / weights.sum(axis=1, keepdims=True) @ self.roots[rows]
        return NearShapes(
            self.curve, self.roots[rows], misses, self.baseflow[rows], self._size[rows], distance_km[: len(rows)]
        )


class NearShapes:
    """Those of the donors round one site."""

    def __init__(
        self, curve: Curve, roots: Floats, misses: Floats, baseflow: Floats, size: Floats, distance_km: Floats
    ) -> None:
        self._curve, self._roots, self._misses = curve, roots, misses
        self._baseflow, self._size, self._distance_km = baseflow, size, distance_km

    def correlation(self, site_roots: Floats) -> Floats:
        """Indices × indices: how errors go together at streams like this one."""
        weights = baseflow_likeness(self._baseflow, self._curve.baseflow(site_roots))
        products = (self._misses.T * weights) @ self._misses
        scale = np.sqrt(np.diag(products)) + 1e-12
        correlation = (1 - _OWN_SHARE) * products / np.outer(scale, scale)
        np.fill_diagonal(correlation, 1)
        return correlation

    def greatest(self, reading: Floats) -> Floats:
        """The most that any of them has at each of these points of the curve."""
        return (self._roots @ reading.T).max(axis=0)

    def analogue(self, reading: Floats, level: float, size: float, slopes: Floats) -> Floats:
        """The roots of a gauge whose curve is at `level` where `reading` reads it, by a local straight line.

        Where few gauges are near that level, the line's slopes fall back on `slopes`.
        """
        levels = self._roots @ reading
        unlike = ((levels - level) / (_LEVEL_RANGE * size)) ** 2 + (np.log(self._size / size) / _SIZE_RANGE) ** 2
        weights = np.exp((unlike.min() - unlike) / 2) * (self._distance_km + 30) ** -1.5
        weights /= weights.sum()
        centred, mean, ridge = levels - weights @ levels, weights @ self._roots, (_SLOPE_RIDGE * size) ** 2
        slopes = ((weights * centred) @ (self._roots - mean) + ridge * slopes) / (weights @ centred**2 + ridge)
        return mean + slopes * (level - weights @ levels)


def baseflow_likeness(others: Floats, own: Floats) -> Floats:
    return np.exp(-np.abs(others - own) / _BASEFLOW_RANGE)
