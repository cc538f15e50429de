"""Gives the names of mapped rivers to the streams that follow them."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from gis import stored
from gis.terrain import Nodes, Terrain

if TYPE_CHECKING:
    from geopandas import GeoSeries

# A line that ends at a river touches a cell or two of it, and does not name it.
_FEWEST_CELLS, _LEAST_DENSITY = 4, 0.5
_LONGEST_GAP = 10
_BESIDE = [(0, 0), (0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)]


def named_runs(terrain: Terrain, lines: "GeoSeries", names: pd.Series) -> pd.DataFrame:
    """`name`, with the `start` and `stop` of a run of nodes up one stream. Where runs overlap, the later one holds."""
    grid, named = terrain.grid, (names != "").to_numpy()
    on_grid = shapely.transform(
        lines[named].to_numpy(),
        lambda points: np.column_stack(grid.locate(points[:, 0], points[:, 1], lines.crs.to_wkt())),
    )
    placed = np.isfinite(shapely.length(on_grid))
    points, line = shapely.get_coordinates(shapely.segmentize(on_grid[placed], 0.7), return_index=True)
    votes = pd.DataFrame({"name": names.to_numpy()[named][placed][line], "node": _stream_beside(terrain, points)})
    votes = votes[votes["node"] >= 0].drop_duplicates().sort_values(["name", "node"])
    mouths = pd.Series(terrain.array("mouth")[votes["node"]], votes.index)
    parted = (votes["name"] != votes["name"].shift()) | (mouths.diff() != 0) | (votes["node"].diff() > _LONGEST_GAP)
    runs = votes.groupby(parted.cumsum()).agg(
        name=("name", "first"), start=("node", "min"), stop=("node", "max"), cells=("node", "size")
    )
    runs["stop"] += 1
    runs = runs[(runs["cells"] >= _FEWEST_CELLS) & (runs["cells"] >= _LEAST_DENSITY * (runs["stop"] - runs["start"]))]
    # A tributary that runs beside its river for a while is outweighed by the river's own line.
    return runs.sort_values("cells", kind="stable", ignore_index=True).drop(columns="cells")


def _stream_beside(terrain: Terrain, points: np.ndarray) -> Nodes:
    """The stream cell at each row and column, or else one that touches it; −1 for none."""
    cells, nodes = terrain.array("cells"), np.full(len(points), -1)
    for step in _BESIDE:
        at = np.floor(points).astype(np.int64) + step
        open_ = np.flatnonzero((nodes < 0) & ((at >= 0) & (at < cells.shape)).all(axis=1))
        found = cells[at[open_, 0], at[open_, 1]]
        nodes[open_] = np.where(found & stored.STREAM, (found >> stored.FLAG_BITS).astype(np.int64) - 1, -1)
    return nodes
