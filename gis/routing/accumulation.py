"""Drainage areas and streams, tile by tile, after Barnes's parallel flow accumulation.

A first pass finds what each tile sends to its neighbours. Those crossings form a small tree of their own, which
gives what each tile receives. The second pass then finds the streams, and gives every cell a *slot*: the first
stream cell on its way, or else the cell by which it leaves the tile. Slot 0 is for cells that meet neither.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gis.errors import GisError
from gis.grid import Floats, Grid
from gis.routing.d8 import COLUMN_STEP, OUTLET, OUTSIDE, ROW_STEP
from gis.routing.directions import read_directions
from gis.routing.kernel import kernel
from gis.routing.tiling import Tile, rim
from gis.routing.trees import Members, accumulate, flow_order, follow, member_of_loop
from gis.routing.workspace import Workspace


@dataclass(frozen=True)
class _TileFlow:
    """The flow within a tile; `exits` are its cells that drain to the grid's cells `targets`, in other tiles."""

    directions: NDArray[np.uint8]
    downstream: Members
    area: Floats
    rim: NDArray[np.int64]
    exits: NDArray[np.int64]
    targets: NDArray[np.int64]


def _tile_flow(space: Workspace, tile: Tile) -> _TileFlow:
    directions = read_directions(space, tile)
    downstream, area = _link(directions, space.cell_sizes(tile))
    border = rim(*tile.shape)
    exits = border[(downstream[border] < 0) & (directions.ravel()[border] < OUTLET)]
    ways = directions.ravel()[exits]
    targets = tile.cells(exits, space.grid) + ROW_STEP[ways] * space.grid.columns + COLUMN_STEP[ways]
    return _TileFlow(directions.ravel(), downstream, area, border, exits, targets)


@kernel
def _link(directions: NDArray[np.uint8], sizes: Floats) -> tuple[Members, Floats]:
    height, width = directions.shape
    downstream, area = np.empty(directions.shape, np.int32), np.empty(directions.shape, np.float64)
    steps = np.append(ROW_STEP * width + COLUMN_STEP, np.full(OUTSIDE - 7, -directions.size))
    for row in range(height):
        ways, below, own, size = directions[row], downstream[row], area[row], sizes[row, 2]
        for column in range(width):
            below[column] = max(row * width + column + steps[ways[column]], -1)
        for column in range(width):
            own[column] = 0.0 if ways[column] == OUTSIDE else size
        for column in range(0, width, max(width - 1, 1) if 0 < row < height - 1 else 1):
            way = ways[column] & 7
            if not (0 <= row + ROW_STEP[way] < height and 0 <= column + COLUMN_STEP[way] < width):
                below[column] = -1
    return downstream.ravel(), area.ravel()


def _loop_error(source: Path, grid: Grid, cell: int) -> GisError:
    return GisError(
        f"{source}: the flow directions run in a loop at {grid.describe_cell(*divmod(cell, grid.columns))}; "
        "check that direction_codes names the program that made them, mend those cells, or give a DEM alone"
    )


def find_crossings(source: Path, space: Workspace, tile: Tile) -> None:
    flow = _tile_flow(space, tile)
    flow.downstream[flow.exits] = -2 - np.arange(flow.exits.size)
    ends = follow(flow.downstream)
    if (looping := ends.max()) >= 0:
        raise _loop_error(source, space.grid, int(tile.cells(looping, space.grid)))
    space.save(
        "crossings",
        tile,
        rim=tile.cells(flow.rim, space.grid),
        leaves_by=-2 - ends[flow.rim],
        targets=flow.targets,
        area=_totals(ends, flow.area, flow.exits.size + 1)[1:],
    )


@kernel
def _totals(ends: Members, area: Floats, count: int) -> Floats:
    # Neighbours mostly share an end, and with one total each would wait for the last to be added.
    totals = np.zeros((4, count))
    for cell in range(ends.size):
        totals[cell & 3, np.uint32(~ends[cell])] += area[cell]
    return totals[0] + totals[1] + totals[2] + totals[3]


