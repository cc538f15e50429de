"""A generator's fit, the droughts of a design life, and storage against yield."""

import calendar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gis.maps.figures import literal

_BLUES = ("#9ecae1", "#4292c6", "#08519c", "#08214b")


def storage_figure(title: str, monthly: pd.DataFrame, spells: pd.DataFrame, yields: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(12, 4.4), layout="constrained")
    months, droughts, storage = figure.subplots(1, 3)
    figure.suptitle(literal(title))
    _months(months, monthly)
    for colour, (chance, rows) in zip(_BLUES, spells.groupby("chance", sort=False), strict=True):
        droughts.plot(
            rows["duration_years"], rows["mean_flow"], "o-", color=colour, label=f"{chance:.0%} chance of drier"
        )
    droughts.plot(rows["duration_years"], rows["driest_on_record"], "x", color="#d55e00", label="on record")
    droughts.set(title="Driest spell in a design life", xlabel="Duration (years)", ylabel="Mean flow (m³/s)")
    droughts.set_xticks(rows["duration_years"])
    for colour, (reliability, rows) in zip(_BLUES, yields.groupby("reliability"), strict=True):
        storage.plot(rows["yield_flow"], rows["storage_hm3"], ".-", color=colour, label=f"{reliability:.0%} reliable")
    storage.plot(rows["yield_flow"], rows["storage_on_record_hm3"], "x", color="#d55e00", label="on record")
    storage.set(title="Storage for a steady yield", xlabel="Yield (m³/s)", ylabel="Storage (hm³)")
    for axes in (months, droughts, storage):
        axes.set_ylim(bottom=0)
        axes.grid(alpha=0.25)
        axes.legend(frameon=False, fontsize="small")
    return figure


def _months(axes: Axes, months: pd.DataFrame) -> None:
    for column, name, colour in (("mean", "mean", "#08519c"), ("sd", "standard deviation", "#d55e00")):
        axes.plot(months["month"], months[f"synthetic_{column}"], color=colour, label=f"synthetic {name}")
        axes.plot(months["month"], months[column], "o", color=colour, fillstyle="none", label="on record")
    axes.set_xticks(np.arange(1, 13), [name[0] for name in calendar.month_abbr[1:]])
    axes.set(title="Monthly flows", ylabel="Flow (m³/s)")
    axes.set_ylim(top=1.35 * months[["mean", "sd"]].max().max())
