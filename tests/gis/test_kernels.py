import numpy as np
import psutil
import pytest
from scipy import ndimage, sparse

from gis import stored
from gis.routing.accumulation import _drain
from gis.routing.d8 import COLUMN_STEP, ROW_STEP
from gis.routing.flats import DIAGONAL_STEP, SIDE_STEP, UNREACHED, joined_to, spread
from gis.routing.trees import follow


@pytest.mark.parametrize(
    ("seed", "dearest", "farthest"), [(0, 8, 1), (1, 200_000, 1), (2, 200_000, 2**40), (3, 60, 10**7)]
)
def test_the_ways_over_a_flat_cost_what_scipys_shortest_paths_do(seed, dearest, farthest):
    random, width = np.random.default_rng(seed), 42
    inner = np.exp(random.uniform(0, np.log(dearest), (40, 40))).astype(np.int32) * (random.random((40, 40)) < 0.8)
    costs = np.pad(inner, 1).ravel()
    sources, starts = random.choice(width, 6, replace=False), np.sort(random.integers(1, farthest + 1, 6))
    cells, outside = np.flatnonzero(costs), costs.size
    graph = sparse.lil_array((outside + 1, outside + 1))
    graph[outside, sources] = starts
    for way in range(8):
        steps = costs[cells] * (DIAGONAL_STEP if way & 1 else SIDE_STEP)
        graph[cells + ROW_STEP[way] * width + COLUMN_STEP[way], cells] = steps
    expected = sparse.csgraph.dijkstra(graph.tocsr(), indices=outside)[cells]

    distances, directions = np.full(costs.size, UNREACHED), np.full(costs.size, 9, np.uint8)
    distances[sources] = starts
    assert spread(sources, width, costs, distances, directions)
    np.testing.assert_array_equal(np.where(distances == UNREACHED, np.inf, distances)[cells], expected)
    cells = cells[np.isfinite(expected)]
    ways = directions[cells]
    steps = distances[cells] - distances[cells + ROW_STEP[ways] * width + COLUMN_STEP[ways]]
    np.testing.assert_array_equal(steps, costs[cells] * np.where(ways & 1, DIAGONAL_STEP, SIDE_STEP))


@pytest.mark.parametrize("seed", range(3))
def test_the_flats_joined_to_some_cells_are_scipys_components(seed):
    random = np.random.default_rng(seed)
    flat = np.pad(random.random((50, 60)) < 0.4, 1)
    starts, labels = random.integers(0, flat.size, 20), ndimage.label(flat, np.ones((3, 3)))[0].ravel()
    found = joined_to(starts, flat.shape[1], flat.ravel().astype(np.int32))
    assert sorted(found) == np.flatnonzero((labels > 0) & np.isin(labels, labels[starts])).tolist()


def test_following_links_reaches_the_end_of_a_shuffled_chain_and_stays_on_a_loop():
    order = np.random.default_rng(0).permutation(5000).astype(np.int32)
    chain, lead_in, loop = np.split(order, [4000, 4900])
    links = np.empty(order.size, np.int32)
    links[order] = np.roll(order, -1)
    links[chain[-1]], links[loop[-1]] = -7, loop[0]
    follow(links)
    assert (links[chain] == -7).all()
    assert np.isin(links[np.r_[lead_in, loop]], loop).all()


def test_draining_a_shuffled_tree_solves_its_linear_system():
    random, count = np.random.default_rng(0), 50_000
    above, below = np.arange(count - 1), np.minimum(np.arange(count - 1) + random.integers(1, 5, count - 1), count - 1)
    own, cells = random.integers(1, 9, count).astype(float), random.permutation(count)
    links = sparse.csr_array((np.ones(count - 1), (below, above)), (count, count))
    downstream, area = np.full(count, -1, np.int32), np.empty(count)
    downstream[cells[above]], area[cells] = cells[below], own
    assert not _drain(downstream, area).any()
    np.testing.assert_array_equal(area[cells], sparse.linalg.spsolve_triangular(sparse.eye_array(count) - links, own))


def test_a_large_mapped_array_that_is_let_go_leaves_memory_and_reads_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr(stored, "_KEPT_BYTES", 1000)
    stored.save_array(tmp_path, "ones", np.ones(8_000_000))
    array, process = stored.map_array(tmp_path, "ones"), psutil.Process()
    assert array.sum() == array.size
    before = process.memory_info().rss
    stored.let_go(array)
    if psutil.LINUX:
        assert before - process.memory_info().rss > array.nbytes / 2
    assert array.sum() == array.size
