"""Maps of something known at each gauge: the error when it is left out, and the trend in its record."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gis.maps.canvas import MapCanvas
from gis.maps.scales import ZERO_COLOUR, ColourScale
from regional.figures.inputs import Backdrop
from regional.figures.maps.base import add_faint_streams, marker_size, study_canvas, study_frame
from regional.records.checks.screening import SIGNIFICANCE
from regional.records.index import LowFlowIndex

# Even in ratio: half and double are equally wrong.
_ERROR_EDGES_PCT = (-50, -33, -13, 15, 50, 100)
_TREND_EDGES_PCT = (-20, -10, -3, 3, 10, 20)


def error_map(backdrop: Backdrop, errors: pd.DataFrame, index: LowFlowIndex | str, title: str | None = None) -> Figure:
    """A finished map of `errors`: the rows `id`, `observed` and `estimate` of one index and method."""
    canvas = study_canvas(backdrop, study_frame(backdrop))
    draw_errors(backdrop, canvas, errors, LowFlowIndex.parse(index))
    canvas.title = title or canvas.title
    return canvas.finish()


def draw_errors(backdrop: Backdrop, canvas: MapCanvas, errors: pd.DataFrame, index: LowFlowIndex) -> None:
    rows = errors[["id", "observed", "estimate"]].dropna().join(backdrop.gauges[["lat", "lon"]], on="id")
    flowing, dry = rows[rows["observed"] > 0], rows[rows["observed"] == 0]
    error_pct = 100 * (flowing["estimate"] / flowing["observed"] - 1)
    canvas.title = f"Validation errors of {index}, {backdrop.name}"
    canvas.subtitle = f"Each of {len(rows)} gauges is estimated without its own record."
    if len(flowing):
        canvas.subtitle += f" The median error is {error_pct.abs().median():.0f}%."
    add_faint_streams(backdrop, canvas)
    canvas.key(scale := ColourScale.diverging(_ERROR_EDGES_PCT, "Estimate less record (% of the record)"))
    size = 1.35 * marker_size(len(rows))
    for high, label, marker in ((True, "Estimate too high", "^"), (False, "Estimate too low", "v")):
        side = (error_pct >= 0) == high
        canvas.points(flowing["lon"][side], flowing["lat"][side], label, scale.colour_of(error_pct[side]), size, marker)
    for missed, gauges in dry.groupby(dry["estimate"] > 0):
        label = f"Record of zero, estimated {'above' if missed else 'as'} zero"
        canvas.points(gauges["lon"], gauges["lat"], label, ZERO_COLOUR if missed else "white", 0.75 * size)


def draw_trends(backdrop: Backdrop, canvas: MapCanvas, trends: pd.DataFrame, index: LowFlowIndex) -> None:
    """`trends` has each gauge's `lat`, `lon`, `change_pct` and `p`."""
    series = "mean flow" if index.days is None else f"{index.days}-day minimum"
    canvas.title = f"Trends in the {index.season or 'annual'} {series}, {backdrop.name}"
    canvas.subtitle = "Sen's slope over each natural gauge's own years, which differ from gauge to gauge."
    add_faint_streams(backdrop, canvas)
    canvas.key(scale := ColourScale.diverging(_TREND_EDGES_PCT, "Change (% of the mean per decade)"))
    size = marker_size(len(trends))
    direction = np.sign(trends["change_pct"]) * (trends["p"] < SIGNIFICANCE)
    for sign, label, marker, width in (
        (0, "Not significant", "o", 1),
        (1, "Rising", "^", 1.7),
        (-1, "Falling", "v", 1.7),
    ):
        gauges = trends[direction == sign]
        colours = scale.colour_of(gauges["change_pct"])
        canvas.points(gauges["lon"], gauges["lat"], f"{label} ({len(gauges)})", colours, width * size, marker)
    canvas.notes.append(
        f"Mann-Kendall test at the {SIGNIFICANCE:.0%} level, corrected for autocorrelation. By chance alone about "
        f"{SIGNIFICANCE * len(trends):.0f} of {len(trends)} gauges would be marked; neighbours share their weather."
    )
