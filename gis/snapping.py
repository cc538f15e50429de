"""Moves a point onto the stream that was most likely meant, and says when another could have been."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gis.grid import Floats, Grid
from gis.stored import FLAG_BITS, NODATA, STREAM, WATER, let_go

# A river with ten times the area of another wins from this many times as far away.
PULL_OF_SIZE = 1.25
MUCH_LARGER = 10.0
# With a known area, going to the edge of the search is worth this error in its logarithm: when choosing the river,
# where a mistake is grave, and when choosing the place along it, where it is not.
COST_TO_RIVER, COST_ALONG_RIVER = 0.3, 0.1
# With a known area, another stream whose cost comes this close is a rival.
CLOSE_COST = 0.05
# After a poor fit the search goes this many times as far, for a good one.
POOR_FIT, GOOD_FIT, FURTHER = np.log(1.5), np.log(1.25), 2
# Nearer than this to the centre of a stream cell, in cells, a point is on that stream whatever runs beside it.
ON_STREAM = 0.1
# Farther than both from a stream's bank, a point is not in its cell, and is more than a careless click away.
OFF_STREAM, OFF_STREAM_M = 0.75, 100.0
CLICK_ERROR_M = 30.0
WIDEST_RIVER_M = 5000.0


@dataclass(frozen=True)
class Snap:
    """`node` is -1 where there is no stream to take."""

    status: str
    node: int = -1
    distance_m: float = np.nan
    rival_km2: float = np.nan
    off_stream: bool = False


@dataclass(frozen=True)
class Snapper:
    grid: Grid
    stream_area_km2: float
    cells: NDArray[np.uint32]
    sizes: Floats
    cell: NDArray[np.int64]
    area_km2: Floats
    downstream: NDArray[np.int32]
    stop: NDArray[np.int32]
    mouth: NDArray[np.int32]

    def place(self, row: float, column: float) -> str:
        """Whether a point is off the grid, in nodata or on land."""
        if not (0 <= row < self.grid.rows and 0 <= column < self.grid.columns):
            return "off_grid"
        return "nodata" if self.cells[int(row), int(column)] & NODATA else "ok"

    def snap(self, row: float, column: float, area_km2: float, radius_m: float) -> Snap:
        if (status := self.place(row, column)) == "off_grid":
            return Snap(status)
        cell_m = float(self.sizes[int(row), 2]) ** 0.5
        # A point just off a coast or a mask, or in a gap in the heights, may still lie beside its stream.
        reach_m = min(radius_m, 1.5 * cell_m) if status == "nodata" else radius_m
        nodes, distance, ways = self.streams_near(row, column, reach_m)
        if 0 < area_km2 < self.stream_area_km2 and status == "ok" and not np.any(self.area_km2[nodes] < 2 * area_km2):
            return self._drains_to(row, column)
        if not nodes.size:
            return Snap("no_stream" if status == "ok" else status)
        if area_km2 > 0:
            return self._by_area(nodes, distance, area_km2, radius_m)
        nearest = np.sort(np.unique(self.mouth[nodes], return_index=True)[1])
        return self._by_position(nodes[nearest], distance[nearest], self._wet_share(row, column, ways[nearest]), cell_m)

    def streams_near(self, row: float, column: float, reach_m: float) -> tuple[NDArray[np.int64], Floats, Floats]:
        """The nodes within reach of a point, nearest first; their distances; and the way to each, in cells."""
        width, height, _ = self.sizes[int(row)].tolist()
        top, left = max(int(row - reach_m / height), 0), max(int(column - reach_m / width), 0)
        window = self.cells[top : int(row + reach_m / height) + 1, left : int(column + reach_m / width) + 1].copy()
        let_go(self.cells)
        rows, columns = np.divmod(np.flatnonzero((window & STREAM) > 0), window.shape[1])
        down, across = rows + (top + 0.5 - row), columns + (left + 0.5 - column)
        distance = np.hypot(down * height, across * width)
        near = (distance <= reach_m) | (np.maximum(np.abs(down), np.abs(across)) <= 0.5)
        if self.place(row, column) == "nodata":
            near &= window[rows, columns] & NODATA == 0
        order = np.flatnonzero(near)[np.argsort(distance[near], kind="stable")]
        nodes = (window[rows[order], columns[order]] >> FLAG_BITS).astype(np.int64) - 1
        return nodes, distance[order], np.column_stack([down[order], across[order]])

    def look_further(self, near: Snap, row: float, column: float, area_km2: float, radius_m: float) -> Snap:
        """Where nothing near has the known area, a coarse DEM may have put the river to one side."""

        def misfit(snap: Snap) -> float:
            return abs(np.log(self.area_km2[snap.node] / area_km2)) if snap.node >= 0 else np.inf

        if not area_km2 >= self.stream_area_km2 or near.status in ("off_grid", "nodata") or misfit(near) < POOR_FIT:
            return near
        far = self.snap(row, column, area_km2, FURTHER * radius_m)
        if misfit(far) > GOOD_FIT:
            return near
        return replace(far, rival_km2=self.area_km2[near.node] if near.node >= 0 else far.rival_km2)

    def _drains_to(self, row: float, column: float) -> Snap:
        """A watershed too small to have a stream is given the smallest that holds it."""
        node = int(self.cells[int(row), int(column)] >> FLAG_BITS) - 1
        if node < 0:
            return Snap("no_stream")
        (width, height, _), (to_row, to_column) = self.sizes[int(row)], divmod(self.cell[node], self.grid.columns)
        return Snap("ok", node, np.hypot((to_row + 0.5 - row) * height, (to_column + 0.5 - column) * width))

    def _by_area(self, nodes: NDArray, distance: Floats, area_km2: float, radius_m: float) -> Snap:
        areas = self.area_km2[nodes]
        error, remoteness = np.abs(np.log(areas / area_km2)), (distance / radius_m) ** 2
        cost = error + COST_TO_RIVER * remoteness
        first = nodes[cost.argmin()]
        nested = np.where(nodes < first, self.stop[nodes] > first, nodes < self.stop[first])
        best = np.where(nested, error + COST_ALONG_RIVER * remoteness, np.inf).argmin()
        rivals = areas[~nested & (cost <= cost.min() + CLOSE_COST)]
        return Snap("ok", int(nodes[best]), distance[best], rivals[0] if rivals.size else np.nan)

    def _wet_share(self, row: float, column: float, ways: Floats) -> Floats:
        """How much of the straight way to each stream lies over water."""
        along = (np.arange(16) + 0.5) / 16
        rows, columns = (row + ways[:, :1] * along).astype(int), (column + ways[:, 1:] * along).astype(int)
        return (self.cells[rows, columns] & WATER > 0).mean(axis=1)

    def _by_position(self, nodes: NDArray, distance: Floats, wet: Floats, cell_m: float) -> Snap:
        """`nodes` holds the nearest node of each river in sight, the nearest first."""
        areas = self.area_km2[nodes]
        # A river is about a metre wide for each root km² that it drains, and its line on the grid is its middle.
        to_bank = np.maximum(distance - np.sqrt(areas) / 2, 0)
        # Across open water the distance does not count, nor does the cell of bank before it.
        over_water = np.minimum(to_bank, np.maximum(distance * (1 - wet) - cell_m * (wet > 0.5), 0))
        to_bank = np.where(areas >= MUCH_LARGER * areas[0], over_water, to_bank)
        cost = (to_bank + cell_m / 4) / PULL_OF_SIZE ** np.log10(areas)
        best = 0 if distance[0] < ON_STREAM * cell_m else int(cost.argmin())

        ratio, doubt_m = areas / areas[best], max(cell_m, CLICK_ERROR_M)
        could_be = distance <= distance[best] + doubt_m * np.where(ratio >= 1 / MUCH_LARGER, 1.5, 0.1)
        could_be |= (ratio > 1) & (over_water <= distance[best])
        could_be |= (ratio >= MUCH_LARGER) & (over_water <= 2 * distance[best] + 3 * doubt_m)
        could_be[best] = False
        rival = areas[could_be].max() if could_be.any() else np.nan
        rival = np.fmax(rival, self._across_water(nodes[best], cell_m))
        ashore = to_bank[best] if wet[best] < 0.5 else over_water[best]
        return Snap("ok", int(nodes[best]), distance[best], rival, ashore > max(OFF_STREAM * cell_m, OFF_STREAM_M))

    def _across_water(self, node: int, cell_m: float) -> float:
        """The area of a much larger river that this stream joins just offshore, too far out to have been seen."""
        last, steps = node, 0
        while steps < min(WIDEST_RIVER_M / cell_m, 500) and (below := self.downstream[last]) >= 0:
            if steps > 1 and not self.cells.flat[self.cell[below]] & WATER:
                break
            last, steps = below, steps + 1
        return self.area_km2[last] if steps > 3 and self.area_km2[last] >= MUCH_LARGER * self.area_km2[node] else np.nan
