"""Drainage areas and streams, tile by tile, after Barnes's parallel flow accumulation.

A first pass drains each tile by itself. It keeps the *channels*: the streams, and the ways down from the rim, which
are all that water from other tiles can reach. The crossings between tiles form a small tree of their own, which gives
what each tile receives. A second pass, over the channels alone, then finds the streams and gives every cell a *slot*:
the first stream cell on its way, or else the cell by which it leaves the tile. Slot 0 is for cells that meet neither.
"""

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

_CELLS_AT_ONCE = 16384


def find_crossings(source: Path, stream_area_m2: float, space: Workspace, tile: Tile) -> None:
    directions, border = read_directions(space, tile), rim(*tile.shape)
    downstream, area = _link(directions, space.cell_sizes(tile))
    if (waiting := _drain(downstream, area)).any():
        raise _loop_error(source, space.grid, int(tile.cells(np.array(waiting.argmax()), space.grid)))
    ways = directions.ravel()[border]
    leaves = (downstream[border] < 0) & (ways < OUTLET)
    targets = tile.cells(border, space.grid) + ROW_STEP[ways & 7] * space.grid.columns + COLUMN_STEP[ways & 7]

    # Channels are numbered from 1 in the order of their cells, and 0 stands for none.
    channels = np.flatnonzero(_with_ways_down(area >= stream_area_m2, border, downstream))
    below = downstream[channels]
    downstream[channels] = ~np.arange(1, channels.size + 1)
    first_met = np.invert(follow(downstream), out=downstream)
    below = np.append(np.int32(-1), np.where(below < 0, -1, first_met[below]))
    space.save(
        "drained",
        tile,
        channels=first_met.reshape(tile.shape).astype(np.promote_types(np.uint16, np.min_scalar_type(channels.size))),
        area=_shortened(area),
        **({"outside": np.packbits(outside)} if (outside := directions == OUTSIDE).any() else {}),
    )
    exits, ends = first_met[border[leaves]], below.copy()
    ends[exits] = -2 - np.arange(exits.size)
    space.save(
        "crossings",
        tile,
        cells=channels.astype(np.int32),
        area=np.append(0, area[channels]),
        downstream=below,
        exits=exits,
        targets=targets[leaves],
        rim_channels=first_met[border],
        leaves_by=-2 - follow(ends)[first_met[border]],
        largest=area.max(keepdims=True),
    )
    for kind in ("directions", "flats", "crossed"):
        space.drop(kind, tile)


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


@kernel
def _drain(downstream: Members, area: Floats) -> NDArray[np.uint8]:
    """`accumulate` without the order: a cell is queued once all above it have been added.

    Sources join the queue a stretch at a time, which keeps the work in the processor's cache. Returns how many each
    cell is left waiting for, which is none but in a loop.
    """
    waiting, ready = np.zeros(downstream.size + 1, np.uint8), np.empty(downstream.size + 1, np.uint32)
    for below in downstream:
        waiting[below] += 1
    for first in range(0, downstream.size, _CELLS_AT_ONCE):
        last = min(first + _CELLS_AT_ONCE, downstream.size)
        count = done = np.uint64(0)
        for start in range(first, last):
            ready[count] = start
            count += np.uint64(waiting[np.uint64(start)] == 0)
        while done < count:
            cell, done = ready[done], done + np.uint64(1)
            if downstream[cell] >= 0:
                ready[count] = below = np.uint32(downstream[cell])
                area[below] += area[cell]
                waiting[below] = left = waiting[below] - 1
                count += np.uint64((left == 0) & (below < last))
    return waiting[:-1]


@kernel
def _with_ways_down(marked: NDArray[np.bool_], starts: NDArray[np.int64], downstream: Members) -> NDArray[np.bool_]:
    for cell in starts:
        while cell >= 0 and not marked[cell]:
            marked[cell] = True
            cell = downstream[cell]
    return marked


