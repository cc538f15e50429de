import numpy as np
import pytest

from regional.estimators import composite, districts
from regional.estimators.registry import make_estimator
from regional.model.regional_model import RegionalModel
from regional.pooling.geography import nearest, positions_km
from regional.records.index import parse_indices
from regional.tasks import Tasks
from tests.synthetic_region import gauges, unseen

INDICES = parse_indices("7Q10, mean")


@pytest.fixture(autouse=True)
def small_districts(monkeypatch):
    monkeypatch.setattr(composite, "MOST_UNDIVIDED", 25)
    monkeypatch.setattr(districts, "_OWN_GAUGES", 14)
    monkeypatch.setattr(districts, "_WITH_NEIGHBOURS", 24)


@pytest.mark.parametrize("count", [1, 2, 7, 16])
def test_districts_share_out_the_gauges_evenly_and_compactly(count):
    positions = np.random.default_rng(count).uniform(0, 1000, (700, 3)) * [1, 1, 0]
    found = districts.divide(positions, count)
    assert sorted(np.concatenate(found)) == list(range(700))
    assert len(found) == count and np.ptp([len(rows) for rows in found]) <= 1
    assert max(np.ptp(positions[rows, :2], axis=0).prod() for rows in found) < 4 * 1000**2 / count


@pytest.mark.parametrize("method", ["default", "index_flow", "ols"])
def test_a_site_gets_what_the_gauges_of_its_district_alone_would_give(method):
    donors, site = gauges(), unseen().sites.take([3])
    fitted = make_estimator(method).fit(donors, INDICES)
    divided = fitted._parts[0][2]
    closest = nearest(positions_km(site), positions_km(donors.sites))[0][0]
    members = divided._members(divided._district[closest])
    assert closest in members and len(members) == 24
    alone = make_estimator(method).fit(donors.take(members), INDICES)
    np.testing.assert_allclose(fitted.predict(site).root, alone.predict(site).root)
    assert len(divided._fitted) == 1
    assert set(fitted.explain(site).donors["id"]) <= set(donors.ids[members])


@pytest.mark.parametrize("method", ["default", "index_flow"])
def test_districts_are_stored_and_take_further_indices(method):
    from regional.model.cross_validation import CrossValidation

    donors, sites, further = gauges(), unseen().sites, parse_indices("30Q5")
    model, folds = RegionalModel.fit_to_store(donors, INDICES, method, 0, Tasks())
    stored = RegionalModel.from_state(model.to_state(), donors)
    np.testing.assert_allclose(stored.predict(sites).upper, model.predict(sites).upper)
    wider = stored.with_indices(further, CrossValidation(donors, further, method).calibration(folds))
    fresh = RegionalModel.fit(donors, [*INDICES, *further], method)
    np.testing.assert_allclose(wider.predict(sites).upper, fresh.predict(sites).upper, rtol=1e-6)


def test_errors_correlate_alike_from_either_side():
    sites = unseen().sites.take(np.arange(12))
    found = make_estimator("default").fit(gauges(), INDICES).error_correlation(sites, sites)
    np.testing.assert_allclose(found, found.T)
    np.testing.assert_allclose(np.diag(found), 1, atol=1e-4)
