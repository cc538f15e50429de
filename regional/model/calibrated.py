"""From a fitted estimator to the distribution that a user is given. Validation scores this very path."""

from functools import cached_property
from typing import Any

import numpy as np

from regional.arrays import Floats, Mask
from regional.estimators.gauged_river import gauged_share
from regional.model.intervals import FlowDistribution
from regional.model.predictor import Predictor
from regional.model.river_flows import RiverFlows
from regional.sites import Sites

# The others are as their sources define them, so that they can be checked by hand.
CONSERVING_METHODS = ("default", "blend")
FALLS = "falls_downstream"
# Few enough sites at a time for their pairs with the gauges to stay in the processor's cache.
_CHUNK = 256
# A point on the wrong stream altogether is a matter for a warning, so the worst fifth of the areas has no say.
_USUAL_AREA_SHARE, _USUAL_AREA_SCORE = 0.8, 1.2816

Flags = dict[str, Mask]


class Calibrated:
    """A predictor with the width that its errors have earned.

    Parameters
    ----------
    multiplier
        For each index, the interval's half-width in units of the estimates' spread.
    rivers
        The stored state of the network's flows, if there is one.
    """

    def __init__(
        self, predictor: Predictor, multiplier: Floats, method: str, rivers: dict[str, Any] | None = None
    ) -> None:
        self.predictor, self.multiplier = predictor, multiplier
        self.donors, self.indices = predictor.estimator.gauges, predictor.estimator.indices
        self._conserving = method in CONSERVING_METHODS
        self.rivers = None
        if self._conserving and self.donors.network is not None:
            self.rivers = RiverFlows(self.donors, self.indices, lambda sites: self._direct(sites)[0], rivers)

    def distribution(self, sites: Sites) -> tuple[FlowDistribution, Flags]:
        """At one site or more, with the estimator's warnings."""
        flow, flags = self._direct(sites) if self.rivers is None else self._on_rivers(sites, self.rivers)
        if self._area_error and sites.delineated is not None and sites.delineated.any():
            error = (
                self._area_error * sites.delineated * (1 - self._conserving * gauged_share(sites, self.donors.sites))
            )
            flow = flow.with_area_error(error).in_order(self.indices)
        return flow, flags

    @cached_property
    def _area_error(self) -> float:
        """The standard error of ln(area) at a point snapped by its position alone."""
        errors = self.donors.area_errors
        if errors is None or not np.isfinite(errors).any():
            return 0.0
        return float(np.nanquantile(np.abs(errors), _USUAL_AREA_SHARE)) / _USUAL_AREA_SCORE

    def _on_rivers(self, sites: Sites, rivers: RiverFlows) -> tuple[FlowDistribution, Flags]:
        on, falls = sites.on_network, np.zeros(len(sites), bool)
        parts = []
        if on.any():
            flow, falls[on] = rivers.at(sites if on.all() else sites.take(on))
            parts.append(flow)
        if not on.all():
            parts.append(self._direct(sites.take(~on))[0])
        return FlowDistribution.stacked(parts).take(np.argsort(np.argsort(~on, kind="stable"))), {FALLS: falls}

    def _direct(self, sites: Sites) -> tuple[FlowDistribution, Flags]:
        """Each site estimated alone."""
        parts, flags = [], []
        for start in range(0, len(sites), _CHUNK):
            chunk = sites if len(sites) <= _CHUNK else sites.take(np.arange(start, min(start + _CHUNK, len(sites))))
            estimates = self.predictor.predict(chunk)
            parts.append(FlowDistribution.of(estimates, self.multiplier, self.indices))
            flags.append(estimates.flags)
        return FlowDistribution.stacked(parts), {
            code: np.concatenate([part[code] for part in flags]) for code in flags[0]
        }
