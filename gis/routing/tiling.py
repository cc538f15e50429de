"""Cuts a grid into tiles."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gis.grid import Grid

Block = tuple[slice, slice]


@dataclass(frozen=True)
class Tile:
    number: int
    top: int
    left: int
    height: int
    width: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    def window(self, halo: int = 0) -> tuple[range, range]:
        """The grid's rows and columns in the tile and `halo` cells round it."""
        return range(self.top - halo, self.top + self.height + halo), range(
            self.left - halo, self.left + self.width + halo
        )

    def cells(self, local: NDArray, grid: Grid) -> NDArray[np.int64]:
        """Positions in the flattened grid, from positions in the flattened tile."""
        rows, columns = np.divmod(local.astype(np.int64), self.width)
        return (rows + self.top) * grid.columns + columns + self.left

    def local(self, cells: NDArray[np.int64], grid: Grid) -> NDArray[np.int64]:
        rows, columns = np.divmod(cells, grid.columns)
        return (rows - self.top) * self.width + columns - self.left


@lru_cache(maxsize=16)
def rim(height: int, width: int) -> NDArray[np.int64]:
    """The outermost cells of a flattened block, in order."""
    across, down = np.arange(width), np.arange(height) * width
    return np.unique(np.concatenate([across, across + down[-1], down, down + width - 1]))


@dataclass(frozen=True)
class Tiling:
    grid: Grid
    size: int

    @property
    def across(self) -> int:
        return -(-self.grid.columns // self.size)

    def __iter__(self) -> Iterator[Tile]:
        return self.within(range(self.grid.rows), range(self.grid.columns))

    def within(self, rows: range, columns: range) -> Iterator[Tile]:
        """The tiles that hold part of a window."""
        grid, size = self.grid, self.size
        for top in range(max(rows.start, 0) // size * size, min(rows.stop, grid.rows), size):
            for left in range(max(columns.start, 0) // size * size, min(columns.stop, grid.columns), size):
                number = top // size * self.across + left // size
                yield Tile(number, top, left, min(size, grid.rows - top), min(size, grid.columns - left))

    def overlaps(self, rows: range, columns: range) -> Iterator[tuple[Tile, Block, Block]]:
        """The tiles that hold part of a window, with where that part is in the tile and in the window."""
        for tile in self.within(rows, columns):
            top, bottom = max(rows.start, tile.top), min(rows.stop, tile.top + tile.height)
            left, right = max(columns.start, tile.left), min(columns.stop, tile.left + tile.width)
            own = np.s_[top - tile.top : bottom - tile.top, left - tile.left : right - tile.left]
            yield tile, own, np.s_[top - rows.start : bottom - rows.start, left - columns.start : right - columns.start]

    def numbers(self, cells: NDArray[np.int64]) -> NDArray[np.int64]:
        """The tile that holds each cell."""
        rows, columns = np.divmod(cells, self.grid.columns)
        return rows // self.size * self.across + columns // self.size
