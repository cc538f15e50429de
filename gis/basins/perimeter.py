"""Perimeters of all watersheds at once.

A side between two cells is on the outline of the watersheds that hold one cell but not the other. So each cell adds
the side's length to its own node, and takes it away again where the two cells' ways meet. Summed upstream, what is
left at a node is its perimeter.
"""

import numpy as np
from numpy.typing import NDArray

from gis.grid import Floats
from gis.routing.kernel import kernel
from gis.routing.trees import Members


def sum_sides(
    nodes: Members, slots: Members, count: int, sizes: Floats, downstream: Members, mouth: Members
) -> tuple[Floats, Members, Floats]:
    """Lengths to add by slot, and the nodes and lengths to take away. `nodes` has a halo of one cell."""
    added = np.zeros(count)
    # Fewer nodes are meeting places than twice those in sight; the hash table has room to spare.
    room = 1 << int(4 * (count + 2 * sum(nodes.shape))).bit_length()
    meetings, taken = np.full(room, -1, np.int32), np.zeros(room)
    _sides(nodes, slots, sizes, downstream, mouth, added, meetings, taken)
    return added, meetings[meetings >= 0], taken[meetings >= 0]


@kernel
def _sides(
    nodes: Members,
    slots: Members,
    sizes: Floats,
    downstream: Members,
    mouth: Members,
    added: Floats,
    meetings: Members,
    taken: NDArray,
) -> None:
    parted = np.empty(slots.shape[1] + 1, np.uint32)
    for row in range(slots.shape[0]):
        own = nodes[row + 1][1:]
        for side in range(4):
            beside, count = nodes[row + side * 2][1:] if side < 2 else nodes[row + 1][side * 2 - 4 :], np.uint64(0)
            for cell in range(slots.shape[1]):
                parted[count] = cell
                count += np.uint64((own[cell] >= 0) & (own[cell] != beside[cell]))
            for column in parted[:count]:
                node, other = own[column], beside[column]
                first, last = min(node, other), max(node, other)
                while first >= 0 and last >= 0 and mouth[last] > first:
                    last = downstream[mouth[last]]
                meeting = min(first, last)
                if meeting == node:
                    continue
                length = sizes[row, side >> 1]
                added[slots[row, column]] += length
                if meeting >= 0:
                    place = (meeting * 0x9E3779B1 >> 8) & (meetings.size - 1)
                    while meetings[place] != meeting and meetings[place] >= 0:
                        place = (place + 1) & (meetings.size - 1)
                    meetings[place] = meeting
                    taken[place] += length
