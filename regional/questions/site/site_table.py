"""The rows of a batch: for points on the terrain, for reaches, and for sites that bring their own attributes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
import shapely

from regional.arrays import Floats
from regional.errors import DO_NOT_RELY, InputError, severity_of
from regional.exports.fields import PARTS, present_field, regional_field
from regional.forecast.conditions import Conditions
from regional.model.climate.scenario import Scenario
from regional.questions.region.regions import fixed_regions
from regional.questions.site.cautions import Flags, snap_flags, watershed_flags
from regional.questions.site.locating import OPEN_WATER, OPEN_WATER_MESSAGE, locate, sites_at
from regional.questions.site.measurements import Measurements, Source, read_table
from regional.questions.site.prediction import predict
from regional.questions.site.river_records import CONFLICT, river_records
from regional.questions.site.scenarios import SCENARIO
from regional.records.index import LowFlowIndex
from regional.sites import POSITION, Sites
from regional.store.sites import sites_from_table
from regional.store.store import Store
from regional.wording import first_few

WATERSHED = "watershed"


@dataclass(frozen=True)
class SiteTables:
    """Makes the rows of one study, method and set of indices. It can be sent to a Dask worker."""

    store: Store
    method: str
    indices: Sequence[LowFlowIndex]
    measurements: Measurements | None = None
    conditions: Conditions | None = None
    scenario: Scenario | None = None

    def for_reaches(self, start: int, stop: int) -> pd.DataFrame:
        self.store.check_unchanged()
        terrain = self.store.require_terrain()
        reaches = terrain.reaches(start, stop)
        sites = self.store.sites(reaches["node"])
        in_lake = terrain.in_open_water(sites.attributes["lat"], sites.attributes["lon"])
        flags = {OPEN_WATER: in_lake} | watershed_flags(self.store, sites, reaches["node"].to_numpy())
        network = reaches[["id", "downstream_id", "length_km", "order"]].assign(
            status=np.where(in_lake, OPEN_WATER, "ok")
        )
        network["downstream_id"] = network["downstream_id"].astype("Int64").replace(0, pd.NA)
        if (regions := fixed_regions(self.store)) is not None:
            network["region"] = regions.assign(sites)
        return pd.concat([network, self._estimated(sites, flags), reaches["geometry"]], axis="columns")

    def with_measurements(self, points: pd.DataFrame, source: Source, recent: Source) -> Self:
        """Each row belongs to the point of its `id`, or else to the place of its own coordinates."""
        if source is None and self.conditions is not None:
            return self
        if (table := read_table(self.store, source, recent)) is None:
            return self
        ids, unplaced = table["id"], table[["lat", "lon"]].isna().any(axis="columns")
        if len(points) == 1:
            ids = ids.mask((ids == "") & unplaced, points["id"].iloc[0])
        elif len(table) and ((ids == "") & unplaced).all():
            raise InputError(
                f"{table.attrs['file']}: no column id; in a batch, give each measurement the id of its point"
            )
        measured = points[points["id"].isin(ids) & (points["problem"] == "")].reset_index(drop=True)
        if len(twice := measured.loc[measured["id"].duplicated(), "id"]):
            raise InputError(
                f"two points have the id {twice.iloc[0]!r}, so its measurements fit neither; give each its own"
            )
        if self.store.terrain is None:
            sites = self._table_sites(measured, pd.DataFrame("", measured.index, ["status", "message"]))
            ids_found = measured.loc[sites.ids, "id"]
        else:
            snaps = locate(self.store, *(measured[name].to_numpy() for name in ("lat", "lon", "area_km2")))
            found = (snaps["node"] >= 0) & ~snaps["in_lake"]
            sites, ids_found = sites_at(self.store, snaps[found]), measured.loc[found, "id"]
        return replace(
            self, measurements=Measurements.of(self.store, table, recent, sites, pd.Index(ids_found).get_indexer(ids))
        )

    def for_points(self, points: pd.DataFrame, outlines: bool = False) -> pd.DataFrame:
        """`points` is as `read_points` gives it. A bad point keeps its row, with the reason and no numbers."""
        self.store.check_unchanged()
        points = points.reset_index(drop=True)
        usable = points["problem"] == ""
        head = pd.DataFrame({"id": points["id"], "status": np.where(usable, "ok", "bad_row")})
        head["message"] = points["problem"]
        if self.store.terrain is None:
            body = self._from_attributes(points[usable], head)
        else:
            body = self._from_terrain(points[usable], head, outlines)
        table = pd.concat([head, body.reindex(head.index)], axis="columns")
        lat, lon = (table[axis].fillna(points[axis]).to_numpy() for axis in ("lat", "lon"))
        geometry = np.where(np.isfinite(lat + lon), shapely.points(lon, lat), np.array(None))
        table = table.assign(**table[["warnings", "severity"]].fillna(""), lat=lat, lon=lon)
        return pd.concat([table, self._users_columns(points, table.columns)], axis="columns").assign(geometry=geometry)

    def _users_columns(self, points: pd.DataFrame, ours: pd.Index) -> pd.DataFrame:
        """Those that no estimate used. One that could pass for a field of ours is renamed."""
        used = ["id", "lat", "lon", "area_km2", "problem"]
        if self.store.terrain is None:
            used += [*own_attributes(self.store), *self.store.manifest.categories]
        kept, names = points.drop(columns=used, errors="ignore"), []
        taken = {"fid", "geom", "geometry", WATERSHED, *ours.str.lower()}
        for name in kept:
            while name.lower() in taken or name.lower().startswith("flow_"):
                name = f"input_{name}"
            taken.add(name.lower())
            names.append(name)
        return kept.set_axis(names, axis="columns")

    def _from_terrain(self, points: pd.DataFrame, head: pd.DataFrame, outlines: bool) -> pd.DataFrame:
        terrain = self.store.require_terrain()
        snaps = locate(self.store, *(points[name].to_numpy() for name in ("lat", "lon", "area_km2")))
        head.loc[points.index, ["status", "message"]] = snaps[["status", "message"]].to_numpy()
        head.loc[points.index[snaps["in_lake"]], ["status", "message"]] = OPEN_WATER, OPEN_WATER_MESSAGE
        found = (snaps["node"] >= 0).to_numpy()
        snaps, points = snaps[found].reset_index(drop=True), points[found]
        sites = sites_at(self.store, snaps)
        flags = snap_flags(snaps) | watershed_flags(self.store, sites, snaps["node"].to_numpy())
        body = self._estimated(sites, flags, points[["lat", "lon"]].to_numpy(), snaps["scaled_km2"].to_numpy())
        body = pd.concat([snaps["snap_distance_m"], body.assign(area_km2=snaps["area_km2"])], axis="columns")
        if outlines:
            body[WATERSHED] = np.array([terrain.outline(node) for node in snaps["node"]], dtype=object)
        return body.set_axis(points.index)

    def _from_attributes(self, points: pd.DataFrame, head: pd.DataFrame) -> pd.DataFrame:
        sites = self._table_sites(points, head)
        return self._estimated(sites, {}).drop(columns=sites.attributes.columns.drop(["lat", "lon", "area_km2"]))

    def _table_sites(self, points: pd.DataFrame, head: pd.DataFrame) -> Sites:
        """A row that cannot be a site is marked in `head`."""
        categories = self.store.manifest.categories
        numeric = own_attributes(self.store)
        given = points.reindex(columns=[*numeric, *categories, "centroid_lat", "centroid_lon"])
        numbers = given.drop(columns=list(categories)).apply(pd.to_numeric, errors="coerce").astype(float)
        unread = numbers.isna() & given[numbers.columns].replace("", None).notna()
        problems = [
            f"{row.idxmax()} is not a number; correct it, or leave it empty" if row.any() else ""
            for _, row in unread.iterrows()
        ]
        problem = pd.Series(problems, index=points.index, dtype=str)
        problem = problem.where(points["area_km2"].notna(), "the drainage area is missing; fill it in")
        bad = problem.index[problem != ""]
        head.loc[bad, "status"], head.loc[bad, "message"] = "bad_row", problem[bad]
        attributes = pd.concat([numbers, given[list(categories)].astype("string").astype(object)], axis="columns")
        attributes = attributes.where(attributes.notna(), np.nan).drop(bad)
        return sites_from_table(points.drop(bad), attributes, categories, self.store.regions)

    def _estimated(
        self, sites: Sites, flags: Flags, points: Floats | None = None, scaled_km2: Floats | None = None
    ) -> pd.DataFrame:
        """Position, area, flows, warnings, and then the other attributes. Open water gets no flows."""
        leading, store = ["lat", "lon", "area_km2"], self.store
        columns = {name: sites.attributes[name].to_numpy() for name in leading}
        if self.indices:
            model, scenario = store.model(self.method), self.scenario
            found = predict(store, sites, self.method, self.indices, self.measurements, scenario)
            present = found if scenario is None else predict(store, sites, self.method, self.indices, self.measurements)
            blank = np.where(flags.get(OPEN_WATER, False), np.nan, 0)
            for index in self.indices:
                for part, suffix in PARTS.items():
                    columns[index.field + suffix] = getattr(found, part)[index.name].to_numpy(dtype=float) + blank
            columns["method"] = np.full(len(sites), self.method)
            if scenario is not None:
                columns["scenario"] = np.full(len(sites), str(scenario))
                columns |= {present_field(each): present.value[each.name].to_numpy() + blank for each in self.indices}
                flags = flags | {SCENARIO: np.full(len(sites), scenario.changes_anything)}
            if self.conditions is not None:
                columns["season_percentile"] = self.conditions.at(sites) + blank
                columns["percentile_date"] = np.full(len(sites), self.conditions.day.date().isoformat())
            if scaled_km2 is not None:
                columns["scaled_area_km2"] = scaled_km2
            if self.measurements is not None:
                raised, used = self.measurements.flags(model, sites)
                before, flags = predict(store, sites, self.method, self.indices, None, scenario).value, flags | raised
                columns["measurements_used"] = pd.array(used, dtype="Int64")
                columns |= {regional_field(index): before[index.name].to_numpy() + blank for index in self.indices}
            if store.terrain is not None:
                flags = flags | {CONFLICT: river_records(store).conflicting(sites, points, model, present)}
            flags = flags | {code: flag.to_numpy() for code, flag in found.flags.items()}
            flags = flags | {caution.code: np.ones(len(sites), bool) for caution in store.donor_cautions}
        columns["warnings"], columns["severity"] = _joined(flags, len(sites))
        if sites.span is not None:
            columns["river"] = pd.array(store.river_names.at(sites.span[:, 0]), dtype="str")
        table = pd.DataFrame(columns, index=sites.ids)
        return pd.concat([table, sites.attributes.drop(columns=leading)], axis="columns")


def own_attributes(store: Store) -> list[str]:
    """The numeric columns that the gauge table of a study without terrain brought."""
    coded = {f"{name}={value}" for name, values in store.manifest.categories.items() for value in values}
    return [name for name in store.donors.sites.attributes if name not in {"area_km2", *POSITION, *coded}]


def check_attributes(store: Store, points: pd.DataFrame, source: str) -> None:
    """A site may lack a value, with a warning; a whole column that is absent is more likely a slip."""
    needed = [*own_attributes(store), *store.manifest.categories]
    if absent := [name for name in needed if name not in points]:
        raise InputError(
            f"{source}: no column {first_few(absent, 5)}; a study without terrain needs each attribute of "
            "its gauge table, so add the column and leave it empty where the value is unknown"
        )


def _joined(flags: Flags, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Each site's warning codes, the grave ones first and with commas between; and the severity of the first."""
    codes = sorted(flags, key=lambda code: severity_of(code) != DO_NOT_RELY)
    bits = sum((flags[code].astype(np.int64) << bit for bit, code in enumerate(codes)), np.zeros(count, np.int64))
    kinds, kind = np.unique(bits, return_inverse=True)
    raised = [[code for bit, code in enumerate(codes) if each >> bit & 1] for each in kinds.tolist()]
    severities = [severity_of(each[0]) if each else "" for each in raised]
    return np.array([",".join(each) for each in raised], dtype=str)[kind], np.array(severities, dtype=str)[kind]
