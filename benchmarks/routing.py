"""Times reading, conditioning, routing and accumulating a DEM beside four other libraries, each in its own process.

    python -m benchmarks.routing ../shared/data/terrain/california_90m.tif            its middle 4 million cells
    python -m benchmarks.routing ../shared/data/terrain/california_90m.tif --whole    all of it; pysheds takes minutes

Each is first run on a corner of the grid, so that imports and compiling are not timed. Times are the median of
15 runs, or of as many as make 15 seconds.
"""

import argparse
import multiprocessing
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, wait
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np
import psutil
import rasterio
from numpy.typing import NDArray
from rasterio.transform import Affine
from rasterio.windows import Window

from gis.inputs import TerrainInputs

STREAM_AREA_KM2 = 2.0
MOST_RUNS, ENOUGH_SECONDS = 15, 15

Work = Callable[[Path], None]


def our_routing(dem: Path) -> None:
    from gis.routing.route import plan_tiles, route
    from gis.routing.runner import Runner
    from gis.routing.workspace import Workspace

    inputs = TerrainInputs(dem=dem, stream_area_km2=STREAM_AREA_KM2)
    with tempfile.TemporaryDirectory() as work:
        route(inputs, Workspace(Path(work), plan_tiles(inputs)), Runner())


def our_build(dem: Path) -> None:
    from gis.build import build_terrain

    with tempfile.TemporaryDirectory() as work:
        build_terrain(TerrainInputs(dem=dem, stream_area_km2=STREAM_AREA_KM2), [], Path(work) / "terrain", work=work)


def with_pyflwdir(dem: Path) -> None:
    import pyflwdir

    with rasterio.open(dem) as raster:
        place = {"nodata": raster.nodata, "transform": raster.transform, "latlon": raster.crs.is_geographic}
        pyflwdir.from_dem(raster.read(1), **place).upstream_area()


def with_whitebox(dem: Path) -> None:
    import whitebox_workflows

    tools = whitebox_workflows.WbEnvironment()
    filled = tools.hydrology.fill_depressions_wang_and_liu(dem=tools.read_raster(str(dem)))
    tools.hydrology.d8_flow_accum(input=filled, out_type="cells")


def with_topotoolbox(dem: Path) -> None:
    import topotoolbox

    topotoolbox.FlowObject(topotoolbox.read_tif(str(dem))).flow_accumulation()


def with_pysheds(dem: Path) -> None:
    """Without its accumulation, which fails on NumPy 2.4; that is in its favour."""
    from pysheds.grid import Grid

    from gis.routing.pysheds_engine import fill_depressions

    grid = Grid.from_raster(str(dem))
    grid.flowdir(grid.resolve_flats(fill_depressions(grid, grid.read_raster(str(dem)))))


OURS = {"ours": our_routing, "ours, with attributes": our_build}
PEERS = {"topotoolbox": with_topotoolbox, "whitebox": with_whitebox, "pyflwdir": with_pyflwdir, "pysheds": with_pysheds}


def timed(work: Work, dem: Path) -> tuple[float, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    work(dem)
    return time.perf_counter() - wall, time.process_time() - cpu


def in_own_process(work: Work, corner: Path, dem: Path) -> Iterator[tuple[float, float, int]]:
    """For each run: wall seconds, CPU seconds, and the peak of resident memory above that at the process's start.

    Memory is watched from outside, since some peers let no other thread run.
    """
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        process, spent = psutil.Process(pool.submit(os.getpid).result()), 0.0
        peak = before = process.memory_info().rss
        pool.submit(work, corner).result()
        while spent < ENOUGH_SECONDS:
            running = pool.submit(timed, work, dem)
            while not wait([running], 0.02).done:
                peak = max(peak, process.memory_info().rss)
            spent += running.result()[0]
            yield *running.result(), peak - before


def measure(works: dict[str, Work], corner: Path, dem: Path) -> dict[str, NDArray]:
    """The libraries take turns, so that a slow spell of the machine falls on all alike."""
    turns = zip_longest(*(in_own_process(work, corner, dem) for work in works.values()))
    by_library = zip(works, zip(*islice(turns, MOST_RUNS), strict=True), strict=True)
    return {name: np.median([run for run in runs if run], axis=0) for name, runs in by_library}


def write_middle(source: Path, target: Path, across: int | None, floats: bool, cell_m: float | None = None) -> int:
    """As floats, each height gets a random fraction of a metre, so that hardly any two are alike."""
    with rasterio.open(source) as raster:
        height, width = (min(length, across or length) for length in raster.shape)
        window = Window((raster.width - width) // 2, (raster.height - height) // 2, width, height)
        heights = raster.read(1, window=window, masked=True)
        profile = raster.profile | {"height": height, "width": width, "transform": raster.window_transform(window)}
    if cell_m:
        profile |= {"crs": "EPSG:32611", "transform": Affine(cell_m, 0, 400_000, 0, -cell_m, 4_200_000)}
    if floats:
        heights = heights.astype(np.float32) + np.random.default_rng(0).random(heights.shape, np.float32)
    with rasterio.open(target, "w", **profile | {"dtype": heights.dtype, "zlevel": 1}) as raster:
        raster.write(heights.filled(profile["nodata"]), 1)
    return heights.size


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("dem", type=Path)
    parser.add_argument("--whole", action="store_true")
    parser.add_argument("--cell-m", type=float, help="call the cells this wide; up to 50, embankments are breached")
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS))
    settings = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        corner, dem = Path(scratch) / "corner.tif", Path(scratch) / "dem.tif"
        for floats in (False, True):
            write_middle(settings.dem, corner, 200, floats, settings.cell_m)
            cells = write_middle(settings.dem, dem, None if settings.whole else 2048, floats, settings.cell_m)
            print(f"\n{cells:,} cells, {'as distinct floats' if floats else 'as given'}")
            print(f"{'':22}{'wall s':>8}{'CPU s':>8}{'× ours':>8}{'bytes a cell':>14}")
            found = measure(OURS | {peer: PEERS[peer] for peer in settings.peers}, corner, dem)
            ours = found["ours"][0]
            for name, (wall, cpu, memory) in found.items():
                print(f"{name:22}{wall:8.2f}{cpu:8.2f}{wall / ours:8.1f}{memory / cells:14.1f}", flush=True)


if __name__ == "__main__":
    main()
