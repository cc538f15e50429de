import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import percentileofscore

from regional.errors import InputError
from regional.questions.record.outlook import outlook_of_record

ON = "2010-08-15"


def codes(outlook):
    return {warning.code for warning in outlook.warnings}


def test_changing_later_flows_leaves_an_earlier_outlook_as_it_was(markov_flow):
    changed = markov_flow.where(markov_flow.index <= ON, 0.0)
    assert outlook_of_record(changed, on=ON).to_dict() == outlook_of_record(markov_flow, on=ON).to_dict()
    assert outlook_of_record(markov_flow[:ON]).outlook.equals(outlook_of_record(markov_flow, on=ON).outlook)


def test_the_chances_agree_with_the_intervals(markov_flow):
    week = outlook_of_record(markov_flow, on=ON).outlook.iloc[2]
    for part, chance in (("lower", 0.05), ("value", 0.5), ("upper", 0.95)):
        table = outlook_of_record(markov_flow, on=ON, below=f"{week[part]} m3/s").outlook
        assert table["chance_below"][2] == pytest.approx(chance, abs=0.015)
        assert table["chance_below_by_then"].is_monotonic_increasing
        assert (table["chance_below_by_then"] >= table["chance_below"]).all()


def test_after_a_gap_the_leads_count_from_the_day_asked_for(markov_flow):
    late, fresh = outlook_of_record(markov_flow[:"2010-08-09"], on=ON), outlook_of_record(markov_flow[:"2010-08-09"])
    assert (late.latest_data, late.data_age_days, late.outlook["date"][0]) == ("2010-08-09", 6, "2010-08-16")
    assert late.outlook["value"][0] == pytest.approx(fresh.outlook["value"][2], rel=0.03)
    assert {"old_data", "no_weather_forecast"} <= codes(late) & codes(fresh)


def test_a_dry_stream_is_foreseen_to_stay_dry(markov_flow):
    flow = (markov_flow - 0.5).clip(0).round(2)
    day = flow.index[(flow.rolling(20).max() == 0) & (flow.index.month == 7)][-1]
    found = outlook_of_record(flow, on=day, below="0 L/s")
    assert found.threshold == found.outlook["value"][0] == 0 and "dry_now" in codes(found)
    assert found.outlook["chance_below"][0] > 0.8 and found.outlook["upper"][4] > 0
    assert found.plot().axes[0].get_ylim()[0] == 0


@pytest.mark.parametrize(
    ("edit", "options", "words"),
    [
        (lambda flow: flow[:500], {}, "too short"),
        (lambda flow: flow[:5], {}, "too short"),
        (lambda flow: flow[::2], {}, "too short"),
        (lambda flow: flow * 0, {}, "dry on every day"),
        (lambda flow: flow, {"on": "2012-06-01"}, "153 days earlier"),
        (lambda flow: flow, {"on": "1990-06-01"}, "no flow on or before"),
        (lambda flow: flow, {"on": "June"}, "no date"),
        (lambda flow: flow[:2000], {"below": "7Q10"}, "too short to give 7Q10"),
        (lambda flow: flow, {"method": "tea"}, "unknown method"),
    ],
)
def test_what_cannot_be_answered_is_said_plainly(markov_flow, edit, options, words):
    with pytest.raises(InputError, match=words):
        outlook_of_record(edit(markov_flow), **options)


def test_the_command_prints_draws_and_scores(markov_flow, cli, tmp_path):
    markov_flow.rename("flow_m3s").to_csv(path := tmp_path / "flows.csv", index_label="date")
    rows = json.loads(cli("outlook", path, "--json", "--plot", tmp_path / "fan.png").stdout)["outlook"]
    assert [row["lead_days"] for row in rows] == [1, 2, 7, 14, 30] and (tmp_path / "fan.png").stat().st_size
    assert all(0 < row["lower"] < row["value"] < row["upper"] for row in rows)
    assert "No weather forecast" in cli("outlook", path).stdout
    assert "CRPS" in cli("outlook", path, "--hindcast", "--fit-to", 2008, "--month", 8).stdout
    assert cli("outlook", path, "--hindcast", "--fit-to", 2020).returncode == 2


