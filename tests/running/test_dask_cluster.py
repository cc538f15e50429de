"""One process, local workers and a separate scheduler give the same numbers, also after a kill."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import geopandas as gpd
import pandas as pd
import pytest

from regional import InputError, Study
from regional.questions.site import batch
from regional.running import dask_cluster as cluster

TILES = "tile_size = 64"


@contextmanager
def started(*arguments):
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition, process):
    for _ in range(12_000):
        if condition():
            return
        assert process.poll() is None, "the process ended before it could be interrupted"
        time.sleep(0.01)
    pytest.fail("the process made no progress")


def reaches(study, path, **options):
    batch.write_batch(study.store, path, **options)
    return pd.read_parquet(path)


def test_local_workers_give_the_same_numbers(small_catalog, demo_study, tmp_path, monkeypatch):
    monkeypatch.setattr(batch, "REACHES_PER_CHUNK", 300)
    alone = reaches(demo_study, tmp_path / "alone.parquet")
    pd.testing.assert_frame_equal(reaches(demo_study, tmp_path / "two.parquet", workers=2), alone, check_exact=True)
    whole = Study.build(small_catalog(0), tmp_path / "whole").reaches()
    tiled = Study.build(small_catalog(0, terrain=TILES), tmp_path / "tiled", workers=2).reaches()
    pd.testing.assert_frame_equal(tiled, whole, rtol=1e-5)


def test_a_scheduler_gives_the_same_numbers_although_workers_are_killed(small_catalog, tmp_path, monkeypatch):
    monkeypatch.setattr(batch, "REACHES_PER_CHUNK", 50)
    catalog, contact = small_catalog(8, terrain=TILES), tmp_path / "scheduler.json"
    expected = reaches(Study.build(catalog, tmp_path / "alone"), tmp_path / "alone.parquet")
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", contact)
    with ExitStack() as stack:
        scheduler = stack.enter_context(started("-m", "dask", "scheduler", "--port", 0, *local))
        wait_for(lambda: contact.exists() and contact.read_text().endswith("}"), scheduler)
        address = json.loads(contact.read_text())["address"]
        worker = ("-m", "dask", "worker", "--no-nanny", "--nthreads", 1, *local)
        workers = [stack.enter_context(started(*worker))]

        def replace_the_worker_once():
            before = len(workers)

            def progress(stage, done, total):
                if total > 10 and done == 2 and "hecksum" not in stage and len(workers) == before:
                    workers[-1].kill()
                    workers.append(stack.enter_context(started(*worker)))

            return progress

        study = Study.build(catalog, tmp_path / "shared", scheduler=address, progress=replace_the_worker_once())
        found = reaches(study, tmp_path / "shared.parquet", scheduler=address, progress=replace_the_worker_once())
    assert len(workers) == 3
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_a_killed_build_leaves_no_study_and_resumes(small_catalog, tmp_path):
    catalog, folder = small_catalog(8, terrain=TILES), tmp_path / "study"
    with started("-m", "regional", "build", catalog, "-o", folder) as process:
        wait_for(lambda: sum(len(files) for _, _, files in os.walk(tmp_path / ".study.parts")) > 40, process)
    assert not folder.exists()
    tasks = {"resumed": {}, "fresh": {}}

    def built(name, folder):
        return Study.build(catalog, folder, progress=lambda stage, _, total: tasks[name].update({stage: total}))

    resumed, fresh = built("resumed", folder), built("fresh", tmp_path / "fresh")
    assert sum(tasks["resumed"].values()) < sum(tasks["fresh"].values())
    pd.testing.assert_frame_equal(resumed.reaches(), fresh.reaches(), check_exact=True)


def test_a_killed_batch_leaves_no_file_and_resumes(demo_study, tmp_path, monkeypatch):
    monkeypatch.setattr(batch, "REACHES_PER_CHUNK", 40)
    script = (
        "import regional.questions.site.batch as b; b.REACHES_PER_CHUNK = 40; import regional.app.cli as c; c.main()"
    )
    output = tmp_path / "out.gpkg"
    with started("-c", script, "batch", demo_study.folder, "--reaches", "-o", output) as process:
        wait_for(lambda: len(list(tmp_path.glob(".out.gpkg.parts/*/*.parquet"))) >= 3, process)
    assert not output.exists()
    assert batch.write_batch(demo_study.store, output).resumed_chunks >= 3
    assert list(gpd.read_file(output, layer="reaches")["flow_q95"]) == pytest.approx(
        list(demo_study.reaches()["flow_q95"]), nan_ok=True
    )


def test_a_scheduler_that_does_not_answer_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match="no Dask scheduler answers"), cluster.dask_client(scheduler=address):
            pass
