"""Chooses the donors of a daily series, and weighs them for each day by ordinary kriging."""

from dataclasses import dataclass

import numpy as np

from regional.arrays import Floats, Integers, Mask
from regional.pooling.attributes import AttributeScale
from regional.pooling.geography import distances, positions_km, shared_fraction
from regional.records.extension.fusion import convex_weights
from regional.sites import Sites

MOST_DONORS = 5
CANDIDATES = 16
# Neighbouring watersheds differ even where their centroids coincide.
_LEAST_DISTANCE_KM = 5.0
# A difference of one standard deviation in every attribute counts as this distance.
_KM_PER_ATTRIBUTE_SCORE = 30.0
_VARIOGRAM_POWER = 0.85
# A day with no donor counts as this much worse than a day with only the worst candidate.
_COST_OF_NO_DONOR = 1.5


def unlikeness(places: Sites, gauges: Sites, scale: AttributeScale) -> Floats:
    """Places × gauges: the variogram of daily flow, up to a factor."""
    scores = scale(gauges)
    by_attributes = _KM_PER_ATTRIBUTE_SCORE**2 * distances(scale(places), scores) ** 2 / scores.shape[1]
    squared_km = distances(positions_km(places), positions_km(gauges)) ** 2 + _LEAST_DISTANCE_KM**2 + by_attributes
    # Shared land shortens the distance, until it vanishes at the gauge itself.
    return (squared_km * (1 + 1e-9 - shared_fraction(places, gauges))) ** (_VARIOGRAM_POWER / 2)


@dataclass(frozen=True)
class Unlikeness:
    """The `unlikeness` from the site to each gauge, and between the gauges."""

    to_site: Floats
    between: Floats

    @classmethod
    def of(cls, site: Sites, gauges: Sites) -> "Unlikeness":
        scale = AttributeScale.fit(gauges)
        return cls(unlikeness(site, gauges, scale)[0], unlikeness(gauges, gauges, scale) * (1 - np.eye(len(gauges))))

    def take(self, rows: Integers) -> "Unlikeness":
        return Unlikeness(self.to_site[rows], self.between[np.ix_(rows, rows)])

    def error_covariance(self) -> Floats:
        """Of the gauges' differences from the site. Shared land can make it indefinite, so its spectrum is floored."""
        values, vectors = np.linalg.eigh(self.to_site[:, None] + self.to_site - self.between)
        return vectors * np.maximum(values, 1e-6 * values.max()) @ vectors.T


def _patterns(present: Mask) -> tuple[Mask, Integers]:
    """The sets of gauges that report together (sets × gauges), and which of them each day has."""
    bits = 2 ** np.arange(len(present))
    codes, of_day = np.unique(bits @ present, return_inverse=True)
    return (codes[:, None] & bits) > 0, of_day


def choose_donors(candidates: Unlikeness, present: Mask) -> Integers:
    """Add, one at a time, the candidate that most lowers the kriging variance over the days (candidates × days).

    So a second gauge on one river yields to one on the other side, and a short record to one that fills its gaps.
    Days count by how many candidates have them, so that a lone old record does not settle the choice.
    """
    covariance = candidates.error_covariance()
    patterns, of_day = _patterns(present)
    importance = np.bincount(of_day) * patterns.sum(axis=1)
    worst = _COST_OF_NO_DONOR * covariance.diagonal().max()
    chosen: list[int] = []
    while len(chosen) < min(MOST_DONORS, len(present)):
        trials = np.array([[*chosen, row] for row in range(len(present)) if row not in chosen])
        # A donor that is absent on a day is one with a boundless error.
        absence = 1e6 * worst * ~patterns[:, trials, None] * np.eye(trials.shape[1])
        precision = np.linalg.inv(covariance[trials[:, :, None], trials[:, None, :]] + absence).sum(axis=(2, 3))
        chosen.append(trials[(importance @ np.minimum(1 / precision, worst)).argmin(), -1])
    return np.array(chosen)


def daily_weights(donors: Unlikeness, present: Mask) -> Floats:
    """Donors × days: the kriging weights of those that have the day, none negative; all zero if none has it."""
    covariance = donors.error_covariance()
    patterns, of_day = _patterns(present)
    weights = np.zeros(patterns.shape)
    for row in np.flatnonzero(patterns.any(axis=1)):
        weights[row, patterns[row]] = convex_weights(covariance[np.ix_(patterns[row], patterns[row])])
    return weights[of_day].T
