import numpy as np
import pandas as pd
import pytest

from regional.errors import InputError
from regional.records.extension.fill import fill_record
from regional.records.extension.methods import METHOD_NAMES
from regional.records.extension.short_records import extend_short_records
from regional.records.settings import RecordSettings
from regional.records.statistics import FlowStatistics


@pytest.fixture(scope="module")
def daily():
    """Sixteen years at a gauge, two neighbours that share its weather, and a stranger."""
    from scipy.signal import lfilter

    dates = pd.date_range("2000-04-01", "2016-03-31")
    noise = lfilter([0.31], [1, -0.95], np.random.default_rng(0).normal(size=(5, len(dates))))
    logs = {"gauge": noise[0] + 0.2 * noise[1], "near": noise[0] + 0.2 * noise[2] + 1, "far": noise[0] + 0.6 * noise[3]}
    return np.exp(pd.DataFrame({**logs, "stranger": noise[4]}, dates))


@pytest.mark.parametrize("method", METHOD_NAMES)
@pytest.mark.parametrize("loss", [0, 0.3])
def test_a_cut_block_is_recovered_and_flagged(daily, method, loss):
    daily = (daily - loss).clip(lower=0)
    cut = daily.index.year >= 2010
    record = fill_record(daily["gauge"].mask(cut), daily, method)
    assert record.filled.tolist() == cut.tolist()
    assert record.flow[~cut].tolist() == daily["gauge"][~cut].tolist()
    assert record.flow.min() >= 0
    assert np.corrcoef(np.sqrt(record.flow[cut]), np.sqrt(daily["gauge"][cut]))[0, 1] > 0.92
    assert record.flow[cut].mean() == pytest.approx(daily["gauge"][cut].mean(), rel=0.25)
    assert record.donors["id"].tolist() == ["near", "far"]
    assert any("too high" in note for note in record.notes) == (method in ("regression", "glm", "network", "anfis"))


def test_a_gap_in_the_best_donor_falls_to_the_next_and_one_in_all_stays_empty(daily):
    donors = daily.copy()
    donors.loc["2012", "near"] = donors.loc["2012-06", "far"] = np.nan
    record = fill_record(daily["gauge"][:"2009"], donors)
    assert record.flow.index[record.flow.isna()].equals(daily.loc["2012-06"].index)


def test_kalman_meets_the_ends_of_a_short_gap(daily):
    cut = np.arange(len(daily)) % 100 == 50
    errors = {
        method: np.log(fill_record(daily["gauge"].mask(cut), daily, method).flow / daily["gauge"]).abs().sum()
        for method in ("kalman", "move1")
    }
    assert errors["kalman"] < 0.5 * errors["move1"]


def test_the_closed_months_of_a_seasonal_station_stay_empty(daily):
    winter = daily.index.month.isin([1, 2])
    record = fill_record(daily["gauge"].mask(winter)[:"2009"], daily)
    assert record.flow.isna().tolist() == winter.tolist()
    assert "seasonal" in record.notes[0]


def test_a_whole_record_is_left_alone(daily):
    record = fill_record(daily["gauge"], daily)
    assert not record.filled.any()
    assert "No day was filled" in record.notes[0]


@pytest.mark.parametrize(
    ("change", "donors", "reason"),
    [
        (lambda flow: flow * 0 + 1, ["near"], "never changes"),
        (lambda flow: flow[:100], ["near"], "100 days"),
        (lambda flow: flow[:"2009"], ["stranger"], "correlation"),
        (lambda flow: flow[:"2009"], [], "no donor shares"),
    ],
)
def test_a_record_that_cannot_be_filled_is_told_why(daily, change, donors, reason):
    with pytest.raises(InputError, match=f"gauge cannot be filled.*{reason}"):
        fill_record(change(daily["gauge"]), daily[donors])


def test_a_short_record_joins_but_weighs_only_its_own_years(daily):
    short = daily.copy()
    short.loc["2005-04-01":, ["gauge", "stranger"]] = np.nan
    extension = extend_short_records(short, RecordSettings(), "move3", natural=["gauge", "near", "stranger"])
    assert extension.sources == {"gauge": ("near",)}
    assert "stranger cannot be filled" in extension.notes[1]
    statistics = FlowStatistics.from_daily(extension.daily, filled=extension.filled)
    assert statistics.years.tolist() == [5, 16, 16, 5]
    assert statistics.values("Q95")[0] == pytest.approx(daily["gauge"].quantile(0.05), rel=0.1)
    assert np.isnan(statistics.values("Q95")[3])
