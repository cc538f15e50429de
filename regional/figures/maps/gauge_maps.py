"""Maps of something known at each gauge: the error when it is left out, and the trend in its record."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gis.maps.canvas import MapCanvas
from gis.maps.scales import ZERO_COLOUR, ColourScale
from regional.errors import InputError
from regional.figures.maps.base import add_faint_streams, marker_size, study_canvas, study_frame
from regional.records.index import LowFlowIndex
from regional.records.screening import SIGNIFICANCE

if TYPE_CHECKING:
    from regional.study import Study

# Even in ratio: half and double are equally wrong.
_ERROR_EDGES_PCT = (-50, -33, -13, 15, 50, 100)
_TREND_EDGES_PCT = (-20, -10, -3, 3, 10, 20)


def error_map(study: "Study", errors: pd.DataFrame, index: LowFlowIndex | str, title: str | None = None) -> Figure:
    """A finished map of `errors`: the rows `id`, `observed` and `estimate` of one index and method."""
    canvas = study_canvas(study, study_frame(study))
    draw_errors(study, canvas, errors, LowFlowIndex.parse(index))
    canvas.title = title or canvas.title
    return canvas.finish()


def draw_errors(study: "Study", canvas: MapCanvas, errors: pd.DataFrame, index: LowFlowIndex) -> None:
    rows = errors[["id", "observed", "estimate"]].dropna().join(study.gauge_table[["lat", "lon"]], on="id")
    flowing, dry = rows[rows["observed"] > 0], rows[rows["observed"] == 0]
    error_pct = 100 * (flowing["estimate"] / flowing["observed"] - 1)
    canvas.title = f"Validation errors of {index}, {study.name}"
    canvas.subtitle = f"Each of {len(rows)} gauges is estimated without its own record."
    if len(flowing):
        canvas.subtitle += f" The median error is {error_pct.abs().median():.0f}%."
    add_faint_streams(study, canvas)
    canvas.key(scale := ColourScale.diverging(_ERROR_EDGES_PCT, "Estimate less record (% of the record)"))
    size = 1.35 * marker_size(len(rows))
    for high, label, marker in ((True, "Estimate too high", "^"), (False, "Estimate too low", "v")):
        side = (error_pct >= 0) == high
        canvas.points(flowing["lon"][side], flowing["lat"][side], label, scale.colour_of(error_pct[side]), size, marker)
    for missed, gauges in dry.groupby(dry["estimate"] > 0):
        label = f"Record of zero, estimated {'above' if missed else 'as'} zero"
        canvas.points(gauges["lon"], gauges["lat"], label, ZERO_COLOUR if missed else "white", 0.75 * size)


def annual_trends(study: "Study", index: LowFlowIndex) -> pd.DataFrame:
    """For each donor, Sen's slope as a percentage of the mean per decade, and the Mann-Kendall p."""
    from regional.records.trends import LEAST_YEARS, mann_kendall

    statistics = study.gauges.statistics
    if not statistics.has_daily:
        raise InputError(f"{study.folder.name} has no daily flows, so no trends; add flows to [gauges] and build again")
    if index.days is None and index.name != "mean":
        raise InputError(f"{index} has no value for each year; map the trend of the mean, or of minima such as MAM7")
    annual = statistics.annual_means() if index.days is None else statistics.annual_minima(index.days, index.season)
    rows = {}
    for gauge, column in annual.drop(columns=list(study.gauges.sources), errors="ignore").items():
        if len(values := column.dropna()) >= LEAST_YEARS:
            trend = mann_kendall(values.index, values)
            rows[gauge] = (1000 * trend.slope / values.mean() if trend.slope else 0.0, trend.p)
    if not rows:
        raise InputError(f"no gauge of {study.folder.name} has the {LEAST_YEARS} measured years that a trend needs")
    return pd.DataFrame.from_dict(rows, "index", columns=["change_pct", "p"]).join(study.gauge_table[["lat", "lon"]])


def draw_trends(study: "Study", canvas: MapCanvas, index: LowFlowIndex) -> None:
    trends = annual_trends(study, index)
    series = "mean flow" if index.days is None else f"{index.days}-day minimum"
    canvas.title = f"Trends in the {index.season or 'annual'} {series}, {study.name}"
    canvas.subtitle = "Sen's slope over each natural gauge's own years, which differ from gauge to gauge."
    add_faint_streams(study, canvas)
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
