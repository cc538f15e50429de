import numpy as np
import pytest

from regional.records.extension.anfis import gradient, output, solve_lines
from regional.records.extension.regression import log_anfis, log_network, log_regression


def test_the_gradient_of_anfis_is_that_of_finite_differences():
    from scipy.optimize import approx_fprime

    random = np.random.default_rng(0)
    x, y, premises = random.normal(size=(50, 3)), random.normal(size=(50, 2)), random.normal(0, 0.5, (2, 4))
    rules = np.array([[0, 2], [0, 3], [1, 2], [1, 3]])
    lines = solve_lines(x, y, premises, rules)
    numeric = approx_fprime(premises.ravel(), lambda p: ((output(x, p.reshape(2, 4), rules, lines) - y) ** 2).sum() / 2)
    assert gradient(x, y, premises, rules, lines).ravel() == pytest.approx(numeric, abs=1e-4)


@pytest.mark.parametrize("method", [log_network, log_anfis])
def test_a_learner_fills_a_bent_relation_that_a_line_cannot(method):
    donors = np.random.default_rng(0).lognormal(size=(1500, 2))
    truth = 0.5 + donors[:, 0] ** 1.5
    record = np.where(np.arange(1500) < 1200, truth, np.nan)
    error, of_line = (np.abs(np.log(fill(record, donors) / truth))[1200:].mean() for fill in (method, log_regression))
    assert error < 0.05 < 0.2 < of_line
