"""An index along the site's river, above and below it, with the gauges' records and any takings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gis.terrain import Nodes
from regional.decisions.quantities import Rule, parse_limit
from regional.questions.site.answer import Answer
from regional.questions.site.permit import PermitAnswer
from regional.questions.site.prediction import predict
from regional.questions.site.river_records import river_records
from regional.records.index import LowFlowIndex

# It runs until the river drains so many times less, or more, than at the site.
_SMALLER, _LARGER = 8.0, 10.0
_MOST_POINTS = 400


@dataclass(frozen=True)
class Profile:
    """Flows in m³/s, by `distance_km` down the river from the site.

    `river` has `value`, `lower` and `upper`, and with a permit `limit` and the net flow `taken`. `gauges` has each
    one's `record`, and whether it is `regulated`.
    """

    river: pd.DataFrame
    gauges: pd.DataFrame


def river_profile(answer: Answer, index: str, permit: PermitAnswer | None = None) -> Profile | None:
    """None where the site is on no stream of the terrain, or on too short a one."""
    store, site, chosen = answer.store, answer.watershed, LowFlowIndex.parse(index)
    if not site.on_network or len(path := _path(answer)) < 3:
        return None
    terrain, here = store.require_terrain(), int(np.argmax(path == site.node))
    distance_km = terrain.distances_km(path)
    distance_km = distance_km - distance_km[here]
    gauges = river_records(store).along(path, chosen)
    # Both sides of each large step in area are kept, so that a confluence is drawn as a step.
    steps = np.argsort(-np.diff(np.log(terrain.area_km2(path))))[: _MOST_POINTS // 4]
    marked = np.flatnonzero(np.isin(path, [*gauges["node"], *(permit.existing.nodes if permit else ())]))
    even = np.linspace(0, len(path) - 1, _MOST_POINTS // 2).astype(int)
    rows = np.unique(np.r_[even, steps, steps + 1, marked, here])
    asked = store.indices_with(answer.request.indices)
    found = predict(store, store.sites(path[rows]), answer.method, asked, answer.measured, answer.request.scenario)
    river = pd.DataFrame({part: getattr(found, part)[index] for part in ("value", "lower", "upper")})
    river.insert(0, "distance_km", distance_km[rows])
    if permit is not None:
        limit = parse_limit(permit.limit)
        river["limit"] = limit.share * river["value"] if isinstance(limit, Rule) else limit
        river["taken"] = permit.existing.net_above(path[rows]) + permit.withdrawal * (rows >= here)
    gauges["distance_km"] = pd.Series(distance_km, path)[gauges["node"]].to_numpy()
    return Profile(river, gauges.drop(columns="node").sort_values("distance_km"))


def _path(answer: Answer) -> Nodes:
    """From upstream down. It passes the first large confluence below, and stops at open water."""
    terrain, node = answer.store.require_terrain(), answer.watershed.node
    area_km2, up, down = terrain.area_km2(node)[0], terrain.main_stem(node), terrain.downstream(node)
    up = up[terrain.area_km2(up) >= area_km2 / _SMALLER]
    down = down[: np.count_nonzero(terrain.area_km2(down) <= _LARGER * area_km2) + 1]
    down = down[terrain.distances_km(down) <= max(2 * terrain.distances_km(up)[-1], 25)]
    up, down = (way[~np.logical_or.accumulate(terrain.in_open_water(*terrain.position(way)))] for way in (up, down))
    return np.r_[up[:0:-1], down]
