"""Builds a terrain: routes it, sums every layer over every watershed, and writes the result to a folder."""

import errno
import hashlib
import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from gis.assembly import write_terrain
from gis.basins.bands import sum_bands
from gis.basins.layers import Sampler
from gis.basins.median import HeightSteps
from gis.basins.sums import Recipe
from gis.basins.table import column_count
from gis.capacity import check_capacity
from gis.errors import GisError
from gis.grid import cell_sizes
from gis.inputs import Layer, TerrainInputs
from gis.rasters import open_raster
from gis.routing.conditioning.surface import HIGHEST_LAND_M, LOWEST_LAND_M
from gis.routing.route import plan_tiles, route, source_of, stream_area_km2
from gis.routing.runner import Progress, Runner, thread_count
from gis.routing.workspace import Workspace
from gis.stored import COVERED, DAM_COUNT

# Raise this when the parts of a build change, so that those an older version left are not resumed.
PARTS_VERSION = 4
LISTED_HOLLOWS = 5
LARGEST_HASHED_FILE = 32 * 2**20


def build_terrain(
    inputs: TerrainInputs,
    layers: Sequence[Layer],
    folder: str | Path,
    *,
    work: str | Path,
    client: Any = None,
    progress: Progress | None = None,
) -> list[str]:
    """Write the terrain to `folder`, and return notes for the user.

    Finished parts are kept under `work`, and a second call with the same inputs goes on from them. With a Dask
    `client` the tiles are its tasks, and its workers must see the inputs and `work` under the same paths.
    """
    inputs = replace(inputs, dem=_absolute(inputs.dem), flow_direction=_absolute(inputs.flow_direction))
    layers = [replace(layer, path=Path(layer.path).absolute()) for layer in layers]
    tiling, runner = plan_tiles(inputs), Runner(client, progress)
    space, grid = Workspace(Path(work).absolute() / "tiles", tiling), tiling.grid
    recipe = Recipe(
        samplers=tuple(Sampler.onto(grid, layer) for layer in layers),
        steps=HeightSteps.spanning(LOWEST_LAND_M, HIGHEST_LAND_M) if inputs.dem else None,
        routed=inputs.flow_direction is None,
        has_lakes=inputs.lakes is not None,
    )
    try:
        _clear_if_stale(space.folder, _fingerprint(inputs, layers))
        check_capacity(
            source_of(inputs),
            tiling,
            space.folder,
            cells_per_source=stream_area_km2(inputs, grid) * 1e6 / cell_sizes(grid)[grid.rows // 2, 2],
            columns=column_count(recipe),
            threads=thread_count(),
            engine=inputs.engine if recipe.routed else "numba",
        )
        route(inputs, space, runner)
        if inputs.dem:
            recipe = replace(recipe, steps=HeightSteps.spanning(*space.load("read")["extremes"].tolist()))
        sum_bands(recipe, space, runner)
        greatest = write_terrain(inputs, recipe, space, Path(folder), runner)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC)):
            raise
        raise GisError(
            f"the disk that holds {work} is full; make room and build again, and the finished tiles will be kept"
        ) from error
    return _notes(inputs, space, greatest)


def _absolute(path: Path | None) -> Path | None:
    return None if path is None else Path(path).absolute()


def _fingerprint(inputs: TerrainInputs, layers: Sequence[Layer]) -> str:
    """Small files go by their content, since those made from other inputs are written afresh for each build."""
    digest = hashlib.sha256(repr((PARTS_VERSION, replace(inputs, rivers=None, lakes=None, dams=None), layers)).encode())
    for features in (inputs.rivers, inputs.lakes):
        digest.update(b"none" if features is None else str(features.crs).encode())
        if features is not None:
            digest.update(shapely.get_coordinates(features.geometry.to_numpy()).tobytes())
    for raster in filter(None, (inputs.dem, inputs.flow_direction, *(layer.path for layer in layers))):
        with open_raster(raster) as opened:
            files = [Path(name) for name in opened.files]
        for place, file in enumerate(filter(Path.is_file, files)):
            status = file.stat()
            by_content = place == 0 and status.st_size <= LARGEST_HASHED_FILE
            digest.update(file.read_bytes() if by_content else repr((status.st_size, status.st_mtime_ns)).encode())
    return digest.hexdigest()


