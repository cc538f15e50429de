"""A rainfall-runoff model's flows beside the record."""

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from gis.maps.figures import literal

_HALF_SPELL = pd.Timedelta(days=365)
_MODEL, _RECORD = "#08519c", "#333333"


def runoff_figure(daily: pd.DataFrame, name: str) -> Figure:
    """`daily` has `flow`, `spread_low`, `spread_high` and `observed` in m³/s, and `fitted`, by date."""
    figure = Figure(figsize=(10, 7), layout="constrained")
    axes = figure.subplot_mosaic([["spell", "spell"], ["curve", "minima"]])
    known = daily.dropna()
    shown, period = (known, "fitted") if known["fitted"].all() else (known[~known["fitted"]], "tested")
    floor = known["observed"].mean() / 1000
    driest = shown["observed"].rolling(min(30, len(shown)), center=True).mean().idxmin()
    spell = daily.loc[driest - _HALF_SPELL : driest + _HALF_SPELL].drop(columns="fitted").clip(lower=floor)
    label = "spread of good parameter sets (not a confidence interval)"
    axes["spell"].fill_between(spell.index, spell["spread_low"], spell["spread_high"], color="#9ecae1", label=label)
    axes["spell"].xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))
    axes["spell"].set_title(f"{literal(name)}, around the driest month {period}", loc="left")
    shares = np.linspace(0.005, 0.995, 199)
    weekly = daily[["observed", "flow"]].where(daily["observed"].notna(), axis=0).rolling(7).mean()
    years = weekly.groupby(weekly.index.year)
    minima = years.min().where(years.count() > 300)
    for column, label, colour in (("observed", "observed", _RECORD), ("flow", "simulated", _MODEL)):
        axes["spell"].plot(spell.index, spell[column], color=colour, linewidth=0.9, label=label)
        axes["curve"].plot(100 * (1 - shares), shown[column].quantile(shares).clip(lower=floor), color=colour)
        axes["minima"].plot(minima.index, minima[column], ".-", color=colour, linewidth=0.9)
    for year in known.index.year[known["fitted"]].unique():
        axes["minima"].axvspan(year - 0.5, year + 0.5, color="#eeeeee", linewidth=0, zorder=0)
    axes["curve"].set_title(f"Duration curve of the days {period}", loc="left")
    axes["curve"].set_xlabel("Days exceeded (%)")
    axes["minima"].set_title("Annual 7-day minima; fitted years shaded", loc="left")
    axes["minima"].locator_params(axis="x", integer=True)
    axes["minima"].set(ylabel="Flow (m³/s)", ylim=(0, None))
    for each in (axes["spell"], axes["curve"]):
        each.set(yscale="log", ylabel="Flow (m³/s)", xmargin=0)
        each.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    if (known["observed"] < floor).any():
        axes["spell"].set_xlabel(f"Flows under {floor:.2g} m³/s, and dry days, are drawn at that value")
    figure.legend(*axes["spell"].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure
