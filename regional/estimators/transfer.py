"""Carrying flows over by place alone: the drainage-area ratio, and isolines of flow per km²."""

import numpy as np

from regional.arrays import Floats, Mask
from regional.errors import Caution
from regional.estimators.base import Estimates, Estimator, donor_table, leading
from regional.estimators.evidence import Evidence
from regional.pooling.base import weighted_mean_error
from regional.pooling.geography import distances, positions_km, shared_fraction
from regional.pooling.response import specific_root
from regional.sites import Sites

# Khaliq (2021), section 4.3.2: the method holds while the areas differ by no more than a half.
VALID_AREA_RATIOS = (0.5, 1.5)
_LEAST_SHARED = 0.3


class AreaRatio(Estimator):
    """Q = Q_gauge · (A / A_gauge)^m (equation 4.1), from a gauge on the same river or else the nearest one.

    The exponent is fitted to the pairs that each gauge makes with its own donor.

    Attributes
    ----------
    exponents
        m for each index, from 0.5 to 1.5.

    Examples
    --------
    >>> import pandas as pd
    >>> from regional.estimators.donors import Donors
    >>> from regional.records.index import parse_indices
    >>> from regional.records.statistics import FlowStatistics
    >>> table = pd.DataFrame({"area_km2": [100.0, 400.0], "lat": [44.0, 45.0], "lon": -80.0}, ["a", "b"])
    >>> gauges = Donors(Sites(table), FlowStatistics.from_table(pd.DataFrame({"Q95": [0.2, 0.8]}, table.index)))
    >>> site = Sites(pd.DataFrame({"area_km2": [150.0], "lat": 44.1, "lon": -80.0}))
    >>> AreaRatio().fit(gauges, parse_indices("Q95")).predict(site).flow.round(3).tolist()  # m³/s
    [[0.3]]
    """

    def _fit(self) -> None:
        self._flows, areas = self.gauges.flows(self.indices), self.gauges.sites.area_km2
        remoteness = self._remoteness(self.gauges.sites)
        np.fill_diagonal(remoteness, np.inf)
        donor = remoteness.argmin(axis=1)
        flowing = (self._flows > 0) & (self._flows[donor] > 0)
        logs = np.log(np.where(self._flows > 0, self._flows, 1))
        log_ratio = np.log(areas / areas[donor])[:, None] * flowing
        # One made-up pair with m = 1 keeps the exponent sane where few gauges flow or all areas are alike.
        slope = ((log_ratio * (logs - logs[donor])).sum(axis=0) + 1) / ((log_ratio**2).sum(axis=0) + 1)
        self.exponents = np.clip(slope, 0.5, 1.5)

    def _remoteness(self, sites: Sites) -> Floats:
        shared = shared_fraction(sites, self.gauges.sites)
        return np.where(
            shared >= _LEAST_SHARED, -shared, distances(positions_km(sites), positions_km(self.gauges.sites))
        )

    def predict(self, sites: Sites) -> Estimates:
        donor = self._remoteness(sites).argmin(axis=1)
        ratio = sites.area_km2 / self.gauges.sites.area_km2[donor]
        flags = {"area_ratio_out_of_range": _out_of_range(ratio)}
        return Estimates(
            sites, specific_root(self._flows[donor] * ratio[:, None] ** self.exponents, sites), flags=flags
        )

    def explain(self, site: Sites) -> Evidence:
        donor = self._remoteness(site).argmin()
        ratio, cautions = site.area_km2[0] / self.gauges.sites.area_km2[donor], []
        if _out_of_range(ratio):
            message = (
                f"This watershed has {ratio:.2g} times the area of gauge {self.gauges.ids[donor]}; the area ratio "
                f"is trusted only from {VALID_AREA_RATIOS[0]} to {VALID_AREA_RATIOS[1]}."
            )
            cautions.append(Caution("area_ratio_out_of_range", message))
        return Evidence(donor_table(site, self.gauges, np.eye(len(self.gauges))[donor]), tuple(cautions))


def _out_of_range(ratio: Floats) -> Mask:
    return (ratio < VALID_AREA_RATIOS[0]) | (ratio > VALID_AREA_RATIOS[1])


class Isolines(Estimator):
    """A surface of flow per km² through the gauges' centroids, by inverse distance to a power tuned for each index.

    r = Σ rᵢ dᵢ^−p / Σ dᵢ^−p, where rᵢ is the cube root of a gauge's flow per km² and dᵢ its distance in km.

    Attributes
    ----------
    powers
        p for each index, from 1 to 4.
    """

    _POWERS = (1.0, 1.5, 2.0, 3.0, 4.0)

    def _fit(self) -> None:
        self._roots = self._observed_roots()
        closeness = self._closeness(self.gauges.sites)
        errors = [
            [weighted_mean_error(weights, root) for root in self._roots.T[:, :, None]]
            for weights in (self.weights * closeness**power for power in self._POWERS)
        ]
        self.powers = np.take(self._POWERS, np.argmin(errors, axis=0))

    def _closeness(self, sites: Sites) -> Floats:
        return 100 / np.maximum(distances(positions_km(sites), positions_km(self.gauges.sites)), 0.1)

    def predict(self, sites: Sites) -> Estimates:
        closeness, root = self._closeness(sites), np.empty((len(sites), len(self.indices)))
        for power in np.unique(self.powers):
            weights, columns = self.weights * closeness**power, self.powers == power
            root[:, columns] = weights @ self._roots[:, columns] / weights.sum(axis=1, keepdims=True)
        return Estimates(sites, root)

    def donor_weights(self, site: Sites) -> Floats:
        return leading(self.weights * self._closeness(site)[0] ** np.median(self.powers))
