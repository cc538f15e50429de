"""Opens NetCDF files, for flows and grids alike."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from data_catalog import limits
from data_catalog.errors import CatalogError
from data_catalog.tabular.text import first_bytes

if TYPE_CHECKING:
    import xarray as xr


def is_netcdf(path: Path) -> bool:
    return path.is_file() and first_bytes(path, 4) in (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def _check_size(path: Path) -> None:
    """xarray loads each dimension's coordinate on opening, and the classic format reads a cut-off end as zeros."""
    import netCDF4

    with netCDF4.Dataset(path) as file:
        longest = max(map(len, file.dimensions.values()), default=0)
        limits.refuse_above(limits.NETCDF_DIMENSION, longest, "steps along one dimension", path, "cut the file down")
        classic = file.data_model in ("NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET")
    if classic:
        from scipy.io import netcdf_file

        try:
            with warnings.catch_warnings(action="ignore"), path.open("rb") as stream:
                netcdf_file(stream, mmap=True).close()  # maps every variable, and so objects where netCDF4 does not
        except (ValueError, TypeError, LookupError) as error:
            raise CatalogError(f"{path}: the NetCDF file is cut short or damaged; get it again") from error


@contextmanager
def open_netcdf(path: Path, decode_times: bool = True) -> Iterator["xr.Dataset"]:
    """The dataset, read lazily, with fill values masked and scale and offset applied."""
    import xarray as xr

    try:
        _check_size(path)
        with (
            warnings.catch_warnings(action="ignore"),
            xr.open_dataset(
                path, engine="netcdf4", decode_times=decode_times, decode_timedelta=False, cache=False
            ) as dataset,
        ):
            yield dataset
    except CatalogError:
        raise
    except (OSError, RuntimeError, ValueError, OverflowError) as error:
        raise CatalogError(
            f"{path}: cannot read this NetCDF file ({str(error)[:200]}); check it, or get it again"
        ) from error
