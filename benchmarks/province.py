"""Makes a synthetic province, times `regional build` and `regional batch --reaches` on it, and deletes it.

python -m benchmarks.province                        12 million cells
python -m benchmarks.province --cells 1.2e8 1.2e9    a tenth of Ontario at 30 m, then all of it (16 GB of disk)
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
import pyogrio

from benchmarks.province_inputs import write_inputs

CELLS_PER_GAUGE, FEWEST_GAUGES = 2.4e6, 30
GIB = 2**30


@dataclass(frozen=True)
class Cost:
    seconds: float
    memory: int
    disk: int


def run_regional(folder: Path, free_at_start: int, *arguments: object) -> Cost:
    """Memory is the peak resident size of the command and its children together, mapped files included."""
    start, memory, disk = time.perf_counter(), 0, 0
    command = [sys.executable, "-m", "regional", *map(str, arguments)]
    process = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    try:
        while process.poll() is None:
            with suppress(psutil.Error):
                memory = max(memory, sum(one.memory_info().rss for one in (process, *process.children(recursive=True))))
            disk = max(disk, free_at_start - shutil.disk_usage(folder).free)
            time.sleep(0.1)
    finally:
        if process.poll() is None:
            process.kill()
    if process.returncode:
        raise SystemExit(f"regional {arguments[0]} failed with exit code {process.returncode}")
    return Cost(time.perf_counter() - start, memory, disk)


def measure(cells: float, gauges: int, scratch: Path | None, options: list[str]) -> float:
    """Print a size's figures and return its seconds per cell."""
    with tempfile.TemporaryDirectory(prefix="province-", dir=scratch) as name:
        folder = Path(name).absolute()
        free, start = shutil.disk_usage(folder).free, time.perf_counter()
        cells = write_inputs(folder, cells, gauges)
        print(f"\n{cells:,} cells, {gauges} gauges (synthetic; made in {time.perf_counter() - start:.0f} s)")
        print(f"{'':16}{'seconds':>9}{'ns a cell':>11}{'memory GiB':>12}{'disk GiB':>10}", flush=True)

        def show(step: str, cost: Cost) -> Cost:
            figures = f"{cost.seconds:9.1f}{1e9 * cost.seconds / cells:11.0f}{cost.memory / GIB:12.2f}"
            print(f"{step:16}{figures}{cost.disk / GIB:10.1f}", flush=True)
            return cost

        build = show("build", run_regional(folder, free, "build", "study.toml", "-o", "study", *options))
        arguments = ("batch", "study", "--reaches", "-o", "reaches.gpkg", *options)
        batch = show("batch --reaches", run_regional(folder, free, *arguments))
        seconds = build.seconds + batch.seconds
        show("both", Cost(seconds, max(build.memory, batch.memory), max(build.disk, batch.disk)))
        reaches = pyogrio.read_info(folder / "reaches.gpkg", "reaches")["features"]
        print(f"{reaches:,} reaches, {reaches / batch.seconds:,.0f} a second", flush=True)
    return seconds / cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cells", type=float, nargs="+", default=[1.2e7])
    parser.add_argument("--gauges", type=int, help="by default, 500 for 1.2 billion cells and in proportion")
    parser.add_argument("--scratch", type=Path, help="the folder to work in")
    parser.add_argument("--workers", type=int, help="run on this many Dask workers")
    settings = parser.parse_args()
    options = ["--workers", str(settings.workers)] if settings.workers else []
    per_cell = [
        measure(cells, settings.gauges or max(round(cells / CELLS_PER_GAUGE), FEWEST_GAUGES), settings.scratch, options)
        for cells in settings.cells
    ]
    if len(per_cell) > 1:
        print(f"\nTime per cell at the last size is {per_cell[-1] / per_cell[0]:.2f} times that at the first")


if __name__ == "__main__":
    main()
