import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from regional.frequency.lmoments import LMoments, sample_lmoments


def ratios(moments):
    return np.array([moments.l1, moments.l2, moments.t3, moments.t4, moments.t5])


def test_sample_lmoments_match_lmom(shared):
    samples = json.loads((shared / "reference_values/lmom/samlmu.json").read_text())
    for name, case in samples.items():
        expected = np.array(case["l1_l2_t3_t4_t5"], dtype=float)
        found = ratios(sample_lmoments(np.array(case["x"], dtype=float)))
        assert found == pytest.approx(expected, abs=1e-7 if name == "large_offset" else 1e-10, nan_ok=True), name


def test_columns_of_unequal_length_match_scipy():
    table = np.random.default_rng(0).gamma(2, size=(30, 4))
    table[:7, 1] = table[20:, 2] = np.nan
    expected = [stats.lmoment(column[~np.isnan(column)], [1, 2, 3, 4, 5]) for column in table.T]
    moments = sample_lmoments(table)
    assert pytest.approx(np.array(expected)) == ratios(moments).T
    assert moments.n.tolist() == [30, 23, 20, 30]


@given(st.lists(st.integers(0, 1000), min_size=5, max_size=40, unique=True), st.floats(0.01, 1e4))
def test_ratios_do_not_depend_on_the_unit(values, factor):
    first, scaled = sample_lmoments(values), sample_lmoments(np.array(values) * factor)
    assert ratios(scaled) / [factor, factor, 1, 1, 1] == pytest.approx(ratios(first), rel=1e-9, abs=1e-9)


def test_pooling_weighs_by_years_and_passes_over_unusable_sites():
    sites = LMoments.of([10, 2, 5], [1, 0.6, 0], [0.1, 0.3, np.nan], 0.1, 0, n=[10, 30, 50])
    assert (sites.pooled().t, sites.pooled().t3, sites.pooled().n) == pytest.approx((0.25, 0.25, 40))
    assert sites.pooled([[1, 0, 1], [1, 1, 1]]).t == pytest.approx([0.1, 0.2])
