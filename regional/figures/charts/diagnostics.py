"""Residual plots, the L-moment ratio diagram, attribute importance and the coherence of estimates with gauges."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter
from scipy.special import ndtri

from gis.maps.figures import literal
from regional.figures.charts.validation import INSIDE, OUTSIDE, titled_figure
from regional.figures.inputs import Backdrop
from regional.frequency.distributions import DISTRIBUTIONS
from regional.frequency.homogeneity import CANDIDATES, critical_discordancy

_MOST_BARS = 15


def _draw_residuals(panels: list[Axes], groups: list[tuple[str, str, pd.DataFrame]]) -> None:
    """Residual against fitted, normal Q-Q and scale-location, for groups of (label, colour, rows)."""
    against_fitted, quantiles, scale = panels
    ordered = np.sort(np.concatenate([rows["studentised"] for _, _, rows in groups]))
    for label, colour, rows in (group for group in groups if len(group[2])):
        style: dict[str, Any] = {"s": 14, "color": colour, "alpha": 0.75, "label": label}
        against_fitted.scatter(rows["fitted"], rows["residual"], **style)
        score = ndtri((np.searchsorted(ordered, rows["studentised"]) + 0.5) / len(ordered))
        quantiles.scatter(score, rows["studentised"], **style)
        scale.scatter(rows["fitted"], np.sqrt(rows["studentised"].abs()), **style)
    against_fitted.axhline(0, color="0.3", linewidth=0.8)
    against_fitted.set(xlabel="Fitted (ln m³/s)", ylabel="Residual", title="Residual against fitted")
    quantiles.axline((0, 0), slope=1, color="0.3", linewidth=0.8)
    quantiles.set(xlabel="Normal score", ylabel="Studentised residual", title="Normal Q-Q")
    quantiles.legend(frameon=False)
    scale.set(xlabel="Fitted (ln m³/s)", ylabel="√|studentised residual|", title="Scale-location")


def residual_figure(backdrop: Backdrop, rows: pd.DataFrame, flow: str) -> Figure:
    figure = titled_figure(backdrop, f"Residuals of the regression of {flow}", (12, 4.4))
    censored = rows["censored"]
    groups = [("Gauge", INSIDE, rows[~censored]), ("Censored: dry or very low", OUTSIDE, rows[censored])]
    _draw_residuals(list(figure.subplots(1, 3)), groups)
    return figure


def coherence_figure(
    backdrop: Backdrop, sites: pd.DataFrame, index: str, coefficient: float, exponent: float, r2: float
) -> Figure:
    """`sites` against the line flow = coefficient × area^exponent."""
    figure = titled_figure(backdrop, f"Do the estimates of {index} stand out among the gauges?", (10, 8))
    line, *panels = figure.subplots(2, 2).ravel()
    sites = sites.dropna(subset="studentised")
    groups = [("Estimate", OUTSIDE, sites[~sites["gauged"]]), ("Gauge", INSIDE, sites[sites["gauged"]])]
    for _, colour, rows in groups:
        line.scatter(rows["area_km2"], rows["flow"], s=14, color=colour, alpha=0.75)
    areas = np.array([sites["area_km2"].min(), sites["area_km2"].max()])
    line.plot(areas, coefficient * areas**exponent, color="0.3", linewidth=0.8)
    title = f"{index} = {coefficient:.3g} × area^{exponent:.2f}, R² {r2:.2f}"
    line.set(xscale="log", yscale="log", xlabel="Area (km²)", ylabel=f"{index} (m³/s)", title=title)
    line.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    for axis in (line.xaxis, line.yaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    _draw_residuals(panels, groups)
    return figure


def importance_figure(backdrop: Backdrop, importance: pd.DataFrame, index: str) -> Figure:
    shown = importance.head(_MOST_BARS)[::-1]
    figure = titled_figure(backdrop, f"What the estimates of {index} lean on", (7.5, 5))
    axes = figure.subplots()
    axes.barh(range(len(shown)), shown["importance"], color=INSIDE, tick_label=list(map(literal, shown["attribute"])))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel("Rise in squared error at unseen gauges when shuffled")
    return figure


def ratio_diagram(backdrop: Backdrop, lmoments: pd.DataFrame, index: str) -> Figure:
    figure = titled_figure(backdrop, f"L-moment ratios of the annual minima behind {index}", (8.5, 5.5))
    axes = figure.subplots()
    skewness, kurtosis = lmoments["l_skewness"], lmoments["l_kurtosis"]
    grid = np.linspace(max(skewness.min() - 0.05, -0.9), min(skewness.max() + 0.05, 0.9), 80)
    for name in CANDIDATES:
        axes.plot(grid, DISTRIBUTIONS[name].l_kurtosis(grid), linewidth=1.1, label=DISTRIBUTIONS[name].title)
    discordant = lmoments["discordancy"] > critical_discordancy(len(lmoments))
    axes.scatter(skewness[~discordant], kurtosis[~discordant], s=14, color="0.45", label="Gauge")
    if discordant.any():
        axes.scatter(skewness[discordant], kurtosis[discordant], marker="x", color="black", label="Discordant gauge")
    mean = np.average(lmoments[["l_skewness", "l_kurtosis"]], axis=0, weights=lmoments["years"])
    axes.scatter(
        mean[0], mean[1], marker="*", s=220, color="gold", edgecolor="black", zorder=4, label="Regional average"
    )
    axes.set(xlabel="L-skewness", ylabel="L-kurtosis")
    axes.grid(alpha=0.3)
    figure.legend(frameon=False, loc="outside right center")
    return figure
