import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

# As the `regional` command does: the tests' processes fill the cores, and compare their numbers exactly.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Where REGIONAL_NO_SKIPS is set, as in CI, a test that would skip fails."""
    report = yield
    if report.skipped and os.environ.get("REGIONAL_NO_SKIPS"):
        report.outcome = "failed"
    return report


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    os.environ["REGIONAL_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the real data and reference values in ../shared are absent")
    return SHARED


@pytest.fixture(scope="session")
def run():
    """Run `regional` in a new process."""

    def run(*arguments, cwd=None):
        command = [sys.executable, "-m", "regional", *map(str, arguments)]
        environment = {**os.environ, "PYTHONUTF8": "1"}
        return subprocess.run(command, capture_output=True, encoding="utf-8", cwd=cwd, env=environment, check=False)

    return run


@pytest.fixture
def cli(capsys):
    """Run `regional` in this process, which is quicker; the result is shaped like that of `run`."""
    from regional.app.cli import main

    def cli(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return subprocess.CompletedProcess(arguments, stop.value.code or 0, *capsys.readouterr())

    return cli


def _built_once(tmp_path_factory, name, catalog):
    """One build serves every pytest-xdist process, and later runs too if REGIONAL_TEST_STUDIES names a folder."""
    from filelock import FileLock

    from regional import Study

    root = tmp_path_factory.getbasetemp()
    root = root.parent if "PYTEST_XDIST_WORKER" in os.environ else root
    folder = Path(os.environ.get("REGIONAL_TEST_STUDIES", root)) / name
    with FileLock(f"{folder}.lock"):
        return Study.open(folder) if folder.exists() else Study.build(catalog(), folder)


@pytest.fixture(scope="session")
def demo_catalog(tmp_path_factory):
    """The synthetic province. `points.csv` beside the catalog holds ungauged points with their true flows."""
    from regional import write_province

    return write_province(tmp_path_factory.mktemp("synthetic") / "province")


@pytest.fixture(scope="session")
def demo_study(tmp_path_factory, demo_catalog):
    return _built_once(tmp_path_factory, "demo", lambda: demo_catalog)


@pytest.fixture(scope="session")
def great_lakes_study(tmp_path_factory, shared):
    return _built_once(tmp_path_factory, "gl", lambda: shared / "data/great_lakes/study.toml")


@pytest.fixture
def small_catalog(tmp_path, demo_catalog):
    """Write a quick catalog: the synthetic terrain, and its first gauges after `edit`, with any further settings."""
    import pandas as pd

    def small_catalog(count=12, *, edit=lambda stations: stations, terrain="", gauges="", rest=""):
        inputs = demo_catalog.parent
        stations = pd.read_csv(inputs / "stations.csv").query("not regulated").head(count).reset_index(drop=True)
        edit(stations).to_csv(tmp_path / "stations.csv", index=False)
        text = f"[terrain]\ndem = '{inputs / 'dem.tif'}'\nstream_area_km2 = 6\n{terrain}\n"
        if count:
            text += f"[gauges]\nstations = 'stations.csv'\nflows = '{inputs / 'flows.parquet'}'\nunit = 'm3/s'\n"
        (tmp_path / "small.toml").write_text(f"{text}{gauges}\n{rest}\n", encoding="utf-8")
        return tmp_path / "small.toml"

    return small_catalog


@pytest.fixture(scope="session")
def demo_points(demo_catalog):
    import pandas as pd

    return pd.read_csv(demo_catalog.parent / "points.csv")
