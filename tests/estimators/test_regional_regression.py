import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from statsmodels.stats.outliers_influence import variance_inflation_factor

from regional.estimators.linear import least_squares
from regional.estimators.linear.equation import Candidates, FlowEquation, stepwise, variance_inflation
from regional.sites import Sites


@pytest.fixture(scope="module")
def wreg(shared):
    folder = shared / "reference_values/wreg"
    sites = pd.read_csv(folder / "sites.csv")
    lat, lon = np.radians(sites[["lat", "lon"]].to_numpy().T)
    haversine = np.sin((lat[:, None] - lat) / 2) ** 2
    haversine += np.outer(np.cos(lat), np.cos(lat)) * np.sin((lon[:, None] - lon) / 2) ** 2
    moments = least_squares.RecordMoments(
        *sites[["S", "G", "K_aep0.5"]].to_numpy().T,
        pd.read_csv(folder / "concurrent_years.csv", index_col=0).to_numpy(dtype=float),
        least_squares.distance_correlation(2 * 3959 * np.arcsin(np.sqrt(haversine)), theta=0.98, alpha=0.01),
    )
    design = np.column_stack([np.ones(len(sites)), np.log10(sites[["A", "P1006"]])])
    fits = json.loads((folder / "fits.json").read_text())["log10_aep0.5"]
    return design, np.log10(sites["Q_aep0.5"].to_numpy()), moments, fits


@pytest.mark.parametrize(("name", "tolerance"), [("ols", 1e-9), ("wls", 1e-9), ("gls", 2e-3)])
def test_least_squares_agree_with_wreg(wreg, name, tolerance):
    """WREG finds the GLS model error on a grid, so an exact root differs a little."""
    design, response, moments, fits = wreg
    solvers = {"wls": least_squares.weighted, "gls": least_squares.generalised}
    fit = solvers[name](design, response, moments) if name in solvers else least_squares.ordinary(design, response)
    metrics = fits[name]["metrics"]
    assert fit.coefficients == pytest.approx(fits[name]["coefficient"], rel=tolerance)
    assert np.sqrt(np.diag(fit.covariance)) == pytest.approx(fits[name]["standard_error"], rel=tolerance)
    assert fit.model_variance == pytest.approx(metrics.get("ModErrVar", metrics["MSE"]), rel=2 * tolerance)


def test_censored_regression_finds_the_tobit_maximum_likelihood():
    random = np.random.default_rng(0)
    design = np.column_stack([np.ones(200), random.normal(size=200)])
    response = np.maximum(design @ [0.5, 2] + random.normal(size=200), -0.5)
    censored = response == -0.5

    def cost(guess):
        errors = stats.norm(design @ guess[:2], np.exp(guess[2]))
        return -np.where(censored, errors.logcdf(response), errors.logpdf(response)).sum()

    ours = least_squares.ordinary(design, least_squares.uncensored(design, response, censored)).coefficients
    assert ours == pytest.approx(optimize.minimize(cost, [0, 1, 0]).x[:2], abs=5e-3)


def test_vif_agrees_with_statsmodels():
    terms = np.random.default_rng(1).normal(size=(50, 3)) @ [[1, 0.8, 0], [0, 1, 0.5], [0, 0, 1]]
    with_constant = np.column_stack([terms, np.ones(50)])
    assert variance_inflation(terms) == pytest.approx([variance_inflation_factor(with_constant, k) for k in range(3)])


def test_stepwise_finds_the_causes_among_noise_and_takes_one_of_two_twins():
    random = np.random.default_rng(2)
    terms = random.normal(size=(100, 60))
    terms[:, 8] = terms[:, 7] + random.normal(0, 0.05, 100)
    chosen = stepwise(terms, terms[:, 7] - terms[:, 30] + random.normal(0, 0.3, 100), np.ones(100))
    assert sorted(chosen) in ([0, 7, 30], [0, 8, 30])


def test_stepwise_keeps_four_gauges_per_parameter():
    terms = np.random.default_rng(3).normal(size=(16, 6))
    assert len(stepwise(terms, terms @ [1, 100, 20, 4, 1, 0.2], np.ones(16))) + 1 == 4


def power_law(noise):
    random = np.random.default_rng(4)
    table = pd.DataFrame({"area_km2": random.uniform(50, 900, 300), "rain": random.lognormal(7, 0.6, 300)})
    table["lakes"] = np.maximum(random.uniform(-0.1, 0.5, 300), 0)
    flow = 1e-9 * table["area_km2"] ** 1.2 * table["rain"] ** 0.8 * np.exp(3 * np.sqrt(table["lakes"]))
    return Sites(table), flow.to_numpy() * random.lognormal(0, noise, 300)


def test_the_equation_recovers_a_known_law_with_its_transforms():
    sites, flow = power_law(0.02)
    equation = FlowEquation.fit(Candidates.of(sites), flow, np.ones(300))
    found = dict(
        zip(equation.names, zip(equation.transforms, equation.coefficients[1:].round(1), strict=True), strict=True)
    )
    assert found == {"area_km2": ("log", 1.2), "rain": ("log", 0.8), "lakes": ("sqrt", 3.0)}


@pytest.mark.parametrize("area_km2", [2.0, 400.0, 90_000.0])
def test_the_worked_equation_can_be_checked_with_a_calculator(area_km2):
    sites, flow = power_law(0.3)
    equation = FlowEquation.fit(Candidates.of(sites), flow, np.ones(300))
    worked = equation.worked("MAM7", Sites(pd.DataFrame({"area_km2": [area_km2], "rain": 9000, "lakes": np.nan})))
    arithmetic = worked.worked.split(" = ")[1].replace("×", "*").replace("^", "**")
    assert eval(arithmetic, {"exp": np.exp, "sqrt": np.sqrt, "cbrt": np.cbrt}) == pytest.approx(worked.value, rel=1e-3)


def test_above_the_largest_gauge_flow_grows_only_in_proportion_to_area():
    sites, flow = power_law(0.1)
    large = Sites(pd.DataFrame({"area_km2": [1e4, 1e5], "rain": 900, "lakes": 0.1}))
    smaller, larger = FlowEquation.fit(Candidates.of(sites), flow, np.ones(300))(large)
    assert larger / smaller == pytest.approx(10)


def test_an_equation_is_the_same_whichever_flows_are_fitted_with_it():
    sites, flow = power_law(0.8)
    dry = np.where(flow < np.quantile(flow, 0.4), 0, flow)
    flows, weights = np.array([flow, dry, np.sqrt(flow), 0 * flow]), np.linspace(0.2, 1, 300)
    candidates = Candidates.of(sites)
    for each, together in zip(flows, FlowEquation.fit_each(candidates, flows, weights, [None] * 4), strict=True):
        alone = FlowEquation.fit(candidates, each, weights)
        assert together.names == alone.names
        assert together(sites) == pytest.approx(alone(sites), rel=1e-9)


def test_stepwise_drops_a_stand_in_once_the_true_causes_have_entered():
    random = np.random.default_rng(2)
    terms = random.normal(size=(400, 4))
    terms[:, 3] = terms[:, 1] + terms[:, 2] + random.normal(0, 0.8, 400)
    response = terms[:, 1] + terms[:, 2] + random.normal(0, 0.1, 400)
    assert np.abs(np.corrcoef(terms.T, response)[-1, :-1]).argmax() == 3
    assert sorted(stepwise(terms, response, np.ones(400))) == [0, 1, 2]