def _clear_if_stale(folder: Path, fingerprint: str) -> None:
    mark = folder / "inputs.sha256"
    if not mark.exists() or mark.read_text() != fingerprint:
        mark.unlink(missing_ok=True)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True, exist_ok=True)
        mark.write_text(fingerprint)


def _notes(inputs: TerrainInputs, space: Workspace, greatest: dict[str, float]) -> list[str]:
    read = space.load("read")
    empty = [name.removeprefix(COVERED) for name, most in greatest.items() if name.startswith(COVERED) and not most]
    notes = [f"Layer {name} has no values on the terrain; check its CRS." for name in empty]
    if dropped := read["dropped"][0]:
        notes.append(
            f"{dropped:,} cells of the DEM hold heights that no land has, and were read as nodata. "
            "If its heights are in feet, set height_unit."
        )
    if space.has("undrained") and (undrained := space.load("undrained")["count"][0]):
        notes.append(f"pysheds left {undrained:,} inland cells with no way out, and watersheds end there.")
    rivers, lakes = read["water"]
    if inputs.rivers is not None and inputs.flow_direction:
        notes.append("The rivers were not burned in, since the flow directions are supplied.")
    elif inputs.rivers is not None and not rivers:
        notes.append("None of the rivers lies on the terrain, so none was burned in; check their CRS.")
    if inputs.lakes is not None and not lakes:
        notes.append("None of the lakes lies on the terrain; check their CRS.")
    if greatest.get(DAM_COUNT) == 0:
        notes.append("None of the dams lies in a watershed of the terrain; if some should, check their CRS.")
    return notes + _conditioning_notes(inputs, space)


def _conditioning_notes(inputs: TerrainInputs, space: Workspace) -> list[str]:
    notes = []
    if space.has("agreement") and space.load("agreement")["poor"][0]:
        notes.append("The flow directions hardly follow the slopes of the DEM; check that both are of this place.")
    if inputs.closed_hollow_depth_m and inputs.flow_direction:
        notes.append("closed_hollow_depth_m is not used, since the flow directions are supplied.")
    if space.has("cuts") and (cuts := space.load("cuts")["count"][0]):
        notes.append(f"Embankments breached, as culverts would: {cuts:,}. Set max_breach_m = 0 to fill behind them.")
    if space.has("sinks"):
        notes.append(_closed_note(space))
    if space.has("hollows") and (hollows := space.load("hollows"))["depth"].size:
        depths = hollows["depth"]
        place = space.grid.describe_cell(*divmod(int(hollows["deepest"][depths.argmax()]), space.grid.columns))
        engine = ", with the default engine" if inputs.engine == "pysheds" else ""
        notes.append(
            f"Deep hollows filled until they spilled: {np.unique(hollows['deepest']).size:,}. The deepest, of "
            f"{depths.max():,.0f} m, is at {place}. If no river leaves them, set closed_hollow_depth_m = "
            f"{int(depths.min()) or depths.min() / 2:.4g} under [terrain]{engine}."
        )
    return notes


def _closed_note(space: Workspace) -> str:
    """A reservoir or a gorge can pass for a closed basin, and the largest are where that would matter."""
    sinks, network = space.load("sinks")["cells"], space.load("network")
    cell, area = network.mapped("cell"), network.mapped("area_km2")
    nodes = np.flatnonzero(np.isin(cell, sinks))
    largest = "; ".join(
        f"{area[node]:,.1f} km² at {space.grid.describe_cell(*divmod(int(cell[node]), space.grid.columns))}"
        for node in nodes[np.argsort(-area[nodes])[:LISTED_HOLLOWS]]
    )
    check = f" Check that no river leaves the largest: {largest}." if largest else ""
    return f"Hollows kept closed: {sinks.size:,}.{check}"
