"""The map of fixed regions, with the verdict of the heterogeneity test on each."""

from itertools import cycle

import numpy as np
import pandas as pd

from gis.maps.canvas import MapCanvas
from gis.maps.scales import CATEGORIES, MISSING_COLOUR
from regional.figures.inputs import Backdrop
from regional.figures.maps.base import marker_size, stream_widths
from regional.records.index import LowFlowIndex

_MARKERS = "osD^vPp"
_WAYS = {"ward": "Ward's clustering", "kmeans": "k-means clustering", "polygons": "the catalog's polygons"}


def draw_regions(
    backdrop: Backdrop,
    canvas: MapCanvas,
    summary: pd.DataFrame,
    gauges: pd.DataFrame,
    index: LowFlowIndex,
    method: str,
    *,
    polygons: pd.Series | None,
    reaches: pd.DataFrame | None,
) -> None:
    """`summary` has a row per region; `gauges` and `reaches` each have a `region`. Clusters have no `polygons`."""
    canvas.title = f"Regions for {index}, {backdrop.name}"
    canvas.subtitle = f"Gauges grouped by {_WAYS.get(method, f'the method {method}')}."
    # Shapes change with the colours, and the two cycles differ in length, so that many regions still differ.
    colours = dict(zip(summary.index, cycle(CATEGORIES), strict=False))
    size = marker_size(len(gauges)) * (1.3 if backdrop.terrain is None else 1)
    for (name, row), marker in zip(summary.iterrows(), cycle(_MARKERS), strict=False):
        members = gauges[gauges["region"] == name]
        verdict = f"H1 = {row['h1']:.1f}, {row['verdict']}".replace("-", "−") if row["tested"] else row["verdict"]
        label = f"{'Region ' * (polygons is None)}{name}: {len(members)} gauges; {verdict}"
        canvas.points(members["lon"], members["lat"], label, colours[name], size, marker)
    outside, discordant = gauges[gauges["region"] == ""], gauges[gauges["discordant"]]
    canvas.points(outside["lon"], outside["lat"], "Gauge in no region", MISSING_COLOUR, size)
    canvas.points(discordant["lon"], discordant["lat"], "Discordant in its region", "none", 1.9 * size)
    if polygons is not None:
        canvas.polygons(polygons, facecolor="none", edgecolor="#59636d", linewidth=0.8)
    if reaches is not None:
        assigned = reaches["region"].map(colours).fillna(MISSING_COLOUR)
        widths = 0.8 * stream_widths(reaches["area_km2"], reaches["area_km2"])
        canvas.lines(reaches["geometry"], widths, np.array(assigned, dtype=str))
        canvas.notes.append("Each stream has the colour of the region that it would be assigned to.")
    if summary["tested"].any():
        canvas.notes.append(
            f"H1 tests the {index.season or 'annual'} {index.days or 7}-day minima of each region as "
            "formed, before any revision: under 1 is homogeneous, and 2 or more is not (Hosking and Wallis 1997)."
        )
