import numpy as np
import pytest

from regional.synthetic.landscape import make_landscape


@pytest.fixture(scope="module")
def landscape():
    return make_landscape(seed=3)


def test_every_cell_drains_downhill_even_in_single_precision(landscape):
    height = np.nan_to_num(landscape.elevation).astype(np.float32).ravel()
    land = np.isfinite(landscape.elevation).ravel()
    assert (height[landscape.downstream][land] < height[land]).all()


def test_upstream_sums_equal_those_of_a_walk_from_high_to_low(landscape):
    land = np.isfinite(landscape.elevation).ravel()
    walked = land.astype(float)
    for cell in np.flatnonzero(land)[np.argsort(-landscape.elevation.ravel()[land])]:
        walked[landscape.downstream[cell]] += walked[cell]
    np.testing.assert_array_equal(landscape.upstream_sum(land)[land], walked[land])
