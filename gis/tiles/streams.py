"""Which streams a tile has room for, how they are drawn, and which of them a click was aimed at."""

import numpy as np
import pandas as pd
import shapely
from matplotlib.path import Path
from numpy.typing import ArrayLike, NDArray

from gis.grid import Floats
from gis.terrain import Nodes, Terrain
from gis.tiles.painter import Painter
from gis.tiles.tile import PIXELS, Tile, pixel_m

# On average, the streams that are drawn lie this many pixels apart.
_SPACING = 15.0
_THINNEST, _THICKEST, _WIDTH_STEP = 0.8, 4.4, 0.2
_CLICK_REACH = 30.0
# Reaches shorter than this many pixels share a colour with those nearby whose log area is this close.
_SPECK, _LIKE_AREA = 3.0, 0.15


class Streams:
    def __init__(self, terrain: Terrain) -> None:
        self._terrain = terrain
        reaches = terrain.reaches(geometry=False).sort_values("area_km2", ascending=False, kind="stable")
        self._nodes, self._areas = reaches["node"].to_numpy(), reaches["area_km2"].to_numpy()
        self._length_km = reaches["length_km"].to_numpy(float).cumsum()
        self._land_km2 = reaches.loc[reaches["downstream_id"] == 0, "area_km2"].sum()
        self._lat = (terrain.bounds[1] + terrain.bounds[3]) / 2

    def least_km2(self, zoom: int) -> float:
        """The smallest drainage area drawn. It is the same on every tile of a zoom, so no stream ends at a seam."""
        count = np.searchsorted(self._length_km, self._room_km(zoom))
        return float(self._areas[count]) if count < len(self._areas) else 0.0

    def _room_km(self, zoom: int) -> float:
        return self._land_km2 / (_SPACING * pixel_m(zoom, self._lat) / 1000)

    def sample(self, count: int) -> Nodes:
        """Reaches of every size, with as many from each zoom as from the next, to set a colour scale by."""
        total = len(self._nodes)
        return self._nodes[np.unique(np.geomspace(max(total / 100, 1), total, count).astype(int)) - 1]

    def on(self, tile: Tile, margin: float = _THICKEST) -> pd.DataFrame:
        """The reaches to draw, smallest first."""
        west, south, east, north = tile.box(margin)
        # A grid may count longitude from 0 to 360, or run on past the date line.
        turns = (0, 360) if self._terrain.bounds[2] > 180 else (0, -360) if self._terrain.bounds[0] < -180 else (0,)
        least = self.least_km2(tile.zoom)
        found = [self._terrain.reaches_in((west + turn, south, east + turn, north), least) for turn in turns]
        return pd.concat(found).drop_duplicates("id").sort_values("area_km2", kind="stable", ignore_index=True)

    def colour_nodes(self, tile: Tile, reaches: pd.DataFrame) -> Nodes:
        """The node to colour each reach by: its own, but one for a run of reaches too short to be told apart."""
        lat, lon = self._terrain.position(reaches["node"])
        short = reaches["length_km"] < _SPECK * pixel_m(tile.zoom, self._lat) / 1000
        likeness = [*(tile.project(lon, lat) // (2 * _SPECK)).T, np.log(reaches["area_km2"]) // _LIKE_AREA]
        return reaches["node"].groupby([*likeness, reaches["id"].mask(short, 0)]).transform("last").to_numpy()

    def draw(self, tile: Tile, reaches: pd.DataFrame, colours: ArrayLike, density: int, weight: float = 1.0) -> bytes:
        """Lines widen with drainage area, and large rivers lie over small ones."""
        # Closer in than the zoom that shows every stream, each step still widens them a little.
        room = self._room_km(tile.zoom) / self._length_km[-1]
        smallest = self.least_km2(tile.zoom) or self._areas[-1] / min(room, 8) ** 2
        widths = np.minimum(weight * _THINNEST + 0.42 * np.log10(reaches["area_km2"] / smallest) ** 1.5, _THICKEST)
        pens = pd.DataFrame({"width": (widths / _WIDTH_STEP).round() * _WIDTH_STEP, "colour": colours})
        corner = 0.5 * self._terrain.cell_size_m / pixel_m(tile.zoom, self._lat)
        painter, lines = Painter(density), reaches["geometry"].to_numpy()
        for (width, colour), rows in sorted(pens.groupby(["width", "colour"]).indices.items()):
            painter.draw(_path(tile, lines[rows], corner), colour, width)
        return painter.png()

    def nearest(self, lon: float, lat: float, zoom: int) -> tuple[float, float] | None:
        """The latitude and longitude of the nearest cell of a stream that is drawn within a finger's reach."""
        tile = Tile.holding(lon, lat, zoom)
        reaches, click = self.on(tile, _CLICK_REACH), tile.project([lon], [lat])[0]
        lines = shapely.transform(reaches["geometry"].to_numpy(), lambda points: tile.project(*points.T))
        distances = shapely.distance(lines, shapely.Point(click))
        if not len(lines) or distances.min() > _CLICK_REACH:
            return None
        reach = reaches.iloc[distances.argmin()]
        # A reach's nodes are numbered upstream from its outlet, and the next reach's follow them.
        following = self._terrain.reaches(reach["id"], reach["id"] + 1, geometry=False)["node"]
        lats, lons = self._terrain.position(np.arange(reach["node"], [*following, self._terrain.node_count][0]))
        best = np.linalg.norm(tile.project(lons, lats) - click, axis=1).argmin()
        return float(lats[best]), float(lons[best])


def _path(tile: Tile, lines: NDArray[np.object_], corner: float) -> Path:
    points, owner = shapely.get_coordinates(lines, return_index=True)
    xy, first = tile.project(*points.T), np.diff(owner, prepend=-1) != 0
    # On the tile of the whole world, a line over the date line would otherwise be drawn right across.
    first[1:] |= np.abs(np.diff(xy[:, 0])) > PIXELS * 2**tile.zoom / 2
    return _rounded(xy, first, corner) if corner > 1 else Path(xy, np.where(first, Path.MOVETO, Path.LINETO))


def _rounded(xy: Floats, first: NDArray[np.bool_], corner: float) -> Path:
    """The grid's stair-steps as curves. A corner's curve depends on its own arms alone, so it is one on every tile."""
    inner = ~first & ~np.roll(first, -1)

    def toward(neighbour: Floats) -> Floats:
        arm = neighbour - xy
        return xy + arm * np.minimum(corner / np.maximum(np.linalg.norm(arm, axis=1), 1e-9), 0.5)[:, None]

    points = np.stack([toward(np.roll(xy, 1, axis=0)), xy, toward(np.roll(xy, -1, axis=0))], axis=1)
    codes = np.tile([Path.LINETO, Path.CURVE3, Path.CURVE3], (len(xy), 1))
    codes[~inner, 1] = np.where(first[~inner], Path.MOVETO, Path.LINETO)
    kept = np.column_stack([inner, np.ones_like(inner), inner])
    return Path(points[kept], codes[kept])
