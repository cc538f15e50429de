import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from regional.model.intervals import FlowDistribution
from regional.model.order import in_order
from regional.pooling.dryness import censored_roots
from regional.records.index import parse_indices
from regional.records.statistics import FlowStatistics
from tests.synthetic_region import daily_flows, gauges


def distribution(centre, below, above, at_zero=None):
    at_zero = -centre / (below if centre > 0 else above) if at_zero is None else at_zero
    return FlowDistribution(
        *(np.array([[each]], float) for each in (centre - below, centre, centre + above, 50, at_zero))
    )


def test_the_root_is_logistic():
    logistic, flows = stats.logistic(0.1, 0.04 / np.log(19)), np.array([[0, 0.005, 0.05, 0.1, 0.4]])
    assert distribution(0.1, 0.04, 0.04).chance_below(flows) == pytest.approx(logistic.cdf(np.cbrt(flows / 50)))


@given(st.floats(-0.1, 0.2), st.floats(0.005, 0.1), st.floats(0.005, 0.1), st.floats(-6, 3), st.floats(0.001, 0.999))
def test_quantiles_and_chances_agree_whatever_the_chance_of_zero(centre, below, above, at_zero, chance):
    flow = distribution(centre, below, above, at_zero)
    quantile = flow.quantile(chance)
    if quantile.item() > 1e-12:
        assert flow.chance_below(quantile).item() == pytest.approx(chance, abs=1e-6)
    else:
        assert flow.chance_below(1e-12).item() >= chance - 1e-6
    bounds = [flow.flow(root).item() for root in (flow.lower, flow.centre, flow.upper)]
    assert flow.quantile([0.05, 0.5, 0.95])[0] == pytest.approx(bounds, abs=1e-12)


def test_an_error_of_area_scales_a_flow_and_dries_no_stream():
    sure = distribution(0.1, 1e-9, 1e-9)
    wide = sure.with_area_error(np.array([0.2]))
    ratios = [(wide.flow(root) / sure.flow(sure.centre)).item() for root in (wide.lower, wide.upper)]
    assert ratios == pytest.approx(stats.lognorm(0.2).ppf([0.05, 0.95]), rel=1e-3)
    assert wide.chance_below(0.0).item() == 0


def test_a_season_is_raised_to_the_year_and_a_low_flow_lowered_to_the_mean():
    indices = parse_indices("7Q10, summer_7Q10, jul_7Q20, Q95, mean")
    assert in_order(np.array([[2.0, 1.0, 1.0, 9.0, 5.0]]), indices).tolist() == [[2, 2, 1, 5, 5]]


def test_a_gauge_lies_further_below_zero_the_more_often_it_is_dry():
    donors, indices = gauges(12), parse_indices("7Q10, Q95")
    daily = daily_flows()[donors.ids].copy()
    for gauge, share in zip(donors.ids, (0.5, 0.12), strict=False):
        daily[gauge] = (daily[gauge] - daily[gauge].quantile(share)).clip(lower=0)
    statistics = FlowStatistics.from_daily(daily)
    roots, flows = censored_roots(donors.sites, statistics, indices), statistics.table(indices).to_numpy()
    assert (roots[0] < roots[1]).all() and (roots[1] < 0).all()
    assert (roots**3 * donors.sites.area_km2[:, None])[flows > 0] == pytest.approx(flows[flows > 0])


def test_many_sites_are_put_in_order_as_each_alone_is():
    indices = parse_indices("mean, 7Q20, 7Q10, summer_7Q10, 30Q5, Q95, Q50, aug_Q95")
    values = np.random.default_rng(0).normal(size=(150, len(indices)))
    np.testing.assert_array_equal(in_order(values, indices), [in_order(row[None], indices)[0] for row in values])
