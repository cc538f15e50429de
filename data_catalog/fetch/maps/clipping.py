"""Cuts the part of a published tile that a study needs, at the study's cell size."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from rasterio.crs import CRS
from rasterio.io import DatasetReader
from rasterio.transform import Affine
from rasterio.windows import Window

_STRIP_ROWS = 256

# Takes blocks as [row, row within, column, column within], with the raster's nodata, and gives a value for each.
Reduce = Callable[[NDArray, float | None], NDArray]


@dataclass(frozen=True)
class Piece:
    values: NDArray
    transform: Affine
    crs: CRS


def middle_class(blocks: NDArray, nodata: float | None) -> NDArray:
    """A regular sample keeps the share of each class, where taking the commonest would lose the rare ones."""
    middle = blocks[:, blocks.shape[1] // 2, :, blocks.shape[3] // 2]
    return np.where(middle == nodata, 0, middle)


def mean_height(blocks: NDArray, nodata: float | None) -> NDArray[np.float32]:
    """A height of exactly zero is sea, and gets no value."""
    land = (blocks != 0) & (blocks != nodata) & np.isfinite(blocks)
    with np.errstate(invalid="ignore"):
        return (np.where(land, blocks, 0).sum(axis=(1, 3), dtype=float) / land.sum(axis=(1, 3))).astype(np.float32)


def window_of(transform: Affine, shape: tuple[int, int], bounds: tuple[float, ...]) -> Window | None:
    west, south, east, north = bounds
    (left, top), (right, bottom) = ~transform * (west, north), ~transform * (east, south)
    left, top = max(math.floor(left), 0), max(math.floor(top), 0)
    width, height = min(math.ceil(right), shape[1]) - left, min(math.ceil(bottom), shape[0]) - top
    return Window(left, top, width, height) if width > 0 and height > 0 else None


def coarse_window(raster: DatasetReader, bounds: tuple[float, ...], stride: int) -> Window | None:
    """In cells of `stride` by `stride` of the raster's."""
    return window_of(raster.transform * Affine.scale(stride), (raster.height // stride, raster.width // stride), bounds)


def read_piece(raster: DatasetReader, window: Window, stride: int, reduce: Reduce) -> Piece:
    left, top, width, height = window.flatten()
    strips = []
    for row in range(0, height, _STRIP_ROWS):
        rows = min(_STRIP_ROWS, height - row)
        strip = raster.read(1, window=Window(left * stride, (top + row) * stride, width * stride, rows * stride))
        strips.append(reduce(strip.reshape(rows, stride, width, stride), raster.nodata))
    transform = raster.transform * Affine.scale(stride) * Affine.translation(left, top)
    return Piece(np.concatenate(strips), transform, raster.crs)


def with_columns(tile: Piece, columns: int) -> Piece:
    """A whole tile of one degree, interpolated along its rows to more columns."""
    old, count = tile.transform, tile.values.shape[1]
    # The first cell is centred on the whole degree, or starts at it; the new one does likewise.
    degree, ratio = round(old.c), count / columns
    new = Affine(old.a * ratio, 0, degree + (old.c - degree) * ratio, 0, old.e, old.f)
    at = (new.c + (np.arange(columns) + 0.5) * new.a - old.c) / old.a - 0.5
    before = np.floor(at).astype(int).clip(0, count - 2)
    west, east = tile.values[:, before], tile.values[:, before + 1]
    between = west + (east - west) * (at - before).astype(np.float32)
    return replace(
        tile, values=np.where(np.isnan(between), np.where(at - before < 0.5, west, east), between), transform=new
    )


def clipped(piece: Piece, bounds: tuple[float, ...]) -> Piece | None:
    if (window := window_of(piece.transform, piece.values.shape[:2], bounds)) is None:
        return None
    corner = Affine.translation(window.col_off, window.row_off)
    return Piece(piece.values[window.toslices()], piece.transform * corner, piece.crs)
