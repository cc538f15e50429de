import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from regional.errors import InputError
from regional.estimators.curves.base import curve_indices
from regional.estimators.curves.distributions import fit_mixture, mixture_quantiles
from regional.estimators.curves.interpolation import flow_at, flow_at_score, normal_score
from regional.estimators.curves.methods import CURVE_ESTIMATORS
from regional.estimators.curves.percentiles import EXCEEDANCES_PCT
from regional.estimators.donors import Donors
from regional.records.index import parse_indices
from regional.records.statistics import FlowStatistics
from regional.sites import Sites
from regional.synthetic.basins import scatter_basins

LOGNORMAL = stats.lognorm(0.8).isf(np.array(EXCEEDANCES_PCT) / 100)


def region(shapes, regions=None):
    """Forty gauges whose curves are their areas times these shapes."""
    basins = scatter_basins(40, seed=1)
    curves = basins[["area_km2"]].to_numpy() / 100 * shapes
    table = pd.DataFrame(curves, basins.index, [index.name for index in curve_indices()])
    table["mean"] = basins["area_km2"] / 100 * stats.lognorm(0.8).mean()
    return Donors(Sites(basins, region=regions), FlowStatistics.from_table(table))


def left_out(method, gauges):
    """The curve per 100 km² of the first gauge, from the others."""
    site = gauges.sites.take([0])
    return (
        CURVE_ESTIMATORS[method]().fit(gauges.without([0]), curve_indices()).predict(site).flow[0] * 100 / site.area_km2
    )


def test_interpolation_matches_the_usgs_qppq(shared):
    reference = json.loads((shared / "reference_values/dvstats/qppq.json").read_text())
    knots = normal_score(100 - 100 * np.array(reference["nonexceedance"]))
    donor, expected = np.array([reference["donor_flow"], reference["target_flow"]], dtype=float)[:, 2:-1]
    scores = np.interp(np.log(donor), np.log(reference["donor_fdc"]), knots)
    assert flow_at_score(reference["target_fdc"][::-1], scores, knots[::-1]) == pytest.approx(expected)


def test_a_lognormal_curve_is_interpolated_exactly():
    assert flow_at(LOGNORMAL, [3, 25, 97.5]) == pytest.approx(stats.lognorm(0.8).isf([0.03, 0.25, 0.975]))


@given(st.lists(st.just(0.0) | st.floats(1e-6, 1e5), min_size=17, max_size=17))
def test_a_curve_passes_through_its_points_never_rises_and_holds_its_ends(flows):
    curve = np.sort(flows)[::-1]
    assert flow_at(curve, EXCEEDANCES_PCT) == pytest.approx(curve, abs=1e-6)
    read = flow_at(curve, np.linspace(0.001, 99.999, 500))
    assert (np.diff(read) <= 1e-12 * read[1:]).all()
    assert (read[0], read[-1]) == pytest.approx((curve[0], curve[-1]))


def test_the_mixture_fit_finds_its_components():
    random = np.random.default_rng(0)
    sample = np.r_[random.normal(1, 0.8, 7000), random.normal(-2, 0.5, 3000)]
    assert fit_mixture(sample) == pytest.approx([0.3, -2, 1, 0.5, 0.8], abs=0.03)


def test_mixture_quantiles_invert_its_distribution():
    chances = np.array([0.0001, 0.3, 0.9])
    found = mixture_quantiles(np.array([[0.3, -2, 1, 0.5, 0.8]]), chances)[0]
    assert 0.3 * stats.norm.cdf(found, -2, 0.5) + 0.7 * stats.norm.cdf(found, 1, 0.8) == pytest.approx(chances)


@pytest.mark.parametrize("method", CURVE_ESTIMATORS)
def test_a_uniform_region_gives_back_its_curve(method):
    assert left_out(method, region(LOGNORMAL))[2:-2] == pytest.approx(LOGNORMAL[2:-2], rel=0.08)


@pytest.mark.parametrize("method", CURVE_ESTIMATORS)
def test_the_curve_is_zero_where_the_region_dries(method):
    curve = left_out(method, region(np.maximum(LOGNORMAL - 0.4, 0)))
    assert (curve[-2:] == 0).all()
    assert (curve[:10] > 0).all()
    assert (np.diff(curve) <= 0).all()


@pytest.mark.parametrize("method", CURVE_ESTIMATORS)
def test_a_gauge_that_never_flows_spoils_nothing(method):
    shapes = np.tile(LOGNORMAL, (40, 1))
    shapes[5] = 0
    assert left_out(method, region(shapes))[8] == pytest.approx(1, rel=0.3)


def test_the_index_curve_keeps_to_the_users_regions():
    north = np.arange(40) % 2 == 0
    gauges = region(np.where(north[:, None], LOGNORMAL, LOGNORMAL**2), np.where(north, "north", "south"))
    assert left_out("index_curve", gauges) == pytest.approx(LOGNORMAL)


def test_a_curve_method_declines_other_indices():
    with pytest.raises(InputError, match="curves only, not 7Q10"):
        CURVE_ESTIMATORS["graphical"]().fit(region(LOGNORMAL), parse_indices("Q95, 7Q10"))
