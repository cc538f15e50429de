"""From the points that a user gives to sites on the streams. A query and a batch both come this way."""

from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regional.arrays import Floats, Integers
from regional.pooling.geography import distances, points_km
from regional.sites import Sites
from regional.store.store import Store

AREA_TOLERANCE = 0.15
AT_GAUGE_M = 100.0
# A point this near the centre of a stream cell came from the study's own map, and means that cell.
_ON_CELL_M = 2.0
# An area this near the grid's was copied from an answer, to choose a stream, and is no survey.
_GRIDS_OWN_AREA = 1e-3
OPEN_WATER = "in_lake"
OPEN_WATER_MESSAGE = (
    "The point is in open water, or on ground as level as a lake, which is no stream: the route across it is "
    "arbitrary, and so are any area and flows. Move the point to the outlet, or to a stream where it meets the shore."
)


def locate(store: Store, lat: ArrayLike, lon: ArrayLike, area_km2: ArrayLike = np.nan) -> pd.DataFrame:
    """The rows of `Terrain.snap`, with more columns.

    `gauge` is the one whose coordinates were given, or "". `known_km2` is the area given, or else that gauge's, and
    `scaled_km2` the same where it is close enough to the grid's to stand for it. `in_lake` is true in open water.
    """
    terrain, table = store.require_terrain(), store.gauge_table
    lat, lon, known = (np.array(each, float) for each in np.broadcast_arrays(*np.atleast_1d(lat, lon, area_km2)))
    snaps = store.snap(lat, lon, known)
    gauge = _gauge_at(store, lat, lon, ~(snaps["snap_distance_m"].to_numpy() < _ON_CELL_M) | np.isfinite(known))
    if (points := np.flatnonzero(gauge >= 0)).size:
        known[points] = _to_gauges(
            store, snaps, points, table.iloc[gauge[points]], lat[points], lon[points], known[points]
        )
    in_lake = terrain.in_open_water(lat, lon)
    if (lost := in_lake & (snaps["status"] == "no_stream").to_numpy()).any():
        snaps.loc[lost, ["status", "message"]] = OPEN_WATER, OPEN_WATER_MESSAGE
    misfit = np.abs(snaps["area_km2"].to_numpy() / known - 1)
    close = (misfit > _GRIDS_OWN_AREA) & (misfit <= AREA_TOLERANCE)
    names = np.append(_placed(store)[2], "")[gauge]
    found = {"gauge": names, "known_km2": known, "scaled_km2": np.where(close, known, np.nan), "in_lake": in_lake}
    return pd.concat([snaps, pd.DataFrame(found)], axis="columns")


def sites_at(store: Store, snaps: pd.DataFrame) -> Sites:
    """Of points that found a stream."""
    return store.sites(snaps["node"]).with_doubts(snaps["doubtful"].to_numpy()).with_areas(snaps["scaled_km2"])


@lru_cache(maxsize=4)
def _placed(store: Store) -> tuple[Integers, Floats, np.ndarray]:
    """The rows of the gauges that are on the terrain, their positions, and the ids of all."""
    table = store.gauge_table
    rows = np.flatnonzero(table["node"].to_numpy() >= 0)
    return (
        rows,
        points_km(table["lat"].to_numpy()[rows], table["lon"].to_numpy()[rows]),
        table.index.to_numpy(dtype=object),
    )


def _gauge_at(store: Store, lat: Floats, lon: Floats, free: np.ndarray) -> Integers:
    """The row of the gauge at each point, or −1."""
    placed, gauges, _ = _placed(store)
    if not (placed.size and lat.size):
        return np.full(lat.size, -1)
    apart_m = 1000 * np.nan_to_num(distances(points_km(lat, lon), gauges), nan=np.inf)
    return np.where(free & (apart_m.min(axis=1) <= AT_GAUGE_M), placed[apart_m.argmin(axis=1)], -1)


def _to_gauges(
    store: Store, snaps: pd.DataFrame, points: Integers, gauges: pd.DataFrame, lat: Floats, lon: Floats, given: Floats
) -> Floats:
    """Move these points to where the build placed their gauges, unless they give another area. Returns their areas."""
    published = gauges["area_km2"].where(gauges["area_error"].notna()).to_numpy()
    meant = ~(np.abs(given / gauges["area_km2"].to_numpy() - 1) > AREA_TOLERANCE)
    nodes, terrain = gauges["node"].to_numpy()[meant], store.require_terrain()
    found_lat, found_lon = terrain.position(nodes)
    moved = points[meant][snaps["node"].to_numpy()[points[meant]] != nodes]
    apart_m = 1000 * np.linalg.norm(points_km(found_lat, found_lon) - points_km(lat[meant], lon[meant]), axis=1)
    snaps.loc[moved, "snap_distance_m"] = apart_m[np.isin(points[meant], moved)]
    placed = {
        "node": nodes,
        "lat": found_lat,
        "lon": found_lon,
        "area_km2": terrain.area_km2(nodes),
        "status": "ok",
        "message": "",
    }
    for name, values in (placed | {"off_stream": False}).items():
        snaps.loc[points[meant], name] = values
    # The build has chosen among the streams here, and checked its choice.
    checked = points[meant & gauges["on_network"].to_numpy()]
    snaps.loc[checked, ["far_snap", "doubtful"]], snaps.loc[checked, "other_area_km2"] = False, np.nan
    return np.where(np.isfinite(given), given, published)
