"""Builds a study from a catalog. It appears whole or not at all, and a killed build resumes."""

import hashlib
import os
import shutil
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from data_catalog.catalog import Catalog, load_catalog
from data_catalog.spatial.vectors import read_regions
from gis.geopackage import to_arrow
from gis.terrain import Terrain
from regional.building import stations
from regional.building.names import own_towns, write_towns
from regional.building.partial_records import account_for, partial_records, read_spot_measurements
from regional.building.placing import gauge_sites
from regional.building.stages import Stages
from regional.building.terrain import write_terrain
from regional.errors import InputError
from regional.estimators.donors import Donors
from regional.estimators.registry import check_method
from regional.model.cross_validation import FEWEST_GAUGES
from regional.model.regional_model import STORED_METHODS, RegionalModel, with_curve
from regional.pooling.dryness import censored_roots
from regional.progress import Progress
from regional.records.index import DEFAULT_INDICES, USUAL_INDICES, LowFlowIndex, parse_indices
from regional.records.statistics import FlowStatistics
from regional.running.dask_cluster import dask_client
from regional.running.workspace import fingerprint, workspace
from regional.sites import Sites
from regional.store import files
from regional.store.manifest import FORMAT_VERSION, Manifest, is_study, software
from regional.store.sites import TerrainNetwork, common_categories, sites_from_table
from regional.tasks import Tasks

_TERRAIN = ("terrain", "layers", "climate")
_READ = {*_TERRAIN, "gauges", "regions", "weather"}


def build_study(
    catalog_path: Path, folder: Path, workers: int | None, scheduler: str | None, progress: Progress | None
) -> None:
    report = progress or (lambda *_: None)
    catalog = load_catalog(catalog_path)
    _check_target(folder, catalog)
    method, indices = _analysis(catalog)

    # The gauges come first: their faults show in seconds, and the terrain may take an hour.
    records = None
    if catalog.gauges is not None:
        report("Reading and screening the gauges", 0, 1)
        records = stations.read_records(catalog)
        _check_donors(records.table, records, catalog)
        if catalog.gauges.measurements:
            spots, spot_notes = read_spot_measurements(catalog, records.table.index)
            records = replace(records, spots=spots, notes=[*records.notes, *spot_notes])
        pa.default_memory_pool().release_unused()
        report("Reading and screening the gauges", 1, 1)
    regions, towns = _regions(catalog), own_towns(catalog)
    calibration = None if catalog.weather is None or records is None else _calibration(catalog, records.table)
    inputs = _checksums(catalog, report)
    settings = _relative(catalog.model_dump(exclude={"path"}), catalog.path.parent)
    identity = fingerprint(settings, inputs, software())

    def read_by(*sections: str) -> tuple[Any, ...]:
        """The settings of these sections, and the checksums of their files."""
        alone = catalog.model_copy(update={name: {} if name == "layers" else None for name in _READ - {*sections}})
        names = (_relative(path, catalog.path.parent) for path in alone.input_files())
        return [settings[name] for name in sections], [inputs[name] for name in names]

    with workspace(folder, identity) as work, dask_client(workers, scheduler) as client:
        staged, tasks = work / "study", Tasks(progress, client)
        notes, stages = [*(records.notes if records else ())], Stages(folder, staged)
        if catalog.terrain is not None:
            route = partial(write_terrain, catalog, work, staged / files.TERRAIN, tasks)
            notes += stages.run([files.TERRAIN], read_by(*_TERRAIN), lambda: _without_paths(route(), catalog))
            write_towns(towns, catalog, staged)
        staged.mkdir(exist_ok=True)
        facts: dict[str, Any] = {"indices": [], "first_date": None, "last_date": None, "units": {}, "categories": {}}
        if regions is not None:
            files.write_table(to_arrow(regions).to_pandas(), staged / files.REGIONS)
        if records is not None:
            calibrate = calibration and partial(calibration, staged, work, folder, tasks)
            modelled = read_by(*_TERRAIN, "gauges", "regions", "analysis"), catalog.study.seed
            model_stage = partial(stages.run, [files.MODELS, files.DONORS], modelled)
            facts |= _build_gauges(catalog, records, regions, indices, staged, notes, tasks, model_stage, calibrate)
        stages.write()
        Manifest(
            format_version=FORMAT_VERSION,
            id=identity,
            name=catalog.study.name,
            synthetic=catalog.study.synthetic,
            credits=list(catalog.study.credits),
            software=software(),
            built=datetime.now(UTC).isoformat(timespec="seconds"),
            seed=catalog.study.seed,
            method=method,
            settings=settings,
            inputs=inputs,
            notes=_without_paths(notes, catalog),
            **facts,
        ).write(staged)
        _move_into_place(staged, folder.resolve(), work / "replaced")


