import inspect
import sys

import numba
import numpy as np
import pytest

from gis.errors import GisError


@pytest.fixture
def pysheds(monkeypatch):
    """Its kernels are made to compile when called. It would compile them all on import, which takes minutes."""
    njit = numba.njit

    def lazy_njit(*arguments, **options):
        is_bare = arguments and inspect.isfunction(arguments[0])
        return njit(*arguments, **options) if is_bare else njit(**options)

    with monkeypatch.context() as patch:
        patch.setattr(numba, "njit", lazy_njit)
        pytest.importorskip("pysheds.grid")


@pytest.mark.usefixtures("pysheds")
@pytest.mark.parametrize("void", [False, True])
def test_both_engines_find_the_same_watershed(shop, void):
    heights = shop.valley(60, 71) / 2 + shop.hills(0, (60, 71), whole=False)
    heights -= np.arange(60, dtype=np.float32)[:, None] / 4
    heights[:6, :9] = np.nan
    if void:
        heights[20:24, 32:39] = np.nan
    dem = shop.raster(heights)
    ours, theirs = (shop.build(dem, stream_cells=30, engine=engine, tile_size=32) for engine in ("numba", "pysheds"))
    assert ours.area_km2(np.arange(ours.node_count)).max() > 1.5
    outlines = [terrain.outline(terrain.reaches().nlargest(1, "area_km2").node.item()) for terrain in (ours, theirs)]
    assert outlines[0].intersection(outlines[1]).area > 0.97 * outlines[0].union(outlines[1]).area


def test_the_pysheds_engine_says_how_to_install_it(shop, monkeypatch):
    monkeypatch.setitem(sys.modules, "pysheds.grid", None)
    with pytest.raises(GisError, match=r"pip install .regional-flows\[pysheds\]"):
        shop.build(shop.valley(), engine="pysheds")
