"""Maps that colour the stream network: by an index, by the width of its interval, or by drainage area."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gis.maps.canvas import MapCanvas
from gis.maps.scales import DRY_TO_WET, LOW_TO_HIGH, MISSING_COLOUR, ColourScale, edge_text
from regional.errors import InputError
from regional.figures.maps.base import legible_reaches, marker_size, method_title, stand_ins, stream_widths
from regional.questions.site.prediction import predict
from regional.records.index import LowFlowIndex
from regional.records.index_wording import index_meaning

if TYPE_CHECKING:
    from regional.study import Study

SPECIFIC_UNIT = "L/s per km²"


def estimates_at(study: "Study", nodes: ArrayLike, index: LowFlowIndex, method: str) -> pd.DataFrame:
    """What a query gives at these stream cells: `value`, `lower`, `upper`, and two reasons for doubt."""
    sites = study.sites(nodes)
    found = predict(study, sites, method, [index])
    return sites.attributes[["area_km2", "centroid_lat", "centroid_lon"]].assign(
        value=found.value[index.name],
        lower=found.lower[index.name],
        upper=found.upper[index.name],
        extrapolated=found.flags["outside_attribute_range"],
        cut=study.require_terrain().quality(nodes)["cut_by_edge"],
    )


def recorded(study: "Study", index: LowFlowIndex) -> pd.DataFrame:
    """The donors that have this index, with its `value` in their own records."""
    gauges = study.gauges
    columns = ["lat", "lon", "area_km2", "centroid_lat", "centroid_lon"]
    table = gauges.sites.attributes[columns].assign(value=gauges.statistics.values(index)).dropna()
    if table.empty:
        raise InputError(
            f"no gauge of {study.folder.name} has {index}; choose from {', '.join(map(str, study.indices))}"
        )
    return table


def draw_flows(study: "Study", canvas: MapCanvas, index: LowFlowIndex, method: str, per_km2: bool) -> None:
    """Estimates on the streams and records at the gauges, on one scale; with no terrain, the gauges alone."""

    def shown(table: pd.DataFrame) -> pd.Series:
        return table["value"] * 1000 / table["area_km2"] if per_km2 else table["value"]

    label = f"{index} ({SPECIFIC_UNIT if per_km2 else 'm³/s'})"
    canvas.title = f"{index}{' per km²' * per_km2}, {study.name}"
    gauges = recorded(study, index)
    if study.terrain is None:
        canvas.subtitle = f"{index_meaning(index)} at {len(gauges)} gauges, from their own records."
        canvas.key(scale := ColourScale.sequential(shown(gauges), label))
    else:
        canvas.subtitle = f"{index_meaning(index)}: natural flow, estimated by {method_title(method)}."
        reaches = _estimated_reaches(study, canvas, index, method)
        on_sheet = canvas.frame.shows(gauges["lon"], gauges["lat"])
        largest_km2 = 10 * gauges["area_km2"].max()
        scale = _colour_reaches(
            canvas, reaches, shown(reaches), label, DRY_TO_WET, shown(gauges)[on_sheet], largest_km2
        )
        canvas.notes.append(_validated_error(study, index, method))
    size = marker_size(len(gauges)) * (1.6 if study.terrain is None else 0.8)
    canvas.points(gauges["lon"], gauges["lat"], "Gauge, coloured by its record", scale.colour_of(shown(gauges)), size)
    _add_unused_gauges(study, canvas, 0.8 * size)


def draw_interval_widths(study: "Study", canvas: MapCanvas, index: LowFlowIndex, method: str) -> None:
    """Where the estimates are least sure. With no terrain, each gauge's interval when it is left out."""

    def width_pct(table: pd.DataFrame) -> pd.Series:
        return 100 * (table["upper"] - table["lower"]) / table["value"].where(table["value"] > 0)

    label = "Interval's width (% of the estimate)"
    canvas.title = f"Uncertainty of {index}, {study.name}"
    canvas.subtitle = f"Width of the 90% interval, by {method_title(method)}."
    gauges = recorded(study, index)
    size = marker_size(len(gauges))
    if study.terrain is None:
        rows = left_out(study, index, method).rename(columns={"estimate": "value"})
        canvas.subtitle += " Each gauge is estimated without its own record."
        canvas.key(scale := ColourScale.sequential(width_pct(rows), label, LOW_TO_HIGH))
        canvas.points(rows["lon"], rows["lat"], "Gauge", scale.colour_of(width_pct(rows)), 1.5 * size)
    else:
        rows = _estimated_reaches(study, canvas, index, method)
        _colour_reaches(canvas, rows, width_pct(rows), label, LOW_TO_HIGH)
        canvas.points(gauges["lon"], gauges["lat"], "Gauge", sizes=0.7 * size)
    if (rows["value"] == 0).any():
        canvas.legend_entry("Estimate of zero, so no percentage", color=MISSING_COLOUR, linewidth=2)


