"""Estimators made of others: one per pooling group, and one per set of gauges that has the indices."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from regional.arrays import Floats, Integers, Mask
from regional.errors import InputError
from regional.estimators.base import Estimates, Estimator
from regional.estimators.evidence import Evidence
from regional.pooling.base import Pooling
from regional.sites import Sites

# The least that can be fitted at all, inside a fold of a fold. What makes a study worth fitting is checked above.
_FEWEST_IN_FOLD = 3
_REMEMBERED_GROUPS = 64


def _assembled(sites: Sites, indices: int, parts: Sequence[tuple[Any, Any, Estimates]]) -> Estimates:
    """One table from the estimates for blocks of its rows and columns."""
    root, spread, record_error, trickle = np.zeros((4, len(sites), indices))
    flags: dict[str, Mask] = {}
    for rows, columns, part in parts:
        root[rows, columns] = part.root
        spread[rows, columns] = part.spread
        record_error[rows, columns] = part.record_error
        trickle[rows, columns] = part.trickle
        for code, raised in part.flags.items():
            flags.setdefault(code, np.zeros(len(sites), dtype=bool))[rows] |= raised
    return Estimates(sites, root, spread, record_error, flags, trickle=trickle)


class Pooled(Estimator):
    """Any estimator, fitted afresh to each site's pooling group."""

    def __init__(self, make: Callable[[int], Estimator], pooling: Pooling, seed: int = 0) -> None:
        super().__init__(seed)
        self._make, self.pooling = make, pooling

    def _fit(self) -> None:
        self.pooling.fit(self.gauges.sites, self.gauges.statistics, self.indices)
        self._fitted: dict[bytes, Estimator] = {}

    def _group_weights(self, sites: Sites) -> Floats:
        # Rounded, so that the last bits of a matrix product cannot send a site to another fit.
        return self.pooling.weights(sites).round(4)

    def _for_group(self, weights: Floats) -> Estimator:
        estimator = self._fitted.get(weights.tobytes())
        if estimator is None:
            members = weights > 0
            estimator = self._make(self.seed).fit(self.gauges.take(members), self.indices, weights[members])
            if len(self._fitted) >= _REMEMBERED_GROUPS:
                self._fitted = {}
            self._fitted[weights.tobytes()] = estimator
        return estimator

    def predict(self, sites: Sites) -> Estimates:
        groups, group_of = np.unique(self._group_weights(sites), axis=0, return_inverse=True)
        parts = [
            (rows := group_of.ravel() == number, slice(None), self._for_group(weights).predict(sites.take(rows)))
            for number, weights in enumerate(groups)
        ]
        estimates = _assembled(sites, len(self.indices), parts)
        return replace(estimates, flags=estimates.flags | self.pooling.flags(sites))

    def explain(self, site: Sites) -> Evidence:
        evidence = self._for_group(self._group_weights(site)[0]).explain(site)
        return replace(evidence, cautions=(*evidence.cautions, *self.pooling.cautions(site)))


class ByAvailability(Estimator):
    """Fits each index to the gauges that have it, so that a gap in one index costs the others no gauge."""

    def __init__(self, make: Callable[[int], Estimator], seed: int = 0) -> None:
        super().__init__(seed)
        self._make = make

    def _fit(self) -> None:
        known = np.isfinite(self.gauges.flows(self.indices))
        columns_of: dict[bytes, list[int]] = {}
        for column, rows in enumerate(known.T):
            columns_of.setdefault(rows.tobytes(), []).append(column)
        self._parts: list[tuple[Integers, list[int], Estimator]] = []
        for columns in sorted(columns_of.values(), key=len, reverse=True):
            kept, indices = np.flatnonzero(known[:, columns[0]]), [self.indices[column] for column in columns]
            if len(kept) < _FEWEST_IN_FOLD:
                raise InputError(
                    f"too few gauges: only {len(kept)} with {indices[0]} are left to learn from once some are "
                    "set aside for testing; add gauges, or validate with another scheme"
                )
            gauges = self.gauges if len(kept) == len(self.gauges) else self.gauges.take(kept)
            self._parts.append((kept, columns, self._make(self.seed).fit(gauges, indices, self.weights[kept])))

    def predict(self, sites: Sites) -> Estimates:
        parts = [(slice(None), columns, estimator.predict(sites)) for _, columns, estimator in self._parts]
        return _assembled(sites, len(self.indices), parts)

    def error_correlation(self, sites: Sites, others: Sites) -> Floats:
        return self._parts[0][2].error_correlation(sites, others)

    def explain(self, site: Sites) -> Evidence:
        """The donors of the part with most indices, and the equations of all."""
        first, *others = (estimator.explain(site) for _, _, estimator in self._parts)
        for other in others:
            first = first.joined(other)
        return first

    def to_state(self) -> dict[str, Any]:
        return {"parts": [[rows, columns, estimator.to_state()] for rows, columns, estimator in self._parts]}

    def _restore(self, state: dict[str, Any]) -> None:
        self._parts = []
        for rows, columns, part in state["parts"]:
            gauges = self.gauges if len(rows) == len(self.gauges) else self.gauges.take(rows)
            estimator = self._make(self.seed).restore(part, gauges, [self.indices[column] for column in columns])
            self._parts.append((rows, columns, estimator))
