"""The fan chart of an outlook."""

import numpy as np
import pandas as pd
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from gis.maps.figures import literal


def fan_figure(
    title: str, past: pd.DataFrame, source: str, leads: pd.DataFrame, threshold: float, below: str | None
) -> Figure:
    figure = Figure(figsize=(9, 4.8), layout="constrained")
    axes, before, ahead = figure.subplots(), pd.to_datetime(past["date"]), pd.to_datetime(leads["date"])
    axes.plot(before, past["flow"], ".-", color="#222222", markersize=3, label=source)
    axes.fill_between(ahead, leads["lower"], leads["upper"], color="#9ecae1", alpha=0.6, lw=0, label="90% interval")
    axes.plot(ahead, leads["value"], "o-", color="#08519c", label="Daily flow, median")
    axes.plot(ahead, leads["mean7_value"], "s", color="#08519c", fillstyle="none", label="7-day mean")
    axes.plot(ahead, leads["normal"], ":", color="#59636d", label="Normal for the season")
    if below is not None:
        chance = leads["chance_below_by_then"].iloc[-1]
        odds = "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"
        label = f"{below}: {odds} chance of a {'day below' if threshold else 'dry day'}"
        axes.axhline(threshold, color="#d55e00", ls="--", label=literal(label))
    flows = np.r_[past["flow"], leads[["lower", "upper", "normal"]].to_numpy().ravel(), threshold]
    if np.nanmin(flows) > 0:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if np.nanmax(flows) < 1e3 * np.nanmin(flows) else (1,)))
        axes.yaxis.set_minor_formatter(NullFormatter())
    elif (flows > 0).any():
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(np.nanmax(flows)) - 2))
        axes.set_ylim(0, 1.5 * np.nanmax(flows))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda flow, _: f"{flow:g}"))
    axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
    axes.set(title=literal(title), ylabel="Flow (m³/s)")
    axes.grid(alpha=0.25)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize="small")
    return figure
