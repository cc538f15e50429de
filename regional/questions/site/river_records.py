"""The gauges at and near a site on its own river, regulated ones too, and whether they contradict an estimate."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from regional.arrays import Floats, Mask
from regional.decisions.quantities import flow_text
from regional.errors import Caution
from regional.model.regional_model import Prediction, RegionalModel
from regional.model.site_evidence import GaugeOnRiver
from regional.pooling.geography import distances, points_km, positions_km
from regional.questions.site.locating import AT_GAUGE_M
from regional.records.index import LowFlowIndex
from regional.records.statistics import FlowStatistics
from regional.sites import Sites
from regional.store.files import read_flows
from regional.store.store import Store

CONFLICT = "conflicts_with_record"
# The share of the larger watershed that a gauge and a site must have in common: to be shown, and to be compared.
_SHOWN_SHARE, _COMPARED_SHARE, _SAME_SHARE = 0.1, 0.5, 0.99
_MOST_SHOWN_EACH_WAY = 4
# A gauge that is off the network may still be on the stream that passes it, whose divide the grid has misplaced.
_LOOSE_RATIO, _LOOSE_CELLS = 3.0, 1.5
_RECORD_ERROR = 1.1
_CHECKED = ("7Q10", "Q95")


@dataclass(frozen=True)
class _Ties:
    """Sites × gauges: the share of land in common, and whether the gauge is the lower of the two."""

    share: Floats
    downstream: Mask

    def implied(self, record: Floats, estimate: Floats) -> Floats:
        """A record carried to the sites: up the river by area, and down it with the estimate's own yield added."""
        return np.where(self.downstream, record * self.share, record + (1 - self.share) * estimate[:, None])


