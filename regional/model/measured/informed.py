"""Carries what was measured at some places to any site, as far as their errors go together."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from regional.arrays import Floats, Integers, Mask
from regional.estimators.base import SHARED_LAND_POWER, donor_rows
from regional.estimators.donors import MeasuredSites
from regional.model.conservation import adding_up
from regional.model.intervals import FlowDistribution
from regional.model.measured.days import GaugedDays
from regional.model.measured.shapes import Shapes
from regional.model.measured.site_update import SiteUpdate, prior_deviation, update_site
from regional.normal import Z90
from regional.pooling.attributes import attribute_matrix
from regional.pooling.geography import shared_fraction
from regional.records.index import LowFlowIndex
from regional.sites import Sites

_MOST_PLACES = 6
_LEAST_CORRELATION = 0.1


class Informed:
    """Each measured place is updated once, when a site first needs it; a site then krigs from its few nearest.

    Parameters
    ----------
    prior
        The distribution at any sites before the measurements.
    correlation
        Of the prior's errors, sites × places. Without it, a measurement informs its own river alone.
    """

    def __init__(
        self,
        measured: MeasuredSites,
        indices: Sequence[LowFlowIndex],
        shapes: Shapes,
        days: GaugedDays,
        prior: Callable[[Sites], FlowDistribution],
        correlation: Callable[[Sites, Sites], Floats] | None = None,
    ) -> None:
        self.places, self._indices, self._shapes, self.days = measured.sites, tuple(indices), shapes, days
        self.rows, self._prior, self._correlation = measured.rows, prior, correlation or self._along_river
        self._on_river_only = correlation is None
        self._updates: dict[int, SiteUpdate] = {}

    def update(self, place: int) -> SiteUpdate:
        if place not in self._updates:
            site, rows = self.places.take([place]), self.rows[self.rows["site"] == place]
            self._updates[place] = update_site(site, rows, self._prior(site), self._indices, self._shapes, self.days)
        return self._updates[place]

    @cached_property
    def _between_places(self) -> Floats:
        return self._correlation(self.places, self.places)

    def _along_river(self, sites: Sites, places: Sites) -> Floats:
        """By shared land, but for a gauge in between, which already knows whatever the measurement could tell."""
        gauges = self.days.donors.sites
        shared = shared_fraction(sites, places)
        below = sites.contains(gauges).astype(float) @ gauges.contains(places)
        above = gauges.contains(sites).T.astype(float) @ places.contains(gauges).T
        own, theirs = (attribute_matrix(each, ("lat", "lon", "area_km2")) for each in (sites, places))
        same = (shared == 1) | (own[:, None] == theirs).all(axis=2)
        return np.where(same, 1, (below + above == 0) * shared**SHARED_LAND_POWER)

    def bearing_on(self, sites: Sites) -> Mask:
        """Sites × places: whether what is measured at the place would inform the site."""
        return self._correlation(sites, self.places) >= _LEAST_CORRELATION

    def correlations(self, sites: Sites) -> Floats:
        """Sites × places, and zero for a place that does not inform the site."""
        correlation = self._correlation(sites, self.places)
        correlation[correlation < _LEAST_CORRELATION] = 0
        for place in np.flatnonzero(correlation.any(axis=0)).tolist():
            correlation[:, place] *= self.update(place).informs
        return correlation

    def among_donors(self, site: Sites, donors: pd.DataFrame) -> pd.DataFrame:
        """A table of donors with the places added, each weighing the share of Q95's variance that it alone removes."""
        correlation, weights = self.correlations(site)[0], np.zeros(len(self.places))
        for place in np.flatnonzero(correlation).tolist():
            weights[place] = correlation[place] ** 2 * (1 - self.update(place).left[self._shapes.curve.q95])
        if not weights.any():
            return donors
        share, places = 1 - np.prod(1 - weights), donor_rows(site, self.places, weights)
        both = [donors.assign(weight=donors["weight"] * (1 - share)), places.assign(weight=places["weight"] * share)]
        return pd.concat(both).sort_values("weight", ascending=False, kind="stable", ignore_index=True)

    def applied(self, flow: FlowDistribution, sites: Sites) -> FlowDistribution:
        """`flow` is the prior at these sites."""
        correlation = self.correlations(sites)
        if not (rows := np.flatnonzero(correlation.any(axis=1))).size:
            return flow
        before, correlation = flow.take(rows), correlation[rows]
        deviation = prior_deviation(before, self._indices)
        move, left = self._kriged(correlation)
        centre = before.centre + move * deviation
        if self._on_river_only:
            centre = self._conserved(centre, sites.take(rows), correlation)
        # A lopsided interval owes its shape to the prior, and loses it as the measurements take over.
        below, above = (
            np.sqrt(left) * (left * side + (1 - left) * Z90 * deviation)
            for side in (before.centre - before.lower, before.upper - before.centre)
        )
        after = before.moved(centre - below, centre, centre + above).in_order(self._indices)
        places = np.arange(len(sites))
        places[rows] = len(sites) + np.arange(len(rows))
        return FlowDistribution.stacked([flow, after]).take(places)

    def _kriged(self, correlation: Floats) -> tuple[Floats, Floats]:
        """Sites × indices: the move in standard deviations, and the share of the variance that is left.

        A place's update is restated as one noisy sight of its prior's error, which would have moved it just so.
        """
        sight, noise = np.zeros((len(self.places), len(self._indices))), np.ones((len(self.places), len(self._indices)))
        for place in np.flatnonzero(correlation.any(axis=0)).tolist():
            update = self.update(place)
            sight[place], noise[place] = update.move / (1 - update.left), update.left / (1 - update.left)
        nearest: Integers = np.argsort(-correlation, axis=1, kind="stable")[:, :_MOST_PLACES]
        toward = np.take_along_axis(correlation, nearest, axis=1)
        among = self._between_places[nearest[:, :, None], nearest[:, None]] * (toward[:, :, None] * toward[:, None] > 0)
        own = np.eye(nearest.shape[1])
        system = (among * (1 - own))[:, None] + (1 + noise[nearest].transpose(0, 2, 1))[..., None] * own
        weights = np.linalg.solve(system, np.broadcast_to(toward[:, None, :, None], (*system.shape[:3], 1)))[..., 0]
        move = np.einsum("sip,spi->si", weights, sight[nearest])
        return move, np.clip(1 - np.einsum("sip,sp->si", weights, toward), 1e-4, 1)

    def _conserved(self, centre: Floats, sites: Sites, correlation: Floats) -> Floats:
        """No less flows below a measured place than at it, and no more above."""
        adds, unmeasured = adding_up(self._indices), correlation.max(axis=1) < 1
        for place in np.flatnonzero(correlation[unmeasured].any(axis=0)).tolist():
            site, tied = self.places.take([place]), unmeasured & (correlation[:, place] > 0)
            prior = self._prior(site)
            root = prior.centre + self.update(place).move * prior_deviation(prior, self._indices)
            same_flow = np.maximum(root, 0) * np.cbrt(site.area_km2 / sites.area_km2)[:, None]
            below, above = (
                tied[:, None] & adds & each for each in (sites.contains(site) & (root > 0), site.contains(sites).T)
            )
            centre = np.where(
                below, np.maximum(centre, same_flow), np.where(above, np.minimum(centre, same_flow), centre)
            )
        return centre
