"""An index down a river, with the site, the gauges, the takings and the limit."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gis.maps.figures import literal
from regional.figures.charts.site import WARM, WATER, flow_axis, plain_axes

_LIMIT, _INK = "#b3261e", "#1c2733"


def profile_figure(river: pd.DataFrame, gauges: pd.DataFrame, site: float, index: str, limit: str, unit: str) -> Figure:
    """`river` has `value`, `lower` and `upper` by `distance_km` below the site, and perhaps `limit` and `taken`.

    `gauges` has `distance_km`, `record` and `regulated` by id, and `site` is the site's own estimate.
    """
    figure = Figure(figsize=(9.5, 3.9), layout="constrained")
    axes, km = figure.subplots(), river["distance_km"]
    axes.fill_between(km, river["lower"], river["upper"], color=WATER, alpha=0.16, lw=0)
    axes.plot(km, river["value"], color=WATER, label=f"{index}, with 90% interval")
    flows = [river["value"], river["upper"], river["lower"], gauges["record"], [site]]
    if "limit" in river:
        axes.plot(km, river["limit"], color=_LIMIT, ls="--", lw=1.2, label=literal(f"Limit: {limit}"))
        flows.append(river["limit"])
    if "taken" in river and (river["taken"] > 0).any():
        taken = river["taken"].where(river["taken"] > 0)
        axes.step(km, taken, where="post", color=WARM, lw=1.8, label="Net takings, with this one")
        flows.append(taken)
    for regulated, group in gauges.groupby("regulated"):
        marker, fill, label = ("s", "white", "Regulated gauge's record") if regulated else ("^", _INK, "Gauge's record")
        axes.plot(group["distance_km"], group["record"], marker, color=_INK, mfc=fill, label=label, clip_on=False)
    for number, (name, at, record) in enumerate(gauges[["distance_km", "record"]].itertuples()):
        shift = (0, 8) if number % 2 == 0 else (0, -14)
        axes.annotate(literal(name), (at, record), shift, textcoords="offset points", ha="center", fontsize=8)
    axes.axvline(0, color="#7d8994", lw=0.7)
    axes.plot(0, site, "*", color=WARM, mec="white", ms=15, label="Site", clip_on=False, zorder=5)
    axes.set_xlabel("Distance down the river from the site (km)")
    axes.margins(x=0.02)
    flow_axis(axes, axes.yaxis, np.concatenate(flows), unit)
    plain_axes(axes, 3)
    return figure
