"""Runs a batch in chunks. Each is kept when it is done, so memory stays flat and a killed batch resumes."""

import operator
import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from gis.atomic import written_aside
from gis.geopackage import GEOMETRY, VectorLayer, to_arrow
from gis.routing.runner import Runner
from regional.errors import InputError
from regional.exports.fields import PARTS
from regional.exports.layers import check_output, table_layer, write_layers
from regional.faults import input_errors
from regional.model.climate.scenario import Scenario
from regional.plain import plain
from regional.progress import Progress
from regional.questions.outputs import origin_of
from regional.questions.region.conditions import conditions_on
from regional.questions.region.layers import context_layers
from regional.questions.site.measurements import Source
from regional.questions.site.site_table import WATERSHED, SiteTables, check_attributes
from regional.records.index import IndexNames
from regional.running.dask_cluster import dask_client
from regional.running.workspace import fingerprint, workspace
from regional.store.manifest import software
from regional.store.store import Store
from regional.wording import first_few

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


REACHES_PER_CHUNK = 5000
POINTS_PER_CHUNK = 250
# A number is stored twice, in its part and in the output, where as text it may take 20 bytes.
_BYTES_PER_VALUE = 28

Chunk = Callable[[], pd.DataFrame]


@dataclass(frozen=True)
class BatchSummary:
    """`statuses` counts the rows of each status."""

    statuses: dict[str, int]
    resumed_chunks: int
    notes: tuple[str, ...]


def _tables(
    store: Store,
    method: str | None,
    indices: IndexNames,
    on: str | date | None,
    recent: Source,
    scenario: Scenario | None,
) -> SiteTables:
    conditions = None if on is None else conditions_on(store, on, recent)
    tables = SiteTables(
        store, store.method_named(method), store.indices_with(indices), conditions=conditions, scenario=scenario
    )
    if tables.indices or method:
        # Fitted before any chunk starts, so that a method or an index that cannot be had is refused at once.
        store.model(tables.method, tables.indices)
    return tables


def _reach_chunks(tables: SiteTables) -> list[Chunk]:
    starts = range(0, tables.store.require_terrain().reach_count, REACHES_PER_CHUNK)
    return [partial(tables.for_reaches, start, start + REACHES_PER_CHUNK) for start in starts]


def read_batch_points(store: Store, source: pd.DataFrame | str | Path, crs: str | None) -> pd.DataFrame:
    from data_catalog.places.points import read_points

    own_names = store.manifest.settings["gauges"]["columns"] if store.terrain is None else None
    points = read_points(source, crs, columns=own_names, as_given=store.terrain is not None)
    name = "the table of points" if isinstance(source, pd.DataFrame) else str(source)
    if points.empty:
        raise InputError(f"{name} holds no points; give a row of id, lat and lon for each")
    if store.terrain is None:
        check_attributes(store, points, name)
    return points


def _geodataframe(table: pd.DataFrame) -> "GeoDataFrame":
    from geopandas import GeoDataFrame

    return GeoDataFrame(table, geometry=GEOMETRY, crs=4326)


def points_frame(
    store: Store,
    points: pd.DataFrame | str | Path,
    method: str | None,
    indices: IndexNames,
    crs: str | None,
    measurements: Source = None,
    recent: Source = None,
    on: str | date | None = None,
    scenario: Scenario | None = None,
) -> "GeoDataFrame":
    table = read_batch_points(store, points, crs)
    tables = _tables(store, method, indices, on, recent, scenario).with_measurements(table, measurements, recent)
    frame = _geodataframe(tables.for_points(table))
    if (outcomes := _outcomes(tables)) is not None:
        frame.attrs["measurements"] = plain(outcomes)
    return frame


def _outcomes(tables: SiteTables) -> pd.DataFrame | None:
    """What became of each measurement."""
    if tables.measurements is None:
        return None
    table = tables.measurements.outcomes(tables.store.model(tables.method)).drop(columns=["site", "problem"])
    return table.assign(date=table["date"].dt.strftime("%Y-%m-%d"))


def _measurement_notes(tables: SiteTables, outcomes: pd.DataFrame | None) -> list[str]:
    if tables.measurements is None or outcomes is None:
        return []
    name, unused = tables.measurements.table.attrs["file"], outcomes[outcomes["status"] != "used"]
    notes = [f"{name}: {len(outcomes) - len(unused):,} of {len(outcomes):,} measurements were used."]
    for reason, lines in unused.groupby("reason", sort=False)["line"]:
        notes.append(f"{name} line {first_few(map(str, lines), 5)}: not used: {reason}.")
    return [*tables.measurements.notes, *notes]


def reaches_frame(
    store: Store,
    method: str | None,
    indices: IndexNames,
    on: str | date | None = None,
    recent: Source = None,
    scenario: Scenario | None = None,
) -> "GeoDataFrame":
    chunks = _reach_chunks(_tables(store, method, indices, on, recent, scenario))
    return _geodataframe(pd.concat(Runner().map("Estimating", operator.call, chunks), ignore_index=True))


@input_errors()
def write_batch(
    store: Store,
    output: Path,
    points: pd.DataFrame | str | Path | None = None,
    *,
    method: str | None = None,
    indices: IndexNames = None,
    crs: str | None = None,
    measurements: Source = None,
    recent: Source = None,
    on: str | date | None = None,
    scenario: Scenario | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> BatchSummary:
    """Estimate at these points, or with none on every reach, into a GeoPackage, GeoParquet, CSV or Excel file."""
    check_output(origin_of(store), output, None if isinstance(points, pd.DataFrame) else points)
    table = None if points is None else read_batch_points(store, points, crs)
    tables = _tables(store, method, indices, on, recent, scenario)
    job: list[Any] = [store.manifest.id, software(), tables.method, [index.name for index in tables.indices]]
    job += [] if scenario is None else [scenario]
    if tables.conditions is not None:
        job += [str(tables.conditions.day), list(tables.conditions.gauges.ids), tables.conditions.percentiles]
    if table is None:
        if measurements is not None or (recent is not None and on is None):
            raise InputError("measurements go with --points; for every reach, name them under [gauges] measurements")
        rows, chunks = store.require_terrain().reach_count, _reach_chunks(tables)
    else:
        tables = tables.with_measurements(table, measurements, recent)
        if (measured := tables.measurements) is not None:
            job += [
                pd.util.hash_pandas_object(each).to_numpy()
                for each in (measured.table, measured.recent)
                if each is not None
            ]
        outlines = output.suffix.lower() == ".gpkg"
        starts = range(0, rows := len(table), POINTS_PER_CHUNK)
        chunks = [partial(tables.for_points, table[start : start + POINTS_PER_CHUNK], outlines) for start in starts]
        job += [outlines, list(table), pd.util.hash_pandas_object(table).to_numpy()]

    with workspace(output, fingerprint(*job, REACHES_PER_CHUNK, POINTS_PER_CHUNK)) as work:
        parts = [work / f"{number}.parquet" for number in range(len(chunks))]
        waiting = [number for number, part in enumerate(parts) if not part.exists()]
        _check_space(work, rows * (len(PARTS) * len(tables.indices) + len(store.manifest.units)), output)
        with dask_client(workers, scheduler) as client:
            arguments = ([sequence[number] for number in waiting] for sequence in (chunks, parts))
            Runner(client, progress).map("Estimating", _save, *arguments)
        layers, outcomes = _layers(store, parts, table is None, progress), _outcomes(tables)
        if outcomes is not None and len(outcomes):
            layers = chain(layers, [table_layer("measurements", outcomes)])
        write_layers(origin_of(store, method=tables.method) if tables.indices else origin_of(store), output, layers)
        statuses = pd.concat(part["status"].to_pandas().value_counts() for part in _read(parts, ["status"]))
    notes = () if table is None else (*table.attrs.get("notes", ()), *_measurement_notes(tables, outcomes))
    return BatchSummary(statuses.groupby(level=0).sum().to_dict(), len(parts) - len(waiting), notes)


def _check_space(work: Path, values: int, output: Path) -> None:
    needed = values * _BYTES_PER_VALUE - sum(part.stat().st_size for part in work.iterdir())
    if needed > (free := shutil.disk_usage(work).free):
        message = f"{output} needs about {needed / 1e6:,.0f} MB and its disk has {free / 1e6:,.0f} MB; free some space"
        raise InputError(message)


def _save(chunk: Chunk, part: Path) -> None:
    if not part.parent.is_dir():
        raise InputError(f"a worker cannot see {part.parent}; the study and the output must be on a shared file system")
    table = to_arrow(chunk(), (GEOMETRY, WATERSHED))
    with written_aside(part) as aside:
        pq.write_table(table, aside, use_dictionary=False, compression="lz4")


def _read(parts: Sequence[Path], columns: list[str], report: Callable[[int], None] | None = None) -> Iterator[pa.Table]:
    for done, part in enumerate(parts, start=1):
        with pq.ParquetFile(part) as file:
            yield file.read(columns, use_threads=False)
        if report:
            report(done)


def _layers(store: Store, parts: Sequence[Path], reaches: bool, progress: Progress | None) -> Iterator[VectorLayer]:
    names = pq.read_schema(parts[0]).names
    fields = [name for name in names if name not in (GEOMETRY, WATERSHED)]
    main = _read(parts, [*fields, GEOMETRY], lambda done: Runner(None, progress).report("Writing", done, len(parts)))
    yield VectorLayer("reaches", main, "LineString") if reaches else VectorLayer("sites", main, "Point")
    if WATERSHED in names:
        outlined = (part.rename_columns([*fields, GEOMETRY]) for part in _read(parts, [*fields, WATERSHED]))
        yield VectorLayer("watersheds", (part.filter(part[GEOMETRY].is_valid()) for part in outlined), "Polygon")
    yield from context_layers(store, regions=reaches)
