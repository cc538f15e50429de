"""Fills depressions tile by tile, after Barnes's parallel priority flood.

Each tile is flooded from its own rim. Tiles overlap by a row and a column, so the heights at which the rim cells'
catchments spill into each other form one graph, whose solution says how much higher each catchment must be raised.
The sink of a closed basin drains as the grid's edge does.
"""

import numpy as np
from numpy.typing import NDArray

from gis.errors import GisError
from gis.routing.conditioning.surface import sinks_in, tile_surface
from gis.routing.d8 import COLUMN_STEP, ROW_STEP
from gis.routing.kernel import kernel
from gis.routing.tiling import Tile, rim
from gis.routing.trees import root
from gis.routing.workspace import Workspace

Heights = NDArray[np.float32]
BOTTOMLESS = np.float32(-np.inf)
BORDER = np.iinfo(np.int16).min
DIGIT_BITS = 11
DIGIT = (1 << DIGIT_BITS) - 1


def flood_tile(space: Workspace, tile: Tile) -> None:
    surface = np.pad(tile_surface(space, tile)[1:, 1:], 1, constant_values=np.inf)
    rows, columns = sinks_in(space, *(axis[1:] for axis in tile.window(1)))
    sinks = rows * (tile.width + 1) + columns
    starts = np.union1d(rim(tile.height + 1, tile.width + 1), sinks)
    rows, columns = np.divmod(starts, tile.width + 1)
    seeds = (rows + 1) * surface.shape[1] + columns + 1
    if seeds.size >= -BORDER:
        raise GisError("a tile holds too many closed hollows; raise closed_hollow_depth_m, or lower tile_size")
    labels = np.pad(np.zeros((tile.height + 1, tile.width + 1), np.int16), 1, constant_values=BORDER)
    labels.ravel()[seeds] = -1 - np.arange(seeds.size)
    first, second, spill = _flood(surface.ravel(), labels.ravel(), _ascending(surface.ravel()), surface.shape[1], seeds)

    grid, rows, columns = space.grid, rows + tile.top, columns + tile.left
    cells = rows * (grid.columns + 1) + columns
    at_edge = (rows == 0) | (columns == 0) | (rows == grid.rows) | (columns == grid.columns) | np.isin(starts, sinks)
    space.save(
        "flood",
        tile,
        filled=surface[1:-2, 1:-2],
        labels=labels[1:-2, 1:-2],
        seeds=cells,
        first=np.concatenate([cells[first], cells[at_edge]]),
        second=np.concatenate([cells[second], np.full(at_edge.sum(), -1)]),
        spill=np.concatenate([spill, surface.ravel()[seeds[at_edge]]]),
    )


def _ascending(heights: Heights) -> NDArray[np.int64]:
    """Positions by height, in the low 32 bits. A radix sort is several times quicker than an argsort or a heap."""
    keys, spare = np.empty(heights.size, np.int64), np.empty(heights.size, np.int64)
    counts = np.zeros((3, 1 << DIGIT_BITS), np.int64)
    _make_keys(heights.view(np.int32), keys, counts)
    for digit, count in enumerate(counts):
        if count.max() < keys.size:  # whole metres leave the lowest digit empty
            _distribute(keys, 32 + digit * DIGIT_BITS, np.cumsum(count) - count, spare)
            keys, spare = spare, keys
    return keys


@kernel
def _make_keys(bits: NDArray[np.int32], keys: NDArray[np.int64], counts: NDArray[np.int64]) -> None:
    for cell in range(bits.size):
        size = np.int64(bits[cell]) & 0x7FFFFFFF
        keys[cell] = ((0x80000000 + (size if bits[cell] >= 0 else -size)) << 32) | cell
        for digit in range(3):
            counts[digit, (keys[cell] >> (32 + digit * DIGIT_BITS)) & DIGIT] += 1


@kernel
def _distribute(keys: NDArray[np.int64], shift: int, places: NDArray[np.int64], result: NDArray[np.int64]) -> None:
    for key in keys:
        digit = (key >> shift) & DIGIT
        result[np.uint64(places[digit])] = key
        places[digit] += 1


