"""Lays any outline over a terrain: which watersheds it resembles, and what its attributes are.

A terrain knows the attributes of each stream cell's watershed, and so by subtraction those of the land that drains to
that cell first: its *own land*. An outline takes whole pieces of such land as they are. In the pieces that it cuts, the
layers and heights are sampled where the terrain keeps them, and the rest is taken to be as in the whole piece.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import shapely
from numpy.typing import ArrayLike
from pyproj import Geod
from rasterio.features import geometry_mask
from rasterio.transform import Affine

from gis import stored
from gis.grid import Floats
from gis.kept_layers import sample, values_at
from gis.terrain import Nodes, Terrain

# A small outline is sampled at up to so many points across a cell, and a large one a strip at a time.
_FINEST, _ENOUGH_POINTS, _POINTS_AT_ONCE = 64, 250_000, 16_000_000
_WHOLE = 0.999
_HEIGHTS: dict[str, Callable[[Floats], float]] = {"min": np.min, "max": np.max, "median": np.median, "std": np.std}


@dataclass(frozen=True, eq=False)
class Overlap:
    """`shared_km2` is the area in the outline of the own land of each of `nodes`.

    The points are spread evenly over the outline's land, in the grid's rows and columns, each with its first node.
    """

    terrain: Terrain
    area_km2: float
    perimeter_km: float
    land_km2: float
    nodes: Nodes
    shared_km2: Floats
    points: Floats
    point_nodes: Nodes

    @classmethod
    def of(cls, terrain: Terrain, outline: shapely.Geometry) -> Self:
        """`outline` is polygons in longitude and latitude."""
        area_m2, perimeter_m = Geod(ellps="WGS84").geometry_area_perimeter(shapely.orient_polygons(outline))
        grid, cells, sizes = terrain.grid, terrain.array("cells"), terrain.array("cell_sizes")
        shape = shapely.transform(
            shapely.segmentize(outline, 0.05), lambda points: np.column_stack(grid.locate(*points.T)[::-1])
        )
        corners = np.nan_to_num(shape.bounds, nan=-1, posinf=-1, neginf=-1)
        left, top = np.clip(np.floor(corners[:2]), 0, (grid.columns, grid.rows)).astype(int).tolist()
        right, bottom = np.clip(np.ceil(corners[2:]), 0, (grid.columns, grid.rows)).astype(int).tolist()
        size = max((right - left) * (bottom - top), 1)
        across = int(np.clip(np.sqrt(_ENOUGH_POINTS / size), 1, _FINEST))
        # A prime, so that the points kept of a large outline do not line up in columns.
        stride = next(step for step in (1, 3, 7, 31, 127, 509, 2039, 8191) if size <= 8 * step * _ENOUGH_POINTS)
        parts = [(np.empty(0, np.int64), np.empty(0), np.empty((0, 2)), np.empty(0, np.int64))]
        height = max(_POINTS_AT_ONCE // max((right - left) * across**2, 1), 1)
        for start in range(top, bottom if right > left else top, height):
            strip = (min(height, bottom - start) * across, (right - left) * across)
            inside = geometry_mask([shape], strip, Affine(1 / across, 0, left, 0, 1 / across, start), invert=True)
            points = (np.argwhere(inside) + 0.5) / across + (start, left)
            rows, columns = points.astype(int).T
            on_land = cells[rows, columns] & stored.NODATA == 0
            first = (cells[rows, columns][on_land] >> stored.FLAG_BITS).astype(np.int64) - 1
            nodes, place = np.unique(first, return_inverse=True)
            km2 = np.bincount(place, sizes[rows[on_land], 2]) / (1e6 * across**2)
            parts.append((nodes, km2, points[on_land][::stride], first[::stride]))
        all_nodes, all_km2, points, point_nodes = (np.concatenate(each) for each in zip(*parts, strict=True))
        nodes, place = np.unique(all_nodes, return_inverse=True)
        km2, drained = np.bincount(place, all_km2, len(nodes)).astype(float), nodes >= 0
        found = nodes[drained], km2[drained], points, point_nodes
        return cls(terrain, area_m2 / 1e6, perimeter_m / 1000, float(km2.sum()), *found)

    def likeness(self, nodes: ArrayLike) -> Floats:
        """For each node's watershed, the land that it shares with the outline over the land that is in either."""
        sums = np.r_[0, self.shared_km2.cumsum()][np.searchsorted(self.nodes, self.terrain.span(nodes))]
        shared = sums[:, 1] - sums[:, 0]
        return np.minimum(shared / (self.terrain.area_km2(nodes) + max(self.area_km2, self.land_km2) - shared), 1)

    @cached_property
    def _children(self) -> tuple[Nodes, Nodes]:
        """The nodes that flow straight into `nodes`, and the position of the one that each flows into."""
        stop, rows, child = self.terrain.array("stop"), np.arange(len(self.nodes)), self.nodes + 1
        found = [(rows[:0], child[:0])]
        while (more := child < stop[self.nodes[rows]]).any():
            found.append((rows := rows[more], child := child[more]))
            child = stop[child].astype(np.int64)
        rows, children = (np.concatenate(each) for each in zip(*found, strict=True))
        return children, rows

    def _own(self, of_nodes: Floats, of_children: Floats) -> Floats:
        """Sums over watersheds as sums over own land."""
        return of_nodes - np.bincount(self._children[1], of_children, len(self.nodes))

    @cached_property
    def _taken(self) -> Floats:
        """The share of each node's own land that is in the outline."""
        own_km2 = self._own(*map(self.terrain.area_km2, (self.nodes, self._children[0])))
        share = self.shared_km2 / np.maximum(own_km2, 1e-12)
        return np.where(share >= _WHOLE, 1, share)

    @property
    def cut_share(self) -> float:
        """The share of the outline that lies in pieces of which it holds under half."""
        return float(1 - self.shared_km2[self._taken >= 0.5].sum() / self.land_km2)

    def _sums(self, name: str, layer: str, shares: Floats) -> tuple[float, float]:
        """Of an attribute times area over these shares of own land, and of the area that has a value."""
        sums, areas = [], []
        for nodes in (self.nodes, self._children[0]):
            values, covered = self.terrain.column(name, nodes), self.terrain.column(f"{stored.COVERED}{layer}", nodes)
            assert values is not None
            area = self.terrain.area_km2(nodes) * np.isfinite(values) * (1 if covered is None else covered)
            sums.append(area * np.nan_to_num(values))
            areas.append(area)
        return float(shares @ self._own(*sums)), float(shares @ self._own(*areas))

    def attributes(self, host: int) -> dict[str, float]:
        """Those of `Terrain.attributes`. What the outline's land cannot tell is taken from the watershed of `host`."""
        terrain, grid = self.terrain, self.terrain.grid
        found: dict[str, float] = terrain.attributes([host]).iloc[0].to_dict()
        layers = terrain.quality([host]).columns[1:]
        in_cut = ~np.isin(self.point_nodes, self.nodes[self._taken == 1])
        x, y = grid.xy(*self.points.T)
        sampled: dict[str, Floats] = {}
        for layer, kept in terrain.kept_layers.items():
            sampled |= sample(terrain.folder, layer, kept, x[in_cut], y[in_cut], grid.crs)
        if terrain.dem_path is not None:
            heights = values_at(terrain.dem_path, x, y, grid.crs)
            sampled["elevation_mean_m"] = heights[in_cut]
            if (known := heights[np.isfinite(heights)]).size:
                found |= {f"elevation_{name}_m": float(statistic(known)) for name, statistic in _HEIGHTS.items()}
        lon, lat = grid.lon_lat(*self.points.mean(axis=0, keepdims=True).T)
        shape = {"area_km2": self.area_km2, "perimeter_km": self.perimeter_km}
        shape |= {"centroid_lat": lat.item(), "centroid_lon": lon.item()}
        # A creek that the network lacks would seem to drain land without streams.
        others = [*shape, *(f"elevation_{name}_m" for name in _HEIGHTS)]
        others += ["drainage_density_per_km"] * (self.area_km2 < terrain.stream_area_km2)
        cut_km2 = self.land_km2 - self.shared_km2[self._taken == 1].sum()
        for name in (name for name in list(found) if name not in others):
            layer = max((each for each in layers if f"{name}_".startswith(f"{each}_")), key=len, default="")
            total, area = self._sums(name, layer, self._taken == 1 if name in sampled else self._taken)
            if name in sampled and len(values := sampled[name]):
                total += cut_km2 * np.nansum(values) / len(values)
                area += cut_km2 * np.isfinite(values).mean()
            if area > 0.2 * self.land_km2:
                mean = total / area
                found[name] = float(np.clip(mean, 0, 1) if terrain.units[name] == "fraction" else mean)
        return found | shape
