"""What a terrain is built from."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


@dataclass(frozen=True)
class TerrainInputs:
    """Heights, flow directions or both. Supplied directions set the grid, and nothing is burned into them.

    The DEM's values times `height_scale`, plus `height_offset`, are metres. `nodata` lists missing values that the file
    does not declare. `dams` are points, which may have an `area_km2`.
    """

    dem: Path | None = None
    height_scale: float = 1.0
    nodata: tuple[float, ...] | float | None = ()
    flow_direction: Path | None = None
    direction_codes: str | None = "esri"
    rivers: GeoDataFrame | None = None
    lakes: GeoDataFrame | None = None
    stream_area_km2: float | None = None
    engine: str = "numba"
    tile_size: int | None = None
    height_offset: float = 0.0
    dams: GeoDataFrame | None = None
    max_breach_m: float = 100.0
    closed_hollow_depth_m: float | None = None


@dataclass(frozen=True)
class Layer:
    """A raster to summarise over watersheds: class fractions where there are `classes`, else a mean."""

    name: str
    path: Path
    band: int = 1
    scale: float = 1.0
    offset: float = 0.0
    nodata: tuple[float, ...] = ()
    unit: str | None = ""
    classes: dict[str, tuple[int, ...]] | None = None
