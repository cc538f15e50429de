"""Removes a download from the cache, but only when a second look shows that the file itself is at fault."""

import sqlite3
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from data_catalog.errors import CatalogError
from data_catalog.hydat import is_corruption, read_only_address
from data_catalog.raster_file import open_raster


def _zip_is_damaged(file: Path) -> bool:
    try:
        with zipfile.ZipFile(file) as archive:
            return archive.testzip() is not None
    except (zipfile.BadZipFile, zlib.error, EOFError):
        return True
    except RuntimeError:  # encrypted, or packed in a way that Python lacks
        return False


def _database_is_damaged(file: Path) -> bool:
    try:
        with closing(sqlite3.connect(read_only_address(file.resolve()), uri=True)) as database:
            return database.execute("PRAGMA quick_check(1)").fetchone() != ("ok",)
    except sqlite3.Error as error:
        return is_corruption(error)


def _netcdf_is_damaged(file: Path) -> bool:
    import netCDF4

    try:
        with netCDF4.Dataset(file) as dataset:
            for variable in dataset.variables.values():
                for step in range(len(variable)) if variable.ndim > 2 else [...]:
                    variable[step]
    except OSError as error:
        return (error.errno or 0) < 0  # the library's own codes are negative, and the system's positive
    except RuntimeError:
        return True
    return False


def _raster_is_damaged(file: Path) -> bool:
    try:
        with open_raster(file) as raster:
            for _, window in raster.block_windows(1):
                raster.read(1, window=window)
    except CatalogError as error:
        return error.__cause__ is not None  # one without a cause is a limit of ours
    return False


_TESTS = {
    ".zip": _zip_is_damaged,
    ".sqlite3": _database_is_damaged,
    ".nc": _netcdf_is_damaged,
    ".tif": _raster_is_damaged,
}


def is_damaged(file: Path) -> bool:
    try:
        # What the disk or the network will not give just now may well be whole.
        with file.open("rb") as stream:
            while stream.read(1 << 22):
                pass
        return _TESTS[file.suffix](file)
    except (OSError, MemoryError):
        return False


@contextmanager
def dropped_if_damaged(file: Path) -> Iterator[None]:
    try:
        yield
    except CatalogError as error:
        if not is_damaged(file):
            raise CatalogError(f"{error}. The download shows no damage, and stays in the cache") from error
        file.unlink()
        raise CatalogError(f"{error}. It was removed from the cache; run `regional fetch` again") from error
