"""The map of one day's flows against their season."""

import pandas as pd

from gis.maps.canvas import MapCanvas
from gis.maps.scales import MISSING_COLOUR, ColourScale
from regional.figures.inputs import Backdrop
from regional.figures.maps.base import marker_size, stream_widths

# The middle class is dark enough for a hairline to show on the relief.
_SCALE = ColourScale(
    "Percentile for the season (25 to 75 is normal)",
    (10, 25, 75, 90),
    ("#8c2d04", "#e8963a", "#a3c293", "#4a98c9", "#1b2f7c"),
)


def draw_conditions(
    backdrop: Backdrop, canvas: MapCanvas, day: pd.Timestamp, gauges: pd.DataFrame, reaches: pd.DataFrame | None
) -> None:
    """Both tables have a `percentile`. With no `reaches`, the gauges are drawn alone."""
    canvas.title = f"Flow on {day.day} {day:%B %Y}, {backdrop.name}"
    canvas.subtitle = "The share of days at this time of year that had less flow."
    if reaches is not None:
        area = reaches["area_km2"]
        canvas.lines(reaches["geometry"], stream_widths(area, area), _SCALE.colour_of(reaches["percentile"]))
        canvas.notes.append(f"Streams show natural flow, interpolated from the {len(gauges)} gauges that reported.")
        if reaches["percentile"].isna().any():
            canvas.legend_entry("No gauge near that reported", color=MISSING_COLOUR, linewidth=2)
    canvas.key(_SCALE)
    colours = _SCALE.colour_of(gauges["percentile"])
    canvas.points(gauges["lon"], gauges["lat"], "Gauge, coloured by its record", colours, marker_size(len(gauges)))
