"""The gauges of a build: what their records say, where they lie on the terrain, and which may donate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from data_catalog.catalog import Catalog
from data_catalog.flows import Flows, read_flows
from data_catalog.places.stations import Stations, read_stations
from gis.stored import DAM_AREA
from gis.terrain import Terrain
from regional.arrays import Floats
from regional.building.placing import place_gauges
from regional.building.twins import find_twins
from regional.errors import InputError
from regional.records.checks.screening import FLAGS, screen
from regional.records.extension.short_records import extend_short_records
from regional.records.hemisphere import settings_at
from regional.records.index import LowFlowIndex
from regional.records.period import Period
from regional.records.regime import regime
from regional.records.settings import RecordSettings
from regional.records.statistics import FlowStatistics
from regional.wording import first_few

_DAMMED_SHARE = 0.1
NO_DAILY_FLOWS = "no daily flows"
OFF_TERRAIN = "outside the terrain"
_UNPLACED = {"off_grid": OFF_TERRAIN, "nodata": OFF_TERRAIN, "no_stream": "no stream is near; check its position"}


@dataclass(frozen=True)
class GaugeRecords:
    """Every station of the catalog. `table["excluded"]` is the reason why one cannot donate, or "".

    `spots` are the measurements of `[gauges] measurements`.
    """

    stations: Stations
    table: pd.DataFrame
    statistics: FlowStatistics | None
    sources: dict[str, tuple[str, ...]]
    notes: list[str]
    spots: pd.DataFrame | None = None


def exclude(table: pd.DataFrame, reasons: pd.Series) -> None:
    """Give these reasons to the gauges that have none yet."""
    table["excluded"] = table["excluded"].where(table["excluded"] != "", reasons.reindex(table.index).fillna(""))


def read_records(catalog: Catalog) -> GaugeRecords:
    spec = catalog.gauges
    assert spec is not None
    stations = read_stations(spec)
    table = stations.table.rename_axis("id").assign(excluded="")
    table["reconstructed"] = table.index.isin(spec.reconstructed or ())
    notes = list(stations.notes)
    exclude(table, pd.Series({gauge: f"catalog: {why}" for gauge, why in (spec.exclude or {}).items()}, dtype=str))
    exclude(table, pd.Series("regulated", index=table.index[table["regulated"]]))
    statistics: FlowStatistics | None = None
    sources: dict[str, tuple[str, ...]] = {}
    if spec.flows:
        table, statistics, sources, flow_notes = _from_daily(catalog, stations, table)
        notes += flow_notes
    elif len(stations.indices.columns):
        statistics = FlowStatistics.from_table(stations.indices, table.get("years"))
    if statistics is None:
        exclude(table, pd.Series("the catalog gives no flows", index=table.index))
    else:
        table["years"] = pd.Series(statistics.years, index=statistics.ids)
        exclude(table, pd.Series(NO_DAILY_FLOWS, index=table.index.difference(statistics.ids)))
        exclude(table, statistics.why_unusable())
        daily, filled = statistics.daily, statistics.filled
        if daily is not None and filled is not None:
            daily = daily.mask(filled.reindex_like(daily).eq(True))
        twins = find_twins(table, daily, stations.indices)
        exclude(table, twins)
        notes += [f"Station {gauge} does not donate: it is {why}." for gauge, why in twins.items()]
    return GaugeRecords(stations, table, statistics, sources, notes)


def _from_daily(
    catalog: Catalog, stations: Stations, table: pd.DataFrame
) -> tuple[pd.DataFrame, FlowStatistics, dict[str, tuple[str, ...]], list[str]]:

    spec = catalog.gauges
    assert spec is not None
    unwanted = spec.exclude_flagged or ()
    if unknown := sorted(set(unwanted) - set(FLAGS)):
        raise InputError(f"{catalog.path}: [gauges] exclude_flagged has {unknown[0]!r}; choose from {', '.join(FLAGS)}")
    settings, seasons = _settings_and_notes(catalog, table)
    flows = in_period(read_flows(spec, stations), catalog)
    table = table.join(screen(flows.daily, flows.flags, settings).drop(columns="years", errors="ignore"))
    table = table.join(regime(flows.daily, settings))
    table["flags"] = table["flags"].fillna("")
    exclude(table, pd.Series(flows.impossible, dtype=str))
    for code in unwanted:
        flagged = table["flags"].map(lambda flags, code=code: code in flags.split(","))
        exclude(table, pd.Series(f"flagged by screening: {code}", index=table.index[flagged]))
    if spec.extend in (None, "none"):
        return table, FlowStatistics.from_daily(flows.daily, settings), {}, [*seasons, *flows.notes]

    natural = flows.daily.columns.intersection(table.index[table["excluded"] == ""], sort=False)
    extension = extend_short_records(flows.daily, settings, spec.extend, natural)
    table["extended_from"] = [",".join(extension.sources.get(gauge, ())) for gauge in table.index]
    statistics = FlowStatistics.from_daily(extension.daily, settings, extension.filled)
    return table, statistics, dict(extension.sources), [*seasons, *flows.notes, *extension.notes]


def in_period(flows: Flows, catalog: Catalog) -> Flows:
    """Only the days from `[analysis] start` to `end`, and the stations that have a flow on one of them."""
    if catalog.analysis.start is None and catalog.analysis.end is None:
        return flows
    try:
        days = Period.of(catalog.analysis.start, catalog.analysis.end).within(flows.daily, "no gauge has flows")
    except InputError as error:
        raise InputError(f"{catalog.path}: [analysis] {error}") from None
    running = flows.daily[days].notna().any()
    idle = running.index[~running]
    notes = (f"Stations with no flow from [analysis] start to end: {first_few(idle, 10)}",) if len(idle) else ()
    return replace(
        flows, daily=flows.daily.loc[days, running], flags=flows.flags.loc[days, running], notes=flows.notes + notes
    )


def record_settings(catalog: Catalog, stations: pd.DataFrame | None = None) -> RecordSettings:
    return _settings_and_notes(catalog, stations)[0]


def _settings_and_notes(catalog: Catalog, stations: pd.DataFrame | None) -> tuple[RecordSettings, list[str]]:
    """What the catalog leaves unsaid follows the stations' hemisphere."""
    fields = set(RecordSettings.__dataclass_fields__)
    given = catalog.analysis.model_dump(include=fields, exclude_none=True, exclude_unset=True)
    known = stations is not None and stations["lat"].notna().any()
    try:
        return settings_at(float(stations["lat"].median()) if stations is not None and known else None, given)
    except InputError as error:
        raise InputError(f"{catalog.path}: [analysis] {error}") from None


