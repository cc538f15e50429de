"""A point's watershed: where it was snapped to, its outline and its attributes."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from regional.errors import Caution, InputError
from regional.faults import input_errors
from regional.plain import plain
from regional.questions.site.cautions import watershed_cautions
from regional.sites import Sites

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from shapely import Polygon

    from regional.study import Study


@dataclass(frozen=True)
class Outlet:
    """The centre of the stream cell that a point was moved to."""

    lat: float
    lon: float
    snap_distance_m: float


@dataclass(frozen=True, eq=False)
class Watershed:
    outlet: Outlet
    attributes: dict[str, float]
    warnings: tuple[Caution, ...]
    node: int = field(repr=False)
    sites: Sites = field(repr=False)
    study: "Study" = field(repr=False)

    @cached_property
    def outline(self) -> "Polygon":
        """The divide, in WGS 84 longitude and latitude."""
        return self.study.require_terrain().outline(self.node)

    def to_dict(self) -> dict[str, Any]:
        """What `regional delineate --json` prints."""
        return plain({"outlet": self.outlet, "attributes": self.attributes, "warnings": self.warnings})

    def to_frame(self) -> pd.DataFrame:
        units = [self.study.require_terrain().units.get(name, "") for name in self.attributes]
        return pd.DataFrame({"value": pd.Series(self.attributes), "unit": units}).rename_axis("attribute")

    @input_errors()
    def to_geopackage(self, path: str | Path) -> None:
        from regional.questions.site.layers import write_site

        write_site(self, Path(path))

    def plot(self) -> "Figure":
        from regional.figures.charts.site import plot_watershed

        return plot_watershed(self.study, self)

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(float_format="{:.5g}".format) + warnings_html(self.warnings)


def warnings_html(warnings: tuple[Caution, ...]) -> str:
    from html import escape

    return "".join(f"<p><b>Warning:</b> {escape(warning.message)}</p>" for warning in warnings)


def delineate(study: "Study", lat: float, lon: float, area_km2: float | None) -> Watershed:
    terrain = study.require_terrain()
    if not (math.isfinite(lat) and math.isfinite(lon)):
        raise InputError(f"latitude {lat} and longitude {lon} are no position; give decimal degrees")
    if area_km2 is not None and not 0 < area_km2 < math.inf:
        raise InputError(f"the drainage area is {area_km2}; give a positive number of km², or leave it out")
    known = math.nan if area_km2 is None else area_km2
    snaps = study.snap(lat, lon, known)
    snap = snaps.iloc[0]
    if snap["status"] != "ok":
        raise InputError(f"{study.folder.name}: {snap['message']}")
    node = int(snap["node"])
    sites = study.sites([node])
    attributes = dict(zip(sites.attributes.columns, sites.attributes.to_numpy()[0].tolist(), strict=True))
    outlet = Outlet(attributes.pop("lat"), attributes.pop("lon"), float(snap["snap_distance_m"]))
    warnings = watershed_cautions(study, sites, snaps, known, terrain.quality(node))
    return Watershed(outlet, attributes, warnings, node, sites, study)
