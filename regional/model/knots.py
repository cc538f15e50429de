"""The places where a network's flows are worked out: the lower end of each reach, and each gauge."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from regional.arrays import Floats, Integers
from regional.sites import Network, Sites


class Knots:
    """Knots are numbered as their nodes are, so the knots of a watershed are a run that starts with its outlet."""

    def __init__(self, network: Network, gauges: Sites) -> None:
        self.network = network
        gauged = gauges.span[gauges.on_network, 0] if gauges.span is not None else np.empty(0, np.intp)
        outlets, gauged = network.reach_outlets, np.unique(gauged)
        places = np.searchsorted(outlets, gauged)
        new = outlets.take(places, mode="clip") != gauged
        self.nodes = np.insert(outlets, places[new], gauged[new])
        self.gauged = self.below(gauged)

    def __len__(self) -> int:
        return len(self.nodes)

    def below(self, nodes: Integers) -> Integers:
        """The knot at each node, or else the next one down its reach; −1 for the node −1."""
        return np.searchsorted(self.nodes, nodes, side="right") - 1

    def stop(self, knots: Integers) -> Integers:
        """The first knot beyond each one's watershed."""
        return np.searchsorted(self.nodes, self.network.span(self.nodes[knots])[:, 1])

    def area_km2(self, knots: Integers) -> Floats:
        return self.network.area_km2(self.nodes[knots])

    def parents(self, knots: Integers) -> Integers:
        return self.below(self.network.next_downstream(self.nodes[knots]))

    def children(self, knots: Integers) -> Iterator[tuple[Integers, Integers]]:
        """The first child of each knot that has one, then the second, and so on, with the positions of their knots."""
        rows, child, stop = np.arange(len(knots)), knots + 1, self.stop(knots)
        while (more := child < stop[rows]).any():
            rows, child = rows[more], child[more]
            yield rows, child
            child = self.stop(child)

    def bearing_on(self, knots: Integers) -> Integers:
        """All that the flows at these depend on: their watersheds, and those of the gauges below them."""
        wanted = np.unique(knots)
        holding = np.searchsorted(wanted, self.gauged) < np.searchsorted(wanted, self._gauged_stops)
        outlets = np.union1d(wanted, self.gauged[holding])
        stops = self.stop(outlets)
        outermost = outlets >= np.maximum.accumulate(np.r_[0, stops[:-1]])
        return np.concatenate([np.arange(*run) for run in zip(outlets[outermost], stops[outermost], strict=True)])

    @cached_property
    def _gauged_stops(self) -> Integers:
        return self.stop(self.gauged)
