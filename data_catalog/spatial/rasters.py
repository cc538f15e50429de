"""Opens and inspects rasters, and presents tiles or a missing CRS as one plain raster."""

import re
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.coords import BoundingBox
from rasterio.crs import CRS
from rasterio.dtypes import dtype_rev, typename_fwd
from rasterio.io import DatasetReader
from rasterio.transform import Affine
from rasterio.windows import Window

from data_catalog import limits
from data_catalog.catalog import files_under
from data_catalog.errors import CatalogError
from data_catalog.raster_file import open_raster
from data_catalog.spatial.crs import parse_crs
from data_catalog.tabular.numbers import SENTINELS

_TILE_SUFFIXES = (".tif", ".tiff", ".asc", ".img", ".hgt", ".bil", ".flt", ".dem", ".dt0", ".dt1", ".dt2")
_SAMPLE_SIDE, _SAMPLE_WINDOWS = 512, 6


def _crs_of(raster: DatasetReader, path: Path, crs: str | None) -> CRS:
    if raster.transform.is_identity or not raster.count:
        raise CatalogError(
            f"{path}: the raster is not georeferenced, so it has no CRS; export it from a GIS as GeoTIFF"
        )
    found = CRS.from_wkt(parse_crs(crs).to_wkt()) if crs else raster.crs
    if not found or not (found.is_geographic or found.is_projected):
        raise CatalogError(f'{path}: the raster has no CRS; give it in the catalog, such as crs = "EPSG:4326"')
    if found.is_geographic and max(map(abs, raster.bounds)) > 361 + max(raster.res):
        raise CatalogError(f"{path}: its CRS is in degrees but its coordinates are not; set the right `crs`")
    return found


@dataclass(frozen=True)
class _Tile:
    """`bands` holds the scale, offset, unit and title of each."""

    path: Path
    crs: CRS
    bounds: BoundingBox
    shape: tuple[int, int]
    dtype: str
    nodata: float | None
    bands: list[tuple[float, float, str | None, str | None]]


def _tile(path: Path, crs: str | None) -> _Tile:
    with open_raster(path) as raster:
        system = _crs_of(raster, path, crs)
        if raster.transform.b or raster.transform.d or raster.transform.e > 0:
            raise CatalogError(f"{path}: the grid is rotated or upside down; warp it to north up")
        bands = list(zip(raster.scales, raster.offsets, raster.units, raster.descriptions, strict=True))
        return _Tile(path, system, raster.bounds, raster.shape, raster.dtypes[0], raster.nodata, bands)


def _band_sources(tiles: list[_Tile]) -> list[tuple[list[_Tile], int, str | None]]:
    """For each band of the VRT: its tiles, their band and its title. Files on one footprint are bands, not tiles."""
    first = tiles[0]
    for tile in tiles:
        if tile.crs != first.crs or [band[:3] for band in tile.bands] != [band[:3] for band in first.bands]:
            raise CatalogError(f"{tile.path}: its CRS, bands or unit are not those of {first.path.name}; match them")
    if len(tiles) == 1 or any(tile.bounds != first.bounds for tile in tiles):
        return [(tiles, index, band[3]) for index, band in enumerate(first.bands)]
    if len({re.sub(r"\d+", "", tile.path.name) for tile in tiles}) > 1:
        raise CatalogError(
            f"{first.path.parent}: its rasters all cover the same ground; keep one or, if they are months, "
            "name them alike but for the month's number"
        )
    tiles = sorted(tiles, key=lambda tile: [int(number) for number in re.findall(r"\d+", tile.path.name)])
    return [([tile], 0, tile.path.stem) for tile in tiles]


