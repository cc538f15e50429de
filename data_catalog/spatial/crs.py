"""Coordinate reference systems that the user names."""

from typing import TYPE_CHECKING

from data_catalog.errors import CatalogError

if TYPE_CHECKING:
    from pyproj import CRS


def parse_crs(text: str) -> "CRS":
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        crs = CRS.from_user_input(text)
    except CRSError as error:
        raise CatalogError(f"{text!r} is not a known CRS; give an EPSG code such as EPSG:26917") from error
    if not (crs.is_geographic or crs.is_projected):
        raise CatalogError(f"{text!r} is not the CRS of a map; give an EPSG code such as EPSG:26917")
    return crs
