"""Walks over flow trees, be their members cells, crossings between tiles or reaches.

A tree is an int32 array that holds the member downstream of each member, or -1 at an outlet.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Members = NDArray[np.int32]


@njit(cache=True, nogil=True)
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


@njit(cache=True, nogil=True)
def accumulate(downstream: Members, order: Members, values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Add to each value, in place, all those upstream of it."""
    for member in order:
        if downstream[member] >= 0:
            values[downstream[member]] += values[member]
    return values


@njit(cache=True, nogil=True)
def accumulate_least(downstream: Members, order: Members, values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Lower each value, in place, to the least upstream of it."""
    for member in order:
        below = downstream[member]
        if below >= 0 and values[member] < values[below]:
            values[below] = values[member]
    return values


@njit(cache=True, nogil=True)
def sum_to_outlet(downstream: Members, order: Members, values: Members) -> Members:
    """Add to each value, in place, all those on its way to the outlet."""
    for position in range(order.size - 1, -1, -1):
        member = order[position]
        if downstream[member] >= 0:
            values[member] += values[downstream[member]]
    return values


@njit(cache=True, nogil=True)
def inherit(downstream: Members, order: Members, labels: Members) -> Members:
    """Give each member with a negative label, in place, the first label downstream of it."""
    for position in range(order.size - 1, -1, -1):
        member = order[position]
        if labels[member] < 0 and downstream[member] >= 0:
            labels[member] = labels[downstream[member]]
    return labels
