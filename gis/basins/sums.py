"""Everything that one tile adds to the attributes, by slot."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gis.basins.layers import Sampler
from gis.basins.median import HeightSteps
from gis.basins.perimeter import sum_sides
from gis.basins.relief import sum_relief
from gis.routing.accumulation import read_slots
from gis.routing.conditioning.surface import ground_of, marks_of
from gis.routing.conditioning.water import LAKE, SEA
from gis.routing.kernel import kernel
from gis.routing.network import read_nodes
from gis.routing.tiling import Tile
from gis.routing.workspace import Workspace
from gis.stored import COVERED, FLAG_BITS, NODATA, STREAM, WATER

# Nodata beside land this low may be the sea. It is taken for that unless water runs inland from it.
COAST_M = 15.0
# Supplied directions that fill no more of a side of the grid than this were cropped to their basin, not cut.
TOUCH = 0.03


@dataclass(frozen=True)
class Recipe:
    """What to sum. `steps` is None without a DEM; `routed` is false where the directions were supplied."""

    samplers: tuple[Sampler, ...]
    steps: HeightSteps | None
    routed: bool
    has_lakes: bool


def sum_tile(recipe: Recipe, space: Workspace, tile: Tile) -> None:
    grid, sizes, network = space.grid, space.cell_sizes(tile), space.load("network")
    surface, streams = space.load("surface", tile), space.load("streams", tile)
    (slots, drained_m2), count = read_slots(space, tile), streams["downstream"].size
    nodes, marks = read_nodes(space, *tile.window(1)), marks_of(surface, tile)
    heights = surface["heights"] if recipe.steps else np.full(nodes.shape, np.nan, np.float32)
    inner, on_stream = heights[1:-1, 1:-1], np.divmod(tile.local(streams["cells"], grid), tile.width)

    sums: dict[str, NDArray] = sum_relief(tile, grid.columns, slots, count, sizes, marks, drained_m2, heights)
    sums["sides"], meetings, taken = sum_sides(
        nodes, slots, count, sizes, network.mapped("downstream"), network.mapped("mouth")
    )
    beside, low = _beside_outside(nodes, marks), ~(inner > COAST_M)
    cut = _at_grid_edge(recipe, space, tile) | (beside & ~low & recipe.routed)
    for name, where in (("cut", cut), ("low_cut", beside & low & recipe.routed)):
        sums[name] = np.bincount(slots.ravel()[np.flatnonzero(where)], minlength=count).astype(np.float32)
    sums["shore"] = np.zeros(count, np.uint8)
    sums["shore"][slots[on_stream]] = beside[on_stream]
    sums["stream_height"] = np.zeros(count, np.float32)
    sums["stream_height"][slots[on_stream]] = inner[on_stream]
    if recipe.steps:
        steps, counts = recipe.steps.by_slot(heights, slots, count)
        space.save("steps", tile, steps=steps, counts=counts)
    for sampler in recipe.samplers:
        names = [COVERED + sampler.layer.name, *(f"layer:{column}" for column in sampler.columns)]
        for name, values in zip(names, sampler.sums(grid, tile, slots, count, sizes), strict=True):
            sums[name] = values.astype(np.float32)

    cells = np.maximum(nodes[1:-1, 1:-1] + 1, 0).view(np.uint32)
    cells <<= FLAG_BITS
    cells[on_stream] |= STREAM
    flags = (_is_level(heights) | (marks[1:-1, 1:-1] & (LAKE | SEA) > 0)) * np.uint8(WATER)
    missing = nodes[1:-1, 1:-1] == -2
    if recipe.routed:
        missing |= np.isnan(ground_of(surface)[1:-1, 1:-1]) & (marks[1:-1, 1:-1] & LAKE == 0)
    cells |= flags | missing * np.uint8(NODATA)
    space.save("cells", tile, cells=cells)
    space.save("sums", tile, meetings=meetings, taken=taken, **sums)


@kernel
def _is_level(heights: NDArray[np.float32]) -> NDArray[np.bool_]:
    """Where most neighbours have exactly the cell's height, as on the flattened lakes and wide rivers of a DEM."""
    level = np.empty((heights.shape[0] - 2, heights.shape[1] - 2), np.bool_)
    for row in range(level.shape[0]):
        for column in range(level.shape[1]):
            alike = -1
            for down in range(3):
                for right in range(3):
                    alike += heights[np.uint64(row + down), np.uint64(column + right)] == heights[row + 1, column + 1]
            level[row, column] = alike >= 5
    return level


def _beside_outside(nodes: NDArray, marks: NDArray) -> NDArray[np.bool_]:
    """Cells that land beyond the data may drain to, or from. A sea of zeros is known to be no land."""
    outside = (nodes == -2) & (marks & SEA == 0)
    outside = outside[:-2] | outside[1:-1] | outside[2:]
    return (outside[:, :-2] | outside[:, 1:-1] | outside[:, 2:]) & (nodes[1:-1, 1:-1] != -2)


def _at_grid_edge(recipe: Recipe, space: Workspace, tile: Tile) -> NDArray[np.bool_]:
    """Supplied directions are masked along true divides, and may be cropped to them."""
    at_edge = np.zeros(tile.shape, bool)
    top, bottom, left, right = recipe.routed | (space.load("network")["land_on_sides"] > TOUCH)
    at_edge[0] |= top and tile.top == 0
    at_edge[-1] |= bottom and tile.top + tile.height == space.grid.rows
    at_edge[:, 0] |= left and tile.left == 0
    at_edge[:, -1] |= right and tile.left + tile.width == space.grid.columns
    return at_edge
