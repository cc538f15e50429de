"""Presents every layer of the catalog as one band of a plain raster with a CRS."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from data_catalog.catalog import Catalog, LayerSection
from data_catalog.errors import CatalogError
from data_catalog.legends import LEGENDS, UNCLASSIFIED, Classes
from data_catalog.raster_file import open_raster
from data_catalog.spatial.climate import derive_climate
from data_catalog.spatial.grids import open_grid, scaling
from data_catalog.spatial.netcdf import is_netcdf
from data_catalog.spatial.polygons import grid_polygons
from data_catalog.spatial.rasters import is_sentinel, plain_raster, sample, write_grid
from data_catalog.spatial.terrain import PreparedTerrain, prepare_terrain, region_of
from data_catalog.spatial.vectors import is_layer
from data_catalog.tabular.names import listed

__all__ = ["PreparedLayer", "PreparedTerrain", "prepare_layers", "prepare_terrain"]


@dataclass(frozen=True)
class PreparedLayer:
    """A value is `raw * scale + offset`. `nodata` holds raw values that mean "none" beyond the declared one."""

    name: str
    path: Path
    band: int = 1
    scale: float = 1.0
    offset: float = 0.0
    nodata: tuple[float, ...] = ()
    unit: str = ""
    classes: Classes | None = None
    notes: tuple[str, ...] = ()


def _classes(layer: LayerSection) -> Classes | None:
    if not isinstance(layer.legend, dict):
        return LEGENDS[layer.legend] if layer.legend else None
    try:
        return {name: tuple(map(int, codes)) for name, codes in layer.legend.items()}
    except ValueError as error:
        raise CatalogError(f"{layer.path}: a raster holds numbers, so its legend needs numbers for codes") from error


def _band(layer: LayerSection, titles: list[str]) -> tuple[int, list[str]]:
    """The band, counted from 1, that the catalog chooses by its title or its number."""
    if layer.band is None and (len(titles) == 1 or layer.legend):
        first = f"{layer.path}: band 1 ({titles[0]}) of {len(titles)} is used; choose another with `band`"
        return 1, [first] * (len(titles) > 1)
    if isinstance(layer.band, int) and 1 <= layer.band <= len(titles):
        return layer.band, []
    if str(layer.band) in titles:
        return titles.index(str(layer.band)) + 1, []
    raise CatalogError(
        f"{layer.path}: it has {len(titles)} bands or time steps ({listed(titles, 12)}); choose one with `band`, join "
        'them with over_time = "mean" or "sum", or put monthly and daily climate under [climate]'
    )


def _from_grid(name: str, layer: LayerSection, catalog: Catalog, workdir: Path) -> PreparedLayer:
    """NetCDF, or several bands joined."""
    with open_grid(layer, region_of(catalog, workdir)) as grid:
        notes: list[str] = []
        if layer.over_time:
            values = grid.step(0).astype(float)
            for step in range(1, len(grid.titles)):
                values += grid.step(step)
            values /= len(grid.titles) if layer.over_time == "mean" else 1
        else:
            band, notes = _band(layer, grid.titles)
            values = grid.step(band - 1)
        path = write_grid(workdir / f"{name}.tif", values.astype(np.float32), grid.transform, grid.crs)
        return PreparedLayer(name, path, unit=grid.unit, classes=_classes(layer), notes=(*grid.notes, *notes))


def _from_raster(name: str, layer: LayerSection, workdir: Path) -> PreparedLayer:
    path = plain_raster(layer.path, layer.crs, workdir / f"{name}.vrt")
    with open_raster(path) as raster:
        band, notes = _band(layer, [title or str(number) for number, title in enumerate(raster.descriptions, 1)])
        scale, offset = scaling(layer, raster.scales[band - 1], raster.offsets[band - 1])
        unit = layer.unit or raster.units[band - 1] or ""
    return PreparedLayer(name, path, band, scale, offset, layer.nodata, unit, _classes(layer), tuple(notes))


def _inspected(prepared: PreparedLayer, layer: LayerSection) -> PreparedLayer:
    """Add the missing-value codes that the file does not declare, and see that the legend fits."""
    with open_raster(prepared.path) as raster:
        values, counts = np.unique(sample(raster, prepared.band), return_counts=True)
        signed = np.dtype(raster.dtypes[prepared.band - 1]).kind != "u" and raster.nodata != -9999
    notes = list(prepared.notes)
    nodata = [*prepared.nodata, *(UNCLASSIFIED[layer.legend] if isinstance(layer.legend, str) else ())]
    codes = [code for group in (prepared.classes or {}).values() for code in group]
    if undeclared := values[is_sentinel(values) & ~np.isin(values, nodata + codes)].tolist():
        found = listed(f"{value:g}" for value in undeclared)
        notes.append(f"{layer.path}: {found} is not declared as nodata, but was read as missing")
    # A large raster is only sampled, so the commonest code is masked whether or not it was seen.
    nodata += undeclared + [-9999.0] * signed
    valid = ~np.isin(values, nodata)
    if prepared.classes and (strange := valid & ~np.isin(values, codes)).any():
        share = counts[strange].sum() / counts[valid].sum()
        message = f"{layer.path}: {share:.1%} of cells hold codes that its legend lacks ({listed(values[strange])})"
        if isinstance(layer.legend, str) and share > 0.25:
            raise CatalogError(f"{message}; check that the legend is {layer.legend!r}, or list them under `nodata`")
        notes.append(f"{message}; they count towards no class")
    return replace(prepared, nodata=tuple(dict.fromkeys(map(float, nodata))), notes=tuple(notes))


def prepare_layer(name: str, catalog: Catalog, workdir: Path) -> PreparedLayer:
    layer, workdir = catalog.layers[name], workdir / "layers"
    if is_layer(layer.path) and (layer.field or layer.path.suffix.lower() != ".zip"):
        path, classes, notes = grid_polygons(layer, region_of(catalog, workdir), workdir / f"{name}.tif")
        scale = 1.0 if layer.scale is None else layer.scale
        return PreparedLayer(name, path, 1, scale, layer.offset or 0.0, (), layer.unit or "", classes, notes)
    if is_netcdf(layer.path) or layer.over_time:
        return _inspected(_from_grid(name, layer, catalog, workdir), layer)
    return _inspected(_from_raster(name, layer, workdir), layer)


def prepare_climate(catalog: Catalog, workdir: Path) -> list[PreparedLayer]:
    """The layers derived from [climate]. One of the same name under [layers] takes precedence."""
    if catalog.climate is None:
        return []
    derived = derive_climate(catalog.climate, region_of(catalog, workdir))
    return [
        PreparedLayer(
            one.name,
            write_grid(workdir / "layers" / f"{one.name}.tif", one.values, one.transform, one.crs),
            unit=one.unit,
            notes=one.notes,
        )
        for one in derived
        if one.name not in catalog.layers
    ]


def prepare_layers(catalog: Catalog, workdir: Path) -> list[PreparedLayer]:
    workdir = Path(workdir)
    return [*(prepare_layer(name, catalog, workdir) for name in catalog.layers), *prepare_climate(catalog, workdir)]
