"""Flow directions that another program made."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gis.errors import GisError
from gis.rasters import open_raster, read_window
from gis.routing.d8 import CODES, COLUMN_STEP, OUTLET, OUTSIDE, ROW_STEP
from gis.routing.tiling import Tile
from gis.routing.workspace import Workspace

# HydroSHEDS and MERIT Hydro mark river mouths with 0 and inland sinks with -1; 247 and 255 are their sea and nodata.
SINK_CODES = (0, -1, -2)
UNDECLARED_NODATA = (247, 255, -9, -128, -9999, -32767, -32768, 65535)


def read_directions(path: Path, codes: str, space: Workspace, tile: Tile) -> None:
    with open_raster(path) as raster:
        values = read_window(raster, *tile.window(1), nodata=UNDECLARED_NODATA)
    directions = np.full(values.shape, OUTSIDE, np.uint8)
    directions[np.isin(values, SINK_CODES)] = OUTLET
    for way, code in enumerate(CODES[codes]):
        directions[values == code] = way if space.grid.dy < 0 else -way % 8
    unknown = (directions == OUTSIDE) & ~np.isnan(values)
    if unknown.any():
        row, column = np.argwhere(unknown)[0]
        value = values[row, column]
        fitting = " or ".join(f'"{name}"' for name, known in CODES.items() if value in known)
        mend = f"set direction_codes = {fitting}" if fitting else "give D8 directions, and declare the file's nodata"
        place = space.grid.describe_cell(tile.top + row - 1, tile.left + column - 1)
        raise GisError(f'{path}: {value:g} at {place} is not a flow direction in the "{codes}" codes; {mend}')
    save_directions(space, tile, directions)


def save_directions(space: Workspace, tile: Tile, directions: NDArray[np.uint8]) -> None:
    """Store directions that come with a halo of one cell. A cell that points off the land is an outlet."""
    inner = directions[1:-1, 1:-1].copy()
    for way, (down, right) in enumerate(zip(ROW_STEP, COLUMN_STEP, strict=True)):
        target = directions[1 + down : 1 + down + tile.height, 1 + right : 1 + right + tile.width]
        inner[(inner == way) & (target == OUTSIDE)] = OUTLET
    space.save("directions", tile, directions=inner)
