"""Draws the tiles of a web map: relief, lakes, gauges and streams."""

from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gis.tiles.lakes import Lakes
from gis.tiles.markers import draw_triangles
from gis.tiles.painter import Painter
from gis.tiles.relief import Relief
from gis.tiles.streams import Streams
from gis.tiles.tile import Tile, blank_png
from regional.figures.inputs import Backdrop

_STREAM, _GAUGE, _UNUSED_GAUGE = "#4a8fc2", "#1c2733", "#66727e"


class Tiles:
    """Each layer as a PNG. One that the backdrop lacks is blank. `density` is 2 for a screen with fine dots."""

    def __init__(self, backdrop: Backdrop) -> None:
        self._backdrop = backdrop

    def relief(self, zoom: int, x: int, y: int) -> bytes:
        return blank_png() if self._relief is None else self._relief.draw(Tile(zoom, x, y))

    def lakes(self, zoom: int, x: int, y: int, density: int = 1) -> bytes:
        return blank_png() if self._lakes is None else self._lakes.draw(Tile(zoom, x, y), density)

    def gauges(self, zoom: int, x: int, y: int, density: int = 1) -> bytes:
        """Donors are solid, and the others hollow."""
        table, painter, radius = self._backdrop.gauges, Painter(density), float(np.clip(zoom - 2, 3, 6))
        for donor, fill, edge in ((False, "white", _UNUSED_GAUGE), (True, _GAUGE, "white")):
            gauges = table[table["donor"] == donor]
            draw_triangles(painter, Tile(zoom, x, y), gauges["lon"], gauges["lat"], radius + donor, fill, edge)
        return painter.png()

    def reaches_on(self, tile: Tile) -> pd.DataFrame:
        """Those that end in open water are routes across a lake, and no streams."""
        if (terrain := self._backdrop.terrain) is None:
            return pd.DataFrame()
        reaches = self._streams.on(tile)
        if reaches.empty:
            return reaches
        return reaches[~terrain.in_open_water(*terrain.position(reaches["node"]))].reset_index(drop=True)

    def draw_reaches(
        self, tile: Tile, reaches: pd.DataFrame, density: int, colours: NDArray[np.str_] | None = None
    ) -> bytes:
        """In the colour of water, or more heavily with a colour for each."""
        if reaches.empty:
            return blank_png()
        if colours is None:
            return self._streams.draw(tile, reaches, _STREAM, density)
        return self._streams.draw(tile, reaches, colours, density, weight=1.7)

    @cached_property
    def _streams(self) -> Streams:
        assert self._backdrop.terrain is not None
        return Streams(self._backdrop.terrain)

    @cached_property
    def _relief(self) -> Relief | None:
        terrain = self._backdrop.terrain
        if terrain is None or terrain.dem_path is None:
            return None
        return Relief(terrain.dem_path, terrain.grid, terrain.cell_size_m)

    @cached_property
    def _lakes(self) -> Lakes | None:
        terrain = self._backdrop.terrain
        return None if terrain is None or terrain.lakes_path is None else Lakes(terrain.lakes_path)
