"""Writes a daily series as CSV, or as a NetCDF time series that follows the CF conventions."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gis.atomic import written_aside
from regional.errors import InputError

_HEADER_BYTES = 1 << 16
_FLOWS = {
    "flow": "estimated daily mean flow",
    "lower": "lower bound of the 90% interval of the flow",
    "upper": "upper bound of the 90% interval of the flow",
}


@dataclass(frozen=True, eq=False)
class SiteSeries:
    """`daily` has the flows, `donor_count` and `beyond_curve` by date. `facts` become a NetCDF file's attributes."""

    daily: pd.DataFrame
    lat: float
    lon: float
    area_km2: float
    facts: Mapping[str, str]


def write_series(series: SiteSeries, path: Path) -> None:
    writers = {".csv": _write_csv, ".nc": _write_netcdf}
    if path.suffix.lower() not in writers:
        raise InputError(f"{path}: a series is written as .csv or .nc; end the name with one of them")
    writers[path.suffix.lower()](series, path)


def _write_csv(series: SiteSeries, path: Path) -> None:
    table = series.daily.astype({"beyond_curve": int}).rename(columns={name: f"{name}_m3s" for name in _FLOWS})
    with written_aside(path) as aside:
        table.to_csv(aside, float_format="%.6g")


def _write_netcdf(series: SiteSeries, path: Path) -> None:
    import xarray as xr

    daily = series.daily
    days = np.arange(len(daily), dtype="int32")
    flow = {"units": "m3 s-1", "cell_methods": "time: mean"}
    flags = {"flag_values": np.array([0, 1], "int8"), "flag_meanings": "on_curve held_at_end_of_curve"}
    time = {"units": f"days since {daily.index[0]:%Y-%m-%d}", "calendar": "standard", "bounds": "time_bounds"}
    dataset = xr.Dataset(
        {
            **{name: ("time", daily[name].to_numpy(), {"long_name": text, **flow}) for name, text in _FLOWS.items()},
            "donor_count": (
                "time",
                daily["donor_count"].to_numpy("int8"),
                {"long_name": "donors with a flow on the day", "units": "1"},
            ),
            "beyond_curve": (
                "time",
                daily["beyond_curve"].to_numpy("int8"),
                {"long_name": "day rarer than the ends of the duration curve", **flags},
            ),
            "area": ((), series.area_km2, {"long_name": "drainage area", "units": "km2"}),
            "time_bounds": (("time", "bounds"), np.column_stack([days, days + 1])),
        },
        {
            "time": ("time", days, {"standard_name": "time", "axis": "T", **time}),
            "lat": ((), series.lat, {"standard_name": "latitude", "units": "degrees_north"}),
            "lon": ((), series.lon, {"standard_name": "longitude", "units": "degrees_east"}),
            "site": ((), f"{series.lat:.5f}, {series.lon:.5f}", {"long_name": "outlet", "cf_role": "timeseries_id"}),
        },
        {
            "Conventions": "CF-1.8",
            "featureType": "timeSeries",
            "title": "Estimated daily flows at an ungauged point",
            **series.facts,
        },
    )
    dataset["flow"].attrs |= {
        "standard_name": "water_volume_transport_in_river_channel",
        "ancillary_variables": "lower upper donor_count beyond_curve",
    }
    dataset["time_bounds"].encoding["coordinates"] = None
    with written_aside(path) as aside:
        # HDF5 does not say why a write failed, so a plain write of the same size asks the disk first.
        aside.write_bytes(bytes(dataset.nbytes + _HEADER_BYTES))
        try:
            dataset.to_netcdf(aside, encoding={name: {"_FillValue": None} for name in ("lat", "lon", "area")})
        except RuntimeError as error:
            raise InputError(f"{path}: cannot be written ({error}); check that the disk is not full") from error
