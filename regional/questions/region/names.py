"""Finds rivers and towns by their names, and those to name on a map."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
import pandas as pd

from data_catalog.spelling import folded
from regional.questions.results import Finite
from regional.questions.site.naming import from_town
from regional.store.store import Store

_MOST_FOUND, _MOST_RIVERS, _MOST_TOWNS = 8, 25, 60
_POINTS_A_RIVER = 60


@dataclass(frozen=True)
class Named:
    """A town, or a point on a river.

    Attributes
    ----------
    about
        What tells it from others of its name.
    bounds
        West, south, east and north of a river's named part.
    """

    kind: Annotated[str, Literal["river", "town"]]
    name: str
    lat: Finite
    lon: Finite
    about: str = ""
    bounds: tuple[Finite, Finite, Finite, Finite] | None = None


@lru_cache(maxsize=4)
def _rivers(store: Store) -> pd.DataFrame:
    """A row for each name on each stream, the largest first."""
    terrain, runs = store.require_terrain(), store.river_names.runs()
    rivers = runs.groupby(["name", terrain.array("mouth")[runs["start"].to_numpy(int)]]).agg(
        {"start": "min", "stop": "max"}
    )
    rivers = rivers.reset_index(0).assign(area_km2=terrain.area_km2(rivers["start"]))
    return rivers.sort_values("area_km2", ascending=False, ignore_index=True)


def find_names(store: Store, text: str) -> list[Named]:
    """Whole names first, then those that begin so. A river's point is half way up it."""
    typed = " ".join(folded(text).split())

    def matching(table: pd.DataFrame) -> pd.DataFrame:
        names = table["name"].map(folded).astype(str)
        holding = np.all([names.str.contains(word, regex=False) for word in typed.split() or [typed]], axis=0)
        rank = 2 - names.str.startswith(typed).astype(int) - (names == typed)
        return table.assign(rank=rank)[holding].sort_values("rank", kind="stable").head(_MOST_FOUND)

    found = []
    for river in matching(_rivers(store)).itertuples():
        lat, lon, area_km2 = (each[river.Index] for each in _courses(store))
        lat, lon = (axis[np.isfinite(area_km2) | np.isnan(area_km2).all()] for axis in (lat, lon))
        middle = float(lat[len(lat) // 2]), float(lon[len(lon) // 2])
        about = ", ".join(filter(None, (f"{river.area_km2:,.0f} km²", from_town(store.towns, *middle))))
        found.append(
            (river.rank, Named("river", river.name, *middle, about, (lon.min(), lat.min(), lon.max(), lat.max())))
        )
    for town in matching(store.towns).itertuples():
        people = f"{town.population:,.0f} people, " if town.population else ""
        found.append(
            (town.rank, Named("town", town.name, town.lat, town.lon, f"{people}{town.lat:.2f}, {town.lon:.2f}"))
        )
    return [named for _, named in sorted(found, key=lambda each: each[0])][:_MOST_FOUND]


def names_in_view(store: Store, box: Sequence[float], least_km2: float) -> list[Named]:
    """The largest towns within west, south, east and north, and the largest rivers of those that drain so much."""
    west, south, east, north = box

    def inside(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        return (south <= lat) & (lat <= north) & ((lon - west) % 360 <= east - west)

    rivers, (lat, lon, area_km2), found = _rivers(store), _courses(store), []
    shown = inside(lat, lon) & (area_km2 >= least_km2)
    for row in np.flatnonzero(shown.any(axis=1))[:_MOST_RIVERS]:
        middle = np.flatnonzero(shown[row])[shown[row].sum() // 2]
        found.append(Named("river", rivers.at[row, "name"], lat[row, middle], lon[row, middle]))
    towns = store.towns[inside(store.towns["lat"].to_numpy(), store.towns["lon"].to_numpy())].head(_MOST_TOWNS)
    named = [Named("town", town.name, town.lat, town.lon) for town in towns.itertuples()]
    # Rivers and towns take turns, so that neither crowds the other out.
    return [each for _, each in sorted([*enumerate(found), *enumerate(named)], key=lambda pair: pair[0])]


@lru_cache(maxsize=4)
def _courses(store: Store) -> tuple[np.ndarray, ...]:
    """Rivers × points up each: latitudes, longitudes and areas. A point out in a lake has no area."""
    terrain, rivers = store.require_terrain(), _rivers(store)
    nodes = np.linspace(rivers["start"], rivers["stop"] - 1, _POINTS_A_RIVER, axis=1).astype(int)
    lat, lon = terrain.position(nodes.ravel())
    area_km2 = np.where(terrain.in_open_water(lat, lon), np.nan, terrain.area_km2(nodes.ravel()))
    return tuple(each.reshape(nodes.shape) for each in (lat, lon, area_km2))
