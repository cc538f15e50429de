import numpy as np
import pandas as pd
import pytest

from regional.decisions.crash_test.failures import account, failures
from regional.decisions.crash_test.scores import difficulty, even_weights
from regional.decisions.crash_test.trials import CASES


def test_even_weights_balance_truths_that_crowd_one_side():
    true = np.exp(np.random.default_rng(0).normal(0.6, 0.8, (300, CASES)))
    weights = even_weights(true, np.geomspace(0.25, 4, 9))
    assert difficulty(true) < 0.4
    assert weights[true < 1].sum() == pytest.approx(0.5) and not weights[true > 4].any()


@pytest.mark.parametrize("overstated", [1, 3])
def test_the_account_names_the_kind_of_site_that_fails_and_no_other(overstated):
    rng = np.random.default_rng(1)
    sites = pd.DataFrame(rng.uniform(1, 100, (150, 3)), columns=["area_km2", "nearest_gauge_km", "true_l_per_s_km2"])
    sites["estimated_limit"] = rng.lognormal(0, 0.2, 150) * np.where(sites["area_km2"].rank() <= 50, overstated, 1)
    cases = sites.assign(true_limit=1.0).merge(pd.DataFrame({"withdrawal": np.geomspace(0.21, 5, CASES)}), how="cross")
    (sentence,) = account(pd.DataFrame(failures(cases)).assign(world="real", method="default"))
    assert ("the smallest watersheds" if overstated > 1 else "no clear tie") in sentence
