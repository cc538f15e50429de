"""Where the cells of a raster are, and how large.

Rows and columns here are continuous: the centre of the first cell is at (0.5, 0.5).
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

LON_LAT = "EPSG:4326"
Floats = NDArray[np.float64]

# Areas are whole multiples of 1/64 m², so their sums are exact and do not depend on the order of adding.
AREA_STEPS_PER_M2 = 64
# A projection truer than this is taken at its word, as a GIS would take it.
TOLERATED_DISTORTION = 0.01


@lru_cache(maxsize=32)
def transformer(source: str, target: str) -> Any:
    from pyproj import Transformer

    return Transformer.from_crs(source, target, always_xy=True)


def reproject(source: str, target: str, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    if source == target:
        return x, y
    if x.size == 1:  # pyproj would take the array for a scalar, with a warning
        new_x, new_y = transformer(source, target).transform(x.item(), y.item())
        return np.full(x.shape, new_x), np.full(x.shape, new_y)
    return transformer(source, target).transform(x, y)


@dataclass(frozen=True)
class Grid:
    """An unrotated raster grid; `x0` and `y0` are the outer corner of its first cell."""

    crs: str
    geographic: bool
    x0: float
    y0: float
    dx: float
    dy: float
    rows: int
    columns: int

    @property
    def size(self) -> int:
        return self.rows * self.columns

    def xy(self, rows: ArrayLike, columns: ArrayLike) -> tuple[Floats, Floats]:
        return self.x0 + self.dx * np.asarray(columns, float), self.y0 + self.dy * np.asarray(rows, float)

    def lon_lat(self, rows: ArrayLike, columns: ArrayLike) -> tuple[Floats, Floats]:
        lon, lat = reproject(self.crs, LON_LAT, *self.xy(rows, columns))
        return np.where(lon > 180, lon - 360, lon), lat

    def locate(self, x: ArrayLike, y: ArrayLike, crs: str = LON_LAT) -> tuple[Floats, Floats]:
        """The rows and columns of these points; not finite where the projection has no place for them."""
        east, north = reproject(crs, self.crs, np.asarray(x, float), np.asarray(y, float))
        if self.geographic:
            with np.errstate(invalid="ignore"):
                east = east - 360 * np.round((east - self.x0 - self.dx * self.columns / 2) / 360)
        return (north - self.y0) / self.dy, (east - self.x0) / self.dx

    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north, in degrees."""
        along = np.linspace(0, 1, 33)
        lon, lat = self.lon_lat(*np.meshgrid(along * self.rows, along * self.columns))
        known = np.isfinite(lon) & np.isfinite(lat)
        return float(lon[known].min()), float(lat[known].min()), float(lon[known].max()), float(lat[known].max())

    def describe_cell(self, row: int, column: int) -> str:
        lon, lat = self.lon_lat(row + 0.5, column + 0.5)
        return f"latitude {lat:.5f}, longitude {lon:.5f} (row {row}, column {column})"


@lru_cache(maxsize=4)
def cell_sizes(grid: Grid) -> Floats:
    """For each row, a cell's width and height in m and its area in m², on the ellipsoid."""
    from pyproj import CRS

    sizes = _measure(grid, np.arange(0.5, grid.rows, dtype=np.float64), np.full(grid.rows, grid.columns / 2))
    if not grid.geographic:
        metres = CRS(grid.crs).axis_info[0].unit_conversion_factor
        nominal = np.array([abs(grid.dx) * metres, abs(grid.dy) * metres, abs(grid.dx * grid.dy) * metres**2])
        sizes[~np.isfinite(sizes).all(axis=1)] = nominal
        if np.abs(sizes / nominal - 1).max() < TOLERATED_DISTORTION:
            sizes[:] = nominal
    sizes[:, 2] = np.maximum(np.round(sizes[:, 2] * AREA_STEPS_PER_M2), 1) / AREA_STEPS_PER_M2
    return sizes


def cell_width_m(grid: Grid) -> float:
    """The side of a square as large as a cell in the middle of the grid."""
    return float(np.sqrt(cell_sizes(grid)[grid.rows // 2, 2]))


def _measure(grid: Grid, rows: Floats, columns: Floats) -> Floats:
    from pyproj import Geod

    def across(down: float, right: float) -> tuple[Floats, Floats]:
        lon, lat = grid.lon_lat(rows - down, columns - right)
        far_lon, far_lat = grid.lon_lat(rows + down, columns + right)
        azimuth, _, length = Geod(ellps="WGS84").inv(lon, lat.clip(-90, 90), far_lon, far_lat.clip(-90, 90))
        return np.radians(azimuth), length

    (east, width), (south, height) = across(0, 0.5), across(0.5, 0)
    return np.column_stack([width, height, width * height * np.abs(np.sin(east - south))])