def _without_paths(notes: list[str], catalog: Catalog) -> list[str]:
    return [note.replace(f"{catalog.path.parent.absolute()}{os.sep}", "") for note in notes]


def _check_target(folder: Path, catalog: Catalog) -> None:
    if folder.exists() and not is_study(folder) and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder} exists and is not a study, so it is left alone; give -o a new or empty folder")
    target = folder.resolve()
    if any(path.resolve().is_relative_to(target) for path in (Path.cwd(), catalog.path, *catalog.input_files())):
        raise InputError(f"{folder} holds the current folder or an input of the build; give -o a folder of its own")


def _analysis(catalog: Catalog) -> tuple[str, tuple[LowFlowIndex, ...] | None]:
    method, names = catalog.analysis.method or "default", catalog.analysis.indices
    try:
        return check_method(method), parse_indices(names) if names else None
    except InputError as error:
        raise InputError(f"{catalog.path}: [analysis] {error}") from None


def _calibration(catalog: Catalog, gauges: pd.DataFrame) -> Callable[..., list[str]]:
    """Checks [weather] now, since the terrain may take an hour, and gives the step that follows it."""
    from regional.building.runoff import calibration_method, write_runoff  # numba is slow to import
    from regional.building.weather import read_weather

    assert catalog.weather is not None
    try:
        method = calibration_method(catalog.weather.model_dump(), catalog.study.seed)
    except InputError as error:
        raise InputError(f"{catalog.path}: [weather] {error}") from None
    if catalog.terrain is not None:
        read_weather(catalog.weather, gauges[["lat", "lon"]])
    return partial(write_runoff, catalog.weather, method)


def _regions(catalog: Catalog) -> pd.DataFrame | None:
    if catalog.regions is None:
        return None

    return pd.DataFrame(read_regions(catalog.regions))


def _checksums(catalog: Catalog, report: Progress) -> dict[str, str]:
    paths = catalog.input_files()
    digests = {}
    for done, path in enumerate(paths, start=1):
        with path.open("rb") as file:
            digests[_relative(path, catalog.path.parent)] = hashlib.file_digest(file, "sha256").hexdigest()
        report("Checksumming the inputs", done, len(paths))
    return digests


def _relative(value: Any, base: Path) -> Any:
    """Paths as the catalog gives them, so that a study says nothing of the machine that built it."""
    if isinstance(value, Path):
        return Path(os.path.relpath(value, base)).as_posix() if value.drive == base.drive else value.name
    if isinstance(value, dict):
        return {key: _relative(item, base) for key, item in value.items()}
    return [_relative(item, base) for item in value] if isinstance(value, list | tuple) else value


def _check_donors(table: pd.DataFrame, records: stations.GaugeRecords, catalog: Catalog) -> None:
    assert catalog.gauges is not None
    if records.statistics is None and catalog.terrain is not None:
        return
    usable = int((table["excluded"] == "").sum())
    if usable < FEWEST_GAUGES:
        reasons = table.loc[table["excluded"] != "", "excluded"]
        left_out = "".join(f"; {gauge}: {reason}" for gauge, reason in reasons.drop_duplicates().head(3).items())
        raise InputError(
            f"{catalog.gauges.stations}: too few gauges: {usable} of {len(table)} can donate and {FEWEST_GAUGES} are "
            f"needed{left_out}. Add natural gauges, lower [analysis] min_years, or set [gauges] extend"
        )