def look_up(keys: NDArray[np.int64], values: NDArray, wanted: NDArray[np.int64]) -> NDArray:
    order = np.argsort(keys)
    return values[order[np.searchsorted(keys[order], wanted)]]


def join_crossings(source: Path, space: Workspace) -> None:
    """Store the area that flows into each tile, by the cell that receives it."""
    parts = [dict(space.load("crossings", tile)) for tile in space.tiling]
    starts = np.cumsum([0, *(part["targets"].size for part in parts)])
    leaves_by = np.concatenate(
        [
            np.where(part["leaves_by"] < 0, -1, part["leaves_by"] + start)
            for part, start in zip(parts, starts, strict=False)
        ]
    )
    rims, targets, area = (np.concatenate([part[name] for part in parts]) for name in ("rim", "targets", "area"))
    downstream = look_up(rims, leaves_by, targets).astype(np.int32)
    order = flow_order(downstream)
    if (looping := member_of_loop(downstream, order)) is not None:
        raise _loop_error(source, space.grid, int(targets[looping]))
    accumulate(downstream, order, area)
    receivers = space.tiling.numbers(targets)
    by_tile = np.argsort(receivers, kind="stable")
    starts = np.searchsorted(receivers[by_tile], np.arange(len(parts) + 1))
    space.save("inflows", None, cells=targets[by_tile], area=area[by_tile], starts=starts)


@kernel
def _drain(downstream: Members, area: Floats) -> Floats:
    """`accumulate` without the order: a walk goes down from each source, for as long as it is the last to arrive."""
    waiting = np.zeros(downstream.size + 1, np.uint8)
    for below in downstream:
        waiting[below] += 1
    for start in range(downstream.size):
        if waiting[start]:
            continue
        below, carried = downstream[start], area[start]
        while below >= 0:
            cell = np.uint32(below)
            area[cell] = carried = carried + area[cell]
            waiting[cell] -= 1
            if waiting[cell] or below > start:
                break
            below = downstream[cell]
    return area


@kernel
def _shortened(area: Floats) -> NDArray[np.uint16]:
    """Areas from 1 m² to within a part in 2,000: six bits of the exponent, and ten of the fraction."""
    bits, short = area.view(np.int64), np.empty(area.size, np.uint16)
    for cell in range(area.size):
        short[cell] = max((bits[cell] + (1 << 41) >> 42) - (1023 << 10), 0)
    return short


def lengthened(short: NDArray[np.uint16]) -> NDArray[np.float32]:
    """The drainage areas of a tile's `slots` part, in m²."""
    return ((short.astype(np.uint32) << 13) + np.uint32(127 << 23)).view(np.float32)


def find_streams(stream_area_m2: float, space: Workspace, tile: Tile) -> None:
    flow, inflows = _tile_flow(space, tile), space.load("inflows")
    mine = slice(*inflows["starts"][tile.number : tile.number + 2])
    np.add.at(flow.area, tile.local(inflows.mapped("cells")[mine], space.grid), inflows.mapped("area")[mine])
    area = _drain(flow.downstream, flow.area)

    streams = np.flatnonzero(area >= stream_area_m2)
    heads = np.concatenate([streams, flow.exits[area[flow.exits] < stream_area_m2]])
    below = flow.downstream[heads]
    flow.downstream[heads] = ~np.arange(1, heads.size + 1)
    slots = np.invert(follow(flow.downstream), out=flow.downstream)
    space.save(
        "slots",
        tile,
        slots=slots.reshape(tile.shape).astype(np.min_scalar_type(heads.size)),
        area=_shortened(area),
        **({"outside": np.packbits(outside)} if (outside := flow.directions == OUTSIDE).any() else {}),
    )
    space.save(
        "streams",
        tile,
        cells=tile.cells(streams, space.grid),
        area=area[streams],
        downstream=np.concatenate([[-1], np.where(below < 0, -1, slots[below])]).astype(np.int32),
        exits=slots[flow.exits],
        targets=flow.targets,
        rim=tile.cells(flow.rim, space.grid),
        rim_slots=slots[flow.rim],
        largest=(area[streams] if streams.size else area).max(keepdims=True),
    )
    for kind in ("directions", "flats", "crossed"):
        space.drop(kind, tile)
