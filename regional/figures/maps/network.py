"""Maps that colour the stream network: by an index, by the width of its interval, or by drainage area."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gis.maps.canvas import MapCanvas
from gis.maps.scales import DRY_TO_WET, LOW_TO_HIGH, MISSING_COLOUR, ColourScale, edge_text
from regional.figures.inputs import Backdrop
from regional.figures.maps.base import marker_size, method_title, stream_widths
from regional.records.index import LowFlowIndex
from regional.records.index_wording import index_meaning

SPECIFIC_UNIT = "L/s per km²"


def draw_flows(
    backdrop: Backdrop,
    canvas: MapCanvas,
    gauges: pd.DataFrame,
    reaches: pd.DataFrame | None,
    index: LowFlowIndex,
    method: str,
    per_km2: bool,
) -> None:
    """Estimates on the streams and records at the gauges, on one scale; with no `reaches`, the gauges alone.

    Both tables have `value` in m³/s and `area_km2`.
    """

    def shown(table: pd.DataFrame) -> pd.Series:
        return table["value"] * 1000 / table["area_km2"] if per_km2 else table["value"]

    label = f"{index} ({SPECIFIC_UNIT if per_km2 else 'm³/s'})"
    canvas.title = f"{index}{' per km²' * per_km2}, {backdrop.name}"
    if reaches is None:
        canvas.subtitle = f"{index_meaning(index)} at {len(gauges)} gauges, from their own records."
        canvas.key(scale := ColourScale.sequential(shown(gauges), label))
    else:
        canvas.subtitle = f"{index_meaning(index)}: natural flow, estimated by {method_title(method)}."
        _note_doubts(canvas, reaches)
        on_sheet = canvas.frame.shows(gauges["lon"], gauges["lat"])
        largest_km2 = 10 * gauges["area_km2"].max()
        scale = _colour_reaches(
            canvas, reaches, shown(reaches), label, DRY_TO_WET, shown(gauges)[on_sheet], largest_km2
        )
    size = marker_size(len(gauges)) * (1.6 if reaches is None else 0.8)
    canvas.points(gauges["lon"], gauges["lat"], "Gauge, coloured by its record", scale.colour_of(shown(gauges)), size)
    _add_unused_gauges(backdrop, canvas, 0.8 * size)


def draw_interval_widths(
    backdrop: Backdrop, canvas: MapCanvas, gauges: pd.DataFrame, rows: pd.DataFrame, index: LowFlowIndex, method: str
) -> None:
    """Where the estimates are least sure. `rows` are reaches, or with no terrain the gauges, each left out."""

    def width_pct(table: pd.DataFrame) -> pd.Series:
        return 100 * (table["upper"] - table["lower"]) / table["value"].where(table["value"] > 0)

    label = "Interval's width (% of the estimate)"
    canvas.title = f"Uncertainty of {index}, {backdrop.name}"
    canvas.subtitle = f"Width of the 90% interval, by {method_title(method)}."
    size = marker_size(len(gauges))
    if backdrop.terrain is None:
        canvas.subtitle += " Each gauge is estimated without its own record."
        canvas.key(scale := ColourScale.sequential(width_pct(rows), label, LOW_TO_HIGH))
        canvas.points(rows["lon"], rows["lat"], "Gauge", scale.colour_of(width_pct(rows)), 1.5 * size)
    else:
        _note_doubts(canvas, rows)
        _colour_reaches(canvas, rows, width_pct(rows), label, LOW_TO_HIGH)
        canvas.points(gauges["lon"], gauges["lat"], "Gauge", sizes=0.7 * size)
    if (rows["value"] == 0).any():
        canvas.legend_entry("Estimate of zero, so no percentage", color=MISSING_COLOUR, linewidth=2)


def draw_visit_values(
    backdrop: Backdrop, canvas: MapCanvas, gauges: pd.DataFrame, reaches: pd.DataFrame, index: LowFlowIndex
) -> None:
    """`reaches` have a `value` from 0 to 1, or NaN where a visit is not weighed."""
    canvas.title = f"Where a visit would teach most about {index}, {backdrop.name}"
    canvas.subtitle = "How much a dry-weather gauging would narrow the estimates on the streams shown."
    _colour_reaches(canvas, reaches, 100 * reaches["value"], "Worth of a visit (% of the best)", LOW_TO_HIGH)
    canvas.points(gauges["lon"], gauges["lat"], "Gauge", sizes=0.7 * marker_size(len(gauges)))
    if reaches["value"].isna().any():
        canvas.legend_entry("Larger than any gauged, or cut by the edge", color=MISSING_COLOUR, linewidth=2)


def draw_drainage(backdrop: Backdrop, canvas: MapCanvas, reaches: pd.DataFrame) -> None:
    """The network of a study that has no flows."""
    canvas.title = f"Stream network, {backdrop.name}"
    _colour_reaches(canvas, reaches, reaches["area_km2"], "Drainage area (km²)", DRY_TO_WET[2:])
    canvas.points(backdrop.gauges["lon"], backdrop.gauges["lat"], "Gauge")


def _note_doubts(canvas: MapCanvas, reaches: pd.DataFrame) -> None:
    if (share := np.average(reaches["extrapolated"], weights=reaches["length_km"] + 1e-9)) >= 0.005:
        canvas.notes.append(
            f"{share:.0%} of the stream length drawn has a basin outside the range of the gauged ones, "
            "and is less sure."
        )
    if reaches["cut"].any():
        canvas.legend_entry("Basin cut by the data's edge", color=MISSING_COLOUR, linewidth=2)


def _colour_reaches(
    canvas: MapCanvas,
    reaches: pd.DataFrame,
    values: pd.Series,
    label: str,
    ramp: Sequence[str] = DRY_TO_WET,
    others: ArrayLike = (),
    largest_km2: float = np.inf,
) -> ColourScale:
    area = reaches["area_km2"]
    # A few great rivers would otherwise leave all the other streams in one class.
    usual = values[area <= max(largest_km2, area.median())]
    scale = ColourScale.sequential(np.concatenate([usual, others, values[values == 0][:1]]), label, ramp)
    canvas.lines(reaches["geometry"], stream_widths(area, area), scale.colour_of(values))
    canvas.key(scale)
    for example in 10 ** np.arange(np.ceil(np.log10(area.quantile(0.02))), np.log10(area.max()))[:3]:
        canvas.legend_entry(f"Drains {edge_text(example)} km²", color="#59636d", linewidth=stream_widths(example, area))
    return scale


def _add_unused_gauges(backdrop: Backdrop, canvas: MapCanvas, size: float) -> None:
    unused = backdrop.gauges[~backdrop.gauges["donor"]]
    for regulated, gauges in unused.groupby("regulated"):
        label, marker = ("Regulated gauge, not used", "s") if regulated else ("Other gauge, not used", "v")
        canvas.points(gauges["lon"], gauges["lat"], label, "white", 0.7 * size, marker)
