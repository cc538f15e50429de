"""Which of a study's weather belongs to a watershed."""

import numpy as np

from gis.terrain import Terrain
from regional.arrays import Floats
from regional.model.climate.weather import GRID, RegionWeather, Shares
from regional.sites import Sites

# Weather from further away than this is not a watershed's own.
FURTHEST_KM = 150.0
_POINTS = 1000
_KM_PER_DEGREE = 111.2


def weather_shares(weather: RegionWeather, site: Sites, terrain: Terrain | None) -> Shares:
    """A grid is averaged over the watershed; where there is no outline, over a disc of its area."""
    if weather.kind != GRID:
        return weather.near(site)
    import shapely

    if terrain is not None and site.span is not None and site.on_network[0]:
        outline = terrain.outline(int(site.span[0, 0]))
    else:
        lat, lon = site.attributes[["centroid_lat", "centroid_lon"]].to_numpy()[0]
        radius, turns = np.sqrt(site.area_km2[0] / np.pi) / _KM_PER_DEGREE, np.linspace(0, 2 * np.pi, 33)
        ring = [lon + radius * np.cos(turns) / np.cos(np.radians(lat)), lat + radius * np.sin(turns)]
        outline = shapely.polygons(np.column_stack(ring))
    west, south, east, north = outline.bounds
    side = int(np.sqrt(_POINTS * (east - west) * (north - south) / outline.area)) + 1
    steps: Floats = (np.arange(side) + 0.5) / side
    # Even steps in the sine of the latitude stand for equal areas.
    low, high = np.sin(np.radians([south, north]))
    lons, lats = np.meshgrid(west + steps * (east - west), np.degrees(np.arcsin(low + steps * (high - low))))
    shapely.prepare(outline)
    inside = shapely.contains_xy(outline, lons, lats)
    return weather.over(lats[inside], lons[inside])
