"""Draws the map that was asked for, and writes it."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from gis.maps.figures import SUFFIXES, save_figure
from gis.maps.frame import Frame
from regional.errors import InputError
from regional.figures.maps import gauge_maps, isolines, network, site
from regional.figures.maps.base import method_title, study_canvas, study_frame
from regional.figures.maps.regions import draw_regions
from regional.questions.region.regions import form_regions, main_index

if TYPE_CHECKING:
    from regional.study import Study

KINDS = ("network", "isolines", "regions", "site", "interval", "errors", "trends")
_GEOTIFF = (".tif", ".tiff")


def draw_map(
    study: "Study",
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
) -> Figure:
    """One of the `KINDS`. `bounds` is west, south, east and north in degrees; `lat` and `lon` place a site."""
    _check(kind, per_km2, (lat, lon, area_km2))
    if kind not in ("network", "site") or index or method or per_km2:
        study.require_flows()
    chosen, frame = main_index(study, index), None if bounds is None else _frame(bounds)
    if lat is not None and lon is not None:
        if study.indices:
            answer = study.query(lat, lon, area_km2, method=method)
            site.draw_donors(canvas := study_canvas(study, frame or site.donor_frame(answer)), answer)
        else:
            watershed = study.delineate(lat, lon, area_km2)
            site.draw_watershed(canvas := study_canvas(study, frame or site.watershed_frame(watershed)), watershed)
    else:
        canvas = study_canvas(study, frame or study_frame(study))
        match kind:
            case "regions":
                draw_regions(canvas, form_regions(study, chosen, method))
            case "trends":
                gauge_maps.draw_trends(study, canvas, chosen)
            case "errors":
                gauge_maps.draw_errors(
                    study, canvas, network.left_out(study, chosen, study.method_named(method)), chosen
                )
                canvas.notes.append(f"The estimates are by {method_title(study.method_named(method))}.")
            case "isolines":
                isolines.draw_isolines(study, canvas, chosen, study.method_named(method))
            case "interval":
                network.draw_interval_widths(study, canvas, chosen, study.method_named(method))
            case _ if study.indices:
                network.draw_flows(study, canvas, chosen, study.method_named(method), per_km2)
            case _:
                network.draw_drainage(study, canvas)
    if title is not None:
        canvas.title = title
    return canvas.finish()


def write_map(
    study: "Study", path: Path, kind: str = "network", index: str | None = None, dpi: int = 200, **options: Any
) -> None:
    """Write a picture, or for isolines a GeoTIFF of the surface. `options` are those of `draw_map`."""
    suffix = path.suffix.lower()
    if suffix not in (*SUFFIXES, *_GEOTIFF):
        raise InputError(f"{path}: end the map's name with .png, .pdf or .svg, or for isolines .tif")
    if path.resolve().is_relative_to(study.folder / "terrain"):
        raise InputError(f"{path} is part of the study; write the map elsewhere")
    if suffix not in _GEOTIFF:
        save_figure(draw_map(study, kind, index, **options), path, dpi)
        return
    if kind != "isolines":
        raise InputError(f"{path}: only a surface is written as GeoTIFF; add --kind isolines, or write a .png")
    study.require_flows()
    chosen, method, bounds = main_index(study, index), study.method_named(options.get("method")), options.get("bounds")
    frame = study_frame(study) if bounds is None else _frame(bounds)
    surface, how = isolines.specific_surface(study, frame, chosen, method)
    surface.write_geotiff(path, f"{chosen} per km2", "L/s/km2", {**study.provenance(), "units": "L/s/km2", "how": how})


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
