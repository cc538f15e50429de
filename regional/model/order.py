"""The order that indices keep by their definitions, and how estimates are held to it."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from regional.arrays import Floats, Integers, Mask
from regional.records.index import LowFlowIndex

# A flow exceeded this often is under the mean on any real stream. The median of a lake's outflow need not be.
_UNDER_MEAN_FROM_PCT = 70
# From this return period, a quantile of the annual minima is under their mean.
_UNDER_MAM_FROM_YEARS = 5
_SHORTEST_SEASON_YEARS = 28 / 366
# From here an index at a time is quicker, and takes a tenth of the memory.
_MANY_SITES = 100

# Columns end to end, and where those of each index start.
_Groups = tuple[Integers, Integers]


def at_most(index: LowFlowIndex, other: LowFlowIndex) -> bool:
    """Whether the first index can never exceed the other.

    >>> from regional.records.index import parse_indices
    >>> [at_most(*parse_indices(pair)) for pair in ("7Q20, 7Q10", "7Q10, summer_7Q10", "Q95, mean", "Q95, jul_Q95")]
    [True, True, True, False]
    """
    if index.season not in (None, other.season):
        return False
    if other.kind == "mean" and index.season == other.season:
        return index.kind != "percentile" or (index.exceedance_pct or 0) >= _UNDER_MEAN_FROM_PCT
    if index.exceedance_pct is not None and other.exceedance_pct is not None:
        share = 1 if index.season == other.season else _SHORTEST_SEASON_YEARS
        return 100 - index.exceedance_pct <= share * (100 - other.exceedance_pct)
    if index.days is None or other.days is None or index.days > other.days:
        return False
    if other.return_period is None:
        return index.return_period is None or index.return_period >= _UNDER_MAM_FROM_YEARS
    return (index.return_period or 0) >= other.return_period


def in_order(values: Floats, indices: Sequence[LowFlowIndex]) -> Floats:
    """Sites × indices, each lowered to the least that it cannot exceed in its own season.

    A season is then raised to the year, and not the year lowered to the least of many noisier seasons.
    """
    ceilings, floors = _bounds(tuple(indices))
    lowered = _over(np.minimum, values, ceilings)
    return _over(np.maximum, lowered, floors) if any(index.season for index in indices) else lowered


def raised_in_order(values: Floats, indices: Sequence[LowFlowIndex], columns: Sequence[int]) -> Floats:
    """The same, with these columns raised to the greatest that they cannot be under, and no other moved."""
    raised = values.copy()
    raised[:, columns] = _over(np.maximum, values, _bounds(tuple(indices))[1])[:, columns]
    return raised


def _over(extreme: np.ufunc, values: Floats, groups: _Groups) -> Floats:
    columns, starts = groups
    if len(values) < _MANY_SITES:
        return extreme.reduceat(values.T[columns], starts).T
    by_index = np.ascontiguousarray(values.T)
    return np.array([extreme.reduce(by_index[group]) for group in np.split(columns, starts[1:])]).T


@lru_cache(maxsize=32)
def _bounds(indices: tuple[LowFlowIndex, ...]) -> tuple[_Groups, _Groups]:
    """For each index, the columns above it in its season and the columns below it in any; itself is among both."""
    under = np.array([[at_most(index, other) for other in indices] for index in indices])
    under |= under @ under
    alike = np.array([[index.season == other.season for other in indices] for index in indices])
    return _grouped(under & alike), _grouped(under.T)


def _grouped(members: Mask) -> _Groups:
    rows, columns = np.nonzero(members)
    return columns, np.searchsorted(rows, np.arange(len(members)))
