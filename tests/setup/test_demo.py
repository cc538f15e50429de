import shutil

import pandas as pd
import pyogrio
import pytest

from regional import InputError, Study, write_province
from regional.synthetic.flows import simulate_beside
from regional.synthetic.province import make_province
from regional.synthetic.truth import true_indices


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_demo_writes_its_outputs_and_says_that_it_is_synthetic(cli, tmp_path, demo_study, monkeypatch):
    def built_already(catalog, folder, progress):
        assert catalog.read_text(encoding="utf-8").count(demo_study.name) == 1
        return Study.open(shutil.copytree(demo_study.folder, folder))

    # The fixture is the build of this same province, which is too slow to do twice.
    monkeypatch.setattr(Study, "build", built_already)
    (tmp_path / "notes.txt").write_text("mine")
    result = cli("demo", tmp_path)
    assert result.returncode == 0 and "SYNTHETIC" in result.stdout
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    assert "Synthetic data" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert {"sites", "watersheds", "layer_styles"} <= set(pyogrio.list_layers(tmp_path / "site.gpkg")[:, 0])
    assert Study.open(tmp_path / "study").store.manifest.synthetic
    assert (tmp_path / "notes.txt").read_text() == "mine"
    visits = pd.read_csv(tmp_path / "measurements.csv", parse_dates=["date"])
    true = make_province().daily_at_points().loc[visits["date"], visits["id"][0]]
    assert len(visits) == 5 and visits["flow"].tolist() == pytest.approx(1000 * true.to_numpy(), rel=0.35)
    assert pyogrio.read_dataframe(tmp_path / "site.gpkg", layer="sites")["measurements_used"][0] == 5

    (tmp_path / "study" / "my_map.png").write_text("mine")
    before = contents(tmp_path)
    again = cli("demo", tmp_path)
    assert again.returncode == 2 and "has changed since" in again.stderr
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    "name", ["study.toml", "stations.csv", "map.png", "study/manifest.json", ".regional-demo.json"]
)
def test_a_file_of_the_users_stops_the_demo_before_it_writes_anything(cli, tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    result = cli("demo", tmp_path)
    assert result.returncode == 2 and "new or empty folder" in result.stderr
    assert contents(tmp_path) == {tmp_path / name: b"mine"}


def test_a_province_replaces_its_own_files_until_one_is_edited(tmp_path, demo_catalog):
    folder = shutil.copytree(demo_catalog.parent, tmp_path / "province")
    write_province(folder, seed=1)
    assert (folder / "stations.csv").read_bytes() != (demo_catalog.parent / "stations.csv").read_bytes()
    (folder / "study.toml").write_text("# edited")
    with pytest.raises(InputError, match="has changed since the demo wrote it"):
        write_province(folder)


def test_a_basin_simulated_beside_the_gauges_shares_their_weather():
    province = make_province()
    natural = province.stations.query("not regulated").head(3)
    twins = simulate_beside(province.regimes(province.stations), province.regimes(natural))
    assert twins.corrwith(province.daily[natural.index], method="spearman").min() > 0.95


def test_the_gauges_are_delineated_exactly_and_some_are_dry_or_regulated(demo_study):
    gauges = demo_study.gauge_table
    assert len(gauges) == 60 and gauges["regulated"].sum() == 4
    assert gauges["area_error"].abs().max() < 0.02
    assert 2 <= (demo_study.store.daily == 0).any().sum() <= 20


def test_intervals_hold_the_truth_at_ungauged_points_about_nine_times_in_ten(demo_study):
    province = make_province(points=140)
    points = province.points
    truth = true_indices(province.regimes(points), demo_study.store.indices)
    found = demo_study.batch(points[["lat", "lon", "area_km2"]].reset_index()).set_index("id")
    assert (found["status"] == "ok").all()
    held = pd.Series(
        {
            index.name: truth[index.name].between(found[f"{index.field}_lower"], found[f"{index.field}_upper"]).mean()
            for index in demo_study.store.indices
        }
    )
    # The points share one history of weather, so they count for far fewer than 140 independent trials.
    assert 0.82 <= held.mean() <= 0.97, held
    assert held.min() >= 0.7, held
