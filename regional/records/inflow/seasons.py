"""Cuts each year where its flow changes level, and sorts the pieces into seasons from dry to wet."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from regional.arrays import Floats

SEASONS = ("very_low", "low", "middle", "high")
_SHARES_OF_DAYS = (0.15, 0.35, 0.65)
_SEGMENTS_A_YEAR = 7
_SHORTEST_DAYS = 15


def change_points(values: Floats, segments: int, shortest: int) -> list[int]:
    """The edges, from 0 to the length, of the segments whose means fit best; by dynamic programming."""
    total = np.append(0, np.cumsum(values))
    length = np.arange(len(total)) - np.arange(len(total))[:, None]
    gain = np.where(length >= shortest, (total - total[:, None]) ** 2 / np.maximum(length, 1), -np.inf)
    best, starts = gain[0], []
    for _ in range(min(segments, len(values) // shortest) - 1):
        options = best[:, None] + gain
        starts.append(options.argmax(axis=0))
        best = options.max(axis=0)
    edges = [len(values)]
    for start in reversed(starts):
        edges.append(int(start[edges[-1]]))
    return [0, *reversed(edges)]


def years_of(count: int) -> list[NDArray[np.int64]]:
    """Positions split evenly into blocks of about a year."""
    return np.array_split(np.arange(count), max(round(count / 365.25), 1))


def flow_seasons(guide: Floats) -> NDArray[np.int64]:
    """A position in `SEASONS` for each day of a series of flows without gaps.

    The thesis tunes every segment of every year alone. Pooling like segments gives each search thousands of days,
    so it does not chase one summer's noise.
    """
    logs = np.log(np.maximum(guide, 0) + 0.02 * np.abs(guide).mean() + 1e-12)
    level = np.empty(len(guide))
    for year in years_of(len(guide)):
        for start, stop in pairwise(change_points(logs[year], _SEGMENTS_A_YEAR, _SHORTEST_DAYS)):
            level[year[start:stop]] = logs[year[start:stop]].mean()
    return np.searchsorted(np.quantile(level, _SHARES_OF_DAYS), level)
