"""Walks over flow trees, be their members cells, crossings between tiles or reaches.

A tree is an int32 array that holds the member downstream of each member, or -1 at an outlet.
"""

import numpy as np
from numpy.typing import NDArray

from gis.routing.kernel import kernel

Members = NDArray[np.int32]


@kernel
def flow_order(downstream: Members) -> Members:
    """Each member before the one downstream of it. Members of a loop are left out."""
    waiting = np.zeros(downstream.size, np.int32)
    for below in downstream:
        if below >= 0:
            waiting[below] += 1
    order = np.empty(downstream.size, np.int32)
    count = 0
    for start in range(downstream.size):
        member = start
        while waiting[member] == 0:
            order[count] = member
            count += 1
            member = downstream[member]
            if member < 0:
                break
            waiting[member] -= 1
            if member > start:
                break
    return order[:count]


def member_of_loop(downstream: Members, order: Members) -> int | None:
    if order.size == downstream.size:
        return None
    ordered = np.zeros(downstream.size, bool)
    ordered[order] = True
    return int(ordered.argmin())


@kernel
def accumulate(downstream: Members, order: Members, values: NDArray) -> NDArray:
    """Add to each value, in place, all those upstream of it."""
    for member in order.view(np.uint32):
        below = downstream[member]
        if below >= 0:
            values[np.uint32(below)] += values[member]
    return values


@kernel
def accumulate_least(downstream: Members, order: Members, values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Lower each value, in place, to the least upstream of it."""
    for member in order:
        below = downstream[member]
        if below >= 0 and values[member] < values[below]:
            values[below] = values[member]
    return values


@kernel
def sum_to_outlet(downstream: Members, order: Members, values: Members) -> Members:
    """Add to each value, in place, all those on its way to the outlet."""
    for position in range(order.size - 1, -1, -1):
        member = order[position]
        if downstream[member] >= 0:
            values[member] += values[downstream[member]]
    return values


@kernel
def follow(links: Members) -> Members:
    """Replace each link to a member, in place, by the negative number that ends its way, by pointer jumping.

    A member that leads into a loop is left with a link to one on the loop.
    """
    going, kept = np.empty(links.size + 1, np.uint32), np.empty(links.size + 1, np.uint32)
    count = np.uint64(0)
    for member in range(links.size):
        link = links[member]
        links[member] = link = links[np.uint32(member if link < 0 else link)]
        going[count] = member
        count += np.uint64(link >= 0)
    # Each round at least halves every way. It runs against the last, so that no way is against them all.
    for _ in range(32):
        waiting, count = going[:count], np.uint64(0)
        for position in range(waiting.size):
            cell = waiting[np.uint64(waiting.size - 1 - position)]
            links[cell] = link = links[np.uint32(links[cell])]
            kept[count] = cell
            count += np.uint64(link >= 0)
        going, kept = kept, going
    return links


@kernel
def root(parents: NDArray[np.int64], member: np.int64) -> np.int64:
    while parents[member] != member:
        parents[member] = parents[parents[member]]
        member = parents[member]
    return member


@kernel
def groups(count: int, first: NDArray[np.int64], second: NDArray[np.int64]) -> NDArray[np.int64]:
    """For each of `count` members, the lowest member that the pairs join it to."""
    parents = np.arange(count)
    for pair in range(first.size):
        one, other = root(parents, first[pair]), root(parents, second[pair])
        parents[max(one, other)] = min(one, other)
    for member in range(count):
        parents[member] = parents[parents[member]]
    return parents