class RiverRecords:
    """The gauges of a study that have a record and a place on its terrain."""

    def __init__(self, store: Store) -> None:
        table, terrain = store.gauge_table, store.require_terrain()
        recorded = table[[index.field for index in store.indices]].notna().any(axis="columns")
        self._store, self._table = store, table[recorded & (table["node"] >= 0)]
        table = self._table
        self._spans, self._grid_km2 = terrain.span(table["node"]), terrain.area_km2(table["node"])
        loose = np.abs(np.log1p(table["area_error"])) < np.log(_LOOSE_RATIO)
        loose &= table["snap_distance_m"] <= _LOOSE_CELLS * terrain.cell_size_m
        self._tied = (table["on_network"] | loose).to_numpy()
        self._positions = points_km(table["lat"].to_numpy(), table["lon"].to_numpy())
        self._met = (table["donor"] & table["on_network"]).to_numpy()
        self._own = {index: table[index.field].to_numpy(dtype=float) for index in store.indices}
        self._facts = table[["name", "regulated", "donor", "area_km2", "years"]].reset_index().to_dict("records")
        self._statistics = lru_cache(maxsize=8)(self._read_statistics)

    def _ties(self, sites: Sites, points: Floats | None) -> _Ties:
        """`points` are the positions given. One at a gauge is tied to it, whatever the grid's area there."""
        assert sites.span is not None
        (start, stop), area_km2 = sites.span.T, self._store.require_terrain().area_km2(sites.span[:, 0])[:, None]
        nested = (start[:, None] < self._spans[:, 1]) & (self._spans[:, 0] < stop[:, None]) & self._tied
        share = nested * np.minimum(area_km2 / self._grid_km2, self._grid_km2 / area_km2)
        if points is not None and len(self._table):
            at_gauge = 1000 * distances(points_km(*points.T), self._positions) <= AT_GAUGE_M
            share[at_gauge & (start[:, None] == self._spans[:, 0])] = 1
        return _Ties(share, self._grid_km2 > area_km2)

    def _values(self, index: LowFlowIndex, rows: np.ndarray) -> Floats:
        if index in self._own:
            return self._own[index][rows]
        if self._store.manifest.last_date is None or not len(rows):
            return np.full(len(rows), np.nan)
        ids, usual = self._table.index[rows], self._store.usual
        if usual is not None and usual.knows(index):
            return pd.Series(usual.values(index), usual.ids).reindex(ids).to_numpy()
        return self._statistics(tuple(ids)).values(index)

    def _read_statistics(self, ids: tuple[str, ...]) -> FlowStatistics:
        return FlowStatistics.from_daily(read_flows(self._store.folder, ids), self._store.donors.statistics.settings)

    def _compared(self, ties: _Ties, model: RegionalModel) -> Mask:
        """A record that the model has already met needs no comparing."""
        return (ties.share >= _COMPARED_SHARE) & ~(self._met & model.calibrated.conserving)

    def near(
        self, site: Sites, point: tuple[float, float], indices: Sequence[LowFlowIndex]
    ) -> tuple[GaugeOnRiver, ...]:
        """Those that share most land with one site first."""
        ties = self._ties(site, np.array([point]))
        share, downstream = ties.share[0], ties.downstream[0]
        order = np.argsort(-share, kind="stable")[: np.count_nonzero(share >= _SHOWN_SHARE)]
        rank = np.where(downstream[order], np.cumsum(downstream[order]), np.cumsum(~downstream[order]))
        if not (rows := order[rank <= _MOST_SHOWN_EACH_WAY]).size:
            return ()
        values = {index.name: self._values(index, rows) for index in indices}
        distance_km = distances(positions_km(site, outlets=True), self._positions[rows])[0].round(3)
        position = np.select([share[rows] >= _SAME_SHARE, downstream[rows]], ["at", "downstream"], "upstream").tolist()
        return tuple(
            GaugeOnRiver(
                position=position[at],
                distance_km=float(distance_km[at]),
                indices={name: float(flows[at]) for name, flows in values.items()},
                **gauge,
            )
            for at, gauge in enumerate(self._facts[row] for row in rows)
        )

    def along(self, path: np.ndarray, index: LowFlowIndex) -> pd.DataFrame:
        """The gauges on these nodes: `node`, `regulated` and the `record` of this index, by id."""
        rows = np.flatnonzero(self._tied & np.isin(self._spans[:, 0], path))
        return self._table[["node", "regulated"]].iloc[rows].assign(record=self._values(index, rows)).dropna()

    def _conflicts(
        self, sites: Sites, points: Floats | None, model: RegionalModel, found: Prediction
    ) -> dict[LowFlowIndex, Mask]:
        """For each index checked, sites × gauges."""
        ties, own = self._ties(sites, points), self._store.indices
        compared, conflicts = self._compared(ties, model), {}
        for index in [index for index in own if index.name in _CHECKED] or own[:1]:
            if not compared.any():
                conflicts[index] = compared
                continue
            record = self._values(index, np.arange(len(self._table)))
            lower, upper = (table[index.name].to_numpy() for table in (found.lower, found.upper))
            outside = _RECORD_ERROR * ties.implied(record, lower) < lower[:, None]
            conflicts[index] = compared & (outside | (ties.implied(record, upper) > _RECORD_ERROR * upper[:, None]))
        return conflicts

    def conflicting(self, sites: Sites, points: Floats | None, model: RegionalModel, found: Prediction) -> Mask:
        """Whether a record near each site, carried to it, lies outside the interval of its 7Q10 or its Q95."""
        return np.any(list(self._conflicts(sites, points, model, found).values()), axis=(0, 2))

    def cautions(
        self, site: Sites, point: tuple[float, float], model: RegionalModel, found: Prediction
    ) -> list[Caution]:
        for index, (conflicts,) in self._conflicts(site, np.array([point]), model, found).items():
            if conflicts.any():
                row = int(np.argmax(conflicts * self._ties(site, np.array([point])).share[0]))
                lower, upper = (flow_text(table[index.name].iloc[0]) for table in (found.lower, found.upper))
                message = f"{self.record_text(row, index)} That does not fit the interval here, {lower} to {upper}"
                natural = ", which is for natural flow" * bool(self._table["regulated"].iloc[row])
                return [Caution(CONFLICT, f"{message}{natural}. The record tells what has really flowed.")]
        return []

    def least_implied(
        self, site: Sites, point: tuple[float, float], model: RegionalModel, index: LowFlowIndex, estimate: float
    ) -> tuple[float, str]:
        """The least value of an index that a record near the site implies there, and that record in words."""
        ties = self._ties(site, np.array([point]))
        rows = np.flatnonzero(self._compared(ties, model)[0])
        near = _Ties(ties.share[:, rows], ties.downstream[:, rows])
        implied = np.nan_to_num(
            near.implied(self._values(index, rows), np.array([estimate]))[0], nan=np.inf, posinf=np.inf
        )
        if not np.isfinite(implied).any():
            return np.inf, ""
        return float(implied.min()), self.record_text(int(rows[implied.argmin()]), index)

    def record_text(self, row: int, index: LowFlowIndex) -> str:
        gauge, flow = self._table.iloc[row], self._values(index, np.array([row]))[0]
        years = f" over {gauge['years']:.0f} years" if pd.notna(gauge["years"]) else ""
        return (
            f"{'Regulated gauge' if gauge['regulated'] else 'Gauge'} {gauge.name} on this river records a {index} of "
            f"{flow_text(flow)}{years}, from {gauge['area_km2']:,.0f} km²."
        )


@lru_cache(maxsize=4)
def river_records(store: Store) -> RiverRecords:
    return RiverRecords(store)
