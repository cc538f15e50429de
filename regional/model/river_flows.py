"""A table of the flows at a network's knots, worked out as they are needed, and read off at any site."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from regional.arrays import Floats, Integers, Mask
from regional.estimators.donors import Donors
from regional.estimators.gauged_river import gauged_share, gauged_stretch
from regional.model.conservation import Tree, adding_up, conserved
from regional.model.intervals import FlowDistribution
from regional.model.knots import Knots
from regional.records.index import LowFlowIndex
from regional.sites import OUTLINE_AREA, Sites

# Bounds the memory of a pass over a whole province, as far as its river systems can be parted.
_KNOTS_AT_ONCE = 50_000
_AT_GAUGE_POWER = 8


class RiverFlows:
    """Estimates that add up down the donors' network.

    Parameters
    ----------
    direct
        Estimates each site alone.
    state
        What `to_state` gave, in place of working anything out.
    """

    def __init__(
        self,
        donors: Donors,
        indices: Sequence[LowFlowIndex],
        direct: Callable[[Sites], FlowDistribution],
        state: dict[str, Any] | None = None,
    ) -> None:
        assert donors.network is not None
        self._donors, self._indices, self._direct = donors, tuple(indices), direct
        self._knots = Knots(donors.network, donors.sites)
        count = len(self._knots)
        # Knots × (lower, centre, upper, at_zero) × indices.
        self._table = state["table"] if state else np.zeros((count, 4, len(indices)), np.float32)
        self._falls = state["falls"] if state else np.zeros(count, bool)
        self._known = np.full(count, state is not None)
        self._working = threading.Lock()

    def to_state(self) -> dict[str, Any]:
        for start in range(0, len(self._knots), _KNOTS_AT_ONCE):
            self._work_out(np.arange(start, min(start + _KNOTS_AT_ONCE, len(self._knots))))
        return {"table": self._table, "falls": self._falls}

    def _work_out(self, wanted: Integers) -> None:
        with self._working:
            if self._known[wanted].all():
                return
            knots = self._knots.bearing_on(wanted[~self._known[wanted]])
            direct = self._direct(self._knots.network.sites(self._knots.nodes[knots]))
            found, self._falls[knots] = conserved(self._tree(knots), direct, self._indices)
            self._table[knots] = np.stack([found.lower, found.centre, found.upper, found.at_zero], axis=1)
            self._known[knots] = True

    def _tree(self, knots: Integers) -> Tree:
        def positions(wanted: Integers) -> Integers:
            places = np.searchsorted(knots, wanted)
            return np.where(knots.take(places, mode="clip") == wanted, places, -1)

        gauges = self._donors.sites
        assert gauges.span is not None
        gauged = np.zeros((len(knots) + 1, len(self._indices)), bool)
        places = np.where(gauges.on_network, positions(self._knots.below(gauges.span[:, 0])), -1)
        np.logical_or.at(gauged, places, np.isfinite(self._donors.flows(self._indices)))
        parents = positions(self._knots.parents(knots))
        return Tree(parents, self._knots.area_km2(knots), gauged[:-1], float(gauges.area_km2.max()))

    def at(self, sites: Sites) -> tuple[FlowDistribution, Mask]:
        """The distributions at sites on the network, and whether a flow falls on the way into each one's reach."""
        assert sites.span is not None
        nodes = sites.span[:, 0]
        knots = self._knots.below(nodes)
        self._work_out(knots)
        grid_km2 = self._knots.network.area_km2(nodes)
        table = self._table[knots].astype(float)
        if (between := np.flatnonzero(self._knots.nodes[knots] != nodes)).size:
            table[between, :3] = self._between(knots[between], grid_km2[between], table[between, :3])
        # A known area scales the part of the flow that no record has fixed.
        ratio = sites.area_km2 / grid_km2
        if (ratio != 1).any():
            table[:, :3] /= np.cbrt(self._fixed(sites, ratio))[:, None, None]
        found = FlowDistribution(table[:, 0], table[:, 1], table[:, 2], sites.area_km2[:, None], table[:, 3])
        return found.in_order(self._indices), self.falls(sites)

    def _fixed(self, sites: Sites, ratio: Floats) -> Floats:
        """The part of each site's ratio of known to grid area that does not scale its flow.

        An outline may add land that no gauge drains. Away from the gauge itself, only the gauges' own misfit is held.
        """
        gauges = self._donors.sites
        share = gauged_share(sites, gauges)
        if sites.area_source is None or not (drawn := sites.area_source == OUTLINE_AREA).any():
            return ratio**share
        assert gauges.span is not None
        stretch = gauged_stretch(sites, gauges, self._knots.network.area_km2(gauges.span[:, 0]))
        return np.where(drawn, stretch * (ratio / stretch) ** share**_AT_GAUGE_POWER, ratio**share)

    def _between(self, knots: Integers, area_km2: Floats, roots: Floats) -> Floats:
        """Up a reach from a knot, flows run down in step with the area to what enters at its top."""
        inflow, above_km2 = np.zeros_like(roots), np.zeros(len(knots))
        for rows, children in self._knots.children(knots):
            child_km2 = self._knots.area_km2(children)
            inflow[rows] += np.maximum(self._table[children, :3].astype(float), 0) ** 3 * child_km2[:, None, None]
            above_km2[rows] += child_km2
        knot_km2 = self._knots.area_km2(knots)
        share = ((area_km2 - above_km2) / (knot_km2 - above_km2))[:, None, None]
        flow = (1 - share) * inflow + share * np.maximum(roots, 0) ** 3 * knot_km2[:, None, None]
        return np.where(adding_up(self._indices) & (flow > 0), np.cbrt(flow / area_km2[:, None, None]), roots)

    def falls(self, sites: Sites) -> Mask:
        """A gauge cuts its reach in two, and a fall above it belongs to the whole."""
        assert sites.span is not None
        self._work_out(knots := self._knots.below(sites.span[:, 0]))
        falls, going = self._falls[knots], np.arange(len(knots))
        above = knots + 1
        while going.size:
            nodes, outlets = self._knots.nodes.take(above, mode="clip"), self._knots.network.reach_outlets
            inside = (above < len(self._knots)) & (outlets.take(np.searchsorted(outlets, nodes), mode="clip") != nodes)
            going, above = going[inside], above[inside]
            falls[going] |= self._falls[above]
            above = above + 1
        return falls
