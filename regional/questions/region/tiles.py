"""A study as the tiles of a web map: relief, lakes, gauges, and streams that may be coloured by an index."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from gis.maps.scales import MISSING_COLOUR, ZERO_COLOUR, ColourScale
from gis.tiles.tile import Tile
from regional.arrays import Floats, Integers
from regional.figures.maps.network import SPECIFIC_UNIT
from regional.figures.tiles import Tiles
from regional.questions.outputs import backdrop_of
from regional.questions.region.map_tables import estimates_at
from regional.records.index import LowFlowIndex
from regional.store.store import Store

_SCALE_REACHES = 1500
_FEWEST_IN_VIEW = 8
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

    def streams(
        self,
        zoom: int,
        x: int,
        y: int,
        density: int = 1,
        colouring: Colouring | None = None,
        edges: Sequence[float] | None = None,
    ) -> bytes:
        """`edges` are those of a legend for a view; without them the classes are the whole study's."""
        reaches, colours = self.reaches_on(tile := Tile(zoom, x, y)), None
        if colouring is not None and len(reaches):
            scale = self._scale(colouring) if edges is None else ColourScale.with_edges(edges, "")
            nodes, places = np.unique(self._streams.colour_nodes(tile, reaches), return_inverse=True)
            colours = scale.colour_of(self._values(nodes, colouring))[places]
        return self.draw_reaches(tile, reaches, density, colours)

    def nearest_stream(self, lat: float, lon: float, zoom: int) -> tuple[float, float] | None:
        """Where a click at this zoom meets a stream that is drawn; a nearer one may be too small to be."""
        terrain = self._store.require_terrain()
        found = self._streams.nearest(lon, lat, zoom)
        return None if found is None or terrain.in_open_water(*found)[0] else found

    def least_km2(self, zoom: float) -> float:
        """The least drainage area of a stream that is drawn."""
        return self._streams.least_km2(int(zoom))

    def legend(self, colouring: Colouring, view: Sequence[float] | None = None) -> Legend:
        """`view` is west, south, east, north and zoom. Where it shows few streams, the whole study's classes serve."""
        nodes = np.empty(0, np.int64)
        if view is not None:
            west, south, east, north, zoom = view
            shown = self._store.require_terrain().reaches_in((west, south, east, north), self.least_km2(zoom), False)
            nodes = shown["node"].to_numpy()[:: len(shown) // _SCALE_REACHES + 1]
        scale = self._scale(colouring) if len(nodes) < _FEWEST_IN_VIEW else self._scale_of(nodes, colouring)
        return Legend(scale.label, scale.edges, scale.colours)

    def _values(self, nodes: ArrayLike, colouring: Colouring) -> Floats:
        found = estimates_at(self._store, nodes, colouring.index, self._store.method)
        flows = found["value"].mask(found["cut"])
        return (1000 * flows / found["area_km2"] if colouring.per_km2 else flows).to_numpy()

    def _new_scale(self, colouring: Colouring) -> ColourScale:
        return self._scale_of(self._streams.sample(_SCALE_REACHES), colouring)

    def _scale_of(self, nodes: Integers, colouring: Colouring) -> ColourScale:
        terrain = self._store.require_terrain()
        values = self._values(nodes[~terrain.in_open_water(*terrain.position(nodes))], colouring)
        # A zero is added so that zero is set apart even if no reach of the sample is dry.
        return ColourScale.sequential(np.append(values, 0), SPECIFIC_UNIT if colouring.per_km2 else "m³/s")
