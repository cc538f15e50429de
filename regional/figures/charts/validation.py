"""Left-out estimates against what the gauges observed."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gis.maps.figures import literal
from regional.figures.inputs import Backdrop

INSIDE, OUTSIDE = "#1f6f9f", "#d1600a"
_MOST_PANELS = 3


def titled_figure(backdrop: Backdrop, title: str, size: tuple[float, float]) -> Figure:
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(literal(f"{title}\n{backdrop.label}"), x=0.01, ha="left")
    return figure


def fit_figure(backdrop: Backdrop, rows: pd.DataFrame, scores: pd.DataFrame, title: str) -> Figure:
    """A panel each for the first two methods asked for, and for the best of the rest; `scores` has the best first."""
    league = scores.set_index("method")
    methods = list(dict.fromkeys([*rows["method"].unique()[:2], *league.index]))[:_MOST_PANELS]
    figure = titled_figure(backdrop, title, (1.2 + 4.2 * len(methods), 5.4))
    for axes, method in zip(figure.subplots(1, len(methods), squeeze=False)[0], methods, strict=True):
        _draw_fit(axes, rows[rows["method"] == method])
        score = league.loc[method]
        summary = f"median error {score.median_error:.0%}, R² {score.r2:.2f}, {score.coverage:.0%} in interval"
        axes.set_title(f"{method}\n{summary}", loc="left", fontsize=10)
    figure.axes[0].legend(loc="upper left", fontsize=9)
    return figure


def _draw_fit(axes: Axes, rows: pd.DataFrame) -> None:
    flows = rows[["observed", "estimate", "lower", "upper"]].to_numpy() * 1000 / rows[["area_km2"]].to_numpy()
    observed, estimate, lower, upper = flows.T
    inside = (lower <= observed) & (observed <= upper)
    for chosen, colour, label in ((inside, INSIDE, "Interval holds the record"), (~inside, OUTSIDE, "It does not")):
        axes.vlines(observed[chosen], lower[chosen], upper[chosen], color=colour, alpha=0.25, linewidth=1)
        axes.scatter(observed[chosen], estimate[chosen], s=14, color=colour, label=label, clip_on=False, zorder=3)
    top = max(1.5 * observed.max(), 1.05 * estimate.max(), 1e-6)
    axes.plot([0, top], [0, top], color="0.3", linewidth=0.8)
    # The cube-root scale spreads small flows as a logarithm would, and still has a place for zero.
    cube_root = (np.cbrt, lambda root: root**3)
    axes.set_xscale("function", functions=cube_root)
    axes.set_yscale("function", functions=cube_root)
    ticks = np.outer(10.0 ** (np.floor(np.log10(top)) + np.array([-2, -1, 0])), [1, 3]).ravel()
    ticks = np.r_[0, ticks[(ticks <= top) & (ticks > top / 250)]]
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set(xlim=(0, top), ylim=(0, top), xlabel="Observed (L/s per km²)", ylabel="Estimated (L/s per km²)")
    axes.grid(alpha=0.3)