def _build_gauges(
    catalog: Catalog,
    records: stations.GaugeRecords,
    regions: pd.DataFrame | None,
    indices: tuple[LowFlowIndex, ...] | None,
    staged: Path,
    notes: list[str],
    tasks: Tasks,
    model_stage: Callable[[Callable[[], list[str]]], list[str]],
    calibrate: Callable[[Donors, pd.DataFrame, Terrain | None], list[str]] | None,
) -> dict[str, Any]:
    """Write the gauge table, the donors and their models; return what the manifest says of them."""
    table, statistics, attributes = records.table, records.statistics, records.stations.attributes
    terrain = None
    facts: dict[str, Any] = {}
    if catalog.terrain is not None:
        terrain = Terrain.open(staged / files.TERRAIN)
        table, placing_notes = stations.snap_gauges(records, terrain, catalog)
        notes += placing_notes
        facts["units"] = dict(terrain.units)
        if len(attributes.columns):
            notes.append("The gauge table's attributes are not used: a point on the terrain would not have them.")
    else:
        stations.exclude(table, pd.Series("no drainage area", index=table.index[table["area_km2"].isna()]))
        stations.exclude(table, pd.Series("no position", index=table.index[table[["lat", "lon"]].isna().any(axis=1)]))
    _check_donors(table, records, catalog)
    table["donor"] = table["excluded"] == ""

    if statistics is not None:
        indices = indices or (DEFAULT_INDICES if statistics.has_daily else parse_indices(records.stations.indices))
        table = stations.with_indices(table, statistics, indices)
        donating = table[table["donor"]]
        if terrain is None:
            facts["categories"] = common_categories(attributes.loc[donating.index])

        def sites_of(gauges: pd.DataFrame) -> Sites:
            if terrain is not None:
                return gauge_sites(gauges, terrain, regions)
            return sites_from_table(gauges, attributes.loc[gauges.index], facts["categories"], regions)

        donors = Donors(
            sites_of(donating), statistics.take(statistics.ids.get_indexer(donating.index)), records.sources
        )
        if terrain is not None:
            area_errors = stations.position_errors(donating)
            donors = replace(donors, network=TerrainNetwork(terrain, regions), area_errors=area_errors)
        if records.spots is not None:
            too_short = table.index[
                ~table["donor"] & (table["excluded"] == statistics.why_unusable().reindex(table.index))
            ]
            donors = replace(donors, partial=partial_records(records.spots, table, too_short, sites_of))
        if calibrate is not None:
            notes += calibrate(donors, table, terrain)
        model_stage(
            partial(_write_models, donors, statistics, with_curve(indices, donors), catalog.study.seed, staged, tasks)
        )
        if donors.partial is not None:
            informed = RegionalModel.from_state(files.read_model("default", staged), donors).calibrated.partial
            notes += [] if informed is None else account_for(informed, table)
        facts["indices"] = [index.name for index in indices]
        if (daily := statistics.daily) is not None:
            files.write_table(daily.rename_axis(index="date"), staged / files.FLOWS)
            if statistics.filled is not None:
                files.write_table(statistics.filled.rename_axis(index="date"), staged / files.FILLED)
            used = daily[donating.index]
            facts |= {"first_date": f"{used.first_valid_index():%Y-%m-%d}"}
            facts |= {"last_date": f"{used.last_valid_index():%Y-%m-%d}"}
    files.write_table(table, staged / files.GAUGES)
    return facts


def _write_models(
    donors: Donors, stations: FlowStatistics, indices: tuple[LowFlowIndex, ...], seed: int, staged: Path, tasks: Tasks
) -> list[str]:
    for method in STORED_METHODS:
        model, folds = RegionalModel.fit_to_store(donors, indices, method, seed, tasks)
        files.write_model(model.to_state(), folds, method, staged)
    files.write_donors(donors, staged)
    if stations.has_daily:
        # The donors share their work with all the stations. A season's days stay sorted until the next is asked for.
        for index in USUAL_INDICES:
            censored_roots(donors.sites, donors.statistics, [index])
            stations.bounds(index)
        files.write_usual(stations, staged)
    return []


def _move_into_place(staged: Path, folder: Path, replaced: Path) -> None:
    """Swap the new study in. Files that a user kept in the old one are copied first, so that a kill loses none."""
    if folder.exists():
        for entry in folder.iterdir():
            if entry.name not in files.PARTS:
                if entry.is_dir():
                    shutil.copytree(entry, staged / entry.name, symlinks=True, dirs_exist_ok=True)
                else:
                    shutil.copy2(entry, staged / entry.name)
        shutil.rmtree(replaced, ignore_errors=True)
        folder.rename(replaced)
    staged.rename(folder)
