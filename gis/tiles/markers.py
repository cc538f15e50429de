"""Draws points on a tile."""

import numpy as np
from matplotlib.path import Path
from numpy.typing import ArrayLike

from gis.tiles.painter import Painter
from gis.tiles.tile import PIXELS, Tile

_TRIANGLE = np.array([[0, -1.2], [1.1, 0.75], [-1.1, 0.75], [0, -1.2]])


def draw_triangles(
    painter: Painter, tile: Tile, lon: ArrayLike, lat: ArrayLike, radius: float, fill: str, edge: str
) -> None:
    xy = tile.project(lon, lat)
    for centre in xy[(np.abs(xy - PIXELS / 2) < PIXELS / 2 + 2 * radius).all(axis=1)]:
        painter.draw(Path(centre + radius * _TRIANGLE, closed=True), edge, 1.0, fill)
