"""Times the outline and attributes of one basin beside pysheds' catchment and polygonize, on the same streams.

    python -m benchmarks.basins ../shared/data/terrain/california_90m.tif

pysheds is timed on the whole grid, as a user has it, and again on a grid already clipped to the basin.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pysheds.grid import Grid
from pysheds.sview import Raster, ViewFinder

from gis.build import build_terrain
from gis.inputs import TerrainInputs
from gis.rasters import affine
from gis.routing.d8 import CODES
from gis.routing.directions import read_directions
from gis.routing.route import plan_tiles, route
from gis.routing.runner import Runner
from gis.routing.workspace import Workspace
from gis.terrain import Terrain


def milliseconds(work: Callable[[], object], repeats: int) -> float:
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return 1000 * statistics.median(times)


def esri_directions(inputs: TerrainInputs, work: Path) -> NDArray[np.int64]:
    """Our own directions, read before the routing discards them, in the type that pysheds works in."""
    space, kept = Workspace(work, plan_tiles(inputs)), []

    def keep(stage: str, *_: int) -> None:
        if stage == "Accumulating flow" and not kept:
            whole = range(space.grid.rows), range(space.grid.columns)
            kept.append(space.mosaic(*whole, np.uint8(0), lambda tile, part: read_directions(space, tile)[part]))

    route(inputs, space, Runner(progress=keep))
    return np.array([*CODES["esri"], -2, -1, 0])[kept[0]]


def with_pysheds(terrain: Terrain, directions: NDArray[np.int64], row: int, column: int) -> float:
    view = ViewFinder(affine=affine(terrain.grid), shape=directions.shape, nodata=np.int64(0))
    raster = Raster(directions, view)

    def delineate() -> list:
        grid = Grid(viewfinder=view)
        catchment = grid.catchment(x=column, y=row, fdir=raster, xytype="index")
        grid.clip_to(catchment)
        return list(grid.polygonize())

    return milliseconds(delineate, 3)


def ours(terrain: Terrain, node: int) -> object:
    return terrain.outline(node), terrain.attributes(node)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("dem", type=Path)
    inputs = TerrainInputs(dem=parser.parse_args().dem)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        build_terrain(inputs, [], Path(scratch) / "terrain", work=scratch)
        terrain, directions = Terrain.open(Path(scratch) / "terrain"), esri_directions(inputs, Path(scratch))
        reaches = terrain.reaches(geometry=False)
        cells = reaches.area_km2 * 1e6 / terrain.cell_size_m**2
        print(f"{'cells':>10}{'ours ms':>10}{'pysheds ms':>12}{'× ours':>8}{'clipped ms':>12}{'× ours':>8}")
        for size in (1e5, 1e6):
            nearest = np.abs(np.log(cells / size)).idxmin()
            node = reaches.node[nearest]
            own = milliseconds(partial(ours, terrain, node), 30)
            row, column = (int(place[0]) for place in terrain.grid.locate(*terrain.position(node)[::-1]))
            rows, columns = terrain.grid.locate(*terrain.outline(node).exterior.xy)
            top, left = max(int(rows.min()) - 2, 0), max(int(columns.min()) - 2, 0)
            box = directions[top : int(rows.max()) + 3, left : int(columns.max()) + 3].copy()
            whole = with_pysheds(terrain, directions, row, column)
            clipped = with_pysheds(terrain, box, row - top, column - left)
            print(
                f"{cells[nearest]:10,.0f}{own:10.2f}{whole:12.0f}{whole / own:8.0f}{clipped:12.1f}{clipped / own:8.0f}"
            )


if __name__ == "__main__":
    main()
