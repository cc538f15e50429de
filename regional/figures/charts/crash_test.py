"""A crash test's wrong decisions, its threshold sweep, and whether its stated chances held."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")


def scores_figure(
    title: str, scores: pd.DataFrame, similarity: pd.DataFrame, chances: pd.DataFrame, *, real: str, synthetic: str
) -> Figure:
    """`similarity` is by threshold and `chances` by stated chance; of each, the two worlds named are drawn."""
    figure = Figure(figsize=(11, 8), layout="constrained")
    (approvals, refusals), (sweep, calibration) = figure.subplots(2, 2)
    figure.suptitle(title)
    methods = scores["method"].unique()
    for position, method in enumerate(methods):
        colour, shift = _COLOURS[position % len(_COLOURS)], 0.5 * (position + 0.5) / len(methods) - 0.25
        rows = scores[scores["method"] == method]
        for axes, column in ((approvals, "false_approvals"), (refusals, "false_refusals")):
            _rates(axes, rows, column, shift, color=colour, marker="o", label=f"{method}, best estimate")
            _rates(
                axes,
                rows,
                f"verdict_{column}",
                shift,
                color=colour,
                marker="s",
                mfc="white",
                label=f"{method}, verdict",
            )
        for world, style in ((real, "o-"), (synthetic, "x--")):
            swept, held = (t[(t["world"] == world) & (t["method"] == method)] for t in (similarity, chances))
            if len(swept):
                sweep.plot(swept["threshold"], swept["similarity"], style, color=colour, label=f"{method}, {world}")
                calibration.plot(held["stated"], held["happened"], style, color=colour, label=f"{method}, {world}")
    first = similarity[(similarity["world"] == real) & (similarity["method"] == methods[0])]
    sweep.plot(first["threshold"], first["baseline"], ":", color="black", label="commoner answer, real")
    calibration.plot([0, 1], [0, 1], ":", color="black")
    approvals.set(title="False approvals", xlabel="Share of the withdrawals truly over the limit")
    refusals.set(title="False refusals", xlabel="Share of the withdrawals truly within the limit")
    sweep.set(title="Threshold sweep", xlabel="Threshold of limit ÷ withdrawal", ylabel="Right decisions", xscale="log")
    ticks = similarity["threshold"].unique()[::2]
    sweep.set_xticks(ticks, [f"{threshold:g}" for threshold in ticks])
    sweep.xaxis.set_minor_locator(NullLocator())
    calibration.set(title="Stated chances", xlabel="Stated chance of exceeding the limit", ylabel="Share that did")
    for axis in (approvals.xaxis, refusals.xaxis, sweep.yaxis, calibration.xaxis, calibration.yaxis):
        axis.set_major_formatter(PercentFormatter(1, decimals=0))
    for axes in (approvals, refusals):
        axes.set_yticks(np.arange(len(rows)), rows["world"])
        axes.set(xlim=(0, None), ylim=(len(rows) - 0.5, -0.5))
    for axes in (sweep, calibration):
        axes.legend(frameon=False, fontsize="small")
    figure.legend(*approvals.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return figure


def _rates(axes: Axes, rows: pd.DataFrame, column: str, shift: float, **style: Any) -> None:
    spread = [rows[column] - rows[f"{column}_lower"], rows[f"{column}_upper"] - rows[column]]
    places = np.arange(len(rows)) + shift + (0.08 if column.startswith("verdict") else 0)
    axes.errorbar(rows[column], places, xerr=spread, linestyle="none", linewidth=1, **style)
