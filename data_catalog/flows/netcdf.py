"""Daily flows from a CF time-series NetCDF file, such as those of GRDC and Caravan."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from data_catalog import limits
from data_catalog.errors import CatalogError
from data_catalog.flows.readings import FlowOptions, Readings
from data_catalog.flows.stated_units import known_unit
from data_catalog.quantities import Quantity, quantity_of
from data_catalog.spatial.netcdf import open_netcdf
from data_catalog.tabular import mends, names
from data_catalog.tabular.cells import as_text
from data_catalog.tabular.clock import Stamps
from data_catalog.tabular.dates import days_from, from_instants
from data_catalog.tabular.layouts import layout_of
from data_catalog.units import is_height

if TYPE_CHECKING:
    import xarray as xr

_STANDARD_NAME = "water_volume_transport_in_river_channel"


def _holds_flows(variable: "xr.DataArray") -> bool:
    label = f"{variable.name} {variable.attrs.get('long_name', '')} ({variable.attrs.get('units', '')})"
    return quantity_of(label) is Quantity.FLOW


def _is_time(axis: "xr.DataArray") -> bool:
    return axis.dtype.kind == "M" or (axis.size > 0 and hasattr(axis.to_numpy()[0], "calendar"))


def _stamps(axis: "xr.DataArray", path: Path, notes: list[str]) -> Stamps:
    """A model's calendar keeps its dates: the days that it lacks are missing, and those that it invents are dropped."""
    if axis.dtype.kind == "M":
        stamps = from_instants(axis.to_numpy().astype("datetime64[s]"), utc=False)
        invented = np.zeros(axis.size, bool)
    else:
        parts = np.array([time.timetuple()[:6] for time in axis.to_numpy()])
        stamps = Stamps(days_from(*parts.T[:3]), parts[:, 3:] @ (3600.0, 60.0, 1.0))
        invented = (parts[:, 1] == 2) & (parts[:, 2] > 28)
        calendar = axis.to_numpy()[0].calendar
        notes.append(f"{path}: its calendar is {calendar}; days that are not in both calendars count as missing")
    if (np.isnat(stamps.days) & ~invented).any():
        raise CatalogError(f"{path}: some times are missing or outside {limits.FIRST_YEAR} to {limits.LAST_YEAR}")
    return stamps


def _latitudes(dataset: "xr.Dataset", count: int) -> list[float]:
    name = names.find_column(map(str, dataset.variables), (*names.LATITUDE, "geoy"))
    usable = name is not None and dataset[name].size == count and dataset[name].dtype.kind == "f"
    return dataset[name].to_numpy().ravel().tolist() if usable else [np.nan] * count


def _flow_variable(dataset: "xr.Dataset", path: Path, chosen: str | None) -> "xr.DataArray":
    variables = [str(name) for name in dataset.data_vars]
    standard = [name for name in variables if dataset[name].attrs.get("standard_name") == _STANDARD_NAME]
    found = [chosen] if chosen in variables else standard
    named = names.matching_columns(variables, (*names.FLOW, "runoffmean", *names.VALUE))
    found = found or [variables[at] for at in named]
    found = found or [name for name in variables if _holds_flows(dataset[name])]
    if len(found) != 1:
        cause = f"{path}: cannot tell which variable holds the flows among {names.listed(variables, 20)}"
        raise mends.unsettled(cause, mends.COLUMN, "name it flow")
    return dataset[found[0]]


def _station_ids(dataset: "xr.Dataset", dimension: str | None) -> list[str] | None:
    """The ids along a dimension or, for a file of one station, the scalar id."""
    shape = () if dimension is None else (dimension,)
    along = [str(name) for name, variable in dataset.variables.items() if variable.dims == shape]
    roles = [name for name in along if dataset[name].attrs.get("cf_role") == "timeseries_id"]
    name = roles[0] if roles else names.find_column(along, (*names.STATION, dimension or "id"))
    if name is None:
        return None
    ids = np.atleast_1d(dataset[name].to_numpy()).tolist()
    return [(one.decode(errors="replace") if isinstance(one, bytes) else as_text(one)).strip() for one in ids]


def read_netcdf_flows(path: Path, options: FlowOptions, notes: list[str]) -> Iterator[Readings]:
    with open_netcdf(path) as dataset:
        flows = _flow_variable(dataset, path, options.flow_column)
        limits.refuse_above(limits.STATION_DAYS, flows.size, "station-days", path, "split the file")
        times = [name for name in flows.dims if _is_time(flows[name])]
        flows = flows.squeeze([name for name in flows.dims if flows.sizes[name] == 1 and name not in times][1:])
        others = [str(name) for name in flows.dims if name not in times]
        if len(times) != 1 or len(others) > 1:
            raise CatalogError(
                f"{path}: {flows.name} has the dimensions {flows.dims}; flows need time "
                "and at most one other dimension, the stations"
            )
        stamps, units = _stamps(flows[times[0]], path, notes), str(flows.attrs.get("units", ""))
        if is_height(units):
            raise CatalogError(f"{path}: {flows.name} is in {units}, so it holds water levels; give a file of flows")
        unit = known_unit(units, f"{path}, variable {flows.name}", options)
        unit = unit or layout_of(",".join(map(str, dataset.data_vars))).flow_unit
        ids = _station_ids(dataset, others[0] if others else None)
        values = flows.transpose(..., times[0]).to_numpy().reshape(-1, len(stamps.days))
        if ids is None and len(values) > 1:
            raise CatalogError(f'{path}: the stations have no ids; give their variable cf_role = "timeseries_id"')
        real = ~np.isnat(stamps.days)
        stamps, flags = stamps[real], np.zeros(real.sum(), np.uint8)
        for station, series, latitude in zip(ids or [""], values, _latitudes(dataset, len(values)), strict=True):
            if not station or options.wanted(station):
                daily = series[real].astype(float)
                yield Readings(
                    station or None,
                    stamps.days,
                    daily,
                    flags,
                    unit,
                    str(path),
                    seconds=stamps.seconds,
                    latitude=latitude,
                )
