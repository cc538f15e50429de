"""Stations and daily flows from the USGS Water Data API, an OGC API that pages by `next` links."""

import datetime
import hashlib
import os
import re
import shutil
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlencode, urljoin, urlsplit

import pandas as pd
import pyarrow.parquet as pq
import shapely

from data_catalog.errors import CatalogError
from data_catalog.fetch.own_files import appearing_whole
from data_catalog.fetch.source import Delivery, Job, Plan, Progress, Publisher, Station
from data_catalog.fetch.web import Web, joined
from data_catalog.fetch_section import FetchSection
from data_catalog.tabular.cells import as_text
from data_catalog.tabular.names import listed
from data_catalog.units import SQUARE_MILE_KM2

USGS = Publisher("USGS daily values", "US public domain", "US flows: U.S. Geological Survey")
KEY_VARIABLE = "API_USGS_PAT"  # as in the USGS's own clients
SHORTEST_YEARS = 3

_PAGE_ROWS = 50_000  # the most that the service gives
# A batch is kept only when it is whole, so it must take few of the hour's requests.
_BATCH_ROWS, _BATCH_STATIONS = 4 * _PAGE_ROWS, 100
_ABANDONED_S = 7 * 86_400
_BYTES_A_DAY = 350
_DISCHARGE = {"parameter_code": "00060"}
_DAILY_FIELDS = ("time", "value", "unit_of_measure", "approval_status", "qualifier")
# Codes 6 and 5 of the annual peaks: affected by regulation or diversion, and so to an unknown degree.
_REGULATED_PEAK = re.compile("REGULATED|UNKNOWNREGULATION")

Item = TypeVar("Item")


@dataclass(frozen=True)
class _Series:
    id: str
    days: int
    station: Station


def _features(settings: FetchSection, web: Web, collection: str, **query: str) -> Iterator[dict[str, Any]]:
    """The properties of each feature on every page, with its `id` and `geometry`."""
    parameters = urlencode({"f": "json", "limit": _PAGE_ROWS, **query}, safe=",")
    url: str | None = joined(settings.usgs_url, f"collections/{collection}/items?{parameters}")
    headers = {"X-Api-Key": key} if (key := os.environ.get(KEY_VARIABLE, "").strip()) else {}
    seen = set()
    while url:
        if url in seen or urlsplit(url)[:2] != urlsplit(settings.usgs_url)[:2]:
            raise CatalogError(f"{url}: the service's next page is one it gave before, or on another host; try later")
        seen.add(url)
        try:
            page = web.json(url, headers)
        except CatalogError as error:
            hint = f". A free key in the variable {KEY_VARIABLE} raises the limit" if " 429 " in str(error) else ""
            raise CatalogError(f"{error}{hint}") from error
        try:
            rows = [
                {**one["properties"], "id": one.get("id"), "geometry": one.get("geometry")} for one in page["features"]
            ]
            links = [urljoin(url, link["href"]) for link in page.get("links", ()) if link.get("rel") == "next"]
        except (KeyError, TypeError, AttributeError) as error:
            raise CatalogError(f"{url}: the answer is not a page of features; check usgs_url under [fetch]") from error
        yield from rows
        url = links[0] if rows and links else None


def batches(stations: list[Item], days: list[int]) -> Iterator[list[Item]]:
    """The stations in runs that one request may ask for."""
    batch: list[Item] = []
    rows = 0
    for station, count in zip(stations, days, strict=True):
        if batch and (len(batch) == _BATCH_STATIONS or rows + count > _BATCH_ROWS):
            yield batch
            batch, rows = [], 0
        batch.append(station)
        rows += count
    if batch:
        yield batch


def daily_values(settings: FetchSection, web: Web, stations: list[str], **query: str) -> pd.DataFrame:
    """Daily mean discharge as text, with the station's `id` and the `time_series_id`."""
    fields = ("monitoring_location_id", "time_series_id", *_DAILY_FIELDS)
    places = ",".join(station if "-" in station else f"USGS-{station}" for station in stations)
    query |= {**_DISCHARGE, "statistic_id": "00003", "properties": ",".join(fields), "skipGeometry": "true"}
    days = _features(settings, web, "daily", monitoring_location_id=places, **query)
    table = pd.DataFrame([[as_text(day.get(name)) for name in fields] for day in days], columns=fields, dtype=str)
    table["unit_of_measure"] = table["unit_of_measure"].replace("", "ft^3/s")  # the unit of parameter 00060
    return table.assign(id=table.pop("monitoring_location_id").str.removeprefix("USGS-"))


def _span_days(series: dict[str, Any]) -> int:
    if not (series.get("begin") and series.get("end")):
        return 0
    return (datetime.date.fromisoformat(series["end"][:10]) - datetime.date.fromisoformat(series["begin"][:10])).days


