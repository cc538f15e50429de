"""A user's measurements: read, tied to their places, applied to a model, and accounted for row by row."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from regional.arrays import Mask
from regional.errors import Caution, InputError
from regional.estimators.donors import MeasuredSites
from regional.model.measured.by_hand import hand_methods
from regional.model.measured.site_update import QUESTIONED, SET_ASIDE, USED
from regional.model.regional_model import RegionalModel
from regional.model.site_evidence import HandMethod, Measurement
from regional.pooling.geography import points_km
from regional.questions.site.locating import locate, sites_at
from regional.records.index import LowFlowIndex
from regional.running.inputs import keep_file
from regional.sites import Sites
from regional.store.store import Store
from regional.wording import first_few

Source: TypeAlias = str | Path | pd.DataFrame | None

_CODES = {QUESTIONED: "measurement_questioned", SET_ASIDE: "measurement_set_aside"}
_SURPRISE = "measurements_disagree"
# In standard deviations of the regional estimate of Q95.
_SURPRISING_MOVE = 2.0
_ASSUMED_UNITS = "assumed_units"
# A row with coordinates this near its point, or within a cell, was measured at that point.
_SAME_PLACE_M = 200.0
# The methods of agencies are for dry weather.
_LEAST_EXCEEDANCE_PCT = 40


@dataclass(frozen=True, eq=False)
class Measurements:
    """`table` is as `read_measurements` gives it, with `site`: a position in `places`, or −1 for none."""

    table: pd.DataFrame
    places: Sites
    recent: pd.DataFrame | None
    _models: dict[RegionalModel, RegionalModel] = field(default_factory=dict, repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.table, self.places, self.recent)

    @classmethod
    def at_point(
        cls, store: Store, source: Source, recent: Source, site: Sites, point: tuple[float, float]
    ) -> Self | None:
        """Rows without coordinates were measured at the site."""
        if (table := read_table(store, source, recent)) is None:
            return None
        unplaced = table[["lat", "lon"]].isna().any(axis="columns")
        if len(ids := [name for name in table.loc[unplaced, "id"].unique() if name]) > 1:
            raise InputError(
                f"{table.attrs['file']} holds the measurements of {len(ids)} sites ({first_few(ids, 4)}); keep "
                "those of this one, give each row its lat and lon, or use `regional batch --points`"
            )
        apart_m = 1000 * np.linalg.norm(
            points_km(*table[["lat", "lon"]].to_numpy().T) - points_km(*np.array([point]).T), axis=1
        )
        here = unplaced | (apart_m <= max(_SAME_PLACE_M, store.require_terrain().cell_size_m / 2))
        return cls.of(store, table, recent, site, np.where(here, 0, -1))

    @classmethod
    def of(cls, store: Store, table: pd.DataFrame, recent: Source, sites: Sites, site: np.ndarray) -> Self:
        """`site` is each row's position in `sites`. A row with −1 goes by its own coordinates, if it has any."""
        table, site = table.reset_index(drop=True), site.copy()
        loose = (site < 0) & table[["lat", "lon"]].notna().all(axis="columns").to_numpy() & (store.terrain is not None)
        problem = np.where(
            site < 0, "its id is that of no point with an answer; correct it, or give its lat and lon", ""
        ).astype(object)
        if loose.any():
            points, point = np.unique(table.loc[loose, ["lat", "lon"]].to_numpy(), axis=0, return_inverse=True)
            snaps = locate(store, *points.T)
            found = ((snaps["node"] >= 0) & ~snaps["in_lake"]).to_numpy()
            problem[loose] = np.where(found, "", "its lat and lon are on no stream of the study; correct them")[
                point.ravel()
            ]
            site[loose] = np.where(found, len(sites) + np.cumsum(found) - 1, -1)[point.ravel()]
            sites = sites.joined(sites_at(store, snaps[found]))
        table["site"], table["problem"] = site, np.where(table["problem"] == "", problem, table["problem"])
        return cls(table, _one_place_a_node(sites, table), read_recent(store, recent))

    def seen_from(self, site: Sites) -> Self:
        """With this site as the first place, as a query's own is."""
        table = self.table.assign(site=self.table["site"] + (self.table["site"] >= 0))
        return type(self)(table, _one_place_a_node(site.joined(self.places), table), self.recent)

    @property
    def notes(self) -> list[str]:
        return [*self.table.attrs["notes"], *([] if self.recent is None else self.recent.attrs["notes"])]

    def on(self, model: RegionalModel) -> RegionalModel:
        if model not in self._models:
            rows = self.table.loc[self.table["problem"] == "", ["site", "date", "flow", "error", "ice"]]
            measured = MeasuredSites(self.places, rows)
            self._models[model] = model.with_measurements(measured, self.recent) if len(self.places) else model
        return self._models[model]

    def outcomes(self, model: RegionalModel, places: Mask | None = None) -> pd.DataFrame:
        """The table with what became of each row. Only these places are worked out."""
        count, informed = len(self.table), self.on(model).informed
        found = {
            "status": np.full(count, SET_ASIDE, object),
            "reason": self.table["problem"].to_numpy(object, copy=True),
        }
        found |= {
            "weight": np.zeros(count),
            "exceedance_pct": np.full(count, np.nan),
            "expected": np.full(count, np.nan),
        }
        if informed is not None:
            for place in range(len(self.places)) if places is None else np.flatnonzero(places).tolist():
                rows = informed.update(place).rows
                for name, values in found.items():
                    values[rows.index] = rows[name].to_numpy()
        table = pd.concat([self.table, pd.DataFrame(found)], axis="columns")
        table.attrs = self.table.attrs
        return table

    def _bearing_on(self, model: RegionalModel, sites: Sites) -> Mask:
        informed = self.on(model).informed
        return np.zeros((len(sites), 0), bool) if informed is None else informed.bearing_on(sites)

    def flags(self, model: RegionalModel, sites: Sites) -> tuple[dict[str, Mask], np.ndarray]:
        """The warnings of each site, and how many measurements inform it."""
        bearing = self._bearing_on(model, sites)
        table = self.outcomes(model, bearing.sum(axis=0) > 0).query("site >= 0")
        counts = {
            status: bearing @ np.bincount(table["site"], table["status"] == status, len(self.places))
            for status in (USED, *_CODES)
        }
        flags = {code: counts[status] > 0 for status, code in _CODES.items()}
        flags[_SURPRISE] = bearing @ self._surprising(model, bearing.sum(axis=0) > 0) > 0
        return flags | {_ASSUMED_UNITS: (bearing.sum(axis=1) > 0) & bool(self._assumed())}, counts[USED].astype(int)

    def _surprising(self, model: RegionalModel, places: Mask) -> Mask:
        """Which of these places were measured far from their regional estimates."""
        informed, column = self.on(model).informed, model.calibrated.shapes.curve.q95
        moves = [
            informed.update(place).move[column] if informed and wanted else 0 for place, wanted in enumerate(places)
        ]
        return np.abs(np.array(moves, dtype=float)) > _SURPRISING_MOVE

    def _assumed(self) -> list[str]:
        return [note for note in self.notes if "no unit" in note]

    def at(self, model: RegionalModel, site: Sites) -> tuple[tuple[Measurement, ...], list[Caution]]:
        """What became of each row, as one site sees it, and the warnings."""
        bearing = self._bearing_on(model, site)[0]
        table = self.outcomes(model, bearing)
        below, above = site.contains(self.places)[0], self.places.contains(site)[:, 0]
        # A query's own site is the first place, and may be a creek that is off the network.
        here = (below & above) | (np.arange(len(self.places)) == 0)
        position = np.select([here, below, above], ["at", "upstream", "downstream"], "")
        table["position"] = np.append(position, "")[table["site"]]
        afar = (table["reason"] == "") & ~np.append(bearing, True)[table["site"]]
        table.loc[afar, "reason"] = "it is on another river, too far along this one, or beyond a gauge"
        table["date"] = table["date"].dt.strftime("%Y-%m-%d").astype(object).where(table["date"].notna(), None)
        names = [each.name for each in fields(Measurement)]
        rows = tuple(Measurement(*row) for row in zip(*(table[name].tolist() for name in names), strict=True))
        cautions = [_caution(table, status) for status in _CODES if (table["status"] == status).any()]
        if self._surprising(model, bearing).any():
            message = (
                "The measurements put the low flows outside the regional interval, and the answer follows them. That "
                "happens at one site in twenty; make sure that no dam, taking or discharge changed what was measured."
            )
            cautions.append(Caution(_SURPRISE, message))
        if table.empty:
            cautions.append(
                Caution(
                    _CODES[SET_ASIDE], f"{table.attrs['file']} holds no measurement, so the answer is the regional one."
                )
            )
        return rows, cautions + [Caution(_ASSUMED_UNITS, f"{note}.") for note in self._assumed()[:1]]

    def made_at_site(self, model: RegionalModel) -> pd.DataFrame | None:
        """The rows used at a query's own site, which is the first place."""
        informed = self.on(model).informed
        return None if informed is None else informed.update(0).rows.query("status == @USED")

    def by_hand(
        self, model: RegionalModel, indices: Sequence[LowFlowIndex], names: pd.Series
    ) -> tuple[HandMethod, ...]:
        """From the dry-weather visits with flow at a query's own site."""
        informed = self.on(model).informed
        if informed is None:
            return ()
        update = informed.update(0)
        rows = update.rows
        fit = (
            (rows["status"] == USED)
            & (rows["flow"] > 0)
            & ~rows["ice"]
            & (rows["exceedance_pct"] >= _LEAST_EXCEEDANCE_PCT)
        )
        return hand_methods(rows[fit], update.neighbours.on(fit.to_numpy()), informed.days, indices, names)


