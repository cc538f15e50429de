"""Puts a terrain's files together from the finished tiles."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from itertools import chain
from pathlib import Path

import numpy as np

from gis import stored
from gis.atomic import link_or_copy
from gis.backdrop import write_lakes
from gis.basins.arms import whole_river_areas
from gis.basins.median import find_medians
from gis.basins.obstacles import through_dams
from gis.basins.reaches import cut_reaches
from gis.basins.sums import Recipe
from gis.basins.table import NodeTable, attribute_units, column_count
from gis.grid import Floats, Grid, cell_sizes
from gis.inputs import TerrainInputs
from gis.kept_layers import keep_layer
from gis.routing.route import stream_area_km2
from gis.routing.runner import Runner
from gis.routing.workspace import Workspace
from gis.snapping import Snapper

STAGE = "Writing watersheds"


def write_terrain(
    inputs: TerrainInputs, recipe: Recipe, space: Workspace, folder: Path, runner: Runner
) -> dict[str, float]:
    """Return the greatest value of each column."""
    count = column_count(recipe) + (inputs.rivers is not None) + 2 * (inputs.dams is not None)
    grid, total = space.grid, count + 1
    folder.mkdir(parents=True, exist_ok=True)
    for name in (stored.MANIFEST, stored.CELLS, stored.RELIEF, stored.LAKES):
        (folder / name).unlink(missing_ok=True)
    runner.report(STAGE, 0, total)

    greatest = {}
    stored.save_array(folder, "cell_sizes", cell_sizes(grid))
    for name in (stored.CELLS, stored.RELIEF) if inputs.dem else (stored.CELLS,):
        link_or_copy(space.folder / name, folder / name)
    if recipe.steps:
        find_medians(space, recipe.steps)
    nodes = _write_network(space, folder)
    with stored.array_file(folder, "attributes", np.float32, (count, nodes)) as file:
        for name, values in chain(NodeTable(space).columns(recipe), _placed(inputs, grid, folder)):
            file.write(values.astype(np.float32).data)
            greatest[name] = float(values.max())
            del values
            runner.report(STAGE, len(greatest), total)

    if inputs.lakes is not None and space.load("read")["water"][1]:
        write_lakes(inputs.lakes, grid, folder / stored.LAKES)
    manifest = {
        "grid": asdict(grid),
        "bounds": grid.bounds(),
        "stream_area_km2": stream_area_km2(inputs, grid),
        "columns": list(greatest),
        "units": attribute_units(recipe),
        "layers": {each.layer.name: kept for each in recipe.samplers if (kept := keep_layer(each.layer, grid, folder))},
    }
    (folder / stored.MANIFEST).write_text(json.dumps(manifest, indent=1), encoding="utf-8")
    runner.report(STAGE, total, total)
    return greatest


def _placed(inputs: TerrainInputs, grid: Grid, folder: Path) -> Iterator[tuple[str, Floats]]:
    """The columns that come from placing the user's rivers and dams on the finished streams."""
    arrays = (stored.map_array(folder, name) for name in ("cells", "cell_sizes", *stored.NODE_ARRAYS))
    streams = Snapper(grid, stream_area_km2(inputs, grid), *arrays)
    if inputs.rivers is not None:
        yield stored.WHOLE_RIVER_AREA, whole_river_areas(inputs.rivers, streams)
    if inputs.dams is not None:
        yield from zip((stored.DAM_COUNT, stored.DAM_AREA), through_dams(inputs.dams, streams), strict=True)


def _write_network(space: Workspace, folder: Path) -> int:
    """Return the number of nodes."""
    network = space.load("network")
    for name in stored.NODE_ARRAYS:
        stored.save_array(folder, name, network[name])
    cell, downstream = network["cell"], network["downstream"]
    for name, values in cut_reaches(space.grid, cell, downstream, network["stop"]).items():
        stored.save_array(folder, name, values)
    return cell.size
