"""Says where a site is in words: its river, the nearest gauge along it, and the nearest town."""

import numpy as np
import pandas as pd

from regional.pooling.geography import nearest, points_km
from regional.store.store import Store

_FURTHEST_GAUGE_KM, _FURTHEST_TOWN_KM, _IN_TOWN_KM = 60.0, 40.0, 1.5
# A gauge that drains so many times more or less is no landmark on this river.
_AREA_RATIO = 4.0
_BEARINGS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


def site_name(store: Store, node: int, on_network: bool, lat: float, lon: float) -> tuple[str, str]:
    """The river, or "", and a phrase such as "Nith River, 11 km below gauge 02GA018".

    A site that is not `on_network` is a creek that drains to `node`.
    """
    terrain = store.require_terrain()
    path = terrain.downstream(node)
    rivers = store.river_names.at(path)
    river, stream = rivers[0] if on_network else "", "A stream" if on_network else "A creek"
    if not river and len(named := np.flatnonzero(rivers != "")):
        below, mouths = named[0], terrain.array("mouth")
        across_water = terrain.in_open_water(*terrain.position(path[: below + 1 : max(below // 50, 1)])).any()
        if not across_water:
            joins = not on_network or mouths[path[below]] != mouths[node]
            article = "the " * ("River" in rivers[below].split())
            stream = f"{'A tributary' if joins else 'Headwaters'} of {article}{rivers[below]}"
    landmark = (on_network and _from_gauge(store, node, path)) or from_town(store.stored_towns, lat, lon)
    return river, ", ".join(filter(None, (river or stream, landmark)))


def _from_gauge(store: Store, node: int, path: np.ndarray) -> str:
    terrain, table = store.require_terrain(), store.gauge_table
    gauges = table.loc[table["on_network"] & (table["node"] >= 0), "node"]
    alike = np.abs(np.log(terrain.area_km2(gauges) / terrain.area_km2(node))) < np.log(_AREA_RATIO)
    found = []
    for way, side in ((terrain.main_stem(node), "below"), (path, "above")):
        on_way = gauges[alike & np.isin(gauges, way)]
        if len(on_way):
            distances = terrain.distances_km(way)
            found += [(float(distances[way == at][0]), gauge, side) for gauge, at in on_way.items()]
    if not found or (closest := min(found))[0] > _FURTHEST_GAUGE_KM:
        return ""
    return f"{_km(closest[0])} {closest[2]} gauge {closest[1]}" if closest[0] else f"at gauge {closest[1]}"


def from_town(towns: pd.DataFrame, lat: float, lon: float) -> str:
    if towns.empty:
        return ""
    places = points_km(towns["lat"].to_numpy(), towns["lon"].to_numpy())
    (row,), (distance_km,) = nearest(points_km(np.array([lat]), np.array([lon])), places)
    town = towns.iloc[row]
    if distance_km < _IN_TOWN_KM or distance_km > _FURTHEST_TOWN_KM:
        return f"at {town['name']}" * bool(distance_km < _IN_TOWN_KM)
    east = ((lon - town["lon"] + 180) % 360 - 180) * np.cos(np.radians(lat))
    bearing = _BEARINGS[round(np.arctan2(east, lat - town["lat"]) / (np.pi / 4)) % 8]
    return f"{_km(distance_km)} {bearing} of {town['name']}"


def _km(distance_km: float) -> str:
    return f"{distance_km:.0f} km" if distance_km >= 2 else f"{distance_km:.1f} km"
