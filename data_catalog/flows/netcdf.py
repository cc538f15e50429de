"""Daily flows from a CF time-series NetCDF file, such as those of GRDC and Caravan."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from data_catalog import limits
from data_catalog.errors import CatalogError
from data_catalog.flows.readings import FlowOptions, Readings
from data_catalog.flows.values import is_caravan, known_unit
from data_catalog.spatial.netcdf import open_netcdf
from data_catalog.tabular import names
from data_catalog.tabular.cells import as_text
from data_catalog.tabular.dates import within_limits

if TYPE_CHECKING:
    import xarray as xr

_STANDARD_NAME = "water_volume_transport_in_river_channel"


def _flow_variable(dataset: "xr.Dataset", path: Path, chosen: str | None) -> "xr.DataArray":
    variables = [str(name) for name in dataset.data_vars]
    standard = [name for name in variables if dataset[name].attrs.get("standard_name") == _STANDARD_NAME]
    found = [chosen] if chosen in variables else standard
    found = found or [variables[at] for at in names.matching_columns(variables, (*names.FLOW, "runoffmean"))]
    if len(found) != 1:
        raise CatalogError(
            f"{path}: cannot tell which variable holds the flows among {names.listed(variables, 20)}; "
            'set columns = { flow = "..." } in [gauges] (--column on the command line)'
        )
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


def read_netcdf_flows(path: Path, options: FlowOptions) -> Iterator[Readings]:
    with open_netcdf(path) as dataset:
        flows = _flow_variable(dataset, path, options.flow_column)
        limits.refuse_above(limits.STATION_DAYS, flows.size, "station-days", path, "split the file")
        times = [name for name in flows.dims if flows[name].dtype.kind == "M"]
        others = [str(name) for name in flows.dims if name not in times]
        if len(times) != 1 or len(others) > 1:
            raise CatalogError(
                f"{path}: {flows.name} has the dimensions {flows.dims}; flows need time in the standard calendar, "
                "and at most one other dimension, the stations"
            )
        days = within_limits(flows[times[0]].to_numpy().astype("datetime64[D]"))
        if np.isnat(days).any():
            raise CatalogError(f"{path}: some times are missing or outside {limits.FIRST_YEAR} to {limits.LAST_YEAR}")
        unit = known_unit(str(flows.attrs.get("units", "")), f"{path}, variable {flows.name}", options)
        unit = unit or ("mm/day" if is_caravan(dataset.data_vars) else None)
        ids = _station_ids(dataset, others[0] if others else None)
        values = flows.transpose(..., times[0]).to_numpy().reshape(-1, len(days))
        if ids is None and len(values) > 1:
            raise CatalogError(f'{path}: the stations have no ids; give their variable cf_role = "timeseries_id"')
        for station, series in zip(ids or [""], values, strict=True):
            if not station or options.wanted(station):
                yield Readings(
                    station or None, days, series.astype(float), np.zeros(len(days), np.uint8), unit, str(path)
                )
