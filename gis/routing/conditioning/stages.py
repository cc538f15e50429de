"""Fills the surface, then breaches its embankments and opens its closed basins, filling again after each change."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from gis.inputs import TerrainInputs
from gis.routing.conditioning.breach import cut_cells, find_cuts
from gis.routing.conditioning.fill import flood_tile, join_floods
from gis.routing.conditioning.hollows import find_floors, join_floors, least_depth_m
from gis.routing.runner import Runner
from gis.routing.workspace import Workspace


def condition(inputs: TerrainInputs, space: Workspace, runner: Runner) -> None:
    """What a change makes stale is dropped before the change is stored, so this may stop and start again."""
    if not space.has("cuts") and (longest := cut_cells(space.grid, inputs.max_breach_m)):
        _fill(space, runner)
        runner.make("Breaching embankments", space, "culverts", partial(find_cuts, longest))
        parts = [space.load("culverts", tile) for tile in space.tiling]
        cells, levels, counts = (np.concatenate([part[key] for part in parts]) for key in ("cells", "levels", "count"))
        order = np.argsort(cells)
        _drop_floods(space, cells)
        space.save("cuts", None, cells=cells[order], levels=levels[order], count=counts.sum(keepdims=True))
    closed_m = inputs.closed_hollow_depth_m or np.inf
    depth_m = min(least_depth_m(space.grid), closed_m)
    while not space.has("hollows"):
        _fill(space, runner)
        runner.make("Finding hollows", space, "floors", partial(find_floors, depth_m))
        hollows = join_floors(space, depth_m)
        # A hollow may hold several, which show once the deepest is drained.
        if (sinks := hollows["deepest"][hollows["depth"] >= closed_m]).size:
            space.discard("floors")
            _drop_floods(space, sinks)
            known = space.load("sinks")["cells"] if space.has("sinks") else sinks
            space.save("sinks", None, cells=np.union1d(known, sinks))
        else:
            space.save("hollows", None, **hollows)
    space.discard("culverts", "floors")


def _fill(space: Workspace, runner: Runner) -> None:
    if not space.has("levels"):
        runner.make("Filling depressions", space, "flood", flood_tile)
        join_floods(space)


def _drop_floods(space: Workspace, cells: NDArray[np.int64]) -> None:
    """A tile's flood takes in the first row and column of the next tiles."""
    if cells.size:
        space.discard("levels")
    before = np.array([0, 1, space.grid.columns, space.grid.columns + 1])
    changed = set(np.unique(space.tiling.numbers(cells[:, None] - before)).tolist())
    for tile in space.tiling:
        if tile.number in changed:
            space.drop("flood", tile)
