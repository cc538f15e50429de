"""Reads vector layers: rivers, lakes, regions, boundaries and polygons of soil or geology."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from data_catalog.catalog import RegionsSection
from data_catalog.errors import CatalogError
from data_catalog.spatial.crs import parse_crs
from data_catalog.tabular.cells import as_text
from data_catalog.tabular.names import find_column, listed

if TYPE_CHECKING:
    import geopandas as gpd

_VECTOR_SUFFIXES = (".gpkg", ".shp", ".geojson", ".fgb", ".kml", ".kmz", ".gml", ".gpx", ".gdb", ".tab", ".zip")
_DIMENSIONS = {"lines": 1, "polygons": 2}


def is_layer(path: Path) -> bool:
    if path.suffix.lower() == ".json" and path.is_file():
        with path.open("rb") as file:
            return b'"Feature' in file.read(4096)
    return path.suffix.lower() in _VECTOR_SUFFIXES


def _layer_name(path: Path, layer: str | None, hint: str) -> str:
    import pyogrio

    layers = [name for name, geometry in pyogrio.list_layers(path) if geometry is not None]
    if layer is None and len(layers) == 1:
        return layers[0]
    if (found := find_column(layers, [layer] if layer else [hint, path.stem])) is None:
        mend = "name one with `layer`, or save the one that is meant as a file of its own"
        raise CatalogError(f"{path}: cannot tell which layer to read among {listed(layers) or 'none'}; {mend}")
    return found


def read_vector(
    path: Path, layer: str | None = None, crs: str | None = None, hint: str = "sites"
) -> "gpd.GeoDataFrame":
    """A layer with a CRS. Of several layers, the one named `layer`, `hint` or as the file is."""
    import geopandas as gpd
    from pyogrio.errors import DataLayerError, DataSourceError
    from shapely.errors import ShapelyError

    if not path.exists():
        raise CatalogError(f"{path}: no such file; check the path")
    try:
        with warnings.catch_warnings(action="ignore"):
            features = gpd.read_file(path, layer=_layer_name(path, layer, hint))
    except (DataSourceError, DataLayerError, ShapelyError, UnicodeError) as error:
        raise CatalogError(f"{path}: cannot read it as a vector layer ({error}); save it as a GeoPackage") from error
    if crs is not None:
        features = features.set_crs(parse_crs(crs), allow_override=True)
    if features.crs is None or not (features.crs.is_geographic or features.crs.is_projected):
        raise CatalogError(f"{path}: the layer has no CRS; assign one in a GIS (a shapefile keeps it in a .prj file)")
    if features.empty:
        raise CatalogError(f"{path}: the layer has no features; export it again")
    if features.crs.is_geographic and abs(features.total_bounds).max() > 361:
        raise CatalogError(f"{path}: its CRS is in degrees but its coordinates are not; assign the right CRS")
    return features


def read_shapes(
    path: Path, kind: str, hint: str, layer: str | None = None, crs: str | None = None
) -> "gpd.GeoDataFrame":
    """The layer's "lines" or "polygons", flat and valid."""
    import shapely

    features = read_vector(path, layer, crs, hint)
    geometry = features.geometry.to_numpy()
    features = features[(shapely.get_dimensions(geometry) == _DIMENSIONS[kind]) & ~shapely.is_empty(geometry)]
    if features.empty:
        raise CatalogError(f"{path}: the layer holds no {kind}, which {hint} must be; check the path")
    shapes = features.geometry.force_2d()
    if kind == "polygons" and (broken := ~shapes.is_valid).any():
        shapes[broken] = shapely.make_valid(shapes[broken].to_numpy(), method="structure", keep_collapsed=False)
    return features.set_geometry(shapes).reset_index(drop=True)


def field_of(features: "gpd.GeoDataFrame", field: str | None, path: Path) -> str:
    fields = [name for name in features.columns if name != features.geometry.name]
    if field is None and len(fields) == 1:
        return fields[0]
    if (found := field if field in fields else find_column(fields, [field or ""])) is None:
        raise CatalogError(
            f"{path}: set `field` to one of {listed(fields, 20)}" + (f", not {field!r}" if field else "")
        )
    return found


def read_regions(regions: RegionsSection) -> "gpd.GeoDataFrame":
    """The user's regions in longitude and latitude, with their labels in `region`."""
    features = read_shapes(regions.path, "polygons", "regions")
    labels = features[field_of(features, regions.field, regions.path)]
    if labels.isna().any():
        raise CatalogError(f"{regions.path}: {labels.isna().sum()} polygons have no {regions.field}; label them all")
    return features[[features.geometry.name]].assign(region=labels.map(as_text)).to_crs(4326)
