"""Draws the lakes that are large enough to be seen on a tile."""

from pathlib import Path

import matplotlib.path
import numpy as np
import pyogrio
import pyogrio.raw
import shapely

from gis.maps.lakes import LAKE_FAULTS
from gis.stored import reading
from gis.tiles.painter import Painter
from gis.tiles.tile import PIXELS, Tile, blank_png

_WATER, _SHORE = "#cfe2ef", "#9dbfd6"
_SMALLEST_PIXELS = 2.5
_MARGIN = 3.0


class Lakes:
    """Holds each lake's box only; shores are read as tiles need them."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with reading(path, *LAKE_FAULTS):
            self._ids, self._boxes = pyogrio.read_bounds(path)

    def draw(self, tile: Tile, density: int) -> bytes:
        box = tile.box(_MARGIN)
        west, south, east, north = self._boxes
        near = (west <= box[2]) & (east >= box[0]) & (south <= box[3]) & (north >= box[1])
        seen = np.maximum(east - west, north - south) > _SMALLEST_PIXELS * (box[2] - box[0]) / PIXELS
        if not (near & seen).any():
            return blank_png()
        with reading(self._path, *LAKE_FAULTS):
            shapes = shapely.from_wkb(pyogrio.raw.read(self._path, fids=self._ids[near & seen], columns=[])[2])
        # Holes wind against their shells, so that islands are left unfilled.
        rings = shapely.get_rings(shapely.orient_polygons(shapely.get_parts(shapes)))
        points, owner = shapely.get_coordinates(rings, return_index=True)
        xy, first = tile.project(*points.T), np.diff(owner, prepend=-1) != 0
        painter = Painter(density)
        if len(xy):
            codes = np.where(first, matplotlib.path.Path.MOVETO, matplotlib.path.Path.LINETO)
            painter.draw(matplotlib.path.Path(xy, codes), _SHORE, 0.6, _WATER)
        return painter.png()