def snap_gauges(records: GaugeRecords, terrain: Terrain, catalog: Catalog) -> tuple[pd.DataFrame, list[str]]:
    """The table with each gauge's stream cell and area error, and notes. A published area stays as it is."""
    assert catalog.terrain is not None and catalog.gauges is not None
    table, published = records.table, records.table["area_km2"]
    placed, notes = place_gauges(table, terrain, catalog, records.statistics)
    nodes = placed.loc[placed["node"] >= 0, "node"]
    delineated = pd.Series(terrain.area_km2(nodes), nodes.index).reindex(table.index)
    by_position = terrain.snap(table["lat"], table["lon"], None, catalog.terrain.max_snap_m)
    table = table.assign(
        area_km2=published.fillna(delineated),
        node=placed["node"],
        snap_distance_m=placed["snap_distance_m"],
        delineated_area_km2=delineated,
        area_error=delineated / published - 1,
        position_area_error=by_position["area_km2"].to_numpy() / published - 1,
        position_doubtful=by_position["doubtful"].to_numpy(),
        on_network=placed["on_network"],
        placing=placed["placing"],
    )
    notes += _regulate_below_dams(table, terrain)
    table["excluded"] = placed["status"].map(_UNPLACED).fillna(table["excluded"])
    if (limit := catalog.gauges.max_area_error) is not None:
        wrong = table.loc[table["area_error"].abs() > limit, "area_error"]
        exclude(table, wrong.map("area error of {:+.0%} is over max_area_error".format))
    return table, notes


def _regulate_below_dams(table: pd.DataFrame, terrain: Terrain) -> list[str]:
    """Where the stations do not say, a gauge is regulated if much of its water passes a mapped dam."""
    nodes = table.loc[~table["regulation_known"] & table["on_network"], "node"]
    dammed_km2 = terrain.column(DAM_AREA, nodes)
    if dammed_km2 is None or not len(below := nodes.index[dammed_km2 >= _DAMMED_SHARE * terrain.area_km2(nodes)]):
        return []
    table.loc[below, ["regulated", "regulation_known"]] = True
    exclude(table, pd.Series("regulated, by the layer of dams", index=below))
    return [
        f"Taken as regulated, since at least {_DAMMED_SHARE:.0%} of the watershed drains through a dam: "
        f"{first_few(below, 6)}. A `regulated` column in the station table overrules this."
    ]


def position_errors(gauges: pd.DataFrame) -> Floats:
    """As `Donors.area_errors` holds them."""
    errors, doubtful = np.log1p(gauges["position_area_error"]), gauges["position_doubtful"]
    return np.column_stack([errors.mask(doubtful), errors.where(doubtful)])


def with_indices(table: pd.DataFrame, statistics: FlowStatistics, indices: Sequence[LowFlowIndex]) -> pd.DataFrame:
    return table.join(statistics.table(indices).set_axis([index.field for index in indices], axis="columns"))
