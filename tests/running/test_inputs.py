"""No output replaces an input."""

import errno
import os
import shutil
import subprocess
import sys

import pytest

from gis.atomic import GUARDS, written_aside
from gis.errors import GisError
from regional import InputError, Study
from regional.running.inputs import _digest, keep_file, keep_study, keeping_arguments


@pytest.fixture(autouse=True)
def nothing_kept_yet():
    with keeping_arguments([]):
        GUARDS.clear()
        yield


def is_refused(path):
    try:
        with written_aside(path) as aside:
            aside.write_text("an output")
    except GisError:
        return True
    return False


@pytest.fixture
def data(tmp_path):
    """The inputs of a study that has been moved away, from a catalog in a folder beside theirs."""
    folder = tmp_path / "project/data"
    (folder / "flows").mkdir(parents=True)
    digests = {}
    for name in ("dem.tif", "lakes.gpkg", "stations.csv", "flows/1.csv", "flows/plot.png"):
        (folder / name).write_text(name)
        digests[f"../data/{name}"] = _digest(folder / name)
    keep_study(tmp_path / "far/away/study", ["terrain", "filled.parquet"], digests)
    return folder


def test_an_input_is_known_by_its_content_wherever_it_lies(data, tmp_path):
    assert is_refused(data / "flows/../dem.tif") and is_refused((data / "dem.tif").rename(tmp_path / "moved.tif"))


def test_a_project_that_began_as_a_copy_of_a_layer_may_be_added_to(data):
    assert is_refused(data / "lakes.gpkg") and not is_refused(shutil.copy(data / "lakes.gpkg", data / "project.gpkg"))


def test_an_input_edited_since_the_build_is_known_by_its_neighbours(data):
    for name in ("stations.csv", "flows/1.csv"):
        (data / name).write_text("edited")
        assert is_refused(data / name) and (data / name).read_text() == "edited"


def test_what_the_catalog_has_named_since_the_build_is_kept(data):
    (data / "new.gpkg").write_text("new")
    (data / "flows/2.csv").write_text("new")
    (data / "other.csv").write_text("new")
    (data.parent / "toml").mkdir()
    catalog = "[terrain]\ndem = '../data/dem.tif'\nlakes = '../data/new.gpkg'\n"
    (data.parent / "toml/study.toml").write_text(f"{catalog}[gauges]\nstations = 's.csv'\nflows = '../data/flows'")
    (data / "another_study.toml").write_text("[gauges]\nstations = 'other.csv'\nflows = 'other.csv'")
    (data / "pyproject.toml").write_text("[")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(data.parent / "toml")
        assert is_refused(data / "new.gpkg") and is_refused(data / "flows/2.csv")
        assert not is_refused(data / "other.csv")


def test_our_own_outputs_are_replaced_whatever_their_names(data, tmp_path):
    outputs = [tmp_path / "out/data/dem.tif", tmp_path / "out/data/stations.csv", data / "sites.csv"]
    outputs += [data / "flows/plot.png", tmp_path / "far/away/study/sites.csv"]
    assert not any(map(is_refused, outputs * 2))


def test_the_parts_of_a_study_are_kept_even_where_it_has_none(data, tmp_path):
    assert is_refused(tmp_path / "far/away/study/terrain/a.tif") and is_refused(
        tmp_path / "far/away/study/filled.parquet"
    )


@pytest.mark.parametrize("words", [["a.csv", "-o", "./a.csv"], ["--x=link.csv", "-oa.csv"], ["a.csv", "--plot=a.csv"]])
def test_a_file_that_a_command_reads_is_kept_for_that_command(tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text("flows")
    os.link("a.csv", "link.csv")
    with keeping_arguments(["inflow", *words]):
        assert is_refused("a.csv")
    with keeping_arguments(["inflow", "b.csv", "-o", "a.csv"]):
        assert not is_refused("a.csv")
    keep_file("a.csv")
    assert is_refused("a.csv")


@pytest.fixture
def province(demo_study, demo_catalog, demo_points, tmp_path):
    """A copy of the study's inputs, and a site."""
    shutil.copytree(demo_catalog.parent, tmp_path / "province")
    return tmp_path / "province", demo_points.nlargest(1, "area_km2").iloc[0][["lat", "lon"]].astype(float)


@pytest.mark.parametrize(
    "line",
    [
        "map STUDY --kind isolines -o dem.tif",
        "batch STUDY --points points.csv -o stations.csv",
        "batch STUDY --points points.csv -o points.csv",
        "query STUDY SITE -o flows.parquet",
        "delineate STUDY SITE -o stations.csv",
        "curve STUDY SITE -o stations.csv",
        "series STUDY SITE -o stations.csv",
    ],
)
def test_no_command_writes_over_an_input(cli, demo_study, province, monkeypatch, line):
    folder, site = province
    monkeypatch.chdir(folder)
    spelled = {"STUDY": [demo_study.folder], "SITE": ["--lat", site["lat"], "--lon", site["lon"]]}
    before = (target := folder / line.split()[-1]).read_bytes()
    GUARDS.clear()
    result = cli(*(part for word in line.split() for part in spelled.get(word, [word])))
    assert result.returncode == 2 and "is an input" in result.stderr and target.read_bytes() == before


def test_a_result_that_has_outlived_its_study_writes_over_no_input(demo_study, province):
    folder, site = province
    GUARDS.clear()
    series = Study.open(demo_study.folder).series(**site)
    with pytest.raises(InputError, match="is an input"):
        series.write(folder / "stations.csv")


@pytest.mark.skipif(os.name == "nt", reason="Windows has no limit on the size of a process's files")
def test_a_disk_that_refuses_netcdf_gives_a_message_and_keeps_the_old_file(tmp_path):
    (tmp_path / "days.nc").write_text("old")
    script = """
import resource, sys
from pathlib import Path
import pandas as pd
from regional.exports.series_files import SiteSeries, write_series
days = pd.DataFrame(1, pd.date_range("2000", "2020"), ["flow", "lower", "upper", "donor_count", "beyond_curve"])
resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))
try:
    write_series(SiteSeries(days, 45, -80, 10, {}), Path(sys.argv[1]))
except OSError as error:
    print(error.errno, error.filename)
"""
    result = subprocess.run([sys.executable, "-Bc", script, tmp_path / "days.nc"], capture_output=True, text=True)
    assert result.stdout == f"{errno.EFBIG} {tmp_path / 'days.nc'}\n" and not result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