def _inventory(job: Job) -> list[_Series]:
    """The longest reviewed series of daily mean discharge at each stream gauge in the area."""
    box = {"bbox": ",".join(f"{edge:.6f}" for edge in job.area.bounds)}
    daily_means = {"statistic_id": "00003", "computation_period_identifier": "Daily", "skipGeometry": "true"}
    found = _features(job.settings, job.web, "time-series-metadata", **box, **_DISCHARGE, **daily_means)
    longest = {
        series["monitoring_location_id"]: series
        for series in sorted(found, key=lambda series: (bool(series.get("primary")), _span_days(series)))
        if _span_days(series) >= SHORTEST_YEARS * 365
    }
    if not longest:
        return []
    peaks = _features(
        job.settings,
        job.web,
        "peaks",
        **box,
        **_DISCHARGE,
        properties="monitoring_location_id,qualifier",
        skipGeometry="true",
    )
    regulated = {peak["monitoring_location_id"] for peak in peaks if _REGULATED_PEAK.search(as_text(peak["qualifier"]))}
    inventory = []
    fields = "monitoring_location_name,drainage_area"
    for place in _features(
        job.settings, job.web, "monitoring-locations", **box, site_type_code="ST", properties=fields
    ):
        series = longest.get(place["id"])
        if series and place["geometry"] and re.fullmatch(r"[\w-]+", place["id"] + series["id"]):
            lon, lat = place["geometry"]["coordinates"][:2]
            area = float(place["drainage_area"]) * SQUARE_MILE_KM2 if place["drainage_area"] else None
            # A clean record of peaks does not show that low flows are natural, so it leaves the question open.
            flag = True if place["id"] in regulated else None
            station = Station(
                place["id"].removeprefix("USGS-"), place["monitoring_location_name"], lat, lon, area, flag
            )
            if shapely.intersects_xy(job.area, lon, lat):
                inventory.append(_Series(series["id"], _span_days(series), station))
    return inventory


def _cached(job: Job, series: _Series) -> Path:
    return job.cached(joined(job.settings.usgs_url, ""), f"{series.id}.parquet")


def _refresh_list(job: Job) -> Path:
    """Names the series that a refresh has yet to get, while it is unfinished."""
    return job.cached(joined(job.settings.usgs_url, ""), f"refresh_{hashlib.sha256(job.area.wkb).hexdigest()[:12]}.txt")


def _due(job: Job, inventory: list[_Series]) -> list[_Series]:
    unfinished = _refresh_list(job)
    if unfinished.exists() and time.time() - unfinished.stat().st_mtime < _ABANDONED_S:
        stale = set(unfinished.read_text(encoding="utf-8").split())
    else:
        stale = {series.id for series in inventory if job.refresh}
    return [series for series in inventory if series.id in stale or not _cached(job, series).exists()]


def _download(job: Job, due: list[_Series], progress: Progress) -> None:
    done = 0
    for batch in batches(due, [series.days for series in due]):
        if job.refresh or _refresh_list(job).exists():
            with appearing_whole(_refresh_list(job)) as hidden:
                hidden.write_text("\n".join(series.id for series in due[done:]), encoding="utf-8")
        days = daily_values(job.settings, job.web, [series.station.id for series in batch])
        for series in batch:
            table = days.loc[days["time_series_id"] == series.id, [*_DAILY_FIELDS, "id"]]
            # An empty answer is kept, so that it is not asked for again, but it replaces no record.
            if len(table) or not _cached(job, series).exists():
                with appearing_whole(_cached(job, series)) as hidden:
                    table.sort_values("time").to_parquet(hidden, index=False)
        progress("Downloading USGS daily flows", done := done + len(batch), len(due))
    _refresh_list(job).unlink(missing_ok=True)


def _deliver(job: Job, inventory: list[_Series], due: list[_Series], progress: Progress) -> Delivery:
    _download(job, due, progress)
    files, stations, empty = [], [], []
    for series in inventory:
        if pq.read_metadata(_cached(job, series)).num_rows:
            files.append(job.data / "flows" / f"{series.station.id}.parquet")
            stations.append(series.station)
            with job.own.writing(files[-1]) as hidden:
                shutil.copyfile(_cached(job, series), hidden)
        else:
            empty.append(series.station.id)
    notes = [f"The USGS gave no daily flows for {listed(empty)}"] if empty else []
    if unknown := [station.id for station in stations if station.regulated is None]:
        notes.append(
            f"The USGS does not say which gauges are regulated. {len(stations) - len(unknown)} were marked regulated "
            f"because their annual peaks are coded so. For the other {len(unknown)}, `regulated` is left empty in "
            "stations.csv: fill it in, or they serve as donors with a warning"
        )
    return Delivery(files, [_cached(job, series) for series in inventory], stations, notes)


def plan_usgs(job: Job) -> Plan:
    base = job.settings.usgs_url
    try:
        inventory = _inventory(job)
    except CatalogError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise CatalogError(
            f"{base}: the list of stations is not laid out as expected ({error!r}); check usgs_url"
        ) from error
    due = _due(job, inventory)
    size = _BYTES_A_DAY * sum(series.days for series in due)
    contents = f"{len(inventory)} stations"
    return Plan(USGS, base, contents, [], lambda progress: _deliver(job, inventory, due, progress), size)
