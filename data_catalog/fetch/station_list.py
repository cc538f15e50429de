"""Writes the fetched stations to the station table, keeping whatever the user has changed or added there."""

from dataclasses import asdict, fields
from pathlib import Path

import pandas as pd

from data_catalog.errors import CatalogError
from data_catalog.fetch.own_files import appearing_whole
from data_catalog.fetch.source import Station
from data_catalog.places.station_ids import StationIds
from data_catalog.tabular.cells import as_text
from data_catalog.tabular.table_files import read_sheet

_COLUMNS = [field.name for field in fields(Station)]


def add_stations(path: Path, stations: list[Station]) -> None:
    table = pd.DataFrame(columns=_COLUMNS)
    if path.exists():
        sheet = read_sheet(path)
        if not set(_COLUMNS) <= set(sheet.header) or sheet.separator != ",":
            raise CatalogError(f"{path}: save it with commas and the columns {', '.join(_COLUMNS)}, and fetch again")
        table = pd.DataFrame({name: sheet.text(at).to_pylist() for at, name in enumerate(sheet.header)})
    known = StationIds(table["id"])
    rows = [asdict(station) for station in stations if known.match(station.id) is None]
    if not rows:
        return
    for row in rows:
        # A spreadsheet would run a name that starts like a formula.
        row["name"] = as_text(row["name"]).lstrip("=+-@\t\r ")
        row["area_km2"] = row["area_km2"] and round(row["area_km2"], 3)
    added = pd.DataFrame([{name: as_text(value) for name, value in row.items()} for row in rows])
    with appearing_whole(path) as hidden:
        pd.concat([table, added]).to_csv(hidden, index=False, encoding="utf-8-sig")
