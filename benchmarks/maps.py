"""Times the network map of a large study, beside drawing every reach with GeoPandas.

python -m benchmarks.maps STUDY
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from regional import Study

BASELINE = """
import sys
import numpy as np
from matplotlib.figure import Figure
from regional import Study

reaches = Study.open(sys.argv[1]).reaches()
figure = Figure(figsize=(10, 8))
reaches.plot(np.log10(reaches["flow_7q10"] + 1e-4), ax=figure.subplots(), linewidth=0.3)
figure.savefig(sys.argv[2], dpi=200)
"""


def measure(label: str, output: Path, *arguments: object) -> None:
    start, peak, cpu = time.perf_counter(), 0, 0.0
    process = psutil.Popen([sys.executable, *map(str, arguments), str(output)], stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak, cpu = max(peak, process.memory_info().rss), sum(process.cpu_times()[:2])
        time.sleep(0.05)
    if process.returncode:
        raise SystemExit(f"{label} failed")
    wall, size = time.perf_counter() - start, output.stat().st_size
    print(f"{label:34}{wall:8.1f}{cpu:8.1f}{peak / 2**20:10.0f}{size / 2**20:9.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path, help="a built study with terrain and a 7Q10")
    parser.add_argument("--no-baseline", action="store_true")
    options = parser.parse_args()
    print(f"{Study.open(options.study).store.require_terrain().reach_count:,} reaches; each row is a new process")
    print(f"{'':34}{'wall s':>8}{'CPU s':>8}{'peak MB':>10}{'file MB':>9}")
    with tempfile.TemporaryDirectory() as scratch:
        for kind, suffix in (("network", "png"), ("network", "pdf"), ("isolines", "png")):
            command = "-m", "regional", "map", options.study, "--kind", kind, "-o"
            measure(f"regional map, {kind}, {suffix}", Path(scratch, f"{kind}.{suffix}"), *command)
        if not options.no_baseline:
            measure("every reach with GeoPandas, png", Path(scratch, "baseline.png"), "-c", BASELINE, options.study)


if __name__ == "__main__":
    main()
