"""A built terrain: streams, and the watershed of each stream cell.

A *node* is the number of a stream cell. Nodes are numbered depth first from each outlet, so a watershed is a run of
them. The arrays are memory-mapped and never written, so one `Terrain` serves any number of threads.
"""

from __future__ import annotations

import json
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from gis import stored
from gis.errors import GisError
from gis.grid import Floats, Grid
from gis.open_water import OpenWater
from gis.outline import trace
from gis.snapping import FURTHER, ON_STREAM, Snap, Snapper

if TYPE_CHECKING:
    from shapely import Polygon

Nodes = NDArray[np.int64]

SNAP_M, SNAP_CELLS = 1000.0, 3.0
FAR_M, FAR_CELLS = 250.0, 1.5
_FEW_NODES = 4


class Terrain:
    def __init__(self, folder: Path, manifest: dict) -> None:
        self.folder = folder
        self.grid = Grid(**manifest["grid"])
        self.bounds: tuple[float, float, float, float] = tuple(manifest["bounds"])
        self.stream_area_km2: float = manifest["stream_area_km2"]
        self.units: dict[str, str] = manifest["units"]
        self.kept_layers: dict[str, dict] = manifest.get("layers", {})
        self._rows = {name: row for row, name in enumerate(manifest["columns"])}
        names = (*stored.NODE_ARRAYS, *stored.REACH_ARRAYS, "cells", "cell_sizes", "attributes")
        self._arrays = {name: stored.map_array(folder, name) for name in names}
        self._attribute_names = pd.Index(self.units)
        self._attribute_rows = np.array([self._rows[name] for name in self._attribute_names[1:]])

    @classmethod
    def open(cls, folder: str | Path) -> Self:
        folder = Path(folder).absolute()
        try:
            return cls(folder, json.loads((folder / stored.MANIFEST).read_text(encoding="utf-8")))
        except (OSError, ValueError, KeyError, TypeError, EOFError) as error:
            raise GisError(f"{folder} is not a whole terrain ({error}); build the study again") from error

    def __reduce__(self) -> tuple[object, ...]:
        """A terrain travels to a worker as its address, and not as its grids."""
        return Terrain.open, (self.folder,)

    @property
    def crs(self) -> str:
        return self.grid.crs

    @property
    def cell_size_m(self) -> float:
        return float(np.sqrt(self._arrays["cell_sizes"][self.grid.rows // 2, 2]))

    @property
    def dem_path(self) -> Path | None:
        return path if (path := self.folder / stored.RELIEF).exists() else None

    @property
    def lakes_path(self) -> Path | None:
        return path if (path := self.folder / stored.LAKES).exists() else None

    @property
    def node_count(self) -> int:
        return len(self._arrays["cell"])

    @property
    def reach_count(self) -> int:
        return len(self._arrays["reach_node"])

    @property
    def reach_outlets(self) -> Nodes:
        return self._arrays["reach_node"]

    def array(self, name: str) -> NDArray:
        """One of those that `gis.stored` describes."""
        return self._arrays[name]

    def _nodes(self, nodes: ArrayLike) -> Nodes:
        nodes = np.atleast_1d(np.asarray(nodes, np.int64))
        if nodes.size and not 0 <= nodes.min() <= nodes.max() < self.node_count:
            raise IndexError(f"nodes run from 0 to {self.node_count - 1}; a point that did not snap has none")
        return nodes

    @cached_property
    def _snapper(self) -> Snapper:
        arrays = (self._arrays[name] for name in ("cells", "cell_sizes", *stored.NODE_ARRAYS))
        return Snapper(self.grid, self.stream_area_km2, *arrays)

    def snap(
        self, lat: ArrayLike, lon: ArrayLike, area_km2: ArrayLike | None = None, max_distance_m: float | None = None
    ) -> pd.DataFrame:
        """A row for each point: its node and where that is, or else a `status` and a `message` that say why not.

        `other_area_km2` is the drainage area of another stream that may have been meant. `off_stream` says that the
        point lay on dry land clear of the stream, so may be on one that is too small for the network.
        `doubtful` is either of those or a far snap, unless the point was in the middle of a stream cell.
        """
        known = np.nan if area_km2 is None else area_km2
        lat, lon, known = np.broadcast_arrays(*(np.atleast_1d(np.asarray(v, float)) for v in (lat, lon, known)))
        radius_m = max_distance_m or max(SNAP_M, SNAP_CELLS * self.cell_size_m)
        areas = np.where(np.isfinite(known), known, np.nan).tolist()
        points = list(zip(*self._locate(lat, lon), areas, strict=True))
        snaps = [self._snapper.snap(*point, radius_m) for point in points]
        if not max_distance_m:
            snaps = [self._snapper.look_further(s, *point, radius_m) for s, point in zip(snaps, points, strict=True)]
        nodes = np.array([snap.node for snap in snaps], np.int64)
        distance = np.array([snap.distance_m for snap in snaps], float)
        found = np.full((3, nodes.size), np.nan)
        found[:, nodes >= 0] = *self.position(nodes[nodes >= 0]), self.area_km2(nodes[nodes >= 0])
        far, centred = distance > max(FAR_M, FAR_CELLS * self.cell_size_m), distance < ON_STREAM * self.cell_size_m
        return pd.DataFrame(
            {
                "node": nodes,
                "lat": found[0],
                "lon": found[1],
                "snap_distance_m": distance,
                "area_km2": found[2],
                "status": [snap.status for snap in snaps],
                "message": [self._explain(*point, radius_m) for point in zip(snaps, lat, lon, strict=True)],
                "far_snap": far,
                "doubtful": (far | np.array([snap.off_stream or snap.rival_km2 > 0 for snap in snaps], bool))
                & ~centred,
                "off_stream": np.array([snap.off_stream for snap in snaps], bool),
                "other_area_km2": np.array([snap.rival_km2 for snap in snaps], float),
            }
        )

    def in_open_water(self, lat: ArrayLike, lon: ArrayLike) -> NDArray[np.bool_]:
        """Whether each point is out in a lake, well clear of its shore."""
        rows, columns = self._locate(*(np.atleast_1d(np.asarray(axis, float)) for axis in (lat, lon)))
        found = self._open_water.holds(np.array(rows), np.array(columns))
        stored.let_go(self._arrays["cells"])
        return found

    @cached_property
    def _open_water(self) -> OpenWater:
        return OpenWater(self._arrays["cells"], self._arrays["cell_sizes"], self.lakes_path, self.grid.lon_lat)

    def streams_near(self, lat: float, lon: float, max_distance_m: float | None = None) -> tuple[Nodes, Floats]:
        """The nodes that a point on the grid might be snapped to, nearest first, and their distances in metres."""
        (row,), (column,) = self._locate(np.array([lat]), np.array([lon]))
        radius_m = max_distance_m or FURTHER * max(SNAP_M, SNAP_CELLS * self.cell_size_m)
        return self._snapper.streams_near(row, column, radius_m)[:2]

    def _locate(self, lat: Floats, lon: Floats) -> tuple[list[float], list[float]]:
        rows, columns = self.grid.locate(np.where((np.abs(lat) <= 90) & (np.abs(lon) <= 360), lon, np.nan), lat)
        return rows.tolist(), columns.tolist()

    def _explain(self, snap: Snap, lat: float, lon: float, radius_m: float) -> str:
        if snap.status == "ok":
            return ""
        point = f"latitude {lat:.8g} and longitude {lon:.8g}"
        if snap.status == "no_stream":
            return (
                f"there is no stream within {radius_m:.0f} m of {point}; move the point onto a stream that drains at "
                f"least {self.stream_area_km2:g} km², or build with a smaller stream_area_km2 or a larger max_snap_m"
            )
        problem = f"{point} fall {'outside the terrain' if snap.status == 'off_grid' else 'in nodata or the sea'}"
        slips = {
            "swapped": (lon, lat),
            f"with longitude {-lon:.8g} (west is negative)": (lat, -lon),
            f"with latitude {-lat:.8g} (south is negative)": (-lat, lon),
            f"with latitude {-lat:.8g} and longitude {-lon:.8g} (south and west are negative)": (-lat, -lon),
            f"swapped, and with longitude {-lat:.8g} (west is negative)": (lon, -lat),
            f"swapped, and with latitude {-lon:.8g} (south is negative)": (-lon, lat),
        }
        for slip, *place in zip(slips, *self._locate(*np.array(list(slips.values())).T), strict=True):
            if self._snapper.place(*place) == "ok":
                return f"{problem}; {slip}, they fall inside"
        if snap.status == "nodata":
            return f"{problem}; choose a point on land that the terrain covers"
        west, south, east, north = self.bounds
        return (
            f"{problem}; choose a point within latitude {south:.3f} to {north:.3f}, longitude {west:.3f} to {east:.3f}"
        )

    def position(self, nodes: ArrayLike) -> tuple[Floats, Floats]:
        """Latitudes and longitudes."""
        rows, columns = np.divmod(self._arrays["cell"][self._nodes(nodes)], self.grid.columns)
        lon, lat = self.grid.lon_lat(rows + 0.5, columns + 0.5)
        return lat, lon

    def area_km2(self, nodes: ArrayLike) -> Floats:
        return self._arrays["area_km2"][self._nodes(nodes)]

    def span(self, nodes: ArrayLike) -> Nodes:
        """The half-open range of nodes in each watershed."""
        nodes = self._nodes(nodes)
        return np.column_stack([nodes, self._arrays["stop"][nodes]])

    def next_downstream(self, nodes: ArrayLike) -> Nodes:
        """−1 at an outlet."""
        return self._arrays["downstream"][self._nodes(nodes)].astype(np.int64)

    def column(self, name: str, nodes: ArrayLike) -> Floats | None:
        """Any stored column, or None if this terrain was built without it."""
        return self._values([self._rows[name]], self._nodes(nodes))[0] if name in self._rows else None

    def _values(self, rows: ArrayLike, nodes: Nodes) -> Floats:
        rows, table = np.asarray(rows, np.intp), self._arrays["attributes"]
        values = np.empty((rows.size, nodes.size))
        for part in (
            [slice(None)] if nodes.size <= _FEW_NODES else map(slice, range(rows.size), range(1, rows.size + 1))
        ):
            values[part] = table[rows[part, None], nodes]
            stored.let_go(table)
        return values

    def attributes(self, nodes: ArrayLike) -> pd.DataFrame:
        """A row for each node, with the columns of `units`."""
        nodes = self._nodes(nodes)
        values = np.vstack([self._arrays["area_km2"][nodes], self._values(self._attribute_rows, nodes)])
        return pd.DataFrame(values.T, columns=self._attribute_names.copy(), copy=False)

    def quality(self, nodes: ArrayLike) -> pd.DataFrame:
        """Whether the edge of the data cuts each watershed, and the fraction of it that each layer covers."""
        names = [name for name in self._rows if name.startswith(stored.COVERED)]
        cut, *covered = self._values([self._rows[name] for name in (stored.CUT_BY_EDGE, *names)], self._nodes(nodes))
        layers = (name.removeprefix(stored.COVERED) for name in names)
        return pd.DataFrame({"cut_by_edge": cut > 0, **dict(zip(layers, covered, strict=True))})

    def outline(self, node: int) -> Polygon:
        """The watershed in longitude and latitude: one anticlockwise ring, with no holes."""
        import shapely

        start, stop = self.span(node)[0].tolist()
        names = (stored.CORNER_ROW, stored.CORNER_COLUMN)
        row, column = (int(self._arrays["attributes"][self._rows[name], start]) for name in names)
        low, high = (start + 1) << stored.FLAG_BITS, (stop + 1) << stored.FLAG_BITS
        ring = np.column_stack(self.grid.lon_lat(*trace(self._arrays["cells"], low, high, row, column)))
        for name in ("cells", "attributes"):
            stored.let_go(self._arrays[name])
        return shapely.polygons(ring[::-1] if self.grid.dx * self.grid.dy < 0 else ring)

    def downstream(self, node: int) -> Nodes:
        """The nodes from this one to its outlet."""
        runs, node = [], int(self._nodes(node)[0])
        while node >= 0:
            mouth = int(self._arrays["mouth"][node])
            runs.append(np.arange(node, mouth - 1, -1))
            node = int(self._arrays["downstream"][mouth])
        return np.concatenate(runs)

    def main_stem(self, node: int) -> Nodes:
        """The nodes from this one up to a source, by the larger stream at each fork."""
        mouths, start = self._arrays["mouth"], int(self._nodes(node)[0])
        run = mouths[start : self._arrays["stop"][start]] == mouths[start]
        return np.arange(start, start + (len(run) if run.all() else int(run.argmin())))

    def distances_km(self, path: Nodes) -> Floats:
        """Along these nodes, from the first."""
        rows, columns = np.divmod(self._arrays["cell"][path], self.grid.columns)
        width, height, _ = self._arrays["cell_sizes"][rows[1:]].T
        return np.r_[0, np.hypot(np.diff(rows) * height, np.diff(columns) * width).cumsum()] / 1000

    def reach_of(self, nodes: ArrayLike) -> Nodes:
        """The id of the reach that each node is on. Ids start at 1."""
        return np.searchsorted(self._arrays["reach_node"], self._nodes(nodes), side="right")

    def reaches(self, start: int = 0, stop: int | None = None, geometry: bool = True) -> pd.DataFrame:
        """A slice of the reaches. `node` is the lowest of each; `downstream_id` is 0 at an outlet."""
        return self._reach_table(np.arange(*slice(start, stop).indices(self.reach_count)), geometry)

    def reaches_in(
        self, box: tuple[float, float, float, float], min_area_km2: float = 0.0, geometry: bool = True
    ) -> pd.DataFrame:
        """The reaches in or near a box (west, south, east, north) that drain at least this area."""
        west, south = np.maximum(box[:2], np.array(self.bounds[:2]) - 0.01)
        east, north = np.minimum(box[2:], np.array(self.bounds[2:]) + 0.01)
        if west > east or south > north:
            return self._reach_table(np.empty(0, np.int64), geometry)
        rows, columns = self.grid.locate(*np.meshgrid(np.linspace(west, east, 17), np.linspace(south, north, 17)))
        order, minus_areas, boxes = self._reaches_by_area
        top, bottom, left, right = boxes[:, : np.searchsorted(minus_areas, -min_area_km2, side="right")]
        near = (bottom >= int(rows.min())) & (top <= int(rows.max()))
        near &= (right >= int(columns.min())) & (left <= int(columns.max()))
        return self._reach_table(np.sort(order[np.flatnonzero(near)]), geometry)

    @cached_property
    def _reaches_by_area(self) -> tuple[Nodes, Floats, NDArray[np.int32]]:
        minus_areas = -self._arrays["area_km2"][self._arrays["reach_node"]]
        order = np.argsort(minus_areas)
        return order, minus_areas[order], self._arrays["reach_box"].take(order, axis=1)

    def _reach_table(self, reaches: Nodes, geometry: bool) -> pd.DataFrame:
        nodes = self._arrays["reach_node"][reaches]
        columns = {
            "id": reaches + 1,
            "downstream_id": self._arrays["reach_downstream"][reaches].astype(np.int64) + 1,
            "node": nodes,
            "area_km2": self._arrays["area_km2"][nodes],
            "length_km": self._arrays["reach_length_km"][reaches],
            "order": self._arrays["reach_order"][reaches],
        }
        if geometry:
            columns["geometry"] = self._lines(reaches) if reaches.size else np.empty(0, object)
        return pd.DataFrame(columns)

    def _lines(self, reaches: Nodes) -> NDArray:
        """Each reach from its top down to the first node of the next."""
        import shapely

        outlets = self._arrays["reach_node"]
        tops = np.where(reaches + 1 < outlets.size, outlets.take(reaches + 1, mode="clip"), self.node_count) - 1
        counts = tops - outlets[reaches] + 2
        line, ends = np.repeat(np.arange(reaches.size), counts), np.cumsum(counts) - 1
        nodes = (tops + ends + 1 - counts)[line] - np.arange(line.size)
        below = self._arrays["downstream"][outlets[reaches]]
        nodes[ends] = np.where(below < 0, outlets[reaches], below)
        points = np.array(np.divmod(self._arrays["cell"][nodes], self.grid.columns)) + 0.5
        # A river that leaves the land runs straight on to the side of its last cell.
        last, is_long = ends[below < 0], counts[below < 0] > 2
        points[:, last] += np.where(is_long, points[:, last - 1] - points[:, last - 2], [[0], [1]]) / 2
        keep = np.ones(line.size, bool)
        keep[1:-1] = np.diff(points, 2).any(axis=0) | (line[2:] != line[:-2])
        return shapely.linestrings(np.column_stack(self.grid.lon_lat(*points[:, keep])), indices=line[keep])
