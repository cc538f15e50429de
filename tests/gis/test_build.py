import errno
import os
import shutil
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import rasterio
import shapely

from gis.errors import GisError
from gis.inputs import Layer
from gis.maps.frame import Frame
from gis.maps.lakes import read_lakes
from gis.maps.relief import read_heights
from gis.routing.workspace import Workspace
from gis.terrain import Terrain
from gis.tiles.lakes import Lakes
from gis.tiles.relief import Relief

STAGES = [
    "Reading terrain",
    "Filling depressions",
    "Breaching embankments",
    "Finding hollows",
    "Finding flow directions",
    "Crossing flats",
    "Accumulating flow",
    "Joining tiles",
    "Summing layers",
    "Writing watersheds",
]


def stop_in(stage):
    def progress(name, done, total):
        if name == stage and done >= total // 2:
            raise KeyboardInterrupt

    return progress


def test_a_build_stopped_in_each_stage_goes_on_from_its_finished_tiles(shop):
    dem = shop.raster(shop.hills(0))
    options = {"layers": [Layer("again", dem)], "tile_size": 16, "stream_cells": 5}
    for stage in STAGES:
        with pytest.raises(KeyboardInterrupt):
            shop.build(dem, work=shop.folder / "work", progress=stop_in(stage), **options)
    seen = set()
    resumed = shop.build(dem, work=shop.folder / "work", progress=lambda stage, *_: seen.add(stage), **options)
    assert seen == {"Writing watersheds"}
    shop.assert_same(resumed, shop.build(dem, **options))


def test_medians_taken_a_few_rivers_at_a_time_and_cells_cut_short_change_nothing(shop, monkeypatch):
    dem, options = shop.raster(shop.hills(0)), {"tile_size": 16, "stream_cells": 5}
    expected = shop.build(dem, **options)
    with pytest.raises(KeyboardInterrupt):
        shop.build(dem, work=shop.folder / "work", progress=stop_in("Summing layers"), **options)
    with (shop.folder / "work/tiles/cells.npy").open("ab") as file:
        file.write(b"part of a row")
    monkeypatch.setattr("gis.basins.median.CELLS_AT_ONCE", 300)
    shop.assert_same(shop.build(dem, work=shop.folder / "work", **options), expected)


def test_parts_made_from_other_inputs_are_not_resumed(shop):
    dem = shop.raster(shop.hills(0))
    shop.build(dem, work=shop.folder / "work")
    shutil.copy(shop.raster(shop.hills(1)), dem)
    shop.assert_same(shop.build(dem, work=shop.folder / "work"), shop.build(dem))


def test_dask_workers_give_the_same_terrain_even_if_one_dies(shop):
    from distributed import Client, LocalCluster

    dem = shop.raster(shop.hills(0))
    options = {"layers": [Layer("again", dem)], "tile_size": 24, "stream_cells": 5}
    expected = shop.build(dem, **options)
    settings = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0", "host": "127.0.0.1"}
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        victims = [cluster.workers[0].process.process]

        def kill_one(stage, done, total):
            if stage == "Finding flow directions" and done and victims:
                victims.pop().kill()

        shop.assert_same(shop.build(dem, client=client, progress=kill_one, **options), expected)
    assert not victims


def test_a_full_disk_is_a_clear_error(shop, monkeypatch):
    def save(*arguments, **arrays):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Workspace, "save", save)
    with pytest.raises(GisError, match="is full; make room"):
        shop.build(shop.valley())


def test_a_grid_that_cannot_fit_is_refused_before_any_work(shop, monkeypatch):
    huge = shop.folder / "huge.vrt"
    huge.write_text(
        '<VRTDataset rasterXSize="1000000" rasterYSize="900000"><SRS>EPSG:32617</SRS>'
        '<GeoTransform>0, 1, 0, 5e6, 0, -1</GeoTransform><VRTRasterBand dataType="Int16" band="1"/></VRTDataset>'
    )
    with pytest.raises(GisError, match=r"900,000 × 1,000,000 cells.*GiB of memory"):
        shop.build(huge, progress=lambda *_: pytest.fail("work began"))
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=100))
    with pytest.raises(GisError, match="MB of disk"):
        shop.build(shop.valley(), progress=lambda *_: pytest.fail("work began"))


def test_a_terrain_can_be_moved_and_a_damaged_one_says_so(shop):
    built = shop.build(shop.valley())
    moved = Terrain.open(shutil.copytree(built.folder, shop.folder / "moved"))
    assert moved.attributes([3]).equals(built.attributes([3]))
    with rasterio.open(moved.dem_path) as relief:
        np.testing.assert_allclose(relief.read(1), shop.valley(), atol=0.01)
    broken = shutil.copytree(built.folder, shop.folder / "broken")
    (broken / "cells.npy").write_bytes((broken / "cells.npy").read_bytes()[:500])
    with pytest.raises(GisError, match="build the study again"):
        Terrain.open(broken)


def test_answering_loads_neither_numba_nor_gdal(shop):
    script = (
        "import sys; from gis.terrain import Terrain; terrain = Terrain.open(sys.argv[1]);"
        "node = terrain.snap(43.345, -80.9925).node[0]; terrain.attributes(node); terrain.outline(node);"
        "print(sorted({'numba', 'rasterio', 'scipy', 'geopandas'} & set(sys.modules)))"
    )
    folder = shop.build(shop.valley()).folder
    assert subprocess.check_output([sys.executable, "-c", script, folder], text=True).strip() == "[]"


def test_medians_are_the_same_when_the_heights_do_not_fit_in_memory(shop, monkeypatch):
    in_memory = shop.build(shop.hills(0))
    monkeypatch.setattr("gis.basins.median.memory_limit", lambda: 0)
    shop.assert_same(shop.build(shop.hills(0)), in_memory)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize("kept", [0, 0.001, 0.05, 0.5])
def test_a_backdrop_that_was_cut_short_is_named(shop, kept):
    terrain = shop.build(shop.hills(0, (100, 100), False), lakes=shop.features(shapely.Point(20, 20).buffer(9)))
    frame = Frame.around(terrain.bounds)
    for path in (terrain.dem_path, terrain.lakes_path):
        os.truncate(path, int(kept * path.stat().st_size))
    for read in (
        lambda: read_heights(terrain.dem_path, frame, 200),
        lambda: Relief(terrain.dem_path, terrain.grid, terrain.cell_size_m),
        lambda: read_lakes(terrain.lakes_path, frame, 0),
        lambda: Lakes(terrain.lakes_path),
    ):
        with pytest.raises(GisError, match=r"(relief.tif|lakes.gpkg) is damaged.*build the study again"):
            read()


@pytest.mark.parametrize("fault", ["no folder", "full disk"])
def test_kernels_run_where_numba_can_keep_no_cache(monkeypatch, fault):
    from numba.core import caching

    from gis.routing.kernel import kernel

    def refuse(*arguments):
        raise OSError(errno.EROFS if fault == "no folder" else errno.ENOSPC, "cannot write")

    if fault == "no folder":
        monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    else:
        monkeypatch.setattr(caching.IndexDataCacheFile, "save", refuse)

    def doubled(number):
        return 2 * number

    assert kernel(doubled)(21) == 42


def test_kernels_are_cached_where_they_can_be(shop):
    shop.build(shop.valley())
    script = (
        "import numpy; from gis.routing.trees import flow_order as order; order(numpy.array([-1], 'int32'));"
        "print(len(order.stats.cache_hits))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "1"
