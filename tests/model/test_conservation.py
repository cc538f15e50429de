"""Flows on small synthetic trees, whose right sums are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from regional.model.conservation import Tree, conserved
from regional.model.intervals import FlowDistribution
from regional.records.index import parse_indices

INDICES = parse_indices("mean, 7Q10, Q1")
MEAN, LOW, FLOOD = range(3)
# An outlet of 210 km² below two tributaries of 100.
FORK, FORK_KM2 = np.array([-1, 0, 0]), np.array([210.0, 100, 100])


def solve(parent, area_km2, flows, gauged=(), largest_km2=np.inf, half_width=0.03):
    centre, mask = np.cbrt(np.asarray(flows, float) / area_km2[:, None]), np.zeros(np.shape(flows), bool)
    mask[list(gauged)] = True
    direct = FlowDistribution(centre - half_width, centre, centre + half_width, area_km2[:, None], -centre / half_width)
    found, falls = conserved(Tree(parent, area_km2, mask, largest_km2), direct, INDICES)
    return found.flow(found.centre), found, falls


def test_estimates_that_already_add_up_are_left_alone():
    flows = [[2.1, 0.22, 15], [1, 0.1, 10], [1, 0.1, 10]]
    assert solve(FORK, FORK_KM2, flows)[0] == pytest.approx(np.array(flows))


def test_a_river_gets_at_least_its_tributaries_but_its_floods_do_not():
    flow, _, falls = solve(FORK, FORK_KM2, [[1.5, 0.05, 15], [1, 0.1, 10], [1, 0.2, 10]])
    assert 2 < flow[0, MEAN] < 2.1 and 0.3 < flow[0, LOW] < 0.31
    assert flow[0, FLOOD] == pytest.approx(15) and not falls.any()


def test_a_river_beyond_the_gauges_is_the_sum_of_its_parts_and_no_drier_than_the_wettest():
    flow, found, _ = solve(FORK, FORK_KM2, [[9, 0, 15], [1, 0.001, 10], [2, 0.4, 10]], largest_km2=150)
    assert flow[0] == pytest.approx(np.array([3, 0.401, 20]) * 210 / 200)
    chances = found.chance_below(0.0)[:, LOW]
    assert chances[0] <= chances[1:].min() and chances[1] > 0.1
    assert found.flow(found.lower)[0, LOW] >= found.flow(found.lower)[1:, LOW].sum()


def test_a_gauge_keeps_its_record_and_the_land_above_it_gives_way():
    flow, _, falls = solve(FORK, FORK_KM2, [[2.1, 0.03, 15], [1, 0.1, 10], [1, 0.2, 10]], gauged=[0])
    assert flow[0] == pytest.approx([2.1, 0.03, 15]) and not falls.any()
    assert flow[1:, LOW].sum() <= 0.03 and flow[2, LOW] == pytest.approx(2 * flow[1, LOW])


def test_a_loss_between_two_gauges_stands_and_is_flagged():
    flow, _, falls = solve(FORK, FORK_KM2, [[2.1, 0.03, 15], [1, 0.1, 10], [1, 0.2, 10]], gauged=[0, 1])
    assert flow[:, LOW] == pytest.approx([0.03, 0.1, 0.2])
    assert falls.tolist() == [True, False, False]


@given(st.integers(0, 10_000), st.integers(2, 60))
def test_on_any_tree_a_flow_falls_only_where_it_is_flagged_and_only_below_a_gauge(seed, count):
    random = np.random.default_rng(seed)
    parent = np.array([-1, *(random.integers(0, knot) for knot in range(1, count))])
    area_km2 = random.uniform(5, 50, count)
    for knot in range(count - 1, 0, -1):
        area_km2[parent[knot]] += area_km2[knot]
    mean = 0.01 * area_km2 * random.lognormal(0, 0.2, count)
    flows = np.column_stack([mean, mean * np.maximum(random.normal(0.1, 0.08, count), 0), 8 * mean])
    gauged = np.flatnonzero(random.random(count) < 0.15)
    flow, found, falls = solve(parent, area_km2, flows, gauged, max(area_km2[gauged].max(initial=0), 200))
    inflow, below_gauge = np.zeros((count + 1, 3)), np.zeros(count + 1, bool)
    np.add.at(inflow, parent, flow)
    for knot in range(count - 1, 0, -1):
        below_gauge[parent[knot]] |= below_gauge[knot] or knot in gauged
    fallen = (flow < 0.9 * inflow[:-1])[:, :FLOOD].any(axis=1)
    assert falls[fallen].all() and below_gauge[:-1][fallen].all()
    assert flow[gauged] == pytest.approx(flows[gauged])
    assert (found.lower <= found.centre).all() and (found.centre <= found.upper).all()
    assert (found.upper[:, LOW] <= found.upper[:, MEAN]).all()
