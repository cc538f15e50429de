"""Flow directions that another program made, and whether they agree with the DEM beside them."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gis.errors import GisError
from gis.grid import Floats
from gis.rasters import open_raster, read_window
from gis.routing.d8 import CODES, COLUMN_STEP, OUTLET, OUTSIDE, ROW_STEP
from gis.routing.tiling import Tile
from gis.routing.workspace import Workspace

# HydroSHEDS and MERIT Hydro mark river mouths with 0 and inland sinks with -1, which is 255 in a file of bytes.
# GRASS negates the direction of a cell that drains off its region.
SINK_CODES = (0, -1, -2)
OWN_SINK_CODES = {"merit": (255,), "grass": tuple(range(-8, -2)), "pcraster": (5,)}
UNDECLARED_NODATA = (247, -9, -128, -9999, -32767, -32768, 65535)
BYTE_SINK = 255
# Directions are compared with the DEM at every third cell each way, on all but small grids.
STRIDE, SMALL_GRID = 3, 250_000
# Agreement is the mean cosine between the directions and the way down. Codes that are one step out lose 29% of it.
CLEARLY_WORSE, POOR_AGREEMENT = 0.9, 0.2


def _known(codes: str) -> tuple[int, ...]:
    return *CODES[codes], *SINK_CODES, *OWN_SINK_CODES.get(codes, ())


def read_supplied(path: Path, codes: str, space: Workspace, tile: Tile) -> None:
    with open_raster(path) as raster:
        wider = read_window(raster, *tile.window(2), nodata=UNDECLARED_NODATA)
    values = wider[1:-1, 1:-1]
    directions = np.full(values.shape, OUTSIDE, np.uint8)
    directions[np.isin(values, (*SINK_CODES, *OWN_SINK_CODES.get(codes, ())))] = OUTLET
    for way, code in enumerate(CODES[codes]):
        directions[values == code] = way if space.grid.dy < 0 else -way % 8
    if codes == "esri" and (values == BYTE_SINK).any():
        directions[_lone_sinks(wider)] = OUTLET
    unknown = (directions == OUTSIDE) & ~np.isnan(values) & (values != BYTE_SINK)
    if unknown.any():
        row, column = np.argwhere(unknown)[0]
        held = values[~np.isnan(values) & (values != BYTE_SINK)]
        fitting = " or ".join(f'"{name}"' for name in CODES if np.isin(held, _known(name)).all())
        mend = "give D8 directions, and declare the file's nodata"
        mend = f"set direction_codes = {fitting}, whichever made the file" if fitting else mend
        place = space.grid.describe_cell(tile.top + row - 1, tile.left + column - 1)
        raise GisError(
            f'{path}: {values[row, column]:g} at {place} is not a flow direction in the "{codes}" codes; {mend}'
        )
    if "heights" in (surface := space.load("surface", tile)):
        space.save("aspects", tile, totals=_aspects(values, surface["heights"], space, tile))
    save_directions(space, tile, directions)


def _lone_sinks(wider: NDArray[np.float32]) -> NDArray[np.bool_]:
    """255 is often nodata, but not where it stands alone amid land."""
    blank = (np.isnan(wider) | (wider == BYTE_SINK)).astype(np.uint8)
    blank = blank[:-2] + blank[1:-1] + blank[2:]
    return (wider[1:-1, 1:-1] == BYTE_SINK) & (blank[:, :-2] + blank[:, 1:-1] + blank[:, 2:] == 1)


def _aspects(values: NDArray[np.float32], heights: NDArray[np.float32], space: Workspace, tile: Tile) -> Floats:
    """For each code up to 128: its cells on sloping ground, and the sums of their ways down, east and south."""
    grid = space.grid
    stride = STRIDE if grid.size > SMALL_GRID else 1
    rows = np.arange(-tile.top % stride, tile.height, stride)[:, None] + 1
    columns = np.arange(-tile.left % stride, tile.width, stride) + 1
    sizes, code = space.cell_sizes(tile)[rows - 1], values[rows, columns]
    east = (heights[rows, columns - 1] - heights[rows, columns + 1]) / sizes[..., 0]
    south = (heights[rows - 1, columns] - heights[rows + 1, columns]) / sizes[..., 1] * -np.sign(grid.dy)
    slope = np.hypot(east, south)
    used = (slope > 0) & (code > 0) & (code <= 128)
    return np.array([np.bincount(code[used].astype(int), way[used] / slope[used], 129) for way in (slope, east, south)])


def check_directions(path: Path, codes: str, dem: Path, space: Workspace) -> None:
    """Refuse directions that other codes explain better or that run uphill, and store whether they fit poorly."""
    counts, east, south = np.sum([space.load("aspects", tile)["totals"] for tile in space.tiling], axis=0)
    cells = max(counts.sum(), 1)
    # Three standard errors, were one cell in four independent of the rest.
    chance = 3 * np.sqrt(2 / cells)

    def agreement(name: str) -> float:
        along = east[list(CODES[name])] * COLUMN_STEP + south[list(CODES[name])] * ROW_STEP
        return float((along / np.hypot(ROW_STEP, COLUMN_STEP)).sum() / cells)

    held = np.flatnonzero(counts)
    best = max((name for name in CODES if np.isin(held, _known(name)).all()), key=agreement)
    given, fault = agreement(codes), f'{path}: read in the "{codes}" codes, its directions'
    if agreement(best) > POOR_AGREEMENT and given < min(CLEARLY_WORSE * agreement(best), agreement(best) - chance):
        raise GisError(f'{fault} run uphill or across the slopes of {dem}; set direction_codes = "{best}", which fits')
    if given < -max(chance, POOR_AGREEMENT):
        raise GisError(
            f"{fault} run uphill on {dem}, and no other codes fit; check that both files are of this place and the "
            "right way up, or give the DEM alone"
        )
    space.save("agreement", None, poor=np.array([given < POOR_AGREEMENT - chance]))


def save_directions(space: Workspace, tile: Tile, directions: NDArray[np.uint8]) -> None:
    """Store directions that come with a halo of one cell. A cell that points off the land is an outlet."""
    inner = directions[1:-1, 1:-1].copy()
    for way, (down, right) in enumerate(zip(ROW_STEP, COLUMN_STEP, strict=True)):
        target = directions[1 + down : 1 + down + tile.height, 1 + right : 1 + right + tile.width]
        inner[(inner == way) & (target == OUTSIDE)] = OUTLET
    space.save("directions", tile, directions=inner)
