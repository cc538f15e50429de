"""What every estimator offers, so that one cross-validator and one kind of interval serve them all."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from regional.arrays import Floats, Mask
from regional.estimators.donors import Donors
from regional.estimators.evidence import Evidence
from regional.pooling.geography import distances, positions_km, shared_fraction
from regional.pooling.response import specific_root
from regional.records.index import LowFlowIndex
from regional.sites import Sites

_MOST_DONORS = 12
# Errors of nested watersheds would correlate as the root of their shared land if that were known to be all alike, and
# as the share itself if conservation of flow were all that tied them.
SHARED_LAND_POWER = 0.75


@dataclass(frozen=True)
class Estimates:
    """Arrays of sites × indices, on the scale of the cube root of flow per km².

    A `root` below zero is a flow of zero, and the further below, the surer. `spread` is the method's own sense of
    its error, up to a factor that calibration finds. `record_error` is the standard error that a site takes over from
    a record on its own river. `flags` are warnings by code, true for each site that they concern.
    `shared_error` is the sampling error common to all the records, which no left-out gauge can reveal. Under the
    root `trickle`, a gauge would record no flow.
    """

    sites: Sites
    root: Floats
    spread: Floats | float = 1.0
    record_error: Floats | float = 0.0
    flags: dict[str, Mask] = field(default_factory=dict)
    shared_error: Floats | float = 0.0
    trickle: Floats | float = 0.0

    @classmethod
    def assembled(cls, sites: Sites, indices: int, parts: Sequence[tuple[Any, Any, Self]]) -> Self:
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
        return cls(sites, root, spread, record_error, flags, trickle=trickle)

    @property
    def flow(self) -> Floats:
        """m³/s."""
        return np.maximum(self.root, 0) ** 3 * self.sites.area_km2[:, None]


class Estimator(ABC):
    """Learns indices from gauges and estimates them at any site.

    `fit` takes the donors and the indices. `predict` takes any sites, and gives `Estimates`.

    Parameters
    ----------
    seed
        Fixes whatever the method draws at random.
    """

    def __init__(self, seed: int = 0) -> None:
        self.seed = seed
        self._like: Estimator | None = None

    def fit(
        self,
        gauges: Donors,
        indices: Sequence[LowFlowIndex],
        weights: Floats | None = None,
        like: "Estimator | None" = None,
    ) -> Self:
        """`weights`, above 0 and at most 1, say how much each gauge counts in a pooling group.

        `like` is the same method fitted to other indices, at these gauges and perhaps a few more. A method whose tuning
        does not depend on the indices takes it over.
        """
        self._attach(gauges, indices, weights)
        self._like = like
        self._fit()
        return self

    def _attach(self, gauges: Donors, indices: Sequence[LowFlowIndex], weights: Floats | None) -> None:
        self.gauges = gauges
        self.indices = tuple(indices)
        self.weights = np.ones(len(gauges)) if weights is None else weights

    @abstractmethod
    def _fit(self) -> None: ...

    @abstractmethod
    def predict(self, sites: Sites) -> Estimates: ...

    def donor_weights(self, site: Sites) -> Floats:
        """How much each gauge counts at one site. A method that cannot tell says how much it counted in the fit."""
        return self.weights

    def error_correlation(self, sites: Sites, others: Sites) -> Floats:
        """Sites × others: how alike the errors in low flow are; by shared land, unless a method knows better."""
        return shared_fraction(sites, others) ** SHARED_LAND_POWER

    def explain(self, site: Sites) -> Evidence:
        return Evidence(donor_table(site, self.gauges, self.donor_weights(site)))

    def to_state(self, whole: bool = True) -> dict[str, Any]:
        """What was learnt, as JSON values and arrays. If not `whole`, it serves only the sites estimated so far."""
        raise TypeError(f"{type(self).__name__} is fitted on request and cannot be stored")

    def restore(self, state: dict[str, Any], gauges: Donors, indices: Sequence[LowFlowIndex]) -> Self:
        """Take up what `to_state` gave, in place of fitting."""
        self._attach(gauges, indices, None)
        self._restore(state)
        return self

    def _restore(self, state: dict[str, Any]) -> None:
        raise TypeError(f"{type(self).__name__} is fitted on request and cannot be restored")

    def _observed_roots(self) -> Floats:
        return specific_root(self.gauges.flows(self.indices), self.gauges.sites)


def leading(weights: Floats) -> Floats:
    """Only the heaviest gauges of a method that gives nearly every gauge some small weight, or a negative one."""
    least = max(np.sort(weights)[-min(_MOST_DONORS, len(weights))], 0.01 * weights.max())
    return np.where(weights >= least, weights, 0.0)


def donor_table(site: Sites, gauges: Donors, weights: Floats) -> pd.DataFrame:
    return donor_rows(site, gauges.sites, weights)


def donor_rows(site: Sites, gauges: Sites, weights: Floats) -> pd.DataFrame:
    """The gauges with any weight at one site, heaviest first. Distances are between outlets."""
    rows = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights > 0)]
    distance_km = distances(positions_km(site, outlets=True), positions_km(gauges, outlets=True))[0]
    return pd.DataFrame(
        {
            "id": gauges.ids[rows],
            "weight": weights[rows] / weights[rows].sum(),
            "area_km2": gauges.area_km2[rows],
            "distance_km": distance_km[rows].round(3),
            "nested": shared_fraction(site, gauges)[0, rows] > 0,
        }
    )
