import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from regional.estimators.curves.percentiles import EXCEEDANCES_PCT
from regional.estimators.daily.transfer import DonorRecords, transfer_by_area, transfer_by_curve
from regional.sites import Sites

DATES = pd.date_range("1980-04-01", "2010-03-31")
FLOWS = stats.lognorm(1).isf(np.array(EXCEEDANCES_PCT) / 100)
CURVE = pd.DataFrame({"value": FLOWS, "lower": FLOWS / 1.5, "upper": FLOWS * 1.5})


def places(lons, spans=None):
    columns = {"area_km2": 100.0, "lat": 45.0, "lon": lons, "centroid_lat": 45.0, "centroid_lon": lons}
    return Sites(pd.DataFrame(columns, list("abcdefg")[: len(lons)]), None if spans is None else np.array(spans))


SITE, GAUGES = places([0.0]), places([0.2, -0.3, 0.4, -0.5, 0.6, -0.7])


@pytest.fixture
def daily():
    """Six gauges and, as g, the site itself, whose log flows are less alike the further apart they are."""
    lons = np.append(GAUGES.attributes["lon"], 0)
    correlation = np.exp(-np.abs(lons[:, None] - lons) / 3)
    noise = np.random.default_rng(0).multivariate_normal(np.zeros(7), correlation, len(DATES))
    return pd.DataFrame(np.exp(signal.lfilter([0.44], [1, -0.9], noise, axis=0)), DATES, list("abcdefg"))


def series(daily, curve=CURVE, filled=None):
    return transfer_by_curve(SITE, GAUGES, DonorRecords(daily, filled), curve).daily


def test_the_series_has_the_curve_it_was_given(daily):
    assert series(daily)["flow"].quantile([0.5, 0.1, 0.05]).tolist() == pytest.approx(FLOWS[[8, 12, 13]], rel=0.002)


def test_years_of_summers_only_do_not_move_the_curve(daily):
    summer = DATES.month.isin([6, 7, 8])
    daily[summer] /= 5
    daily[(DATES.year < 1995) & ~summer] = np.nan
    assert series(daily)["flow"]["1995-04":].median() == pytest.approx(FLOWS[8], rel=0.002)


def test_several_donors_follow_the_site_better_than_the_nearest(daily):
    transfer = transfer_by_curve(SITE, GAUGES, DonorRecords(daily), CURVE)
    assert transfer.weights.sum() == pytest.approx(1)
    assert np.count_nonzero(transfer.weights) <= 5
    assert transfer.weights[0] > transfer.weights[1] > transfer.weights[2:].max()
    assert np.log(transfer.daily["flow"] / daily["g"]).std() < 0.9 * np.log(daily["a"] / daily["g"]).std()


def test_the_band_holds_nine_days_in_ten(daily):
    found = series(daily, CURVE.assign(lower=FLOWS, upper=FLOWS))
    assert daily["g"].between(found["lower"], found["upper"]).mean() == pytest.approx(0.9, abs=0.05)


def test_donors_that_disagree_promise_little(daily):
    unrelated = daily.apply(lambda flow: np.roll(flow, 100 * ord(flow.name)))
    alike, unlike = (transfer_by_curve(SITE, GAUGES, DonorRecords(each), CURVE) for each in (daily, unrelated))
    assert unlike.expected_correlation < 0.75 < 0.9 < alike.expected_correlation


def test_only_the_ranks_of_a_donor_matter(daily):
    pd.testing.assert_frame_equal(series(daily), series(daily.assign(a=7 * daily["a"] ** 2)))


def test_at_a_gauge_the_series_has_its_timing(daily):
    site, gauges = places([0.0], [[0, 50]]), places([0.0, 0.1], [[0, 50], [60, 90]])
    flow = transfer_by_curve(site, gauges, DonorRecords(daily), CURVE).daily["flow"]
    assert flow.corr(daily["a"], method="spearman") > 0.99999


def test_a_donors_gap_widens_the_band_and_a_gap_in_all_is_left_empty(daily):
    whole = series(daily)
    daily.loc["1990", list("abcde")] = daily.loc["1995-06"] = np.nan
    found = series(daily)
    assert (found.loc["1990", "donor_count"] == 1).all()
    assert (found["upper"] / found["flow"])["1990"].mean() > 1.1 * (whole["upper"] / whole["flow"])["1990"].mean()
    assert found.index[found["flow"].isna()].equals(daily.loc["1995-06"].index)
    assert (found.loc["1995-06", "donor_count"] == 0).all()


def test_filled_days_do_not_donate(daily):
    filled = pd.DataFrame(dict.fromkeys(daily, DATES.year < 1990), DATES)
    assert series(daily, filled=filled).index[0] == pd.Timestamp("1990-01-01")


def test_two_gauges_at_one_place_count_about_as_one(daily):
    weights = transfer_by_curve(SITE, places([0.3, 0.3, -0.3]), DonorRecords(daily), CURVE).weights
    assert weights[2] == pytest.approx(0.5, abs=0.03)


def test_a_long_record_joins_five_nearer_short_ones(daily):
    daily.loc[:"1999", list("abcde")] = np.nan
    assert series(daily)["flow"].count() == len(DATES)


def test_dry_donors_do_not_dry_a_perennial_stream(daily):
    found = series((daily - 0.6).clip(lower=0))["flow"]
    assert found.min() > 0
    assert found.quantile(0.05) == pytest.approx(FLOWS[13], rel=0.05)


def test_a_stream_dries_as_often_as_its_curve_says(daily):
    assert (series(daily, CURVE.where(CURVE["value"] > FLOWS[12], 0))["flow"] == 0).mean() == pytest.approx(
        0.1, abs=1e-3
    )


def test_days_rarer_than_the_curve_are_held_at_its_ends_and_marked(daily):
    found = series(daily)
    assert sorted(found.loc[found["beyond_curve"], "flow"]) == pytest.approx([FLOWS[-1], FLOWS[0]])


def test_the_area_ratio_scales_the_nearest_gauge(daily):
    site = Sites(SITE.attributes.assign(area_km2=25.0))
    flow = transfer_by_area(site, GAUGES, DonorRecords(daily)).daily["flow"]
    assert flow.to_numpy() == pytest.approx(daily["a"].to_numpy() / 4)
