"""A point's watershed: where it was snapped to, its outline and its attributes."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from regional.errors import DO_NOT_RELY, NOTE, Caution, InputError, ranked
from regional.faults import input_errors
from regional.figures.inputs import Basin
from regional.plain import plain
from regional.questions.outputs import backdrop_of, origin_of
from regional.questions.results import Finite, Result
from regional.questions.site.cautions import snap_cautions, stream_cautions
from regional.questions.site.locating import locate, sites_at
from regional.questions.site.naming import site_name
from regional.sites import Sites
from regional.store.store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from shapely import Polygon

# A file, a GeoDataFrame, a Shapely polygon in degrees, GeoJSON, or None.
Outline: TypeAlias = Any


@dataclass(frozen=True)
class Outlet:
    """The centre of the stream cell that a point was moved to."""

    lat: Finite
    lon: Finite
    snap_distance_m: Finite


@dataclass(frozen=True)
class OwnWatershed:
    """The user's own outline beside the terrain's.

    Attributes
    ----------
    terrain_area_km2, likeness
        The terrain's watershed at the same outlet, and the share of their land that is in both. Both are null where
        the terrain has none like it, as for a creek too small for its streams.
    """

    file: str
    area_km2: Finite
    terrain_area_km2: float
    likeness: float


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
    river, location
        The river's name, which is "" if none is known, and where the site is in words.
    own_watershed
        If the user gave an outline: how it compares with the terrain's.
    """

    outlet: Outlet
    attributes: dict[str, float]
    warnings: tuple[Caution, ...]
    node: int = field(repr=False)
    sites: Sites = field(repr=False)
    store: Store = field(repr=False)
    point: tuple[float, float] = field(repr=False)
    scaled_area_km2: float | None = field(repr=False)
    own_watershed: OwnWatershed | None = None
    drawn: Outline = field(default=None, repr=False)

    _leading = ("outlet", "river", "location")

    @cached_property
    def _names(self) -> tuple[str, str]:
        return site_name(self.store, self.node, self.on_network, self.outlet.lat, self.outlet.lon)

    @property
    def river(self) -> str:
        return self._names[0]

    @property
    def location(self) -> str:
        return self._names[1]

    @property
    def on_network(self) -> bool:
        """False for an outline that is of no stream of the terrain. `node` is then the stream that it drains to."""
        return bool(self.sites.on_network[0])

    @cached_property
    def terrain_outline(self) -> "Polygon":
        return self.store.require_terrain().outline(self.node)

    @property
    def outline(self) -> "Polygon":
        """The divide, in WGS 84 longitude and latitude."""
        return self.terrain_outline if self.drawn is None else self.drawn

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
        other = self.terrain_outline if self.drawn is not None and self.on_network else None
        area_km2, drawn = self.attributes["area_km2"], self.drawn is not None
        return Basin(outlet.lat, outlet.lon, area_km2, self.outline, terrain, self.node, drawn, other)

    def _caption(self) -> str:
        return self.location


def site_row(watershed: Watershed, flows: dict[str, Any], warnings: tuple[Caution, ...]) -> dict[str, Any]:
    outlet, attributes = watershed.outlet, watershed.attributes
    row = {"id": "1", "status": "ok", "message": "", "snap_distance_m": outlet.snap_distance_m}
    row |= {"lat": outlet.lat, "lon": outlet.lon, "area_km2": attributes["area_km2"]}
    grave = any(warning.severity == DO_NOT_RELY for warning in warnings)
    codes = {
        "warnings": ",".join(warning.code for warning in warnings),
        "severity": DO_NOT_RELY if grave else NOTE * bool(warnings),
    }
    return row | flows | codes | {"river": watershed.river} | attributes


def warnings_table(warnings: tuple[Caution, ...]) -> pd.DataFrame:
    return pd.DataFrame(plain(warnings), columns=["code", "message", "severity"])


def delineate(
    store: Store, lat: float | None, lon: float | None, area_km2: float | None = None, watershed: Outline = None
) -> Watershed:
    """With the user's own `watershed`, the point may be left out."""
    store.check_unchanged()
    store.require_terrain()
    if watershed is not None and lat is None and lon is None:
        return _outlined(store, watershed, None, area_km2)
    if lat is None or lon is None:
        raise InputError("give the point as both a latitude and a longitude, or give the watershed's outline")
    if not (math.isfinite(lat) and math.isfinite(lon)):
        raise InputError(f"latitude {lat} and longitude {lon} are no position; give decimal degrees")
    if watershed is not None:
        return _outlined(store, watershed, (lat, lon), area_km2)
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
    warnings, node = (
        ranked([*snap_cautions(store, snaps), *stream_cautions(store, sites, int(snap["node"]))]),
        int(snap["node"]),
    )
    return Watershed(
        outlet, attributes, warnings, node, sites, store, (lat, lon), None if math.isnan(scaled) else scaled
    )


def _outlined(store: Store, source: Outline, point: tuple[float, float] | None, area_km2: float | None) -> Watershed:
    from regional.questions.site.own_outline import place_outline  # GDAL is slow to import

    if area_km2 is not None:
        raise InputError("the watershed's outline gives its area; leave out the known drainage area")
    placed = place_outline(store, source, point)
    sites, node, on_network = placed.sites, placed.node, placed.sites.on_network[0]
    attributes = sites.attributes.iloc[0].to_dict()
    outlet = Outlet(attributes.pop("lat"), attributes.pop("lon"), placed.snap_distance_m)
    compared = (float(store.require_terrain().area_km2(node)[0]), placed.likeness) if on_network else (math.nan,) * 2
    own = OwnWatershed(placed.file, attributes["area_km2"], *compared)
    # An outline that lies on the terrain is whole, wherever the terrain's own is cut.
    found = (
        [each for each in stream_cautions(store, sites, node) if each.code != "cut_by_grid_edge"] if on_network else []
    )
    warnings, place = ranked([*placed.cautions, *found]), point or (outlet.lat, outlet.lon)
    return Watershed(outlet, attributes, warnings, node, sites, store, place, None, own, placed.outline)
