"""Joins the tiles' streams into one network, numbered depth first up from each outlet.

A stream cell is then a *node*, and its watershed the nodes from its own number up to `stop`. At a confluence the
larger branch is numbered first, so a river from its mouth to its source is one run of numbers too.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from gis.errors import GisError
from gis.routing.tiling import Block, Tile
from gis.routing.trees import Members, accumulate, flow_order, follow, sum_to_outlet
from gis.routing.workspace import Part, Workspace
from gis.stored import MOST_NODES


def join_streams(space: Workspace, stream_area_km2: float) -> None:
    parts = [space.load("streams", tile) for tile in space.tiling]
    cells = [part["cells"] for part in parts]
    counts = [len(part) for part in cells]
    if not 0 < sum(counts) <= MOST_NODES:
        largest = max(part["largest"][0] for part in parts) / 1e6
        raise GisError(
            f"stream_area_km2 = {stream_area_km2:g} gives {sum(counts):,} stream cells, and the largest watershed is "
            f"{largest:.4g} km²; set a {'larger' if sum(counts) else 'smaller'} stream_area_km2"
        )
    links = [part["downstream"] for part in parts]
    starts = np.cumsum([0, *map(len, links)])

    def in_grid(slots: list[NDArray]) -> Members:
        return np.concatenate(
            [np.where(own < 0, -1, own + int(start)) for own, start in zip(slots, starts, strict=False)]
        )

    next_slot = in_grid(links)
    exits = in_grid([part["exits"] for part in parts])[space.load("inflows")["crossings"]]
    next_slot[exits] = in_grid([part["entered"] for part in parts])
    stream_slots = in_grid([np.arange(1, count + 1, dtype=np.int32) for count in counts])
    below = next_slot[stream_slots]
    next_slot[stream_slots] = -2 - np.arange(stream_slots.size, dtype=np.int32)
    stream_of_slot = np.append(-2 - follow(next_slot), np.int32(-1))  # the extra one answers for slot -1
    downstream = stream_of_slot[below]
    del links, next_slot, stream_slots, below, exits

    cell, area = np.concatenate(cells), np.concatenate([part["area"] for part in parts])
    del cells
    numbers, sizes = _depth_first(downstream, area, cell)
    nodes = np.arange(numbers.size, dtype=np.int32)
    stream_of_node = np.empty_like(numbers)
    stream_of_node[numbers] = nodes
    numbers = np.append(numbers, np.int32(-1))
    downstream = numbers[downstream[stream_of_node]]
    cell = cell[stream_of_node]
    area = area[stream_of_node]
    area /= 1e6
    starts_river = (downstream != nodes - 1) | (downstream < 0)
    space.save(
        "network",
        None,
        cell=cell,
        area_km2=area,
        downstream=downstream,
        stop=nodes + sizes[stream_of_node],
        mouth=np.maximum.accumulate(np.where(starts_river, nodes, 0)),
        node_of_slot=numbers[stream_of_slot[:-1]],
        slot_starts=starts,
        land_on_sides=_land_on_sides(space),
    )


def _land_on_sides(space: Workspace) -> NDArray[np.float64]:
    """The share of the first and last row, then of the first and last column, that is land."""

    rows, columns = range(space.grid.rows), range(space.grid.columns)
    sides = (rows[:1], columns), (rows[-1:], columns), (rows, columns[:1]), (rows, columns[-1:])
    return np.array([space.mosaic(*side, np.False_, partial(_is_land, space)).mean() for side in sides])


def _is_land(space: Workspace, tile: Tile, where: Block) -> NDArray[np.bool_]:
    if "outside" not in (part := space.load("drained", tile)):
        return np.ones(1, bool)
    return ~np.unpackbits(part["outside"], count=tile.height * tile.width).view(bool).reshape(tile.shape)[where]


def _depth_first(downstream: Members, area: NDArray[np.float64], cell: NDArray[np.int64]) -> tuple[Members, Members]:
    """Each stream cell's number, and how many stream cells its watershed holds."""
    order = flow_order(downstream)
    sizes = accumulate(downstream, order, np.ones(downstream.size, np.int32))
    branches = np.flatnonzero((downstream < 0) | (sizes[downstream] != sizes + 1))
    branches = branches[np.lexsort((cell[branches], -area[branches], downstream[branches]))]
    before = np.cumsum(sizes[branches]) - sizes[branches]
    eldest = np.searchsorted(downstream[branches], downstream[branches])
    steps = (downstream >= 0).astype(np.int32)
    steps[branches] += before - before[eldest]
    return sum_to_outlet(downstream, order, steps), sizes


def slot_nodes(network: Part, tile: Tile) -> Members:
    """The node of each slot of a tile, or -1."""
    return network.read("node_of_slot", *network.read("slot_starts", tile.number, tile.number + 2))


def read_nodes(space: Workspace, rows: range, columns: range) -> Members:
    """For each cell of a window, the first node on its way; -1 if it meets none, and -2 off the land."""
    network = space.load("network")

    def read(tile: Tile, where: Block) -> Members:
        part, nodes = space.load("drained", tile), slot_nodes(network, tile)
        slots, channels = space.load("slots", tile)["slots"], part.mapped("channels")[where]
        nodes = nodes.take(slots).take(channels) if channels.size > slots.size else nodes.take(slots.take(channels))
        if "outside" in part:
            nodes[~_is_land(space, tile, where)] = -2
        return nodes

    return space.mosaic(rows, columns, np.int32(-2), read)
