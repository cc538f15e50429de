import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from data_catalog.flows import read_flow_file
from regional.decisions.drought.analysis import DroughtSettings, analyse_drought, straying
from regional.decisions.drought.generators import GENERATORS, generate
from regional.decisions.drought.months import moments, monthly_flows
from regional.decisions.drought.storage import driest_totals, sequent_peak
from regional.errors import InputError


def lag_one_record(years=60, r=0.6, mean=100.0):
    """Skewed, but so far above zero that no generator has a flow to clip."""
    noise = np.random.default_rng(1).gamma(4, size=12 * years)
    for month in range(1, len(noise)):
        noise[month] += r * noise[month - 1]
    return mean + noise.reshape(years, 12)


def as_daily(table):
    days = pd.date_range("1950-01-01", f"{1949 + len(table)}-12-31")
    return pd.Series(table[days.year - 1950, days.month - 1], days)


@pytest.mark.parametrize("file", ["02AB017.csv", "02GA010.csv", "02GG002.csv", "04212100.txt", "04258000.txt"])
def test_the_default_keeps_a_real_gauges_monthly_statistics(shared, file):
    daily = read_flow_file(shared / "data/great_lakes/flows" / file).daily.iloc[:, 0]
    record = monthly_flows(daily)
    synthetic = generate(record, 10_000)
    assert synthetic.min() >= 0
    assert synthetic.mean(axis=0) == pytest.approx(np.nanmean(record, axis=0), rel=0.03)
    assert synthetic.std(axis=0) == pytest.approx(np.nanstd(record, axis=0), rel=0.08)
    for month in range(12):
        seen, made = (pd.Series(table.ravel()) for table in (record, synthetic))
        assert made[month::12].corr(made.shift()) == pytest.approx(seen[month::12].corr(seen.shift()), abs=0.08)


@pytest.mark.parametrize("generator", ["monte_carlo", "thomas_fiering", "thomas_fiering_gamma"])
def test_generators_keep_the_moments_and_the_link_from_december_to_january(generator):
    record = lag_one_record()
    synthetic = generate(record, 10_000, generator)
    assert np.less(straying(moments(record), moments(synthetic)), (0.002, 0.04, 0.04)).all()
    assert np.corrcoef(synthetic[1:, 0], synthetic[:-1, 11])[0, 1] > 0.4


def test_gamma_noise_keeps_the_skew():
    record = lag_one_record()
    synthetic = generate(record, 40_000, "thomas_fiering_gamma")
    assert stats.skew(synthetic) == pytest.approx(stats.skew(record), abs=0.12)


def test_the_bootstrap_has_no_persistence_and_says_so():
    record = lag_one_record()
    assert np.abs(moments(generate(record, 10_000, "bootstrap")).lag1).max() < 0.04
    drought = analyse_drought(as_daily(record), DroughtSettings("bootstrap", years=5000))
    assert "poor_generator_fit" in [warning.code for warning in drought.warnings]


def test_the_default_keeps_a_memory_longer_than_a_month():
    rng = np.random.default_rng(2)
    slow = np.convolve(rng.standard_normal(2423), np.ones(24) / 24**0.5, "valid")
    record = np.exp(0.2 * (slow + rng.standard_normal(2400))).reshape(200, 12)
    spread = {name: generate(record, 5000, name).mean(axis=1).std() for name in ("monte_carlo", "thomas_fiering")}
    assert spread["monte_carlo"] == pytest.approx(record.mean(axis=1).std(), rel=0.08)
    assert spread["thomas_fiering"] < 0.8 * spread["monte_carlo"]


def test_the_default_goes_below_the_driest_month_on_record():
    record = lag_one_record()
    assert (generate(record, 5000).min(axis=0) < record.min(axis=0)).all()


@pytest.mark.parametrize("generator", GENERATORS)
def test_dry_months_and_gaps_give_no_negative_or_missing_flow(generator):
    record = np.maximum(lag_one_record(15, mean=-9), 0)
    record[:, 7] = 0
    record[3, 2:9] = np.nan
    synthetic = generate(record, 1000, generator)
    assert (synthetic >= 0).all()
    assert not synthetic[:, 7].any()
    assert (synthetic == generate(record, 1000, generator)).all()


@given(st.lists(st.floats(0, 100), min_size=3, max_size=40), st.floats(0, 60))
def test_sequent_peak_is_the_deepest_drawdown_of_a_reservoir_that_starts_full(inflows, demand):
    deficit = deepest = 0.0
    for inflow in inflows:
        deficit = max(0.0, deficit + demand - inflow)
        deepest = max(deepest, deficit)
    assert sequent_peak(np.array([inflows]), np.full(len(inflows), demand))[0] == pytest.approx(deepest, abs=1e-9)
    assert driest_totals(np.array([inflows]), 3)[0] == pytest.approx(
        pd.Series(inflows).rolling(3).sum().min(), abs=1e-9
    )


def test_a_stream_dry_from_july_to_december_needs_those_months_demand_in_store():
    record = np.tile([10.0] * 6 + [0.0] * 6, (30, 1))
    drought = analyse_drought(as_daily(record), DroughtSettings(demand="2000 L/s", years=5000))
    assert drought.storage["storage_hm3"].to_numpy() == pytest.approx(2 * 184 * 0.0864)
    assert drought.droughts["mean_flow"].to_numpy() == pytest.approx(10 * 181.25 / 365.25)


def test_storage_grows_with_yield_and_reliability():
    drought = analyse_drought(as_daily(lag_one_record(mean=-3).clip(0)), DroughtSettings(years=5000))
    storage = drought.storage.pivot(index="yield_flow", columns="reliability", values="storage_hm3").to_numpy()
    assert (np.diff(storage, axis=0) > 0).all()
    assert (np.diff(storage, axis=1) >= 0).all()


def test_a_demand_above_the_mean_is_flagged():
    drought = analyse_drought(as_daily(lag_one_record()), DroughtSettings(demand="200 m3/s", years=5000))
    assert "demand_above_mean" in [warning.code for warning in drought.warnings]


@pytest.mark.parametrize(
    "settings",
    [
        {"generator": "dice"},
        {"design_life": 0},
        {"durations": (60,)},
        {"years": 200},
        {"demand": "5"},
        {"demand": "10% of Q95"},
    ],
)
def test_settings_that_cannot_work_are_refused(settings):
    with pytest.raises(InputError):
        DroughtSettings(**settings)


def test_a_seasonal_gauge_is_refused_by_the_month_it_lacks():
    daily = as_daily(lag_one_record())
    with pytest.raises(InputError, match="February is complete in only 0 years"):
        monthly_flows(daily[daily.index.month != 2])
