"""Turns many shapely geometries into one matplotlib path, which draws far faster than a path for each."""

import numpy as np
import shapely
from matplotlib.path import Path
from numpy.typing import ArrayLike, NDArray

from gis.maps.frame import Frame


def line_path(lines: ArrayLike, frame: Frame, tolerance_m: float) -> Path:
    """Lines in longitude and latitude, with the stair-steps of the grid eased and their ends left in place."""
    xy, first = _projected(shapely.get_parts(lines), frame)
    inner = ~first & ~np.roll(first, -1)
    if not inner.any():
        return _thinned(xy, first, tolerance_m)
    arms = np.stack([np.roll(xy, 1, axis=0) - xy, np.roll(xy, -1, axis=0) - xy], axis=1)
    lengths = np.maximum(np.linalg.norm(arms, axis=2), 1e-9)
    # Each corner is cut by at most half of a usual step, so that no line moves by more than a cell.
    cut = 0.45 * np.minimum(lengths, np.median(lengths[inner].min(axis=1))) * inner[:, None]
    eased = xy[:, None] + arms * (cut / lengths)[..., None]
    kept = np.column_stack([np.ones_like(inner), inner])
    return _thinned(eased[kept], np.column_stack([first, np.zeros_like(first)])[kept], tolerance_m)


def polygon_path(polygons: ArrayLike, frame: Frame, tolerance_m: float) -> Path:
    """Polygons in longitude and latitude. Holes wind against their shells, so that they are left unfilled."""
    rings = shapely.get_rings(shapely.orient_polygons(shapely.get_parts(np.array(polygons, dtype=object))))
    return _thinned(*_projected(rings, frame), tolerance_m)


def _projected(lines: NDArray[np.object_], frame: Frame) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    coordinates, owner = shapely.get_coordinates(lines, return_index=True)
    return frame.project(*coordinates.T), np.diff(owner, prepend=-1) != 0


def _thinned(xy: NDArray[np.float64], first: NDArray[np.bool_], tolerance_m: float) -> Path:
    """Drop each vertex that the page cannot tell from the one before it."""
    dot = np.floor(xy / tolerance_m)
    keep = first | np.roll(first, -1) | (dot != np.roll(dot, 1, axis=0)).any(axis=1)
    return Path(xy[keep], np.where(first[keep], Path.MOVETO, Path.LINETO))
