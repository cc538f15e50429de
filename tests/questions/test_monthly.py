import json

import numpy as np
import pandas as pd
import pyogrio
import pytest

from regional import InputError
from regional.decisions.terms import parse_terms
from regional.records.index import MONTHS


@pytest.fixture(scope="module")
def place(demo_points):
    return demo_points.nlargest(1, "area_km2").iloc[0][["lat", "lon"]].astype(float).to_dict()


def test_at_a_gauge_each_month_is_that_of_its_record(demo_study, cli, tmp_path):
    gauge = demo_study.gauge_table.query("donor and on_network").nlargest(1, "years").iloc[0]
    asked = ("--lat", gauge["lat"], "--lon", gauge["lon"], "--monthly", "--json", "-o", tmp_path / "site.gpkg")
    found = json.loads(cli("query", demo_study.folder, *asked).stdout)["monthly"]
    record = demo_study.store.daily[gauge.name].dropna()
    assert list(found) == list(MONTHS)
    for month, days in record.groupby(record.index.month):
        estimates = found[MONTHS[month - 1]]
        assert estimates["mean"]["value"] == pytest.approx(days.mean(), rel=0.05)
        assert estimates["Q95"]["value"] == pytest.approx(days.quantile(0.05), rel=0.08)
    assert len(pyogrio.read_dataframe(tmp_path / "site.gpkg", layer="monthly")) == 36


def test_the_months_agree_with_the_year_and_with_an_index_asked_for_alone(demo_study, place):
    answer = demo_study.query(**place, monthly=True)
    months = answer.monthly_frame()["value"].unstack()
    assert months["mean"].mean() == pytest.approx(answer.estimates["mean"].value, rel=0.03)
    assert (months["7Q20"] >= answer.estimates["7Q20"].value).all() and (months["7Q20"] < months["mean"]).all()
    alone = demo_study.query(**place, indices="aug_7Q20")
    assert vars(alone.estimates["aug_7Q20"]) == pytest.approx(vars(answer.monthly["aug"]["7Q20"]))
    assert alone.monthly is None and answer.estimates == demo_study.query(**place).estimates


@pytest.mark.parametrize(
    ("text", "litres"),
    [
        ("jun-sep: 25 L/s", [0] * 5 + [25] * 4 + [0] * 3),
        ("November to Feb: 2 L/s; other: 1 L/s", [2, 2] + [1] * 8 + [2, 2]),
        ("3 L/s; Sept., 1: 1,000 L/s;", [1000] + [3] * 7 + [1000] + [3] * 3),
        ("; ".join(f"{rate} L/s" for rate in range(12)), list(range(12))),
    ],
)
def test_rates_by_month_are_read_as_people_write_them(text, litres):
    assert [1000 * each.rate for each in parse_terms(text, "10% of 7Q20")] == pytest.approx(litres)


@pytest.mark.parametrize(
    ("withdrawal", "limit", "mend"),
    [
        ("jun-sep: 1 L/s; aug: 2 L/s", "Q95", "aug twice"),
        ("1 L/s; 2 L/s", "Q95", "twelve values"),
        ("junk: 1 L/s", "Q95", "no month"),
        ("jun: 1", "Q95", "no unit"),
        ("1 L/s", "jan-nov: Q95", "none for dec"),
    ],
)
def test_terms_that_could_be_misread_are_refused(withdrawal, limit, mend):
    with pytest.raises(InputError, match=mend):
        parse_terms(withdrawal, limit)


def test_each_month_gets_the_verdict_that_it_would_get_alone_and_the_worst_rules(demo_study, place):
    months = demo_study.query(**place, monthly=True).monthly
    safe, over = (0.1 * months[month]["7Q20"].value * factor for month, factor in (("apr", 0.05), ("aug", 30)))
    asked = f"apr: {safe} m3/s; aug: {over} m3/s"
    permit = demo_study.permit(**place, withdrawal=asked, limit="10% of monthly 7Q20")
    assert (permit.verdict, permit.month) == ("over_limit", "aug")
    assert permit.headline.startswith("Over the limit in August")
    for month, rate in (("apr", safe), ("aug", over)):
        alone = demo_study.permit(**place, withdrawal=f"{rate} m3/s", limit=f"10% of {month}_7Q20")
        found = permit.months[MONTHS.index(month)]
        assert (found.verdict, found.limit) == (alone.verdict, alone.limit)
        assert found.largest_withdrawal == pytest.approx(alone.largest_withdrawal, rel=1e-3)
    spring = demo_study.permit(**place, withdrawal=f"apr: {safe} m3/s", limit="10% of monthly 7Q20")
    assert spring.month == "apr" and spring.headline.startswith("Within the limit in every month")


def test_a_fixed_limit_counts_other_takings_and_warns_if_the_stream_may_not_hold_it(demo_study, place):
    low = demo_study.query(**place).estimates["7Q10"]
    others = pd.DataFrame([{**place, "rate": "4 L/s"}])
    found = [demo_study.permit(**place, withdrawal=f"{rate} L/s", limit="10 L/s", takings=others) for rate in (6, 6.1)]
    assert [(each.verdict, each.chance_over_limit) for each in found] == [("within_limit", 0), ("over_limit", 1)]
    assert np.isclose(found[0].largest_withdrawal, 0.006) and found[0].largest_text() == "6 L/s"
    assert "near_whole_flow" not in {each.code for each in found[0].warnings}
    greedy = demo_study.permit(**place, withdrawal=f"{low.value} m3/s", limit=f"{2 * low.value} m3/s")
    assert greedy.verdict == "within_limit" and "in doubt" in greedy.headline
    assert "near_whole_flow" in {each.code for each in greedy.warnings}
