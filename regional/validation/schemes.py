"""The ways of setting gauges aside for testing."""

import numpy as np

from regional.arrays import Integers
from regional.errors import InputError
from regional.pooling.geography import positions_km, shared_fraction
from regional.sites import Sites

SCHEMES = {
    "loo": "leave-one-out",
    "position": "leave-one-out, snapped by position alone",
    "kfold": "10-fold",
    "blocks": "spatial blocks",
    "nested": "nested gauges left out together",
    "wet-dry": "fitted on wet years, tested on dry years at gauges left out",
    "dry-wet": "fitted on dry years, tested on wet years at gauges left out",
}
_FOLDS = 10
_HALVINGS = 3


def check_scheme(scheme: str) -> str:
    if scheme not in SCHEMES:
        raise InputError(f"unknown scheme {scheme!r}; the schemes are {', '.join(SCHEMES)}")
    return scheme


def fold_numbers(sites: Sites, scheme: str, seed: int = 0) -> Integers:
    """The fold of each site, from 0 up and in random order. No flow has a say in it."""
    if check_scheme(scheme) == "blocks":
        labels = _spatial_blocks(sites)
    elif scheme == "nested":
        labels = _river_systems(sites)
    else:
        labels = np.arange(len(sites))
    distinct, labels = np.unique(labels, return_inverse=True)
    numbers = np.random.default_rng(seed).permutation(len(distinct))[labels]
    return numbers if scheme in ("loo", "position", "blocks", "nested") else numbers % _FOLDS


def folds(sites: Sites, scheme: str, seed: int = 0) -> list[tuple[Integers, Integers]]:
    """The rows to learn from and the rows to test, for each fold."""
    numbers = fold_numbers(sites, scheme, seed)
    return [(np.flatnonzero(numbers != fold), np.flatnonzero(numbers == fold)) for fold in range(numbers.max() + 1)]


def _spatial_blocks(sites: Sites) -> Integers:
    """Eight blocks with equally many gauges, by halving each block across its longest axis."""
    positions, labels = positions_km(sites), np.zeros(len(sites), dtype=np.intp)
    for _ in range(_HALVINGS):
        labels *= 2
        for rows in [np.flatnonzero(labels == label) for label in np.unique(labels)]:
            centred = positions[rows] - positions[rows].mean(axis=0)
            along = centred @ np.linalg.svd(centred, full_matrices=False)[2][0]
            labels[rows[np.argsort(along)[len(rows) // 2 :]]] += 1
    return labels


def _river_systems(sites: Sites) -> Integers:
    """Each gauge is labelled with the furthest gauge downstream of it."""
    if sites.span is None:
        raise InputError("the nested scheme needs terrain to tell which gauges are nested; use blocks for a table")
    related = (shared_fraction(sites, sites) > 0) | np.eye(len(sites), dtype=bool)
    return (related * (np.diff(sites.span)[:, 0] + 1)).argmax(axis=1)
