import numpy as np
import pandas as pd
import pytest

from regional.errors import InputError
from regional.synthetic.basins import scatter_basins
from regional.synthetic.flows import regulate, simulate_flows, with_gaps
from regional.synthetic.regimes import position_km, regimes_for
from regional.synthetic.truth import true_indices


@pytest.fixture(scope="module")
def regimes():
    return regimes_for(scatter_basins(40))


@pytest.fixture(scope="module")
def daily(regimes):
    return simulate_flows(regimes)


def test_a_seed_fixes_the_history(regimes, daily):
    pd.testing.assert_frame_equal(simulate_flows(regimes), daily)
    assert not simulate_flows(regimes, seed=1).equals(daily)


def test_a_basin_has_one_regime_in_any_company(regimes):
    alone = regimes_for(scatter_basins(40).iloc[[7]])
    assert alone.mean_flow[0] == pytest.approx(regimes.mean_flow[7])
    assert alone.baseflow_share[0] == pytest.approx(regimes.baseflow_share[7])


def test_a_few_streams_run_dry_and_none_runs_backwards(daily):
    assert daily.min().min() == 0
    assert 1 <= (daily == 0).any().sum() <= 15


def test_neighbours_rise_and_fall_together(regimes, daily):
    position = position_km(regimes.lat, regimes.lon)
    distance = np.linalg.norm(position[:, None] - position, axis=2)
    correlation = daily.corr().to_numpy()
    assert correlation[(distance > 0) & (distance < 50)].mean() > correlation[distance > 300].mean() + 0.2


def test_the_truth_is_what_another_long_record_shows(regimes):
    perennial = regimes.take(np.argsort(regimes.loss / regimes.mean_flow)[:3])
    record = simulate_flows(perennial, years=600, seed=5)
    minima = record.rolling(7).mean().resample("YS-APR").min()
    seen = pd.DataFrame(
        {"mean": record.mean(), "Q95": record.quantile(0.05), "MAM7": minima.mean(), "7Q10": minima.quantile(0.1)}
    )
    np.testing.assert_allclose(true_indices(perennial, seen.columns), seen, rtol=0.08)
    np.testing.assert_allclose(record.mean(), perennial.mean_flow - perennial.loss, rtol=0.05)


def test_a_seasonal_truth_is_refused(regimes):
    with pytest.raises(InputError, match="whole year"):
        true_indices(regimes, ["summer_7Q10"])


def test_a_reservoir_raises_low_flows_and_keeps_the_volume(daily):
    natural = daily.iloc[:, 0]
    released = regulate(natural)
    assert released.quantile(0.1) > 1.3 * natural.quantile(0.1)
    assert released.sum() == pytest.approx(natural.sum(), rel=0.01)


def test_gaps_leave_records_of_unequal_length_and_change_no_flow(daily):
    held = with_gaps(daily)
    assert held.count().nunique() > 10 and held.count().min() > 15 * 365
    pd.testing.assert_frame_equal(held.fillna(daily), daily)
