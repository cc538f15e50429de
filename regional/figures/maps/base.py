"""What every map of a study starts from: its frame, its relief and lakes, and the streams that the page can hold."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from gis.maps.canvas import STREAM_COLOUR, MapCanvas
from gis.maps.frame import Frame, bounds_of
from gis.terrain import Terrain
from regional.arrays import Floats
from regional.figures.inputs import Backdrop

# Inches of stream on a square inch of map; any more, and the lines merge into a blot.
_MOST_INK = 14.0
_MOST_REACHES, _MOST_ESTIMATES = 250_000, 40_000
_MOST_RIVER_NAMES, _MOST_TOWNS = 14, 16
_THINNEST_PT, _THICKEST_PT = 0.45, 2.4


def study_frame(backdrop: Backdrop) -> Frame:
    if backdrop.terrain is not None:
        return Frame.around(backdrop.terrain.bounds)
    return Frame.around(bounds_of(backdrop.gauges["lon"], backdrop.gauges["lat"]), margin=0.08)


def study_canvas(backdrop: Backdrop, frame: Frame, width_in: float = 10) -> MapCanvas:
    """A sheet with the study's credits, relief and lakes, and as yet no title."""
    canvas = MapCanvas(frame, credits=backdrop.credits, width_in=width_in)
    if backdrop.synthetic:
        canvas.notes.append("Synthetic data: no place, gauge or flow here is real.")
    if backdrop.terrain is not None:
        if backdrop.terrain.dem_path is not None:
            canvas.relief(backdrop.terrain.dem_path)
        if backdrop.terrain.lakes_path is not None:
            canvas.lakes(backdrop.terrain.lakes_path)
    return canvas


def reaches_in(terrain: Terrain, frame: Frame, least_km2: float = 0.0, geometry: bool = False) -> pd.DataFrame:
    west, south, east, north = frame.bounds
    # A grid may count longitude from 0 to 360, or run on past the date line.
    turns = np.round((np.mean(terrain.bounds[::2]) - west) / 360) * 360
    box = (west + turns, south, east + turns + (360 if east < west else 0), north)
    return terrain.reaches_in(box, least_km2, geometry)


def legible_reaches(terrain: Terrain, canvas: MapCanvas, ink: float = 1.0) -> tuple[pd.DataFrame, float]:
    """The largest reaches that the sheet has room for, and the least area they drain: 0 if they are all there."""
    largest_first = reaches_in(terrain, canvas.frame).sort_values("area_km2", ascending=False)
    room_km = ink * _MOST_INK * canvas.land_share * canvas.frame.width_m * canvas.frame.height_m / canvas.inch_m / 1000
    count = min(int((largest_first["length_km"].cumsum() <= room_km).sum()), _MOST_REACHES)
    least_km2 = 0.0
    if 0 < count < len(largest_first):
        area = largest_first["area_km2"].iloc[count]
        decade = 10 ** np.floor(np.log10(area))
        least_km2 = float(np.ceil(area / decade) * decade)
    return reaches_in(terrain, canvas.frame, least_km2, geometry=True), least_km2


def stand_ins(reaches: pd.DataFrame, most: int = _MOST_ESTIMATES) -> NDArray[np.int64]:
    """The node whose estimate colours each reach: its own, unless there are too many reaches.

    Then a run of reaches down one river, whose areas differ by under 5%, takes the node of the lowest.
    """
    nodes = reaches["node"].to_numpy()
    if len(reaches) <= most:
        return nodes
    step = np.floor(np.log(reaches["area_km2"].to_numpy()) / np.log(1.05))
    below = pd.Index(reaches["id"]).get_indexer(reaches["downstream_id"])
    lowest = np.where((below >= 0) & (step[below] == step), below, np.arange(len(reaches)))
    while not np.array_equal(lowest[lowest], lowest):
        lowest = lowest[lowest]
    return nodes[lowest]


def stream_widths(area_km2: ArrayLike, drawn_km2: ArrayLike) -> Floats:
    """Line widths in points, which grow with the drainage area over the range of the streams drawn."""
    low, high = np.log(np.quantile(np.asarray(drawn_km2), [0.02, 0.999]))
    share = np.clip((np.log(area_km2) - low) / max(high - low, 2.0), 0, 1)
    return _THINNEST_PT + (_THICKEST_PT - _THINNEST_PT) * share**1.6


def add_faint_streams(backdrop: Backdrop, canvas: MapCanvas, ink: float = 0.4) -> None:
    """The main streams as a backdrop."""
    if backdrop.terrain is not None and len(reaches := legible_reaches(backdrop.terrain, canvas, ink)[0]):
        canvas.lines(reaches["geometry"], 0.6 * stream_widths(reaches["area_km2"], reaches["area_km2"]), STREAM_COLOUR)


def add_names(backdrop: Backdrop, canvas: MapCanvas) -> None:
    """The larger rivers and towns on the sheet, in the room that other labels have left."""
    if (terrain := backdrop.terrain) is None:
        return
    # Towns go first, since a river's name can move along it.
    towns = backdrop.towns()
    towns = towns[canvas.frame.shows(towns["lon"], towns["lat"])].head(20 * _MOST_TOWNS)
    canvas.towns(towns["lon"], towns["lat"], towns["name"].tolist(), _MOST_TOWNS)
    runs, named = backdrop.rivers(), 0
    for name, start, stop in runs.iloc[np.argsort(-terrain.area_km2(runs["start"]))].to_numpy():
        lat, lon = terrain.position(np.arange(start, stop, max((stop - start) // 400, 1)))
        if named < _MOST_RIVER_NAMES and (shown := canvas.frame.shows(lon, lat)).any():
            ashore = ~terrain.in_open_water(lat[shown], lon[shown])
            named += ashore.sum() > 1 and canvas.river_name(lon[shown][ashore], lat[shown][ashore], name)


def marker_size(count: int) -> float:
    """Smaller markers, in points, where there are many."""
    return float(np.clip(80 / np.sqrt(max(count, 1)), 4, 7.5))


def method_title(method: str) -> str:
    return "the default method" if method == "default" else f"the method {method}"
