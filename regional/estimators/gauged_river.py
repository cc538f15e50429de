"""Draws an estimate to the record as a point nears a gauge on its own river."""

from dataclasses import dataclass, replace

import numpy as np

from regional.arrays import Floats
from regional.estimators.base import Estimates
from regional.normal import Z90
from regional.pooling.geography import shared_fraction
from regional.pooling.response import specific_root
from regional.sites import Sites

# The pull of a gauge is the shared fraction of the land to this power: 0.66 at nine tenths, 0.06 at a half. It fades
# fast because kriging has already given nested gauges their due; this only closes the gap that smoothing leaves.
_SHARPNESS = 4
# Where a table gives no sampling error, that of a middling record is assumed.
_ASSUMED_RELATIVE_ERROR = 0.15


@dataclass(frozen=True)
class Pull:
    """Each record's weight at each site, and the share of the site's variance that the records remove.

    A gauge's area is the published one and a point's is the grid's. `area_km2` is the site's, moved towards the
    published scale by the same weights, so that the gauge's own cell gets the gauge's own flow.
    """

    weights: Floats
    explained: Floats
    area_km2: Floats


class GaugedRivers:
    """Interpolates a model's misfits at the gauges along their rivers, exactly: simple kriging with no nugget."""

    def __init__(
        self, gauges: Sites, flows: Floats, standard_errors: Floats, fitted_roots: Floats, censored: Floats
    ) -> None:
        """`censored` are the gauges' roots with dry ones at or below zero."""
        self._gauges = gauges
        roots = specific_root(flows, gauges)
        half_width = Z90 * np.where(np.isfinite(standard_errors), standard_errors, _ASSUMED_RELATIVE_ERROR * flows)
        above, below = (
            specific_root(flows + half_width, gauges),
            specific_root(np.maximum(flows - half_width, 0), gauges),
        )
        self._errors = np.maximum(np.maximum(above - roots, roots - below) / Z90, 0.005 * roots.mean(axis=0))
        # A dry record is put at least two standard errors below zero: very likely dry, but not certainly.
        self._misfits = np.where(flows > 0, roots, np.minimum(censored, -2 * self._errors)) - fitted_roots
        pull = _closeness(shared_fraction(gauges, gauges))
        self._linked = np.flatnonzero(np.count_nonzero(pull, axis=1) > 1)
        # A pseudo-inverse, since two gauges may stand on one cell; they are then averaged.
        self._inverse = np.linalg.pinv(pull[np.ix_(self._linked, self._linked)], hermitian=True)

    def pull(self, sites: Sites, shared: Floats) -> Pull:
        """`shared` is `shared_fraction` of the sites and the gauges."""
        closeness = _closeness(shared)
        weights = closeness.copy()
        weights[:, self._linked] = closeness[:, self._linked] @ self._inverse
        shift = weights @ _log_cell_area(self._gauges) - weights.sum(axis=1) * _log_cell_area(sites)
        explained = np.clip(np.einsum("ij,ij->i", weights, closeness), 0, 1)
        return Pull(weights, explained, sites.area_km2 * np.exp(shift))

    def adjusted(self, estimates: Estimates, pull: Pull) -> Estimates:
        stretch = np.cbrt(pull.area_km2 / estimates.sites.area_km2)[:, None]
        return replace(
            estimates,
            root=(estimates.root + pull.weights @ self._misfits) * stretch,
            spread=estimates.spread * np.sqrt(1 - pull.explained)[:, None],
            record_error=np.abs(pull.weights) @ self._errors * stretch,
        )


def _closeness(shared: Floats) -> Floats:
    return np.power(shared, _SHARPNESS, where=shared > 0, out=np.zeros_like(shared))


def gauged_share(sites: Sites, gauges: Sites) -> Floats:
    """How far each site's flow is a record's, from 0 to 1. That much of it owes nothing to the grid's area."""
    return np.minimum(_closeness(shared_fraction(sites, gauges)).sum(axis=1), 1)


def gauged_stretch(sites: Sites, gauges: Sites, grid_km2: Floats) -> Floats:
    """The factor by which the records on each site's river have corrected its area. `grid_km2` is the gauges'."""
    pull = _closeness(shared_fraction(sites, gauges))
    return np.exp(pull @ np.log(gauges.area_km2 / grid_km2) / np.maximum(pull.sum(axis=1), 1))


def _log_cell_area(sites: Sites) -> Floats:
    return np.log(sites.area_km2 / (1 if sites.span is None else np.maximum(np.diff(sites.span)[:, 0], 1)))
