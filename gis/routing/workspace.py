"""The scratch folder of a build. Each part is a file that appears whole or not at all, so a build can resume."""

import shutil
import uuid
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from gis.grid import Floats, Grid, cell_sizes
from gis.routing.tiling import Tile, Tiling


class Part(Mapping[str, NDArray]):
    """Named arrays in one file. Unlike those of an .npz, they can be mapped, and so read in part."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._places = {}
        with path.open("rb") as file:
            for name in npy.read_array(file).tolist():
                npy.read_magic(file)
                shape, _, dtype = npy.read_array_header_1_0(file)
                self._places[name] = (dtype, file.tell(), shape)
                file.seek(int(np.prod(shape)) * dtype.itemsize, 1)

    def __getitem__(self, name: str) -> NDArray:
        dtype, offset, shape = self._places[name]
        return np.fromfile(self._path, dtype, int(np.prod(shape)), offset=offset).reshape(shape)

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def mapped(self, name: str) -> NDArray:
        dtype, offset, shape = self._places[name]
        return np.asarray(np.memmap(self._path, dtype, "r", offset, shape)) if np.prod(shape) else self[name]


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
        path = self._path(kind, tile)
        path.parent.mkdir(exist_ok=True)
        aside = path.with_name(f".{uuid.uuid4().hex}")
        with aside.open("wb") as file:
            for array in (np.array(list(arrays), str), *map(np.ascontiguousarray, arrays.values())):
                npy.write_array_header_1_0(file, npy.header_data_from_array_1_0(array))
                file.write(array.reshape(-1).view(np.uint8).data)  # unlike tofile, this reports a full disk as such
        aside.replace(path)

    def load(self, kind: str, tile: Tile | None = None) -> Part:
        return Part(self._path(kind, tile))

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