def draw_drainage(study: "Study", canvas: MapCanvas) -> None:
    """The network of a study that has no flows."""
    canvas.title = f"Stream network, {study.name}"
    reaches = _reaches(study, canvas)
    _colour_reaches(canvas, reaches, reaches["area_km2"], "Drainage area (km²)", DRY_TO_WET[2:])
    canvas.points(study.gauge_table["lon"], study.gauge_table["lat"], "Gauge")


def left_out(study: "Study", index: LowFlowIndex, method: str) -> pd.DataFrame:
    """Each gauge's cross-validated estimate, with its position."""
    rows = study.model(method, [index]).errors
    return rows[rows["index"] == index.name].join(study.gauge_table[["lat", "lon"]], on="id")


def _reaches(study: "Study", canvas: MapCanvas) -> pd.DataFrame:
    reaches, least_km2 = legible_reaches(study, canvas)
    if reaches.empty:
        west, south, east, north = study.require_terrain().bounds
        raise InputError(
            f"{study.folder.name} has no stream within these bounds; its terrain lies within "
            f"{west:.3f},{south:.3f},{east:.3f},{north:.3f} (west,south,east,north)"
        )
    if least_km2:
        canvas.notes.append(f"Streams that drain under {edge_text(least_km2)} km² are left out at this scale.")
    return reaches


def _estimated_reaches(study: "Study", canvas: MapCanvas, index: LowFlowIndex, method: str) -> pd.DataFrame:
    reaches = _reaches(study, canvas)
    nodes, places = np.unique(stand_ins(reaches), return_inverse=True)
    found = estimates_at(study, nodes, index, method).iloc[places].set_axis(reaches.index).join(reaches["geometry"])
    if (share := np.average(found["extrapolated"], weights=reaches["length_km"] + 1e-9)) >= 0.005:
        canvas.notes.append(
            f"{share:.0%} of the stream length drawn has a basin outside the range of the gauged ones, "
            "and is less sure."
        )
    if found["cut"].any():
        canvas.legend_entry("Basin cut by the data's edge", color=MISSING_COLOUR, linewidth=2)
    return found.assign(value=found["value"].mask(found["cut"]))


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


def _add_unused_gauges(study: "Study", canvas: MapCanvas, size: float) -> None:
    unused = study.gauge_table[~study.gauge_table["donor"]]
    for regulated, gauges in unused.groupby("regulated"):
        label, marker = ("Regulated gauge, not used", "s") if regulated else ("Other gauge, not used", "v")
        canvas.points(gauges["lon"], gauges["lat"], label, "white", 0.7 * size, marker)


def _validated_error(study: "Study", index: LowFlowIndex, method: str) -> str:
    error = study.model(method, [index]).scores["median_error"].get(index.name, np.nan)
    return f"At gauges left out of the fit, the median error is {error:.0%}." if np.isfinite(error) else ""
