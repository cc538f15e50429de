"""A point's watershed: where it was snapped to, its outline and its attributes."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from regional.errors import DO_NOT_RELY, NOTE, Caution, InputError
from regional.faults import input_errors
from regional.figures.inputs import Basin
from regional.plain import plain
from regional.questions.outputs import backdrop_of, origin_of
from regional.questions.results import Finite, Result
from regional.questions.site.cautions import watershed_cautions
from regional.questions.site.locating import locate, sites_at
from regional.sites import Sites
from regional.store.store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from shapely import Polygon


@dataclass(frozen=True)
class Outlet:
    """The centre of the stream cell that a point was moved to."""

    lat: Finite
    lon: Finite
    snap_distance_m: Finite


@dataclass(frozen=True, eq=False)
class Watershed(Result):
    """The land that drains to a point on a stream.

    Attributes
    ----------
    outlet
        `lat` and `lon` of the stream cell in degrees, and `snap_distance_m`, its distance from the point given.
    attributes
        `area_km2`, and the basin's other attributes in the units that `to_frame` gives.
    warnings
        Reasons to trust the watershed less, each with a `code` and a `message`.
    """

    outlet: Outlet
    attributes: dict[str, float]
    warnings: tuple[Caution, ...]
    node: int = field(repr=False)
    sites: Sites = field(repr=False)
    store: Store = field(repr=False)
    point: tuple[float, float] = field(repr=False)
    scaled_area_km2: float | None = field(repr=False)

    @cached_property
    def outline(self) -> "Polygon":
        """The divide, in WGS 84 longitude and latitude."""
        return self.store.require_terrain().outline(self.node)

    def to_frame(self) -> pd.DataFrame:
        """A row per attribute, with its `value` and `unit`."""
        units = [self.store.require_terrain().units.get(name, "") for name in self.attributes]
        return pd.DataFrame({"value": pd.Series(self.attributes), "unit": units}).rename_axis("attribute")

    def to_row(self) -> dict[str, Any]:
        """The fields that a batch would give this site."""
        return site_row(self, {}, self.warnings)

    @input_errors()
    def to_geopackage(self, path: str | Path) -> None:
        """Write the layers `sites`, `watersheds` and `warnings` to a .gpkg; a .parquet or .csv takes the first."""
        from regional.exports.site_layers import write_site

        tables = {"warnings": warnings_table(self.warnings)}
        write_site(origin_of(self.store), Path(path), self.to_row(), self.outline, tables)

    def plot(self) -> "Figure":
        """A map of the watershed, its streams and the gauges near it."""
        from regional.figures.maps.site import watershed_map

        return watershed_map(backdrop_of(self.store), self.basin)

    @property
    def basin(self) -> Basin:
        """The watershed as figures take it."""
        outlet, terrain = self.outlet, self.store.require_terrain()
        return Basin(outlet.lat, outlet.lon, self.attributes["area_km2"], self.outline, terrain, self.node)

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(float_format="{:.5g}".format) + warnings_html(self.warnings)


def site_row(watershed: Watershed, flows: dict[str, Any], warnings: tuple[Caution, ...]) -> dict[str, Any]:
    outlet, attributes = watershed.outlet, watershed.attributes
    row = {"id": "1", "status": "ok", "message": "", "snap_distance_m": outlet.snap_distance_m}
    row |= {"lat": outlet.lat, "lon": outlet.lon, "area_km2": attributes["area_km2"]}
    grave = any(warning.severity == DO_NOT_RELY for warning in warnings)
    codes = {
        "warnings": ",".join(warning.code for warning in warnings),
        "severity": DO_NOT_RELY if grave else NOTE * bool(warnings),
    }
    return row | flows | codes | attributes


def warnings_table(warnings: tuple[Caution, ...]) -> pd.DataFrame:
    return pd.DataFrame(plain(warnings), columns=["code", "message", "severity"])


def warnings_html(warnings: tuple[Caution, ...]) -> str:
    return "".join(f"<p><b>{warning.label}:</b> {escape(warning.message)}</p>" for warning in warnings)


def delineate(store: Store, lat: float, lon: float, area_km2: float | None = None) -> Watershed:
    store.check_unchanged()
    store.require_terrain()
    if not (math.isfinite(lat) and math.isfinite(lon)):
        raise InputError(f"latitude {lat} and longitude {lon} are no position; give decimal degrees")
    if area_km2 is not None and not 0 < area_km2 < math.inf:
        raise InputError(f"the drainage area is {area_km2}; give a positive number of km², or leave it out")
    snaps = locate(store, lat, lon, math.nan if area_km2 is None else area_km2)
    snap = snaps.iloc[0]
    if snap["status"] != "ok":
        raise InputError(f"{store.folder.name}: {snap['message']}")
    sites = sites_at(store, snaps)
    attributes = dict(zip(sites.attributes.columns, sites.attributes.to_numpy()[0].tolist(), strict=True))
    attributes["area_km2"], scaled = float(snap["area_km2"]), float(snap["scaled_km2"])
    outlet = Outlet(attributes.pop("lat"), attributes.pop("lon"), float(snap["snap_distance_m"]))
    warnings, node = watershed_cautions(store, sites, snaps), int(snap["node"])
    return Watershed(
        outlet, attributes, warnings, node, sites, store, (lat, lon), None if math.isnan(scaled) else scaled
    )
