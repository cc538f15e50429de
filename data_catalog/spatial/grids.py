"""A stack of grids, from NetCDF or a raster's bands, read a step at a time on a regular north-up grid."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from rasterio.crs import CRS
from rasterio.transform import Affine
from rasterio.warp import transform_bounds
from rasterio.windows import Window

from data_catalog import limits
from data_catalog.catalog import GridSource
from data_catalog.errors import CatalogError
from data_catalog.raster_file import open_raster
from data_catalog.spatial.crs import parse_crs
from data_catalog.spatial.netcdf import is_netcdf, open_netcdf
from data_catalog.spatial.rasters import is_sentinel, plain_raster
from data_catalog.spelling import key
from data_catalog.tabular import names

if TYPE_CHECKING:
    import xarray as xr

Box = tuple[float, float, float, float]
Values = NDArray[np.float32]
LON_LAT = CRS.from_epsg(4326)
_MARGIN_CELLS = 2


@dataclass(frozen=True)
class Grid:
    """`step(i)` gives the values with NaN for missing ones. `dates` has a row of year, month and day for each step."""

    step: Callable[[int], Values]
    titles: list[str]
    transform: Affine
    crs: CRS
    unit: str
    dates: NDArray[np.int64] | None = None
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Layout:
    """Which part of a file's grid to read, and how to lay it out north up."""

    rows: slice
    columns: slice
    arranged: Callable[[Values], Values]
    transform: Affine
    crs: CRS


def lon_lat_box(path: Path) -> Box:
    with open_raster(path) as raster:
        west, south, east, north = transform_bounds(raster.crs, LON_LAT, *raster.bounds)
    shift = 360 if west >= 180 else 0
    return west - shift, min(south, north), east - shift, max(south, north)


def scaling(source: GridSource, own_scale: float, own_offset: float) -> tuple[float, float]:
    """The catalog's scale and offset apply after the file's own, unless they only repeat them."""
    scale, offset = 1.0 if source.scale is None else source.scale, source.offset or 0.0
    if own_scale != 1 and np.isclose(scale, own_scale) and (not offset or np.isclose(offset, own_offset)):
        return own_scale, own_offset
    return own_scale * scale, own_offset * scale + offset


def _cleaned(values: NDArray, source: GridSource, own: tuple[float, float], notes: list[str]) -> Values:
    """Mask and scale stored values."""
    unreal = is_sentinel(values)
    if unreal.any() and not notes and not np.isin(values[unreal], source.nodata).all():
        notes.append(f"{source.path}: {values[unreal][0]:g} is not declared as nodata, but was read as missing")
    scale, offset = scaling(source, *own)
    return (np.where(unreal | np.isin(values, source.nodata), np.nan, values) * scale + offset).astype(np.float32)


def _span(wanted: NDArray[np.bool_], path: Path) -> slice:
    if not wanted.any():
        raise CatalogError(f"{path}: the grid does not reach the terrain; check the file and its `crs`")
    found = np.flatnonzero(wanted)
    return slice(max(int(found[0]) - _MARGIN_CELLS, 0), int(found[-1]) + _MARGIN_CELLS + 1)


def _near(centres: NDArray[np.float64], low: float, high: float) -> NDArray[np.bool_]:
    cell = np.median(abs(np.diff(centres))) if len(centres) > 1 else 0
    return (centres >= low - cell) & (centres <= high + cell)


def _regular_axis(centres: NDArray[np.float64]) -> tuple[NDArray[np.intp], float, float]:
    """Evenly spaced cells along an axis: which given cell each one takes (-1 for none), the first edge and the size."""
    order = np.argsort(centres)
    ordered = centres[order]
    steps = np.diff(ordered)
    usual = float(np.median(steps))
    count = min(round((ordered[-1] - ordered[0]) / usual), 100 * len(centres))
    size = (ordered[-1] - ordered[0]) / count
    targets = ordered[0] + size * np.arange(count + 1)
    nearest = np.searchsorted((ordered[1:] + ordered[:-1]) / 2, targets)
    return np.where(abs(ordered[nearest] - targets) <= 1.5 * usual, order[nearest], -1), ordered[0] - size / 2, size


def _rectilinear(x: NDArray[np.float64], y: NDArray[np.float64], crs: CRS, region: Box | None, path: Path) -> _Layout:
    if crs.is_geographic:
        x = np.where(x > 180, x - 360, x)
    if min(len(np.unique(x)), len(np.unique(y))) < 2 or not np.isfinite(x.sum() + y.sum()):
        raise CatalogError(f"{path}: a grid needs at least two distinct coordinates on each axis; give a wider part")
    wanted_x, rows = np.ones(len(x), bool), slice(0, len(y))
    if region is not None:
        west, south, east, north = transform_bounds(LON_LAT, crs, *region)
        cell = np.median(abs(np.diff(x)))
        wanted_x, rows = _near(x, west - cell, east + cell), _span(_near(y, south, north), path)
    columns = _span(wanted_x, path)
    kept = np.flatnonzero(wanted_x[columns])
    across, left, width = _regular_axis(x[columns][kept])
    up, bottom, height = _regular_axis(y[rows])
    limits.refuse_above(limits.GRID_CELLS, len(across) * len(up), "cells", path, "save it as a GeoTIFF")
    down = up[::-1]

    def arranged(values: Values) -> Values:
        return np.where((down < 0)[:, None] | (across < 0), np.float32("nan"), values[np.ix_(down, kept[across])])

    return _Layout(rows, columns, arranged, Affine(width, 0, left, 0, -height, bottom + height * len(up)), crs)


