"""Tells open water from a stream, a shore or an outlet. Flow is routed across lakes, but along no real channel."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gis.errors import GisError
from gis.grid import Floats
from gis.stored import WATER

# So far from any shore, and at least a cell, is open water.
OFFSHORE_M = 250.0
# With no map of lakes, ground is taken for one where it is level for this far all round, as hardly any plain is.
LEVEL_M = 5000.0
_BEARINGS = np.arange(8) * np.pi / 4


class OpenWater:
    """`lon_lat` takes rows and columns of the grid."""

    def __init__(
        self,
        cells: NDArray[np.uint32],
        sizes: Floats,
        lakes: Path | None,
        lon_lat: Callable[[Floats, Floats], tuple[Floats, Floats]],
    ) -> None:
        self._cells, self._sizes, self._lakes, self._lon_lat = cells, sizes, lakes, lon_lat

    def holds(self, rows: Floats, columns: Floats) -> NDArray[np.bool_]:
        inside = (rows >= 0) & (rows < self._cells.shape[0]) & (columns >= 0) & (columns < self._cells.shape[1])
        wet = np.flatnonzero(inside)
        for radius_m in (0.0, OFFSHORE_M) if self._lakes else np.linspace(0, LEVEL_M, 5):
            width, height = self._sizes[rows[wet].astype(int), :2].T
            down = np.outer(np.maximum(radius_m / height, radius_m > 0), np.cos(_BEARINGS)) + rows[wet, None]
            across = np.outer(np.maximum(radius_m / width, radius_m > 0), np.sin(_BEARINGS)) + columns[wet, None]
            around = (
                np.clip(at, 0, size - 1).astype(int) for at, size in zip((down, across), self._cells.shape, strict=True)
            )
            wet = wet[(self._cells[tuple(around)] & WATER > 0).all(axis=1)]
        if self._lakes and wet.size:
            wet = wet[self._mapped(*self._lon_lat(rows[wet], columns[wet]))]
        return np.isin(np.arange(len(rows)), wet)

    def _mapped(self, lon: Floats, lat: Floats) -> NDArray[np.bool_]:
        """A wide river or a flat field is level too, but is not on the map of lakes."""
        import shapely

        found = shapely.STRtree(shapely.points((lon + 180) % 360 - 180, lat)).query(self._polygons, "intersects")[1]
        return np.isin(np.arange(len(lon)), found)

    @cached_property
    def _polygons(self) -> NDArray[np.object_]:
        import pyogrio

        try:
            return pyogrio.read_dataframe(self._lakes, columns=[]).to_crs(4326).geometry.to_numpy()
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            raise GisError(f"{self._lakes} is damaged ({error}); copy the study again, or rebuild it") from error
