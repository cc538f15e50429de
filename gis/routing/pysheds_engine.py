"""Filling and directions by pysheds, on the whole grid at once."""

from typing import Any

import numpy as np
from pyproj import Proj

from gis.errors import GisError
from gis.grid import cell_sizes
from gis.rasters import affine
from gis.routing.conditioning.surface import read_surface
from gis.routing.d8 import CODES, OUTLET, OUTSIDE
from gis.routing.supplied import save_directions
from gis.routing.workspace import Workspace

NODATA = -32768.0


def fill_depressions(router: Any, heights: Any) -> Any:
    """pysheds' own, which fails once numba has cached it for heights of another type.

    numba cannot compile against a generator that it loaded from its cache, so that one is compiled afresh.
    """
    try:
        return router.fill_depressions(heights)
    except KeyError:
        from pysheds._sgrid import count

        count.recompile()
        return router.fill_depressions(heights)


def direct_with_pysheds(space: Workspace) -> None:
    from scipy.ndimage import binary_erosion, binary_fill_holes

    try:
        from pysheds.grid import Grid
        from pysheds.sview import Raster, ViewFinder
    except ImportError as error:
        raise GisError('engine = "pysheds" needs pysheds: pip install "regional-flows[pysheds]"') from error
    except RuntimeError as error:
        raise GisError(
            f"pysheds cannot start ({error}); set NUMBA_CACHE_DIR to a folder that you can write in, or use the "
            "default engine"
        ) from error

    grid = space.grid
    surface = read_surface(space, range(grid.rows), range(grid.columns)).astype(np.float64)
    # As in the default engine, only nodata that reaches the edge is outside; a void within the land is filled.
    missing = np.isinf(surface)
    outside = missing & ~binary_fill_holes(~missing, np.ones((3, 3)))
    surface[missing] = surface[~missing].min(initial=0) - 1
    surface[outside] = NODATA
    # pysheds takes its slopes from the transform, so that must be in metres even where the grid is in degrees.
    width, height, _ = cell_sizes(grid)[grid.rows // 2]
    in_metres = affine(grid).scale(width, -height)
    view = ViewFinder(affine=in_metres, shape=surface.shape, nodata=np.float64(NODATA), crs=Proj(grid.crs))
    router = Grid(viewfinder=view)
    conditioned = router.resolve_flats(fill_depressions(router, Raster(surface, view)))
    codes = np.asarray(router.flowdir(conditioned))

    directions = np.full(surface.shape, OUTLET, np.uint8)
    for way, code in enumerate(CODES["esri"]):
        directions[codes == code] = way
    directions[outside] = OUTSIDE
    undrained = (directions == OUTLET) & binary_erosion(~outside, np.ones((3, 3)))
    space.save("undrained", None, count=np.array([np.count_nonzero(undrained)]))
    directions = np.pad(directions, 1, constant_values=OUTSIDE)
    for tile in space.tiling:
        save_directions(
            space, tile, directions[tile.top : tile.top + tile.height + 2, tile.left : tile.left + tile.width + 2]
        )