def read_table(store: Store, source: Source, recent: Source) -> pd.DataFrame | None:
    if source is None:
        if recent is not None:
            raise InputError(
                "recent flows serve to read measurements by; give --measurements too, or leave --recent out"
            )
        return None
    from data_catalog.measurements import read_measurements  # the readers are slow to import

    if not store.donors.statistics.has_daily:
        raise InputError(
            f"measurements are read against the gauges' flows on the same days, and {store.folder.name} has no daily "
            "flows; add flows to [gauges] and build again"
        )
    if not isinstance(source, str | Path | pd.DataFrame):
        raise InputError("measurements must be a file, or a table with the columns date and flow")
    keep_file(source)
    return read_measurements(source)


def read_recent(store: Store, source: Source) -> pd.DataFrame | None:
    """Days × donors in m³/s."""
    if source is None:
        return None
    from data_catalog.measurements import read_measurements
    from data_catalog.places.station_ids import StationIds

    keep_file(source)
    if isinstance(source, pd.DataFrame) and isinstance(source.index, pd.DatetimeIndex):
        source = (
            source.rename_axis(index="date").reset_index().melt("date", var_name="id", value_name="flow_m3s").dropna()
        )
    table = read_measurements(source)
    name, notes, known = table.attrs["file"], table.attrs["notes"], StationIds(list(store.donors.ids))
    ids = {text: known.match(text or Path(name).stem) for text in table["id"].unique()}
    rows = table.assign(id=table["id"].map(ids))[lambda rows: (rows["problem"] == "") & rows["id"].notna()]
    if rows.empty:
        raise InputError(
            f"{name}: no flow of any gauge that donates to {store.folder.name}; give a table of id, date and flow with "
            f"ids such as {store.donors.ids[0]}, as `regional fetch --recent` writes"
        )
    recent = rows.pivot_table(index="date", columns="id", values="flow")
    recent.attrs = {"file": name, "notes": notes}
    return recent


def _one_place_a_node(sites: Sites, table: pd.DataFrame) -> Sites:
    """Rows whose places fell on one stream cell were measured on one stream, and are judged together."""
    if sites.span is not None and len(sites):
        _, first, same = np.unique(
            np.where(sites.on_network, sites.span[:, 0], -1), return_index=True, return_inverse=True
        )
        kept = np.sort(first)
        table["site"] = np.append(np.searchsorted(kept, first[same]), -1)[table["site"]]
        sites = sites.take(kept)
    return sites


def _caution(table: pd.DataFrame, status: str) -> Caution:
    rows = table[table["status"] == status]
    first, verb = rows.iloc[0], "questioned, and not used" if status == QUESTIONED else "set aside"
    count = (
        "The measurement was"
        if len(table) == 1
        else f"{len(rows):,} of {len(table):,} measurements {'was' if len(rows) == 1 else 'were'}"
    )
    place = f"line {first['line']}" if first["line"] else first["date"]
    regional = "" if (table["status"] == USED).any() else " The answer is the regional one."
    return Caution(_CODES[status], f"{count} {verb}. In {table.attrs['file']}, {place}: {first['reason']}.{regional}")
