"""Warnings about a place and the data around it. Each is a column of flags, and for one site a sentence."""

import numpy as np
import pandas as pd

from regional.arrays import Integers, Mask
from regional.errors import Caution
from regional.questions.site.locating import AREA_TOLERANCE, OPEN_WATER, OPEN_WATER_MESSAGE
from regional.questions.site.terrain_cautions import terrain_flags, terrain_messages
from regional.sites import Sites
from regional.store.store import Store
from regional.wording import attribute_label, gauges_named

LEAST_COVER = 0.95
# A dam lies somewhere above its gauge, so a point with this share of the gauge's area may well be below it.
SHARE_OF_REGULATED_GAUGE = 0.5

Flags = dict[str, Mask]


def snap_flags(snaps: pd.DataFrame) -> Flags:
    """`snaps` are as `locate` gives them."""
    return {
        OPEN_WATER: snaps["in_lake"].to_numpy(),
        "far_snap": snaps["far_snap"].to_numpy(),
        "maybe_small_stream": snaps["off_stream"].to_numpy() & ~snaps["in_lake"].to_numpy(),
        "near_confluence": snaps["other_area_km2"].notna().to_numpy(),
        "area_mismatch": np.abs(snaps["area_km2"].to_numpy() / snaps["known_km2"].to_numpy() - 1) > AREA_TOLERANCE,
    }


def watershed_flags(store: Store, sites: Sites, nodes: Integers) -> Flags:
    terrain = store.require_terrain()
    quality, (below, above) = terrain.quality(nodes), _regulated_neighbours(store, sites)
    return {
        "cut_by_grid_edge": quality["cut_by_edge"].to_numpy(),
        **terrain_flags(terrain, nodes),
        "layer_gaps": (quality.to_numpy(dtype=float)[:, 1:] < LEAST_COVER).any(axis=1),
        "below_regulated_gauge": below.any(axis=1),
        "above_regulated_gauge": above.any(axis=1) & ~below.any(axis=1),
    }


def _regulated_neighbours(store: Store, sites: Sites) -> tuple[Mask, Mask]:
    """Sites × regulated gauges: the site is below the gauge; it is above and drains much of the same land."""
    regulated = store.regulated
    near = sites.area_km2[:, None] >= SHARE_OF_REGULATED_GAUGE * regulated.area_km2
    return sites.contains(regulated), regulated.contains(sites).T & near


def snap_cautions(store: Store, snaps: pd.DataFrame) -> list[Caution]:
    """The sentences for one site's `snap_flags`."""
    terrain, snap = store.require_terrain(), snaps.iloc[0]
    area, source = snap["area_km2"], f"published for gauge {snap['gauge']}" if _is_published(store, snap) else "given"
    messages = {
        OPEN_WATER: OPEN_WATER_MESSAGE,
        "maybe_small_stream": f"The point is {snap['snap_distance_m']:,.0f} m from this stream of {area:,.1f} km², "
        f"and may lie on one too small for the study, which knows none under {terrain.stream_area_km2:g} km². Such a "
        "creek has far less water. If the larger stream is meant, move the point onto it or give its drainage area.",
        "far_snap": f"The point was moved {snap['snap_distance_m']:,.0f} m to reach a stream that drains "
        f"{area:,.1f} km². Check that it is the stream you meant.",
        "near_confluence": f"There was a choice of streams: this one drains {area:,.1f} km², and another close by "
        f"drains {snap['other_area_km2']:,.1f} km². Give the drainage area, or move the point, to choose.",
        "area_mismatch": f"The watershed is {area:,.1f} km², not the {snap['known_km2']:,.1f} km² {source}. "
        "The results are for the watershed that was found.",
    }
    return [Caution(code, messages[code]) for code, flag in snap_flags(snaps).items() if flag[0]]


def stream_cautions(store: Store, sites: Sites, node: int) -> list[Caution]:
    """The sentences for one site's `watershed_flags`."""
    terrain, flags = store.require_terrain(), watershed_flags(store, sites, np.array([node]))
    if not any(flag[0] for flag in flags.values()):
        return []
    below, above = (gauges_named(store.regulated.ids[mask[0]]) for mask in _regulated_neighbours(store, sites))
    gaps = [
        f"{attribute_label(str(layer)).lower()} covers {cover:.0%}"
        for layer, cover in terrain.quality([node]).iloc[0, 1:].items()
        if cover < LEAST_COVER
    ]
    natural = "The estimates are of natural flow; the real flow depends on how the dams are run."
    messages = {
        **terrain_messages(terrain, node),
        "cut_by_grid_edge": "The watershed reaches the edge of the terrain data, so its area and flows may be "
        "too small. Build the study with a larger grid.",
        "layer_gaps": f"Some layers have gaps in this watershed: {', '.join(gaps)}. "
        "Their attributes describe only the part that they cover.",
        "below_regulated_gauge": f"The river is regulated upstream, at {below}. {natural}",
        "above_regulated_gauge": f"The river is regulated just downstream, at {above}, and may be here too. {natural}",
    }
    return [Caution(code, messages[code]) for code, flag in flags.items() if flag[0]]


def _is_published(store: Store, snap: pd.Series) -> bool:
    return bool(snap["gauge"]) and store.gauge_table.at[snap["gauge"], "area_km2"] == snap["known_km2"]