def _curvilinear(lon: NDArray[np.float64], lat: NDArray[np.float64], region: Box | None, path: Path) -> _Layout:
    """Each cell of a grid three times as fine takes the value of the nearest given cell."""
    from scipy.spatial import KDTree

    if min(lon.shape) < 2 or not np.isfinite(lon + lat).all():
        raise CatalogError(f"{path}: its 2-D latitudes and longitudes have gaps; regrid it, or save it as a GeoTIFF")
    lon = np.where(lon > 180, lon - 360, lon)
    points = _on_sphere(lon, lat)
    sides = [float(np.median(np.linalg.norm(np.diff(points, axis=axis), axis=-1))) for axis in (0, 1)]
    cell = np.degrees(min(sides))
    if not cell > 0:
        raise CatalogError(f"{path}: its 2-D latitudes and longitudes repeat; regrid it, or save it as a GeoTIFF")
    stretch = 1 / max(np.cos(np.radians(np.median(lat))), 0.1)
    west, south, east, north = region or (-180, -90, 180, 90)
    west, east = max(west, lon.min()) - 2 * cell * stretch, min(east, lon.max()) + 2 * cell * stretch
    south, north = max(south, lat.min()) - 2 * cell, min(north, lat.max()) + 2 * cell
    inside = (lon >= west) & (lon <= east) & (lat >= south) & (lat <= north)
    rows, columns = _span(inside.any(axis=1), path), _span(inside.any(axis=0), path)
    height, width = cell / 3, cell * stretch / 3
    shape = int((north - south) / height) + 1, int((east - west) / width) + 1
    limits.refuse_above(limits.GRID_CELLS // 4, shape[0] * shape[1], "cells", path, "regrid it to a GeoTIFF")
    targets = np.meshgrid(west + width * (np.arange(shape[1]) + 0.5), north - height * (np.arange(shape[0]) + 0.5))
    tree = KDTree(points[rows, columns].reshape(-1, 3))
    _, nearest = tree.query(_on_sphere(*targets), distance_upper_bound=0.55 * np.linalg.norm(sides))
    transform = Affine(width, 0, west, 0, -height, north)
    return _Layout(rows, columns, lambda values: np.append(values, np.float32("nan"))[nearest], transform, LON_LAT)


def _on_sphere(lon: NDArray[np.float64], lat: NDArray[np.float64]) -> NDArray[np.float64]:
    lon, lat = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def _coordinate(dataset: "xr.Dataset", within: tuple[Any, ...], *marks: str) -> "xr.DataArray | None":
    """The variable over these dimensions whose standard name, unit or name is one of the marks."""
    for name, variable in dataset.variables.items():
        labels = {key(str(label)) for label in (name, *map(variable.attrs.get, ("standard_name", "units")))}
        if variable.dims and set(variable.dims) <= set(within) and not labels.isdisjoint(marks):
            return dataset[name]
    return None


def _variable(dataset: "xr.Dataset", source: GridSource) -> "xr.DataArray":
    grids = [
        str(name)
        for name, variable in dataset.data_vars.items()
        if variable.ndim >= 2
        and variable.dtype.kind in "fiu"
        and not str(name).endswith(("bnds", "bounds"))
        and key(str(name)) not in names.LATITUDE + names.LONGITUDE
    ]
    found = names.find_column(grids, [source.variable]) if source.variable else grids[0] if len(grids) == 1 else None
    if found is None:
        raise CatalogError(f"{source.path}: set `variable` to one of its grids: {names.listed(grids, 20) or 'none'}")
    return dataset[source.variable if source.variable in grids else found]


def _mapped_crs(dataset: "xr.Dataset", variable: "xr.DataArray", source: GridSource) -> CRS | None:
    import pyproj

    if source.crs:
        return CRS.from_wkt(parse_crs(source.crs).to_wkt())
    mapping = dataset.variables.get(variable.attrs.get("grid_mapping"))
    try:
        return CRS.from_wkt(pyproj.CRS.from_cf(mapping.attrs).to_wkt()) if mapping is not None else None
    except (pyproj.exceptions.CRSError, KeyError):
        return None


def _layout(
    dataset: "xr.Dataset", variable: "xr.DataArray", source: GridSource, region: Box | None
) -> tuple[_Layout, tuple[Any, ...]]:
    """The layout, and the names of the row and column dimensions."""
    lon = _coordinate(dataset, variable.dims, "lon", "longitude", "degreeseast", "degreeeast")
    lat = _coordinate(dataset, variable.dims, "lat", "latitude", "degreesnorth", "degreenorth")
    x = _coordinate(dataset, variable.dims, "x", "projectionxcoordinate", "easting", "rlon")
    y = _coordinate(dataset, variable.dims, "y", "projectionycoordinate", "northing", "rlat")
    crs = _mapped_crs(dataset, variable, source)
    if lon is not None and lat is not None and lon.ndim == lat.ndim == 1:
        x, y, crs = lon, lat, LON_LAT
    elif lon is not None and lat is not None and lon.ndim == lat.ndim == 2:
        limits.refuse_above(limits.GRID_CELLS // 4, lon.size, "cells", source.path, "clip it to the region")
        degrees = lon.to_numpy().astype(float), lat.transpose(*lon.dims).to_numpy().astype(float)
        return _curvilinear(*degrees, region, source.path), lon.dims
    if x is None or y is None or x.ndim + y.ndim != 2 or x.dims == y.dims:
        raise CatalogError(f"{source.path}: {variable.name} has no latitude and longitude, nor x and y; add them")
    if crs is None:
        raise CatalogError(f'{source.path}: the grid has no CRS; give it in the catalog, such as crs = "EPSG:3978"')
    in_km = key(str(x.attrs.get("units"))) in ("km", "kilometer", "kilometers", "kilometre", "kilometres")
    factor = 1000 / crs.linear_units_factor[1] if in_km and crs.is_projected else 1
    axes = (axis.to_numpy().astype(float) * factor for axis in (x, y))
    return _rectilinear(next(axes), next(axes), crs, region, source.path), y.dims + x.dims


def _dates(steps: "xr.DataArray") -> NDArray[np.int64] | None:
    import cftime

    try:
        times = cftime.num2date(steps.to_numpy(), steps.attrs["units"], steps.attrs.get("calendar", "standard"))
    except (KeyError, ValueError, TypeError):  # months counted 1 to 12, or "months since"
        return None
    return np.array([(time.year, time.month, time.day) for time in times])


def _netcdf_grid(dataset: "xr.Dataset", source: GridSource, region: Box | None) -> Grid:
    variable = _variable(dataset, source)
    layout, (down, across) = _layout(dataset, variable, source, region)
    part = variable.isel({down: layout.rows, across: layout.columns})
    part = part.squeeze([name for name in part.dims if name not in (down, across) and part.sizes[name] == 1])
    others = [name for name in part.dims if name not in (down, across)]
    if len(others) > 1 or not part.size:
        raise CatalogError(
            f"{source.path}: {variable.name} has the dimensions {variable.dims}; keep only time and space"
        )
    limits.refuse_above(limits.GRID_CELLS, part.sizes[down] * part.sizes[across], "cells", source.path, "clip it")
    dates = _dates(part[others[0]]) if others else None
    if dates is not None:
        titles = [f"{year:04}-{month:02}-{day:02}" for year, month, day in dates]
    else:
        titles = [str(title) for title in part[others[0]].to_numpy()] if others else ["1"]
    notes: list[str] = []
    own = float(variable.encoding.get("scale_factor", 1.0)), float(variable.encoding.get("add_offset", 0.0))

    def step(position: int) -> Values:
        values = (part.isel({others[0]: position}) if others else part).transpose(down, across).to_numpy()
        # Back to the stored numbers, in which an undeclared -9999 can be told.
        stored = values if own == (1, 0) else np.round((values.astype(float) - own[1]) / own[0], 2)
        return layout.arranged(_cleaned(stored, source, own, notes))

    unit = source.unit or str(variable.attrs.get("units", ""))
    return Grid(step, titles, layout.transform, layout.crs, unit, dates, notes)


def _raster_grid(raster: Any, source: GridSource, region: Box | None) -> Grid:
    grid = raster.transform
    if grid.b or grid.d:
        raise CatalogError(f"{source.path}: the grid is rotated; warp it to north up")
    x, y = grid.c + grid.a * (np.arange(raster.width) + 0.5), grid.f + grid.e * (np.arange(raster.height) + 0.5)
    layout = _rectilinear(x, y, raster.crs, region, source.path)
    window = Window.from_slices(layout.rows, layout.columns, height=raster.height, width=raster.width)
    notes: list[str] = []

    def step(position: int) -> Values:
        values = raster.read(position + 1, window=window, masked=True).astype(float).filled(np.nan)
        return layout.arranged(_cleaned(values, source, (raster.scales[position], raster.offsets[position]), notes))

    titles = [title or str(number) for number, title in enumerate(raster.descriptions, 1)]
    return Grid(step, titles, layout.transform, layout.crs, source.unit or raster.units[0] or "", None, notes)


@contextmanager
def open_grid(source: GridSource, region: Box | None = None) -> Iterator[Grid]:
    if is_netcdf(source.path):
        with open_netcdf(source.path, decode_times=False) as dataset:
            yield _netcdf_grid(dataset, source, region)
    else:
        with (
            TemporaryDirectory() as folder,
            open_raster(plain_raster(source.path, source.crs, Path(folder) / "grid.vrt")) as raster,
        ):
            yield _raster_grid(raster, source, region)
