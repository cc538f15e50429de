"""Distances between watersheds, and how much of their land they share."""

import numpy as np

from regional.arrays import Floats, Integers
from regional.pooling.attributes import attribute_matrix
from regional.sites import POSITION, Sites

EARTH_RADIUS_KM = 6371.0
_PAIRS_AT_ONCE = 4_000_000


def positions_km(sites: Sites, *, outlets: bool = False) -> Floats:
    """Centroids, or outlets, on three axes through the Earth's centre, which have no seam at any longitude."""
    lat, lon, centre_lat, centre_lon = attribute_matrix(sites, POSITION).T
    if not outlets:
        known = np.isfinite(centre_lat + centre_lon)
        lat, lon = np.where(known, centre_lat, lat), np.where(known, centre_lon, lon)
    return points_km(lat, lon)


def points_km(lat: Floats, lon: Floats) -> Floats:
    """The same for latitudes and longitudes in degrees."""
    lat, lon = np.radians(lat), np.radians(lon)
    return EARTH_RADIUS_KM * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def distances(points: Floats, others: Floats) -> Floats:
    """Euclidean distances, points × others. Between `positions_km` they are chords, 0.1% short at 1,000 km."""
    centre = others.mean(axis=0)
    points, others = points - centre, others - centre
    squared = points @ (-2 * others.T)
    squared += (points**2).sum(axis=1)[:, None]
    squared += (others**2).sum(axis=1)
    return np.sqrt(np.maximum(squared, 0, out=squared), out=squared)


def nearest(points: Floats, others: Floats, rank: int = 0) -> tuple[Integers, Floats]:
    """Which of the others is nearest to each point, or with `rank` 1 next nearest, and how far it is."""
    rows, found = np.empty(len(points), np.intp), np.empty(len(points))
    for start in range(0, len(points), step := max(_PAIRS_AT_ONCE // len(others), 1)):
        apart, part = distances(points[start : start + step], others), slice(start, start + step)
        rows[part] = np.argpartition(apart, rank, axis=1)[:, rank] if rank else apart.argmin(axis=1)
        found[part] = apart[np.arange(len(apart)), rows[part]]
    return rows, found


def shared_fraction(sites: Sites, others: Sites) -> Floats:
    """The smaller watershed's share of the larger where one lies in the other, else 0; 1 for the same watershed."""
    share = np.zeros((len(sites), len(others)))
    if sites.span is None or others.span is None:
        return share
    (start, stop), (other_start, other_stop) = sites.span.T, others.span.T
    rows, columns = np.nonzero((start[:, None] < other_stop) & (other_start < stop[:, None]))
    cells, other_cells = (stop - start)[rows], (other_stop - other_start)[columns]
    share[rows, columns] = np.minimum(cells, other_cells) / np.maximum(cells, other_cells)
    return share
