"""A watershed that the user outlined: the stream that it belongs to, its attributes, and what to say of it."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from data_catalog.spatial.outlines import read_outline
from gis.overlap import Overlap
from regional.errors import Caution, InputError
from regional.pooling.geography import points_km
from regional.questions.site.locating import OPEN_WATER, OPEN_WATER_MESSAGE, locate
from regional.running.inputs import keep_file
from regional.sites import OUTLINE_AREA, Sites
from regional.store.sites import region_labels
from regional.store.store import Store

# An outline that has this much in common with a stream's watershed is of that stream.
_LEAST_LIKENESS = 0.5
# The stream that the point snaps to is kept unless another near it is more alike by so much.
_CLEARLY_BETTER = 0.1
_LEAST_ON_LAND = 0.8
_NEAR_M, _NEAR_CELLS = 1000.0, 3


@dataclass(frozen=True)
class Placed:
    """`node` is the outline's own stream if `sites` is on the network, and else the one that most of it drains to."""

    outline: shapely.Geometry
    file: str
    node: int
    sites: Sites
    likeness: float
    snap_distance_m: float
    cautions: tuple[Caution, ...]


def place_outline(store: Store, source: Any, point: tuple[float, float] | None) -> Placed:
    """`point` is the outlet's latitude and longitude, if the user gave it."""
    keep_file(source)
    terrain, outline = store.require_terrain(), read_outline(source)
    file = Path(source).name if isinstance(source, str | Path) else "watershed.geojson"
    name, overlap = file if isinstance(source, str | Path) else "the outline", Overlap.of(terrain, outline)
    if overlap.land_km2 < _LEAST_ON_LAND * overlap.area_km2 or not len(overlap.points):
        raise InputError(_off_terrain(store, overlap, outline, name))
    near_m = max(_NEAR_M, _NEAR_CELLS * terrain.cell_size_m)
    if point is not None and (apart_m := _apart_m(point, _nearest(outline, point))) > near_m:
        raise InputError(
            f"{name}: the point {point[0]:g}, {point[1]:g} lies {apart_m / 1000:,.1f} km outside it; give its outlet, "
            "or leave the point out"
        )
    node, likeness = _stream_of(store, overlap, outline, point, near_m)
    on_network = likeness >= _LEAST_LIKENESS
    outlet = tuple(float(axis[0]) for axis in terrain.position(node))
    # A stream cell that lies beyond the outline is downstream of its outlet.
    if not on_network or _apart_m(outlet, _nearest(outline, outlet)) > terrain.cell_size_m:
        outlet = point or _nearest(outline.boundary, outlet)
    attributes = pd.DataFrame([overlap.attributes(node) | {"lat": outlet[0], "lon": outlet[1]}])
    sites = replace(
        store.sites([node]),
        attributes=attributes,
        span=terrain.span(node) * on_network,
        region=region_labels(store.regions, attributes["lat"], attributes["lon"]),
        area_source=np.array([OUTLINE_AREA]),
    )
    moved_m = 0.0 if point is None else _apart_m(point, outlet)
    cautions = _cautions(store, overlap, outline, node, likeness)
    if moved_m > near_m:
        message = f"The point is {moved_m:,.0f} m from the outline's outlet. The results are for the whole outline."
        cautions.append(Caution("far_snap", message))
    lon, lat = shapely.get_coordinates(outline.point_on_surface())[0]
    if terrain.in_open_water([outlet[0], lat], [outlet[1], lon]).all():
        cautions.append(Caution(OPEN_WATER, OPEN_WATER_MESSAGE))
    return Placed(outline, file, node, sites, likeness, moved_m, tuple(cautions))


