"""What a worker does for each route: asks the study, and returns the bytes of the response."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Self

import pandas as pd
from shapely.geometry import mapping

from regional.app.service import queries
from regional.app.service.uploads import Uploads
from regional.errors import InputError
from regional.exports.spreadsheet import csv_text
from regional.plain import plain
from regional.questions.region.names import find_names, names_in_view
from regional.questions.site.answer import Answer
from regional.questions.site.permit import PermitAnswer
from regional.questions.site.projected import lat_lon
from regional.questions.site.scenarios import read_scenario
from regional.questions.site.takings import read_takings
from regional.questions.site.watershed import Outlet
from regional.records.index import LowFlowIndex
from regional.running.inputs import keeping_arguments
from regional.study import Study

if TYPE_CHECKING:
    from regional.questions.region.tiles import StudyTiles


@dataclass(frozen=True)
class Reply:
    """`name` is that of the file to save, less its suffix, which is `format`."""

    content: bytes
    format: str = "json"
    name: str = ""


@dataclass(frozen=True)
class WorkerState:
    """What a worker keeps between jobs."""

    study: Study

    @classmethod
    def open(cls, folder: Path) -> Self:
        return cls(Study.open(folder))

    @cached_property
    def tiles(self) -> "StudyTiles":
        from regional.questions.region.tiles import StudyTiles

        return StudyTiles(self.study.store)


def as_json(result: Any) -> bytes:
    return json.dumps(result, separators=(",", ":"), allow_nan=False).encode()


def warm_up(state: WorkerState) -> None:
    """Read the study now, so that the first request is quick and a damaged study is found at the start."""
    study, store = state.study, state.study.store
    if store.indices:
        store.model()
    if store.terrain is not None and store.terrain.node_count:
        lat, lon = (float(axis[0]) for axis in store.terrain.position(0))
        (study.query if store.indices else study.delineate)(lat, lon)


def estimate(query: queries.EstimateQuery, uploads: Uploads, state: WorkerState) -> Reply:
    answer = _answer(query, uploads, state.study)
    name = _name("estimate", answer.outlet)
    match query.format:
        case "geojson":
            return Reply(as_json(answer.to_geojson()), "geojson", name)
        case "csv":
            return Reply(csv_text(pd.DataFrame([answer.to_row()])).encode(), "csv", name)
        case "gpkg":
            return _written(answer.to_geopackage, "gpkg", name)
    return Reply(as_json(answer.to_dict()))


def watershed(query: queries.WatershedQuery, uploads: Uploads, state: WorkerState) -> Reply:
    uploads.refuse("a watershed", "measurements", "recent", "scenario")
    found = state.study.delineate(query.lat, query.lon, query.area_km2, watershed=uploads.watershed)
    name = _name("watershed", found.outlet)
    if query.format == "gpkg":
        return _written(found.to_geopackage, "gpkg", name)
    outline = mapping(found.outline)
    if query.format == "geojson":
        return _features(state.study, [(outline, plain(found.to_row()))], name)
    theirs = mapping(found.terrain_outline) if found.own_watershed and found.on_network else None
    return Reply(as_json({**found.to_dict(), "outline": outline, "terrain_outline": theirs}))


def series(query: queries.SeriesQuery, uploads: Uploads, state: WorkerState) -> Reply:
    uploads.refuse("a daily series is of the recorded climate, and", "scenario")
    with _measured(uploads) as measured:
        found = state.study.series(**query.model_dump(exclude={"format"}), **measured)
    if query.format != "json":
        return _written(found.write, query.format, _name("series", found.outlet))
    days = found.daily.reset_index(drop=True)
    days.insert(0, "date", found.daily.index.strftime("%Y-%m-%d"))
    return Reply(as_json({**found.to_dict(), "daily": {name: plain(days[name].tolist()) for name in days}}))


def outlook(query: queries.OutlookQuery, uploads: Uploads, state: WorkerState) -> Reply:
    uploads.refuse("an outlook is of the present climate, and", "scenario")
    with _measured(uploads) as measured:
        return Reply(as_json(state.study.outlook(**query.model_dump(), **measured).to_dict()))


def batch(query: queries.BatchQuery, uploads: Uploads, state: WorkerState) -> Reply:
    from regional.questions.site.batch import write_batch
    from regional.questions.site.comparison import compare_points

    if uploads.points is None:
        raise InputError("the body holds no points; give them as `points`, beside the measurements")
    uploads.refuse("a batch", "watershed")
    with _scratch() as folder:
        options: dict[str, Any] = {"method": query.method, "indices": query.index, "crs": query.crs}
        options |= uploads.measured(folder)
        source = uploads.points.source(folder / "points.csv")
        if query.format not in ("json", "geojson"):
            options["scenario"] = read_scenario(state.study.store, **query.changes(), source=options.get("scenario"))
            if query.format in ("html", "pdf"):
                return _report(compare_points(state.study.store, source, **options), query, "sites")
            return _written(lambda path: write_batch(state.study.store, path, source, **options), query.format, "batch")
        sites = state.study.batch(source, **options, **query.changes())
    rows = plain(pd.DataFrame(sites.drop(columns="geometry")))
    if query.format == "geojson":
        shapes = [None if point is None else mapping(point) for point in sites.geometry]
        return _features(state.study, list(zip(shapes, rows, strict=True)), "batch")
    return Reply(as_json({"sites": rows, "provenance": state.study.store.provenance()}))


def permit(query: queries.PermitQuery, uploads: Uploads, state: WorkerState) -> Reply:
    found = _permit(query, uploads, state.study)
    assert found is not None
    return Reply(as_json({**plain(found), "facts": found.facts(), "month_rows": found.month_rows()}))


def report(query: queries.ReportQuery, uploads: Uploads, state: WorkerState) -> Reply:
    permit = _permit(query, uploads, state.study, monthly=query.monthly, indices=query.index)
    answer = _answer(query, uploads, state.study) if permit is None else permit.answer
    return _report(permit or answer, query, _name("report", answer.outlet))


def _report(subject: Any, query: queries.ReportQuery | queries.BatchQuery, name: str) -> Reply:
    from regional.app.reports.site import render_report

    return Reply(render_report(subject, f".{query.format}", query.cover()), query.format, name)


def tile(layer: str, zoom: int, x: int, y: int, query: queries.TileQuery, state: WorkerState) -> Reply:
    from regional.questions.region.tiles import Colouring

    tiles = state.tiles
    match layer:
        case "relief":
            return Reply(tiles.relief(zoom, x, y), "png")
        case "lakes":
            return Reply(tiles.lakes(zoom, x, y, query.density), "png")
        case "gauges":
            return Reply(tiles.gauges(zoom, x, y, query.density), "png")
    colouring = None if query.index is None else Colouring(LowFlowIndex.parse(query.index), query.per_km2)
    edges = query.edges and sorted(set(map(float, query.edges.split(","))))
    return Reply(tiles.streams(zoom, x, y, query.density, colouring, edges or None), "png")


def legend(query: queries.ColourQuery, state: WorkerState) -> Reply:
    from regional.questions.region.tiles import Colouring

    index, view = LowFlowIndex.parse(query.index), query.view and [float(part) for part in query.view.split(",")]
    found = state.tiles.legend(Colouring(index, query.per_km2), view or None)
    return Reply(as_json({"index": index.name, **plain(found)}))


def names(query: queries.NameQuery, state: WorkerState) -> Reply:
    return Reply(as_json({"places": plain(find_names(state.study.store, query.q))}))


def labels(query: queries.ViewQuery, state: WorkerState) -> Reply:
    view = [float(part) for part in query.view.split(",")]
    return Reply(as_json({"places": plain(names_in_view(state.study.store, view[:4], state.tiles.least_km2(view[4])))}))


def nearest_stream(query: queries.ClickQuery, state: WorkerState) -> Reply:
    found = state.tiles.nearest_stream(query.lat, query.lon, query.zoom)
    lat, lon = found or (query.lat, query.lon)
    return Reply(as_json({"found": found is not None, "lat": lat, "lon": lon}))


def position(query: queries.PositionQuery, _: WorkerState) -> Reply:
    lat, lon = lat_lon(query.x, query.y, query.crs)
    return Reply(as_json({"lat": lat, "lon": lon}))


def _answer(query: queries.EstimateQuery | queries.ReportQuery, uploads: Uploads, study: Study) -> Answer:
    asked = query.model_dump(include={"lat", "lon", "area_km2", "method", "monthly"}) | query.changes()
    with _measured(uploads) as measured:
        return study.query(**asked, indices=query.index, **measured)


def _permit(query: queries.PermitTerms, uploads: Uploads, study: Study, **more: Any) -> PermitAnswer | None:
    if (options := query.permit_options(uploads.points is not None)) is None:
        return None
    if uploads.points is not None:
        with _scratch() as folder:
            source = uploads.points.source(folder / "takings.csv")
            options["takings"] = read_takings(source) if isinstance(source, Path) else source
    with _measured(uploads) as measured:
        return study.permit(**options, **measured, **more)


@contextmanager
def _measured(uploads: Uploads) -> Iterator[dict[str, Any]]:
    """A request without measurements touches no disk."""
    if uploads.measurements is None and uploads.recent is None and uploads.scenario is None:
        yield uploads.measured(Path())
        return
    with _scratch() as folder:
        yield uploads.measured(folder)


def _name(kind: str, outlet: Outlet) -> str:
    return f"{kind}_{outlet.lat:.4f}_{outlet.lon:.4f}"


def _features(study: Study, rows: list[tuple[Any, dict[str, Any]]], name: str) -> Reply:
    features = [{"type": "Feature", "geometry": shape, "properties": row} for shape, row in rows]
    collection = {"type": "FeatureCollection", "provenance": study.store.provenance(), "features": features}
    return Reply(as_json(collection), "geojson", name)


def _written(write: Callable[[Path], object], suffix: str, name: str) -> Reply:
    with _scratch() as folder:
        write(path := folder / f"{name}.{suffix}")
        return Reply(path.read_bytes(), suffix, name)


@contextmanager
def _scratch() -> Iterator[Path]:
    """A folder for one job, whose place on the server no message gives away."""
    # A file that a question reads is remembered as an input, and these must be forgotten with their folder.
    with TemporaryDirectory(prefix="regional-") as folder, keeping_arguments(()):
        try:
            yield Path(folder)
        except InputError as error:
            raise InputError(str(error).replace(folder + os.sep, "")) from None
