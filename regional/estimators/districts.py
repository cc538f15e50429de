"""Fits any method district by district, so that the work grows only in step with the number of gauges."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from regional.arrays import Floats, Integers
from regional.estimators.base import Estimates, Estimator
from regional.estimators.evidence import Evidence
from regional.pooling.geography import nearest, positions_km
from regional.sites import Sites

# Up to so many gauges are fitted as one.
MOST_UNDIVIDED = 500
_OWN_GAUGES, _WITH_NEIGHBOURS = 200, 340


def divide(positions: Floats, count: int) -> list[Integers]:
    """The rows of so many compact districts, with equally many gauges, by cuts across the longest axis."""
    if count == 1:
        return [np.arange(len(positions))]
    centred = positions - positions.mean(axis=0)
    axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    order = np.argsort(centred @ (axis * np.sign(axis[np.abs(axis).argmax()])), kind="stable")
    halves = np.split(order, [len(order) * (count // 2) // count])
    counts = count // 2, count - count // 2
    return [rows[part] for rows, parts in zip(halves, counts, strict=True) for part in divide(positions[rows], parts)]


class ByDistrict(Estimator):
    """A site is estimated by the district of its nearest gauge, which also learns from the gauges round its edge.

    A district is fitted, or taken up from its state, when a site first needs it.
    """

    def __init__(self, make: Callable[[int], Estimator], seed: int = 0) -> None:
        super().__init__(seed)
        self._make = make
        self._fitted: dict[int, Estimator] = {}
        self._states: dict[str, Any] = {}

    def _fit(self) -> None:
        self._positions, self._district = positions_km(self.gauges.sites), np.empty(len(self.gauges), np.intp)
        if not isinstance(self._like, ByDistrict) or len(self._like.gauges) != len(self.gauges):
            self._like = None
            for number, rows in enumerate(divide(self._positions, math.ceil(len(self.gauges) / _OWN_GAUGES))):
                self._district[rows] = number
        else:
            self._district = self._like._district

    def _members(self, number: int) -> Integers:
        own = self._district == number
        apart_km = np.where(own, -1, nearest(self._positions, self._positions[own])[1].round(6))
        return np.sort(np.argsort(apart_km, kind="stable")[:_WITH_NEIGHBOURS])

    def _estimator(self, number: int) -> Estimator:
        if number not in self._fitted:
            if (kept := self._states.get(str(number))) is not None:
                gauges = self.gauges.take(kept["members"])
                self._fitted[number] = self._make(self.seed).restore(kept["estimator"], gauges, self.indices)
            else:
                rows = self._members(number)
                like = self._like._estimator(number) if isinstance(self._like, ByDistrict) else None
                estimator = self._make(self.seed)
                self._fitted[number] = estimator.fit(self.gauges.take(rows), self.indices, self.weights[rows], like)
        return self._fitted[number]

    def _districts_of(self, sites: Sites) -> Integers:
        return self._district[nearest(positions_km(sites), self._positions)[0]]

    def predict(self, sites: Sites) -> Estimates:
        numbers = self._districts_of(sites)
        parts = [
            (rows := numbers == number, slice(None), self._estimator(number).predict(sites.take(rows)))
            for number in np.unique(numbers).tolist()
        ]
        return Estimates.assembled(sites, len(self.indices), parts)

    def error_correlation(self, sites: Sites, others: Sites) -> Floats:
        """Each of a pair is in a district, which may not be the other's; the two views are averaged."""
        return (self._seen_from(sites, others) + self._seen_from(others, sites).T) / 2

    def _seen_from(self, sites: Sites, others: Sites) -> Floats:
        numbers, found = self._districts_of(sites), np.empty((len(sites), len(others)))
        for number in np.unique(numbers).tolist():
            found[numbers == number] = self._estimator(number).error_correlation(sites.take(numbers == number), others)
        return found

    def explain(self, site: Sites) -> Evidence:
        return self._estimator(int(self._districts_of(site)[0])).explain(site)

    def to_state(self, whole: bool = True) -> dict[str, Any]:
        districts = {
            str(number): {"members": self._members(number), "estimator": self._estimator(number).to_state(whole)}
            for number in (range(self._district.max() + 1) if whole else list(self._fitted))
        }
        return {"district": self._district, "districts": districts}

    def _restore(self, state: dict[str, Any]) -> None:
        self._positions = positions_km(self.gauges.sites)
        self._district, self._states = state["district"], state["districts"]
