import numpy as np
import pandas as pd
import pytest
from pyproj import Geod
from sklearn.cross_decomposition import CCA

from regional.errors import InputError
from regional.estimators.registry import POOLINGS
from regional.frequency.lmoments import sample_lmoments
from regional.pooling.attributes import AttributeScale
from regional.pooling.canonical import CanonicalSpace
from regional.pooling.geography import distances, positions_km, shared_fraction
from regional.pooling.influence import burn_weights, nearest_weights
from regional.pooling.revision import revise
from regional.records.index import parse_indices
from regional.sites import Sites
from tests.synthetic_region import changed, gauges, table_gauges, unseen

INDICES = parse_indices("7Q10")


def fitted(name, donors):
    return POOLINGS[name]().fit(donors.sites, donors.statistics, INDICES)


def two_provinces():
    """Sixty gauges: sandy ones in the north with ten times the flow of the rest."""
    random = np.random.default_rng(0)
    north = np.arange(60) % 2 == 0
    lat, lon = 44 + 4 * north + random.uniform(0, 1, 60), random.uniform(-81, -80, 60)
    table = pd.DataFrame({"area_km2": random.uniform(200, 400, 60), "lat": lat, "lon": lon})
    table = table.assign(centroid_lat=lat, centroid_lon=lon, sand=20 + 60 * north + random.normal(0, 3, 60))
    flow = table["area_km2"] * np.where(north, 0.01, 0.001) * random.lognormal(0, 0.1, 60)
    return table_gauges(table, **{"7Q10": flow}), north


def test_burn_weights_follow_equation_5_2():
    weights = burn_weights(np.array([0.5, 1, 2, 3, 5, 6]), np.array(1.0), np.array(5.0), 2.0)
    assert weights == pytest.approx([1, 1, 1 - 1 / 16, 0.75, 0, 0])


def test_a_gauge_leaves_the_region_of_influence_without_a_jump():
    before, after = (nearest_weights(np.array([[1, 2, 3, 4 + step, 4.0]]), 4, 2.0) for step in (-1e-6, 1e-6))
    assert before == pytest.approx(after, abs=1e-5)
    assert np.count_nonzero(before) == 4


@pytest.mark.parametrize("name", POOLINGS)
def test_every_site_gets_a_group_that_does_not_depend_on_the_other_sites(name):
    pooling, sites = fitted(name, gauges()), unseen().sites
    weights = pooling.weights(sites)
    assert ((weights >= 0) & (weights <= 1)).all()
    assert np.count_nonzero(weights, axis=1).min() >= 8
    assert pooling.weights(sites.take([7]))[0] == pytest.approx(weights[7], abs=1e-6)


@pytest.mark.parametrize("name", ["neighbours", "roi", "ward", "kmeans", "fuzzy", "tree", "cca"])
def test_a_new_site_is_pooled_with_its_own_province(name):
    donors, north = two_provinces()
    weights = fitted(name, donors.take(np.arange(50))).weights(donors.sites.take(np.arange(50, 60)))
    same = north[50:, None] == north[:50]
    assert ((weights * same).sum(axis=1) / weights.sum(axis=1)).min() > 0.95


def test_a_site_in_no_polygon_gets_all_the_gauges_and_a_warning():
    pooling, sites = fitted("polygons", gauges()), unseen().sites.take([0, 1])
    sites = Sites(sites.attributes, sites.span, np.array(["north", ""]))
    assert pooling.weights(sites).sum(axis=1).tolist() == [(gauges().sites.region == "north").sum(), 40]
    assert pooling.flags(sites)["whole_region_used"].tolist() == [False, True]
    assert [caution.code for caution in pooling.cautions(sites.take([1]))] == ["whole_region_used"]


@pytest.mark.parametrize(("name", "mend"), [("polygons", r"\[regions\]"), ("seasonality", "daily flows")])
def test_a_pooling_that_lacks_its_data_says_what_to_add(name, mend):
    with pytest.raises(InputError, match=mend):
        fitted(name, two_provinces()[0])


def test_canonical_correlations_agree_with_scikit_learn():
    random = np.random.default_rng(1)
    attributes = random.normal(size=(80, 4))
    flows = attributes[:, :2] @ [[1, 0.2], [0.3, 0.6]] + random.normal(size=(80, 2))
    ours, (v, w) = CanonicalSpace.fit(attributes, flows), CCA(2, tol=1e-12).fit_transform(attributes, flows)
    assert ours.correlation == pytest.approx([np.corrcoef(v[:, k], w[:, k])[0, 1] for k in (0, 1)], abs=1e-5)
    assert np.count_nonzero(ours.weights(attributes, 0.01)) > np.count_nonzero(ours.weights(attributes, 0.5))


def test_revision_removes_the_gauges_of_another_regime():
    random = np.random.default_rng(2)
    minima = np.column_stack([random.weibull(1.1 if gauge < 2 else 4, 50) for gauge in range(15)])
    revised = revise(np.ones(15), sample_lmoments(minima))
    assert revised.removed.tolist() == [0, 1]
    assert revised.test.heterogeneity[0] < 2


def test_revision_stops_at_a_third_and_leaves_the_group_heterogeneous():
    random = np.random.default_rng(3)
    minima = np.column_stack([random.weibull(shape, 60) for shape in np.geomspace(0.8, 12, 15)])
    revised = revise(np.ones(15), sample_lmoments(minima))
    assert len(revised.removed) in (4, 5)
    assert revised.test.heterogeneity[0] > 2


def test_scores_ignore_units_stay_flat_beyond_the_gauges_and_put_a_gap_at_the_mean():
    sites = gauges().sites
    scale, in_metres = AttributeScale.fit(sites), changed(sites, precipitation=sites.attributes["precipitation"] / 1e3)
    assert AttributeScale.fit(in_metres)(in_metres) == pytest.approx(scale(sites))
    sand = scale(changed(sites.take([0, 1]), sand=[1e6, np.nan]))[:, scale.names.index("sand")]
    assert sand == pytest.approx([scale(sites)[:, scale.names.index("sand")].max(), 0])


def test_distances_are_geodesic_even_across_the_date_line():
    table = pd.DataFrame({"area_km2": 1.0, "lat": [-17.0, -16.0], "lon": [179.5, -179.5]})
    positions = positions_km(Sites(table.assign(centroid_lat=np.nan, centroid_lon=np.nan)))
    metres = Geod(ellps="WGS84").inv(179.5, -17, -179.5, -16)[2]
    assert distances(positions, positions)[0, 1] == pytest.approx(metres / 1000, rel=0.005)


def test_only_nested_watersheds_share_land():
    sites = Sites(pd.DataFrame(index=range(4)), np.array([[0, 100], [10, 35], [100, 150], [0, 0]]))
    assert shared_fraction(sites, sites).tolist() == [[1, 0.25, 0, 0], [0.25, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 0]]
