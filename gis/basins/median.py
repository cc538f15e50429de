"""The median height of all watersheds at once.

Heights are rounded to 16 bits and laid out node by node, so that a watershed's heights are one run. One histogram
then grows down each river, from its source to its mouth. A cell is counted once for each river that it feeds.
"""

import tempfile
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from gis.capacity import memory_limit
from gis.grid import Floats
from gis.routing.kernel import kernel
from gis.routing.network import slot_nodes
from gis.routing.runner import Runner
from gis.routing.trees import Members
from gis.routing.workspace import Workspace

Steps = NDArray[np.uint16]
STEP_COUNT = 1 << 16
SHARE_OF_MEMORY = 0.2
CELLS_AT_ONCE = 100_000_000
_PIECES = 16


@dataclass(frozen=True)
class HeightSteps:
    """Heights as whole numbers of steps above a base. A step divides a metre, so whole metres stay exact."""

    base: float
    per_metre: int

    @classmethod
    def spanning(cls, lowest: float, highest: float) -> "HeightSteps":
        base = float(np.floor(lowest))
        return cls(base, next(count for count in (100, 50, 20, 10, 5) if (highest - base) * count < STEP_COUNT - 1))

    def by_slot(self, heights: NDArray[np.float32], slots: Members, count: int) -> tuple[Steps, Members]:
        """The known heights of a tile in the order of their slots, and how many each slot has. They have a halo."""
        return _group(heights, np.float32(self.base), np.float32(self.per_metre), slots, count)


@kernel
def _group(
    heights: NDArray[np.float32], base: np.float32, per_metre: np.float32, slots: Members, count: int
) -> tuple[Steps, Members]:
    counts = np.zeros(count, np.int32)
    for row in range(slots.shape[0]):
        for column in range(slots.shape[1]):
            counts[np.uint32(slots[row, column])] += not np.isnan(heights[row + 1, column + 1])
    places, grouped = np.cumsum(counts) - counts, np.empty(counts.sum(), np.uint16)
    for row in range(slots.shape[0]):
        slot = slots[row, 0]
        place = places[slot]
        for column in range(slots.shape[1]):
            if slots[row, column] != slot:
                places[slot], slot = place, slots[row, column]
                place = places[slot]
            height = heights[row + 1, column + 1]
            if not np.isnan(height):
                grouped[np.uint64(place)] = np.int32((height - base) * per_metre + np.float32(0.5))
                place += 1
        places[slot] = place
    return grouped, counts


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


def find_medians(space: Workspace, scale: HeightSteps) -> None:
    """Store the median height of each node, in place of the tiles' steps."""
    if not space.has("medians"):
        space.save("medians", None, heights=_median_heights(space, scale))
    space.discard("steps")


def _median_heights(space: Workspace, scale: HeightSteps) -> NDArray[np.float32]:
    network = space.load("network")
    outlets, stop, mouth = np.flatnonzero(network["downstream"] < 0), network["stop"], network["mouth"]
    starts = np.zeros(stop.size + 1, np.int64)
    for tile in space.tiling:
        np.add.at(starts, slot_nodes(network, tile) + 1, space.load("steps", tile)["counts"].astype(np.int64))
    starts[0] = 0
    np.cumsum(starts, out=starts)
    # Whole river systems are taken a few at a time, to bound the memory.
    firsts = outlets[np.unique(starts[outlets] // CELLS_AT_ONCE, return_index=True)[1]]
    medians = np.empty(stop.size, np.float32)
    for first, last in pairwise([*firsts.tolist(), stop.size]):
        rivers = np.unique(mouth[np.linspace(first, last, _PIECES, endpoint=False).astype(int)]).tolist()
        task = partial(_medians, _laid_out(space, starts, first, last), starts[first], starts, stop, mouth)
        found = Runner().map("", task, rivers, [*rivers[1:], last])
        medians[first:last] = scale.base + np.concatenate(found) / scale.per_metre
        del task
    return medians


def _laid_out(space: Workspace, starts: NDArray[np.int64], first: int, last: int) -> Steps:
    """The heights of these nodes, each node's from its start."""
    steps, places = _room(space, int(starts[last] - starts[first])), starts[first:last] - starts[first]
    network = space.load("network")
    for tile in space.tiling:
        nodes = slot_nodes(network, tile) - first
        nodes[nodes >= last - first] = -1
        if (nodes >= 0).any():
            part = space.load("steps", tile)
            _lay_out(part["steps"], part["counts"], nodes, places, steps)
    return steps


@kernel
def _lay_out(grouped: Steps, counts: Members, nodes: Members, places: NDArray[np.int64], steps: Steps) -> None:
    start = 0
    for slot in range(nodes.size):
        if nodes[slot] >= 0:
            source, target = grouped[start:], steps[places[nodes[slot]] :]
            for cell in range(counts[slot]):
                target[cell] = source[cell]
            places[nodes[slot]] += counts[slot]
        start += counts[slot]


@kernel
def _medians(
    steps: Steps, skipped: int, starts: NDArray[np.int64], stop: Members, mouth: Members, begin: int, end: int
) -> Floats:
    """The lower median, in steps, for the nodes of some whole rivers. `steps` lacks the first `skipped` of all."""
    medians, histogram = np.empty(end - begin, np.float64), np.zeros(STEP_COUNT, np.int64)
    low, high, middle, below = STEP_COUNT, -1, 0, 0
    for node in range(end - 1, begin - 1, -1):
        at_source = stop[node] == node + 1
        tributaries = stop[node] if at_source else stop[node + 1]
        for first, last in ((starts[node], starts[node + 1]), (starts[tributaries], starts[stop[node]])):
            if high < 0 and first < last:
                middle = int(steps[first - skipped])
            for step in steps[first - skipped : last - skipped]:
                histogram[step] += 1
                below += step < middle
                low, high = min(low, int(step)), max(high, int(step))
        rank = (starts[stop[node]] - starts[node] - 1) // 2
        while rank >= 0 and below > rank:
            middle -= 1
            below -= histogram[middle]
        while below + histogram[middle] <= rank:
            below += histogram[middle]
            middle += 1
        medians[node - begin] = middle if rank >= 0 else np.nan
        if mouth[node] == node:
            histogram[low : max(high + 1, low)] = 0
            low, high, below = STEP_COUNT, -1, 0
    return medians
