"""The figures of one site: its estimates with their intervals, and its duration curve."""

import io
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from scipy.special import ndtri

from gis.maps.figures import literal, write_figure

WATER, WARM, _BEFORE = "#17598c", "#c4611a", "#7d8994"
_FEW_VISITS = 40
M3S = "m³/s"


@dataclass(frozen=True)
class Measured:
    """The duration curve from before measuring, and each visit's `flow` with the gauges' `exceedance_pct`."""

    regional_fdc: pd.DataFrame
    visits: pd.DataFrame


@dataclass(frozen=True)
class HandLine:
    """One method's line in log₁₀ of the flows. `pairs` and `estimate` are each the gauge's flow and the site's."""

    title: str
    pairs: Sequence[tuple[float, float]]
    intercept: float
    slope: float
    estimate: tuple[float, float]


def png(figure: Figure) -> bytes:
    image = io.BytesIO()
    write_figure(figure, image, "png", dpi=170)
    return image.getvalue()


def estimates_figure(
    estimates: pd.DataFrame,
    fdc: pd.DataFrame,
    title: str | None,
    *,
    index_flow: bool,
    measured: Measured | None = None,
    unit: str = M3S,
) -> Figure:
    """`estimates` has `value`, `lower`, `upper` and `index_flow` by index; the last is marked on request.

    With `measured`, it also has the three from before, as `regional_value` and so on.
    """
    height_in = max(3.6, 1.2 + (0.22 if measured is None else 0.34) * len(estimates))
    figure = Figure(figsize=(9.5, height_in), layout="constrained")
    panels = figure.subplots(1, 2 if len(fdc) else 1, squeeze=False)[0]
    _draw_estimates(panels[0], estimates, index_flow, measured is not None, unit)
    if len(fdc):
        draw_curve(panels[1], fdc, measured, unit)
    for axes in panels:
        plain_axes(axes, 2)
    if title:
        figure.suptitle(literal(title), x=0.01, ha="left", weight="bold")
    return figure


def plain_axes(axes: Axes, key_columns: int) -> None:
    """Open at the top and right, with a faint grid and the key above."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e3e8ed", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=key_columns, frameon=False, fontsize=9, borderaxespad=0.1
    )


def sites_figure(sites: pd.DataFrame, index: str, unit: str) -> Figure:
    """`sites` has `value`, `lower` and `upper` of one index, by the sites' names."""
    figure = Figure(figsize=(9.5, 1.1 + 0.3 * len(sites)), layout="constrained")
    axes, rows = figure.subplots(), -np.arange(len(sites))
    axes.hlines(rows, sites["lower"], sites["upper"], color=WATER, alpha=0.3, lw=7)
    axes.plot(sites["value"], rows, "o", color=WATER, label=f"{index}, with 90% interval", clip_on=False)
    axes.set_yticks(rows, [literal(name[:30]) for name in sites.index])
    axes.set_ylim(0.4 - len(sites), 0.6)
    flow_axis(axes, axes.xaxis, sites.to_numpy(), unit)
    plain_axes(axes, 1)
    return figure


def _draw_estimates(axes: Axes, estimates: pd.DataFrame, index_flow: bool, measured: bool, unit: str) -> None:
    table = estimates.sort_values("value", kind="stable")
    rows, flows = np.arange(len(table)), ["lower", "value", "upper", "index_flow"]
    layers = [("", 0.0, WATER, "Estimate and 90% interval")]
    if measured:
        layers = [("regional_", 0.19, _BEFORE, "Before measuring"), ("", -0.19, WATER, "After, with 90% interval")]
        flows += ["regional_lower", "regional_upper"]
    for prefix, shift, colour, label in layers:
        axes.hlines(rows + shift, table[f"{prefix}lower"], table[f"{prefix}upper"], color=colour, alpha=0.3, lw=7)
        axes.plot(table[f"{prefix}value"], rows + shift, "o", color=colour, label=label, clip_on=False)
    if index_flow:
        axes.plot(
            table["index_flow"],
            rows + layers[0][1],
            "|",
            color=WARM,
            ms=11,
            mew=1.8,
            label="Index flow",
            clip_on=False,
        )
    axes.set_yticks(rows, table.index)
    flow_axis(axes, axes.xaxis, table[flows].to_numpy(), unit)


