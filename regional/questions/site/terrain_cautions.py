"""Warnings about what the terrain's build found upstream of a place. A terrain that lacks a column gives none."""

import numpy as np

from gis import stored
from gis.terrain import Nodes, Terrain
from regional.arrays import Floats, Mask

# Less of a watershed than this, gained or lost, is within the error of any outline.
LEAST_SHARE = 0.1


def _column(terrain: Terrain, name: str, nodes: Nodes) -> Floats:
    values = terrain.column(name, nodes)
    return np.zeros(len(nodes)) if values is None else values


def terrain_flags(terrain: Terrain, nodes: Nodes) -> dict[str, Mask]:
    area = terrain.area_km2(nodes)
    return {
        "river_leaves_data": _column(terrain, stored.LOST_AREA, nodes) >= LEAST_SHARE * area,
        "drains_through_hollow": _column(terrain, stored.HOLLOW_AREA, nodes) >= LEAST_SHARE * area,
        "arm_of_river": _column(terrain, stored.WHOLE_RIVER_AREA, nodes) > area,
        "below_dam": _column(terrain, stored.DAM_COUNT, nodes) > 0,
    }


def terrain_messages(terrain: Terrain, node: int) -> dict[str, str]:
    """A sentence for each flag that is raised at the node."""
    nodes = np.array([node])
    raised = [code for code, flag in terrain_flags(terrain, nodes).items() if flag[0]]
    if not raised:
        return {}

    def value(name: str) -> float:
        return float(_column(terrain, name, nodes)[0])

    def share(name: str) -> str:
        return f"{part:.0%}" if (part := value(name) / area) >= 0.01 else "under 1%"

    area, dams = float(terrain.area_km2(nodes)[0]), round(value(stored.DAM_COUNT))
    messages = {
        "river_leaves_data": f"A river of {_km2(value(stored.LOST_AREA))} leaves the terrain data above this point, "
        f"and may in truth flow past it. The {_km2(area)} found here leave that river out. Build the study with "
        "terrain that covers the whole valley.",
        "drains_through_hollow": f"Of this watershed, {share(stored.HOLLOW_AREA)} drains through a hollow "
        f"{value(stored.HOLLOW_DEPTH):,.0f} m deep, which was filled until it spilled. If no river leaves the hollow, "
        "the area and flows are too large, and the catalog should keep such hollows closed.",
        "arm_of_river": f"This is one mapped arm of a river of about {_km2(value(stored.WHOLE_RIVER_AREA))}. All of "
        f"that river was sent down another arm, so only this arm's own {_km2(area)} are counted. How the flow divides "
        "is not known: ask above the split for the whole river, and measure this arm's share.",
        "below_dam": f"{'A dam lies' if dams == 1 else f'{dams:,} dams lie'} upstream, and {share(stored.DAM_AREA)} of "
        f"the watershed drains through {'it' if dams == 1 else 'them'}. The estimates are of natural flow; the real "
        "flow depends on how the water is stored and released.",
    }
    return {code: messages[code] for code in raised}


def _km2(area: float) -> str:
    return f"{area:,.0f} km²" if area >= 10 else f"{area:.2g} km²"
