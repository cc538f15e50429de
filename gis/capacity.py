"""Refuses, before any work, a terrain that cannot fit in this machine's memory or on its disk."""

import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from gis.errors import GisError
from gis.routing.tiling import Tiling

# float32 holds rows and columns exactly up to here.
MOST_ACROSS = 2**24
GIB = 2**30

# Bytes, from the arrays that each stage holds at its peak.
MEMORY_PER_TILE_CELL, MEMORY_PER_RIM_CELL, MEMORY_PER_NODE = 130, 90, 80
PYSHEDS_MEMORY_PER_CELL = 120
DISK_PER_CELL, DISK_PER_NODE, DISK_PER_VALUE = 11, 100, 8


def memory_limit() -> int:
    """The machine's memory, or the container's where that is less."""
    limit = psutil.virtual_memory().total
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limit = min(limit, int(Path(path).read_text()))
    return limit


def check_capacity(
    source: Path, tiling: Tiling, work: Path, *, cells_per_source: float, columns: int, threads: int, engine: str
) -> None:
    """`cells_per_source` is the number of cells that start a stream."""
    grid = tiling.grid
    described = f"{source} has {grid.rows:,} × {grid.columns:,} cells"
    if max(grid.rows, grid.columns) > MOST_ACROSS:
        raise GisError(f"{described}, and the limit is {MOST_ACROSS:,} each way; clip it or use larger cells")
    # Hillslopes are about as long as the root of the area that starts a stream.
    nodes = grid.size * min(0.8 / np.sqrt(cells_per_source), 1)
    memory = MEMORY_PER_NODE * nodes + MEMORY_PER_RIM_CELL * 4 * grid.size / tiling.size
    memory += threads * MEMORY_PER_TILE_CELL * min(tiling.size**2, grid.size)
    mend = "clip it, use larger cells or raise stream_area_km2"
    if engine == "pysheds":
        memory, mend = max(memory, PYSHEDS_MEMORY_PER_CELL * grid.size), "use the default engine, which works in tiles"
    if memory > (limit := memory_limit()):
        raise GisError(
            f"{described}, which needs about {memory / GIB:,.1f} GiB of memory; there are {limit / GIB:,.1f}: {mend}"
        )
    disk = DISK_PER_CELL * grid.size + nodes * (DISK_PER_NODE + DISK_PER_VALUE * columns)
    free = shutil.disk_usage(work).free + sum(path.stat().st_size for path in work.rglob("*"))
    if disk > free:
        raise GisError(
            f"{described}, which needs about {disk / 1e6:,.0f} MB of disk, and {work.parent} has {free / 1e6:,.0f} MB "
            "free; make room, or build on another disk"
        )
