"""Tests a pooling group, and revises it while it is heterogeneous (Hosking and Wallis 1997, section 4.1.4)."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from regional.arrays import Floats, Integers
from regional.frequency.homogeneity import RegionTest, test_region
from regional.frequency.lmoments import LMoments

HETEROGENEOUS_H1 = 2.0
# Any group looks homogeneous once enough of it is thrown away, so no more than this share may go.
_MOST_REMOVED = 1 / 3
_FEWEST_KEPT = 7
_ROUNDS = 3


@dataclass(frozen=True)
class RevisedGroup:
    """The weights that remain, and the test of the `tested` rows: those members whose minima have L-moments."""

    weights: Floats
    tested: Integers
    removed: Integers
    test: RegionTest | None


def revise(weights: Floats, lmoments: LMoments, seed: int = 0) -> RevisedGroup:
    """While H1 is 2 or more, drop discordant gauges, then those whose L-CV lies furthest from the group's.

    The distance is divided by the gauge's weight, so that the gauges least like the site leave first.

    Parameters
    ----------
    weights
        Each gauge's pooling weight, 0 outside the group.
    lmoments
        Of each gauge's annual minima, row for row.
    seed
        Of the simulations behind H1.

    Returns
    -------
    RevisedGroup
        At most a third of the members leave, and none from a group of seven or fewer.
    """
    members = tested = np.flatnonzero((weights > 0) & lmoments.usable)
    if len(members) < 2:
        return RevisedGroup(weights, members, members[:0], None)
    fewest = max(_FEWEST_KEPT, ceil((1 - _MOST_REMOVED) * len(members)))
    step = ceil((len(members) - fewest) / _ROUNDS)
    test = test_region(lmoments.take(tested), seed=seed)
    while test.heterogeneity[0] >= HETEROGENEOUS_H1 and len(tested) > fewest:
        group = lmoments.take(tested)
        strain = group.n * (group.t - group.pooled(group.n * weights[tested]).t) ** 2 / weights[tested]
        tested = np.sort(tested[np.lexsort((strain, test.discordant))[: max(len(tested) - step, fewest)]])
        test = test_region(lmoments.take(tested), seed=seed)
    removed = np.setdiff1d(members, tested)
    weights = weights.copy()
    weights[removed] = 0
    return RevisedGroup(weights, tested, removed, test)
