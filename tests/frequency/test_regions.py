import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from regional.errors import InputError
from regional.frequency import homogeneity
from regional.frequency.distributions import DISTRIBUTIONS
from regional.frequency.growth import fit_growth_curve, mean_correlation, simulate_bounds
from regional.frequency.lmoments import LMoments, sample_lmoments
from regional.frequency.simulated_regions import simulate_ratios

SUMMARIES = ["cascades", "appalach", "cascades_t4_plus_0.06"]
SERIES = {"maxwind": "maxwind", "hydrosimn": "hydrosimn_annualflows", "synthetic_25x40": "synthetic_25x40"}


def region(shared, name):
    table = pd.read_csv(shared / f"reference_values/inputs/{SERIES.get(name, name)}.csv")
    if name in SERIES:
        site, _, value = table.columns
        return sample_lmoments(
            table.assign(row=table.groupby(site).cumcount()).pivot(index="row", columns=site, values=value)
        )
    return LMoments.of(
        table["mean"], table["mean"] * table["t"], table["t_3"], table["t_4"], table["t_5"], n=table["n"]
    )


def reference(shared, name):
    return pd.read_csv(shared / f"reference_values/lmomrfa/{name}.csv")


def weibull_sites(seed, shape=2.8, sites=15):
    return sample_lmoments(np.random.default_rng(seed).weibull(shape, (30, sites)))


@pytest.mark.parametrize("name", [*SUMMARIES, *SERIES])
def test_d_h_and_z_match_lmomrfa(shared, name):
    expected = json.loads((shared / f"reference_values/lmomrfa/regtst_{name}.json").read_text())
    found = homogeneity.test_region(region(shared, name), simulations=8000)
    assert np.sort(found.discordancy) == pytest.approx(np.sort(expected["D"]), abs=1e-9)
    assert homogeneity.critical_discordancy(len(expected["D"])) == pytest.approx(expected["Dcrit"][0], abs=1e-3)
    assert found.dispersion == pytest.approx(expected["V_obs"], abs=1e-10)
    assert found.simulated_from == ("glo" if expected["kappa"]["h"] == -1 else "kap")
    spread, allowed = expected["monte_carlo_sd_at_nsim500"], 3.5 * np.hypot(np.sqrt(500 / 8000), 0.16)
    assert (np.abs(np.subtract(found.heterogeneity, expected["H"])) < allowed * np.array(spread["H"])).all()
    for family, z in expected["Z"].items():
        assert found.z[family] == pytest.approx(z, abs=allowed * spread["Z"][family]), family


def test_growth_curves_match_lmomrfa(shared):
    for name, curves in reference(shared, "regfit_growth_curves").dropna().groupby("region"):
        sites = region(shared, name)
        for family, rows in curves.groupby("dist"):
            found = fit_growth_curve(sites, family).quantile(rows["F"])
            assert found == pytest.approx(rows["growth"].to_numpy(), rel=1e-4, abs=1e-5), (name, family)


def test_simulated_bounds_match_lmomrfa(shared):
    site_bounds = reference(shared, "regsimq_site_bounds")
    for case, rows in reference(shared, "regsimq_growth_bounds").groupby("case"):
        sites = region(shared, next(name for name in (*SUMMARIES, *SERIES) if case.startswith(name.split("_")[0])))
        curve, site_curves = fit_growth_curve(sites, rows["dist"].iloc[0]), None
        if "heterogeneous" in case:
            given = reference(shared, "regsimq_cascades_heterogeneous_sites")
            site_curves = DISTRIBUTIONS["gno"](
                *(part.to_numpy() for part in (given.xi / given["mean"], given.alpha / given["mean"], given.k))
            )
        found = simulate_bounds(curve, sites.n, rows["f"], rows["cor"].iloc[0], 3000, site_curves=site_curves)
        error = rows["rel.RMSE"].to_numpy()
        assert found.relative_rmse == pytest.approx(error, rel=0.07), case
        assert (np.abs(found.growth / found.lower - rows["rel.bound.0.95"]) < 0.2 * error).all(), case
        assert (np.abs(found.growth / found.upper - rows["rel.bound.0.05"]) < 0.2 * error).all(), case
        at_sites = site_bounds[site_bounds["case"] == case].groupby("f")["rel.RMSE"].mean()
        if len(at_sites):
            ours = pd.Series(found.site_relative_rmse.mean(axis=0), rows["f"])[at_sites.index]
            assert ours.to_numpy() == pytest.approx(at_sites.to_numpy(), rel=0.07), case


@pytest.mark.parametrize("moments", [(0.6, 0.5, 0.3), (0.02, -0.2, 0.1)], ids=["skewed", "steady"])
def test_the_quick_simulation_matches_a_plain_one(moments):
    parent = DISTRIBUTIONS["kap"].fit(LMoments.of(1.0, *moments))
    plain = sample_lmoments(parent.quantile(np.random.default_rng(0).random((12, 40_000))))
    plain, quick = np.array([plain.t, plain.t3, plain.t4]), simulate_ratios(parent, [12], 40_000, seed=0)[:, 0]
    assert (np.abs(quick.mean(axis=1) - plain.mean(axis=1)) < 0.025 * plain.std(axis=1)).all()
    assert quick.std(axis=1) == pytest.approx(plain.std(axis=1), rel=0.025)


def test_h_is_a_standard_score_in_homogeneous_regions_and_large_in_mixed_ones():
    h1 = [homogeneity.test_region(weibull_sites(seed)).heterogeneity[0] for seed in range(150)]
    assert abs(np.mean(h1)) < 0.25 and 0.8 < np.std(h1) < 1.2
    assert homogeneity.test_region(weibull_sites(0, np.linspace(1.5, 6, 15))).verdict == "definitely heterogeneous"


def test_the_result_depends_neither_on_the_order_of_sites_nor_on_earlier_tests():
    sites = weibull_sites(3)
    first = homogeneity.test_region(sites, seed=77)
    homogeneity.test_region(weibull_sites(4, sites=9), seed=77)
    assert homogeneity.test_region(sites.take(np.arange(15)[::-1]), seed=77).heterogeneity == pytest.approx(
        first.heterogeneity, abs=1e-9
    )


def test_a_site_with_a_gross_error_is_discordant():
    flows = np.random.default_rng(0).weibull(2.8, (30, 15))
    flows[5, 7] *= 100
    assert np.flatnonzero(homogeneity.test_region(sample_lmoments(flows)).discordant).tolist() == [7]


def test_a_constant_site_is_refused():
    with pytest.raises(InputError, match="values that differ"):
        homogeneity.test_region(sample_lmoments(np.column_stack([np.arange(1, 11), np.ones(10)])))


def test_the_correlation_between_sites_is_recovered_from_skewed_records():
    random = np.random.default_rng(0)
    scores = np.sqrt(0.6) * random.standard_normal((600, 1)) + np.sqrt(0.4) * random.standard_normal((600, 6))
    scores[:200, 0] = np.nan
    assert mean_correlation(np.exp(2 * scores)) == pytest.approx(0.6, abs=0.05)


def test_the_region_test_imports_nothing_heavy():
    script = "import sys, regional.frequency.homogeneity; print({'scipy', 'numba', 'pandas'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.strip() == "set()"
