"""An index per km² as a smooth surface."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gis.maps.canvas import MapCanvas
from gis.maps.frame import Frame
from gis.maps.lakes import lake_cells
from gis.maps.relief import read_heights
from gis.maps.scales import DRY_TO_WET_TINTS, ColourScale
from gis.maps.surface import Surface, smooth_surface
from regional.errors import InputError
from regional.figures.maps.base import add_faint_streams, marker_size, method_title, reaches_in
from regional.figures.maps.network import SPECIFIC_UNIT, estimates_at, recorded
from regional.records.index import LowFlowIndex
from regional.records.index_wording import index_meaning

if TYPE_CHECKING:
    from regional.study import Study

_MOST_BASINS = 8000
_MOST_LAKE = 0.3


def specific_surface(study: "Study", frame: Frame, index: LowFlowIndex, method: str) -> tuple[Surface, str]:
    """The surface in L/s per km², and a sentence on how it was made."""
    if study.terrain is None:
        basins, source = recorded(study, index), "the gauges' records"
    else:
        # Smaller basins would be extrapolations, and larger ones blur the pattern.
        low, high = np.quantile(study.gauges.sites.area_km2, [0.1, 0.5]) * [1, 1.2]
        basins = _basins_between(study, frame, index, method, low, high)
        source = f"the estimates by {method_title(method)} for basins of {low:,.0f} to {high:,.0f} km²"
    basins = basins[frame.shows(basins["centroid_lon"], basins["centroid_lat"])]
    if len(basins) < 3:
        raise InputError(f"{study.folder.name} has too few basins within these bounds for a surface; widen them")
    specific = 1000 * basins["value"] / basins["area_km2"]
    least_m = max(700 * np.sqrt(basins["area_km2"].median()), frame.width_m / 80)
    surface = smooth_surface(basins["centroid_lon"], basins["centroid_lat"], specific, frame, least_m)
    if study.terrain is not None and study.terrain.dem_path is not None:
        surface.values[np.isnan(read_heights(study.terrain.dem_path, frame, surface.values.shape[1]))] = np.nan
    if study.terrain is not None and study.terrain.lakes_path is not None:
        surface.values[lake_cells(study.terrain.lakes_path, frame, surface.values.shape[1], 2 * least_m)] = np.nan
    if np.isnan(surface.values).all():
        raise InputError(f"{study.folder.name} has no land within these bounds; widen them")
    return surface, (
        f"The surface is {source}, set at each basin's centroid and smoothed over {surface.smoothing_m / 1000:.2g} km. "
        "It shows the pattern, and is no estimate for a site."
    )


def _basins_between(
    study: "Study", frame: Frame, index: LowFlowIndex, method: str, low_km2: float, high_km2: float
) -> pd.DataFrame:
    reaches = reaches_in(study, frame, low_km2)
    nodes = reaches.loc[reaches["area_km2"] <= high_km2, "node"]
    nodes = nodes.iloc[:: len(nodes) // _MOST_BASINS + 1]
    # Streams are routed on across lakes, where they stand for no land.
    on_water = study.sites(nodes).attributes.get("lake_fraction", 0) > _MOST_LAKE
    basins = estimates_at(study, nodes, index, method)
    return basins[~(basins["cut"] | on_water)]


def draw_isolines(study: "Study", canvas: MapCanvas, index: LowFlowIndex, method: str) -> None:
    surface, how = specific_surface(study, canvas.frame, index, method)
    canvas.title, canvas.subtitle = f"Isolines of {index} per km², {study.name}", f"{index_meaning(index)}."
    canvas.notes.append(how)
    gauges = recorded(study, index)
    specific = 1000 * gauges["value"] / gauges["area_km2"]
    dry = specific[(specific == 0) & canvas.frame.shows(gauges["lon"], gauges["lat"])]
    scale = ColourScale.sequential(
        np.concatenate([surface.values.ravel(), dry]), f"{index} ({SPECIFIC_UNIT})", DRY_TO_WET_TINTS, top=0.999
    )
    add_faint_streams(study, canvas, ink=0.25)
    canvas.surface(surface.values, scale)
    canvas.key(scale)
    place = gauges["centroid_lon"], gauges["centroid_lat"]
    canvas.points(*place, "Gauged basin, coloured by its record", scale.colour_of(specific), marker_size(len(gauges)))
