"""Fills depressions tile by tile, after Barnes's parallel priority flood.

Each tile is filled as if its rim cells, the *seeds*, drained. Tiles overlap by a row and a column, so the heights at
which the seeds spill into each other form one graph, whose solution says how much higher their water must stand.
The sink of a closed basin drains as the grid's edge does.
"""

import numpy as np
from numpy.typing import NDArray

from gis.routing.conditioning.catchments import Heights, catchments, passes
from gis.routing.conditioning.surface import read_surface, sinks_in, tile_surface
from gis.routing.kernel import kernel
from gis.routing.tiling import Tile, rim
from gis.routing.trees import Members, root
from gis.routing.workspace import Part, Workspace


def flood_tile(space: Workspace, tile: Tile) -> None:
    surface = tile_surface(space, tile)
    rows, columns = sinks_in(space, *(axis[1:] for axis in tile.window(1)))
    sinks = rows * (tile.width + 1) + columns
    seeds = np.union1d(rim(*surface.shape), sinks)
    labels, bottoms = catchments(surface, seeds)
    count = bottoms.size
    levels, drains_to, first, second, spill = _drained(*passes(surface, labels), count, seeds.size)

    grid, (rows, columns) = space.grid, np.divmod(seeds, tile.width + 1)
    rows, columns = rows + tile.top, columns + tile.left
    at_edge = (rows == 0) | (columns == 0) | (rows == grid.rows) | (columns == grid.columns) | np.isin(seeds, sinks)
    space.save(
        "flood",
        tile,
        labels=labels[:-1, :-1].astype(np.promote_types(np.uint16, np.min_scalar_type(count))),
        bottoms=surface.ravel()[bottoms],
        levels=levels,
        drains_to=drains_to,
        seeds=rows * (grid.columns + 1) + columns,
        first=np.concatenate([first, np.flatnonzero(at_edge)], dtype=np.int32),
        second=np.concatenate([second, np.full(at_edge.sum(), -1)], dtype=np.int32),
        spill=np.concatenate([spill, surface.ravel()[seeds[at_edge]]]),
    )


def _drained(first: Members, second: Members, spill: Heights, count: int, outlets: int) -> tuple[NDArray, ...]:
    """For `count` members, of which the first are outlets: the level at which each drains, and by which outlet.

    Then the pairs and heights of a least spanning tree of the spills between outlets.
    """
    # Sorting the heights' bits with their positions below them is several times quicker than an argsort.
    bits = spill.view(np.int32)
    order = np.sort(np.where(bits < 0, bits ^ 0x7FFFFFFF, bits).astype(np.int64) << 32 | np.arange(bits.size))
    return _join(first, second, spill, order.astype(np.uint32), count, outlets)


@kernel
def _join(
    first: Members, second: Members, spill: Heights, order: NDArray[np.uint32], count: int, outlets: int
) -> tuple[NDArray, ...]:
    """Kruskal's joining, lowest spill first: a group drains at the spill that joins it to an outlet."""
    parents, ring = np.arange(count), np.arange(count)
    levels, drains_to = np.full(count, -np.inf, np.float32), ring.astype(np.int32)
    tree, heights, spills = np.empty((2, outlets), np.int32), np.empty(outlets, np.float32), 0
    for link in order:
        one, other = root(parents, np.int64(first[link])), root(parents, np.int64(second[link]))
        if one == other:
            continue
        one, other = min(one, other), max(one, other)
        parents[other] = one
        if other < outlets:
            tree[0, spills], tree[1, spills], heights[spills] = one, other, spill[link]
            spills += 1
        elif one >= outlets:
            ring[one], ring[other] = ring[other], ring[one]
        else:
            while drains_to[other] != one:
                levels[other], drains_to[other], other = spill[link], one, ring[other]
    return levels, drains_to, tree[0, :spills], tree[1, :spills], heights[:spills]


def join_floods(space: Workspace) -> None:
    """Store the level at which each tile's seeds drain off the grid."""
    parts = [space.load("flood", tile) for tile in space.tiling]
    cells = np.sort(np.concatenate([[-1], *(part["seeds"] for part in parts)]))
    # Each tile's seeds, and last the outside, as members of the whole graph.
    members = [np.searchsorted(cells, np.append(part["seeds"], -1)).astype(np.int32) for part in parts]
    first, second = (
        np.concatenate([own[part[name]] for own, part in zip(members, parts, strict=True)])
        for name in ("first", "second")
    )
    levels = _drained(first, second, np.concatenate([part["spill"] for part in parts]), cells.size, 1)[0]
    space.save("levels", None, levels=levels[np.concatenate(members)], starts=np.cumsum([0, *map(len, members)]))


def deepest_water_m(space: Workspace, tile: Tile) -> float:
    """No cell of the tile is raised by more than this."""
    part = space.load("flood", tile)
    with np.errstate(invalid="ignore"):
        return float(np.fmax.reduce(_standing(space.load("levels"), part, tile) - part["bottoms"], initial=0))


def _standing(solved: Part, flood: Part, tile: Tile) -> Heights:
    """The level of the water in each catchment of a tile."""
    seeds = solved.mapped("levels")[solved.mapped("starts")[tile.number] :]
    return np.maximum(flood.mapped("levels"), seeds.take(flood.mapped("drains_to")))


def read_filled(space: Workspace, rows: range, columns: range, surface: Heights | None = None) -> Heights:
    """The filled surface in a window; bottomless outside the land. A `surface` that is given is raised in place."""
    filled, solved = read_surface(space, rows, columns) if surface is None else surface, space.load("levels")
    for tile, own, there in space.tiling.overlaps(rows, columns):
        part = space.load("flood", tile)
        labels = part.mapped("labels")[own[0]]
        _raise(filled[there[0]], there[1].start, labels, own[1].start, own[1].stop, _standing(solved, part, tile))
    return filled


@kernel
def _raise(surface: Heights, left: int, labels: NDArray, first: int, last: int, levels: Heights) -> None:
    for row in range(labels.shape[0]):
        heights, own = surface[row][left:], labels[row][first:last]
        for column in range(own.size):
            heights[column] = max(heights[column], levels[own[column]])
