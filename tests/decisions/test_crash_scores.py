import numpy as np
import pytest
from scipy.stats import binomtest

from regional.decisions.crash_test import scores


def column(*values):
    return np.array(values)[:, None]


def test_chlumskys_table_1():
    true = column(*[0.5] * 6, *[1.5] * 4)
    estimated = column(*[0.5] * 5, 1.5, *[1.5] * 3, 0.5)
    right = scores.agree(true, estimated)
    assert right.mean() == 0.8
    assert scores.share(right, true < 1).value == pytest.approx(5 / 6)
    assert scores.share(right, true > 1).value == 3 / 4
    assert scores.difficulty(true) == pytest.approx(2 / 3)
    assert scores.baseline(true) == 0.6
    assert scores.allowable_error(true) == 0.5


@pytest.mark.parametrize(("below", "expected"), [(24, 0.3158), (18, 0.2195), (35, 0.5385), (50, 1), (0, 0)])
def test_difficulty_follows_the_split(below, expected):
    assert scores.difficulty(column(*[0.0] * below, *[2.0] * (100 - below))) == pytest.approx(expected, abs=1e-4)


def test_a_tie_is_wrong():
    assert not scores.agree(column(1.0, 2.0), column(2.0, 1.0)).any()


def test_fuzzy_scores_give_part_credit():
    true, estimated = column(1.05, 2.0, 1.1, 0.25), column(0.95, 3.0, 1.35, 1.1)
    assert scores.fuzzy_similarity(true, estimated, 0.2) == pytest.approx((0.5 + 1 + 1 + 0) / 4)
    part = 1 - 0.25 / ((0.05 + 1 + 0.1 + 0.75) / 4)
    assert scores.fuzzy_boundary_similarity(true, estimated, 0.2) == pytest.approx((1 + 1 + part + 0) / 4)


@pytest.mark.parametrize("hits", [0, 7, 50])
@pytest.mark.parametrize("copies", [1, 9])
def test_the_interval_is_wilsons_and_copies_of_a_site_do_not_narrow_it(hits, copies):
    share = scores.share(np.tile((np.arange(50) < hits)[:, None], copies))
    assert (share.lower, share.upper) == pytest.approx(tuple(binomtest(hits, 50).proportion_ci(0.9, "wilson")))


@pytest.mark.parametrize(("gains", "losses"), [(3, 0), (12, 4), (5, 5)])
def test_the_paired_test_is_mcnemars_exact_test(gains, losses):
    first = column(*[True] * gains, *[False] * losses, *[True] * 30)
    second = column(*[False] * gains, *[True] * losses, *[True] * 30)
    assert scores.paired_p_value(first, second) == pytest.approx(binomtest(gains, gains + losses).pvalue)
    assert scores.paired_p_value(first, first) == 1
