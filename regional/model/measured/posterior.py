"""Bayes' rule for one site: the regional estimate is the prior, and each reading measures its duration curve.

On a day when the gauges stand at the normal score z of their own records, the site is expected at z on its curve:

    root(day) = curve(z) + timing error + measurement error

The curve's points and the other indices are jointly normal, with the prior's widths and the correlations that the
gauges show. So one reading moves the level, and readings at different z also move the slope. A timing error is a
multiple of the curve's slope. It is shared among days as `_correlation` says, and has a long upper tail, since a
storm that misses the gauges can only add water. The weights that this implies are found by iteration.
"""

import math
from dataclasses import dataclass

import numpy as np

from regional.arrays import Floats
from regional.model.measured.days import Neighbours
from regional.model.measured.observations import Observations
from regional.model.measured.shapes import NearShapes, Shapes, baseflow_likeness

_ROUNDS = 4


@dataclass(frozen=True)
class _Timing:
    """How a site's normal score departs from the gauges': `pull` × theirs + `shift`, give or take `error`."""

    pull: float
    shift: float
    error: float
    upper_freedom: float


_VISIT = _Timing(pull=0.95, shift=-0.15, error=0.28, upper_freedom=1.0)
_RUN = _Timing(pull=1.0, shift=-0.1, error=0.22, upper_freedom=20.0)
_LOWER_FREEDOM = 20.0
# The error is that of gauges this far off that agree with each other. It grows with distance, discord and wetness.
_USUAL_KM, _BY_DISTANCE, _BY_DISCORD, _BY_WETNESS, _IN_WINTER = 50.0, 0.3, 0.5, 0.3, 2.0
# The shares of its variance that last for ever, for a season, and for a recession; and the days that those last.
_LASTING, _SEASON, _RECESSION = 0.15, 0.25, 0.3
_SEASON_DAYS, _RECESSION_DAYS = 150.0, 10.0
# As shares of the mean's root: a usual curve's rise for each normal score, the least, and a gauging's resolution.
_USUAL_SLOPE, _LEAST_SLOPE, _RESOLUTION = 0.2, 0.05, 0.01
# The prior gives way to a stream that proves far drier, as a t distribution would. Flow that proves far greater
# gets no such benefit of the doubt.
_PRIOR_FREEDOM = 4.0
# How far the prior's shape moves to that of the gauges which run at the level measured.
_ANALOGUE_SHARE = 0.6
# No measurement tells how the site's own years differ from the gauges'. This much of the prior's variance stays.
_LASTING_DOUBT = 0.035
# Of the variance that the readings remove, at most this share is put back for such doubts.
_MOST_KEPT = 0.6


@dataclass(frozen=True)
class Expectation:
    """For each reading: the site's normal score, the root that a curve has there, and the timing error about it."""

    score: Floats
    root: Floats
    error: Floats
    reading: Floats


@dataclass(frozen=True)
class Posterior:
    """For each index the root and its variance; for each reading, indices × readings, its pull on that root."""

    root: Floats
    variance: Floats
    gain: Floats


