"""What every publisher's module is given, and what it returns."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import shapely

from data_catalog.fetch.own_files import OwnFiles
from data_catalog.fetch.web import Web
from data_catalog.fetch_section import FetchSection

Progress = Callable[[str, int, int], None]


@dataclass(frozen=True)
class Publisher:
    title: str
    licence: str
    credit: str


@dataclass(frozen=True)
class Job:
    """`area` is in longitude and latitude. Results go under `data` by way of `own`, downloads under `cache`."""

    settings: FetchSection
    area: shapely.Geometry
    web: Web
    cache: Path
    data: Path
    own: OwnFiles
    refresh: bool

    def cached(self, url: str, name: str) -> Path:
        """Where a download is kept. Each address has a folder of its own, so that a mirror's files are not mixed in."""
        return self.cache / hashlib.sha256(url.rpartition("/")[0].encode()).hexdigest()[:12] / name

    def download_of(self, url: str, *, name: str = "", may_be_absent: bool = False) -> "Download | None":
        file = self.cached(url, name or url.rpartition("/")[2])
        if file.exists():
            return Download(url, file, 0)
        size = self.web.size(url, may_be_absent=may_be_absent)
        return None if size is None else Download(url, file, size)


@dataclass(frozen=True)
class Download:
    """`size` is the bytes still to be fetched."""

    url: str
    file: Path
    size: int


@dataclass(frozen=True)
class Station:
    """`regulated` is None where the publisher does not say."""

    id: str
    name: str
    lat: float
    lon: float
    area_km2: float | None
    regulated: bool | None


@dataclass(frozen=True)
class Delivery:
    """`inputs` are the cached files that the `files` were made from."""

    files: list[Path]
    inputs: list[Path]
    stations: list[Station] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Plan:
    """`deliver` runs once the downloads are in the cache. `estimated_bytes` are for requests of its own."""

    publisher: Publisher
    url: str
    contents: str
    downloads: list[Download]
    deliver: Callable[[Progress], Delivery]
    estimated_bytes: int = 0

    @property
    def size(self) -> int:
        return self.estimated_bytes + sum(download.size for download in self.downloads)
