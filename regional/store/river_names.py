"""The name of the river at each stream cell: from the catalog's layer of rivers, or else from the gauges' names."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gis.terrain import Terrain

_PLACE = re.compile(
    r"\s(?:at|near|nr|above|abv?|below|blw?|bel|upstream|downstream|u/s|d/s|(?:north|south|east|west)\w* of|@|à|au|"
    r"en amont|en aval|près|bei|am|em|en)\.?\s",
    re.IGNORECASE,
)
_ENDINGS = {"r": "River", "riv": "River", "rv": "River", "c": "Creek", "cr": "Creek", "crk": "Creek", "ck": "Creek"}
_ENDINGS |= {"bk": "Brook", "br": "Branch", "f": "Fork", "fk": "Fork", "trib": "Tributary"}
_BEGINNINGS = {"n": "North", "s": "South", "e": "East", "w": "West", "m": "Middle", "l": "Little"}
_SMALL_WORDS = frozenset(("of", "the", "de", "du", "des", "la", "le", "aux", "to"))
# A gauge's name holds until a stream over this share of its size joins, or the area is so many times less or more.
_RIVAL_SHARE, _MOST_SHRUNK, _MOST_GROWN = 0.75, 8.0, 4.0
# The grid may have misplaced the divide above a gauge that still stands on this stream.
_LOOSE_RATIO = 2.0


def river_in(gauge_name: str) -> str:
    """The river's part of a gauge's name, or "" if it has none that can be told apart.

    >>> [river_in(name) for name in ("NITH RIVER AT NEW HAMBURG", "W Br Rocky R nr Berea OH", "Station 4")]
    ['Nith River', 'West Branch Rocky River', '']
    """
    if (place := _PLACE.search(gauge_name)) is None:
        return ""
    words = gauge_name[: place.start()].strip(" ,-").split()
    for at, word in enumerate(words):
        short = word.lower().rstrip(".")
        if at and short in _SMALL_WORDS:
            words[at] = short
        elif short in (spelled := _ENDINGS if at else _BEGINNINGS):
            words[at] = spelled[short]
        elif word.isupper() or word.islower():
            words[at] = re.sub(r"^Mc(\w)", lambda found: f"Mc{found[1].upper()}", word.title()).replace("'S", "'s")
    return " ".join(words)


def runs_from_gauges(terrain: Terrain, gauges: pd.DataFrame) -> pd.DataFrame:
    """As `gis.naming.named_runs` gives them. A name is trusted between its gauges, and a little way beyond."""
    fits = gauges["on_network"] | (np.abs(np.log1p(gauges.get("area_error", np.nan))) < np.log(_LOOSE_RATIO))
    placed = gauges[fits & (gauges["node"] >= 0)]
    named = sorted(
        (node, name) for node, given in placed[["node", "name"]].to_numpy() if (name := river_in(given or ""))
    )
    mouths, beyond, between = terrain.array("mouth"), [], []
    for node, name in named:
        up, down = terrain.main_stem(node), np.arange(node, mouths[node] - 1, -1)
        start = node - _steps_alike(terrain.area_km2(down), _MOST_GROWN)
        beyond.append((name, start, node + 1 + _steps_alike(terrain.area_km2(up), _MOST_SHRUNK)))
    for at, ((lower, name), (upper, other)) in enumerate(pairwise(named)):
        if mouths[lower] == mouths[upper] and name == other:
            between.append((name, lower, upper + 1))
        elif mouths[lower] == mouths[upper] and beyond[at][2] > beyond[at + 1][1]:
            # The name changes between the two, most likely where the largest stream comes in.
            fork = lower + 1 + int(np.diff(terrain.area_km2(np.arange(lower, max(upper, lower + 1) + 1))).argmin())
            beyond[at] = (name, beyond[at][1], min(beyond[at][2], fork))
            beyond[at + 1] = (other, max(beyond[at + 1][1], fork), beyond[at + 1][2])
    return pd.DataFrame([*beyond, *between], columns=["name", "start", "stop"])


def _steps_alike(area_km2: np.ndarray, most: float) -> int:
    """How many steps from the first of these nodes it is still the same river."""
    logs = np.log(area_km2)
    changed = (np.abs(np.diff(logs)) > np.log1p(_RIVAL_SHARE)) | (np.abs(logs[1:] - logs[0]) > np.log(most))
    return int(changed.argmax()) if changed.any() else len(changed)


class RiverNames:
    """Runs of nodes with their names. Of those given, a later one holds where two overlap."""

    def __init__(self, runs: pd.DataFrame) -> None:
        bounds = runs[["start", "stop"]].to_numpy(dtype=np.int64)
        edges = np.unique(np.r_[0, bounds.ravel()])
        names = np.full(len(edges), "", dtype=object)
        for name, (first, last) in zip(runs["name"], np.searchsorted(edges, bounds).tolist(), strict=True):
            names[first:last] = name
        changes = np.r_[True, names[1:] != names[:-1]]
        self._edges, self._names = edges[changes], names[changes]

    def at(self, nodes: ArrayLike) -> np.ndarray:
        """Each node's river, or ""."""
        return self._names[np.searchsorted(self._edges, nodes, side="right") - 1]

    def runs(self) -> pd.DataFrame:
        """`name`, `start` and `stop`, with no overlaps."""
        table = pd.DataFrame({"name": self._names[:-1], "start": self._edges[:-1], "stop": self._edges[1:]})
        return table[table["name"] != ""].reset_index(drop=True)
