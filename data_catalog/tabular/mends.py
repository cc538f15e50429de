"""Errors that a setting can settle, worded so that a command without that setting never offers it."""

from collections.abc import Iterator
from contextlib import contextmanager

from data_catalog.errors import CatalogError

DATE_FORMAT = "set date_format (--date-format on the command line)"
DECIMAL = 'set decimal = "," or "." (--decimal on the command line)'
UNIT = "set unit (--unit on the command line)"
COLUMN = 'set columns = { flow = "..." } in [gauges] (--column on the command line)'


class UnsettledError(CatalogError):
    """`edited` is the message with only the mend that is made in the file."""

    edited: str


def unsettled(cause: str, setting: str, edit: str) -> UnsettledError:
    error = UnsettledError(f"{cause}; {setting}, or {edit}" if setting else f"{cause}; {edit}")
    error.edited = f"{cause}; {edit}"
    return error


@contextmanager
def without_settings() -> Iterator[None]:
    try:
        yield
    except UnsettledError as error:
        raise CatalogError(error.edited) from None
