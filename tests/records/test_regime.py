import json

import numpy as np
import pandas as pd
import pytest

from regional.frequency.at_site import fit_minima
from regional.records.baseflow import eckhardt_baseflow, recession_days, uk_baseflow
from regional.records.regime import gauge_regime, mixed_quantile, regime
from regional.records.settings import RecordSettings
from regional.records.spells import find_spells, spell_frequency


def days(*flows):
    return pd.Series(flows, pd.date_range("2001-07-01", periods=len(flows)), dtype=float)


@pytest.mark.parametrize("river", ["ngaruroro", "ray"])
def test_baseflow_and_seasonality_match_lfstat(shared, lfstat_flow, river):
    folder, flow = shared / "reference_values/lfstat", lfstat_flow(river)
    expected = json.loads((folder / f"{river}_indices.json").read_text())
    np.testing.assert_allclose(uk_baseflow(flow), pd.read_csv(folder / f"{river}_baseflow.csv")["baseflow"], atol=1e-12)
    found = gauge_regime(flow, RecordSettings(summer_months=range(4, 12)))
    assert (found.bfi, found.seasonality_day, found.seasonality_strength, found.seasonality_ratio) == pytest.approx(
        (
            expected["BFI"],
            *(expected["seasindex_Q95"][part] for part in "Dr"),
            expected["seasratio_Q95_AprNov_over_DecMar"],
        )
    )
    southern = gauge_regime(flow, RecordSettings(summer_months=(12, 1, 2, 3, 4, 5))).seasonality_ratio
    assert southern == pytest.approx(expected["seasratio_Q95_DecMay_over_JunNov"] or np.nan, nan_ok=True)


def test_the_recession_constant_of_a_linear_reservoir_is_recovered():
    assert recession_days(np.tile(10 * np.exp(-np.arange(25) / 18), 8)) == pytest.approx(18)


def test_eckhardt_follows_its_recursion_and_restarts_after_a_gap():
    # a = 0.9 and B = 0.8 give b = (0.18 b′ + 0.08 Q) / 0.28.
    found = eckhardt_baseflow([10, 24, 1, np.nan, 5], -1 / np.log(0.9))
    assert found == pytest.approx([8, 12, 1, np.nan, 4], nan_ok=True)


def test_a_record_without_seasons_still_has_its_baseflow(stream):
    summers = stream.where(stream.index.month.isin(range(3, 11)))
    table = regime(stream.to_frame().assign(seasonal=summers, constant=1.0, dry=0.0, empty=np.nan), RecordSettings())
    assert table["seasonality_day"].tolist() == pytest.approx([235, *[np.nan] * 4], abs=12, nan_ok=True)
    assert table["bfi"].notna().tolist() == [True, True, True, False, False]


def test_the_mixed_distribution_is_that_of_the_lower_of_two_seasons():
    random = np.random.default_rng(0)
    summer, winter = random.lognormal(0, 0.6, 20_000), random.lognormal(0, 0.3, 20_000)
    summer[:600] = 0
    mixed = mixed_quantile(fit_minima(summer), fit_minima(winter), [0.02, 0.1, 0.5])
    assert mixed == pytest.approx(np.quantile(np.minimum(summer, winter), [0.02, 0.1, 0.5]), rel=0.02)


def test_spells_have_duration_deficit_and_intensity():
    flow = days(3, 1, 0.5, 2, 1.5, 3, 3, 1)
    spells = find_spells(flow, 2)
    assert spells["duration_days"].tolist() == [2, 1, 1]
    assert spells["deficit_m3"].tolist() == [2.5 * 86_400, 0.5 * 86_400, 86_400]
    assert spells["intensity_m3s"].tolist() == [1.25, 0.5, 1]
    assert spells["censored"].tolist() == [False, False, True]
    pooled = find_spells(flow, 2, pool_days=1).iloc[0]
    assert (pooled["end"].day, pooled["duration_days"], pooled["deficit_m3"]) == (5, 3, 3 * 86_400)


def test_a_missing_day_does_not_split_a_spell_but_a_long_gap_does():
    assert find_spells(days(3, 1, np.nan, 1, 3), 2)["duration_days"].tolist() == [3]
    split = find_spells(days(3, 1, *[np.nan] * 11, 1, 3), 2, pool_days=30)
    assert split["duration_days"].tolist() == [1, 1] and split["censored"].all()


def test_a_threshold_of_zero_finds_dry_spells():
    assert find_spells(days(1, 0, 0, 0.001, 0, 1), 0)["duration_days"].tolist() == [2, 1]


def test_years_without_a_spell_count_in_its_frequency(stream):
    flow = pd.Series(5.0, stream.index)
    for year in range(2000, 2006):
        flow[f"{year}-08-01" : f"{year}-08-10"] = 1
    table = spell_frequency(find_spells(flow, 2), range(2000, 2020), 4, [2, 10])
    assert table["duration_days"].tolist() == [0, 10]
    assert not spell_frequency(find_spells(flow, 0.5), range(2000, 2020), 4)["deficit_m3"].any()
