"""The chance of exceeding a limit, against the size of the withdrawal."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter


def chance_figure(
    curve: pd.DataFrame,
    title: str,
    limit: str,
    confidence: float,
    asked: tuple[float, float, str],
    largest: tuple[float, str],
    unit: tuple[float, str],
) -> Figure:
    """`curve` has `withdrawal` in m³/s and `chance_over_limit`.

    `asked` is the withdrawal asked for, its chance and its label; `largest` is the largest safe one and its label.
    `unit` is how many of the axis's unit make a m³/s, and its name.
    """
    (rate, chance, asked_label), (safe_rate, safe_label) = asked, largest
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    factor, unit_name = unit
    rates = factor * curve["withdrawal"].to_numpy()
    doubt = 1 - confidence
    for low, high, colour, label in (
        (0, doubt, "#d5e8f3", "within the limit"),
        (doubt, 1 - doubt, "#f7f7f7", "too close to call"),
        (1 - doubt, 1, "#fbdfcc", "over the limit"),
    ):
        axes.axhspan(low, high, color=colour, linewidth=0)
        side, place = ("left", 0.01) if high == 1 else ("right", 0.99)
        axes.text(place, (low + high) / 2, label, transform=axes.transAxes, ha=side, va="center", color="#444444")
    axes.plot(rates, curve["chance_over_limit"], color="#1b4f72", linewidth=2)
    axes.plot(factor * rate, chance, "o", color="#d55e00", label=asked_label, clip_on=False)
    if safe_rate > 0:
        axes.axvline(factor * safe_rate, color="#0072b2", linestyle="--", linewidth=1, label=safe_label)
    axes.set(xlim=(0, rates[-1]), ylim=(0, 1), xlabel=f"Withdrawal ({unit_name})")
    axes.set_ylabel(f"Chance of exceeding {limit}")
    axes.set_title(title, loc="left", wrap=True)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure
