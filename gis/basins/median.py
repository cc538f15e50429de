"""The median height of all watersheds at once.

Heights are rounded to 16 bits and laid out node by node, so that a watershed's heights are one run. One histogram
then grows down each river, from its source to its mouth. A cell is counted once for each river that it feeds.
"""

import tempfile
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from gis.capacity import memory_limit
from gis.grid import Floats
from gis.routing.kernel import kernel
from gis.routing.network import slot_nodes
from gis.routing.trees import Members
from gis.routing.workspace import Workspace

Steps = NDArray[np.uint16]
STEP_COUNT = 1 << 16
SHARE_OF_MEMORY = 0.2
CELLS_AT_ONCE = 100_000_000


@dataclass(frozen=True)
class HeightSteps:
    """Heights as whole numbers of steps above a base. A step divides a metre, so whole metres stay exact."""

    base: float
    per_metre: int

    @classmethod
    def spanning(cls, lowest: float, highest: float) -> "HeightSteps":
        base = float(np.floor(lowest))
        return cls(base, next(count for count in (100, 50, 20, 10, 5) if (highest - base) * count < STEP_COUNT - 1))

    def by_slot(self, heights: NDArray[np.float32], slots: Members, count: int) -> tuple[Steps, NDArray[np.int64]]:
        """The known heights of a tile in the order of their slots, and how many each slot has."""
        known = ~np.isnan(heights)
        steps = ((heights[known] - np.float32(self.base)) * self.per_metre + np.float32(0.5)).astype(np.uint16)
        slots = slots[known]
        counts = np.bincount(slots, minlength=count)
        return _group(steps, slots, np.cumsum(counts) - counts), counts


@kernel
def _group(steps: Steps, slots: Members, places: NDArray[np.int64]) -> Steps:
    grouped = np.empty(steps.size, np.uint16)
    for cell in range(steps.size):
        grouped[places[slots[cell]]] = steps[cell]
        places[slots[cell]] += 1
    return grouped


def _room(space: Workspace, count: int) -> Steps:
    """In memory if that is a small part of it, else in a file."""
    if 2 * count <= memory_limit() * SHARE_OF_MEMORY:
        return np.empty(count, np.uint16)
    with tempfile.TemporaryFile(dir=space.folder) as file:
        # Written out first, because a full disk under a memory map is a crash and not an error.
        zeros = bytes(2**22)
        file.writelines(zeros for _ in range(0, 2 * count, len(zeros)))
        file.flush()
        return np.asarray(np.memmap(file, np.uint16, "r+", shape=(count,)))


def median_heights(space: Workspace, scale: HeightSteps) -> Floats:
    network = space.load("network")
    stop, mouth = network["stop"], network["mouth"]
    starts = np.zeros(stop.size + 1, np.int64)
    for tile in space.tiling:
        nodes = slot_nodes(space, tile)
        np.add.at(starts, nodes[nodes >= 0] + 1, space.load("sums", tile)["counts"][nodes >= 0])
    np.cumsum(starts, out=starts)
    # Whole river systems are taken a few at a time, to bound the memory.
    outlets = np.flatnonzero(network["downstream"] < 0)
    firsts = outlets[np.unique(starts[outlets] // CELLS_AT_ONCE, return_index=True)[1]]
    medians = np.empty(stop.size)
    for first, last in pairwise([*firsts.tolist(), stop.size]):
        own = starts[first : last + 1] - starts[first]
        steps, histogram = _laid_out(space, first, own), np.zeros(STEP_COUNT, np.int64)
        medians[first:last] = _medians(steps, own, stop[first:last] - first, mouth[first:last] - first, histogram)
        del steps
    return scale.base + medians / scale.per_metre


def _laid_out(space: Workspace, first: int, starts: NDArray[np.int64]) -> Steps:
    """The heights of the nodes from `first` on, each node's from its start."""
    steps, places = _room(space, int(starts[-1])), starts.copy()
    for tile in space.tiling:
        nodes = slot_nodes(space, tile) - first
        nodes[nodes >= starts.size - 1] = -1
        if (nodes >= 0).any():
            part = space.load("sums", tile)
            _lay_out(part["steps"], part["counts"], nodes, places, steps)
    return steps


@kernel
def _lay_out(
    grouped: Steps, counts: NDArray[np.int64], nodes: Members, places: NDArray[np.int64], steps: Steps
) -> None:
    start = 0
    for slot in range(nodes.size):
        if nodes[slot] >= 0:
            for cell in range(counts[slot]):
                steps[places[nodes[slot]] + cell] = grouped[start + cell]
            places[nodes[slot]] += counts[slot]
        start += counts[slot]


@kernel
def _medians(steps: Steps, starts: NDArray[np.int64], stop: Members, mouth: Members, histogram: NDArray) -> Floats:
    """The lower median, in steps."""
    medians = np.empty(stop.size, np.float64)
    low, high, middle, below = STEP_COUNT, -1, 0, 0
    for node in range(stop.size - 1, -1, -1):
        at_source = stop[node] == node + 1
        tributaries = stop[node] if at_source else stop[node + 1]
        for first, last in ((starts[node], starts[node + 1]), (starts[tributaries], starts[stop[node]])):
            if high < 0 and first < last:
                middle = int(steps[first])
            for cell in range(first, last):
                step = int(steps[cell])
                histogram[step] += 1
                below += step < middle
                low, high = min(low, step), max(high, step)
        rank = (starts[stop[node]] - starts[node] - 1) // 2
        while rank >= 0 and below > rank:
            middle -= 1
            below -= histogram[middle]
        while below + histogram[middle] <= rank:
            below += histogram[middle]
            middle += 1
        medians[node] = middle if rank >= 0 else np.nan
        if mouth[node] == node:
            for step in range(low, high + 1):
                histogram[step] = 0
            low, high, below = STEP_COUNT, -1, 0
    return medians
