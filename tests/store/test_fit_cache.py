import os
from pathlib import Path

import numpy as np
import pytest

from regional import Study
from regional.model.regional_model import RegionalModel
from regional.store import fit_cache

STUDY = Path(__file__).parent / "format_2" / "study"


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv(fit_cache.VARIABLE, str(tmp_path))
    return tmp_path / "fits"


def test_another_index_is_fitted_once_and_then_gives_the_same_answer(monkeypatch):
    study = Study.open(STUDY)
    lat, lon = study.reaches().nlargest(3, "area_km2").iloc[-1][["lat", "lon"]]
    fitted = study.query(lat, lon, indices="aug_7Q5").to_dict()
    monkeypatch.setattr(RegionalModel, "fit", lambda *_: pytest.fail("fitted again"))
    assert Study.open(STUDY).query(lat, lon, indices="aug_7Q5").to_dict() == fitted


def test_a_damaged_fit_is_dropped():
    fit_cache.keep({"big": np.arange(1000.0)}, folder := fit_cache.place(["a"]))
    assert fit_cache.recall(folder)["big"][-1] == 999
    (folder / "0.npy").write_bytes((folder / "0.npy").read_bytes()[:500])
    assert fit_cache.recall(folder) is None and not folder.exists()


def test_the_least_used_go_when_it_is_full_and_other_files_stay(cache, monkeypatch):
    monkeypatch.setattr(fit_cache, "_MOST_BYTES", 20_000)
    first, second, third = (fit_cache.place([name]) for name in "abc")
    (cache / "mine").mkdir(parents=True)
    for age, folder in enumerate((first, second)):
        fit_cache.keep({"big": np.arange(1000.0)}, folder)
        os.utime(folder, (age, age))
    fit_cache.recall(first)
    fit_cache.keep({"big": np.arange(1000.0)}, third)
    assert set(cache.iterdir()) == {first, third, cache / "mine"}


def test_a_cache_that_cannot_be_written_is_no_fault(cache):
    cache.write_text("in the way")
    fit_cache.keep({}, folder := fit_cache.place(["a"]))
    assert fit_cache.recall(folder) is None and cache.read_text() == "in the way"
