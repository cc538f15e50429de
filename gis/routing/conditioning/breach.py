"""Cuts through embankments, as the culverts that a DEM cannot see do.

After a first filling, the bottom of each pond looks along straight lines for lower ground behind a narrow bank. The
shortest is cut, if that takes less digging than the pond takes to fill. Each choice rests only on the
ground nearby, as it was before any cut, so tiling changes nothing.
"""

import numpy as np
from numpy.typing import NDArray

from gis.grid import Floats, Grid, cell_width_m
from gis.routing.conditioning.catchments import Heights
from gis.routing.conditioning.fill import read_filled
from gis.routing.conditioning.surface import read_surface
from gis.routing.d8 import COLUMN_STEP, ROW_STEP
from gis.routing.kernel import kernel
from gis.routing.tiling import Tile
from gis.routing.workspace import Workspace

# Shallower ponds and lower banks are the noise of a DEM. Higher banks are hills.
SHALLOWEST_POND_M, LOWEST_BANK_M, HIGHEST_BANK_M = 0.1, 0.5, 30.0
# A bank that is lower than this for its width is a divide, or the neck of a meander.
HEIGHT_PER_WIDTH = 0.025
# A pond is measured at least this many cells from its bottom. A cut is at most LONGEST_CUT cells, whatever their size.
POND_CELLS, LONGEST_CUT = 12, 250
MOST_LINES = 64


def cut_cells(grid: Grid, max_breach_m: float) -> int:
    """The most cells in a cut. Where only one would fit, a bank cannot be told from a ridge, and none is cut."""
    cells = min(int(max_breach_m / cell_width_m(grid)), LONGEST_CUT)
    return cells if cells > 1 else 0


def find_cuts(longest: int, space: Workspace, tile: Tile) -> None:
    """Store the cuts that start in the tile, as cells of the grid and the levels that they are lowered to."""
    radius = max(longest + 1, POND_CELLS)
    halo = radius + longest + 2
    surface = read_surface(space, *tile.window(halo))
    filled = read_filled(space, *tile.window(halo), surface.copy())
    lines, lengths = _lines(longest + 1, surface.shape[1])
    pits = np.flatnonzero(_pits(surface, filled, longest + 1))
    cell_m = cell_width_m(space.grid)
    shortest, digging, line, steps = _best_lines(surface.ravel(), filled.ravel(), pits, lines, lengths, cell_m)

    rivals = np.full(surface.size, np.inf)
    rivals[pits] = shortest
    rows, columns = np.divmod(pits, surface.shape[1])
    chosen = (rows >= halo) & (rows < halo + tile.height) & (columns >= halo) & (columns < halo + tile.width)
    chosen &= np.isfinite(shortest)
    chosen[chosen] = digging[chosen] < _ponds(surface, filled, rivals, pits[chosen], radius)
    dug = np.arange(longest + 1) < steps[chosen, None]
    rows, columns = np.divmod((pits[chosen, None] + lines[line[chosen]])[dug], surface.shape[1])
    space.save(
        "culverts",
        tile,
        cells=(rows + tile.top - halo) * space.grid.columns + columns + tile.left - halo,
        levels=np.repeat(surface.ravel()[pits[chosen]], steps[chosen]),
        count=np.array([np.count_nonzero(chosen)]),
    )


def _lines(steps: int, width: int) -> tuple[NDArray[np.int64], Floats]:
    """For lines in all directions, the offset of each cell in a flattened window, and the length of a step."""
    angles = np.linspace(0, 2 * np.pi, min(8 * steps, MOST_LINES), endpoint=False)
    ways = np.array([np.sin(angles), np.cos(angles)])
    lengths = 1 / np.abs(ways).max(axis=0)
    down, right = np.round((ways * lengths)[:, :, None] * np.arange(1, steps + 1)).astype(np.int64)
    return down * width + right, lengths


