"""A point that is given in projected coordinates."""

import math

from data_catalog.spatial.crs import parse_crs
from regional.errors import InputError
from regional.faults import input_errors


@input_errors()
def lat_lon(x: float, y: float, crs: str) -> tuple[float, float]:
    """The latitude and longitude, in WGS 84, of an easting and a northing in the units of this CRS.

    >>> [round(degrees, 4) for degrees in lat_lon(500_000, 0, "EPSG:32617")]
    [0.0, -81.0]
    """
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        lon, lat = Transformer.from_crs(parse_crs(crs), 4326, always_xy=True).transform(x, y)
    except ProjError as error:
        raise InputError(f"{crs} cannot be turned into latitude and longitude; give another CRS") from error
    if not (abs(lat) <= 90 and math.isfinite(lon)):
        raise InputError(f"x = {x:.10g}, y = {y:.10g} is nowhere in {crs}; check the CRS, and that x is the easting")
    return round(lat, 7), round(lon, 7)
