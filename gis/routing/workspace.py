"""The scratch folder of a build. Each part is a file that appears whole or not at all, so a build can resume."""

import json
import math
import mmap
import os
import secrets
import shutil
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gis.errors import GisError
from gis.grid import Floats, Grid, cell_sizes
from gis.routing.tiling import Block, Tile, Tiling

_PROBED_BYTES = 4096


class Part(Mapping[str, NDArray]):
    """Named arrays in one file, after a line of JSON. Unlike those of an .npz, they can be mapped and read in part."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._map: mmap.mmap | None = None
        with open(path, "rb", buffering=_PROBED_BYTES) as file:
            self._places = _places(file.readline())

    def __getitem__(self, name: str) -> NDArray:
        dtype, offset, shape = self._places[name]
        return self._read(np.empty(shape, dtype), offset)

    def read(self, name: str, start: int, stop: int) -> NDArray:
        """Part of an array of one dimension."""
        dtype, offset, _ = self._places[name]
        return self._read(np.empty(stop - start, dtype), offset + int(start) * dtype.itemsize)

    def _read(self, array: NDArray, offset: int) -> NDArray:
        with open(self._path, "rb") as file:
            file.seek(offset)
            if file.readinto(array.reshape(-1).view(np.uint8).data) != array.nbytes:
                raise GisError(f"{self._path} was cut short; delete {Path(self._path).parents[1]} and build again")
        return array

    def __contains__(self, name: object) -> bool:
        return name in self._places

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def mapped(self, name: str) -> NDArray:
        dtype, offset, shape = self._places[name]
        if self._map is None:
            with open(self._path, "rb", buffering=0) as file:
                self._map = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        return np.ndarray(shape, dtype, self._map, offset)


@lru_cache(maxsize=256)
def _places(header: bytes) -> dict[str, tuple[np.dtype, int, tuple[int, ...]]]:
    """Each array's type, offset and shape. Kept, since a tile's parts are opened by all its neighbours."""
    places, offset = {}, len(header)
    for name, code, shape in json.loads(header):
        places[name] = (np.dtype(code), offset, tuple(shape))
        offset += _aligned(math.prod(shape) * np.dtype(code).itemsize)
    return places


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

    def _path(self, kind: str, tile: Tile | None) -> str:
        """As text: a tile opens a hundred parts, and a `Path` takes as long to make as a file to open."""
        return f"{self.folder}{os.sep}{kind}{os.sep}{'whole' if tile is None else tile.number}"

    def has(self, kind: str, tile: Tile | None = None) -> bool:
        return os.path.exists(self._path(kind, tile))

    def save(self, kind: str, tile: Tile | None, /, **arrays: NDArray) -> None:
        header = json.dumps([(name, array.dtype.str, array.shape) for name, array in arrays.items()]).encode()
        path = self._path(kind, tile)
        if not os.path.isdir(folder := os.path.dirname(path)):
            os.makedirs(folder, exist_ok=True)
        with open(aside := f"{path}.{secrets.token_hex(4)}", "wb") as file:
            file.write(header.ljust(_aligned(len(header) + 1) - 1) + b"\n")
            for array in arrays.values():
                data = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
                if data[:_PROBED_BYTES].any() or np.count_nonzero(data):
                    file.write(data.data)  # unlike tofile, this reports a full disk as such
                else:
                    file.seek(data.size, 1)  # a hole reads as zeros, and takes no disk
                file.write(bytes(-array.nbytes % 8))
            file.truncate()
        os.replace(aside, path)

    def load(self, kind: str, tile: Tile | None = None) -> Part:
        return Part(self._path(kind, tile))

    def drop(self, kind: str, tile: Tile) -> None:
        Path(self._path(kind, tile)).unlink(missing_ok=True)

    def discard(self, *kinds: str) -> None:
        for kind in kinds:
            shutil.rmtree(self.folder / kind, ignore_errors=True)

    def mosaic(
        self, rows: range, columns: range, beyond: np.generic, read: Callable[[Tile, Block], NDArray]
    ) -> NDArray:
        """A window of the grid, put together from what `read` gives for a part of a tile."""
        result = np.empty((len(rows), len(columns)), beyond.dtype)
        if min(rows.start, columns.start) < 0 or rows.stop > self.grid.rows or columns.stop > self.grid.columns:
            result.fill(beyond)
        for tile, own, there in self.tiling.overlaps(rows, columns):
            result[there] = read(tile, own)
        return result
