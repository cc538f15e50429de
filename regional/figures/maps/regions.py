"""The map of fixed regions, with the verdict of the heterogeneity test on each."""

from itertools import cycle

import numpy as np
import pandas as pd

from gis.maps.canvas import MapCanvas
from gis.maps.scales import CATEGORIES, MISSING_COLOUR
from regional.figures.maps.base import legible_reaches, marker_size, stand_ins, stream_widths
from regional.questions.region.regions import Regions

_MARKERS = "osD^vPp"
_WAYS = {"ward": "Ward's clustering", "kmeans": "k-means clustering", "polygons": "the catalog's polygons"}


def draw_regions(canvas: MapCanvas, regions: Regions) -> None:
    study, gauges = regions.study, regions.gauges
    canvas.title = f"Regions for {regions.index}, {study.name}"
    canvas.subtitle = f"Gauges grouped by {_WAYS.get(regions.method, f'the method {regions.method}')}."
    # Shapes change with the colours, and the two cycles differ in length, so that many regions still differ.
    colours = dict(zip(regions.summary.index, cycle(CATEGORIES), strict=False))
    size = marker_size(len(gauges)) * (1.3 if study.terrain is None else 1)
    for (name, row), marker in zip(regions.summary.iterrows(), cycle(_MARKERS), strict=False):
        members = gauges[gauges["region"] == name]
        verdict = f"H1 = {row['h1']:.1f}, {row['verdict']}".replace("-", "−") if row["tested"] else row["verdict"]
        label = f"{'Region ' * (regions.partition is not None)}{name}: {len(members)} gauges; {verdict}"
        canvas.points(members["lon"], members["lat"], label, colours[name], size, marker)
    outside, discordant = gauges[gauges["region"] == ""], gauges[gauges["discordant"]]
    canvas.points(outside["lon"], outside["lat"], "Gauge in no region", MISSING_COLOUR, size)
    canvas.points(discordant["lon"], discordant["lat"], "Discordant in its region", "none", 1.9 * size)
    if regions.partition is None and study.regions is not None:
        canvas.polygons(study.regions["geometry"], facecolor="none", edgecolor="#59636d", linewidth=0.8)
    if study.terrain is not None and len(reaches := legible_reaches(study, canvas)[0]):
        nodes, places = np.unique(stand_ins(reaches), return_inverse=True)
        assigned = pd.Series(regions.assign(study.sites(nodes))[places]).map(colours).fillna(MISSING_COLOUR)
        widths = 0.8 * stream_widths(reaches["area_km2"], reaches["area_km2"])
        canvas.lines(reaches["geometry"], widths, np.array(assigned, dtype=str))
        canvas.notes.append("Each stream has the colour of the region that it would be assigned to.")
    if regions.summary["tested"].any():
        canvas.notes.append(
            f"H1 tests the {regions.index.season or 'annual'} {regions.index.days or 7}-day minima of each region as "
            "formed, before any revision: under 1 is homogeneous, and 2 or more is not (Hosking and Wallis 1997)."
        )
