"""The worst drought of a design life, and the storage that carries a steady demand through it."""

import numpy as np

from regional.arrays import Floats
from regional.decisions.drought.months import DAYS_IN_MONTH

HM3_PER_DAY = 0.0864  # of a flow of 1 m³/s


def volumes_hm3(table: Floats) -> Floats:
    """Years × 12 mean flows as monthly volumes."""
    return table * DAYS_IN_MONTH * HM3_PER_DAY


def design_lives(table: Floats, life_years: int) -> Floats:
    """A long run cut into lives × months."""
    lives = len(table) // life_years
    return table[: lives * life_years].reshape(lives, 12 * life_years)


def driest_totals(volumes: Floats, months: int) -> Floats:
    """The least total of so many months in a row, for each row."""
    total = np.cumsum(np.pad(volumes, ((0, 0), (1, 0))), axis=1)
    return np.maximum((total[:, months:] - total[:, :-months]).min(axis=1), 0)


def sequent_peak(inflow: Floats, demand: Floats) -> Floats:
    """For each row, the least storage that starts full and never fails.

    The deficit K = max(0, K + demand − inflow) is the running sum of demand − inflow, less its least value so far.

    >>> sequent_peak(np.array([[5.0, 1.0, 0.0, 9.0, 2.0]]), np.full(5, 3.0))
    array([5.])
    """
    drawn = np.cumsum(demand - inflow, axis=1)
    return (drawn - np.minimum(np.minimum.accumulate(drawn, axis=1), 0)).max(axis=1)
