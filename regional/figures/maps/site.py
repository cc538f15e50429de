"""Maps of one site: its watershed, and the gauges that its estimates lean on."""

import numpy as np
import pandas as pd
import shapely
from matplotlib.figure import Figure

from gis.maps.canvas import MapCanvas
from gis.maps.frame import Frame, bounds_of
from regional.figures.inputs import Backdrop, Basin
from regional.figures.maps.base import (
    add_faint_streams,
    legible_reaches,
    method_title,
    stream_widths,
    study_canvas,
    study_frame,
)

NAMED_DONORS = 12
_LEAST_FRAMED_WEIGHT = 0.03
_WIDTH_IN = 8.0
_SITE, _DONOR, _RIVER = "#d55e00", "#17598c", "#2b74b0"


def watershed_map(backdrop: Backdrop, basin: Basin) -> Figure:
    canvas = study_canvas(backdrop, watershed_frame(basin), _WIDTH_IN)
    draw_watershed(backdrop, canvas, basin)
    return canvas.finish()


def untitled_maps(backdrop: Backdrop, basin: Basin, donors: pd.DataFrame, method: str) -> tuple[Figure, Figure]:
    """The watershed and the donors, for a page that gives the titles and credits itself."""
    near = study_canvas(backdrop, watershed_frame(basin, 0.5), _WIDTH_IN)
    wide = study_canvas(backdrop, donor_frame(basin, donors, 0.52), _WIDTH_IN)
    draw_watershed(backdrop, near, basin)
    draw_donors(backdrop, wide, basin, donors, method)
    for canvas in (near, wide):
        canvas.title = canvas.subtitle = canvas.credits = ""
    return near.finish(), wide.finish()


def watershed_frame(basin: Basin, aspect: float = 0.68) -> Frame:
    return Frame.around(basin.outline.bounds, margin=0.14, aspect=aspect)


def donor_frame(basin: Basin, donors: pd.DataFrame, aspect: float = 0.68) -> Frame:
    """The watershed and its leading donors."""
    weights = donors["weight"]
    donors = donors[weights >= min(_LEAST_FRAMED_WEIGHT, weights.nlargest(3).min())].head(NAMED_DONORS)
    west, south, east, north = basin.outline.bounds
    return Frame.around(bounds_of([west, east, *donors["lon"]], [south, north, *donors["lat"]]), 0.1, aspect)


def draw_watershed(backdrop: Backdrop, canvas: MapCanvas, basin: Basin) -> None:
    terrain = basin.terrain
    canvas.title = f"Watershed at {basin.lat:.4f}, {basin.lon:.4f}"
    canvas.subtitle = f"{basin.area_km2:,.1f} km² in {backdrop.name}."
    reaches, _ = legible_reaches(terrain, canvas)
    if len(reaches):
        area = reaches["area_km2"]
        start, stop = terrain.span(basin.node)[0]
        inside = ((reaches["node"] >= start) & (reaches["node"] < stop)).to_numpy()
        widths = stream_widths(area, area)
        canvas.lines(reaches["geometry"][~inside], 0.8 * widths[~inside])
        # The outlet's own reach is partly inside.
        own = reaches[~inside & (reaches["id"] == terrain.reach_of(basin.node)[0])]
        canvas.lines(reaches["geometry"][inside], 1.2 * widths[inside], _RIVER)
        upper_part = shapely.intersection(own["geometry"].to_numpy(), basin.outline.buffer(0))
        canvas.lines(upper_part, 1.2 * stream_widths(own["area_km2"], area), _RIVER)
    _add_site(canvas, basin)
    if (whole := study_frame(backdrop)).width_m > 3 * canvas.frame.width_m:
        canvas.locator(whole, terrain.dem_path, terrain.lakes_path, basin.outline, _SITE)
    gauges = backdrop.gauges[canvas.frame.shows(backdrop.gauges["lon"], backdrop.gauges["lat"])]
    for regulated, group in gauges.groupby("regulated"):
        canvas.points(group["lon"], group["lat"], *(("Regulated gauge", "white", 5, "s") if regulated else ("Gauge",)))
    if len(gauges) <= 2 * NAMED_DONORS:
        canvas.labels(gauges["lon"], gauges["lat"], list(gauges.index))


def draw_donors(backdrop: Backdrop, canvas: MapCanvas, basin: Basin, donors: pd.DataFrame, method: str) -> None:
    """`donors` has `id`, `lat`, `lon` and `weight`, the heaviest first."""
    canvas.title = f"Donors of the site at {basin.lat:.4f}, {basin.lon:.4f}"
    canvas.subtitle = f"{backdrop.name}: the gauges that weigh most in {method_title(method)}."
    add_faint_streams(backdrop, canvas)
    others = backdrop.gauges[backdrop.gauges["donor"]].drop(donors["id"])
    canvas.points(others["lon"], others["lat"], "Other natural gauge", sizes=4.5)
    sizes = 4.5 + 9 * np.sqrt(donors["weight"].clip(lower=0) / donors["weight"].max())
    canvas.points(donors["lon"], donors["lat"], "Donor, sized by weight", _DONOR, sizes)
    _add_site(canvas, basin)
    named = donors.head(NAMED_DONORS)
    canvas.labels(named["lon"], named["lat"], [f"{row.id} ({row.weight:.0%})" for row in named.itertuples()])
    if len(beyond := donors[~canvas.frame.shows(donors["lon"], donors["lat"])]):
        share = beyond["weight"].sum()
        canvas.notes.append(f"Donors beyond the frame: {len(beyond)} of {len(donors)}, with {share:.0%} of the weight.")


def _add_site(canvas: MapCanvas, basin: Basin) -> None:
    canvas.polygons([basin.outline], "Watershed", facecolor=f"{_SITE}1c", edgecolor=_SITE, linewidth=1.1)
    canvas.points([basin.lon], [basin.lat], "Site", _SITE, 14, "*")
    canvas.labels([basin.lon], [basin.lat], [""])