@kernel
def _flood(
    surface: Heights, labels: NDArray[np.int16], ascending: NDArray[np.int64], width: int, seeds: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.int64], Heights]:
    """Raise the surface in place, and return a least spanning tree of the spills between seeds.

    A label is 0 until the flood reaches the cell, then minus its seed's number from 1, and positive once done.
    """
    parents = np.empty(seeds.size, np.int64)
    for seed in range(seeds.size):
        parents[seed] = seed
    first, second = np.empty(seeds.size, np.int64), np.empty(seeds.size, np.int64)
    spill = np.empty(seeds.size, np.float32)
    drowned, fresh = np.empty(surface.size + 1, np.uint32), np.empty(9, np.uint32)
    spills = 0
    for key in ascending:
        drowned[0] = key & 0xFFFFFFFF
        if labels[drowned[0]] >= 0 or labels[drowned[0]] == BORDER:
            continue
        level, pending = surface[drowned[0]], 1
        while pending:
            pending -= 1
            cell = drowned[pending]
            label = -labels[cell]
            labels[cell] = label
            # Counting, where one would write `if`, halves the time: the processor cannot guess these branches.
            count, meets_other = 0, False
            for way in range(8):
                fresh[count] = cell + ROW_STEP[way] * width + COLUMN_STEP[way]
                other = labels[fresh[count]]
                count += other == 0
                meets_other |= (other > 0) & (other != label)
            for position in range(count):
                neighbour = fresh[position]
                labels[neighbour], drowned[pending] = -label, neighbour
                pending += surface[neighbour] <= level
                surface[neighbour] = max(surface[neighbour], level)
            for way in range(8 * meets_other):
                other = labels[cell + ROW_STEP[way] * width + COLUMN_STEP[way]]
                if other > 0 and other != label:
                    mine, theirs = root(parents, np.int64(label - 1)), root(parents, np.int64(other - 1))
                    if mine != theirs:
                        parents[mine] = theirs
                        first[spills], second[spills], spill[spills] = label - 1, other - 1, level
                        spills += 1
    return first[:spills], second[:spills], spill[:spills]


def join_floods(space: Workspace) -> None:
    """Store the level at which each tile's seeds drain off the grid."""
    parts = [space.load("flood", tile) for tile in space.tiling]
    seeds = [part["seeds"] for part in parts]
    first, second, spill = (np.concatenate([part[name] for part in parts]) for name in ("first", "second", "spill"))
    cells = np.sort(np.concatenate([[-1], *seeds]))
    order = np.argsort(spill)
    first, second = np.searchsorted(cells, first)[order], np.searchsorted(cells, second)[order]
    levels = _drain(first, second, spill[order], np.arange(cells.size), np.arange(cells.size))
    space.save(
        "levels",
        None,
        levels=levels[np.searchsorted(cells, np.concatenate(seeds))],
        starts=np.cumsum([0, *map(len, seeds)]),
    )


@kernel
def _drain(
    first: NDArray[np.int64], second: NDArray[np.int64], spill: Heights, parents: NDArray[np.int64], ring: NDArray
) -> Heights:
    """Kruskal's joining, lowest spill first: a group drains at the spill that joins it to member 0, the outside."""
    levels = np.zeros(parents.size, np.float32)
    for link in range(spill.size):
        one, other = root(parents, first[link]), root(parents, second[link])
        if one == other:
            continue
        one, other = min(one, other), max(one, other)
        parents[other] = one
        if one:
            ring[one], ring[other] = ring[other], ring[one]
            continue
        member = other
        while True:
            levels[member] = spill[link]
            member = ring[member]
            if member == other:
                break
    return levels


def read_filled(space: Workspace, rows: range, columns: range) -> Heights:
    """The filled surface in a window; bottomless outside the land."""
    solved = space.load("levels")
    levels, starts = solved.mapped("levels"), solved["starts"]

    def read(tile: Tile, where: tuple[slice, slice]) -> Heights:
        part = space.load("flood", tile)
        own = np.append(BOTTOMLESS, levels[starts[tile.number] : starts[tile.number + 1]])
        filled = own[part.mapped("labels")[where]]
        return np.maximum(filled, part.mapped("filled")[where], out=filled)

    return space.mosaic(rows, columns, BOTTOMLESS, read)
