"""Finds the mapped arms of braids and deltas that get none of their river, since each cell has one way out.

The lines are cut where they meet into *links*. A link may be an arm if it lies on a loop, or if it is drawn away from
a junction that another is drawn away from too. It is one if its water neither comes from that junction nor goes to it.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely
from numpy.typing import NDArray

from gis.grid import Floats
from gis.routing.conditioning.water import in_cells
from gis.routing.kernel import kernel
from gis.routing.trees import groups
from gis.snapping import Snapper
from gis.stored import FLAG_BITS, STREAM

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

# In cells: how near two lines must come to meet, and how far from a junction a link has a course of its own.
MEETING, CLEAR_OF_JUNCTION = 0.1, 2.0
# An arm whose own watershed is this many times the river's is a river in its own right.
OUTGROWN = 2.0


def whole_river_areas(rivers: GeoDataFrame, streams: Snapper) -> Floats:
    """For each node on a starved arm, the km² of the river where the arm left it; 0 elsewhere."""
    whole = np.zeros(streams.area_km2.size)
    lines = in_cells(streams.grid, rivers)
    lines = lines[(shapely.get_dimensions(lines) == 1) & (shapely.length(lines) > 0)]
    if not lines.size:
        return whole
    lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines), directed=True))
    line, along, junctions = _links(lines)
    on_loop = _on_loops(junctions)
    splits = np.bincount(junctions[:, 0])[junctions[:, 0]] > 1
    long = along[:, 1] - along[:, 0] > 2 * CLEAR_OF_JUNCTION
    ways = [(lines[line[link]], *along[link]) for link in np.flatnonzero((on_loop | splits) & long)]
    ways += [(lines[line[link]], *along[link, ::-1]) for link in np.flatnonzero(on_loop & long)]
    arms = [arm for way in ways if (arm := _arm(streams, *way))]
    # An arm may split again, and then hands on the river that it left.
    while sum(_mark(streams, whole, *arm) for arm in arms):
        pass
    return whole


def _links(lines: NDArray) -> tuple[NDArray[np.int64], Floats, NDArray[np.int64]]:
    """For each link: its line, how far along that it starts and ends, and the junctions there."""
    ends = np.concatenate([shapely.get_point(lines, 0), shapely.get_point(lines, -1)])
    own = np.tile(np.arange(lines.size), 2)
    end, line = shapely.STRtree(lines).query(ends, "dwithin", MEETING)
    end, line = end[own[end] != line], line[own[end] != line]
    along = np.concatenate(
        [np.zeros(lines.size), shapely.length(lines), shapely.line_locate_point(lines[line], ends[end])]
    )
    end, line = np.concatenate([np.arange(ends.size), end]), np.concatenate([own, line])
    order = np.lexsort((along, line))
    first = np.flatnonzero(np.diff(line[order]) == 0)
    pairs = np.column_stack([order[first], order[first + 1]])
    apart = np.diff(along[pairs])[:, 0] > 2 * MEETING
    junction = groups(ends.size, *end[pairs[~apart]].T)
    return line[pairs[apart, 0]], along[pairs[apart]], junction[end[pairs[apart]]]


@kernel
def _on_loops(junctions: NDArray[np.int64]) -> NDArray[np.bool_]:
    """The links that are left when loose ends have been pruned until there are none."""
    kept, size = np.ones(len(junctions), np.bool_), junctions.max() + 1 if junctions.size else 0
    # At a junction with one link left, the sum of its links' numbers is that link.
    count, total = np.zeros(size, np.int64), np.zeros(size, np.int64)
    for link in range(len(junctions)):
        for junction in junctions[link]:
            count[junction] += 1
            total[junction] += link
    for start in range(size):
        loose = start
        while count[loose] == 1:
            link = total[loose]
            kept[link] = False
            for junction in junctions[link]:
                count[junction] -= 1
                total[junction] -= link
            loose = junctions[link, 0] + junctions[link, 1] - loose
    return kept


def _cells_at(streams: Snapper, xy: Floats) -> NDArray[np.int64]:
    """The stored cells at these places, and 0 off the grid."""
    columns, rows = np.floor(xy).astype(np.int64).T
    inside = (rows >= 0) & (rows < streams.grid.rows) & (columns >= 0) & (columns < streams.grid.columns)
    return np.where(inside, streams.cells[rows * inside, columns * inside], 0).astype(np.int64)


def _arm(streams: Snapper, line: shapely.LineString, start: float, end: float) -> tuple[int, list[int]] | None:
    """The node of the river at the link's start and the nodes along the link, if it is an arm of that river."""
    clear = np.sign(end - start) * CLEAR_OF_JUNCTION
    places = np.append(start, np.linspace(start + clear, end - clear, int(2 * abs(end - start))))
    xy = shapely.get_coordinates(shapely.line_interpolate_point(line, places))
    around = _cells_at(streams, xy[0] + np.indices((3, 3)).reshape(2, -1).T - 1)
    near = (around[around & STREAM > 0] if (around & STREAM).any() else around[4:5]) >> FLAG_BITS
    cells = _cells_at(streams, xy[1:])
    course = (cells[cells & STREAM > 0] >> FLAG_BITS) - 1
    if not course.size or not near.all():
        return None
    river, last = int(near[streams.area_km2[near - 1].argmax()]) - 1, int(course[-1])
    if river <= last < streams.stop[river] or last <= river < streams.stop[last]:
        return None
    return river, np.unique(course).tolist()


def _mark(streams: Snapper, whole: Floats, river: int, course: list[int]) -> bool:
    """Mark the arm, down to where it is back in the river or has outgrown it. True if anything changed."""
    area, changed = max(streams.area_km2[river], whole[river]), False
    for node in course:
        while node >= 0 and max(streams.area_km2[node] / OUTGROWN, whole[node]) < area:
            if streams.mouth[node] == streams.mouth[river] or node <= river < streams.stop[node]:
                break
            whole[node], changed, node = area, True, streams.downstream[node]
    return changed
