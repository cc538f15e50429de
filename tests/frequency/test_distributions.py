import numpy as np
import pandas as pd
import pytest
from scipy import stats

from regional.frequency.distributions import DISTRIBUTIONS
from regional.frequency.homogeneity import CANDIDATES
from regional.frequency.lmoments import LMoments, sample_lmoments

FILES = {name: name for name in ("gev", "glo", "gno", "pe3", "gpa", "wei", "gam", "gum", "kap", "wak")}
FILES |= {"wei2": "wei_bound0", "gpa2": "gpa_bound0"}


def reference(shared, name):
    table = pd.read_csv(shared / f"reference_values/lmom/fit_{FILES[name]}.csv")
    # Rounding ruins lmom's own kappa quantiles where alpha is huge.
    if name == "kap":
        return table[~(table["alpha"] > 1e6)]
    # Rounding also lets through a Wakeby with delta = 1, which has no mean.
    return table[~(table["delta"] > 1 - 1e-9)] if name == "wak" else table


def quantiles(table):
    columns = table.filter(regex="^q_")
    return np.array([[float(column[2:])] for column in columns]), columns.to_numpy().T


def fit(name, table):
    return DISTRIBUTIONS[name].fit(LMoments.of(*(table.get(part, np.nan) for part in ("l1", "l2", "t3", "t4", "t5"))))


@pytest.mark.parametrize("name", FILES)
def test_fits_match_lmom(shared, name):
    table = reference(shared, name)
    table = table[~table["status"].str.startswith("error")]
    f, expected = quantiles(table)
    assert fit(name, table).quantile(f) == pytest.approx(expected, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("name", FILES)
def test_quantiles_from_given_parameters_match_lmom(shared, name):
    table = reference(shared, name).dropna(subset="q_0.5")
    f, expected = quantiles(table)
    parameters = (table[parameter].to_numpy() for parameter in fit(name, table).parameters)
    assert DISTRIBUTIONS[name](*parameters).quantile(f) == pytest.approx(expected, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("name", ["wei", "gno", "kap"])
def test_impossible_lmoments_give_no_fit(shared, name):
    table = reference(shared, name)
    refused = table[table["status"].str.contains("invalid|not consistent|too large")]
    assert len(refused) and not fit(name, refused).fitted.any()


@pytest.mark.parametrize("name", CANDIDATES)
def test_ratio_curves_match_lmom(shared, name):
    table = reference(shared, name).dropna(subset="back_t4")
    assert DISTRIBUTIONS[name].l_kurtosis(table["t3"].to_numpy()) == pytest.approx(
        table["back_t4"].to_numpy(), abs=2e-5
    )


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_a_fit_has_the_lmoments_it_was_given_and_inverts(name):
    curve = DISTRIBUTIONS[name].fit(LMoments.of(2.0, 0.5, 0.15, 0.13, 0.04))
    back = sample_lmoments(curve.quantile((np.arange(20_000) + 0.5) / 20_000))
    assert (back.l1, back.l2) == pytest.approx((2, 0.5), abs=1e-3)
    assert curve.cdf(curve.quantile([0.01, 0.5, 0.9])) == pytest.approx([0.01, 0.5, 0.9], abs=1e-9)


def test_the_cdf_matches_scipy_and_ends_at_the_bounds():
    curve = DISTRIBUTIONS["gev"](np.array(1.0), np.array(0.5), np.array(0.3))
    flows = [-50, 0.5, 1.5, 50]
    assert curve.cdf(flows) == pytest.approx(stats.genextreme(0.3, 1, 0.5).cdf(flows), abs=1e-10)


def test_the_low_flow_weibull_never_starts_below_zero():
    moments = LMoments.of(1.0, [0.1, 0.45, 0.1], [0.2, 0.0, -0.4])
    free, bounded = DISTRIBUTIONS["wei"].fit(moments), DISTRIBUTIONS["weibull"].fit(moments)
    assert free.zeta[1] < 0 and not free.fitted[2]
    assert bounded.zeta.tolist() == [free.zeta[0], 0, 0]
