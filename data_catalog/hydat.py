"""HYDAT, the Water Survey of Canada's SQLite archive: what the station and flow readers share."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from data_catalog.errors import CatalogError
from data_catalog.tabular.sheet import Sheet
from data_catalog.tabular.table_files import record_sheet
from data_catalog.tabular.text import first_bytes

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


@contextmanager
def open_hydat(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro&immutable=1", uri=True)) as database:
            yield database
    except (sqlite3.Error, UnicodeError) as error:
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
