"""The chance of exceeding a limit, against the size of the withdrawal."""

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from regional.decisions.permit import Permit
from regional.decisions.quantities import flow_text


def permit_figure(permit: Permit) -> Figure:
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    factor, unit = (1000, "L/s") if permit.curve[-1].withdrawal < 2 else (1, "m³/s")
    rates = [factor * point.withdrawal for point in permit.curve]
    doubt = 1 - permit.confidence
    for low, high, colour, label in (
        (0, doubt, "#d5e8f3", "within the limit"),
        (doubt, 1 - doubt, "#f7f7f7", "too close to call"),
        (1 - doubt, 1, "#fbdfcc", "over the limit"),
    ):
        axes.axhspan(low, high, color=colour, linewidth=0)
        side, place = ("left", 0.01) if high == 1 else ("right", 0.99)
        axes.text(place, (low + high) / 2, label, transform=axes.transAxes, ha=side, va="center", color="#444444")
    axes.plot(rates, [point.chance_over_limit for point in permit.curve], color="#1b4f72", linewidth=2)
    asked = f"Asked: {flow_text(permit.withdrawal)}, {permit.chance_text(permit.chance_over_limit)}"
    axes.plot(factor * permit.withdrawal, permit.chance_over_limit, "o", color="#d55e00", label=asked, clip_on=False)
    if permit.largest_withdrawal > 0:
        largest = f"Largest at {100 * permit.confidence:g}% confidence: {permit.largest_text()}"
        axes.axvline(factor * permit.largest_withdrawal, color="#0072b2", linestyle="--", linewidth=1, label=largest)
    axes.set(xlim=(0, rates[-1]), ylim=(0, 1), xlabel=f"Withdrawal ({unit})")
    axes.set_ylabel(f"Chance of exceeding {permit.limit}")
    axes.set_title(permit.headline, loc="left", wrap=True)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure
