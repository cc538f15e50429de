"""A study as the tiles of a web map: relief, lakes, gauges, and streams that may be coloured by an index."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from gis.maps.scales import MISSING_COLOUR, ZERO_COLOUR, ColourScale
from gis.tiles.tile import Tile
from regional.arrays import Floats
from regional.figures.maps.network import SPECIFIC_UNIT
from regional.figures.tiles import Tiles
from regional.questions.outputs import backdrop_of
from regional.questions.region.map_tables import estimates_at
from regional.records.index import LowFlowIndex
from regional.store.store import Store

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


class StudyTiles(Tiles):
    """A study's tiles, whose streams may be coloured by its estimates."""

    def __init__(self, store: Store) -> None:
        super().__init__(backdrop_of(store))
        self._store = store
        self._scale = lru_cache(_MOST_SCALES)(self._new_scale)

    def streams(self, zoom: int, x: int, y: int, density: int = 1, colouring: Colouring | None = None) -> bytes:
        reaches, colours = self.reaches_on(tile := Tile(zoom, x, y)), None
        if colouring is not None and len(reaches):
            nodes, places = np.unique(self._streams.colour_nodes(tile, reaches), return_inverse=True)
            colours = self._scale(colouring).colour_of(self._values(nodes, colouring))[places]
        return self.draw_reaches(tile, reaches, density, colours)

    def nearest_stream(self, lat: float, lon: float, zoom: int) -> tuple[float, float] | None:
        """Where a click at this zoom meets a stream that is drawn; a nearer one may be too small to be."""
        terrain = self._store.require_terrain()
        found = self._streams.nearest(lon, lat, zoom)
        return None if found is None or terrain.in_open_water(*found)[0] else found

    def legend(self, colouring: Colouring) -> Legend:
        scale = self._scale(colouring)
        return Legend(scale.label, scale.edges, scale.colours)

    def _values(self, nodes: ArrayLike, colouring: Colouring) -> Floats:
        found = estimates_at(self._store, nodes, colouring.index, self._store.method)
        flows = found["value"].mask(found["cut"])
        return (1000 * flows / found["area_km2"] if colouring.per_km2 else flows).to_numpy()

    def _new_scale(self, colouring: Colouring) -> ColourScale:
        terrain, nodes = self._store.require_terrain(), self._streams.sample(_SCALE_REACHES)
        values = self._values(nodes[~terrain.in_open_water(*terrain.position(nodes))], colouring)
        # A zero is added so that zero is set apart even if no reach of the sample is dry.
        return ColourScale.sequential(np.append(values, 0), SPECIFIC_UNIT if colouring.per_km2 else "m³/s")
