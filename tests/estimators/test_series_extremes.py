import numpy as np
import pandas as pd
import pytest

from regional.estimators.daily.transfer import DonorRecords, transfer_by_curve
from tests.estimators.test_series_transfer import CURVE, DATES, GAUGES, SITE


def test_years_with_one_donor_take_no_more_than_their_share_of_the_lowest_days():
    lons = GAUGES.attributes["lon"].to_numpy()
    correlation = np.exp(-np.abs(lons[:, None] - lons) / 0.8)
    scores = np.random.default_rng(0).multivariate_normal(np.zeros(6), correlation, len(DATES))
    daily, early = pd.DataFrame(np.exp(scores), DATES, GAUGES.ids), DATES < "1995-04-01"
    daily.loc[early, GAUGES.ids[1:]] = np.nan
    flow = transfer_by_curve(SITE, GAUGES, DonorRecords(daily), CURVE).daily["flow"]
    assert early[flow < flow.quantile(0.05)].mean() == pytest.approx(0.5, abs=0.06)
