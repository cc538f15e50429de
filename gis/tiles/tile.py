"""The square tiles of a web map, in spherical Mercator, and the pixels on them."""

import io
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from gis.grid import Floats

PIXELS = 256
_EQUATOR_M = 40_075_016.686
_HIGHEST_LATITUDE = 85.0511287798

Box = tuple[float, float, float, float]


def pixel_m(zoom: int, lat: float) -> float:
    """The ground that one pixel spans."""
    return float(_EQUATOR_M * np.cos(np.radians(lat)) / (PIXELS * 2**zoom))


@dataclass(frozen=True)
class Tile:
    """`x` counts east from 180° west and `y` south from the top. Pixels count from the tile's top left corner."""

    zoom: int
    x: int
    y: int

    @classmethod
    def holding(cls, lon: float, lat: float, zoom: int) -> Self:
        x, y = (cls(0, 0, 0).project([lon], [lat])[0] / PIXELS * 2**zoom).clip(0, 2**zoom - 1)
        return cls(zoom, int(x), int(y))

    def project(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        """A row of x and y for each point, on the turn of the world that is nearest to this tile."""
        world = PIXELS * 2**self.zoom
        x = (np.asarray(lon, float) / 360 + 0.5) * world - self.x * PIXELS
        x -= world * np.round((x - PIXELS / 2) / world)
        north = np.arcsinh(np.tan(np.radians(np.clip(lat, -_HIGHEST_LATITUDE, _HIGHEST_LATITUDE))))
        return np.column_stack([x, (0.5 - north / (2 * np.pi)) * world - self.y * PIXELS])

    def lon_lat(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        across = (self.x + np.asarray(x, float) / PIXELS) / 2**self.zoom
        down = (self.y + np.asarray(y, float) / PIXELS) / 2**self.zoom
        return 360 * across - 180, np.degrees(np.arctan(np.sinh(np.pi * (1 - 2 * down))))

    def box(self, margin: float = 0.0) -> Box:
        """West, south, east and north, with a margin of so many pixels."""
        (west, east), (south, north) = self.lon_lat([-margin, PIXELS + margin], [PIXELS + margin, -margin])
        return float(west), float(south), float(east), float(north)


def png(pixels: NDArray[np.uint8]) -> bytes:
    """Rows of RGBA as a file."""
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "png", compress_level=2)
    return file.getvalue()


def blank_png() -> bytes:
    return png(np.zeros((PIXELS, PIXELS, 4), np.uint8))
