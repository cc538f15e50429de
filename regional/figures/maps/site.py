"""Maps of one site: its watershed, and the gauges that its estimates lean on."""

from typing import TYPE_CHECKING

import numpy as np
import shapely

from gis.maps.canvas import MapCanvas
from gis.maps.frame import Frame, bounds_of
from regional.figures.maps.base import add_faint_streams, legible_reaches, method_title, stream_widths, study_frame

if TYPE_CHECKING:
    from regional.questions.site.answer import Answer
    from regional.questions.site.watershed import Watershed

NAMED_DONORS = 12
_LEAST_FRAMED_WEIGHT = 0.03
_SITE, _DONOR, _RIVER = "#d55e00", "#17598c", "#2b74b0"


def watershed_frame(watershed: "Watershed", aspect: float = 0.68) -> Frame:
    return Frame.around(watershed.outline.bounds, margin=0.14, aspect=aspect)


def donor_frame(answer: "Answer", aspect: float = 0.68) -> Frame:
    """The watershed and its leading donors."""
    weights = answer.donors["weight"]
    donors = answer.donors[weights >= min(_LEAST_FRAMED_WEIGHT, weights.nlargest(3).min())].head(NAMED_DONORS)
    west, south, east, north = answer.watershed.outline.bounds
    return Frame.around(bounds_of([west, east, *donors["lon"]], [south, north, *donors["lat"]]), 0.1, aspect)


def draw_watershed(canvas: MapCanvas, watershed: "Watershed") -> None:
    study, outlet, terrain = watershed.study, watershed.outlet, watershed.study.require_terrain()
    canvas.title = f"Watershed at {outlet.lat:.4f}, {outlet.lon:.4f}"
    canvas.subtitle = f"{watershed.attributes['area_km2']:,.1f} km² in {study.name}."
    reaches, _ = legible_reaches(study, canvas)
    if len(reaches):
        area = reaches["area_km2"]
        start, stop = terrain.span(watershed.node)[0]
        inside = ((reaches["node"] >= start) & (reaches["node"] < stop)).to_numpy()
        widths = stream_widths(area, area)
        canvas.lines(reaches["geometry"][~inside], 0.8 * widths[~inside])
        # The outlet's own reach is partly inside.
        own = reaches[~inside & (reaches["id"] == terrain.reach_of(watershed.node)[0])]
        canvas.lines(reaches["geometry"][inside], 1.2 * widths[inside], _RIVER)
        upper_part = shapely.intersection(own["geometry"].to_numpy(), watershed.outline.buffer(0))
        canvas.lines(upper_part, 1.2 * stream_widths(own["area_km2"], area), _RIVER)
    _add_site(canvas, watershed)
    if (whole := study_frame(study)).width_m > 3 * canvas.frame.width_m:
        canvas.locator(whole, terrain.dem_path, terrain.lakes_path, watershed.outline, _SITE)
    gauges = study.gauge_table[canvas.frame.shows(study.gauge_table["lon"], study.gauge_table["lat"])]
    for regulated, group in gauges.groupby("regulated"):
        canvas.points(group["lon"], group["lat"], *(("Regulated gauge", "white", 5, "s") if regulated else ("Gauge",)))
    if len(gauges) <= 2 * NAMED_DONORS:
        canvas.labels(gauges["lon"], gauges["lat"], list(gauges.index))


def draw_donors(canvas: MapCanvas, answer: "Answer") -> None:
    study, outlet, donors = answer.study, answer.outlet, answer.donors
    canvas.title = f"Donors of the site at {outlet.lat:.4f}, {outlet.lon:.4f}"
    canvas.subtitle = f"{study.name}: the gauges that weigh most in {method_title(answer.method)}."
    add_faint_streams(study, canvas)
    others = study.gauge_table[study.gauge_table["donor"]].drop(donors["id"])
    canvas.points(others["lon"], others["lat"], "Other natural gauge", sizes=4.5)
    sizes = 4.5 + 9 * np.sqrt(donors["weight"].clip(lower=0) / donors["weight"].max())
    canvas.points(donors["lon"], donors["lat"], "Donor, sized by weight", _DONOR, sizes)
    _add_site(canvas, answer.watershed)
    named = donors.head(NAMED_DONORS)
    canvas.labels(named["lon"], named["lat"], [f"{row.id} ({row.weight:.0%})" for row in named.itertuples()])
    if len(beyond := donors[~canvas.frame.shows(donors["lon"], donors["lat"])]):
        share = beyond["weight"].sum()
        canvas.notes.append(f"Donors beyond the frame: {len(beyond)} of {len(donors)}, with {share:.0%} of the weight.")


def _add_site(canvas: MapCanvas, watershed: "Watershed") -> None:
    canvas.polygons([watershed.outline], "Watershed", facecolor=f"{_SITE}1c", edgecolor=_SITE, linewidth=1.1)
    canvas.points([watershed.outlet.lon], [watershed.outlet.lat], "Site", _SITE, 14, "*")
    canvas.labels([watershed.outlet.lon], [watershed.outlet.lat], [""])
