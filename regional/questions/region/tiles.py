"""A study as the tiles of a web map: relief, lakes, gauges, and streams that may be coloured by an index."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gis.maps.scales import MISSING_COLOUR, ZERO_COLOUR, ColourScale
from gis.tiles.lakes import Lakes
from gis.tiles.markers import draw_triangles
from gis.tiles.painter import Painter
from gis.tiles.relief import Relief
from gis.tiles.streams import Streams
from gis.tiles.tile import Tile, blank_png
from regional.figures.maps.network import SPECIFIC_UNIT, estimates_at
from regional.records.index import LowFlowIndex

if TYPE_CHECKING:
    from regional.study import Study

_STREAM, _GAUGE, _UNUSED_GAUGE = "#4a8fc2", "#1c2733", "#66727e"
_SCALE_REACHES = 1500
_MOST_SCALES = 64


@dataclass(frozen=True)
class Colouring:
    """Streams by an index of the study's own method, as a flow or per km²."""

    index: LowFlowIndex
    per_km2: bool


@dataclass(frozen=True)
class Legend:
    """A colour below the first edge, and one from each edge upward. `cut` is for a watershed cut by the data's edge."""

    unit: str
    edges: tuple[float, ...]
    colours: tuple[str, ...]
    zero: str = ZERO_COLOUR
    cut: str = MISSING_COLOUR


class StudyTiles:
    """Each layer as a PNG. One that the study lacks is blank. `density` is 2 for a screen with fine dots."""

    def __init__(self, study: "Study") -> None:
        self._study = study
        self._scale = lru_cache(_MOST_SCALES)(self._new_scale)

    def relief(self, zoom: int, x: int, y: int) -> bytes:
        return blank_png() if self._relief is None else self._relief.draw(Tile(zoom, x, y))

    def lakes(self, zoom: int, x: int, y: int, density: int = 1) -> bytes:
        return blank_png() if self._lakes is None else self._lakes.draw(Tile(zoom, x, y), density)

    def streams(self, zoom: int, x: int, y: int, density: int = 1, colouring: Colouring | None = None) -> bytes:
        tile = Tile(zoom, x, y)
        if self._study.terrain is None or (reaches := self._streams.on(tile)).empty:
            return blank_png()
        if colouring is None:
            return self._streams.draw(tile, reaches, _STREAM, density)
        nodes, places = np.unique(self._streams.colour_nodes(tile, reaches), return_inverse=True)
        colours = self._scale(colouring).colour_of(self._values(nodes, colouring))[places]
        return self._streams.draw(tile, reaches, colours, density, weight=1.7)

    def gauges(self, zoom: int, x: int, y: int, density: int = 1) -> bytes:
        """Donors are solid, and the others hollow."""
        table, painter, radius = self._study.gauge_table, Painter(density), float(np.clip(zoom - 2, 3, 6))
        for donor, fill, edge in ((False, "white", _UNUSED_GAUGE), (True, _GAUGE, "white")):
            gauges = table[table["donor"] == donor]
            draw_triangles(painter, Tile(zoom, x, y), gauges["lon"], gauges["lat"], radius + donor, fill, edge)
        return painter.png()

    def legend(self, colouring: Colouring) -> Legend:
        scale = self._scale(colouring)
        return Legend(scale.label, scale.edges, scale.colours)

    def nearest_stream(self, lat: float, lon: float, zoom: int) -> tuple[float, float] | None:
        """Where a click at this zoom meets a stream that is drawn; a nearer one may be too small to be."""
        return self._streams.nearest(lon, lat, zoom)

    def _values(self, nodes: ArrayLike, colouring: Colouring) -> NDArray[np.float64]:
        found = estimates_at(self._study, nodes, colouring.index, self._study.method)
        flows = found["value"].mask(found["cut"])
        return (1000 * flows / found["area_km2"] if colouring.per_km2 else flows).to_numpy()

    def _new_scale(self, colouring: Colouring) -> ColourScale:
        values = self._values(self._streams.sample(_SCALE_REACHES), colouring)
        # A zero is added so that zero is set apart even if no reach of the sample is dry.
        return ColourScale.sequential(np.append(values, 0), SPECIFIC_UNIT if colouring.per_km2 else "m³/s")

    @cached_property
    def _streams(self) -> Streams:
        return Streams(self._study.require_terrain())

    @cached_property
    def _relief(self) -> Relief | None:
        terrain = self._study.terrain
        if terrain is None or terrain.dem_path is None:
            return None
        return Relief(terrain.dem_path, terrain.grid, terrain.cell_size_m)

    @cached_property
    def _lakes(self) -> Lakes | None:
        terrain = self._study.terrain
        return None if terrain is None or terrain.lakes_path is None else Lakes(terrain.lakes_path)
