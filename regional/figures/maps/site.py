"""Maps of one site: its watershed, and the gauges that its estimates lean on."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import shapely
from matplotlib.figure import Figure

from gis.maps.canvas import MapCanvas
from gis.maps.frame import Frame, bounds_of
from regional.figures.inputs import Backdrop, Basin
from regional.figures.maps.base import (
    add_faint_streams,
    add_names,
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
    add_names(backdrop, canvas)
    return canvas.finish()


def untitled_maps(backdrop: Backdrop, basin: Basin, donors: pd.DataFrame, method: str) -> tuple[Figure, Figure]:
    """The watershed and the donors, for a page that gives the titles and credits itself."""
    near = study_canvas(backdrop, watershed_frame(basin, 0.5), _WIDTH_IN)
    wide = study_canvas(backdrop, donor_frame(basin, donors, 0.52), _WIDTH_IN)
    draw_watershed(backdrop, near, basin)
    draw_donors(backdrop, wide, basin, donors, method)
    for canvas in (near, wide):
        add_names(backdrop, canvas)
        canvas.title = canvas.subtitle = canvas.credits = ""
    return near.finish(), wide.finish()


def sites_map(backdrop: Backdrop, basins: Mapping[str, Basin]) -> Figure:
    """Several named watersheds, for a page that gives the title and credits itself."""
    outlines = [basin.outline for basin in basins.values()]
    canvas = study_canvas(backdrop, Frame.around(shapely.total_bounds(outlines), margin=0.1, aspect=0.55), _WIDTH_IN)
    add_faint_streams(backdrop, canvas, ink=0.7)
    for number, outline in enumerate(outlines):
        canvas.polygons(
            [outline], None if number else "Watershed", facecolor=f"{_SITE}12", edgecolor=_SITE, linewidth=0.9
        )
    canvas.points(backdrop.gauges["lon"], backdrop.gauges["lat"], "Gauge", sizes=4.5)
    lon, lat = ([getattr(basin, axis) for basin in basins.values()] for axis in ("lon", "lat"))
    canvas.points(lon, lat, "Site", _SITE, 12, "*")
    canvas.labels(lon, lat, [name[:24] for name in basins])
    add_names(backdrop, canvas)
    canvas.credits = ""
    return canvas.finish()


def watershed_frame(basin: Basin, aspect: float = 0.68) -> Frame:
    return Frame.around(shapely.total_bounds([basin.outline, basin.terrain_outline]), margin=0.14, aspect=aspect)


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
        inside = ((reaches["node"] >= start) & (reaches["node"] < stop)).to_numpy() & (not basin.drawn)
        widths = stream_widths(area, area)
        canvas.lines(reaches["geometry"][~inside], 0.8 * widths[~inside])
        # The outlet's own reach is partly inside.
        outlets = reaches["id"] == terrain.reach_of(basin.node)[0]
        own = reaches[~inside & (basin.terrain_outline is not None if basin.drawn else outlets)]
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
    if basin.terrain_outline is not None:
        dashed = {
            "facecolor": "none",
            "edgecolor": "#1c2733",
            "linewidth": 0.8,
            "linestyle": (0, (3, 2)),
            "zorder": 7.5,
        }
        canvas.polygons([basin.terrain_outline], "The terrain's watershed", **dashed)
    canvas.polygons(
        [basin.outline],
        "Your outline" if basin.drawn else "Watershed",
        facecolor=f"{_SITE}1c",
        edgecolor=_SITE,
        linewidth=1.1,
    )
    canvas.points([basin.lon], [basin.lat], "Site", _SITE, 14, "*")
    canvas.labels([basin.lon], [basin.lat], [""])
