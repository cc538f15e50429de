"""Warnings about a place and the data around it. Each is a column of flags, and for one site a sentence."""

import numpy as np
import pandas as pd

from regional.arrays import Floats, Mask
from regional.errors import Caution
from regional.sites import Sites
from regional.store.store import Store
from regional.wording import gauges_named

LEAST_COVER = 0.95
AREA_TOLERANCE = 0.15
# A dam lies somewhere above its gauge, so a point with this share of the gauge's area may well be below it.
SHARE_OF_REGULATED_GAUGE = 0.5

Flags = dict[str, Mask]


def snap_flags(snaps: pd.DataFrame, known_area_km2: Floats) -> Flags:
    return {
        "far_snap": snaps["far_snap"].to_numpy(),
        "near_confluence": snaps["other_area_km2"].notna().to_numpy(),
        "area_mismatch": np.abs(snaps["area_km2"].to_numpy() / known_area_km2 - 1) > AREA_TOLERANCE,
    }


def watershed_flags(store: Store, sites: Sites, quality: pd.DataFrame) -> Flags:
    below, above = _regulated_neighbours(store, sites)
    return {
        "cut_by_grid_edge": quality["cut_by_edge"].to_numpy(),
        "layer_gaps": (quality.to_numpy(dtype=float)[:, 1:] < LEAST_COVER).any(axis=1),
        "below_regulated_gauge": below.any(axis=1),
        "above_regulated_gauge": above.any(axis=1) & ~below.any(axis=1),
    }


def _regulated_neighbours(store: Store, sites: Sites) -> tuple[Mask, Mask]:
    """Sites × regulated gauges: the site is below the gauge; it is above and drains much of the same land."""
    regulated = store.regulated
    near = sites.area_km2[:, None] >= SHARE_OF_REGULATED_GAUGE * regulated.area_km2
    return sites.contains(regulated), regulated.contains(sites).T & near


def watershed_cautions(
    store: Store, sites: Sites, snaps: pd.DataFrame, known_area_km2: float, quality: pd.DataFrame
) -> tuple[Caution, ...]:
    """The sentences for one site's snap and watershed flags."""
    flags = snap_flags(snaps, np.array([known_area_km2])) | watershed_flags(store, sites, quality)
    if not any(flag[0] for flag in flags.values()):
        return ()
    snap, area = snaps.iloc[0], sites.area_km2[0]
    below, above = (gauges_named(store.regulated.ids[mask[0]]) for mask in _regulated_neighbours(store, sites))
    gaps = [f"{layer} covers {cover:.0%}" for layer, cover in quality.iloc[0, 1:].items() if cover < LEAST_COVER]
    natural = "The estimates are of natural flow; the real flow depends on how the dams are run."
    messages = {
        "far_snap": f"The point was moved {snap['snap_distance_m']:,.0f} m to reach a stream that drains "
        f"{area:,.1f} km². Check that it is the stream you meant.",
        "near_confluence": f"There was a choice of streams: this one drains {area:,.1f} km², and another close by "
        f"drains {snap['other_area_km2']:,.1f} km². Give the drainage area, or move the point, to choose.",
        "area_mismatch": f"The watershed is {area:,.1f} km², not the {known_area_km2:,.1f} km² given. "
        "The results are for the watershed that was found.",
        "cut_by_grid_edge": "The watershed reaches the edge of the terrain data, so its area and flows may be "
        "too small. Build the study with a larger grid.",
        "layer_gaps": f"Some layers have gaps in this watershed: {', '.join(gaps)}. "
        "Their attributes describe only the part that they cover.",
        "below_regulated_gauge": f"The river is regulated upstream, at {below}. {natural}",
        "above_regulated_gauge": f"The river is regulated just downstream, at {above}, and may be here too. {natural}",
    }
    return tuple(Caution(code, messages[code]) for code, flag in flags.items() if flag[0])
