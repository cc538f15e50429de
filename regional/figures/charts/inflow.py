"""A reconstructed inflow beside the plain water balance."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from gis.maps.figures import literal

_HALF_SPELL = pd.Timedelta(days=60)


def inflow_figure(daily: pd.DataFrame, name: str) -> Figure:
    """`daily` has `flow`, `lower`, `upper` and `balance` in m³/s by date."""
    figure = Figure(figsize=(10, 6.5), layout="constrained")
    whole, spell = figure.subplots(2)
    driest = daily["flow"].rolling(30, center=True).mean().idxmin()
    close = daily.loc[driest - _HALF_SPELL : driest + _HALF_SPELL]
    _draw(whole, daily, f"Natural inflow: {literal(name)}".removesuffix(": "))
    _draw(spell, close, "The driest spell")
    top = min(close[["upper", "balance"]].max().max(), 5 * close["upper"].median())
    if top > 0:
        spell.set_ylim(1.1 * min(close["balance"].min(), 0), 1.05 * top)
    whole.axvspan(close.index[0], close.index[-1], color="#fbdfcc", zorder=0)
    figure.legend(*spell.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def _draw(axes: Axes, daily: pd.DataFrame, title: str) -> None:
    axes.axhline(0, color="black", linewidth=0.5)
    axes.plot(daily.index, daily["balance"], color="#999999", linewidth=0.6, label="plain water balance")
    axes.fill_between(daily.index, daily["lower"], daily["upper"], color="#9ecae1", alpha=0.6, lw=0, label="90% band")
    axes.plot(daily.index, daily["flow"], color="#08519c", linewidth=1.1, label="reconstruction")
    axes.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))
    axes.set_title(title, loc="left")
    axes.set_ylabel("Flow (m³/s)")
    axes.margins(x=0)
