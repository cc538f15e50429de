"""An estimated duration curve with its band."""

import pandas as pd
from matplotlib.figure import Figure

from gis.maps.figures import literal
from regional.figures.charts.site import Measured, draw_curve


def curve_figure(fdc: pd.DataFrame, title: str, measured: Measured | None = None) -> Figure:
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.subplots()
    draw_curve(axes, fdc, measured)
    axes.set_title(literal(title), loc="left")
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    return figure
