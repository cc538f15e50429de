import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from regional.decisions.instream import days_below
from regional.decisions.quantities import Range
from regional.errors import InputError
from regional.estimators.curves.percentiles import EXCEEDANCES_PCT

LIMIT = "10% of 7Q10"


@pytest.fixture(scope="module")
def point(demo_study, demo_points):
    """An ungauged stream that never dries, gives no warning of note, and has several reaches below it."""
    for row in demo_points.sort_values("area_km2").itertuples():
        answer = demo_study.query(row.lat, row.lon)
        below = demo_study.store.terrain.reach_of(demo_study.store.terrain.downstream(answer.watershed.node))
        calm = {warning.code for warning in answer.warnings} <= {"heterogeneous_region"}
        if calm and answer.estimates["7Q10"].lower > 0.01 and len(set(below)) > 5:
            return {"lat": row.lat, "lon": row.lon}
    pytest.fail("the synthetic province has no such point")


@pytest.fixture(scope="module")
def permit(demo_study, point):
    def permit(m3s, **options):
        return demo_study.permit(**point, **({"withdrawal": f"{m3s} m3/s", "limit": LIMIT} | options))

    return permit


def takings_at(study, nodes, rates, **columns):
    lat, lon = study.store.terrain.position(nodes)
    rates = [f"{rate} m3/s" for rate in rates]
    return pd.DataFrame(
        {"lat": lat, "lon": lon, "area_km2": study.store.terrain.area_km2(nodes), "rate": rates, **columns}
    )


def test_the_chances_agree_with_the_querys_interval(demo_study, point, permit):
    estimate = demo_study.query(**point).estimates["7Q10"]
    low, middle, high = (permit(0.1 * flow) for flow in (estimate.lower, estimate.value, estimate.upper))
    assert [each.chance_over_limit for each in (low, middle, high)] == pytest.approx([0.05, 0.5, 0.95])
    assert [each.verdict for each in (low, middle, high)] == ["within_limit", "too_close_to_call", "over_limit"]
    assert "measure" in middle.headline
    assert np.all(np.diff([step.chance_over_limit for step in middle.curve]) >= 0)


@pytest.mark.parametrize("confidence", [0.8, 0.95])
def test_the_largest_withdrawal_passes_as_printed_and_a_little_more_does_not(permit, confidence):
    first = permit(0, confidence=confidence)
    assert permit(first.largest_withdrawal, confidence=confidence).verdict == "within_limit"
    assert permit(0, withdrawal=first.largest_text(), confidence=confidence).verdict == "within_limit"
    assert permit(1.01 * first.largest_withdrawal, confidence=confidence).verdict == "too_close_to_call"


def test_no_chance_is_stated_as_certain(permit):
    assert 0.01 < permit(1e-9).chance_over_limit < permit(1e4).chance_over_limit < 0.99
    beyond = permit(1e-9, confidence=0.999)
    assert (beyond.verdict, beyond.largest_withdrawal) == ("too_close_to_call", 0)
    assert "confidence_out_of_reach" in [warning.code for warning in beyond.warnings]


def test_a_verdict_on_a_regulated_river_says_that_it_is_in_doubt(demo_study, permit):
    gauge = demo_study.gauge_table.query("regulated").iloc[0]
    place = {"lat": gauge["lat"], "lon": gauge["lon"], "area_km2": gauge["area_km2"]}
    found = demo_study.permit(**place, withdrawal="0.001 L/s", limit="10% of mean")
    assert set(demo_study.query(**place).warnings) <= set(found.warnings)
    assert found.verdict == "within_limit"
    assert "in doubt" in found.headline
    assert "Do not rely on this" in found.statement and "below_regulated_gauge" in {
        each.code for each in found.warnings
    }
    assert permit(1e-6).headline == "Within the limit"


def test_only_takings_upstream_count_and_discharges_offset_them(demo_study, point, permit):
    node, largest = demo_study.delineate(**point).node, permit(0).largest_withdrawal
    nodes = [node + 3, node + 3, demo_study.store.terrain.downstream(node)[8]]
    rates = np.array([0.5, 0.2, 0.1]) * largest
    table = takings_at(demo_study, nodes, rates, kind=["taking", "Discharge", None], id=["farm", "works", "below"])
    found = permit(0.6 * largest, takings=table)
    assert [taking.id for taking in found.upstream] == ["farm", "works"]
    assert found.largest_withdrawal == pytest.approx(0.7 * largest)
    assert found.chance_over_limit == pytest.approx(permit(0.9 * largest).chance_over_limit)
    assert "relies_on_discharges" in [warning.code for warning in found.warnings]


