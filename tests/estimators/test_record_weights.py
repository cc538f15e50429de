"""How much the estimators trust a gauge's record."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import pearson3

from regional.estimators.donors import Donors
from regional.estimators.kriging import record_noise
from regional.estimators.linear.regression import _AnnualSeries
from regional.records.statistics import FlowStatistics
from regional.sites import Sites
from tests.synthetic_region import daily_flows, gauges


@pytest.mark.parametrize("chance", [0.05, 0.1, 0.5])
def test_the_frequency_factor_of_weighted_regression_is_that_of_pearson_iii(chance):
    moments = _AnnualSeries(gauges(), 7, None).moments(chance)
    assert np.abs(moments.skew).max() > 0.8
    assert moments.frequency_factor == pytest.approx(pearson3.ppf(chance, moments.skew), abs=0.04)


def test_kriging_gives_more_noise_to_a_short_record_a_small_watershed_and_a_light_weight():
    daily = daily_flows().iloc[:, :5].copy()
    daily.iloc[: len(daily) // 3, 0] = np.nan
    sites = Sites(pd.DataFrame({"area_km2": [400.0, 100, 400, 400, 400]}, daily.columns))
    donors = Donors(sites, FlowStatistics.from_daily(daily))
    short, full = donors.years[:2]
    assert short < 0.7 * full
    assert record_noise(donors, np.array([1, 1, 0.25, 1, 1])) == pytest.approx([(1 + full / short) / 2, 2, 4, 1, 1])
