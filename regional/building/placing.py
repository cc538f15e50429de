"""Places the gauges on the streams together, so that the areas and flows of nested ones agree."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from data_catalog.catalog import Catalog
from gis.terrain import Terrain
from regional.arrays import Floats, Integers
from regional.errors import InputError
from regional.pooling.geography import distances, positions_km
from regional.records.index import parse_indices
from regional.records.statistics import FlowStatistics
from regional.sites import POSITION, Sites
from regional.store.sites import region_labels, sites_on_terrain

# Past this ratio of areas a gauge may be on another stream, so its record is not tied to the points around it.
SAME_STREAM_RATIO = 1.5
# On a coarse grid a river may run some cells from its gauge, whose record is no worse for that.
_WIDER_SEARCH_CELLS = 10
# A place costs its squared errors in ln(area) and in distance, over these usual ones.
_USUAL_AREA_ERROR, _USUAL_CELLS, _USUAL_M = 0.15, 1.5, 250.0
_UNPLACED_COST = (np.log(SAME_STREAM_RATIO) / _USUAL_AREA_ERROR) ** 2
# Areas cannot fall downstream. Flows can, so two gauges that each fit well stay, and show a losing reach.
_AREA_FALL_COST, _FLOW_FALL_COST = 100.0, 0.75 * _UNPLACED_COST
_AREA_FALL, _FLOW_FALL = 0.97, 0.7
_COMPARED = parse_indices("mean, Q95, MAM7")
_KM_PER_DEGREE = 111.0


def place_gauges(
    table: pd.DataFrame, terrain: Terrain, catalog: Catalog, statistics: FlowStatistics | None
) -> tuple[pd.DataFrame, list[str]]:
    """Each gauge's `node`, `status`, `snap_distance_m`, `on_network` and `placing` (what is amiss); and notes."""
    assert catalog.terrain is not None
    snapped = _snapped(table, terrain, catalog)
    misfit = np.abs(np.log(snapped["area_km2"] / table["area_km2"]))
    on_network = (snapped["node"] >= 0) & ~(misfit > np.log(SAME_STREAM_RATIO))
    placed = snapped[["node", "status", "snap_distance_m"]].assign(on_network=on_network)
    placed["placing"] = np.where((snapped["node"] >= 0) & ~on_network, "no stream near it has its area", "")
    # Those that the catalog excludes may be wrong in any way, and must move no other.
    judged = table[on_network & ~table["excluded"].str.startswith("catalog")]
    nest = _Nest(terrain, judged, _natural_flows(judged, statistics), catalog.terrain.max_snap_m)
    nodes = snapped.loc[judged.index, "node"].to_numpy(copy=True)
    metres = snapped.loc[judged.index, "snap_distance_m"].to_numpy(copy=True)
    while (move := nest.best_move(nodes, metres)) is not None:
        row, node, distance_m = move
        gauge, others = judged.index[row], ", ".join(judged.index[nest.clashes(row, nodes[[row]], nodes)[0] > 0])
        if node < 0:
            own = terrain.snap(judged["lat"].iloc[row], judged["lon"].iloc[row], None, catalog.terrain.max_snap_m).iloc[
                0
            ]
            if own["node"] >= 0:
                placed.loc[gauge, ["node", "snap_distance_m"]] = own["node"], own["snap_distance_m"]
            placed.loc[gauge, ["on_network", "placing"]] = False, f"its area or flow disagrees with {others}"
        else:
            placed.loc[gauge, ["node", "snap_distance_m"]] = node, distance_m
        nodes[row], metres[row] = node, distance_m
    notes = [
        f"Gauge {gauge} records less than {upper} upstream of it. Both fit their streams, so the river is taken to "
        "lose water between them; if it does not, name one under [gauges] exclude."
        for gauge, upper in nest.losing(nodes)
    ]
    return placed, notes


def _snapped(table: pd.DataFrame, terrain: Terrain, catalog: Catalog) -> pd.DataFrame:
    """Each gauge snapped alone."""
    assert catalog.terrain is not None and catalog.gauges is not None

    def snap(gauges: pd.DataFrame, distance_m: float | None) -> pd.DataFrame:
        lat, lon, area = gauges[["lat", "lon", "area_km2"]].to_numpy().T
        return terrain.snap(lat, lon, area, distance_m).set_axis(gauges.index)

    snapped = snap(table, catalog.terrain.max_snap_m)
    astray = (snapped["status"] == "no_stream") & table["area_km2"].notna()
    if astray.any() and catalog.terrain.max_snap_m is None:
        snapped.loc[astray] = snap(table[astray], _WIDER_SEARCH_CELLS * terrain.cell_size_m)
    slips = snapped.loc[snapped["message"].str.endswith("fall inside"), "message"].drop(
        catalog.gauges.exclude, errors="ignore"
    )
    if len(slips):
        raise InputError(
            f"{catalog.gauges.stations}, station {slips.index[0]}: {slips.iloc[0]}. "
            "Correct it, or name it under [gauges] exclude"
        )
    return snapped


def _natural_flows(table: pd.DataFrame, statistics: FlowStatistics | None) -> Floats:
    """Gauges × indices, NaN for a gauge that does not donate."""
    if statistics is None:
        return np.empty((len(table), 0))
    indices = [index for index in (*_COMPARED, *parse_indices("7Q10")) if statistics.has(index)][: len(_COMPARED)]
    return statistics.table(indices).reindex(table.index).where(table["excluded"] == "", axis="index").to_numpy()


