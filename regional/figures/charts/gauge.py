"""The figures of one gauge: hydrograph, annual minima, frequency curve and duration curves."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from scipy.special import ndtri

from regional.frequency.at_site import plotting_positions

_WATER, _WARM, _GREY = "#17598c", "#c4611a", "#7b8794"
_HALF, _WIDE = (5.0, 3.6), (10.0, 3.0)


def _axes(size: tuple[float, float], ylabel: str = "Flow (m³/s)") -> tuple[Figure, Axes]:
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.add_subplot(ylabel=ylabel)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e3e8ed", linewidth=0.6)
    axes.set_axisbelow(True)
    return figure, axes


def _legend(axes: Axes) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, fontsize=8.5, borderaxespad=0.1)


def _flow_scale(axes: Axes, flows: np.ndarray) -> None:
    """Logarithmic where the flows span a wide range, with a straight foot that shows zero if they reach it."""
    positive = flows[flows > 0]
    if not len(positive) or positive.max() < 20 * positive.min():
        axes.set_ylim(0, 1.1 * max(axes.get_ylim()[1], 1e-3))
        return
    if (flows == 0).any():
        foot = 10 ** np.ceil(np.log10(positive.min()))
        axes.set_yscale("symlog", linthresh=foot, linscale=0.5)
        axes.set_ylim(-foot / 5, 1.5 * positive.max())
    else:
        axes.set_yscale("log")
        axes.set_ylim(positive.min() / 1.5, 1.5 * positive.max())
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if positive.max() < 300 * positive.min() else (1,)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda flow, _: f"{flow:,.6g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())


def hydrograph(daily: pd.Series, filled_days: pd.Series | None, threshold: float | None) -> Figure:
    figure, axes = _axes(_WIDE)
    flow = daily.loc[daily.first_valid_index() : daily.last_valid_index()]
    filled = pd.Series(False, flow.index) if filled_days is None else filled_days.loc[flow.index]
    style = {"linewidth": 0.4} if len(flow) > 1500 else {"linewidth": 1.0, "marker": ".", "markersize": 2}
    axes.plot(flow.mask(filled), color=_WATER, label="Observed", **style)
    if filled.any():
        axes.plot(flow.where(filled), color=_WARM, label="Filled", **style)
    if flow.isna().any():
        shade = axes.fill_between(flow.index, 0, 1, where=flow.isna(), transform=axes.get_xaxis_transform())
        shade.set(color=_GREY, alpha=0.2, linewidth=0.5, label="Missing")
    if threshold is not None:
        axes.axhline(threshold, color="black", linewidth=0.8, linestyle="--", label="Spell threshold")
    axes.margins(x=0.005)
    _flow_scale(axes, flow.to_numpy())
    _legend(axes)
    return figure


def minima_figure(minima: pd.DataFrame, trend: tuple[float, float] | None) -> Figure:
    """`minima` has `year` and `flow`; `trend` is Sen's slope in m³/s a year, and its p."""
    figure, axes = _axes((_WIDE[0], 2.4), "7-day minimum (m³/s)")
    years, flows = (minima[column].to_numpy() for column in ("year", "flow"))
    axes.plot(years, flows, "o", color=_WATER, markersize=4, label="Years that count", clip_on=False)
    if trend is not None:
        slope, p = trend
        line = np.median(flows - slope * years) + slope * years
        axes.plot(years, line, color=_WARM, linewidth=1.2, label=f"Sen's slope (p = {p:.2g})")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_ylim(0, 1.1 * flows.max() or 1)
    _legend(axes)
    return figure


def frequency_figure(minima: pd.DataFrame, curve: pd.DataFrame) -> Figure:
    """`curve` has `value`, `lower` and `upper` at each `non_exceedance`."""
    figure, axes = _axes(_HALF, "7-day minimum (m³/s)")
    flows, scores = np.sort(minima["flow"].to_numpy()), ndtri(curve["non_exceedance"].to_numpy())
    axes.fill_between(scores, curve["lower"], curve["upper"], color=_WATER, alpha=0.18, linewidth=0, label="90% bounds")
    axes.plot(scores, curve["value"], color=_WATER, label="Curve")
    axes.plot(ndtri(plotting_positions(len(flows))), flows, "o", color=_WARM, markersize=3.5, label="Years")
    periods = np.array([50, 20, 10, 5, 2, 1.25, 1.05])
    axes.set_xticks(ndtri(1 / periods), [f"{period:g}" for period in periods])
    axes.set(xlabel="Return period (years)", xlim=(scores[0], scores[-1]))
    # At the ends the bounds open without limit; the record sets the scale.
    axes.set_ylim(top=1.15 * flows.max() or 1)
    _flow_scale(axes, flows)
    _legend(axes)
    return figure


def duration_figure(fdc: pd.DataFrame) -> Figure:
    figure, axes = _axes(_HALF)
    curves = fdc.set_index("exceedance_pct").dropna(axis="columns")
    scores = ndtri(curves.index.to_numpy() / 100)
    main = {"value": ("Year", "black"), "summer": ("Summer", _WARM), "winter": ("Winter", _WATER)}
    for place, month in enumerate(curves.columns.difference(list(main))):
        axes.plot(scores, curves[month], color=_GREY, alpha=0.45, linewidth=0.6, label=None if place else "Months")
    for column, (label, colour) in main.items():
        if column in curves:
            axes.plot(scores, curves[column], color=colour, linewidth=1.5, label=label)
    ticks = np.array([0.1, 1, 10, 50, 90, 99, 99.9])
    axes.set_xticks(ndtri(ticks / 100), [f"{tick:g}" for tick in ticks])
    axes.set(xlabel="Days on which the flow is exceeded (%)", xlim=(scores[0], scores[-1]))
    _flow_scale(axes, curves.to_numpy().ravel())
    _legend(axes)
    return figure
