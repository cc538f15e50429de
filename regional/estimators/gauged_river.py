"""Draws an estimate to the record as a point nears a gauge on its own river."""

import numpy as np
from numpy.typing import NDArray

from regional.estimators.base import Estimates
from regional.pooling.geography import shared_fraction
from regional.pooling.response import specific_root
from regional.sites import Sites

Array = NDArray[np.float64]

# The pull of a gauge is the shared fraction of the land to this power: 0.66 at nine tenths, 0.06 at a half. It fades
# fast because kriging has already given nested gauges their due; this only closes the gap that smoothing leaves.
_SHARPNESS = 4
_Z95 = 1.645
# Where a table gives no sampling error; about what the records of the regions in docs/accuracy.md show.
_ASSUMED_RELATIVE_ERROR = 0.15


class GaugedRivers:
    """Interpolates a model's misfits at the gauges along their rivers, exactly: simple kriging with no nugget."""

    def __init__(self, gauges: Sites, flows: Array, standard_errors: Array, fitted_roots: Array) -> None:
        self._gauges = gauges
        roots = specific_root(flows, gauges)
        reach = _Z95 * np.where(np.isfinite(standard_errors), standard_errors, _ASSUMED_RELATIVE_ERROR * flows)
        above, below = specific_root(flows + reach, gauges), specific_root(np.maximum(flows - reach, 0), gauges)
        self._errors = np.maximum(np.maximum(above - roots, roots - below) / _Z95, 0.005 * roots.mean(axis=0))
        # A dry record is put just below zero: more likely dry than not, but not certainly.
        self._misfits = np.where(flows > 0, roots, -self._errors / 2) - fitted_roots
        pull = shared_fraction(gauges, gauges) ** _SHARPNESS
        self._linked = np.flatnonzero(np.count_nonzero(pull, axis=1) > 1)
        # A pseudo-inverse, since two gauges may stand on one cell; they are then averaged.
        self._inverse = np.linalg.pinv(pull[np.ix_(self._linked, self._linked)], hermitian=True)

    def weights(self, shared: Array) -> tuple[Array, Array]:
        """From the shared fractions, each record's weight at each site, and the share of variance that they remove."""
        pull = np.power(shared, _SHARPNESS, where=shared > 0, out=np.zeros_like(shared))
        weights = pull.copy()
        weights[:, self._linked] = pull[:, self._linked] @ self._inverse
        return weights, np.clip(np.einsum("ij,ij->i", weights, pull), 0, 1)

    def adjusted(self, estimates: Estimates, shared: Array) -> Estimates:
        sites, gauges = estimates.sites, self._gauges
        if sites.span is None or gauges.span is None:
            return estimates
        weights, explained = self.weights(shared)
        # A gauge's flow per km² is on its published area and a point's on the grid's. Near the gauge the point's
        # area is moved to the published one, by way of the area per cell that each implies.
        site_cell, gauge_cell = (
            np.log(each.area_km2 / np.maximum(np.diff(span)[:, 0], 1))
            for each, span in ((sites, sites.span), (gauges, gauges.span))
        )
        stretch = np.exp((weights @ gauge_cell - weights.sum(axis=1) * site_cell) / 3)[:, None]
        return Estimates(
            sites,
            (estimates.root + weights @ self._misfits) * stretch,
            estimates.spread * np.sqrt(1 - explained)[:, None],
            np.abs(weights) @ self._errors * stretch,
            estimates.flags,
        )
