"""The rows of a batch: for points on the terrain, for reaches, and for sites that bring their own attributes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from regional.errors import InputError
from regional.exports.fields import PARTS
from regional.questions.region.regions import fixed_regions
from regional.questions.site.cautions import Flags, snap_flags, watershed_flags
from regional.questions.site.prediction import predict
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

    def for_reaches(self, start: int, stop: int) -> pd.DataFrame:
        self.store.check_unchanged()
        terrain = self.store.require_terrain()
        reaches = terrain.reaches(start, stop)
        sites = self.store.sites(reaches["node"])
        flags = watershed_flags(self.store, sites, terrain.quality(reaches["node"]))
        network = reaches[["id", "downstream_id", "length_km", "order"]].assign(status="ok")
        network["downstream_id"] = network["downstream_id"].astype("Int64").replace(0, pd.NA)
        if (regions := fixed_regions(self.store)) is not None:
            network["region"] = regions.assign(sites)
        return pd.concat([network, self._estimated(sites, flags), reaches["geometry"]], axis="columns")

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
        return table.assign(warnings=table["warnings"].fillna(""), lat=lat, lon=lon, geometry=geometry)

    def _from_terrain(self, points: pd.DataFrame, head: pd.DataFrame, outlines: bool) -> pd.DataFrame:
        terrain = self.store.require_terrain()
        snaps = self.store.snap(*(points[name].to_numpy() for name in ("lat", "lon", "area_km2")))
        head.loc[points.index, ["status", "message"]] = snaps[["status", "message"]].to_numpy()
        found = (snaps["node"] >= 0).to_numpy()
        snaps, points = snaps[found].reset_index(drop=True), points[found]
        sites = self.store.sites(snaps["node"])
        flags = snap_flags(snaps, points["area_km2"].to_numpy())
        flags |= watershed_flags(self.store, sites, terrain.quality(snaps["node"]))
        body = pd.concat([snaps["snap_distance_m"], self._estimated(sites, flags)], axis="columns")
        if outlines:
            body[WATERSHED] = np.array([terrain.outline(node) for node in snaps["node"]], dtype=object)
        return body.set_axis(points.index)

    def _from_attributes(self, points: pd.DataFrame, head: pd.DataFrame) -> pd.DataFrame:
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
        sites = sites_from_table(points.drop(bad), attributes, categories, self.store.regions)
        return self._estimated(sites, {}).drop(columns=sites.attributes.columns.drop(["lat", "lon", "area_km2"]))

    def _estimated(self, sites: Sites, flags: Flags) -> pd.DataFrame:
        """Position, area, flows, warnings, and then the other attributes."""
        leading = ["lat", "lon", "area_km2"]
        columns = {name: sites.attributes[name].to_numpy() for name in leading}
        if self.indices:
            found = predict(self.store, sites, self.method, self.indices)
            for index in self.indices:
                for part, suffix in PARTS.items():
                    columns[index.field + suffix] = getattr(found, part)[index.name].to_numpy(dtype=float)
            columns["method"] = np.full(len(sites), self.method)
            flags = flags | {code: flag.to_numpy() for code, flag in found.flags.items()}
            flags = flags | {caution.code: np.ones(len(sites), bool) for caution in self.store.donor_cautions}
        columns["warnings"] = _joined(flags, len(sites))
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


def _joined(flags: Flags, count: int) -> np.ndarray:
    """Each site's warning codes, with commas between."""
    bits = sum((flag.astype(np.int64) << bit for bit, flag in enumerate(flags.values())), np.zeros(count, np.int64))
    kinds, kind = np.unique(bits, return_inverse=True)
    texts = [",".join(code for bit, code in enumerate(flags) if each >> bit & 1) for each in kinds.tolist()]
    return np.array(texts, dtype=str)[kind]
