from itertools import product

import numpy as np
import pandas as pd
import pytest

from regional.errors import InputError
from regional.records.inflow.advice import advise
from regional.records.inflow.quality import quality
from regional.records.inflow.reservoir import Cone, StorageCurve, storage_noise, water_balance
from regional.records.inflow.seasons import change_points
from regional.records.inflow.smoother import Smoothing, smooth, solve_windows
from regional.records.inflow.tuning import evolutionary_search, stochastic_search


@pytest.mark.parametrize(
    ("level", "volume_m3", "area_m2"), [(282.25, 6_954_856, 27_838_854), (286.0, 112_447_523, 28_424_919)]
)
def test_the_cone_matches_chlumskys_table_for_kamaniskeg_lake(level, volume_m3, area_m2):
    lake = Cone(27.8, 282.0, 6.86)
    assert 1e6 * lake.storage_hm3(level) == pytest.approx(volume_m3, abs=1)
    assert 1e6 * lake.surface_km2(level) == pytest.approx(area_m2, abs=1)


def test_a_level_beyond_the_storage_curve_is_refused():
    with pytest.raises(InputError, match="outside the storage curve"):
        StorageCurve(np.array([1.0, 2.0]), np.array([0.0, 5.0])).storage_hm3([1.5, 2.5])


@pytest.mark.parametrize(
    ("timing", "expected"), [("start", [14, 15, np.nan]), ("end", [np.nan, 15, 16]), ("mean", [14.5, 15.5, np.nan])]
)
def test_the_balance_puts_a_gain_in_storage_on_the_right_day(timing, expected):
    record = pd.DataFrame({"storage_hm3": [0, 0.864, 1.728], "release": [5, 6, 7], "upstream_release": 2, "loss": 1})
    assert water_balance(record, timing).to_numpy() == pytest.approx(expected, nan_ok=True)


def test_the_noise_of_a_reading_is_found_from_the_balance():
    errors = np.random.default_rng(0).normal(0, 2, 6001)
    assert storage_noise(pd.Series(30 + 20 * np.sin(np.arange(6000) / 58) + np.diff(errors))) == pytest.approx(
        2, rel=0.06
    )


@pytest.mark.parametrize(
    ("balance", "pull", "flows"),
    [
        ([10, 40, 10], 0, [19, 22, 19]),
        ([10, 40, 10], 1, [210 / 11, 240 / 11, 210 / 11]),
        ([-30, 5, 20], 0, [0, 25 / 4, 155 / 12]),
        ([10, 40, 10, 30, 20], 0, [515 / 27, 625 / 27, 200 / 9, 625 / 27, 605 / 27]),
    ],
)
def test_one_window_matches_its_solution_in_exact_fractions(balance, pull, flows):
    smoothing = Smoothing(len(balance), pull=pull)
    assert solve_windows(np.array([balance]) + pull * 20.0, smoothing)[0] == pytest.approx(flows)


def test_a_window_keeps_its_middle_day_and_stops_at_a_gap():
    balance = np.array([10, 40, 10, np.nan, 7])
    assert smooth(balance, np.zeros(5), np.array([0, 1, 4]), Smoothing(3)) == pytest.approx([20, 22, 7])
    assert Smoothing(3).kernel()[14:17] == pytest.approx([0.3, 0.4, 0.3])


def test_the_quality_indices_match_a_worked_example():
    reference = np.array([10.0, 12, 15, 13, 11])
    found = quality(np.array([11.0, 12, 14, 15, 10]), reference, reference)
    assert (found.agreement, found.closeness, found.volume) == pytest.approx((0.572439, 0.924242, 0.983607), abs=1e-6)
    assert (found.in_step, found.smoothness) == pytest.approx((3 / 5, 1 / (1 + 9 / 62)))


def test_change_points_are_found():
    values = np.repeat([1.0, 5, 2], [40, 25, 35]) + np.random.default_rng(0).normal(0, 0.2, 100)
    assert change_points(values, 3, 10) == [0, 40, 65, 100]


def test_both_searches_climb_to_a_known_best():
    def fitness(smoothing):
        return -(((smoothing.window_days - 11) / 4) ** 2) - np.log10(smoothing.slope / 30) ** 2

    rng = np.random.default_rng(0)
    for best in (evolutionary_search(fitness, rng, has_reference=False), stochastic_search(fitness, rng)):
        assert (best.window_days, best.pull) == (11, 0)
        assert 20 < best.slope < 45


def test_the_advice_is_hosseinpours_table_4_1():
    # Columns: before the reservoir, gauged then ungauged; with it, gauged then ungauged.
    table = {
        (True, False, False): ("R", "", "RW", "W"),
        (True, False, True): ("RGC", "G", "RGCW", "GW"),
        (True, True, False): ("R", "", "RW", "W"),
        (True, True, True): ("RG", "G", "RGW", "GW"),
    }
    letters = {"rainfall_runoff": "R", "regression": "G", "water_balance": "W"}
    for daily, long_record, good in product([True, False], repeat=3):
        row = table.get((daily, long_record, good), ("RGC", "G", "RGCW", "GW"))
        for (reservoir, gauged), expected in zip(product([False, True], [True, False]), row, strict=True):
            advice = advise(reservoir=reservoir, gauged=gauged, daily=daily, long_record=long_record, good_inputs=good)
            # We have no climate-index method, and can calibrate a model to a long record of the stage.
            ours = set(expected) - {"C"} | set("R" * (reservoir and long_record))
            assert {letters[each.method] for each in advice if each.allowed} == ours