class SiteModel:
    """One site's prior, and what is known of the gauges round it.

    Parameters
    ----------
    root, deviation
        The prior's centre and standard deviation for each index.
    near
        The neighbours that the readings' scores are of.
    """

    def __init__(self, region: Shapes, shapes: NearShapes, root: Floats, deviation: Floats, near: Neighbours) -> None:
        self._curve, self.shapes, self.root, self.deviation = region.curve, shapes, root, deviation
        self._distance_km, self._baseflow = near.distance_km, region.baseflow[near.rows]
        self._shared_error = region.shared_error
        self._size = float(region.curve.size(root))

    def covariance(self, root: Floats) -> Floats:
        return self.shapes.correlation(root) * np.outer(self.deviation, self.deviation)

    def expect(self, seen: Observations, root: Floats) -> Expectation:
        """What a stream with these roots would show. It follows the near gauges that recede as it does."""
        curve, scores = self._curve, np.nan_to_num(seen.scores)
        weights = np.isfinite(seen.scores) * baseflow_likeness(self._baseflow, curve.baseflow(root))
        weights /= (self._distance_km + 10) ** 2
        weights /= weights.sum(axis=1, keepdims=True)
        theirs = (weights * scores).sum(axis=1)
        discord = np.sqrt((weights * (scores - theirs[:, None]) ** 2).sum(axis=1))
        pull, shift, usual = (_of_kind(seen, name) for name in ("pull", "shift", "error"))
        score = pull * theirs + shift
        remoteness = (np.maximum(weights @ self._distance_km, 5) / _USUAL_KM) ** _BY_DISTANCE
        error = usual * np.hypot(remoteness, _BY_DISCORD * discord / _VISIT.error)
        error *= np.exp(_BY_WETNESS * np.clip(theirs + 1, -1, 4)) * np.where(seen.in_winter, _IN_WINTER, 1)
        slope = np.maximum(curve.at(root, score + 0.6) - curve.at(root, score - 0.4), _LEAST_SLOPE * self._size)
        reading = curve.reading(score)
        return Expectation(score, reading @ root, error * np.sqrt(slope * _USUAL_SLOPE * self._size), reading)

    def own_error(self, seen: Observations) -> Floats:
        return np.hypot(seen.error / 3 * seen.root, _RESOLUTION * self._size)

    def update(self, seen: Observations) -> Posterior:
        root = prior = self.root
        trust, widening, timing = np.ones(len(seen)), np.ones(len(root)), _correlation(seen)
        # One rating serves all the readings of a run, so they share its error.
        own = self.own_error(seen)
        measuring = np.outer(own, own) * (seen.group[:, None] == seen.group) + np.diag(
            (_RESOLUTION * self._size) ** 2 * seen.in_run
        )
        for step in range(_ROUNDS):
            usual, expected = self.covariance(root), self.expect(seen, root)
            covariance = usual * np.outer(widening, widening)
            reading, error = expected.reading, expected.error / np.sqrt(trust)
            noise, across = timing * np.outer(error, error) + measuring, reading @ covariance
            doubt = np.diag(noise) + (step == 0) * np.einsum("ij,ij->i", across, reading)
            measured = np.where(seen.root > 0, seen.root, _mean_below_zero(expected.root, np.sqrt(doubt)))
            gain = np.linalg.solve(across @ reading.T + noise, across).T
            root, left = prior + gain @ (measured - reading @ prior), covariance - gain @ across
            miss = measured - reading @ root
            surprise = (miss**2 + np.einsum("ij,ij->i", reading @ left, reading)) / (expected.error**2 + own**2)
            freedom = np.where(miss > 0, _of_kind(seen, "upper_freedom"), _LOWER_FREEDOM)
            trust = (freedom + 1) / (freedom + surprise)
            weights = trust / expected.error**2
            prior, widening = self._reshaped(weights @ reading / weights.sum(), root, usual)
        # No measurement tells how the gauges' years differ from the long run, so their shared error stays.
        lasting = np.maximum(_LASTING_DOUBT * self.deviation**2, (self._shared_error * np.maximum(root, 0)) ** 2)
        removed = np.maximum(self.deviation**2 - np.diag(left), 0)
        return Posterior(root, np.diag(left) + np.minimum(lasting, _MOST_KEPT * removed), gain)

    def _reshaped(self, reading: Floats, root: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        """The prior's centre and a factor on each deviation, given the level that the readings as a whole have shown.

        A normal prior makes each index a straight line in that level, where real streams bend and run dry. The centre
        moves by what the analogues add to the line, which leaves the level itself to the readings.
        """
        variance = float(reading @ covariance @ reading)
        slopes, level = covariance @ reading / variance, float(reading @ root)
        gap = level - float(reading @ self.root)
        bend = self.shapes.analogue(reading, level, self._size, slopes) - (self.root + slopes * gap)
        explained = slopes**2 * variance / np.diag(covariance)
        # Only the indices that go with the level give way: a dry bed in August says little against the mean flow.
        widening = np.sqrt(1 + explained**2 * max(min(gap, 0) ** 2 / variance - 1, 0) / (_PRIOR_FREEDOM + 1))
        # An analogue cannot outweigh a record on the site's own river, which has already made the prior narrow.
        limit = 2 * self.deviation * widening
        return self.root + _ANALOGUE_SHARE * explained * np.clip(bend, -limit, limit), widening


def _of_kind(seen: Observations, name: str) -> Floats:
    return np.where(seen.in_run, getattr(_RUN, name), getattr(_VISIT, name))


def _correlation(seen: Observations) -> Floats:
    """Of the timing errors. The quantiles of a run share its season, but were not on one day."""
    apart, visits = np.abs(seen.day[:, None] - seen.day), np.outer(~seen.in_run, ~seen.in_run)
    brief = _RECESSION * np.exp(-apart / _RECESSION_DAYS) + (1 - _LASTING - _SEASON - _RECESSION) * (apart == 0)
    correlation = _LASTING + _SEASON * np.exp(-apart / _SEASON_DAYS) + visits * brief
    np.fill_diagonal(correlation, 1)
    return correlation


def _mean_below_zero(centre: Floats, deviation: Floats) -> Floats:
    """A dry day says only that the root is at most zero; this is the mean of a normal distribution cut there."""
    score = np.clip(centre / deviation, -8, 8)
    tail = np.array([math.erfc(each / math.sqrt(2)) for each in score.tolist()])
    return np.minimum(deviation * (score - np.exp(-(score**2) / 2) * math.sqrt(2 / math.pi) / tail), 0) + np.minimum(
        centre - deviation * score, 0
    )