def draw_curve(axes: Axes, curve: pd.DataFrame, measured: Measured | None = None, unit: str = M3S) -> None:
    scores, flows = ndtri(curve["exceedance_pct"] / 100), curve[["lower", "value", "upper"]].to_numpy().ravel()
    if measured is not None:
        before, visits = measured.regional_fdc, measured.visits
        axes.plot(scores, before["value"], "--", color=_BEFORE, label="Before measuring")
        axes.fill_between(scores, before["lower"], before["upper"], color=_BEFORE, alpha=0.18, lw=0)
        if len(visits):
            size = 5 if len(visits) <= _FEW_VISITS else 1.5
            axes.plot(
                ndtri(visits["exceedance_pct"] / 100),
                visits["flow"],
                "o",
                color=WARM,
                ms=size,
                label="Measured",
                zorder=3,
            )
        flows = np.concatenate([flows, before["lower"], before["upper"], visits["flow"]])
    axes.plot(scores, curve["value"], color=WATER, label="Duration curve" if measured is None else "After")
    axes.fill_between(scores, curve["lower"], curve["upper"], color=WATER, alpha=0.2, lw=0, label="90% interval")
    ticks = np.array([0.1, 1, 10, 50, 90, 99, 99.9])
    axes.set_xticks(ndtri(ticks / 100), [f"{tick:g}" for tick in ticks])
    axes.set(xlabel="Days on which the flow is exceeded (%)", xlim=(scores.min(), scores.max()))
    flow_axis(axes, axes.yaxis, flows, unit)


def hand_methods_figure(methods: Sequence[HandLine], gauge: str, index: str, unit: str) -> Figure:
    """A panel for each method: the visits against the index gauge, its line, and what it makes of this index."""
    figure = Figure(figsize=(9.5, 3.3), layout="constrained")
    panels = figure.subplots(1, len(methods), squeeze=False, sharex=True, sharey=True)[0]
    for axes, method in zip(panels, methods, strict=True):
        x, y = np.array(method.pairs).T
        axes.loglog(x, y, "o", color=WARM, ms=5 if len(x) <= _FEW_VISITS else 1.5, label="Measured", zorder=3)
        own, found = method.estimate
        if own > 0 and found > 0:
            axes.plot(own, found, "D", color=WATER, label=index)
            x = np.append(x, own)
        ends = np.array([x.min() / 1.3, x.max() * 1.3])
        axes.plot(ends, 10**method.intercept * ends**method.slope, color=WATER, lw=1.2)
        axes.set_title(method.title, loc="left", fontsize=10)
        axes.set_xlabel(literal(f"Gauge {gauge} ({unit})"))
        for axis in (axes.xaxis, axes.yaxis):
            decades = np.ptp(np.log10(axis.get_view_interval()))
            axis.set_major_locator(
                LogLocator(subs=(1,) if decades > 2 else (1, 2, 5) if decades > 0.8 else (1, 1.5, 2, 3, 5, 7))
            )
            axis.set_major_formatter(FuncFormatter(lambda flow, _: f"{flow:,.6g}"))
            axis.set_minor_formatter(NullFormatter())
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e3e8ed", linewidth=0.6)
    panels[0].set_ylabel(f"Site ({unit})")
    panels[0].legend(frameon=False, fontsize=9)
    return figure


def flow_axis(axes: Axes, axis: Axis, flows: np.ndarray, unit: str = M3S) -> None:
    """Logarithmic over four decades at most, with a straight foot down to zero if the flows go lower."""
    set_scale, set_limits = (axes.set_xscale, axes.set_xlim) if axis is axes.xaxis else (axes.set_yscale, axes.set_ylim)
    axis.set_label_text(f"Flow ({unit})")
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
