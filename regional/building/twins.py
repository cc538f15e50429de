"""Finds one gauge under two ids. It would donate twice, and in validation would be estimated from itself."""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

_EARTH_RADIUS_KM = 6371.0
# Old lists give positions to the minute or worse, so equal records count from some way off.
_NEAR_KM = 10
_SAME_SITE_KM = 1
_SAME_AREA = 0.05
_FEWEST_DAYS = 90
# Agencies round to three figures, each in its own unit, and revise ice periods apart.
_ROUNDING, _ROUNDING_M3S, _SHARE_EQUAL = 0.015, 0.001, 0.8
# At one site, two agencies may each have a rating of their own.
_TWO_RATINGS = 0.15
# Runoff depths over two published areas differ by a constant factor.
_LARGEST_FACTOR = 1.1
_SAME_INDEX = 0.25


def find_twins(table: pd.DataFrame, daily: pd.DataFrame | None, indices: pd.DataFrame | None = None) -> pd.Series:
    """The reason to exclude each gauge that repeats another, by id.

    `table` has lat, lon, area_km2, regulated, regulation_known and `excluded`, the reasons so far. `daily` holds
    measured days only. Of twins, the one with the longest record stays, unless any of them is regulated.
    """
    placed = table.dropna(subset=["lat", "lon"])
    lat, lon = np.radians(placed[["lat", "lon"]].to_numpy(float)).T
    points = _EARTH_RADIUS_KM * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    areas = placed["area_km2"].to_numpy(float)
    evidence: dict[tuple[int, int], str] = {}
    regulated = (placed["regulated"] & placed["regulation_known"]).to_numpy()
    for one, other in sorted(KDTree(points).query_pairs(_NEAR_KM)):
        ids, distance_km = list(placed.index[[one, other]]), float(np.linalg.norm(points[one] - points[other]))
        same_site = distance_km <= _SAME_SITE_KM and _alike(areas[one], areas[other], _SAME_AREA)
        tolerance = _TWO_RATINGS if same_site else _ROUNDING
        share = _share_of_equal_days(daily, ids, tolerance)
        apart = f"{distance_km:.1f} km apart"
        if share is not None and share >= _SHARE_EQUAL:
            evidence[one, other] = f"{apart}, with flows within {100 * tolerance:g}% on {share:.0%} of shared days"
        # A record from before a dam is no twin of one from after it.
        elif share is None and same_site and regulated[one] == regulated[other] and _indices_agree(indices, ids):
            evidence[one, other] = f"{apart}, with the same drainage area"
    if not evidence:
        return pd.Series(dtype=str)

    links = coo_array((np.ones(len(evidence)), tuple(np.array(list(evidence)).T)), (len(placed), len(placed)))
    why = {placed.index[at]: words for pair, words in evidence.items() for at in pair}
    length = placed.get("years", 0) if daily is None else daily.count().reindex(placed.index)
    ranked = placed.assign(site=connected_components(links, directed=False)[1], length=length, regulated=regulated).loc[
        list(why)
    ]
    reasons: dict[str, str] = {}
    for _, twins in ranked.sort_index().sort_values("length", ascending=False, kind="stable").groupby("site"):
        donors, dammed = twins.index[twins["excluded"] == ""], twins.index[twins["regulated"]]
        if len(dammed):
            reasons |= {one: f"the same gauge as {dammed[0]}, which is regulated: {why[one]}" for one in donors}
        else:
            reasons |= {one: f"the same gauge as {donors[0]}: {why[one]}" for one in donors[1:]}
    return pd.Series(reasons, dtype=str)


def _alike(one: float, other: float, tolerance: float) -> bool:
    return bool(abs(one - other) <= tolerance * max(one, other))


def _share_of_equal_days(daily: pd.DataFrame | None, ids: list[str], tolerance: float) -> float | None:
    """None if the records share too few days with flow. Any two dry streams are equal."""
    if daily is None or not all(gauge in daily for gauge in ids):
        return None
    one, other = (daily[gauge].to_numpy(float) for gauge in ids)
    flowing = np.maximum(one, other) > 10 * _ROUNDING_M3S
    if flowing.sum() < _FEWEST_DAYS:
        return None
    one, other = one[flowing], other[flowing]
    with np.errstate(divide="ignore"):
        factor = np.clip(np.median(one / other), 1 / _LARGEST_FACTOR, _LARGEST_FACTOR)
    return float(np.mean(np.abs(one - factor * other) <= np.maximum(tolerance * one, _ROUNDING_M3S)))


def _indices_agree(indices: pd.DataFrame | None, ids: list[str]) -> bool:
    if indices is None:
        return True
    both = indices.reindex(ids).dropna(axis="columns")
    return all(_alike(one, other, _SAME_INDEX) for one, other in both.to_numpy(float).T)
