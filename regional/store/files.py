"""The files of a study folder, and how each is written and read."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from regional.errors import InputError
from regional.estimators.donors import Donors, MeasuredSites
from regional.model.climate.donor_models import DonorModels
from regional.records.statistics import FlowStatistics
from regional.sites import Network, Sites
from regional.store import manifest
from regional.store.state_files import read_state, write_state

TERRAIN = "terrain"
GAUGES = "gauges.parquet"
FLOWS = "flows.parquet"
FILLED = "filled.parquet"
REGIONS = "regions.parquet"
DONORS = "donors"
MODELS = "models"
WEATHER = "weather"
TOWNS = "towns.parquet"
RIVER_NAMES = "river_names.parquet"  # in the terrain
STAGES = "stages.json"
RUNOFF_FITS = f"{WEATHER}/fits"
PARTS = (manifest.FILE_NAME, STAGES, TERRAIN, GAUGES, FLOWS, FILLED, REGIONS, TOWNS, DONORS, MODELS, WEATHER)
_FOLDS, _USUAL = "folds", f"{DONORS}/usual"
_PARTIAL, _MEASUREMENTS = f"{DONORS}/partial", "measurements.parquet"


@contextmanager
def undamaged(path: Path) -> Iterator[None]:
    """Explain a part of a study that is missing or cut short, as an unfinished copy leaves it."""
    try:
        yield
    except InputError:
        raise
    except (FileNotFoundError, EOFError, KeyError, ValueError, pa.ArrowException) as error:
        raise InputError(f"{path} is missing or damaged ({error}); copy the study again, or rebuild it") from error


def write_table(table: pd.DataFrame, path: Path) -> None:
    table.to_parquet(path, compression="zstd", index=True)


def read_table(path: Path) -> pd.DataFrame:
    # pandas.read_parquet would import pyarrow.dataset, which slows a query's start.
    with undamaged(path), pq.ParquetFile(path) as file:
        return file.read().to_pandas()


def read_flows(folder: Path, ids: Sequence[str]) -> pd.DataFrame:
    """The daily flows of these stations alone."""
    with undamaged(folder / FLOWS), pq.ParquetFile(folder / FLOWS) as file:
        stored = set(file.schema_arrow.names)
        dates, *columns = file.read(["date", *(known := [name for name in ids if name in stored])]).columns
    flows = np.array([column.to_numpy() for column in columns]).reshape(len(known), len(dates)).T
    table = pd.DataFrame(flows, pd.DatetimeIndex(dates.to_numpy(), name="date"), pd.Index(known, dtype=str), copy=False)
    return table if len(known) == len(ids) else table.reindex(columns=ids)


def _write_sites(sites: Sites, more: dict[str, Any], folder: Path) -> None:
    write_state({"span": sites.span, "region": sites.region, **more}, folder)
    write_table(sites.attributes, folder / "attributes.parquet")


def _read_sites(folder: Path) -> tuple[Sites, dict[str, Any]]:
    state = read_state(folder)
    return Sites(read_table(folder / "attributes.parquet"), state["span"], state["region"]), state


def write_donors(donors: Donors, folder: Path) -> None:
    more: dict[str, Any] = {"sources": dict(donors.sources), "statistics": donors.statistics.to_state()}
    more |= {"area_errors": donors.area_errors, "partial": donors.partial is not None}
    _write_sites(donors.sites, more, folder / DONORS)
    if donors.partial is not None:
        _write_sites(donors.partial.sites, {}, folder / _PARTIAL)
        write_table(donors.partial.rows, folder / _PARTIAL / _MEASUREMENTS)


def read_donors(folder: Path, network: Network | None) -> Donors:
    with undamaged(folder / DONORS):
        sites, state = _read_sites(folder / DONORS)
        statistics = FlowStatistics.from_state(state["statistics"], partial(read_flows, folder, list(sites.ids)))
        sources, spot = {gauge: tuple(sources) for gauge, sources in state["sources"].items()}, None
        if state.get("partial"):
            spot = MeasuredSites(_read_sites(folder / _PARTIAL)[0], read_table(folder / _PARTIAL / _MEASUREMENTS))
        return Donors(sites, statistics, sources, network, state.get("area_errors"), spot)


def write_usual(statistics: FlowStatistics, folder: Path) -> None:
    write_state(statistics.to_state(), folder / _USUAL)


def read_usual(folder: Path) -> FlowStatistics:
    with undamaged(folder / _USUAL):
        return FlowStatistics.from_state(read_state(folder / _USUAL), lambda: None)


def write_donor_models(models: DonorModels, folder: Path) -> None:
    write_state(models.to_state(), folder / WEATHER)


def read_donor_models(folder: Path, donors: Donors) -> DonorModels:
    with undamaged(folder / WEATHER):
        return DonorModels.from_state(read_state(folder / WEATHER), donors.sites, donors.statistics.settings)


def write_model(state: dict[str, Any], folds: list[dict[str, Any]], method: str, folder: Path) -> None:
    write_state(state, folder / MODELS / method)
    write_state(folds, folder / MODELS / method / _FOLDS)


def read_model(method: str, folder: Path) -> dict[str, Any]:
    with undamaged(folder / MODELS / method):
        return read_state(folder / MODELS / method)


def read_folds(method: str, folder: Path) -> list[dict[str, Any]]:
    with undamaged(path := folder / MODELS / method / _FOLDS):
        return read_state(path)
