"""Makes estimates add up down a tree of streams, and meet the records on it.

Each knot takes what flows in from above, and adds what its own land yields. That yield is whatever brings the sum to
the direct estimate, within bounds on what land can give. A river larger than any gauged has no direct estimate worth
the name, and is the sum of its parts. What a gauge then has to spare, or lacks, is spread over the land above it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regional.arrays import Floats, Integers, Mask
from regional.model.intervals import FlowDistribution
from regional.model.order import raised_in_order
from regional.records.index import LowFlowIndex

# The least and the most that a knot's own land may yield, as multiples of its watershed's flow per km².
_MEAN_YIELD, _LOW_YIELD = (0.5, 2.0), (0.25, 5.0)
# Floods flatten on their way down, so flows above the median do not add up.
_ADDS_UP_FROM_PCT = 50
# Records on one river cover different years. So much of their difference is put down to that, and not to the land.
_RECORD_SLACK = 0.04
_MOST_RAISED = 2.0
_FALL = 0.95
_WATCHED_TO_PCT = 95


def adding_up(indices: Sequence[LowFlowIndex]) -> Mask:
    return np.array([(index.exceedance_pct or 100) >= _ADDS_UP_FROM_PCT for index in indices])


@dataclass(frozen=True)
class Tree:
    """Whole watersheds of knots. `parent` is −1 at an outlet; `gauged` is knots × indices, true at a record."""

    parent: Integers
    area_km2: Floats
    gauged: Mask
    largest_gauged_km2: float

    def levels(self) -> list[Integers]:
        """The knots by their number of steps from an outlet, the outlets first."""
        depth, ancestor = (self.parent >= 0).astype(np.intp), self.parent.copy()
        while (going := np.flatnonzero(ancestor >= 0)).size:
            depth[going] += depth[ancestor[going]]
            ancestor[going] = ancestor[ancestor[going]]
        order = np.argsort(depth, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(depth[order])) + 1)

    def inflow(self, values: Floats) -> Floats:
        """The sum over each knot's children."""
        sums = np.zeros((len(values) + 1, *values.shape[1:]))
        np.add.at(sums, self.parent, values)
        return sums[:-1]


def conserved(tree: Tree, direct: FlowDistribution, indices: Sequence[LowFlowIndex]) -> tuple[FlowDistribution, Mask]:
    """The distributions at the knots of a tree, from those estimated at each alone; and where a flow still falls."""
    river = _River(tree, direct, indices)
    flow, losing = river.flows()
    found = river.bounded(flow, losing)
    flow = found.flow(found.centre)
    watched = adding_up(indices) & np.array([(index.exceedance_pct or 0) <= _WATCHED_TO_PCT for index in indices])
    return found, np.asarray((flow < _FALL * tree.inflow(flow))[:, watched].any(axis=1))


