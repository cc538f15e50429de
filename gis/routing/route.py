"""The stages from the input files to the numbered network. A stage that has finished is not run again."""

from functools import partial
from pathlib import Path

import numpy as np

from gis.errors import GisError
from gis.grid import Grid, cell_sizes
from gis.inputs import TerrainInputs
from gis.rasters import read_grid
from gis.routing.accumulation import find_crossings, find_streams, join_crossings
from gis.routing.conditioning.stages import condition
from gis.routing.conditioning.surface import Dem, read_tile
from gis.routing.conditioning.water import share_out_water
from gis.routing.d8 import CODES
from gis.routing.directions import direct_tile, join_flats
from gis.routing.network import join_streams
from gis.routing.pysheds_engine import direct_with_pysheds
from gis.routing.runner import Runner
from gis.routing.supplied import check_directions, read_supplied
from gis.routing.tiling import Tiling
from gis.routing.workspace import Workspace

ENGINES = ("numba", "pysheds")
# Tiles of a million cells stay in the processor's cache. The limits come from the integers that index a tile.
DEFAULT_TILE, SMALLEST_TILE, LARGEST_TILE = 1024, 8, 5000


def source_of(inputs: TerrainInputs) -> Path:
    """The file that sets the grid."""
    source = inputs.flow_direction or inputs.dem
    if source is None:
        raise GisError("a terrain needs a dem, a flow_direction or both")
    return Path(source)


def plan_tiles(inputs: TerrainInputs) -> Tiling:
    if inputs.engine not in ENGINES:
        raise GisError(f'there is no engine "{inputs.engine}"; choose from {", ".join(ENGINES)}')
    if inputs.flow_direction and inputs.direction_codes not in CODES:
        raise GisError(f"{inputs.flow_direction}: set direction_codes to one of {', '.join(CODES)}")
    if inputs.closed_hollow_depth_m and inputs.engine == "pysheds" and not inputs.flow_direction:
        raise GisError("pysheds fills every hollow; remove closed_hollow_depth_m, or use the default engine")
    size = min(max(inputs.tile_size or DEFAULT_TILE, SMALLEST_TILE), LARGEST_TILE)
    return Tiling(read_grid(source_of(inputs)), size)


def stream_area_km2(inputs: TerrainInputs, grid: Grid) -> float:
    """The area that starts a stream: as given, or else 1 km² or 25 cells, whichever is more."""
    return inputs.stream_area_km2 or float(f"{max(1, 25 * cell_sizes(grid)[grid.rows // 2, 2] / 1e6):.2g}")


def route(inputs: TerrainInputs, space: Workspace, runner: Runner) -> None:
    source, threshold_km2 = source_of(inputs), stream_area_km2(inputs, space.grid)
    if not space.has("read"):
        _read(inputs, space, runner)
    if not space.has("directed"):
        if inputs.flow_direction:
            task = partial(read_supplied, source, str(inputs.direction_codes))
            runner.make("Reading flow directions", space, "directions", task, reads=True)
            if inputs.dem:
                check_directions(source, str(inputs.direction_codes), Path(inputs.dem), space)
        else:
            _direct(inputs, space, runner)
        space.save("directed", None)
    space.discard("water", "flood", "levels")
    if not space.has("inflows"):
        runner.make("Accumulating flow", space, "crossings", partial(find_crossings, source, threshold_km2 * 1e6))
        join_crossings(source, space)
    if not space.has("network"):
        runner.make("Joining tiles", space, "streams", partial(find_streams, threshold_km2 * 1e6))
        runner.report("Numbering streams", 0, 1)
        join_streams(space, threshold_km2)
        runner.report("Numbering streams", 1, 1)


def _read(inputs: TerrainInputs, space: Workspace, runner: Runner) -> None:
    water = share_out_water(space, None if inputs.flow_direction else inputs.rivers, inputs.lakes)
    dem, extremes, dropped = None, np.full(2, np.nan), 0
    if inputs.dem:
        nodata = () if inputs.nodata is None else tuple(np.atleast_1d(inputs.nodata).tolist())
        dem = Dem(
            Path(inputs.dem), inputs.height_scale, nodata, read_grid(inputs.dem) == space.grid, inputs.height_offset
        )
    runner.make("Reading terrain", space, "surface", partial(read_tile, dem), reads=True)
    if dem:
        parts = [space.load("surface", tile) for tile in space.tiling]
        extremes = np.concatenate([part["extremes"] for part in parts])
        dropped = sum(int(part["dropped"][0]) for part in parts)
        if np.isnan(extremes).all():
            where = f" where {inputs.flow_direction} lies" if inputs.flow_direction else ""
            raise GisError(f"{dem.path} has no heights{where}; check its nodata value, its height_unit and its CRS")
        extremes = np.array([np.nanmin(extremes), np.nanmax(extremes)])
    space.save("read", None, extremes=extremes, dropped=np.array([dropped]), water=np.array(water))


def _direct(inputs: TerrainInputs, space: Workspace, runner: Runner) -> None:
    condition(inputs, space, runner)
    if inputs.engine == "pysheds":
        runner.report("Routing with pysheds", 0, 1)
        direct_with_pysheds(space)
        runner.report("Routing with pysheds", 1, 1)
    else:
        runner.make("Finding flow directions", space, "directions", direct_tile)
        join_flats(space, runner)
