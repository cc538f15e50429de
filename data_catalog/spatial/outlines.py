"""Reads a watershed's outline: from a file in any CRS, from GeoJSON, or from a geometry in hand."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from data_catalog.errors import CatalogError

_UNNAMED = "the watershed's outline"
# Parts of one watershed that were drawn apart may overlap, or leave a gap, by this share of its width.
_SLACK = 0.01


def read_outline(source: Any) -> shapely.Geometry:
    """One watershed as valid polygons in longitude and latitude. Sub-basins that adjoin are joined."""
    if isinstance(source, str | Path):
        from data_catalog.spatial.vectors import read_vector

        name, source = str(source), read_vector(Path(source), hint="watersheds")
    else:
        name = _UNNAMED
    if isinstance(source, shapely.Geometry):
        shapes = np.array([source])
    elif isinstance(source, Mapping):
        shapes = _from_geojson(source)
    elif getattr(source, "crs", None) is not None:
        shapes = source.geometry.to_crs(4326).to_numpy()
    else:
        raise CatalogError(f"{name} must be a file, a GeoDataFrame with a CRS, a Shapely polygon or GeoJSON")
    lon, lat = shapely.get_coordinates(shapes).T
    if not ((np.abs(lon) <= 360).all() and (np.abs(lat) <= 90).all()):
        raise CatalogError(f"{name}: its coordinates are not degrees; give it with its CRS, as a GeoPackage holds it")
    areas = [area for each in shapes if each is not None and not (area := _enclosed(each)).is_empty]
    if not areas:
        raise CatalogError(f"{name} holds no polygon and no closed line; draw the outline as a polygon")
    whole = shapely.union_all(areas)
    apart = shapely.get_num_geometries(whole.buffer(_SLACK * whole.area**0.5)) > 1
    if len(areas) > 1 and (apart or shapely.area(areas).sum() > (1 + 5 * _SLACK) * whole.area):
        raise CatalogError(
            f"{name} holds {len(areas)} polygons that {'lie apart' if apart else 'overlap'}, as several watersheds "
            "would; keep the one that is meant, or merge them into one feature"
        )
    return shapely.orient_polygons(whole)


def _enclosed(geometry: shapely.Geometry) -> shapely.Geometry:
    """A surveyor's divide may be a closed line, and a hand-drawn one may cross itself."""
    parts = shapely.get_parts(shapely.get_parts(shapely.force_2d(geometry)))
    rings = [part for part in parts if isinstance(part, shapely.LineString) and part.is_closed and len(part.coords) > 3]
    polygons = [*(part for part in parts if isinstance(part, shapely.Polygon)), *map(shapely.Polygon, rings)]
    return shapely.union_all(shapely.make_valid(polygons, method="structure", keep_collapsed=False))


def _from_geojson(given: Mapping[str, Any]) -> np.ndarray:
    """Only an EPSG code is taken for its CRS, since other ways to name one can name a file."""
    try:
        features = given.get("features", [given])
        geometries = (each.get("geometry", each) for each in features)
        shapes = np.array([shape(each) for each in geometries if each], dtype=object)
        crs = (given.get("crs") or {}).get("properties", {}).get("name", "")
        code = re.search(r"EPSG:+(?:[\d.]*:)?(\d{4,6})$", crs)
    except (AttributeError, IndexError, KeyError, TypeError, ValueError, OverflowError, ShapelyError):
        raise CatalogError(f"{_UNNAMED} is not GeoJSON; give a Polygon, or a Feature that holds one") from None
    if code is None:
        return shapes
    from pyproj import Transformer

    from data_catalog.spatial.crs import parse_crs

    to_degrees = Transformer.from_crs(parse_crs(f"EPSG:{code[1]}"), 4326, always_xy=True)
    return shapely.transform(shapes, lambda points: np.column_stack(to_degrees.transform(*points.T.tolist())))
