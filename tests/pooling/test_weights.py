"""The formulas behind the pooling weights, against values worked by hand."""

import numpy as np
import pytest
from scipy import stats
from scipy.stats import chi2

from regional.pooling.canonical import CanonicalSpace, chi_squared_above
from regional.pooling.clusters import FuzzyClusters


def test_a_canonical_neighbourhood_holds_one_less_alpha_of_the_gauges_like_the_site():
    # Given the site's V, the flow variates W of gauges like it are normal about λV, with a variance of 1 − λ².
    correlation, site = np.array([0.9, 0.6]), np.array([[1.0, -0.5]])
    noise = np.random.default_rng(0).standard_normal((2000, 2))
    space = CanonicalSpace(np.zeros(2), np.eye(2), correlation, correlation * site + noise * [0.19**0.5, 0.8])
    inside = space.weights(site, alpha=0.2)[0] > 0
    assert inside.mean() == pytest.approx(0.8, abs=0.02)
    assert (inside == ((noise**2).sum(axis=1) < chi2.ppf(0.8, 2))).all()


def test_a_centre_twice_as_far_gets_a_sixteenth_of_the_membership():
    pooling = FuzzyClusters()
    pooling._centres = np.array([[0.0], [3.0]])
    assert pooling._memberships_at(np.array([[1.0]]))[0] == pytest.approx([16 / 17, 1 / 17])


@pytest.mark.parametrize("freedom", [1, 2, 3, 4, 9])
def test_the_bound_of_a_neighbourhood_is_scipys_chi_squared(freedom):
    for chance in (0.01, 0.2, 0.5):
        assert chi_squared_above(freedom, chance) == pytest.approx(stats.chi2.isf(chance, freedom), rel=1e-10)
