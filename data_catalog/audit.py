"""Looks over all of a catalog's inputs and lists what is wrong with them, without stopping at the first fault."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike, NDArray
from pyproj import Transformer

from data_catalog.catalog import Catalog, GaugesSection, TerrainSection
from data_catalog.errors import CatalogError
from data_catalog.flows import Flows, read_flows
from data_catalog.flows.runoff import MM_A_YEAR, mean_runoff_mm
from data_catalog.places.stations import Stations, read_stations
from data_catalog.raster_file import open_raster
from data_catalog.spatial.dams import read_dams
from data_catalog.spatial.grids import lon_lat_box
from data_catalog.spatial.layers import PreparedLayer, prepare_climate, prepare_layer
from data_catalog.spatial.rasters import is_sentinel
from data_catalog.spatial.terrain import height_scale, terrain_raster
from data_catalog.spatial.vectors import read_regions, read_shapes
from data_catalog.spelling import key
from data_catalog.tabular.names import listed

Level = Literal["error", "warning"]
_PROBES_ACROSS = 30
_READ_WHOLE_CELLS = 25_000_000
_DIRECTIONS = dict.fromkeys(("esri", "whitebox", "merit"), 2 ** np.arange(8))
_DIRECTIONS |= {"taudem": np.arange(1, 9), "grass": np.arange(1, 9), "pcraster": np.arange(1, 10)}
_USUAL = {"degc": (-40, 40), "mm": (0, 15_000), "%": (0, 100)}


@dataclass(frozen=True)
class Finding:
    """An error stops a build, or makes its numbers wrong. A warning is for the user to judge."""

    level: Level
    message: str


@dataclass
class Audit:
    findings: list[Finding] = field(default_factory=list)
    stations: Stations | None = None
    flows: Flows | None = None

    def add(self, level: Level, *messages: str) -> None:
        self.findings += [found for message in messages if (found := Finding(level, message)) not in self.findings]

    @contextmanager
    def attempt(self) -> Iterator[None]:
        try:
            yield
        except CatalogError as error:
            self.add("error", *str(error).splitlines())


def _values_at(layer: PreparedLayer, lon: ArrayLike, lat: ArrayLike) -> NDArray[np.float64]:
    """The layer at these points; NaN off it and in its gaps."""
    with open_raster(layer.path) as raster, np.errstate(invalid="ignore"):
        x, y = Transformer.from_crs(4326, raster.crs.to_wkt(), always_xy=True).transform(np.array(lon), np.array(lat))
        if raster.crs.is_geographic and raster.bounds.right > 181:
            x = x % 360
        columns, rows = ~raster.transform * (x, y)
        inside = (rows >= 0) & (rows < raster.height) & (columns >= 0) & (columns < raster.width)
        values = np.full(len(inside), np.nan)
        if raster.width * raster.height <= _READ_WHOLE_CELLS:
            found = raster.read(layer.band, masked=True)[rows[inside].astype(int), columns[inside].astype(int)]
            values[inside] = found.astype(float).filled(np.nan)
        else:
            cells = raster.sample(zip(x[inside], y[inside], strict=True), layer.band, masked=True)
            values[inside] = [cell.astype(float).filled(np.nan)[0] for cell in cells]
    return np.where(np.isin(values, layer.nodata), np.nan, values) * layer.scale + layer.offset


@dataclass(frozen=True)
class _Land:
    """The terrain's grid, and points spread over its cells that hold values."""

    grid: PreparedLayer
    lon: NDArray[np.float64]
    lat: NDArray[np.float64]
    values: NDArray[np.float64]


def _land(grid: PreparedLayer, source: Path) -> _Land:
    west, south, east, north = lon_lat_box(grid.path)
    for across in (_PROBES_ACROSS, 4 * _PROBES_ACROSS):
        steps = (np.arange(across) + 0.5) / across
        lon, lat = (axis.ravel() for axis in np.meshgrid(west + (east - west) * steps, north - (north - south) * steps))
        values = _values_at(grid, lon, lat)
        if (known := ~np.isnan(values) & ~is_sentinel(values)).any():
            return _Land(grid, lon[known], lat[known], values[known])
    raise CatalogError(f"{source}: no values were found in it; check the file and its nodata")