@dataclass(frozen=True)
class _Nest:
    """The cost of the gauges' places. The node −1 is off the network."""

    terrain: Terrain
    gauges: pd.DataFrame
    flows: Floats
    max_snap_m: float | None

    def _spans(self, nodes: Integers) -> Integers:
        return self.terrain.span(np.maximum(nodes, 0)) * (nodes >= 0)[:, None]

    def clashes(self, row: int, options: Integers, nodes: Integers) -> Floats:
        """Options × gauges: what each place for one gauge would cost in disagreement with each other gauge."""
        own, others, areas = self._spans(options), self._spans(nodes), self.gauges["area_km2"].to_numpy()
        holds = (own[:, :1] <= nodes) & (nodes < own[:, 1:])
        held = (others[:, 0] <= options[:, None]) & (options[:, None] < others[:, 1])

        def cost(lower: int | slice, upper: int | slice) -> Floats:
            falls = (self.flows[lower] < _FLOW_FALL * self.flows[upper]).any(axis=-1)
            return _AREA_FALL_COST * (areas[lower] < _AREA_FALL * areas[upper]) + _FLOW_FALL_COST * falls

        return holds * cost(row, slice(None)) + held * cost(slice(None), row)

    def _misfit(self, row: int, options: Integers, metres: Floats) -> Floats:
        error = np.nan_to_num(np.log(self.terrain.area_km2(np.maximum(options, 0)) / self.gauges["area_km2"].iloc[row]))
        cost = (error / _USUAL_AREA_ERROR) ** 2 + (metres / max(_USUAL_CELLS * self.terrain.cell_size_m, _USUAL_M)) ** 2
        return np.where(options < 0, _UNPLACED_COST, cost)

    def best_move(self, nodes: Integers, metres: Floats) -> tuple[int, int, float] | None:
        """The clashing gauge whose move saves most, its new node, and how far off that is."""
        best, most_saved = None, 1e-9
        for row in np.flatnonzero(self._nested(nodes)).tolist():
            if not (clash := self.clashes(row, nodes[[row]], nodes).sum()):
                continue
            lat, lon = self.gauges.iloc[row][["lat", "lon"]]
            near, near_m = self.terrain.streams_near(lat, lon, self.max_snap_m)
            options, option_m = np.r_[near, -1], np.r_[near_m, metres[row]]
            cost = self._misfit(row, options, option_m) + self.clashes(row, options, nodes).sum(axis=1)
            if (saved := clash + self._misfit(row, nodes[[row]], metres[[row]])[0] - cost.min()) > most_saved:
                best, most_saved = (row, int(options[cost.argmin()]), float(option_m[cost.argmin()])), saved
        return best

    def _nested(self, nodes: Integers) -> np.ndarray:
        order = np.argsort(nodes)
        start, stop = self._spans(nodes[order]).T
        held = (start < np.maximum.accumulate(np.r_[0, stop[:-1]])) & (start < stop)
        return (held | np.r_[start[1:] < stop[:-1], False][: len(nodes)])[np.argsort(order)]

    def losing(self, nodes: Integers) -> list[tuple[str, str]]:
        """The gauges that still clash with some upstream, and those."""
        pairs = []
        for row in np.flatnonzero(self._nested(nodes)).tolist():
            if (upper := (self.clashes(row, nodes[[row]], nodes)[0] > 0) & (nodes > nodes[row])).any():
                pairs.append((self.gauges.index[row], ", ".join(self.gauges.index[upper])))
        return pairs


def gauge_sites(gauges: pd.DataFrame, terrain: Terrain, regions: pd.DataFrame | None) -> Sites:
    """With their published areas. One that is off the network has its own position, and the land that lies round it."""
    sites = sites_on_terrain(terrain, gauges["node"], regions)
    assert sites.span is not None
    attributes = sites.attributes.set_axis(gauges.index).assign(area_km2=gauges["area_km2"])
    for gauge, (lat, lon, area_km2) in gauges.loc[~gauges["on_network"], ["lat", "lon", "area_km2"]].iterrows():
        attributes.loc[gauge, list(POSITION)] = lat, lon, lat, lon
        land = _land_around(Sites(attributes.loc[[gauge]]), area_km2, terrain).drop(["area_km2", *POSITION])
        attributes.loc[gauge, land.index] = land
    labels = region_labels(regions, attributes["lat"], attributes["lon"])
    return Sites(attributes, sites.span * gauges[["on_network"]].to_numpy(), labels)


def _land_around(gauge: Sites, area_km2: float, terrain: Terrain) -> pd.Series:
    """The mean attributes of the nearby basins of about the gauge's size or less, by inverse squared distance."""
    lat, lon = gauge.attributes[["lat", "lon"]].to_numpy()[0]
    largest_km2 = max(SAME_STREAM_RATIO * area_km2, 3 * terrain.stream_area_km2)
    north = np.sqrt(largest_km2) / _KM_PER_DEGREE
    east = north / max(np.cos(np.radians(lat)), 0.05)
    reaches = terrain.reaches_in((lon - east, lat - north, lon + east, lat + north), geometry=False)
    reaches = reaches[reaches["area_km2"] <= largest_km2]
    alike = reaches[reaches["area_km2"] >= area_km2 / 4]
    basins = sites_on_terrain(terrain, (alike if len(alike) else reaches)["node"], None)
    if not len(basins):
        return pd.Series(np.nan, gauge.attributes.columns)
    apart_km = distances(positions_km(basins, outlets=True), positions_km(gauge, outlets=True))[:, 0]
    weights = basins.attributes.notna().mul(1 / (apart_km**2 + area_km2 / 100), axis="index")
    return (basins.attributes * weights).sum() / weights.sum()
