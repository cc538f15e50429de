"""Synthetic studies as each release stored them must open, whole, for ever. Never rebuild a `format_` folder."""

import json
from pathlib import Path

import pytest

from regional import Study

STORED = Path(__file__).parent / "format_1"


def assert_holds(found, promised, place="answer"):
    """Later releases may add keys and reword text, but keep every key, code and number."""
    if isinstance(promised, dict):
        for key, value in promised.items():
            assert_holds(found[key], value, f"{place}.{key}")
    elif isinstance(promised, list) and place.endswith(".warnings"):
        # That one concerns the index-flow method alone, and is given with it.
        assert {each["code"] for each in promised} - {"heterogeneous_region"} <= {each["code"] for each in found}
    elif isinstance(promised, list):
        for item, value in zip(found, promised, strict=True):
            assert_holds(item, value, place)
    elif isinstance(promised, float):
        assert found == pytest.approx(promised, rel=1e-4, abs=1e-7), place
    else:
        assert type(found) is type(promised), place


def test_format_1_gives_the_answers_that_it_gave():
    study = Study.open(STORED / "study")
    for promised in json.loads((STORED / "answers.json").read_text(encoding="utf-8")):
        # The growth curve's bounds are simulated anew, and NumPy may change its generators.
        del promised["index_flow"]["group"]["growth_curve"]
        assert_holds(study.query(promised["outlet"]["lat"], promised["outlet"]["lon"]).to_dict(), promised)


def test_format_1_still_has_its_network_regions_and_daily_flows():
    study = Study.open(STORED / "study")
    reaches = study.reaches(indices="Q80")
    assert set(reaches["region"]) == {"east", "west"} and reaches.is_valid.all()
    assert reaches["flow_q80"].between(reaches["flow_q90"], reaches["flow_q50"]).all()
    assert study.series(*reaches.loc[0, ["lat", "lon"]]).flow.count() > 2000
    assert study.delineate(*reaches.loc[0, ["lat", "lon"]]).outline.is_valid


def test_format_1_says_that_a_new_build_would_mend_it_and_takes_measurements():
    study = Study.open(STORED / "study")
    gauge = study.gauge_table.query("donor").iloc[0]
    reach = study.reaches().query("area_km2 < 200").iloc[0]
    assert "old_study" in reach["warnings"].split(",")
    record = study.store.daily[gauge.name]["2018-08-01":"2018-10-01":20] * reach["area_km2"] / gauge["area_km2"]
    answer = study.query(reach["lat"], reach["lon"], measurements=record.rename("flow_m3s").reset_index())
    before, after = answer.regional_estimates["Q95"], answer.estimates["Q95"]
    assert before.value == pytest.approx(reach["flow_q95"])
    assert after.upper ** (1 / 3) - after.lower ** (1 / 3) < before.upper ** (1 / 3) - before.lower ** (1 / 3)


@pytest.mark.parametrize("name", ["format_2", "format_3"])
def test_later_formats_give_the_answers_that_they_gave_with_their_rivers_spot_measurements_and_weather(name):
    stored = STORED.with_name(name)
    study = Study.open(stored / "study")
    assert len(study.store.donors.partial.rows) == 3
    for each in json.loads((stored / "answers.json").read_text(encoding="utf-8")):
        promised = each["answer"]
        del promised["index_flow"]["group"]["growth_curve"]
        found = study.query(promised["outlet"]["lat"], promised["outlet"]["lon"], **each["options"])
        assert_holds(found.to_dict(), promised)


def test_format_3_keeps_its_towns_and_layers():
    store = Study.open(STORED.with_name("format_3") / "study").store
    assert store.stored_towns["name"].tolist() == ["Synthetic town"]
    assert list(store.terrain.kept_layers) == ["precipitation"]