@kernel
def _shortened(area: Floats) -> NDArray[np.uint16]:
    """Areas from 1 m² to within a part in 2,000: six bits of the exponent, and ten of the fraction."""
    bits, short = area.view(np.int64), np.empty(area.size, np.uint16)
    for cell in range(area.size):
        short[cell] = max((bits[cell] + (1 << 41) >> 42) - (1023 << 10), 0)
    return short


def _loop_error(source: Path, grid: Grid, cell: int) -> GisError:
    return GisError(
        f"{source}: the flow directions run in a loop at {grid.describe_cell(*divmod(cell, grid.columns))}; "
        "check that direction_codes names the program that made them, mend those cells, or give a DEM alone"
    )


def join_crossings(source: Path, space: Workspace) -> None:
    """Store the area that flows into each tile, by the place on its rim that receives it."""
    tiles = list(space.tiling)
    parts = [space.load("crossings", tile) for tile in tiles]
    targets = np.concatenate(own_targets := [part["targets"] for part in parts])
    starts = np.cumsum([0, *map(len, own_targets)])
    area = np.concatenate([part["area"][part["exits"]] for part in parts])
    receivers = space.tiling.numbers(targets)
    by_tile = np.argsort(receivers, kind="stable")
    bounds = np.searchsorted(receivers[by_tile], np.arange(len(tiles) + 1))
    downstream, channels = np.empty((2, targets.size), np.int32)
    for tile, part, start, entering in zip(tiles, parts, starts, np.split(by_tile, bounds[1:-1]), strict=False):
        places = np.searchsorted(rim(*tile.shape), tile.local(targets[entering], space.grid))
        leaves_by, channels[entering] = part["leaves_by"][places], part["rim_channels"][places]
        downstream[entering] = np.where(leaves_by < 0, -1, leaves_by + start)
    order = flow_order(downstream)
    if (looping := member_of_loop(downstream, order)) is not None:
        raise _loop_error(source, space.grid, int(targets[looping]))
    accumulate(downstream, order, area)
    space.save("inflows", None, crossings=by_tile, channels=channels[by_tile], area=area[by_tile], starts=bounds)


def find_streams(stream_area_m2: float, space: Workspace, tile: Tile) -> None:
    part, inflows = space.load("crossings", tile), space.load("inflows")
    mine, downstream, exits = inflows.read("starts", tile.number, tile.number + 2), part["downstream"], part["exits"]
    entered = inflows.read("channels", *mine)
    received = np.bincount(entered, inflows.read("area", *mine), downstream.size).astype(float)
    area = part["area"] + accumulate(downstream, flow_order(downstream), received)

    streams = np.flatnonzero(area >= stream_area_m2)
    heads = np.concatenate([streams, exits[area[exits] < stream_area_m2]])
    below = downstream[heads]
    downstream[heads] = ~np.arange(1, heads.size + 1)
    slots, cells = ~follow(downstream), part["cells"]
    space.save("slots", tile, slots=slots, cells=cells, area=_shortened(area[1:]))
    space.save(
        "streams",
        tile,
        cells=tile.cells(cells[streams - 1], space.grid),
        area=area[streams],
        downstream=np.append(np.int32(-1), np.where(below < 0, -1, slots[below])),
        exits=slots[exits],
        entered=slots[entered],
        largest=np.maximum(area.max(), part["largest"]),
    )
    space.drop("crossings", tile)


def read_slots(space: Workspace, tile: Tile) -> tuple[Members, NDArray[np.float32]]:
    """Each cell's slot, and its drainage area in m²."""
    drained, part = space.load("drained", tile), space.load("slots", tile)
    short = drained["area"]
    short[part["cells"]] = part["area"]
    area = ((short.astype(np.uint32) << 13) + np.uint32(127 << 23)).view(np.float32)
    return part["slots"].take(drained["channels"]), area.reshape(tile.shape)
