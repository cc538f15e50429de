"""Loads `regional serve` on loopback: estimates a second, errors and growth in memory, and the time a tile takes.

python -m benchmarks.service STUDY

Every request is for a random stream cell, and the service caches no estimate. The baseline is `Study.query` in a loop.
"""

import argparse
import json
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from http.client import HTTPConnection, HTTPException
from itertools import islice
from pathlib import Path

import numpy as np

from benchmarks.serving import Served, served
from gis.tiles.tile import Tile
from regional import Study

WARM_UP_SECONDS = 5
BASELINE_POINTS = 100
TILES_PER_ZOOM = 4


@dataclass(frozen=True)
class Load:
    waits: list[float]
    errors: int
    seconds: float


def points(study: Study, seed: int) -> Iterator[tuple[float, float]]:
    terrain, random = study.store.require_terrain(), np.random.default_rng(seed)
    while True:
        yield from zip(*terrain.position(random.integers(terrain.node_count, size=200)), strict=True)


def connect(service: Served) -> closing[HTTPConnection]:
    return closing(HTTPConnection(service.address.removeprefix("http://"), timeout=120))


def get(connection: HTTPConnection, path: str) -> bytes:
    connection.request("GET", path)
    response = connection.getresponse()
    body = response.read()
    if response.status != 200:
        raise HTTPException(f"{response.status} for {path}: {body!r}")
    return body


def client(service: Served, study: Study, until: float, seed: int) -> tuple[list[float], int]:
    waits, errors = [], 0
    with connect(service) as connection:
        for lat, lon in points(study, seed):
            if (start := time.perf_counter()) > until:
                break
            try:
                json.loads(get(connection, f"/v1/estimate?lat={lat}&lon={lon}"))["estimates"]
                waits.append(time.perf_counter() - start)
            except (HTTPException, OSError, KeyError, ValueError):
                errors += 1
                connection.close()
    return waits, errors


def load(service: Served, study: Study, clients: int, seconds: float, first_seed: int) -> Load:
    start = time.perf_counter()
    with ThreadPoolExecutor(clients) as threads:
        seeds = range(first_seed, first_seed + clients)
        waits, errors = zip(*threads.map(partial(client, service, study, start + seconds), seeds), strict=True)
    return Load([wait for each in waits for wait in each], sum(errors), time.perf_counter() - start)


def memory_mb(service: Served) -> tuple[float, float]:
    """Of all the service's processes: what is resident, and that less the pages of files, which the system can drop."""
    sizes = [process.memory_info() for process in service.processes()]
    resident = sum(size.rss for size in sizes)
    return resident / 1e6, (resident - sum(getattr(size, "shared", 0) for size in sizes)) / 1e6


def cpu_seconds(service: Served) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in service.processes())


def milliseconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return 1000 * (time.perf_counter() - start)


def show_estimates(service: Served, study: Study, clients: int, seconds: float) -> None:
    def query(point: tuple[float, float]) -> str:
        return json.dumps(study.query(*point).to_dict())

    query(next(points(study, 0)))
    alone = milliseconds(lambda: list(map(query, islice(points(study, 0), BASELINE_POINTS)))) / BASELINE_POINTS
    load(service, study, clients, WARM_UP_SECONDS, 1)
    before, cpu = memory_mb(service), cpu_seconds(service)
    found = load(service, study, clients, seconds, 1 + clients)
    after, cpu = memory_mb(service), cpu_seconds(service) - cpu
    median, slow = 1000 * np.quantile(found.waits, [0.5, 0.99])
    print(f"{clients} clients for {seconds:g} s, after {WARM_UP_SECONDS} s to warm up")
    print(
        f"estimates a second    {len(found.waits) / found.seconds:.1f} (in a loop in one process: {1000 / alone:.1f})"
    )
    print(f"errors                {found.errors} of {len(found.waits) + found.errors}")
    print(f"wait, ms              median {median:.0f}, 99th percentile {slow:.0f}")
    print(f"service CPU, ms each  {1000 * cpu / len(found.waits):.1f}")
    print(f"own memory, MB        {before[1]:.1f} to {after[1]:.1f}")
    print(f"with mapped files     {before[0]:.1f} to {after[0]:.1f}")


def show_tiles(service: Served, study: Study) -> None:
    layers = ["relief/{}.png", "lakes/{}.png", "streams/{}.png", f"streams/{{}}.png?index={study.store.indices[0]}"]
    print(f"\nms for a tile not yet drawn, median of up to {TILES_PER_ZOOM}")
    print(f"{'zoom':>4}{'relief':>10}{'lakes':>10}{'streams':>10}{'coloured':>10}{'cached':>10}")
    with connect(service) as connection:

        def fetched(layer: str, zoom: int, seed: int = 0) -> float:
            tiles = {Tile.holding(lon, lat, zoom) for lat, lon in islice(points(study, seed), TILES_PER_ZOOM)}
            paths = [f"/v1/tiles/{layer.format(f'{zoom}/{tile.x}/{tile.y}')}" for tile in tiles]
            return float(np.median([milliseconds(partial(get, connection, path)) for path in paths]))

        # Each worker first imports the drawing code and sorts the reaches.
        for layer in layers:
            fetched(layer, 15, seed=1)
        for zoom in (4, 6, 8, 10, 12):
            print(f"{zoom:4}" + "".join(f"{fetched(layer, zoom):10.0f}" for layer in (*layers, layers[-1])))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("study", type=Path)
    parser.add_argument("--clients", type=int, default=16)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--workers", type=int)
    settings = parser.parse_args()
    study = Study.open(settings.study)
    print(f"{study.name}: {study.store.require_terrain().reach_count:,} reaches, {len(study.store.donors)} donors")
    with served(settings.study, *(["--workers", settings.workers] if settings.workers else [])) as service:
        show_estimates(service, study, settings.clients, settings.seconds)
        show_tiles(service, study)


if __name__ == "__main__":
    main()
