"""Stations and daily flows from the USGS Water Data API, an OGC API that pages by `next` links."""

import datetime
import os
import re
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlencode, urljoin, urlsplit

import pandas as pd
import shapely

from data_catalog.errors import CatalogError
from data_catalog.fetch.source import Delivery, Job, Plan, Progress, Publisher, Station, appearing_whole
from data_catalog.fetch.web import joined
from data_catalog.tabular.cells import as_text
from data_catalog.tabular.names import listed
from data_catalog.units import SQUARE_MILE_KM2

USGS = Publisher("USGS daily values", "US public domain", "US flows: U.S. Geological Survey")
KEY_VARIABLE = "API_USGS_PAT"  # as in the USGS's own clients
SHORTEST_YEARS = 3

_PAGE_ROWS = 50_000  # the most that the service gives
_BYTES_A_DAY = 250
_DISCHARGE = {"parameter_code": "00060"}
_DAILY_FIELDS = ("time", "value", "unit_of_measure", "approval_status", "qualifier")
# Codes 6 and 5 of the annual peaks: affected by regulation or diversion, and so to an unknown degree.
_REGULATED_PEAK = re.compile("REGULATED|UNKNOWNREGULATION")


@dataclass(frozen=True)
class _Series:
    id: str
    days: int
    station: Station


def _features(job: Job, collection: str, **query: str) -> Iterator[dict[str, Any]]:
    """The properties of each feature on every page, with its `id` and `geometry`."""
    parameters = urlencode({"f": "json", "limit": _PAGE_ROWS, **query})
    url: str | None = joined(job.settings.usgs_url, f"collections/{collection}/items?{parameters}")
    headers = {"X-Api-Key": key} if (key := os.environ.get(KEY_VARIABLE, "").strip()) else {}
    seen = set()
    while url:
        if url in seen or urlsplit(url)[:2] != urlsplit(job.settings.usgs_url)[:2]:
            raise CatalogError(f"{url}: the service's next page is one it gave before, or on another host; try later")
        seen.add(url)
        try:
            page = job.web.json(url, headers)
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


def _span_days(series: dict[str, Any]) -> int:
    if not (series.get("begin") and series.get("end")):
        return 0
    return (datetime.date.fromisoformat(series["end"][:10]) - datetime.date.fromisoformat(series["begin"][:10])).days


def _inventory(job: Job) -> list[_Series]:
    """The longest reviewed series of daily mean discharge at each stream gauge in the area."""
    box = {"bbox": ",".join(f"{edge:.6f}" for edge in job.area.bounds)}
    daily_means = {"statistic_id": "00003", "computation_period_identifier": "Daily", "skipGeometry": "true"}
    found = _features(job, "time-series-metadata", **box, **_DISCHARGE, **daily_means)
    longest = {
        series["monitoring_location_id"]: series
        for series in sorted(found, key=lambda series: (bool(series.get("primary")), _span_days(series)))
        if _span_days(series) >= SHORTEST_YEARS * 365
    }
    if not longest:
        return []
    peaks = _features(
        job, "peaks", **box, **_DISCHARGE, properties="monitoring_location_id,qualifier", skipGeometry="true"
    )
    regulated = {peak["monitoring_location_id"] for peak in peaks if _REGULATED_PEAK.search(as_text(peak["qualifier"]))}
    inventory = []
    fields = "monitoring_location_name,drainage_area"
    for place in _features(job, "monitoring-locations", **box, site_type_code="ST", properties=fields):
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


def _deliver(job: Job, inventory: list[_Series], progress: Progress) -> Delivery:
    files, stations, empty = [], [], []
    for done, series in enumerate(inventory, 1):
        cached = _cached(job, series)
        if job.refresh or not cached.exists():
            days = _features(
                job, "daily", time_series_id=series.id, properties=",".join(_DAILY_FIELDS), skipGeometry="true"
            )
            table = pd.DataFrame(
                [[as_text(day.get(name)) for name in _DAILY_FIELDS] for day in days], columns=_DAILY_FIELDS
            )
            if (table["unit_of_measure"] == "").any():
                table["unit_of_measure"] = "ft^3/s"  # the unit of parameter 00060
            if len(table):
                with appearing_whole(cached) as hidden:
                    table.sort_values("time").assign(id=series.station.id).to_parquet(hidden, index=False)
        if cached.exists():
            files.append(job.data / "flows" / f"{series.station.id}.parquet")
            stations.append(series.station)
            with appearing_whole(files[-1]) as hidden:
                shutil.copyfile(cached, hidden)
        else:
            empty.append(series.station.id)
        progress("Downloading USGS daily flows", done, len(inventory))
    notes = [f"The USGS gave no daily flows for {listed(empty)}"] if empty else []
    if unknown := [station.id for station in stations if station.regulated is None]:
        notes.append(
            f"The USGS does not say which gauges are regulated. {len(stations) - len(unknown)} were marked regulated "
            f"because their annual peaks are coded so. For the other {len(unknown)}, `regulated` is left empty in "
            "stations.csv: fill it in, or they serve as donors with a warning"
        )
    return Delivery(files, [file for series in inventory if (file := _cached(job, series)).exists()], stations, notes)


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
    days = sum(series.days for series in inventory if job.refresh or not _cached(job, series).exists())
    contents = f"{len(inventory)} stations"
    return Plan(USGS, base, contents, [], lambda progress: _deliver(job, inventory, progress), days * _BYTES_A_DAY)
