"""A further index takes over the stored tuning, and must come out as if it had been asked for at the start."""

from functools import cache

import numpy as np
import pytest

from regional.estimators.donors import Donors
from regional.estimators.forest import Trees
from regional.estimators.process import Process
from regional.model.cross_validation import CrossValidation
from regional.model.regional_model import RegionalModel
from regional.pooling.influence import RegionOfInfluence
from regional.records.index import parse_indices
from regional.records.statistics import FlowStatistics
from regional.store.state_files import read_state, write_state
from tests.synthetic_region import gauges, unseen

OWN, FURTHER = parse_indices("7Q10, mean"), parse_indices("30Q10, aug_7Q20, mar_mean, Q97")


@cache
def states(method):
    folds = []
    calibration = CrossValidation(gauges(20), OWN, method).calibration(kept=folds)
    return RegionalModel.fit(gauges(20), OWN, method, calibration=calibration).to_state(), folds


def extended(method, donors, folder, monkeypatch):
    write_state(states(method), folder)
    state, folds = read_state(folder)
    with monkeypatch.context() as patched:
        for owner, name in ((Process, "fit"), (Trees, "grow"), (RegionOfInfluence, "_fit")):
            patched.setattr(owner, name, lambda *_, **__: pytest.fail("tuned again"))
        calibration = CrossValidation(donors, FURTHER, method).calibration(folds)
        return RegionalModel.from_state(state, donors).with_indices(FURTHER, calibration)


@pytest.mark.parametrize("method", ["default", "index_flow"])
def test_further_indices_are_tuned_on_nothing_and_match_a_fresh_fit(method, tmp_path, monkeypatch):
    wider = extended(method, gauges(20), tmp_path, monkeypatch)
    found, fresh = (
        model.predict(unseen().sites) for model in (wider, RegionalModel.fit(gauges(20), OWN + FURTHER, method))
    )
    for part in ("value", "lower", "upper"):
        np.testing.assert_allclose(getattr(found, part), getattr(fresh, part), rtol=1e-6, atol=1e-12)
    assert list(wider.scores.index) == [index.name for index in FURTHER]
    assert (wider.scores["gauges"] == 20).all()


def test_a_gauge_that_lacks_a_month_is_left_out_of_that_month_alone(tmp_path, monkeypatch):
    daily = gauges(20).statistics.daily.copy()
    daily.loc[(daily.index.month == 8) & (daily.index.day < 9), daily.columns[4]] = np.nan
    donors = Donors(gauges(20).sites, FlowStatistics.from_daily(daily))
    wider = extended("default", donors, tmp_path / "a", monkeypatch)
    assert wider.scores["gauges"].to_dict() == {"30Q10": 20, "aug_7Q20": 19, "mar_mean": 20, "Q97": 20}
    others = donors.sites.take(np.arange(20) != 4)
    own = wider.predict(others).value["aug_7Q20"]
    np.testing.assert_allclose(own, np.delete(donors.statistics.values("aug_7Q20"), 4), rtol=0.02, atol=1e-6)


def test_a_part_of_the_gauges_has_no_say_in_its_own_estimates():
    daily = gauges(20).statistics.daily
    altered = Donors(gauges(20).sites, FlowStatistics.from_daily(daily * np.where(np.arange(20) == 7, 3, 1)))
    before, after = (CrossValidation(each, OWN, "default").calibration().left_out for each in (gauges(20), altered))
    np.testing.assert_allclose(before["estimate"][7], after["estimate"][7])
    assert not np.allclose(before["estimate"], after["estimate"])
