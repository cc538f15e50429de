import pytest

from regional.errors import InputError
from regional.records.index import LowFlowIndex, parse_indices
from regional.records.settings import RecordSettings


@pytest.mark.parametrize(
    ("typed", "name", "field"),
    [
        (" 7q10", "7Q10", "flow_7q10"),
        ("Q99.90", "Q99.9", "flow_q99_9"),
        ("mam07", "MAM7", "flow_mam7"),
        ("Summer 30Q2.33", "summer_30Q2.33", "flow_summer_30q2_33"),
        ("jul_mean", "jul_mean", "flow_jul_mean"),
    ],
)
def test_an_index_has_one_name_however_it_is_typed(typed, name, field):
    index = LowFlowIndex.parse(typed)
    assert (index.name, index.field) == (name, field)
    assert parse_indices(f"{typed},{name}") == (index,)


@pytest.mark.parametrize("name", ["", "Q100", "Q0", "7Q1", "0Q10", "400Q10", "spring_Q95", "7Q10; drop", "Q٩٥"])
def test_a_bad_index_is_refused(name):
    with pytest.raises(InputError, match="index"):
        LowFlowIndex.parse(name)


def test_a_southern_summer_crosses_the_new_year():
    assert RecordSettings(summer_months=[12, 1, 2, 3]).months("winter") == (4, 5, 6, 7, 8, 9, 10, 11)


@pytest.mark.parametrize(
    "setting",
    [
        {"year_start_month": 13},
        {"min_years": 0},
        {"max_missing_days": -1},
        {"summer_months": (6, 8)},
        {"distribution": "x"},
    ],
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        RecordSettings(**setting)
