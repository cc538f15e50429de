"""Measurements at synthetic gauges that the model has not seen, whose records give the truth."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from regional.estimators.donors import MeasuredSites
from regional.model.measured.by_hand import hand_methods, stedinger_thomas
from regional.model.measured.planning import plan_visits, teaching_value
from regional.model.measured.visits import choose_visits, gauged, summer_of, visiting_days
from regional.model.regional_model import RegionalModel, with_curve
from regional.records.index import parse_indices
from regional.sites import Sites
from tests.synthetic_region import daily_flows, gauges, unseen

INDICES = parse_indices("mean, 7Q10, Q95")


@cache
def model():
    return RegionalModel.fit(gauges(), with_curve(INDICES, gauges()))


@cache
def flowing_site():
    row = int(np.argsort(unseen().flows(INDICES)[:, 1] / unseen().sites.area_km2)[45])
    site = unseen().sites.take([row])
    return site, daily_flows()[site.ids[0]]


def visit(site, count, seed=0):
    random = np.random.default_rng(seed)
    dates = choose_visits(visiting_days(site, model().calibrated.days), count, random)
    return gauged(daily_flows()[site.ids[0]], dates, random)


def updated(site, rows, recent=None):
    informed = model().with_measurements(MeasuredSites(site, rows), recent)
    return informed.distribution(site)[0], informed.informed.update(0).rows


def width(flow, column=2):
    return flow.deviation[0, column]


def test_five_visits_cut_the_error_and_the_intervals_stay_honest():
    sites, truth = unseen().sites, unseen().flows(INDICES)[:, 1:]
    before, after, held = [], [], []
    for row in range(len(sites)):
        site = sites.take([row])
        prior, flow = model().distribution(site)[0], updated(site, visit(site, 5, row))[0]
        root = np.cbrt(truth[row] / site.area_km2)
        before.append(np.abs(np.maximum(prior.centre[0, 1:3], 0) - root))
        after.append(np.abs(np.maximum(flow.centre[0, 1:3], 0) - root))
        held.append((flow.flow(flow.lower)[0, 1:3] <= truth[row]) & (truth[row] <= flow.flow(flow.upper)[0, 1:3]))
    assert (np.mean(after, axis=0) < 0.8 * np.mean(before, axis=0)).all()
    assert np.mean(held) > 0.82


def test_simulated_visits_keep_the_rule():
    site, _ = flowing_site()
    days = model().calibrated.days
    nearest = daily_flows()[gauges().ids[days.nearest(site)[0][:3]]]
    median = (nearest / gauges().sites.attributes.loc[nearest.columns, "area_km2"]).median(axis="columns")
    for count, summers in ((3, 1), (5, 2), (10, 3)):
        dates = pd.DatetimeIndex(visit(site, count)["date"])
        assert len(dates) == count and np.ptp(summer_of(dates)) < summers
        assert dates.month.isin(range(6, 11)).all() and (np.diff(dates) >= pd.Timedelta(days=14)).all()
        assert (median[dates] <= median.quantile(0.35)).all()
        for date in dates:
            assert (nearest[date - pd.Timedelta(days=3) : date].diff().dropna() <= 0).all().sum() >= 2


def test_visits_in_one_recession_tell_less_than_visits_in_several_summers():
    site, record = flowing_site()
    fit, random = visiting_days(site, model().calibrated.days), np.random.default_rng(0)
    together = pd.date_range(fit[len(fit) // 2], periods=4)
    apart = fit[np.searchsorted(fit, together[0] + pd.to_timedelta([0, 365, 730, 1095], "D"))]
    one, run, spread = (
        width(updated(site, gauged(record, days, random))[0]) for days in (together[:1], together, apart)
    )
    assert spread < run < one < width(model().distribution(site)[0])


def test_a_poor_rating_ice_and_a_flood_each_count_for_less():
    site, record = flowing_site()
    good = visit(site, 1)
    flood = gauged(record, pd.DatetimeIndex([record.idxmax()]), np.random.default_rng(0))
    widths = [width(updated(site, rows)[0]) for rows in (good, good.assign(error=0.3), good.assign(ice=True), flood)]
    assert widths[0] < widths[1] < widths[2] and widths[3] > 0.9 * width(model().distribution(site)[0])


def test_a_dry_visit_is_evidence():
    sites = unseen().sites
    prior = model().distribution(sites)[0]
    site = sites.take([np.argsort(prior.centre[:, 1] / prior.deviation[:, 1])[20]])
    flow, rows = updated(site, visit(site, 2).assign(flow=0.0))
    assert (rows["status"] == "used").all()
    assert flow.chance_below(0.0)[0, 1] > max(0.5, 2 * model().distribution(site)[0].chance_below(0.0)[0, 1])
    assert flow.centre[0, 0] > 0.85 * model().distribution(site)[0].centre[0, 0]


@pytest.mark.parametrize(("factor", "hint"), [(35.3147, "cubic feet"), (1000, "litres"), (0.001, "thousandth")])
def test_a_slip_of_the_unit_is_questioned_and_changes_nothing(factor, hint):
    site, _ = flowing_site()
    flow, rows = updated(site, visit(site, 3).assign(flow=lambda rows: factor * rows["flow"]))
    assert (rows["status"] == "questioned").all() and rows["reason"].str.contains(hint).any()
    assert flow.centre == pytest.approx(model().distribution(site)[0].centre)


def test_a_day_that_no_gauge_covers_is_set_aside_until_recent_flows_cover_it():
    site, _ = flowing_site()
    rows, later = visit(site, 2), pd.Timedelta(days=40 * 365 + 10)
    moved = rows.assign(date=rows["date"] + later)
    assert updated(site, moved)[1]["reason"].str.contains("--recent").all()
    recent = daily_flows()[gauges().ids].pipe(lambda daily: daily.set_axis(daily.index + later))
    assert updated(site, moved, recent)[0].centre == pytest.approx(updated(site, rows)[0].centre)


def test_a_long_record_gives_its_own_indices():
    site, record = flowing_site()
    flow, rows = updated(site, gauged(record, record.index, np.random.default_rng(0)).assign(flow=record.to_numpy()))
    own = unseen().take([unseen().ids.get_loc(site.ids[0])]).flows(INDICES)
    assert flow.flow(flow.centre)[:, :3] == pytest.approx(own, rel=0.05) and (rows["status"] == "used").all()


def test_a_measurement_informs_its_own_river_and_no_other():
    site, _ = flowing_site()
    start, stop = site.span[0]
    cells, area_km2 = stop - start, site.area_km2[0]
    spans = np.array([[start - cells // 4, stop], [start + cells // 2, stop], [stop + 10, stop + 10 + cells]])
    others = Sites(pd.concat([site.attributes] * 3).assign(area_km2=area_km2 * np.array([1.25, 0.5, 1.001])), spans)
    informed = model().with_measurements(MeasuredSites(site, visit(site, 5).assign(flow=lambda rows: rows["flow"] / 2)))
    ratios = informed.predict(others).value["Q95"] / model().predict(others).value["Q95"]
    at_site = (informed.predict(site).value["Q95"] / model().predict(site).value["Q95"]).item()
    assert at_site < ratios.iloc[0] < 1 and ratios.iloc[1] < 1 and ratios.iloc[2] == 1
    below, above, _ = informed.predict(others).value["Q95"]
    assert above <= informed.predict(site).value["Q95"].item() <= below


def test_stations_with_spot_measurements_donate_to_themselves_and_their_neighbours():
    stations, tested = unseen().take(np.arange(30)), unseen().take(np.arange(30, 60))
    rows = pd.concat(visit(stations.sites.take([row]), 5, row).assign(site=row) for row in range(len(stations)))
    donors = replace(gauges(), partial=MeasuredSites(stations.sites, rows.reset_index(drop=True)))
    with_stations = RegionalModel.fit(donors, model().indices)

    def error(fitted, at):
        return np.abs(
            fitted.distribution(at.sites)[0].centre[:, 2] - np.cbrt(at.flows(INDICES)[:, 2] / at.sites.area_km2)
        )

    assert 0 < error(with_stations, stations).mean() < 0.8 * error(model(), stations).mean()
    assert error(with_stations, tested).mean() < error(model(), tested).mean()
    evidence = with_stations.explain(stations.sites.take([0])).donors
    assert stations.ids[0] in evidence["id"].head(3).tolist() and evidence["weight"].sum() == pytest.approx(1)


def test_the_hand_methods_recover_a_power_of_the_index_gauge():
    site, _ = flowing_site()
    days, dates = model().calibrated.days, pd.DatetimeIndex(visit(site, 10)["date"])
    near = days.around(site, dates)
    column = int(np.argmax(gauges().flows(INDICES)[near.rows, 1]))
    gauge = gauges().take([near.rows[column]])
    visits = pd.DataFrame({"date": dates, "flow": 0.4 * near.flows[:, column] ** 1.3})
    scaling, move, baseflow = hand_methods(visits, near, days, INDICES, pd.Series())
    q710 = gauge.flows(INDICES)[0, 1]
    assert (move.gauge, move.correlation) == (gauge.ids[0], pytest.approx(1))
    assert [move.estimates["7Q10"], baseflow.estimates["7Q10"]] == pytest.approx([0.4 * q710**1.3] * 2)
    assert scaling.estimates["7Q10"] == pytest.approx(q710 * stats.gmean(visits["flow"] / near.flows[:, column]))


def test_baseflow_correlation_restores_the_variance_that_a_regression_loses():
    random = np.random.default_rng(3)
    x = random.normal(0, 0.3, 4000)
    y = -0.5 + 0.8 * x + random.normal(0, 0.15, len(x))
    minima = pd.Series(10 ** stats.norm(-0.2, 0.2).ppf(np.arange(0.5, 2000) / 2000))
    truth = 10 ** stats.norm(-0.5 - 0.8 * 0.2, np.hypot(0.8 * 0.2, 0.15)).ppf(0.1)
    assert stedinger_thomas(x, y, minima, 10 ** stats.norm(-0.2, 0.2).ppf(0.1)) == pytest.approx(truth, rel=0.02)
    # Three visits at nearly one flow give a negative variance, and so no estimate.
    assert np.isnan(stedinger_thomas(np.array([0, 0.01, 0.02]), np.array([0, 0.1, 0.01]), minima, 0.35))


def test_a_plan_needs_more_visits_the_nearer_the_limit_is_to_the_estimate():
    site, _ = flowing_site()
    now = model().distribution(site)[0]
    near, far = (
        plan_visits(model().calibrated, site, now, 1, now.quantile(chance)[0, 1], 0.9, None, pd.Series())
        for chance in (0.5, 0.09)
    )
    chances = np.array([[option.chance_settled for option in plan.options] for plan in (near, far)])
    assert (np.diff(chances) >= 0).all() and (chances[0] < chances[1]).all() and far.visits is not None
    assert set(far.months) <= set(range(6, 11))
    assert far.below_flow == pytest.approx(daily_flows()[far.gauge].quantile(0.35))


def test_a_visit_beside_a_gauge_teaches_least():
    sites = unseen().sites.joined(gauges().sites.take([5]))
    value = teaching_value(model().calibrated, sites, unseen().sites, 1)
    assert value[-1] < np.quantile(value[:-1], 0.1)