def _stream_of(
    store: Store, overlap: Overlap, outline: shapely.Geometry, point: tuple[float, float] | None, near_m: float
) -> tuple[int, float]:
    """The node whose watershed is the outline's, or else that of the stream which it feeds; and their likeness."""
    terrain = store.require_terrain()
    lon, lat = shapely.get_coordinates(outline.point_on_surface())[0]
    near = np.empty(0, int)
    if point and (snapped := locate(store, *point)["node"].iloc[0]) >= 0:
        near = np.append(snapped, terrain.streams_near(*point, near_m)[0])
    if len(near) and (found := overlap.likeness(near)).max() >= _LEAST_LIKENESS:
        best = int(np.argmax(found >= max(found.max() - _CLEARLY_BETTER, _LEAST_LIKENESS)))
        return int(near[best]), float(found[best])
    if not len(overlap.nodes):
        if not len(near := terrain.streams_near(lat, lon, 10 * near_m)[0]):
            raise InputError(
                f"{store.folder.name} has no stream near the outline; build with a smaller stream_area_km2"
            )
        return int(near[0]), 0.0
    found = overlap.likeness(overlap.nodes)
    best = int(found.argmax() if found.max() >= _LEAST_LIKENESS else overlap.shared_km2.argmax())
    return int(overlap.nodes[best]), float(found[best])


def _cautions(store: Store, overlap: Overlap, outline: shapely.Geometry, node: int, likeness: float) -> list[Caution]:
    terrain, area = store.require_terrain(), f"{overlap.area_km2:,.{1 if overlap.area_km2 >= 1 else 3}f} km²"
    coarse = ""
    if overlap.cut_share > 0.5:
        lacking = len(terrain.kept_layers) < len(
            terrain.quality([node]).columns.drop(["cut_by_edge", "elevation"], errors="ignore")
        )
        coarse = f" Its slopes{', layers' * lacking} and lakes are those of the land round it that drains the same way."
    said = f"The watershed is your own outline of {area}."
    if likeness >= _LEAST_LIKENESS:
        theirs = f" The terrain gives {terrain.area_km2(node)[0]:,.1f} km²; {likeness:.0%} of their land is in both."
        return [Caution("own_watershed", said + theirs + coarse)]
    if overlap.area_km2 < 2 * terrain.stream_area_km2:
        alone = " No stream of the study is so small, so it is estimated alone, with no record or dam on its own river."
        lat, lon = terrain.position(overlap.nodes)
        crossing = terrain.area_km2(overlap.nodes)[shapely.contains_xy(outline, lon, lat)]
        if crossing.max(initial=0) > 2 * overlap.area_km2:
            alone += f" The terrain has a stream of {crossing.max():,.0f} km² in it, whose water is not counted."
        return [Caution("own_watershed", said + alone + coarse)]
    message = (
        "The terrain has no watershed like this outline, so gauges and dams on its river are not allowed for. Check "
        "that it is the whole of one watershed, and in the right place."
    )
    return [Caution("unlike_terrain", message), Caution("own_watershed", said + coarse)]


def _off_terrain(store: Store, overlap: Overlap, outline: shapely.Geometry, name: str) -> str:
    terrain, centre = store.require_terrain(), outline.centroid
    if overlap.area_km2 < (terrain.cell_size_m / 20_000) ** 2:
        return f"{name} encloses only {1e6 * overlap.area_km2:,.0f} m²; check its CRS and its units"
    west, south, east, north = terrain.bounds
    return (
        f"{name}: only {overlap.land_km2 / overlap.area_km2:.0%} of it lies on the terrain of {store.folder.name}. "
        f"It is round latitude {centre.y:.3f} and longitude {centre.x:.3f}, and the terrain within {south:.3f} to "
        f"{north:.3f} and {west:.3f} to {east:.3f}; check its CRS, and that x comes before y"
    )


def _nearest(shape: shapely.Geometry, point: tuple[float, ...]) -> tuple[float, float]:
    """The latitude and longitude on a shape that are nearest to these."""
    stretch = np.array([math.cos(math.radians(point[0])), 1])
    way = shapely.shortest_line(shapely.transform(shape, lambda xy: xy * stretch), shapely.Point(point[::-1] * stretch))
    lon, lat = (shapely.get_coordinates(way)[0] / stretch).tolist()
    return lat, lon


def _apart_m(one: tuple[float, ...], other: tuple[float, ...]) -> float:
    return 1000 * float(np.linalg.norm(np.subtract(*points_km(*np.array([one, other]).T))))
