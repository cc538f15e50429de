"""Parts a surface into the catchments of its pits, and finds the passes between them.

Water stands at one level in each, so filling is a matter of these few and not of every cell (Cordonnier et al. 2019).
"""

import numpy as np
from numpy.typing import NDArray

from gis.routing.kernel import kernel
from gis.routing.trees import Members, follow

Heights = NDArray[np.float32]
_RECENT_PASSES = 1 << 13


def catchments(surface: Heights, seeds: NDArray[np.int64]) -> tuple[Members, NDArray[np.int64]]:
    """Each cell's catchment, and the bottom of each. The seeds must hold the rim; theirs come first."""
    links = _lowest_neighbours(surface).ravel()
    links[seeds] = ~np.arange(seeds.size)
    pits = np.flatnonzero(links == surface.size)
    links[pits] = ~np.arange(seeds.size, seeds.size + pits.size)
    return np.invert(follow(links), out=links).reshape(surface.shape), np.concatenate([seeds, pits])


@kernel
def _lowest_neighbours(surface: Heights) -> Members:
    """Of two cells at one height the earlier counts as lower. A pit has the size of the surface."""
    height, width = surface.shape
    links = np.empty(surface.shape, np.int32)
    for row in range(1, height - 1):
        above, here, below, found = surface[row - 1], surface[row], surface[row + 1], links[row]
        for left in range(width - 2):
            least, step = here[left + 1], np.int32(0)
            for other, way in ((here[left + 2], 1), (below[left], width - 1), (below[left + 2], width + 1)):
                step, least = np.int32(way) if other < least else step, min(other, least)
            step, least = np.int32(width) if below[left + 1] < least else step, min(below[left + 1], least)
            for other, way in ((here[left], -1), (above[left], -width - 1), (above[left + 2], 1 - width)):
                step, least = np.int32(way) if other <= least else step, min(other, least)
            step = np.int32(-width) if above[left + 1] <= least else step
            found[left + 1] = row * width + left + 1 + step if step else surface.size
    return links


@kernel
def passes(surface: Heights, labels: Members) -> tuple[Members, Members, Heights]:
    """Pairs of catchments that touch, and the least height between them. A pair may come again, with a greater."""
    width, heights, owners = surface.shape[1], surface.ravel(), labels.ravel().view(np.uint32)
    # Only the pages in use take up memory.
    pairs, lowest = np.empty(4 * surface.size + 1, np.uint64), np.empty(4 * surface.size + 1, np.float32)
    recent, parted = np.zeros(_RECENT_PASSES, np.uint32), np.empty(width + 1, np.uint32)
    pairs[0], count = 0, 1
    for row in range(surface.shape[0]):
        for step, first, last in (
            (1, 0, width - 1),
            (width, 0, width),
            (width + 1, 0, width - 1),
            (width - 1, 1, width),
        ):
            if row == surface.shape[0] - 1 and (step > 1 or first):
                continue
            start, found = row * width + first, np.uint64(0)
            mine, theirs = owners[start : start + last - first], owners[start + step :]
            near, far = heights[start:], heights[start + step :]
            for column in range(mine.size):
                parted[found] = column
                found += np.uint64(mine[column] != theirs[column])
            for cell in parted[:found]:
                pair = np.uint64(min(mine[cell], theirs[cell])) << np.uint64(32) | np.uint64(
                    max(mine[cell], theirs[cell])
                )
                place = (pair * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(40)) & np.uint64(_RECENT_PASSES - 1)
                pairs[count], lowest[count] = pair, np.inf
                new = pairs[recent[place]] != pair
                recent[place] = known = np.uint32(count if new else recent[place])
                lowest[known] = min(lowest[known], max(near[cell], far[cell]))
                count += new
    return (pairs[1:count] >> np.uint64(32)).astype(np.int32), pairs[1:count].astype(np.int32), lowest[1:count]
