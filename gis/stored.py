"""The files of a built terrain.

`terrain.json` holds the grid and the names of the columns. `cells.npy` has a number for each cell: one more than the
first node on its way (0 if none), shifted left past the flags below. `attributes.npy` has a row for each column and
a value for each node. The other `.npy` files hold one value for each node, reach or row of the grid. `layers` has
the part of each layer that lies on the terrain.
"""

import mmap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy
from numpy.typing import DTypeLike, NDArray

from gis.errors import GisError

MANIFEST = "terrain.json"
CELLS = "cells.npy"
RELIEF = "relief.tif"
LAKES = "lakes.gpkg"
LAYERS = "layers"
NODE_ARRAYS = ("cell", "area_km2", "downstream", "stop", "mouth")
REACH_ARRAYS = ("reach_node", "reach_downstream", "reach_length_km", "reach_order", "reach_box")

STREAM, NODATA, WATER = 1, 2, 4
FLAG_BITS = 3
MOST_NODES = 2 ** (32 - FLAG_BITS) - 2

# Columns of attributes.npy that are not attributes.
CORNER_ROW, CORNER_COLUMN, CUT_BY_EDGE, COVERED = "corner:row", "corner:column", "edge:cut", "covered:"
# The area that may reach a node from a river that left the data, and that of the river whose arm a node is on; km².
LOST_AREA, WHOLE_RIVER_AREA = "edge:lost_km2", "arm:river_km2"
# The part of a watershed that drains through deep hollows, and the depth of the deepest.
HOLLOW_AREA, HOLLOW_DEPTH = "hollows:area_km2", "hollows:depth_m"
# The dams in a watershed, and the part of it that drains through them.
DAM_COUNT, DAM_AREA = "dams:count", "dams:area_km2"

_KEPT_BYTES = 256 * 2**20


def map_array(folder: Path, name: str) -> NDArray:
    return np.asarray(np.load(folder / f"{name}.npy", mmap_mode="r"))


def let_go(array: NDArray) -> None:
    """Pages that have been read of a mapped array count as the process's memory, and a province's are gigabytes."""
    if array.nbytes > _KEPT_BYTES and hasattr(mmap, "MADV_DONTNEED"):
        owner: Any = array
        while isinstance(owner, np.ndarray):
            owner = owner.base
        owner.madvise(mmap.MADV_DONTNEED)


@contextmanager
def reading(path: Path, *faults: type[Exception]) -> Iterator[None]:
    """Report a reader's `faults` as damage to this file of a terrain."""
    try:
        yield
    except faults as error:
        raise GisError(
            f"{path} is damaged ({error.__cause__ or error}); build the study again, or delete this file to draw "
            "maps without it"
        ) from error


@contextmanager
def array_file(folder: Path, name: str, dtype: DTypeLike, shape: tuple[int, ...]) -> Iterator[BinaryIO]:
    """An .npy file to write in pieces, since a memory map would count against the build's memory."""
    with (folder / f"{name}.npy").open("wb") as file:
        header = {"descr": npy.dtype_to_descr(np.dtype(dtype)), "fortran_order": False, "shape": shape}
        npy.write_array_header_1_0(file, header)
        yield file


def save_array(folder: Path, name: str, array: NDArray) -> None:
    with array_file(folder, name, array.dtype, array.shape) as file:
        file.write(np.ascontiguousarray(array).data)
