"""An index per km² as a smooth surface."""

import numpy as np
import pandas as pd

from gis.maps.canvas import MapCanvas
from gis.maps.scales import DRY_TO_WET_TINTS, ColourScale
from gis.maps.surface import Surface
from regional.figures.inputs import Backdrop
from regional.figures.maps.base import add_faint_streams, marker_size
from regional.figures.maps.network import SPECIFIC_UNIT
from regional.records.index import LowFlowIndex
from regional.records.index_wording import index_meaning


def draw_isolines(
    backdrop: Backdrop, canvas: MapCanvas, surface: Surface, gauges: pd.DataFrame, index: LowFlowIndex
) -> None:
    """`surface` is in L/s per km². `gauges` has each one's `value` in m³/s, its area, position and centroid."""
    canvas.title, canvas.subtitle = f"Isolines of {index} per km², {backdrop.name}", f"{index_meaning(index)}."
    specific = 1000 * gauges["value"] / gauges["area_km2"]
    dry = specific[(specific == 0) & canvas.frame.shows(gauges["lon"], gauges["lat"])]
    scale = ColourScale.sequential(
        np.concatenate([surface.values.ravel(), dry]), f"{index} ({SPECIFIC_UNIT})", DRY_TO_WET_TINTS, top=0.999
    )
    add_faint_streams(backdrop, canvas, ink=0.25)
    canvas.surface(surface.values, scale)
    canvas.key(scale)
    place = gauges["centroid_lon"], gauges["centroid_lat"]
    canvas.points(*place, "Gauged basin, coloured by its record", scale.colour_of(specific), marker_size(len(gauges)))
