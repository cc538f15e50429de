"""The scratch folder of a build. Each part is a file that appears whole or not at all, so a build can resume."""

import json
import math
import mmap
import shutil
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gis.atomic import written_aside
from gis.errors import GisError
from gis.grid import Floats, Grid, cell_sizes
from gis.routing.tiling import Tile, Tiling

_PROBED_BYTES = 4096


class Part(Mapping[str, NDArray]):
    """Named arrays in one file, after a line of JSON. Unlike those of an .npz, they can be mapped and read in part."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._places = {}
        with path.open("rb") as file:
            header = file.readline()
        offset = len(header)
        for name, code, shape in json.loads(header):
            self._places[name] = (np.dtype(code), offset, tuple(shape))
            offset += _aligned(math.prod(shape) * np.dtype(code).itemsize)

    def __getitem__(self, name: str) -> NDArray:
        dtype, offset, shape = self._places[name]
        array = np.empty(shape, dtype)
        with self._path.open("rb") as file:
            file.seek(offset)
            if file.readinto(array.reshape(-1).view(np.uint8).data) != array.nbytes:
                raise GisError(f"{self._path} was cut short; delete {self._path.parents[1]} and build again")
        return array

    def __contains__(self, name: object) -> bool:
        return name in self._places

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def mapped(self, name: str) -> NDArray:
        dtype, offset, shape = self._places[name]
        with self._path.open("rb") as file:
            return np.ndarray(shape, dtype, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), offset)


def _aligned(size: int) -> int:
    return size + -size % 8


@dataclass(frozen=True)
class Workspace:
    folder: Path
    tiling: Tiling

    @property
    def grid(self) -> Grid:
        return self.tiling.grid

    def cell_sizes(self, tile: Tile) -> Floats:
        return cell_sizes(self.grid)[tile.top : tile.top + tile.height]

    def _path(self, kind: str, tile: Tile | None) -> Path:
        return self.folder / kind / ("whole" if tile is None else str(tile.number))

    def has(self, kind: str, tile: Tile | None = None) -> bool:
        return self._path(kind, tile).exists()

    def save(self, kind: str, tile: Tile | None, /, **arrays: NDArray) -> None:
        header = json.dumps([(name, array.dtype.str, array.shape) for name, array in arrays.items()]).encode()
        with written_aside(self._path(kind, tile)) as aside, aside.open("wb") as file:
            file.write(header.ljust(_aligned(len(header) + 1) - 1) + b"\n")
            for array in arrays.values():
                data = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
                if data[:_PROBED_BYTES].any() or data.any():
                    file.write(data.data)  # unlike tofile, this reports a full disk as such
                else:
                    file.seek(data.size, 1)  # a hole reads as zeros, and takes no disk
                file.write(bytes(-array.nbytes % 8))
            file.truncate()

    def load(self, kind: str, tile: Tile | None = None) -> Part:
        return Part(self._path(kind, tile))

    def drop(self, kind: str, tile: Tile) -> None:
        self._path(kind, tile).unlink(missing_ok=True)

    def discard(self, *kinds: str) -> None:
        for kind in kinds:
            shutil.rmtree(self.folder / kind, ignore_errors=True)

    def mosaic(
        self, rows: range, columns: range, beyond: np.generic, read: Callable[[Tile, tuple[slice, slice]], NDArray]
    ) -> NDArray:
        """A window of the grid, put together from what `read` gives for a part of a tile."""
        result = np.full((len(rows), len(columns)), beyond)
        for tile in self.tiling.within(rows, columns):
            top, bottom = max(rows.start, tile.top), min(rows.stop, tile.top + tile.height)
            left, right = max(columns.start, tile.left), min(columns.stop, tile.left + tile.width)
            result[top - rows.start : bottom - rows.start, left - columns.start : right - columns.start] = read(
                tile, np.s_[top - tile.top : bottom - tile.top, left - tile.left : right - tile.left]
            )
        return result