def test_a_reach_downstream_with_no_room_left_is_named(demo_study, point, permit):
    terrain = demo_study.store.terrain
    below = terrain.downstream(demo_study.delineate(**point).node)[25]
    (lat,), (lon,) = terrain.position([below])
    area = float(terrain.area_km2([below])[0])
    room = demo_study.permit(lat, lon, area_km2=area, withdrawal="0 L/s", limit=LIMIT).largest_withdrawal
    rate = 0.5 * min(permit(0).largest_withdrawal, room)
    reach = terrain.reach_of([below])[0]
    found = permit(rate, takings=takings_at(demo_study, [below], [room - rate / 2]))
    assert found.verdict == "within_limit"
    assert "downstream" in found.headline
    named = {each.reach_id: each for each in found.downstream}[reach]
    assert named.chance_before < 0.1 < named.chance_after
    assert named.net_taking == pytest.approx(room + rate / 2)
    spared = permit(rate, takings=takings_at(demo_study, [below], [room - 2 * rate]))
    assert reach not in [each.reach_id for each in spared.downstream]


def test_a_taking_off_the_map_is_not_dropped_in_silence(point, permit):
    found = permit(1e-6, takings=pd.DataFrame({"lat": [point["lon"]], "lon": [point["lat"]], "rate (L/s)": [5]}))
    assert "takings_not_placed" in [warning.code for warning in found.warnings]
    assert "in doubt" in found.headline


@pytest.mark.parametrize(
    ("change", "reason"),
    [({"rate": 5}, "no unit"), ({"rate": "-5 L/s"}, "negative"), ({"kind": "loan"}, "neither"), ({"lat": None}, "lat")],
)
def test_a_bad_row_of_takings_is_named(point, permit, change, reason):
    good = {**point, "rate": "1 L/s", "kind": "taking"}
    with pytest.raises(InputError, match=f"takings row 1: .*{reason}"):
        permit(0.001, takings=pd.DataFrame([good, good | change]))


def test_dilution_and_days_below_allow_for_the_withdrawal(permit):
    found = permit(0.002, effluent="4 L/s", environmental_flow="Q95")
    assert found.dilution.value == pytest.approx((found.estimate.value - 0.002 + 0.004) / 0.004)
    assert found.days_below.before.value == pytest.approx(0.05 * 365.25, rel=0.01)
    assert found.days_below.after.value > found.days_below.before.value


def test_days_below_match_a_lognormal_stream():
    flows = np.exp(norm.isf(np.array(EXCEEDANCES_PCT) / 100))
    days = days_below(
        pd.DataFrame({"value": flows, "lower": flows / 2, "upper": 2 * flows}), Range(0.3, 0.3, 0.3), 0.1, 0.2
    )
    expected = 365.25 * norm.cdf(np.log([0.4, 0.6, 0.3, 1.2]))
    assert [days.before.value, days.after.value, days.after.lower, days.after.upper] == pytest.approx(
        expected, rel=0.01
    )


def test_the_command_prints_json_and_writes_its_plot_and_report(cli, demo_study, point, permit, tmp_path):
    (tmp_path / "takings.csv").write_text(f"id,lat,lon,rate,unit\n<b>Mill,{point['lat']},{point['lon']},86.4,m3/day\n")
    arguments = ["permit", demo_study.folder, "--lat", point["lat"], "--lon", point["lon"], "--limit", LIMIT]
    arguments += ["--withdrawal", "2 L/s", "--takings", tmp_path / "takings.csv"]
    result = cli(*arguments, "--json", "--plot", tmp_path / "p.svg", "--report", tmp_path / "r.html")
    printed = json.loads(result.stdout)
    assert printed["chance_over_limit"] == pytest.approx(permit(0.003).chance_over_limit)
    assert printed["headline"] in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert (tmp_path / "p.svg").stat().st_size > 5000
    assert printed["statement"] in cli(*arguments).stdout


@pytest.mark.parametrize(
    ("withdrawal", "limit", "reason"),
    [("25", LIMIT, "no unit"), ("-25 L/s", LIMIT, "negative"), ("25 L/s", "a tenth", "cannot be read")],
)
def test_the_command_refuses_what_it_cannot_read(cli, demo_study, withdrawal, limit, reason):
    result = cli("permit", demo_study.folder, "--lat", 0, "--lon", 0, "--withdrawal", withdrawal, "--limit", limit)
    assert (result.returncode, result.stdout) == (2, "")
    assert reason in result.stderr
