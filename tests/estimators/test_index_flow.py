"""Index flows within pooling groups, learnt index flows, and the network that joins an ensemble, on synthetic flows."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

from regional.estimators.base import Estimates, Estimator
from regional.estimators.combiner import NeuralCombiner
from regional.estimators.index_flow.group_equations import GroupEquations
from regional.estimators.kriging import GaussianProcess
from regional.estimators.linear.equation import Candidates
from regional.estimators.registry import make_estimator
from regional.records.index import parse_indices
from regional.sites import Sites
from regional.store.state_files import read_state, write_state
from tests.synthetic_region import gauges, table_gauges, unseen

INDICES = parse_indices("mean, MAM7, 7Q10, 30Q5, Q95")
FIRST = np.arange(200) < 100


def two_laws(noise=0.02):
    """Q = 0.01 A^1.3 at the first hundred sites and 0.02 A^0.9 at the rest; no attribute tells them apart."""
    random = np.random.default_rng(0)
    area_km2 = np.exp(random.uniform(3, 8, 200))
    flow = np.where(FIRST, 0.01 * area_km2**1.3, 0.02 * area_km2**0.9) * random.lognormal(0, noise, 200)
    return Sites(pd.DataFrame({"area_km2": area_km2})), flow


def fitted(sites, flow, *groups):
    return GroupEquations.fit(sites, Candidates.of(sites), flow, np.ones(len(flow)), lambda n: groups[n].astype(float))


def calculated(equation):
    arithmetic = equation.worked.split(" = ")[1].replace("×", "*").replace("^", "**")
    return eval(arithmetic, {"exp": np.exp, "sqrt": np.sqrt, "cbrt": np.cbrt})


def test_each_group_recovers_its_own_law():
    sites, flow = two_laws()
    equations = fitted(sites, flow, FIRST, ~FIRST)
    exponents = [equations.worked("Q", sites.take([0]), number).terms["coefficient"][0] for number in (0, 1)]
    assert exponents == pytest.approx([1.3, 0.9], abs=0.02)
    assert equations(sites, (~FIRST).astype(int)) == pytest.approx(flow, rel=0.1)


def test_a_group_s_slope_is_the_ridge_regression_of_scikit_learn_about_the_region_s():
    sites, flow = two_laws(0.3)
    weights = np.r_[np.linspace(1, 0.1, 12), np.zeros(188)]
    equations, x = fitted(sites, flow, weights), np.log(sites.area_km2)
    regional = equations.region.coefficients[1]
    ridge = Ridge(alpha=3).fit(x[:, None] / x.std(), np.log(flow) - regional * x, weights)
    worked = equations.worked("Q", sites.take([0]), 0)
    assert worked.terms["coefficient"][0] == pytest.approx(regional + ridge.coef_[0] / x.std())
    assert worked.gauges == 12


def test_a_group_of_too_few_gauges_takes_the_region_s_equation():
    sites, flow = two_laws()
    equations = fitted(sites, flow, np.arange(200) < 7)
    worked = equations.worked("Q", sites.take([0]), 0)
    assert worked.gauges == 200
    assert worked.terms["coefficient"][0] == pytest.approx(equations.region.coefficients[1], abs=1e-3)


def test_half_of_a_group_lies_above_its_equation_however_skewed_the_flows():
    sites, _ = two_laws()
    flow = sites.area_km2 * np.random.default_rng(1).exponential(0.01, 200) ** 2
    estimates = fitted(sites, flow, FIRST)(sites, np.zeros(200, dtype=int))
    assert (flow > estimates)[FIRST].sum() == pytest.approx(50, abs=1)


def test_a_group_that_is_mostly_dry_gives_no_flow():
    sites, flow = two_laws()
    flow[:60] = 0
    estimates = fitted(sites, flow, FIRST, ~FIRST)(sites, (~FIRST).astype(int))
    assert ((estimates == 0) == FIRST).all()


@pytest.mark.parametrize(("number", "areas_km2"), [(0, [1e4, 1e5]), (1, [1.0, 10.0])], ids=["large", "small"])
def test_flow_per_km2_does_not_rise_beyond_the_areas_of_the_group(number, areas_km2):
    equations = fitted(*two_laws(), FIRST, ~FIRST)
    beyond = Sites(pd.DataFrame({"area_km2": areas_km2}))
    flow = equations(beyond, np.full(2, number))
    assert flow[1] / flow[0] == pytest.approx(10)
    assert calculated(equations.worked("Q", beyond.take([0]), number)) == pytest.approx(flow[0], rel=1e-3)


@pytest.mark.parametrize("indices", [INDICES, parse_indices("7Q10, summer 7Q10, summer Q95")], ids=["year", "seasons"])
def test_the_written_equation_times_the_factor_is_the_estimate_of_a_stored_model(tmp_path, indices):
    estimator, sites = make_estimator("index_flow").fit(gauges(), indices), unseen().sites
    write_state(estimator.to_state(), tmp_path)
    restored = make_estimator("index_flow").restore(read_state(tmp_path), gauges(), indices)
    flow, formulas = estimator.predict(sites).flow, set()
    assert restored.predict(sites).flow == pytest.approx(flow)
    for row in range(5):
        evidence = restored.explain(sites.take([row]))
        by_hand = {equation.flow: calculated(equation) for equation in evidence.equations}
        products = evidence.factors["index_flow"].map(by_hand) * evidence.factors["factor"]
        assert products.to_numpy() == pytest.approx(flow[row], rel=1e-3)
        assert evidence.equations[0].gauges == len(evidence.group.members) < len(gauges())
        formulas.add(evidence.equations[0].formula)
    assert len(formulas) > 1


def test_the_low_end_of_the_duration_curve_is_held_under_q80_and_the_factors_say_so():
    indices, sites = parse_indices("Q80, Q81, Q95"), unseen().sites
    estimator = make_estimator("index_flow").fit(gauges(), indices)
    flow = estimator.predict(sites).flow
    assert (np.diff(flow, axis=1) <= 0).all()
    held = flow[:, 1] == flow[:, 0]
    for row, index_flow in ((held.argmax(), "mean"), (held.argmin(), "MAM7")):
        evidence = estimator.explain(sites.take([row]))
        by_hand = {equation.flow: calculated(equation) for equation in evidence.equations}
        q81 = evidence.factors.iloc[1]
        assert q81["index_flow"] == index_flow
        assert by_hand[index_flow] * q81["factor"] == pytest.approx(flow[row, 1], rel=1e-3)
    assert make_estimator("index_flow").fit(gauges(), indices[1:2]).predict(sites).flow == pytest.approx(flow[:, 1:2])


def test_the_learnt_index_flow_is_the_learner_s_times_the_usual_factors():
    site = unseen().sites.take([0])
    mean, mam7 = GaussianProcess().fit(gauges(), INDICES[:2]).predict(site).flow[0]
    factors = make_estimator("index_flow").fit(gauges(), INDICES).explain(site).factors["factor"]
    learnt = make_estimator("learned_index_flow").fit(gauges(), INDICES)
    expected = factors.to_numpy() * [mean, mam7, mam7, mam7, mam7]
    assert learnt.predict(site).flow[0] == pytest.approx(expected)
    assert learnt.explain(site).factors["value"].to_numpy() == pytest.approx(expected)


def reader_of(attribute):
    class Reader(Estimator):
        def _fit(self):
            pass

        def predict(self, sites):
            return Estimates(sites, sites.attributes[[attribute]].to_numpy())

    return Reader


def test_the_network_learns_which_member_to_trust():
    random = np.random.default_rng(0)
    root = random.uniform(0.1, 0.3, 300)
    table = pd.DataFrame({"area_km2": 100.0, "good": root, "poor": root + random.normal(0.02, 0.05, 300)})
    table = table.assign(lat=45.0, lon=-40.0)
    donors = table_gauges(table[:150], Q95=100 * root[:150] ** 3)
    combiner = NeuralCombiner(members=[reader_of("good"), reader_of("poor")]).fit(donors, parse_indices("Q95"))
    error = np.abs(combiner.predict(Sites(table[150:])).root[:, 0] - root[150:]).mean()
    assert error < 0.25 * np.abs(table["poor"] - root).mean() / 2


def test_the_combined_estimate_does_not_depend_on_the_other_indices_asked_for():
    site = unseen().sites.take([0])
    alone, together = (NeuralCombiner().fit(gauges(), asked).predict(site) for asked in (INDICES[-1:], INDICES))
    assert alone.flow[0, 0] == pytest.approx(together.flow[0, -1], rel=1e-3)  # the tolerance of the SVR
