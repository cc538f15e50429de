"""Turns places into the `Sites` that the statistics take: from the terrain, or from a user's table."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from gis.terrain import Terrain
from regional.arrays import Floats, Integers
from regional.sites import GRID_AREA, Sites

# A rarer value of a text attribute would only name its few gauges.
_LEAST_GAUGES_IN_CATEGORY = 5


def sites_on_terrain(terrain: Terrain, nodes: ArrayLike, regions: pd.DataFrame | None) -> Sites:
    """The sites at these stream cells, numbered from 0. Gauges and ungauged points both come this way."""
    nodes = np.atleast_1d(np.asarray(nodes, dtype=np.int64))
    lat, lon = terrain.position(nodes)
    attributes = terrain.attributes(nodes).assign(lat=lat, lon=lon)
    return Sites(attributes, terrain.span(nodes), region_labels(regions, lat, lon), np.full(len(nodes), GRID_AREA))


@dataclass(frozen=True)
class TerrainNetwork:
    """A terrain as the `Network` of the statistics."""

    terrain: Terrain
    regions: pd.DataFrame | None

    @property
    def reach_outlets(self) -> Integers:
        return self.terrain.reach_outlets

    def span(self, nodes: ArrayLike) -> Integers:
        return self.terrain.span(nodes)

    def next_downstream(self, nodes: ArrayLike) -> Integers:
        return self.terrain.next_downstream(nodes)

    def area_km2(self, nodes: ArrayLike) -> Floats:
        return self.terrain.area_km2(nodes)

    def sites(self, nodes: ArrayLike) -> Sites:
        return sites_on_terrain(self.terrain, nodes, self.regions)


def common_categories(attributes: pd.DataFrame) -> dict[str, list[str]]:
    """For each text attribute, the values that enough gauges share for a model to learn from."""
    categories = {}
    for name in attributes.select_dtypes(exclude=["number", "bool"]):
        counts = attributes[name].replace("", None).value_counts()
        common = counts[counts.between(_LEAST_GAUGES_IN_CATEGORY, len(attributes) - _LEAST_GAUGES_IN_CATEGORY)]
        if len(common):
            categories[name] = sorted(common.index)
    return categories


def sites_from_table(
    places: pd.DataFrame, attributes: pd.DataFrame, categories: dict[str, list[str]], regions: pd.DataFrame | None
) -> Sites:
    """`places` gives lat, lon and area_km2. A text attribute becomes a 0/1 column `name=value` per category."""
    columns = {name: column.astype(float) for name, column in attributes.select_dtypes(["number", "bool"]).items()}
    for name, values in categories.items():
        known = attributes[name].notna() & (attributes[name] != "")
        columns |= {f"{name}={value}": (attributes[name] == value).astype(float).where(known) for value in values}
    for axis in ("lat", "lon"):
        columns[f"centroid_{axis}"] = columns.get(f"centroid_{axis}", places[axis]).fillna(places[axis])
    table = pd.DataFrame({"area_km2": np.nan, **columns, **places[["area_km2", "lat", "lon"]]}, index=places.index)
    return Sites(table, None, region_labels(regions, places["lat"], places["lon"]))


def region_labels(regions: pd.DataFrame | None, lat: ArrayLike, lon: ArrayLike) -> NDArray[np.str_] | None:
    """The label of the first of the user's polygons that holds each place, or "" outside them all."""
    if regions is None:
        return None
    import shapely

    points = shapely.points(np.asarray(lon, dtype=float), np.asarray(lat, dtype=float))
    polygon, point = shapely.STRtree(points).query(regions["geometry"].to_numpy(), predicate="intersects")
    first = np.full(len(points), len(regions))
    np.minimum.at(first, point, polygon)
    return np.array([*regions["region"], ""], dtype=str)[first]
