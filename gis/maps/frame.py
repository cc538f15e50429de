"""The part of the Earth that a map shows, in a projection chosen for it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS, Transformer
from rasterio import Affine
from rasterio.transform import from_bounds

Bounds = tuple[float, float, float, float]

_LEAST_SPAN_M = 500.0
_FLATTEST, _TALLEST = 0.5, 1.1


@dataclass(frozen=True)
class Frame:
    """A rectangle in metres of a conformal projection, with north up along its middle."""

    crs: CRS
    projection_name: str
    extent: Bounds

    @classmethod
    def around(cls, bounds: Bounds, margin: float = 0.0, aspect: float | None = None) -> Self:
        """The frame that holds west, south, east and north; `aspect` is its height over its width."""
        west, south, east, north = bounds
        east += 360 if east < west else 0
        crs, name = _projection(west, south, east, north)
        lon, lat = np.meshgrid(np.linspace(west, east, 21), np.linspace(south, north, 21))
        x, y = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(lon, lat)
        width, height = (max(np.ptp(axis), _LEAST_SPAN_M) * (1 + 2 * margin) for axis in (x, y))
        aspect = aspect or float(np.clip(height / width, _FLATTEST, _TALLEST))
        half_width = max(width, height / aspect) / 2
        half_height = half_width * aspect
        middle_x, middle_y = (x.min() + x.max()) / 2, (y.min() + y.max()) / 2
        return cls(
            crs, name, (middle_x - half_width, middle_y - half_height, middle_x + half_width, middle_y + half_height)
        )

    @property
    def width_m(self) -> float:
        return self.extent[2] - self.extent[0]

    @property
    def height_m(self) -> float:
        return self.extent[3] - self.extent[1]

    @cached_property
    def _transformer(self) -> Transformer:
        return Transformer.from_crs("EPSG:4326", self.crs, always_xy=True)

    @cached_property
    def bounds(self) -> Bounds:
        """West, south, east and north of all that the frame shows. East is below west across the date line."""
        return self._transformer.transform_bounds(*self.extent, direction="INVERSE")

    def project(self, lon: ArrayLike, lat: ArrayLike) -> NDArray[np.float64]:
        """Rows of x and y."""
        lon, lat = (np.asarray(values, dtype=float).ravel().tolist() for values in (lon, lat))
        return np.column_stack(self._transformer.transform(lon, lat))

    def shows(self, lon: ArrayLike, lat: ArrayLike) -> NDArray[np.bool_]:
        xy = self.project(lon, lat)
        return np.logical_and.reduce((xy >= self.extent[:2]) & (xy <= self.extent[2:]), axis=1)

    def grid(self, columns: int) -> tuple[tuple[int, int], Affine]:
        """The shape and the transform of a raster that fills the frame."""
        rows = max(round(columns * self.height_m / self.width_m), 2)
        return (rows, columns), from_bounds(*self.extent, columns, rows)


def bounds_of(lon: ArrayLike, lat: ArrayLike) -> Bounds:
    """The box around points, by the short way where they straddle the date line."""
    lon, lat = np.asarray(lon, dtype=float), np.asarray(lat, dtype=float)
    known = np.isfinite(lon + lat)
    lon, lat = lon[known], lat[known]
    if np.ptp(lon % 360) < np.ptp(lon) - 1e-6:
        lon = lon % 360
    return lon.min(), lat.min(), lon.max(), lat.max()


def _projection(west: float, south: float, east: float, north: float) -> tuple[CRS, str]:
    lon, lat = round(((west + east) / 2 + 180) % 360 - 180, 3), round((south + north) / 2, 3)
    origin = {"lon_0": lon, "lat_0": lat, "datum": "WGS84", "units": "m"}
    if abs(lat) > 75:
        return CRS.from_dict({"proj": "stere", **origin}), "Stereographic"
    if (east - west) * np.cos(np.radians(lat)) < max(4, north - south):
        return CRS.from_dict({"proj": "tmerc", **origin}), "Transverse Mercator"
    if abs(lat) < 15:
        return CRS.from_dict({"proj": "merc", **origin, "lat_0": 0, "lat_ts": abs(lat)}), "Mercator"
    # Standard parallels a sixth of the way in from each side spread the scale error evenly.
    parallels = {"lat_1": round(lat - (north - south) / 3, 3), "lat_2": round(lat + (north - south) / 3, 3)}
    return CRS.from_dict({"proj": "lcc", **origin, **parallels}), "Lambert conformal conic"
