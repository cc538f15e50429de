"""Gives callers one exception to catch, whichever package found the user's mistake."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from data_catalog.errors import CatalogError
from gis.errors import GisError
from regional.errors import InputError

_FULL = (errno.ENOSPC, errno.EDQUOT)
_BAD_PATH = (FileNotFoundError, FileExistsError, IsADirectoryError, NotADirectoryError, PermissionError)


@contextmanager
def input_errors() -> Iterator[None]:
    """Raise every mendable fault as `InputError`. Also works as a decorator: `@input_errors()`."""
    try:
        yield
    except (CatalogError, GisError) as error:
        raise InputError(str(error)) from error
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        if error.errno in _FULL:
            raise InputError(f"{place}the disk is full; free some space and run the same command again") from error
        if error.errno == errno.EFBIG:
            raise InputError(f"{place}the file is too large for this disk or its limits; write it elsewhere") from error
        if isinstance(error, _BAD_PATH) or error.errno in (errno.EROFS, errno.ENAMETOOLONG):
            raise InputError(f"{place}{error.strerror or error}; check the path and its permissions") from error
        raise
