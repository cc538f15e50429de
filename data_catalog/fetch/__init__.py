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
from data_catalog.fetch.maps.dam_watch import plan_dams
from data_catalog.fetch.maps.mrdem import plan_mrdem
from data_catalog.fetch.maps.overture import plan_water
from data_catalog.fetch.maps.soilgrids import plan_soil
from data_catalog.fetch.maps.terraclimate import plan_climate
from data_catalog.fetch.maps.tiles import plan_3dep, plan_copernicus, plan_land_cover
from data_catalog.fetch.own_files import OwnFiles, appearing_whole
from data_catalog.fetch.power import plan_weather
from data_catalog.fetch.source import Delivery, Job, Plan, Progress
from data_catalog.fetch.station_list import add_stations
from data_catalog.fetch.template import margined
from data_catalog.fetch.usgs import plan_usgs
from data_catalog.fetch.water_survey import plan_hydat
from data_catalog.fetch.web import Web
from data_catalog.spatial.vectors import read_shapes
from data_catalog.tabular.names import listed

_DEM_PLANNERS = {"copernicus": plan_copernicus, "3dep": plan_3dep, "mrdem": plan_mrdem}
_PLANNERS: dict[str, Callable[[Job], Plan]] = {
    "hydat": plan_hydat,
    "usgs": plan_usgs,
    "dem": lambda job: _DEM_PLANNERS[job.settings.dem_source](job),
    "land_cover": plan_land_cover,
    "climate": plan_climate,
    "water": plan_water,
    "soil": plan_soil,
    "dams": plan_dams,
    "weather": plan_weather,
}
_AGENCIES = ("hydat", "usgs")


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


def _record(job: Job, name: str, plan: Plan, delivery: Delivery) -> None:
    """Note the source in sources.json, and remove the maps that an earlier, other box left behind."""
    data, path = job.data, job.data / "sources.json"
    try:
        sources: dict[str, Any] = dict(json.loads(path.read_bytes()))
        earlier = set(sources[name]["files"]) if name in sources else set()
    except (FileNotFoundError, ValueError, TypeError, KeyError):
        sources, earlier = {}, set()
    if name not in _AGENCIES:
        for file in sorted({*(data / name).glob("*.tif"), *data.glob("*.gpkg")} - set(delivery.files)):
            if file.relative_to(data).as_posix() in earlier:
                if job.own.may_replace(file):
                    file.unlink()
                else:
                    job.own.spared.append(file)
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
        job = Job(
            settings, area, web, settings.cache or folder / "cache", folder / "data", OwnFiles(folder / "data"), refresh
        )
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
                if name in _AGENCIES:
                    add_stations(job.data / "stations.csv", delivery.stations)
                    result.notes.append(f"{plan.publisher.title}: {len(delivery.stations)} stations with daily flows")
                    if not delivery.stations:
                        result.notes.append(f"Remove {name} from [fetch] sources, and its line from [study] credits")
                _record(job, name, plan, delivery)
            except CatalogError as error:
                result.failures.append(f"{name}: {error}")
            else:
                result.done.append(name)
                result.notes += delivery.notes
        if spared := [file.relative_to(folder).as_posix() for file in job.own.spared]:
            result.notes.append(
                f"Kept as you made or changed them: {listed(spared)}. Delete one to have it fetched anew"
            )
    return result