@pytest.fixture(scope="module")
def point(demo_points):
    return tuple(demo_points.loc[demo_points["area_km2"].idxmax(), ["lat", "lon"]])


def test_recent_flows_carry_a_point_past_the_studys_end_and_later_ones_change_nothing(demo_study, point):
    daily = demo_study.store.daily
    day = daily.index[-1] + pd.Timedelta(days=40)
    with pytest.raises(InputError, match="--recent"):
        demo_study.outlook(*point, on=day)
    recent = daily.iloc[-365:-305].set_axis(pd.date_range(daily.index[-1], periods=61)[1:])
    usual, dry = (demo_study.outlook(*point, on=day, recent=recent * share) for share in (1, 0.2))
    assert usual.data_age_days == 0 and dry.outlook["value"][0] < 0.5 * usual.outlook["value"][0]
    assert demo_study.outlook(*point, on=day, recent=recent[:day]).to_dict() == usual.to_dict()


def test_a_measurement_moves_and_narrows_the_outlook_but_not_an_earlier_one(demo_study, point):
    day = demo_study.store.daily.index[-140]
    plain = demo_study.outlook(*point, on=day)
    visit = pd.DataFrame({"date": [day], "flow_m3s": [1.3 * plain.past["flow"].iloc[-1]]})
    measured = demo_study.outlook(*point, on=day, measurements=visit)
    before, after = plain.outlook.iloc[0], measured.outlook.iloc[0]
    assert measured.state_from == "donors and measurement"
    assert after["value"] / before["value"] == pytest.approx(1.27, abs=0.1)
    assert after["mean7_upper"] / after["mean7_lower"] < before["mean7_upper"] / before["mean7_lower"]
    later = visit.assign(date=day + pd.Timedelta(days=1))
    assert demo_study.outlook(*point, on=day, measurements=later).to_dict() == plain.to_dict()


def test_a_measurement_alone_serves_when_no_gauge_reports(demo_study, point):
    flow = demo_study.query(*point).estimates["Q90"].value
    day = f"{demo_study.store.daily.index[-1].year + 3}-08-10"
    found = demo_study.outlook(*point, measurements=pd.DataFrame({"date": [day], "flow_m3s": [flow]}))
    assert (found.issued, found.state_from, found.measurements[0].status) == (day, "measurement", "used")
    assert found.outlook["value"][0] == pytest.approx(flow, rel=0.2)


def test_conditions_at_a_gauge_are_its_own_percentile(demo_study, cli, tmp_path):
    daily, gauges = demo_study.store.daily, demo_study.gauge_table.query("donor and on_network")
    day = pd.Timestamp(daily.index[-1].year - 1, 8, 16)
    gauges = gauges[daily.loc[day, gauges.index].notna()].head(3)
    found = demo_study.batch(gauges[["lat", "lon", "area_km2"]].reset_index(), on=day)
    own = [percentileofscore(daily.loc[daily.index.month == 8, at].dropna(), daily.loc[day, at]) for at in gauges.index]
    assert found["season_percentile"].to_numpy() == pytest.approx(own, abs=2)
    assert cli("batch", demo_study.folder, "--reaches", "--on", day.date(), "-o", tmp_path / "r.csv").returncode == 0
    assert np.nanstd(pd.read_csv(tmp_path / "r.csv")["season_percentile"]) > 0
    arguments = "map", demo_study.folder, "--kind", "conditions", "-o", tmp_path / "map.png", "--dpi", 50
    assert cli(*arguments).returncode == 0
    assert "no gauge has a flow on 1800-01-01" in cli(*arguments, "--on", "1800-01-01").stderr


def test_a_dry_bed_on_a_lasting_river_is_questioned_or_warned_of(demo_study, point):
    day = demo_study.store.daily.index[-140]
    found = demo_study.outlook(*point, on=day, measurements=pd.DataFrame({"date": [day], "flow_m3s": [0.0]}))
    assert found.measurements[0].status == "questioned" and found.state_from == "donors"
    later = pd.DataFrame({"date": [day + pd.DateOffset(years=3)], "flow_m3s": [0.0]})
    found = demo_study.outlook(*point, measurements=later, below="0 L/s")
    assert found.outlook["chance_below"][0] > 0.5 and {"dry_now", "extrapolated"} <= codes(found)
