"""Gathers the tiles' sums into the attributes of every node, one column at a time."""

from collections.abc import Iterator

import numpy as np

from gis.basins.lost_rivers import lost_areas
from gis.basins.obstacles import through_hollows
from gis.basins.reaches import step_lengths
from gis.basins.relief import LEAST
from gis.basins.sums import Recipe
from gis.errors import GisError
from gis.grid import Floats, Grid
from gis.routing.kernel import kernel
from gis.routing.runner import Runner
from gis.routing.trees import Members, accumulate, accumulate_least
from gis.routing.workspace import Workspace
from gis.stored import CORNER_COLUMN, CORNER_ROW, COVERED, CUT_BY_EDGE, HOLLOW_AREA, HOLLOW_DEPTH, LOST_AREA

# Where a layer covers less of a watershed than this, its mean there would be a guess.
LEAST_COVER = 0.2
ELEVATION = "elevation"
_PROJECTED_AT_ONCE = 500_000

SHAPE_UNITS = {"area_km2": "km²", "perimeter_km": "km", "centroid_lat": "degrees", "centroid_lon": "degrees"}
HEIGHT_UNITS = {
    **{f"elevation_{statistic}_m": "m" for statistic in ("min", "max", "mean", "median", "std")},
    "slope_pct": "%",
    "flat_fraction": "fraction",
    "wetness_index": "ln(m)",
    "height_above_stream_m": "m",
}


def attribute_units(recipe: Recipe) -> dict[str, str]:
    units = SHAPE_UNITS | (HEIGHT_UNITS if recipe.steps else {}) | {"drainage_density_per_km": "km/km²"}
    if recipe.has_lakes:
        units["lake_fraction"] = "fraction"
    for sampler in recipe.samplers:
        for column in sampler.columns:
            if column in units or (recipe.steps and sampler.layer.name == ELEVATION):
                raise GisError(f"layer {sampler.layer.name} clashes with the terrain's own {column}; rename the layer")
            units[column] = "fraction" if sampler.layer.classes else sampler.layer.unit or ""
    return units


def column_count(recipe: Recipe) -> int:
    """How many columns `NodeTable.columns` gives: all but the area, two for the outline, and those for warnings."""
    warnings = 2 + len(recipe.samplers) + bool(recipe.steps) + 2 * recipe.routed
    return len(attribute_units(recipe)) - 1 + 2 + warnings


@kernel
def _combine(values: Floats, nodes: Members, own: Floats, least: bool) -> None:
    for slot in range(nodes.size):
        values[nodes[slot]] = min(values[nodes[slot]], own[slot]) if least else values[nodes[slot]] + own[slot]


def _centroids(grid: Grid, rows: Floats, columns: Floats) -> tuple[Floats, Floats]:
    """Longitudes and latitudes, in the arrays given."""

    def project(start: int) -> None:
        piece = slice(start, start + _PROJECTED_AT_ONCE)
        rows[piece], columns[piece] = grid.lon_lat(rows[piece], columns[piece])

    Runner().map("", project, range(0, rows.size, _PROJECTED_AT_ONCE))
    return rows, columns


class NodeTable:
    def __init__(self, space: Workspace) -> None:
        self._space = space
        network = space.load("network")
        self._parts = [space.load("sums", tile) for tile in space.tiling]
        self._downstream, self._area = network["downstream"], network["area_km2"] * 1e6
        self._order = np.arange(self._area.size - 1, -1, -1, dtype=np.int32)
        self._nodes = np.split(network["node_of_slot"], network["slot_starts"][1:-1])

    def _own(self, name: str) -> Floats:
        """The sum, or the least value, over the cells whose first node each node is."""
        values = np.full(self._area.size + 1, np.inf if name in LEAST else 0.0)  # the extra one is for node -1
        for nodes, part in zip(self._nodes, self._parts, strict=True):
            _combine(values, nodes, part[name].astype(np.float64, copy=False), name in LEAST)
        return values[:-1]

    def _upstream(self, values: Floats) -> Floats:
        return accumulate(self._downstream, self._order, values)

    def _sum(self, name: str) -> Floats:
        return self._upstream(self._own(name))

    def _mean(self, name: str, area: Floats) -> Floats:
        return np.divide(total := self._sum(name), area, out=total)

    def _least(self, name: str) -> Floats:
        return accumulate_least(self._downstream, self._order, self._own(name))

    def _covered(self, name: str) -> tuple[Floats, Floats]:
        """The fraction that has values, and the area to divide by."""
        area = self._sum(name)
        fraction = np.minimum(area / self._area, 1)
        area[fraction < LEAST_COVER] = np.nan
        return fraction, area

    def columns(self, recipe: Recipe) -> Iterator[tuple[str, Floats]]:
        grid = self._space.grid
        sides = self._own("sides")
        for part in self._parts:
            sides[part["meetings"]] -= part["taken"]
        yield "perimeter_km", self._upstream(sides) / 1000
        del sides
        centroids = _centroids(grid, self._mean("row", self._area), self._mean("column", self._area))
        yield from zip(("centroid_lon", "centroid_lat"), centroids, strict=True)
        del centroids
        yield from zip((CORNER_ROW, CORNER_COLUMN), np.divmod(self._least("corner"), grid.columns), strict=True)
        yield from self._warning_columns(recipe)
        step_m = step_lengths(grid, self._space.load("network")["cell"], self._downstream)
        yield "drainage_density_per_km", self._upstream(step_m) * 1000 / self._area
        del step_m
        if recipe.has_lakes:
            yield "lake_fraction", self._mean("lake", self._area)
        if recipe.steps:
            yield from self._height_columns()
        for sampler in recipe.samplers:
            fraction, area = self._covered(COVERED + sampler.layer.name)
            yield COVERED + sampler.layer.name, fraction
            del fraction
            for column in sampler.columns:
                mean = self._mean(f"layer:{column}", area)
                yield column, mean.clip(0, 1, out=mean) if sampler.layer.classes else mean

    def _warning_columns(self, recipe: Recipe) -> Iterator[tuple[str, Floats]]:
        on_shore = self._own("shore") > 0
        yield CUT_BY_EDGE, self._upstream(self._own("cut") + (self._sum("low_cut") > 0) * ~on_shore)
        heights = self._own("stream_height")
        relief = self._sum("height") / np.maximum(self._sum("measured"), 1) - heights if recipe.routed else None
        yield LOST_AREA, lost_areas(self._space, on_shore, heights, relief)
        del relief
        if recipe.routed:
            yield from zip((HOLLOW_AREA, HOLLOW_DEPTH), through_hollows(self._space, heights), strict=True)

    def _height_columns(self) -> Iterator[tuple[str, Floats]]:
        fraction, area = self._covered("measured")
        yield COVERED + ELEVATION, fraction
        unknown = np.isnan(area)
        del fraction
        yield "elevation_median_m", np.where(unknown, np.nan, self._space.load("medians")["heights"])
        yield "elevation_min_m", np.where(unknown, np.nan, self._least("lowest"))
        yield "elevation_max_m", np.where(unknown, np.nan, -self._least("minus_highest"))
        mean = self._mean("height", area)
        yield "elevation_mean_m", mean
        yield "elevation_std_m", np.sqrt(np.maximum(self._mean("square", area) - mean**2, 0))
        del mean
        yield "slope_pct", 100 * self._sum("slope") / area
        yield "flat_fraction", self._mean("flat", area)
        yield "wetness_index", self._mean("wetness", area)
        above = self._own("height") - self._own("measured") * self._own("stream_height")
        yield "height_above_stream_m", self._upstream(np.fmax(above, 0)) / area
