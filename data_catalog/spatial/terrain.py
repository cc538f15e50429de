"""Presents the catalog's terrain as plain rasters and vector layers."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import rasterio
from pyproj import CRS

from data_catalog.catalog import Catalog, GridSource, TerrainSection
from data_catalog.errors import CatalogError
from data_catalog.raster_file import open_raster
from data_catalog.spatial.dams import read_dams
from data_catalog.spatial.grids import Box, lon_lat_box, open_grid
from data_catalog.spatial.netcdf import is_netcdf
from data_catalog.spatial.rasters import plain_raster, write_grid
from data_catalog.spatial.vectors import read_shapes
from data_catalog.spelling import key
from data_catalog.units import HEIGHTS_M

if TYPE_CHECKING:
    import geopandas as gpd

_SPELLINGS = {"foot": "ft", "feet": "ft", "ussurveyfoot": "us_ft", "usft": "us_ft", "ftus": "us_ft"}
_SPELLINGS |= dict.fromkeys(("metre", "meter", "metres", "meters"), "m")


@dataclass(frozen=True)
class PreparedTerrain:
    """Values times `height_scale`, plus `height_offset`, are metres. `nodata` holds more values for "none"."""

    dem: Path | None
    height_scale: float
    height_offset: float
    nodata: tuple[float, ...]
    flow_direction: Path | None
    direction_codes: str
    rivers: "gpd.GeoDataFrame | None"
    lakes: "gpd.GeoDataFrame | None"
    dams: "gpd.GeoDataFrame | None"
    notes: tuple[str, ...] = ()


def terrain_raster(path: Path, crs: str | None, workdir: Path, name: str) -> Path:
    if not is_netcdf(path):
        return plain_raster(path, crs, workdir / f"{name}.vrt", smooth=name == "dem")
    with open_grid(GridSource(path=path, crs=crs)) as grid:
        target = write_grid(workdir / f"{name}.tif", grid.step(0), grid.transform, grid.crs)
        unit = grid.unit
    if unit:
        with rasterio.open(target, "r+") as raster:
            raster.units = (unit,)
    return target


def region_of(catalog: Catalog, workdir: Path) -> Box | None:
    """The terrain's extent in degrees, so that only that part of a global grid is read."""
    terrain = catalog.terrain
    path = terrain and (terrain.flow_direction or terrain.dem)
    return lon_lat_box(terrain_raster(path, terrain.crs, workdir, "extent")) if terrain and path else None


def height_scale(terrain: TerrainSection, dem: Path) -> tuple[float, float]:
    """The scale and offset that give metres: by the band's own, and by the catalog, its unit or a vertical CRS."""
    with open_raster(dem) as raster:
        if raster.count >= 3 and raster.dtypes[0] == "uint8":
            raise CatalogError(f"{terrain.dem}: this is a colour picture, not heights; export the DEM's raw values")
        if raster.count > 1 and terrain.dem and terrain.dem.is_dir():
            raise CatalogError(f"{terrain.dem}: its rasters cover the same ground or have several bands; keep the DEM")
        stated, scale, offset = key(raster.units[0] or ""), raster.scales[0], raster.offsets[0]
        axes = CRS.from_wkt(raster.crs.to_wkt()).axis_info
    unit = terrain.height_unit or _SPELLINGS.get(stated, stated)
    if unit in HEIGHTS_M:
        return scale * HEIGHTS_M[unit], offset * HEIGHTS_M[unit]
    if len(axes) > 2:
        return scale * axes[2].unit_conversion_factor, offset * axes[2].unit_conversion_factor
    if "foot" in axes[0].unit_name:
        raise CatalogError(
            f'{terrain.dem}: its CRS is in feet, so its heights may be too; set height_unit = "ft" or "m"'
        )
    return scale, offset


def prepare_terrain(catalog: Catalog, workdir: Path) -> PreparedTerrain:
    terrain = catalog.terrain
    if terrain is None:
        raise CatalogError(f"{catalog.path}: there is no [terrain] section; add one with a `dem`")
    dem, directions = (
        terrain_raster(path, terrain.crs, Path(workdir), name) if path else None
        for name, path in (("dem", terrain.dem), ("flow_direction", terrain.flow_direction))
    )
    scale, offset = height_scale(terrain, dem) if dem else (1.0, 0.0)
    rivers = read_shapes(terrain.rivers, "lines", "rivers") if terrain.rivers else None
    lakes = read_shapes(terrain.lakes, "polygons", "lakes") if terrain.lakes else None
    dams, notes = read_dams(terrain.dams) if terrain.dams else (None, ())
    return PreparedTerrain(
        dem, scale, offset, terrain.nodata, directions, terrain.direction_codes, rivers, lakes, dams, notes
    )
