"""HYDAT, the Water Survey of Canada's SQLite archive: what the station and flow readers share."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePath
from typing import Any

from data_catalog.errors import CatalogError
from data_catalog.tabular.sheet import Sheet
from data_catalog.tabular.table_files import record_sheet
from data_catalog.tabular.text import first_bytes

_OUT_OF_REACH = (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_PERM, sqlite3.SQLITE_FULL)
# A station is regulated if it ever was: its record then holds regulated years.
_STATIONS = """
    SELECT STATION_NUMBER AS id, STATION_NAME AS name, LATITUDE AS lat, LONGITUDE AS lon,
           DRAINAGE_AREA_GROSS AS area_km2, regulated
    FROM STATIONS
    LEFT JOIN (SELECT STATION_NUMBER, MAX(REGULATED) AS regulated FROM STN_REGULATION GROUP BY 1) USING (STATION_NUMBER)
    WHERE STATION_NUMBER IN (SELECT DISTINCT STATION_NUMBER FROM DLY_FLOWS)
    ORDER BY 1
"""


def is_hydat(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() != ".gpkg" and first_bytes(path) == b"SQLite format 3\x00"


def read_only_address(path: PurePath) -> str:
    """SQLite refuses a host, as in `file://server/share`, so a network drive's goes into the path."""
    address = path.as_uri()
    if not address.startswith("file:///"):
        address = address.replace("file://", "file:////", 1)
    return f"{address}?mode=ro&immutable=1"


def is_corruption(error: Exception) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


@contextmanager
def open_hydat(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(read_only_address(path.resolve()), uri=True)) as database:
            yield database
    except (sqlite3.Error, UnicodeError) as error:
        if getattr(error, "sqlite_errorcode", 0) & 0xFF in _OUT_OF_REACH:
            raise CatalogError(
                f"{path}: SQLite cannot read it there ({error}); check its permissions and the free space, or copy it "
                "to a local disk"
            ) from error
        raise CatalogError(f"{path}: not a whole HYDAT database ({error}); download it again") from error


def station_records(path: Path) -> list[dict[str, Any]]:
    """The stations that have daily flows."""
    with open_hydat(path) as database:
        database.row_factory = sqlite3.Row
        records = [dict(row) for row in database.execute(_STATIONS)]
    if not records:
        raise CatalogError(f"{path}: no station has daily flows; download HYDAT again")
    return records


def hydat_stations(path: Path) -> Sheet:
    return record_sheet(station_records(path), str(path))
