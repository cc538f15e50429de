"""Puts a terrain's files together from the finished tiles."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path

import numpy as np

from gis import stored
from gis.backdrop import write_lakes, write_relief
from gis.basins.reaches import cut_reaches, step_lengths
from gis.basins.sums import Recipe
from gis.basins.table import NodeTable, attribute_units, column_count
from gis.grid import Floats, cell_sizes
from gis.inputs import TerrainInputs
from gis.routing.route import stream_area_km2
from gis.routing.runner import Runner
from gis.routing.workspace import Workspace

STAGE = "Writing watersheds"


def write_terrain(
    inputs: TerrainInputs, recipe: Recipe, space: Workspace, folder: Path, runner: Runner
) -> dict[str, float]:
    """Return the greatest share of any watershed that each layer covers."""
    grid, total = space.grid, column_count(recipe) + 1
    folder.mkdir(parents=True, exist_ok=True)
    for name in (stored.MANIFEST, stored.RELIEF, stored.LAKES):
        (folder / name).unlink(missing_ok=True)
    runner.report(STAGE, 0, total)

    columns, cover = [], {}
    with ThreadPoolExecutor(1) as beside:
        grids = beside.submit(_write_grids, space, folder, inputs.dem is not None)
        step_m = _write_network(space, folder)
        with stored.array_file(folder, "attributes", np.float32, (column_count(recipe), step_m.size)) as file:
            for name, values in NodeTable(space).columns(recipe, step_m):
                file.write(values.astype(np.float32).data)
                columns.append(name)
                if name.startswith(stored.COVERED):
                    cover[name.removeprefix(stored.COVERED)] = float(values.max())
                runner.report(STAGE, len(columns), total)
        grids.result()

    if inputs.lakes is not None and space.load("read")["water"][1]:
        write_lakes(inputs.lakes, grid, folder / stored.LAKES)
    manifest = {
        "grid": asdict(grid),
        "bounds": grid.bounds(),
        "stream_area_km2": stream_area_km2(inputs, grid),
        "columns": columns,
        "units": attribute_units(recipe),
    }
    (folder / stored.MANIFEST).write_text(json.dumps(manifest, indent=1), encoding="utf-8")
    runner.report(STAGE, total, total)
    return cover


def _write_network(space: Workspace, folder: Path) -> Floats:
    """Return the length of stream in each node."""
    network = space.load("network")
    for name in stored.NODE_ARRAYS:
        stored.save_array(folder, name, network[name])
    cell, downstream = network["cell"], network["downstream"]
    step_m = step_lengths(space.grid, cell, downstream)
    for name, values in cut_reaches(space.grid, cell, downstream, network["stop"], step_m).items():
        stored.save_array(folder, name, values)
    return step_m


def _write_grids(space: Workspace, folder: Path, has_heights: bool) -> None:
    grid = space.grid
    stored.save_array(folder, "cell_sizes", cell_sizes(grid))
    with stored.array_file(folder, "cells", np.uint32, (grid.rows, grid.columns)) as file:
        strip = np.empty((min(space.tiling.size, grid.rows), grid.columns), np.uint32)
        for tile in space.tiling:
            strip[: tile.height, tile.left : tile.left + tile.width] = space.load("cells", tile).mapped("cells")
            if tile.left + tile.width == grid.columns:
                file.write(strip[: tile.height].data)
    if has_heights:
        write_relief(space, folder / stored.RELIEF)
