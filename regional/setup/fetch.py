"""Starts a study from nothing: writes a catalog, and downloads what it lists."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from data_catalog.catalog import load_catalog
from data_catalog.fetch import Fetched, fetch_inputs
from data_catalog.fetch.recent import fetch_recent
from data_catalog.fetch.source import Plan
from data_catalog.fetch.template import write_template
from regional.faults import input_errors
from regional.progress import Progress


@dataclass(frozen=True)
class Offer:
    """One source, before anything of it is downloaded. `size` is in bytes, and leaves out what the cache holds."""

    title: str
    contents: str
    licence: str
    size: int
    estimated: bool


@input_errors()
def start_catalog(
    folder: str | Path,
    bbox: tuple[float, float, float, float] | None = None,
    boundary: Path | None = None,
    dem: str = "copernicus",
) -> Path:
    return write_template(Path(folder), bbox, boundary, dem)


@input_errors()
def fetch_catalog(
    path: str | Path,
    agree: Callable[[list[Offer]], bool] = lambda offers: True,
    refresh: bool = False,
    progress: Progress | None = None,
) -> Fetched:
    def ask(plans: list[Plan]) -> bool:
        return agree(
            [
                Offer(plan.publisher.title, plan.contents, plan.publisher.licence, plan.size, plan.estimated_bytes > 0)
                for plan in plans
            ]
        )

    return fetch_inputs(load_catalog(path, files_needed=False), ask, refresh, progress or (lambda *_: None))


@input_errors()
def fetch_recent_flows(path: str | Path, refresh: bool = False, progress: Progress | None = None) -> Fetched:
    return fetch_recent(load_catalog(path, files_needed=False), refresh, progress or (lambda *_: None))
