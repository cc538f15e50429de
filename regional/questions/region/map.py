"""Draws the map that was asked for, and writes it."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.figure import Figure

from gis.maps.canvas import MapCanvas
from gis.maps.figures import SUFFIXES, save_figure
from gis.maps.frame import Frame
from gis.maps.scales import edge_text
from regional.errors import InputError
from regional.figures.maps import conditions, gauge_maps, isolines, network, site
from regional.figures.maps.base import add_names, legible_reaches, method_title, stand_ins, study_canvas, study_frame
from regional.model.climate.scenario import Scenario
from regional.questions.outputs import backdrop_of
from regional.questions.region.conditions import conditions_on
from regional.questions.region.map_tables import (
    annual_trends,
    estimates_at,
    left_out,
    recorded,
    specific_surface,
    visit_values,
)
from regional.questions.region.regions import form_regions, main_index
from regional.questions.site.measurements import Source
from regional.questions.site.query import query
from regional.questions.site.watershed import delineate
from regional.records.index import LowFlowIndex
from regional.store.store import Store

KINDS = ("network", "isolines", "regions", "site", "interval", "visits", "errors", "trends", "conditions")
_GEOTIFF = (".tif", ".tiff")


def draw_map(
    store: Store,
    kind: str = "network",
    index: str | None = None,
    *,
    per_km2: bool = False,
    method: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    area_km2: float | None = None,
    bounds: Sequence[float] | None = None,
    title: str | None = None,
    on: str | date | None = None,
    recent: Source = None,
    scenario: Scenario | None = None,
) -> Figure:
    """One of the `KINDS`. `bounds` is west, south, east and north in degrees; `lat` and `lon` place a site."""
    _check(kind, per_km2, (lat, lon, area_km2))
    if kind != "conditions" and not (on is None and recent is None):
        raise InputError(f"--on and --recent are for --kind conditions, not {kind}; leave them out")
    _check_scenario(store, kind, scenario)
    if kind == "conditions" and (index or method):
        raise InputError("a map of conditions shows a day's flow; leave out --index and --method")
    if kind not in ("network", "site") or index or method or per_km2:
        store.require_flows()
    chosen, frame = main_index(store, index), None if bounds is None else _frame(bounds)
    backdrop = backdrop_of(store)
    if lat is None or lon is None:
        canvas = study_canvas(backdrop, frame or study_frame(backdrop))
        if kind == "regions":
            form_regions(store, chosen, method).draw(canvas)
        elif kind == "conditions":
            _draw_conditions(store, canvas, on, recent)
        elif kind == "trends":
            gauge_maps.draw_trends(backdrop, canvas, annual_trends(store, chosen), chosen)
        elif store.indices:
            _draw_estimates(store, canvas, kind, chosen, store.method_named(method), per_km2, scenario)
        else:
            network.draw_drainage(backdrop, canvas, _reaches(store, canvas))
    elif store.indices:
        answer = query(store, lat, lon, area_km2, method=method)
        basin = answer.watershed.basin
        canvas = study_canvas(backdrop, frame or site.donor_frame(basin, answer.donors))
        site.draw_donors(backdrop, canvas, basin, answer.donors, answer.method)
    else:
        basin = delineate(store, lat, lon, area_km2).basin
        canvas = study_canvas(backdrop, frame or site.watershed_frame(basin))
        site.draw_watershed(backdrop, canvas, basin)
    if scenario is not None:
        canvas.title = (
            f"{canvas.title}, at {scenario.warming_c:+.3g} °C and {scenario.precipitation_pct:+.3g}% precipitation"
        )
        canvas.notes.append(_scenario_note(scenario))
    if title is not None:
        canvas.title = title
    add_names(backdrop, canvas)
    return canvas.finish()


def write_map(
    store: Store, path: Path, kind: str = "network", index: str | None = None, dpi: int = 200, **options: Any
) -> None:
    """Write a picture, or for isolines a GeoTIFF of the surface. `options` are those of `draw_map`."""
    suffix = path.suffix.lower()
    if suffix not in (*SUFFIXES, *_GEOTIFF):
        raise InputError(f"{path}: end the map's name with .png, .pdf or .svg, or for isolines .tif")
    if suffix not in _GEOTIFF:
        save_figure(draw_map(store, kind, index, **options), path, dpi)
        return
    if kind != "isolines":
        raise InputError(f"{path}: only a surface is written as GeoTIFF; add --kind isolines, or write a .png")
    store.require_flows()
    chosen, method, bounds = main_index(store, index), store.method_named(options.get("method")), options.get("bounds")
    frame = study_frame(backdrop_of(store)) if bounds is None else _frame(bounds)
    _check_scenario(store, kind, scenario := options.get("scenario"))
    surface, how = specific_surface(store, frame, chosen, method, scenario)
    how += "" if scenario is None else f" {_scenario_note(scenario)}"
    surface.write_geotiff(path, f"{chosen} per km2", "L/s/km2", {**store.provenance(), "units": "L/s/km2", "how": how})


def _check_scenario(store: Store, kind: str, scenario: Scenario | None) -> None:
    if scenario is not None:
        store.require_terrain()
        if kind not in ("network", "isolines", "interval"):
            raise InputError(f"a scenario is for --kind network, isolines or interval, not {kind}; leave it out")


def _scenario_note(scenario: Scenario) -> str:
    return (
        f"A what-if, not a forecast: the recorded weather, changed by {scenario}. It leaves out longer droughts and "
        "changes in land use. The gauges show their records."
    )


def _draw_conditions(store: Store, canvas: MapCanvas, on: str | date | None, recent: Source) -> None:
    found, reaches = conditions_on(store, on, recent), None
    if store.terrain is not None:
        reaches = _reaches(store, canvas)
        reaches = reaches.assign(percentile=found.at(store.sites(reaches["node"])))
    gauges = found.gauges.attributes.assign(percentile=found.percentiles)
    conditions.draw_conditions(backdrop_of(store), canvas, found.day, gauges, reaches)


def _draw_estimates(
    store: Store,
    canvas: MapCanvas,
    kind: str,
    index: LowFlowIndex,
    method: str,
    per_km2: bool,
    scenario: Scenario | None,
) -> None:
    backdrop = backdrop_of(store)
    if kind == "errors":
        gauge_maps.draw_errors(backdrop, canvas, left_out(store, index, method), index)
        canvas.notes.append(f"The estimates are by {method_title(method)}.")
        return
    if kind == "isolines":
        surface, how = specific_surface(store, canvas.frame, index, method, scenario)
        canvas.notes.append(how)
        isolines.draw_isolines(backdrop, canvas, surface, recorded(store, index), index)
        return
    gauges = recorded(store, index)
    if kind == "visits":
        network.draw_visit_values(
            backdrop, canvas, gauges, visit_values(store, _reaches(store, canvas), index, method), index
        )
        return
    reaches = None if store.terrain is None else _estimated_reaches(store, canvas, index, method, scenario)
    if kind == "interval":
        rows = left_out(store, index, method).rename(columns={"estimate": "value"}) if reaches is None else reaches
        network.draw_interval_widths(backdrop, canvas, gauges, rows, index, method)
        return
    network.draw_flows(backdrop, canvas, gauges, reaches, index, method, per_km2)
    if reaches is not None and scenario is None:
        error = store.model(method, [index]).scores["median_error"].get(index.name, np.nan)
        if np.isfinite(error):
            canvas.notes.append(f"At gauges left out of the fit, the median error is {error:.0%}.")


def _reaches(store: Store, canvas: MapCanvas) -> pd.DataFrame:
    terrain = store.require_terrain()
    reaches, least_km2 = legible_reaches(terrain, canvas)
    # A reach that only ends in a lake is a river's mouth, and is drawn.
    lon, lat = shapely.get_coordinates(shapely.get_point(reaches["geometry"].to_numpy(), 0)).T
    reaches = reaches[~(terrain.in_open_water(lat, lon) & terrain.in_open_water(*terrain.position(reaches["node"])))]
    if reaches.empty:
        west, south, east, north = store.require_terrain().bounds
        raise InputError(
            f"{store.folder.name} has no stream within these bounds; its terrain lies within "
            f"{west:.3f},{south:.3f},{east:.3f},{north:.3f} (west,south,east,north)"
        )
    if least_km2:
        canvas.notes.append(f"Streams that drain under {edge_text(least_km2)} km² are left out at this scale.")
    return reaches


def _estimated_reaches(
    store: Store, canvas: MapCanvas, index: LowFlowIndex, method: str, scenario: Scenario | None
) -> pd.DataFrame:
    reaches = _reaches(store, canvas)
    nodes, places = np.unique(stand_ins(reaches), return_inverse=True)
    found = estimates_at(store, nodes, index, method, scenario).iloc[places].set_axis(reaches.index)
    found = found.join(reaches[["geometry", "length_km"]])
    return found.assign(value=found["value"].mask(found["cut"]))


def _check(kind: str, per_km2: bool, place: tuple[float | None, ...]) -> None:
    if kind not in KINDS:
        raise InputError(f"unknown kind of map {kind!r}; choose from {', '.join(KINDS)}")
    if kind == "site" and None in place[:2]:
        raise InputError("a map of a site needs its position; give --lat and --lon")
    if kind != "site" and any(part is not None for part in place):
        raise InputError(f"a position is for --kind site, not {kind}; to draw part of this map, give --bounds")
    if per_km2 and kind not in ("network", "isolines"):
        raise InputError(f"--per-km2 is for --kind network, not {kind}; leave it out")


def _frame(bounds: Sequence[float]) -> Frame:
    if len(bounds) == 4:
        west, south, east, north = bounds
        if -90 < south < north < 90 and 0 < (east - west) % 360 < 180 and max(abs(west), abs(east)) <= 360:
            return Frame.around((west, south, east, north))
    given = ",".join(f"{side:g}" for side in bounds)
    raise InputError(f"the bounds {given} are no box; give west,south,east,north in degrees, as -81,42.8,-79.8,44")
