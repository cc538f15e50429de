"""An estimated duration curve with its band."""

from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from gis.maps.figures import literal
from regional.figures.charts.site import draw_curve

if TYPE_CHECKING:
    from regional.questions.site.curve import CurveAnswer


def curve_figure(curve: "CurveAnswer") -> Figure:
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.subplots()
    draw_curve(axes, curve.fdc)
    study, outlet = curve.watershed.study, curve.outlet
    data = " (synthetic data)" if study.manifest.synthetic else ""
    title = f"{curve.season.capitalize()} duration curve at {outlet.lat:.4f}, {outlet.lon:.4f}"
    axes.set_title(literal(f"{title}\n{study.name}{data}, {curve.method} method"), loc="left")
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    return figure
