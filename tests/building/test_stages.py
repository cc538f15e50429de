"""A second build takes over what has not changed, and gives the study that a fresh one would."""

import shutil

import pandas as pd
import pytest

from regional import Study


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file() and path.name != "manifest.json"
    }


def stages_of(catalog, folder):
    stages = set()
    Study.build(catalog, folder, progress=lambda stage, *_: stages.add(stage))
    return {"terrain": "Filling depressions" in stages, "models": "Calibrating default" in stages}


@pytest.fixture
def catalog(small_catalog, demo_catalog, tmp_path):
    """Its flows lack their last year."""
    catalog, flows = small_catalog(8), demo_catalog.parent / "flows.parquet"
    catalog.write_text(catalog.read_text(encoding="utf-8").replace(str(flows), "flows.parquet"), encoding="utf-8")
    table = pd.read_parquet(flows)
    dates = pd.to_datetime(table["date"])
    table[dates < dates.max() - pd.Timedelta(days=365)].to_parquet(tmp_path / "flows.parquet")
    return catalog


def test_a_new_year_of_flows_routes_nothing_and_damage_is_mended(catalog, demo_catalog, tmp_path):
    study = tmp_path / "study"
    assert stages_of(catalog, study) == {"terrain": True, "models": True}
    catalog.write_text(catalog.read_text(encoding="utf-8") + "[study]\nname = 'Renamed'\n", encoding="utf-8")
    assert stages_of(catalog, study) == {"terrain": False, "models": False}
    assert Study.open(study).name == "Renamed"

    shutil.copyfile(demo_catalog.parent / "flows.parquet", tmp_path / "flows.parquet")
    assert stages_of(catalog, study) == {"terrain": False, "models": True}
    fresh = Study.build(catalog, tmp_path / "fresh")
    assert contents(study) == contents(fresh.folder)
    assert Study.open(study).store.manifest.notes == fresh.store.manifest.notes

    with (study / "terrain" / "stop.npy").open("r+b") as file:
        file.seek(500)
        file.write(b"damage")
    assert stages_of(catalog, study) == {"terrain": True, "models": False}
    assert contents(study) == contents(fresh.folder)


def test_a_changed_setting_of_the_terrain_routes_it_again(small_catalog, tmp_path):
    assert stages_of(small_catalog(0), tmp_path / "study")["terrain"]
    assert not stages_of(small_catalog(0), tmp_path / "study")["terrain"]
    assert stages_of(small_catalog(0, terrain="closed_hollow_depth_m = 500"), tmp_path / "study")["terrain"]
