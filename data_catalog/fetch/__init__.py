"""Fills a catalog's `data` folder from the publishers."""

import datetime
import json
import shutil
from collections.abc import Callable
from contextlib import closing
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import shapely

from data_catalog.catalog import Catalog
from data_catalog.errors import CatalogError
from data_catalog.fetch.source import Delivery, Job, Plan, Progress, appearing_whole
from data_catalog.fetch.station_list import add_stations
from data_catalog.fetch.template import margined
from data_catalog.fetch.terraclimate import plan_climate
from data_catalog.fetch.tiles import plan_dem, plan_land_cover
from data_catalog.fetch.usgs import plan_usgs
from data_catalog.fetch.water_survey import plan_hydat
from data_catalog.fetch.web import Web
from data_catalog.spatial.vectors import read_shapes

_PLANNERS = {
    "hydat": plan_hydat,
    "usgs": plan_usgs,
    "dem": plan_dem,
    "land_cover": plan_land_cover,
    "climate": plan_climate,
}
_TILED = ("dem", "land_cover")


@dataclass
class Fetched:
    """The sources that were completed, remarks, and a message for each source that failed."""

    done: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


def _download(job: Job, plan: Plan, progress: Progress) -> None:
    total, before = sum(download.size for download in plan.downloads), 0
    for download in plan.downloads:
        if not download.file.exists():

            def report(received: int, before: int = before) -> None:
                progress(f"Downloading {plan.publisher.title}", before + received, max(total, before + received))

            job.web.download(download.url, download.file, report)
            before += download.size


def _record(data: Path, name: str, plan: Plan, delivery: Delivery) -> None:
    """Note the source in sources.json, and remove the tiles that an earlier, other box left behind."""
    path = data / "sources.json"
    try:
        sources: dict[str, Any] = dict(json.loads(path.read_bytes()))
        earlier = set(sources[name]["files"]) if name in sources else set()
    except (FileNotFoundError, ValueError, TypeError, KeyError):
        sources, earlier = {}, set()
    if name in _TILED:
        for tile in set((data / name).glob("*.tif")) - set(delivery.files):
            if tile.relative_to(data).as_posix() in earlier:
                tile.unlink()
    times = [file.stat().st_mtime for file in delivery.inputs]
    retrieved = datetime.date.fromtimestamp(min(times)) if times else datetime.date.today()
    files = [file.relative_to(data).as_posix() for file in delivery.files]
    sources[name] = {**asdict(plan.publisher), "url": plan.url, "retrieved": retrieved.isoformat(), "files": files}
    with appearing_whole(path) as hidden:
        hidden.write_text(json.dumps(sources, indent=2, ensure_ascii=False), encoding="utf-8")


def _require_room(cache: Path, size: int) -> None:
    free = shutil.disk_usage(next(folder for folder in (cache, *cache.parents) if folder.exists())).free
    if size > free:
        raise CatalogError(
            f"{cache}: the downloads need {size / 1e9:.1f} GB and {free / 1e9:.1f} GB is free; "
            "free some space, or set `cache` under [fetch] to another disk"
        )


def fetch_inputs(catalog: Catalog, agree: Callable[[list[Plan]], bool], refresh: bool, progress: Progress) -> Fetched:
    """Find the size of every source, ask `agree`, and download. A source that fails does not stop the others."""
    settings, folder = catalog.fetch, catalog.path.parent.absolute()
    if settings is None:
        raise CatalogError(f"{catalog.path}: there is no [fetch] section; `regional init` writes a catalog with one")
    area = shapely.box(*settings.bbox)
    if settings.boundary is not None:
        area &= margined(read_shapes(settings.boundary, "polygons", "boundary").to_crs(4326).union_all())
        if area.is_empty:
            raise CatalogError(f"{settings.boundary}: it lies outside [fetch] bbox; correct one of them")
    result, plans = Fetched(), {}
    with closing(Web(settings.timeout_s, settings.retries)) as web:
        job = Job(settings, area, web, settings.cache or folder / "cache", folder / "data", refresh)
        for name in dict.fromkeys(settings.sources):
            try:
                plans[name] = _PLANNERS[name](job)
            except CatalogError as error:
                result.failures.append(f"{name}: {error}")
        if not plans or not agree(list(plans.values())):
            return result
        _require_room(job.cache, sum(plan.size for plan in plans.values()))
        for name, plan in plans.items():
            try:
                _download(job, plan, progress)
                delivery = plan.deliver(progress)
                if name in ("hydat", "usgs"):
                    add_stations(job.data / "stations.csv", delivery.stations)
                    result.notes.append(f"{plan.publisher.title}: {len(delivery.stations)} stations with daily flows")
                _record(job.data, name, plan, delivery)
            except CatalogError as error:
                result.failures.append(f"{name}: {error}")
            else:
                result.done.append(name)
                result.notes += delivery.notes
    return result