def _write_vrt(tiles: list[_Tile], target: Path, smooth: bool) -> None:
    """The tiles as one raster, at the finest of their cell sizes. rasterio does not expose GDAL's builder.

    With `smooth`, coarser tiles are interpolated: repeated heights would make flats.
    """
    first, boxes = tiles[0], np.array([tile.bounds for tile in tiles])
    sizes = (boxes[:, 2:] - boxes[:, :2]) / [tile.shape[::-1] for tile in tiles]
    width, height = map(float, sizes.min(axis=0))
    west, north = float(boxes[:, 0].min()), float(boxes[:, 3].max())
    columns, rows = round((boxes[:, 2].max() - west) / width), round((north - boxes[:, 1].min()) / height)
    limits.refuse_above(limits.RASTER_CELLS, rows * columns, "cells", first.path.parent, "remove the far-off tiles")
    dtype, nodata = np.result_type(*(tile.dtype for tile in tiles)), first.nodata
    if nodata is None and len(tiles) > 1:
        # Where there is no tile there must be no value, and not a zero.
        dtype, nodata = np.result_type(dtype, np.int16), -32768

    root = Element("VRTDataset", rasterXSize=str(columns), rasterYSize=str(rows))
    SubElement(root, "SRS").text = first.crs.to_wkt()
    SubElement(root, "GeoTransform").text = ", ".join(map(repr, (west, width, 0.0, north, 0.0, -height)))
    for number, (sources, index, title) in enumerate(_band_sources(tiles), 1):
        band = SubElement(root, "VRTRasterBand", dataType=typename_fwd[dtype_rev[dtype.name]], band=str(number))
        scale, offset, unit, _ = first.bands[index]
        tags = {"NoDataValue": nodata, "Scale": scale, "Offset": offset, "UnitType": unit, "Description": title}
        for tag, value in tags.items():
            if value is not None:
                SubElement(band, tag).text = str(value)
        for place, tile in enumerate(sources):
            coarser = (tile.bounds.right - tile.bounds.left) / tile.shape[1] > 1.01 * width
            # A simple source is read several times faster, but its nodata would hide the tiles under it.
            own, earlier = boxes[place], boxes[:place]
            covers = ((earlier[:, :2] < own[2:]) & (earlier[:, 2:] > own[:2])).all(axis=1).any()
            simple = not coarser and (
                tile.nodata is None or (not covers and (tile.nodata, tile.dtype) == (nodata, dtype))
            )
            kind = "SimpleSource" if simple else "ComplexSource"
            source = SubElement(band, kind, {"resampling": "bilinear"} if smooth and coarser else {})
            SubElement(source, "SourceFilename", relativeToVRT="0").text = str(tile.path)
            SubElement(source, "SourceBand").text = str(index + 1)
            left, bottom, right, top = tile.bounds
            placed = ((left - west) / width, (north - top) / height, (right - left) / width, (top - bottom) / height)
            for tag, numbers in (("SrcRect", (0, 0, *tile.shape[::-1])), ("DstRect", placed)):
                texts = (str(round(number, 4)) for number in numbers)
                SubElement(source, tag, dict(zip(("xOff", "yOff", "xSize", "ySize"), texts, strict=True)))
            if tile.nodata is not None and not simple:
                SubElement(source, "NODATA").text = str(tile.nodata)
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_bytes(tostring(root, encoding="utf-8"))


def plain_raster(path: Path, crs: str | None, stand_in: Path, *, smooth: bool = False) -> Path:
    """The path itself if it is one raster with a CRS; otherwise a VRT, written to `stand_in`, that is."""
    tiles = [path]
    if path.is_dir() and not (path / "hdr.adf").exists():
        tiles = [file for file in files_under(path) if file.suffix.lower() in _TILE_SUFFIXES]
        if not tiles:
            raise CatalogError(
                f"{path}: the folder holds no raster tiles ({', '.join(_TILE_SUFFIXES)}); check the path"
            )
    elif crs is None:
        with open_raster(path) as raster:
            _crs_of(raster, path, None)
            if raster.driver == "VRT" and (lost := [file for file in raster.files if not Path(file).exists()]):
                raise CatalogError(f"{path}: it refers to {lost[0]}, which is not there; build the VRT again")
        return path
    _write_vrt([_tile(tile, crs) for tile in tiles], stand_in, smooth)
    return stand_in


def sample(raster: DatasetReader, band: int) -> NDArray[np.float64]:
    """The values of a small raster, or of windows spread over a large one, less those declared missing."""
    starts = [
        range(0, side, _SAMPLE_SIDE)
        if side <= _SAMPLE_SIDE * _SAMPLE_WINDOWS
        else np.linspace(0, side - _SAMPLE_SIDE, _SAMPLE_WINDOWS).astype(int)
        for side in raster.shape
    ]
    windows = (Window(column, row, _SAMPLE_SIDE, _SAMPLE_SIDE) for row in starts[0] for column in starts[1])
    values = np.concatenate([raster.read(band, window=window, masked=True).compressed() for window in windows])
    return values[~np.isnan(values)]


def write_grid(target: Path, values: NDArray, transform: Affine, crs: object, nodata: float = np.nan) -> Path:
    target.parent.mkdir(parents=True, exist_ok=True)
    bands = values.reshape(-1, *values.shape[-2:])
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    layout = {"driver": "GTiff", "tiled": True, "compress": "deflate", "bigtiff": "if_safer"}
    with rasterio.open(
        target, "w", dtype=values.dtype, crs=crs, transform=transform, nodata=nodata, **shape, **layout
    ) as file:
        file.write(bands)
    return target


def is_sentinel(values: NDArray) -> NDArray[np.bool_]:
    """Values that stand for "none" in practice, and that no layer holds as a measurement."""
    return np.isin(values, (*SENTINELS, 65535, -2147483648, -2147483647)) | (np.abs(values.astype(float)) >= 1e19)
