"""Flows through time: by day, by month, and any table of lines."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gis.maps.figures import literal
from gis.maps.scales import CATEGORIES
from regional.figures.charts.site import M3S, WARM, WATER, flow_axis, plain_axes


def series_figure(daily: pd.DataFrame, threshold: float, title: str) -> Figure:
    """`daily` has `flow`, `lower` and `upper` in m³/s by date."""
    figure = Figure(figsize=(9.5, 3.8), layout="constrained")
    axes = figure.subplots()
    axes.fill_between(daily.index, daily["lower"], daily["upper"], color=WATER, alpha=0.2, lw=0, label="90% band")
    axes.plot(daily.index, daily["flow"], color=WATER, lw=0.5 if len(daily) > 2000 else 1.1, label="Estimate")
    axes.axhline(threshold, color=WARM, lw=1, ls="--", label="Threshold of spells")
    axes.margins(x=0.005)
    flow_axis(axes, axes.yaxis, daily[["lower", "flow", "upper"]].to_numpy())
    plain_axes(axes, 3)
    figure.suptitle(literal(title), x=0.01, ha="left", weight="bold")
    return figure


def monthly_figure(months: pd.DataFrame, unit: str = M3S, withdrawals: pd.DataFrame | None = None) -> Figure:
    """`months` has `value`, `lower` and `upper` by month and index. Each column of `withdrawals` is drawn in steps."""
    figure = Figure(figsize=(9.5, 3.8), layout="constrained")
    axes, names, at = figure.subplots(), months.index.unique(0), np.arange(12)
    for (index, rows), colour in zip(months.groupby(level=1, sort=False), (WATER, "#1b7049", "#7d8994"), strict=False):
        axes.fill_between(at, rows["lower"], rows["upper"], color=colour, alpha=0.15, lw=0)
        axes.plot(at, rows["value"], "o-", color=colour, ms=4, label=literal(f"{index}, with 90% interval"))
    flows = months[["lower", "value", "upper"]].to_numpy().ravel()
    if withdrawals is not None:
        for label, rates in withdrawals.items():
            axes.stairs(rates, np.arange(13) - 0.5, baseline=None, color=WARM, lw=1.8, label=label)
        flows = np.append(flows, withdrawals.to_numpy())
    axes.set_xticks(at, [name.capitalize() for name in names])
    flow_axis(axes, axes.yaxis, flows, unit)
    plain_axes(axes, 3)
    return figure


def lines_figure(table: pd.DataFrame, title: str, across: str, up: str, joined: bool = True) -> Figure:
    """A line, or else a cloud of points, for each column against the index."""
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.set_prop_cycle(color=CATEGORIES)
    for name, values in table.items():
        axes.plot(values.dropna(), "o-" if joined else "o", ms=4, label=literal(str(name)))
    axes.set(xlabel=across, ylabel=up)
    plain_axes(axes, 4)
    figure.suptitle(literal(title), x=0.01, ha="left", weight="bold")
    return figure
