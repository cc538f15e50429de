import numpy as np
import pandas as pd
import pytest

from data_catalog.flows import read_flow_file
from regional.errors import InputError
from regional.records.inflow.reconstruction import annual_minima, reconstruct
from regional.synthetic.reservoir import reservoir_record


def routed(inflow, noise_m):
    area = inflow.mean()
    record = reservoir_record(inflow, area, noise_m)
    return pd.DataFrame({"storage_hm3": record["level_m"] * area, "release": record["release_m3s"]})


def codes(inflow):
    return {warning.code for warning in inflow.warnings}


@pytest.fixture(scope="module")
def wave():
    return pd.Series(np.exp(1 + np.sin(np.arange(731) / 58)), pd.date_range("2001-04-01", periods=731))


@pytest.mark.parametrize(("file", "noise_m"), [("02GA010.csv", 0.005), ("02GA018.csv", 0.05), ("04212100.txt", 0.01)])
def test_real_flows_come_back_from_a_noisy_reservoir(shared, file, noise_m):
    true = read_flow_file(shared / "data/great_lakes/flows" / file).daily.iloc[:, 0]["2002-04":"2008-03"]
    daily = reconstruct(routed(true, noise_m), release_error=0).daily
    assert daily["balance"].min() < 0 <= daily[["flow", "lower", "evolutionary", "stochastic"]].min().min()
    assert daily["flow"].mean() == pytest.approx(true.mean(), rel=0.02)
    errors = {name: (annual_minima(daily[name]) - annual_minima(true)).abs().mean() for name in ("flow", "balance")}
    assert errors["flow"] < 0.7 * errors["balance"]
    assert 0.82 < true.between(daily["lower"], daily["upper"]).mean() < 0.98


def test_clean_levels_are_left_all_but_unsmoothed(wave):
    assert reconstruct(routed(wave, 0)).daily["flow"][:-1].to_numpy() == pytest.approx(wave[:-1], rel=0.002)


def test_a_good_reference_helps_whatever_its_unit_and_a_bad_one_does_little_harm(wave):
    rng = np.random.default_rng(0)
    true = wave * np.exp(np.convolve(rng.normal(0, 0.15, 735), np.ones(5), "valid"))
    record, wrong = routed(true, 0.03), pd.Series(true.to_numpy()[::-1], true.index)
    alone, helped, misled = (reconstruct(record, guide) for guide in (None, 35.3 * true, wrong))
    errors = [(inflow.daily["flow"] - true).abs().mean() for inflow in (alone, helped, misled)]
    assert errors[1] < errors[0]
    assert (helped.daily["evolutionary"] - true).abs().mean() < 0.8 * errors[0]
    assert errors[2] < 1.15 * errors[0]
    assert [
        advice.allowed for inflow in (helped, misled) for advice in inflow.advice if advice.method == "regression"
    ] == [True, False]


def test_a_short_gap_is_bridged_and_a_long_one_stays_missing(wave):
    record = routed(wave, 0.005)
    record.iloc[100:102, 0] = np.nan
    inflow = reconstruct(record.drop(record.index[300:320]))
    assert inflow.daily["flow"].iloc[98:104].to_numpy() == pytest.approx(wave.iloc[98:104], rel=0.1)
    assert np.flatnonzero(inflow.daily["flow"].isna()).tolist() == [*range(299, 320), 730]
    assert "gaps" in codes(inflow)


@pytest.mark.parametrize(("days", "leap"), [(1, -50), (1, 50), (3, -50)])
def test_a_level_that_leaps_away_and_back_is_left_out(wave, days, leap):
    record = routed(wave, 0.005)
    record.iloc[365 : 365 + days, 0] += leap
    inflow = reconstruct(record)
    assert "bad_levels" in codes(inflow)
    assert inflow.daily["flow"].iloc[355:375].to_numpy() == pytest.approx(wave.iloc[355:375], rel=0.1)


def test_a_change_of_datum_is_refused_by_its_date(wave):
    record = routed(wave, 0.005)
    record.iloc[365:, 0] -= 50
    with pytest.raises(InputError, match=r"about 2002-03-3. the lake falls"):
        reconstruct(record)


def test_noise_that_swamps_the_low_flows_is_flagged(wave):
    assert "noisy_low_flows" in codes(reconstruct(routed(wave, 0.2)))
    assert "noisy_low_flows" not in codes(reconstruct(routed(wave, 0.002)))


def test_a_loss_that_the_record_leaves_out_is_flagged(wave):
    record = routed(wave, 0.005)
    assert "unexplained_losses" not in codes(reconstruct(record))
    assert "unexplained_losses" in codes(reconstruct(record.assign(upstream_release=1.5)))


def test_the_same_seed_gives_the_same_flows(wave):
    pd.testing.assert_frame_equal(*(reconstruct(routed(wave, 0.01)).daily for _ in range(2)))


def test_records_that_cannot_serve_are_refused(wave):
    record = routed(wave, 0.01)
    with pytest.raises(InputError, match="60 days in a row"):
        reconstruct(record.iloc[::7])
    with pytest.raises(InputError, match="check the units"):
        reconstruct(record.assign(upstream_release=100.0))
