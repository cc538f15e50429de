import numpy as np
import pytest
from scipy import stats

from regional.records.sampling_error import mean_half_width


@pytest.mark.parametrize("years", [5, 12, 60])
def test_the_bounds_of_a_mean_are_students_90_percent_interval(years):
    means = np.random.default_rng(years).lognormal(size=years)
    interval = stats.ttest_1samp(means, 0).confidence_interval(0.9)
    assert mean_half_width(means.std(ddof=1), years) == pytest.approx(interval.high - means.mean())
