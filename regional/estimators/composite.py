"""Estimators made of others: one per pooling group, and one per set of gauges that has the indices."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from regional.arrays import Floats, Integers
from regional.errors import InputError
from regional.estimators.base import Estimates, Estimator
from regional.estimators.districts import MOST_UNDIVIDED, ByDistrict
from regional.estimators.evidence import Evidence
from regional.pooling.base import Pooling
from regional.sites import Sites

# The least that can be fitted at all, inside a fold of a fold. What makes a study worth fitting is checked above.
_FEWEST_IN_FOLD = 3
_REMEMBERED_GROUPS = 64
# What was tuned on more gauges still serves an index that this share of them has.
_NEARLY_ALL = 0.9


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
        estimates = Estimates.assembled(sites, len(self.indices), parts)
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
            estimator = self._made(len(kept) > MOST_UNDIVIDED)
            self._parts.append((kept, columns, estimator.fit(gauges, indices, self.weights[kept], self._tuned(kept))))

    def _made(self, divided: bool) -> Estimator:
        return ByDistrict(self._make, self.seed) if divided else self._make(self.seed)

    def _tuned(self, kept: Integers) -> Estimator | None:
        parts = self._like._parts if isinstance(self._like, ByAvailability) else []
        serving = (
            each for rows, _, each in parts if len(kept) >= _NEARLY_ALL * len(rows) and np.isin(kept, rows).all()
        )
        return next(serving, None)

    def predict(self, sites: Sites) -> Estimates:
        parts = [(slice(None), columns, estimator.predict(sites)) for _, columns, estimator in self._parts]
        return Estimates.assembled(sites, len(self.indices), parts)

    def error_correlation(self, sites: Sites, others: Sites) -> Floats:
        return self._parts[0][2].error_correlation(sites, others)

    def explain(self, site: Sites) -> Evidence:
        """The donors of the part with most indices, and the equations of all."""
        first, *others = (estimator.explain(site) for _, _, estimator in self._parts)
        for other in others:
            first = first.joined(other)
        return first

    def to_state(self, whole: bool = True) -> dict[str, Any]:
        return {"parts": [[rows, columns, estimator.to_state(whole)] for rows, columns, estimator in self._parts]}

    def _restore(self, state: dict[str, Any]) -> None:
        self._parts = []
        for rows, columns, part in state["parts"]:
            gauges = self.gauges if len(rows) == len(self.gauges) else self.gauges.take(rows)
            estimator = self._made("districts" in part).restore(
                part, gauges, [self.indices[column] for column in columns]
            )
            self._parts.append((rows, columns, estimator))