def _check_terrain(terrain: TerrainSection, workdir: Path, audit: Audit) -> _Land | None:
    land = None
    if terrain.dem and terrain.dem.exists():
        with audit.attempt():
            dem = terrain_raster(terrain.dem, terrain.crs, workdir, "dem")
            scale, offset = height_scale(terrain, dem)
            land = _land(PreparedLayer("dem", dem, nodata=terrain.nodata), terrain.dem)
            if (top := land.values.max() * scale + offset) > 8900:
                audit.add("error", f"{terrain.dem}: a height of {top:,.0f} m cannot be; set height_unit or nodata")
    if terrain.flow_direction and terrain.flow_direction.exists():
        with audit.attempt():
            path = terrain_raster(terrain.flow_direction, terrain.crs, workdir, "flow_direction")
            directions = _land(PreparedLayer("flow_direction", path), terrain.flow_direction)
            codes = directions.values[(directions.values > 0) & (directions.values <= 128)]
            strange = ~np.isin(codes, _DIRECTIONS[terrain.direction_codes])
            if strange.sum() > 0.02 * len(codes):
                audit.add(
                    "error",
                    f"{terrain.flow_direction}: {listed(np.unique(codes[strange]).astype(int))} are not "
                    f"{terrain.direction_codes} codes; correct direction_codes",
                )
            if land is not None:
                _check_cover(land.grid, terrain.dem, directions, audit)
            land = directions
    for name, kind, shapes in (("rivers", "lines", terrain.rivers), ("lakes", "polygons", terrain.lakes)):
        if shapes and shapes.exists():
            with audit.attempt():
                extent = shapely.box(*read_shapes(shapes, kind, name).envelope.to_crs(4326).total_bounds)
                if land and not extent.intersects(shapely.box(*lon_lat_box(land.grid.path))):
                    audit.add("error", f"{shapes}: none of the {name} lie on the terrain; check the file and its CRS")
    if terrain.dams and terrain.dams.exists():
        with audit.attempt():
            dams, notes = read_dams(terrain.dams)
            audit.add("warning", *notes)
            if land and not dams.intersects(shapely.box(*lon_lat_box(land.grid.path))).any():
                audit.add("warning", f"{terrain.dams}: none of the dams lie on the terrain; check the file and its CRS")
    return land


def _check_cover(layer: PreparedLayer, source: object, land: _Land, audit: Audit) -> None:
    values = _values_at(layer, land.lon, land.lat)
    covered = ~np.isnan(values)
    if not covered.any():
        audit.add("error", f"{source}: it does not cover the terrain at all; check the file and its CRS")
        return
    if covered.mean() < 0.98:
        audit.add("warning", f"{source}: it covers about {covered.mean():.0%} of the terrain")
    low, high = _USUAL.get(key(layer.unit) or layer.unit, (-np.inf, np.inf))
    if not low <= (usual := np.median(values[covered])) <= high:
        audit.add("error", f"{source}: a usual value of {usual:,.4g} {layer.unit} cannot be; check `scale` and `unit`")


def _check_layers(catalog: Catalog, land: _Land | None, workdir: Path, audit: Audit) -> dict[str, PreparedLayer]:
    # Without a sound terrain there is nothing to clip to, and its fault has been listed.
    catalog = catalog if land else catalog.model_copy(update={"terrain": None})
    prepared = {}
    for name, section in catalog.layers.items():
        if section.path.exists():
            with audit.attempt():
                prepared[name] = layer = prepare_layer(name, catalog, workdir)
                audit.add("warning", *layer.notes)
                if land:
                    _check_cover(layer, section.path, land, audit)
    if land and catalog.climate and all(source.path.exists() for _, source in catalog.climate if source):
        with audit.attempt():
            for layer in prepare_climate(catalog, workdir):
                prepared[layer.name] = layer
                audit.add("warning", *layer.notes)
                if layer.name in ("precipitation", "temperature"):
                    _check_cover(layer, f"[climate] {layer.name}", land, audit)
    return prepared


