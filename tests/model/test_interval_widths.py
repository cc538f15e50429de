import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from regional.estimators.base import Estimates
from regional.model.intervals import FlowDistribution, calibrated_multiplier
from regional.records.index import parse_indices
from regional.sites import Sites


@pytest.mark.parametrize("gauges", [9, 19, 29])
def test_a_new_sites_error_is_within_the_multiplier_nine_times_in_ten_however_few_the_gauges(gauges):
    errors = np.abs(np.random.default_rng(gauges).standard_t(3, (gauges + 1, 6000)))
    assert (errors[0] <= calibrated_multiplier(errors[1:])).mean() == pytest.approx(0.9, abs=0.012)


def test_the_errors_of_the_method_and_of_the_record_add_as_squares():
    site = Sites(pd.DataFrame({"area_km2": [100.0]}))
    estimates = Estimates(site, np.array([[0.2]]), spread=0.015, record_error=0.04 / norm.ppf(0.95))
    flow = FlowDistribution.of(estimates, np.array([2.0]), parse_indices("Q95"))
    bounds = [flow.quantile(chance).item() for chance in (0.05, 0.95)]
    assert bounds == pytest.approx([100 * 0.15**3, 100 * 0.25**3], rel=1e-3)
