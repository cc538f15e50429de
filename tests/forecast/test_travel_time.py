import json

import numpy as np
import pytest

from regional.errors import InputError
from regional.questions.record.travel_time import travel_times
from regional.synthetic.wave import Channel, release_records


@pytest.fixture(scope="module")
def wave():
    return release_records(Channel(), releases=40)


def test_the_wave_keeps_its_volume_and_a_ripple_moves_at_five_thirds_of_the_water():
    channel, minutes = Channel(), np.arange(2000)
    inflow = 10 + 0.01 * np.exp(-(((minutes - 300) / 60) ** 2))
    outflow = channel.route(inflow, minutes)
    depth = (0.04 * 10 / 30 / 0.002**0.5) ** 0.6
    assert outflow.argmax() - 300 == pytest.approx(25_000 / (5 / 3 * 10 / 30 / depth) / 60, abs=2)
    flood = np.where((minutes > 100) & (minutes < 500), 40.0, 10.0)
    assert channel.route(flood, minutes).sum() == pytest.approx(flood.sum(), rel=0.005)


def test_the_times_of_a_kinematic_wave_are_recovered_within_a_tenth(wave):
    flows, truth = wave
    result = travel_times(flows[["below", "dam"]], prior_flow="8000 L/s", release="20 m3/s")
    found, known = result.stations[0], Channel().front_hours(8.0, 28.0)
    assert result.dam == "dam" and "extrapolated" not in [warning.code for warning in result.warnings]
    assert found.events["hours"].to_numpy() == pytest.approx(truth["hours"], rel=0.1)
    assert found.hours.value == pytest.approx(known, rel=0.1) and found.hours.lower < known < found.hours.upper
    assert len(found.scores) == 5 and (found.scores["arep_pct"] < 12).all()


def test_gaps_and_an_unseen_case_are_warned_of(wave):
    flows = wave[0].copy()
    flows.iloc[:2000, 1] = np.nan
    result = travel_times(flows, release="400 m3/s")
    assert {"extrapolated", "releases_unseen"} <= {warning.code for warning in result.warnings}
    assert (result.releases, result.stations[0].arrivals, result.stations[0].model) == (40, 30, "power_law")


@pytest.mark.parametrize(
    ("edit", "options", "words"),
    [
        (lambda flows: flows[["dam"]], {}, "has 1 station;"),
        (lambda flows: flows[:1000], {}, "has 5 releases"),
        (lambda flows: flows[::96], {}, "no readings within 3 hours"),
        (lambda flows: flows, {"dam": "below"}, "no later than the dam's"),
        (lambda flows: flows.assign(below=5.0), {"dam": "dam"}, "do not follow"),
        (lambda flows: flows, {"dam": "weir"}, "no station 'weir'"),
    ],
)
def test_records_that_give_no_time_are_refused(wave, edit, options, words):
    with pytest.raises(InputError, match=words):
        travel_times(edit(wave[0]), **options)


def test_the_command_reads_two_files_with_their_own_units_and_steps(wave, cli, tmp_path):
    flows, truth = wave
    (flows["dam"] / 0.3048**3).rename("flow (cfs)").to_csv(tmp_path / "dam.csv")
    flows["below"][1::2].rename("flow (m3/s)").to_csv(tmp_path / "town.csv")
    found = json.loads(cli("travel-time", tmp_path / "town.csv", tmp_path / "dam.csv", "--json").stdout)["stations"][0]
    assert found["id"] == "town" and found["release"] == pytest.approx(truth["release"].median(), rel=0.05)
    assert found["median_hours"] == pytest.approx(truth["hours"].median(), rel=0.1)


def test_releases_onto_a_full_river_take_the_publishers_lags(shared):
    result = travel_times(shared / "data/formats/subdaily/hydroroute_Q.csv")
    assert [result.dam, *(each.id for each in result.stations)] == ["100000", "200000", "300000", "400000"]
    on_high_flow = [each.events.query("prior_release > 30")["hours"].median() for each in result.stations]
    assert on_high_flow == pytest.approx([1, 2.25, 3.5], abs=0.5)