class _River:
    """Arrays have a spare last row, which takes what the outlets pass on."""

    def __init__(self, tree: Tree, direct: FlowDistribution, indices: Sequence[LowFlowIndex]) -> None:
        self._tree, self._direct, self._indices, self._levels = tree, direct, indices, tree.levels()
        self._adds = adding_up(indices)
        self._is_mean = np.array([index.kind == "mean" for index in indices])
        area_km2, above_km2 = tree.area_km2[:, None], tree.inflow(tree.area_km2)[:, None]
        self._own_share = 1 - above_km2 / area_km2
        self._great = (area_km2 > tree.largest_gauged_km2) & (above_km2 > 0) & ~tree.gauged
        # A great river's own land yields as its tributaries' does.
        self._growth = area_km2 / np.maximum(above_km2, 1e-12)

    def _spare(self, fill: float) -> Floats:
        return np.full((len(self._tree.parent) + 1, len(self._indices)), fill)

    def flows(self) -> tuple[Floats, Mask]:
        """Flows in m³/s, and which lie between gauges that show a loss."""
        tree, direct = self._tree, self._direct.flow(self._direct.centre)
        least, most = np.where(self._is_mean[:, None], _MEAN_YIELD, _LOW_YIELD).T
        inflow, recorded, flow = self._spare(0.0), self._spare(0.0), np.empty_like(direct)
        for knots in reversed(self._levels):
            above, own, gauged = inflow[knots], direct[knots] * self._own_share[knots], tree.gauged[knots]
            summed = np.where(
                self._adds, np.clip(direct[knots], above + least * own, above + most * own), direct[knots]
            )
            flow[knots] = np.where(self._great[knots], above * self._growth[knots], summed)
            np.add.at(inflow, tree.parent[knots], np.where(gauged, direct[knots], flow[knots]))
            np.add.at(recorded, tree.parent[knots], np.where(gauged, direct[knots], recorded[knots]))
        return self._met(flow, direct, recorded[:-1])

    def _met(self, flow: Floats, direct: Floats, recorded: Floats) -> tuple[Floats, Mask]:
        """Scale what the land between gauges yields. `recorded` is the part of a flow that has passed a gauge."""
        tree, slack = self._tree, _RECORD_SLACK * recorded
        yielded, gain = flow - recorded, direct - recorded
        factor = self._spare(1.0)
        np.divide(np.clip(yielded, gain - slack, gain + slack), yielded, out=factor[:-1], where=yielded > 0)
        factor[:-1][gain + slack < 0] = -1
        for knots in self._levels:
            factor[knots] = np.where(tree.gauged[knots], factor[knots], factor[tree.parent[knots]])
        # Where the lower gauge has less than the upper, the river loses it and the tributaries are left alone.
        losing = (factor[:-1] < 0) & (recorded > 0)
        scaled = recorded + np.where(factor[:-1] < 0, 1, np.minimum(factor[:-1], _MOST_RAISED)) * yielded
        return np.where(tree.gauged | losing, direct, np.where(self._adds, scaled, flow)), losing

    def bounded(self, flow: Floats, losing: Mask) -> FlowDistribution:
        """A river has at least what its tributaries are sure of, and is dry only if they all are."""
        tree, direct = self._tree, self._direct
        centre = np.where(flow > 0, np.cbrt(flow / direct.area_km2), np.minimum(direct.centre, 0))
        shift = centre - direct.centre
        own = direct.moved(direct.lower + np.minimum(shift, 0), centre, direct.upper + np.maximum(shift, 0))
        lower, upper, dry = own.flow(own.lower), own.flow(own.upper), own.at_zero.copy()
        free = self._adds & ~tree.gauged & ~losing
        kept = np.minimum(flow / np.maximum(tree.inflow(flow), 1e-300), 1)
        sure, at_most, driest = self._spare(0.0), self._spare(0.0), self._spare(np.inf)
        for knots in reversed(self._levels):
            great, growth, parents = self._great[knots], self._growth[knots], tree.parent[knots]
            least = np.where(free[knots], np.maximum(lower[knots], sure[knots] * kept[knots]), lower[knots])
            lower[knots] = np.where(great, sure[knots] * growth, least)
            upper[knots] = np.where(great, at_most[knots] * growth, upper[knots])
            dry[knots] = np.where(free[knots], np.minimum(dry[knots], driest[knots]), dry[knots])
            np.add.at(sure, parents, lower[knots])
            np.add.at(at_most, parents, upper[knots])
            np.minimum.at(driest, parents, dry[knots])
        lower, upper = (
            np.where(bound > 0, np.cbrt(bound / own.area_km2), np.minimum(root, 0))
            for bound, root in ((lower, own.lower), (upper, own.upper))
        )
        # The droughts of a great river's parts do not coincide, and its lakes hold water: it may have far more.
        upper = np.where(
            self._great & self._adds & ~self._is_mean, np.maximum(upper, self._under_mean(own, upper)), upper
        )
        floods = np.flatnonzero(~self._adds).tolist()
        roots = (np.minimum(lower, centre), centre, np.maximum(upper, centre))
        lower, centre, upper = (raised_in_order(root, self._indices, floods) for root in roots)
        return FlowDistribution(lower, centre, upper, own.area_km2, dry).in_order(self._indices)

    def _under_mean(self, own: FlowDistribution, upper: Floats) -> Floats:
        """The direct upper bounds, but for what passes the summed bound of the mean."""
        means = {index.season: upper[:, column] for column, index in enumerate(self._indices) if index.kind == "mean"}
        return np.minimum(
            own.upper,
            np.column_stack(
                [means.get(index.season, own.upper[:, column]) for column, index in enumerate(self._indices)]
            ),
        )