@kernel
def _pits(surface: Heights, filled: Heights, margin: int) -> NDArray[np.bool_]:
    """Cells under a pond with no lower neighbour, and a higher one."""
    is_pit = np.zeros(surface.shape, np.bool_)
    for row in range(margin, surface.shape[0] - margin):
        found, level = is_pit[row][margin:], filled[row][margin:]
        above, here, below = surface[row - 1][margin - 1 :], surface[row][margin - 1 :], surface[row + 1][margin - 1 :]
        for left in range(surface.shape[1] - 2 * margin):
            height, depth = here[left + 1], level[left] - here[left + 1]
            ring = (above[left], above[left + 1], above[left + 2], here[left], here[left + 2])
            ring_below = (below[left], below[left + 1], below[left + 2])
            hollow = (min(min(ring), min(ring_below)) >= height) & (max(max(ring), max(ring_below)) > height)
            found[left] = hollow & (depth >= SHALLOWEST_POND_M) & (depth < np.inf)
    return is_pit


@kernel
def _best_lines(
    surface: Heights, filled: Heights, pits: NDArray[np.int64], lines: NDArray[np.int64], lengths: Floats, cell_m: float
) -> tuple[Floats, Floats, NDArray[np.int64], NDArray[np.int64]]:
    """For each pit's shortest cut: its length in cells, its digging in metres times cells, its line and its steps."""
    shortest, digging = np.full(pits.size, np.inf), np.zeros(pits.size)
    best, steps = np.zeros(pits.size, np.int64), np.zeros(pits.size, np.int64)
    for number in range(pits.size):
        pit = pits[number]
        for line in range(lines.shape[0]):
            dug = crest = 0.0
            for step in range(lines.shape[1]):
                cell, length = pit + lines[line, step], step * lengths[line]
                rise = surface[cell] - surface[pit]
                if length >= shortest[number] or rise > HIGHEST_BANK_M:
                    break
                if rise <= 0:
                    drains = -np.inf < rise < 0 or (rise == 0 and filled[cell] < filled[pit])
                    if drains and crest >= max(LOWEST_BANK_M, HEIGHT_PER_WIDTH * length * cell_m):
                        shortest[number], digging[number], best[number], steps[number] = length, dug, line, step
                    break
                dug, crest = dug + rise * lengths[line], max(crest, rise)
    return shortest, digging, best, steps


@kernel
def _ponds(surface: Heights, filled: Heights, cuts: Floats, pits: NDArray[np.int64], radius: int) -> Floats:
    """What the pond near each pit holds; 0 where the low ground round it has a lower cut, or a shorter one as low."""
    width, ponds = surface.shape[1], np.zeros(pits.size)
    seen, queue = np.full(surface.size, -1, np.int32), np.empty((2 * radius + 1) ** 2, np.int64)
    for number in range(pits.size):
        pit = pits[number]
        top, left = pit // width, pit % width
        bottom, level = surface[top, left], filled[top, left]
        seen[pit], queue[0], taken, count, beaten = number, pit, 0, 1, False
        while taken < count and not beaten:
            cell = queue[taken]
            taken += 1
            for way in range(8):
                row, column = cell // width + ROW_STEP[way], cell % width + COLUMN_STEP[way]
                other, height = row * width + column, surface[row, column]
                near = max(abs(row - top), abs(column - left)) <= radius
                if near and seen[other] != number and height < min(bottom + LOWEST_BANK_M, level):
                    shorter = cuts[other] < cuts[pit] or (cuts[other] == cuts[pit] and other < pit)
                    beaten |= (height < bottom and cuts[other] < np.inf) or (height == bottom and shorter)
                    seen[other], queue[count] = number, other
                    count += 1
        if beaten:
            continue
        for row in range(top - radius, top + radius + 1):
            for column in range(left - radius, left + radius + 1):
                if filled[row, column] == level and surface[row, column] > -np.inf:
                    ponds[number] += level - surface[row, column]
    return ponds
