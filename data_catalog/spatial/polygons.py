"""Turns a layer of polygons, such as soil or geology, into a raster."""

import math
import re
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from rasterio.features import rasterize
from rasterio.transform import Affine
from rasterio.warp import transform_bounds

from data_catalog import limits
from data_catalog.catalog import LayerSection
from data_catalog.errors import CatalogError
from data_catalog.legends import LEGENDS, Classes
from data_catalog.spatial.grids import LON_LAT, Box
from data_catalog.spatial.rasters import is_sentinel, write_grid
from data_catalog.spatial.vectors import field_of, read_shapes
from data_catalog.spelling import folded
from data_catalog.tabular.cells import as_text
from data_catalog.tabular.names import listed

_CELLS_ACROSS = 4000
_MOST_CLASSES = 40
_DEGREE_M = 111_320


def _class_codes(values: pd.Series, layer: LayerSection) -> tuple[pd.Series, Classes, tuple[str, ...]]:
    """Number the classes from 1. A value that the legend lacks is 0: mapped ground, but of no class."""
    labels = values.map(as_text, na_action="ignore").fillna("").map(folded)
    labels = labels.where((labels != "") & ~labels.isin([as_text(code) for code in layer.nodata]))
    if layer.legend is not None:
        legend = LEGENDS[layer.legend] if isinstance(layer.legend, str) else layer.legend
        members = {name: [folded(str(code)) for code in codes] for name, codes in legend.items()}
    else:
        members = {}
        for label in sorted(labels.dropna().unique()):
            members.setdefault(re.sub(r"[^a-z0-9]+", "_", label).strip("_")[:40] or "other", []).append(label)
        mend = "group them with a legend such as { till = [...], rock = [...] }"
        limits.refuse_above(_MOST_CLASSES, len(members), "classes", layer.path, mend)
    numbers = {label: code for code, label in enumerate(dict.fromkeys(chain(*members.values())), 1)}
    strange = labels[labels.notna() & ~labels.isin(numbers)].unique()
    if len(strange) == labels.nunique():
        raise CatalogError(f"{layer.path}: the legend has none of the field's values ({listed(strange)}); correct it")
    notes = [f"{layer.path}: its legend lacks {listed(strange)}; they count towards no class"] if len(strange) else []
    classes = {name: tuple(numbers[label] for label in group) for name, group in members.items()}
    return labels.map(lambda label: numbers.get(label, 0), na_action="ignore"), classes, tuple(notes)


def grid_polygons(
    layer: LayerSection, region: Box | None, target: Path
) -> tuple[Path, Classes | None, tuple[str, ...]]:
    """Text, or any field with a legend, gives classes; other numbers are kept as values."""
    features = read_shapes(layer.path, "polygons", target.stem, layer.layer, layer.crs)
    west, south, east, north = transform_bounds(LON_LAT, features.crs, *region) if region else features.total_bounds
    features = features.cx[west:east, south:north]
    if features.empty:
        raise CatalogError(f"{layer.path}: no polygon lies on the terrain; check the file and its CRS")
    values = features[field_of(features, layer.field, layer.path)]
    classes: Classes | None = None
    notes: tuple[str, ...] = ()
    if layer.legend is not None or not pd.api.types.is_numeric_dtype(values):
        values, classes, notes = _class_codes(values, layer)
    else:
        values = values.astype(float)
        values = values.mask(is_sentinel(values.to_numpy()) | values.isin(layer.nodata))

    unit_m = _DEGREE_M if features.crs.is_geographic else features.crs.axis_info[0].unit_conversion_factor
    size = layer.resolution_m / unit_m if layer.resolution_m else max(east - west, north - south) / _CELLS_ACROSS
    shape = math.ceil((north - south) / size), math.ceil((east - west) / size)
    limits.refuse_above(limits.GRID_CELLS, shape[0] * shape[1], "cells", layer.path, "raise resolution_m")
    transform = Affine(size, 0, west, 0, -size, north)
    # The smaller of two overlapping polygons is drawn last, and so wins.
    order = np.argsort(-shapely.area(features.geometry.to_numpy()), kind="stable")
    shapes = zip(features.geometry.iloc[order], values.astype(float).iloc[order], strict=True)
    grid = rasterize(shapes, shape, fill=np.nan, transform=transform, dtype="float32")
    return write_grid(target, grid, transform, features.crs), classes, notes
