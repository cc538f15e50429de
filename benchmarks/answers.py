"""Times a build, a point query and a batch of reaches on one catalog, each beside a baseline.

python -m benchmarks.answers ../shared/data/great_lakes/study.toml
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from regional import Study

POINTS = 200
PROCESSES = 7
OPTIONS = ("", "--index 30Q10", "--index aug_7Q20", "--index 21Q7", "--monthly", "--method gls:cca")


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def python(*arguments: object, **environment: str) -> float:
    command = [sys.executable, *map(str, arguments)]
    return seconds(partial(subprocess.run, command, check=True, capture_output=True, env=os.environ | environment))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("catalog", type=Path)
    catalog = parser.parse_args().catalog
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        regional = partial(python, "-m", "regional", NUMBA_CACHE_DIR=str(scratch / "kernels"))
        folder = scratch / "study"
        print(f"build, compiling the kernels     {regional('build', catalog, '-o', folder):8.1f} s")
        print(f"build, kernels cached            {regional('build', catalog, '-o', scratch / 'other'):8.1f} s")
        print(f"build again, nothing changed     {regional('build', catalog, '-o', folder):8.1f} s")

        study = Study.open(folder)
        reaches = study.reaches()
        points = reaches.sample(POINTS, random_state=0)[["lat", "lon"]].to_numpy().tolist()

        def whole_query(lat: float, lon: float) -> tuple[object, object]:
            answer = study.query(lat, lon)
            return answer.to_dict(), answer.watershed.outline

        whole_query(*points[0])
        warm = sorted(seconds(partial(whole_query, *point)) for point in points)
        print(f"query with outline, warm: median {1000 * statistics.median(warm):8.1f} ms")
        print(f"  95th percentile                {1000 * warm[POINTS * 95 // 100]:8.1f} ms")
        print("query as a new process, median of some:   first time, again")
        # Each round takes every option, so that a slow spell of the machine falls on all alike.
        times, bare = {options: [] for options in OPTIONS}, []
        for lat, lon in points[:PROCESSES]:
            for options in OPTIONS:
                query = partial(regional, "query", folder, "--lat", lat, "--lon", lon, "--json", *options.split())
                with tempfile.TemporaryDirectory() as cache:
                    times[options].append([query(REGIONAL_CACHE=cache), query(REGIONAL_CACHE=cache)])
            bare.append(python("-c", "import pandas, pyarrow.parquet, pyproj"))
        for options, pairs in times.items():
            first, again = map(statistics.median, zip(*pairs, strict=True))
            print(f"  {options or 'plain':30} {first:8.2f} s {again:8.2f} s")
        print(f"  baseline: its imports alone    {statistics.median(bare):8.2f} s")
        print(f"validate, all methods            {regional('validate', folder, '--json'):8.1f} s")

        print(f"{len(reaches):,} reaches, as a new process:")
        for suffix, options in (("gpkg", ()), ("parquet", ()), ("gpkg", ("--workers", 2))):
            rate = len(reaches) / regional("batch", folder, "--reaches", "-o", scratch / f"out.{suffix}", *options)
            print(f"  {' '.join(map(str, (suffix, *options))):30} {rate:8,.0f} a second")
        print(f"  baseline: one query at a time  {POINTS / sum(warm):8,.0f} a second")


if __name__ == "__main__":
    main()