def _check_positions(table: pd.DataFrame, source: Path, land: _Land, audit: Audit) -> None:
    def on_land(lon: pd.Series, lat: pd.Series) -> NDArray[np.bool_]:
        return ~np.isnan(_values_at(land.grid, lon, lat))

    off = table[~on_land(table["lon"], table["lat"])]
    for mend, lon, lat in (
        ("with latitude and longitude swapped they lie on it", off["lat"], off["lon"]),
        ("with the longitude's sign changed they lie on it", -off["lon"], off["lat"]),
    ):
        if len(mended := lon.index[on_land(lon, lat)]):
            audit.add("error", f"{source}: stations {listed(mended)} lie off the terrain; {mend}")
            off = off.drop(mended, errors="ignore")
    if len(off):
        message = f"{source}: {len(off)} of {len(table)} stations lie off the terrain, and cannot be donors"
        audit.add("error" if len(off) == len(table) else "warning", f"{message}: {listed(off.index)}")


def _check_runoff(table: pd.DataFrame, flows: Flows, precipitation: PreparedLayer | None, audit: Audit) -> None:
    """Runoff that is possible somewhere, but hardly here."""
    runoff = mean_runoff_mm(flows.daily, table["area_km2"])
    if precipitation is not None and key(precipitation.unit) == "mm":
        fall = _values_at(precipitation, table["lon"][runoff.index], table["lat"][runoff.index])
        if len(wet := runoff[runoff > 2 * fall]):
            found = listed(f"{station} ({depth:,.0f} mm)" for station, depth in wet.items())
            audit.add("warning", f"Mean runoff is over twice the precipitation; check the unit and area of {found}")
    if len(dry := runoff[runoff < runoff.median() / 15]):
        found = listed(f"{station} ({depth:,.2g} mm)" for station, depth in dry.items())
        audit.add(
            "warning",
            f"Mean runoff is far below the usual {runoff.median():,.0f} mm; check the unit and area of {found}",
        )


def _check_gauges(gauges: GaugesSection, land: _Land | None, precipitation: PreparedLayer | None, audit: Audit) -> None:
    audit.stations = stations = read_stations(gauges)
    table = stations.table
    audit.add("warning", *stations.notes)
    if land:
        _check_positions(table, gauges.stations, land, audit)
    for index, values in stations.indices.items():
        depth = (values / table["area_km2"] * MM_A_YEAR).quantile(0.9)
        if depth > (2000 if re.search(r"\dq\d|mam|q9\d", str(index).lower()) else 9000):
            message = f"{index} is over {depth:,.0f} mm a year of runoff at a tenth of the stations; check `unit`"
            audit.add("error", f"{gauges.stations}: {message}")
    if present := tuple(path for path in gauges.flows if path.exists()):
        problems: list[str] = []
        try:
            audit.flows = flows = read_flows(gauges.model_copy(update={"flows": present}), stations, problems)
        finally:
            audit.add("error", *problems)
        for note in flows.notes:
            used = [station for station in flows.impossible if station not in gauges.exclude]
            audit.add("error" if any(note.startswith(f"Station {station} is") for station in used) else "warning", note)
        _check_runoff(table, flows, precipitation, audit)


def audit_inputs(catalog: Catalog, workdir: Path) -> Audit:
    audit = Audit()
    audit.add("error", *catalog.missing_files())
    land = _check_terrain(catalog.terrain, workdir, audit) if catalog.terrain else None
    layers = _check_layers(catalog, land, workdir, audit)
    if catalog.regions and catalog.regions.path.exists():
        with audit.attempt():
            read_regions(catalog.regions)
    if catalog.gauges and catalog.gauges.stations.exists():
        with audit.attempt():
            _check_gauges(catalog.gauges, land, layers.get("precipitation"), audit)
    return audit
