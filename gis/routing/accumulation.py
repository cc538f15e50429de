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
from gis.routing.kernel import kernel
from gis.routing.tiling import Tile, rim
from gis.routing.trees import Members, accumulate, flow_order, inherit, member_of_loop
from gis.routing.workspace import Workspace


@dataclass(frozen=True)
class _TileFlow:
    """The flow within a tile; `exits` are its cells that drain to the grid's cells `targets`, in other tiles."""

    directions: NDArray[np.uint8]
    downstream: Members
    order: Members
    area: Floats
    rim: NDArray[np.int64]
    exits: NDArray[np.int64]
    targets: NDArray[np.int64]


def _tile_flow(space: Workspace, tile: Tile) -> _TileFlow:
    directions = space.load("directions", tile)["directions"]
    downstream, area = _link(directions, space.cell_sizes(tile))
    border = rim(*tile.shape)
    exits = border[(downstream[border] < 0) & (directions.ravel()[border] < OUTLET)]
    ways = directions.ravel()[exits]
    targets = tile.cells(exits, space.grid) + ROW_STEP[ways] * space.grid.columns + COLUMN_STEP[ways]
    return _TileFlow(directions.ravel(), downstream, flow_order(downstream), area, border, exits, targets)


@kernel
def _link(directions: NDArray[np.uint8], sizes: Floats) -> tuple[Members, Floats]:
    height, width = directions.shape
    downstream, area = np.empty(directions.size, np.int32), np.empty(directions.size, np.float64)
    for row in range(height):
        for column in range(width):
            way, cell = directions[row, column], row * width + column
            next_row, next_column = row + ROW_STEP[way & 7], column + COLUMN_STEP[way & 7]
            inside = (way < OUTLET) & (0 <= next_row < height) & (0 <= next_column < width)
            downstream[cell] = next_row * width + next_column if inside else -1
            area[cell] = 0.0 if way == OUTSIDE else sizes[row, 2]
    return downstream, area


def _loop_error(source: Path, grid: Grid, cell: int) -> GisError:
    return GisError(
        f"{source}: the flow directions run in a loop at {grid.describe_cell(*divmod(cell, grid.columns))}; "
        "check that direction_codes names the program that made them, mend those cells, or give a DEM alone"
    )


def find_crossings(source: Path, space: Workspace, tile: Tile) -> None:
    flow = _tile_flow(space, tile)
    if (looping := member_of_loop(flow.downstream, flow.order)) is not None:
        raise _loop_error(source, space.grid, int(tile.cells(np.array(looping), space.grid)))
    leaves_by = np.full(flow.area.size, -1, np.int32)
    leaves_by[flow.exits] = np.arange(flow.exits.size)
    inherit(flow.downstream, flow.order, leaves_by)
    space.save(
        "crossings",
        tile,
        rim=tile.cells(flow.rim, space.grid),
        leaves_by=leaves_by[flow.rim],
        targets=flow.targets,
        area=accumulate(flow.downstream, flow.order, flow.area)[flow.exits],
    )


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


def find_streams(stream_area_m2: float, space: Workspace, tile: Tile) -> None:
    flow, inflows = _tile_flow(space, tile), space.load("inflows")
    mine = slice(*inflows["starts"][tile.number : tile.number + 2])
    np.add.at(flow.area, tile.local(inflows.mapped("cells")[mine], space.grid), inflows.mapped("area")[mine])
    area = accumulate(flow.downstream, flow.order, flow.area)

    streams = np.flatnonzero(area >= stream_area_m2)
    heads = np.concatenate([streams, flow.exits[area[flow.exits] < stream_area_m2]])
    slots = np.full(area.size, -1, np.int32)
    slots[heads] = np.arange(1, heads.size + 1)
    np.maximum(inherit(flow.downstream, flow.order, slots), 0, out=slots)
    below = flow.downstream[heads]
    space.save(
        "slots",
        tile,
        slots=slots.reshape(tile.shape).astype(np.min_scalar_type(heads.size)),
        outside=np.packbits(flow.directions == OUTSIDE),
        log_area=np.log(np.maximum(area, 1).astype(np.float32)).astype(np.float16),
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
        largest=area.max(keepdims=True),
    )
