"""From a fitted estimator to the distribution that a user is given. Validation scores this very path."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from regional.arrays import Floats, Mask
from regional.estimators.curves.base import curve_indices
from regional.estimators.donors import MeasuredSites
from regional.estimators.gauged_river import gauged_share
from regional.model.intervals import FlowDistribution
from regional.model.measured.days import GaugedDays
from regional.model.measured.informed import Informed
from regional.model.measured.shapes import Shapes
from regional.model.predictor import Predictor
from regional.model.river_flows import RiverFlows
from regional.sites import GRID_AREA, OUTLINE_AREA, Sites
from regional.tasks import in_threads

# The others are as their sources define them, so that they can be checked by hand.
CONSERVING_METHODS = ("default", "blend")
FALLS = "falls_downstream"
# Few enough sites at a time for their pairs with the gauges to stay in the processor's cache.
_CHUNK = 256
# The errors of areas are taken as normal up to this share of them. The worst are of another stream altogether.
_USUAL_AREA_SHARE, _USUAL_AREA_SCORE = 0.8, 1.2816
_FEWEST_AREAS = 8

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
        self.conserving = method in CONSERVING_METHODS
        self.rivers = None
        if self.conserving and self.donors.network is not None:
            self.rivers = RiverFlows(self.donors, self.indices, lambda sites: self._direct(sites)[0], rivers)

    def distribution(self, sites: Sites) -> tuple[FlowDistribution, Flags]:
        """At one site or more, with the estimator's warnings."""
        flow, flags = self._direct(sites) if self.rivers is None else self._on_rivers(sites, self.rivers)
        if sites.area_source is not None and (error := self._area_errors[sites.area_source]).any():
            error = error * (
                1 - self.conserving * gauged_share(sites, self.donors.sites) * (sites.area_source == GRID_AREA)
            )
            flow = flow.with_area_error(error).in_order(self.indices)
        return flow, flags

    def informed(self, measured: MeasuredSites, recent: pd.DataFrame | None = None) -> Informed:
        """What a user's measurements add to `distribution`. The indices must hold the annual duration curve."""
        days = self.days.with_recent(recent)
        return Informed(measured, self.indices, self.shapes, days, lambda sites: self.distribution(sites)[0])

    @cached_property
    def days(self) -> GaugedDays:
        return GaugedDays(self.donors)

    @cached_property
    def shapes(self) -> Shapes:
        return Shapes.of(self.donors, self.indices)

    @cached_property
    def partial(self) -> Informed | None:
        """What the study's stations with spot measurements add to each site estimated alone."""
        if self.donors.partial is None or not self.conserving or not set(curve_indices()) <= set(self.indices):
            return None
        prior, correlation = lambda sites: self._from_gauges(sites)[0], self.predictor.estimator.error_correlation
        return Informed(self.donors.partial, self.indices, self.shapes, self.days, prior, correlation)

    @cached_property
    def _area_errors(self) -> Floats:
        """The standard error of ln(area) for each source of a site's area."""
        errors = self.donors.area_errors
        if errors is None or not np.isfinite(errors).any():
            return np.zeros(4)
        errors = np.abs(errors)
        samples = (each if np.isfinite(each).sum() >= _FEWEST_AREAS else errors for each in errors.T)
        clear, doubtful = (np.nanquantile(each, _USUAL_AREA_SHARE) / _USUAL_AREA_SCORE for each in samples)
        return np.array([0, clear, max(clear, doubtful), 0])

    def _on_rivers(self, sites: Sites, rivers: RiverFlows) -> tuple[FlowDistribution, Flags]:
        on, falls = sites.on_network, np.zeros(len(sites), bool)
        parts = []
        if on.any():
            flow, falls[on] = rivers.at(placed := sites if on.all() else sites.take(on))
            parts.append(self._redrawn(flow, placed))
        if not on.all():
            parts.append(self._direct(sites.take(~on))[0])
        return FlowDistribution.stacked(parts).take(np.argsort(np.argsort(~on, kind="stable"))), {FALLS: falls}

    def _redrawn(self, flow: FlowDistribution, sites: Sites) -> FlowDistribution:
        """The network's flows are for the terrain's watersheds. An outline moves them as it moves a site alone."""
        if sites.area_source is None or not (drawn := sites.area_source == OUTLINE_AREA).any():
            return flow
        assert self.donors.network is not None and sites.span is not None
        on_grid = self.donors.network.sites(sites.span[:, 0]).with_areas(sites.area_km2)
        own, before = (self._direct(each)[0] for each in (sites, on_grid))
        shift = (own.centre - before.centre) * (drawn * (1 - gauged_share(sites, self.donors.sites)))[:, None]
        # An outline that is less like the gauged watersheds is less sure.
        wider = np.where(drawn[:, None], np.maximum(own.deviation / before.deviation, 1), 1)
        below, above = (wider * (bound - flow.centre) for bound in (flow.lower, flow.upper))
        centre = flow.centre + shift
        return flow.moved(centre + below, centre, centre + above).in_order(self.indices)

    def _direct(self, sites: Sites) -> tuple[FlowDistribution, Flags]:
        """Each site estimated alone."""

        def estimated(start: int) -> tuple[FlowDistribution, Flags]:
            chunk = sites if len(sites) <= _CHUNK else sites.take(np.arange(start, min(start + _CHUNK, len(sites))))
            flow, raised = self._from_gauges(chunk)
            return flow if self.partial is None else self.partial.applied(flow, chunk), raised

        parts, flags = zip(*in_threads(estimated, range(0, len(sites), _CHUNK)), strict=True)
        joined = {code: np.concatenate([part[code] for part in flags]) for code in flags[0]}
        return FlowDistribution.stacked(parts), joined

    def _from_gauges(self, sites: Sites) -> tuple[FlowDistribution, Flags]:
        estimates = self.predictor.predict(sites)
        return FlowDistribution.of(estimates, self.multiplier, self.indices), estimates.flags
