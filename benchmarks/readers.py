"""Time and memory of the flow readers, beside pandas, at the usual size and at ten times it.

python -m benchmarks.readers            the Great Lakes files, long CSV, HYDAT, and refusals
python -m benchmarks.readers --hydat    also a synthetic archive the size of all of HYDAT
"""

import argparse
import gzip
import multiprocessing
import sqlite3
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import psutil

from data_catalog import limits
from data_catalog.catalog import load_catalog
from data_catalog.errors import CatalogError
from data_catalog.flows import read_flow_file, read_flows
from data_catalog.places.stations import read_stations

GREAT_LAKES = Path(__file__).resolve().parents[2] / "shared/data/great_lakes"


def our_great_lakes(folder: Path) -> None:
    gauges = load_catalog(folder / "study.toml").gauges
    assert gauges is not None
    read_flows(gauges, read_stations(gauges))


def pandas_great_lakes(folder: Path) -> None:
    """Told each file's layout, and checking nothing."""
    series = {}
    for path in sorted((folder / "flows").iterdir()):
        if path.suffix == ".csv":
            table = pd.read_csv(path, skiprows=1).query("PARAM == 1")
        else:
            table = pd.read_csv(path, sep="\t", comment="#", dtype=str, usecols=range(5), index_col=False).iloc[1:]
        series[path.stem] = pd.to_numeric(table.iloc[:, 3], errors="coerce").set_axis(pd.to_datetime(table.iloc[:, 2]))
    pd.DataFrame(series)


def pandas_long(path: Path) -> None:
    pd.read_csv(path, parse_dates=["date"]).pivot(index="date", columns="id", values="flow_m3s")


def pandas_hydat(path: Path) -> None:
    """The query alone, with no reshaping into days."""
    with closing(sqlite3.connect(path)) as database:
        pd.read_sql("SELECT * FROM DLY_FLOWS", database)


def refused(path: Path) -> None:
    with suppress(CatalogError):
        read_flow_file(path)
        raise AssertionError(f"{path} was not refused")


def write_long(path: Path, stations: int) -> Path:
    days = pd.date_range("1980-01-01", periods=40 * 365).strftime("%Y-%m-%d")
    random = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("id,date,flow_m3s\n")
        for station in range(stations):
            flows = random.lognormal(1, 1, len(days)).tolist()
            file.writelines(f"S{station:06},{day},{flow:.3g}\n" for day, flow in zip(days, flows, strict=True))
    return path


def write_hydat(path: Path, stations: int) -> Path:
    """Synthetic records of 23 years that start anywhere from 1860 on."""
    random = np.random.default_rng(0)
    columns = ", ".join(f"FLOW{day} DOUBLE, FLOW_SYMBOL{day} TEXT" for day in range(1, 32))
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(f"CREATE TABLE DLY_FLOWS (STATION_NUMBER TEXT, YEAR INTEGER, MONTH INTEGER, {columns})")
        database.execute("CREATE INDEX by_station ON DLY_FLOWS (STATION_NUMBER, YEAR, MONTH)")
        for station in range(stations):
            first = int(random.integers(1860, 2003))
            cells = [cell for flow in random.lognormal(1, 1, 31).tolist() for cell in (flow, "B" if flow < 1 else None)]
            rows = [(f"S{station:06}", first + month // 12, month % 12 + 1, *cells) for month in range(23 * 12)]
            database.executemany(f"INSERT INTO DLY_FLOWS VALUES ({', '.join('?' * 65)})", rows)
    return path


def write_oversized(folder: Path) -> dict[str, Path]:
    paths = {"a text file past the limit": folder / "large.csv", "a gzip file that swells past it": folder / "a.gz"}
    with (folder / "large.csv").open("wb") as file:
        file.truncate(limits.TEXT_BYTES + 1)
    (folder / "a.gz").write_bytes(gzip.compress(b"0" * (1 << 24)) * (limits.TEXT_BYTES // (1 << 24) + 1))
    rows = "".join(f"s{number},{1700 + number % 2 * 500}-01-01,1\n" for number in range(4000))
    (folder / "apart.csv").write_text("id,date,flow\n" + rows)
    return paths | {"4,000 stations over 500 years": folder / "apart.csv"}


def _measure(read: Callable[[Path], object], path: Path) -> tuple[float, float, float]:
    process, finished = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while not finished.wait(0.01):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    wall, cpu = time.perf_counter(), time.process_time()
    read(path)
    finished.set()
    return time.perf_counter() - wall, time.process_time() - cpu, (max(sizes) - sizes[0]) / 1e6


def report(work: str, path: Path, **readers: Callable[[Path], object]) -> None:
    for name, read in readers.items():
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            wall, cpu, megabytes = fresh.submit(_measure, read, path).result()
        print(f"{work:46}{name:8}{wall:8.2f}{cpu:8.2f}{megabytes:10.0f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hydat", action="store_true", help="also read 6,500 stations; needs 6 GB of memory")
    whole = parser.parse_args().hydat
    print(f"{'work':46}{'reader':8}{'wall s':>8}{'CPU s':>8}{'added MB':>10}")
    if GREAT_LAKES.is_dir():
        report("great_lakes/flows, 149 files", GREAT_LAKES, ours=our_great_lakes, pandas=pandas_great_lakes)
    with TemporaryDirectory() as name:
        folder = Path(name)
        for stations in (50, 500):
            path = write_long(folder / "long.csv", stations)
            report(f"synthetic long CSV, {stations} stations × 40 years", path, ours=read_flow_file, pandas=pandas_long)
        for stations in (65, 650):
            path = write_hydat(folder / f"{stations}.sqlite3", stations)
            report(f"synthetic HYDAT, {stations} stations", path, ours=read_flow_file, pandas=pandas_hydat)
        if whole:
            report("synthetic HYDAT, 6,500 stations", write_hydat(folder / "all.sqlite3", 6500), ours=read_flow_file)
        for work, path in write_oversized(folder).items():
            report(f"refusing {work}", path, ours=refused)


if __name__ == "__main__":
    main()
