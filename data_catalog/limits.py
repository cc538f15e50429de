"""How large an input may be. Each limit is checked before the memory for it is taken."""

import psutil

from data_catalog.errors import CatalogError

CATALOG_BYTES = 1 << 20
TEXT_BYTES = 1 << 30
JSON_BYTES = 256 << 20
XML_BYTES = 128 << 20
WORKBOOK_BYTES = 1 << 30  # unpacked
TABLE_COLUMNS = 20_000
TABLE_CELLS = 200_000_000
STATIONS = 50_000
STATION_DAYS = 600_000_000  # 6,500 stations over 165 years are about 400 million
FIRST_YEAR = 1700
LAST_YEAR = 2200
NETCDF_DIMENSION = 10_000_000
DOWNLOAD_BYTES = 8 << 30  # of one file, also once it is unpacked
RASTER_CELLS = 500_000_000_000
GRID_CELLS = 200_000_000  # one time step of a NetCDF grid, or a polygon layer once it is gridded


def refuse_above(limit: int, found: int, what: str, place: object, mend: str) -> None:
    if found > limit:
        raise CatalogError(f"{place}: {found:,} {what} is past the limit of {limit:,}; {mend}")


def require_memory(size: int, place: object, mend: str) -> None:
    """Refuse what is within the limits but too large for this machine, rather than be killed half-way."""
    if size > 1 << 28 and size > (free := psutil.virtual_memory().available):
        raise CatalogError(
            f"{place}: reading it needs about {size / 1e9:.1f} GB and {free / 1e9:.1f} GB is free; {mend}"
        )
