"""An index against warming and rainfall."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.interpolate import RegularGridInterpolator

_LIMIT_COLOUR = "#b3261e"


def response_figure(
    flows: pd.DataFrame, index: str, asked: list[tuple[float, float]], needed: float | None, unit: str
) -> Figure:
    """`flows` is in this unit, above zero, by per cent of precipitation (rows) and °C of warming (columns).

    `asked` has the °C and per cent of each climate model, and `needed` is the least index that a permit's limit allows.
    """
    wetter, warming = (np.linspace(axis.min(), axis.max(), 81) for axis in (flows.index, flows.columns))
    logs = RegularGridInterpolator((flows.index, flows.columns), np.log(flows.to_numpy()))
    surface = np.exp(logs(tuple(np.meshgrid(wetter, warming, indexing="ij"))))
    figure = Figure(figsize=(9.5, 4.2), layout="constrained")
    axes = figure.subplots()
    bands = axes.contourf(warming, wetter, surface, 10, cmap="YlGnBu", alpha=0.85)
    figure.colorbar(bands, label=f"{index}, best estimate ({unit})")
    keys = axes.plot(0, 0, "s", color="white", markeredgecolor="black", label="The present", clip_on=False, zorder=4)
    label = "The scenario" if len(asked) == 1 else "The climate models, as means over the year"
    keys += axes.plot(*zip(*asked, strict=True), "o", color="black", label=label, clip_on=False, zorder=4)
    if needed is not None:
        level = needed
        if surface.min() < level < surface.max():
            axes.contour(warming, wetter, surface, [level], colors=_LIMIT_COLOUR, linewidths=2.5)
            side = "over it below the line"
        else:
            side = f"the best estimate {'is over' if level >= surface.max() else 'meets'} it everywhere here"
        text = f"The limit needs a {index} of {float(f'{level:.3g}'):,g} {unit}: {side}"
        keys.append(Line2D([], [], color=_LIMIT_COLOUR, linewidth=2.5, label=text))
    axes.set(xlabel="Warming (°C)", ylabel="Change in precipitation (%)")
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return figure
