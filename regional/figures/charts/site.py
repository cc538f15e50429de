"""The figures of one site: its estimates with their intervals, and its duration curve."""

import io

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter
from scipy.special import ndtri

from gis.maps.figures import literal, write_figure

_WATER, _WARM = "#17598c", "#c4611a"


def png(figure: Figure) -> bytes:
    image = io.BytesIO()
    write_figure(figure, image, "png", dpi=170)
    return image.getvalue()


def estimates_figure(estimates: pd.DataFrame, fdc: pd.DataFrame, title: str | None, *, index_flow: bool) -> Figure:
    """`estimates` has `value`, `lower`, `upper` and `index_flow` by index; the last is marked on request."""
    height_in = max(3.6, 1.2 + 0.22 * len(estimates))
    figure = Figure(figsize=(9.5, height_in), layout="constrained")
    panels = figure.subplots(1, 2 if len(fdc) else 1, squeeze=False)[0]
    _draw_estimates(panels[0], estimates, index_flow)
    if len(fdc):
        draw_curve(panels[1], fdc)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e3e8ed", linewidth=0.6)
        axes.set_axisbelow(True)
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, fontsize=9, borderaxespad=0.1)
    if title:
        figure.suptitle(literal(title), x=0.01, ha="left", weight="bold")
    return figure


def _draw_estimates(axes: Axes, estimates: pd.DataFrame, index_flow: bool) -> None:
    table = estimates.sort_values("value", kind="stable")
    rows = np.arange(len(table))
    axes.hlines(rows, table["lower"], table["upper"], color=_WATER, alpha=0.3, linewidth=7)
    axes.plot(table["value"], rows, "o", color=_WATER, label="Estimate and 90% interval", clip_on=False)
    if index_flow:
        axes.plot(table["index_flow"], rows, "|", color=_WARM, ms=11, mew=1.8, label="Index flow", clip_on=False)
    axes.set_yticks(rows, table.index)
    _flow_axis(axes, axes.xaxis, table[["lower", "value", "upper", "index_flow"]].to_numpy())


def draw_curve(axes: Axes, curve: pd.DataFrame) -> None:
    scores = ndtri(curve["exceedance_pct"] / 100)
    axes.plot(scores, curve["value"], color=_WATER, label="Duration curve")
    axes.fill_between(scores, curve["lower"], curve["upper"], color=_WATER, alpha=0.2, lw=0, label="90% interval")
    ticks = np.array([0.1, 1, 10, 50, 90, 99, 99.9])
    axes.set_xticks(ndtri(ticks / 100), [f"{tick:g}" for tick in ticks])
    axes.set(xlabel="Days on which the flow is exceeded (%)", xlim=(scores.min(), scores.max()))
    _flow_axis(axes, axes.yaxis, curve[["lower", "value", "upper"]].to_numpy())


def _flow_axis(axes: Axes, axis: Axis, flows: np.ndarray) -> None:
    """Logarithmic over four decades at most, with a straight foot down to zero if the flows go lower."""
    set_scale, set_limits = (axes.set_xscale, axes.set_xlim) if axis is axes.xaxis else (axes.set_yscale, axes.set_ylim)
    axis.set_label_text("Flow (m³/s)")
    top = np.nanmax(flows)
    if top == 0:
        set_limits(-0.02, 1)
        return
    foot = 10 ** np.floor(np.log10(max(flows[flows > 0].min(), top / 1e4)))
    if np.nanmin(flows) < foot:
        set_scale("symlog", linthresh=foot, linscale=0.6)
        set_limits(-foot / 5, 1.4 * top)
    else:
        set_scale("log")
        set_limits(foot, max(1.4 * top, 10 * foot))
    axis.set_major_formatter(FuncFormatter(lambda flow, _: f"{flow:,.6g}"))
    axis.set_minor_formatter(NullFormatter())
