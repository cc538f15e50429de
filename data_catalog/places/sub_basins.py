"""Reads a table of sub-basins: their areas, and which drains into which."""

from pathlib import Path

import numpy as np
import pandas as pd

from data_catalog.errors import CatalogError
from data_catalog.places.positions import read_areas
from data_catalog.places.station_ids import StationIds
from data_catalog.tabular import names
from data_catalog.tabular.numbers import not_a_number, parse_numbers
from data_catalog.tabular.sheet import Sheet
from data_catalog.tabular.table_files import read_sheet
from data_catalog.tabular.tables import table_sheet, text_column

_ROLES = {
    "id": names.words("id station stationid gauge subbasin basin name"),
    "area_km2": names.AREA,
    "into": names.words("into drainsinto downstream downstreamid to"),
    "channel_km": names.words("channelkm channel lengthkm"),
    "lat": names.LATITUDE,
    "lon": names.LONGITUDE,
}


def read_sub_basins(source: str | Path | pd.DataFrame) -> pd.DataFrame:
    """By id, from upstream down: `area_km2` of all the land above the outlet, `own_km2` of that less the sub-basins
    above it, `into` ("" for none), `channel_km`, and `lat` and `lon`, which may be NaN."""
    if isinstance(source, pd.DataFrame):
        sheet = table_sheet(source, "the sub-basins")
    else:
        sheet = read_sheet(Path(source), [alias for aliases in _ROLES.values() for alias in aliases])
    at = {role: sheet.find(aliases) for role, aliases in _ROLES.items()}
    if at["id"] is None or at["area_km2"] is None or not len(sheet):
        raise CatalogError(
            f"{sheet.source}: it needs rows with id and area_km2, and may have into, channel_km, lat and lon"
        )
    table = pd.DataFrame({role: _numbers(sheet, at[role]) for role in ("channel_km", "lat", "lon")})
    table["area_km2"], ids = read_areas(sheet, at["area_km2"])[0], text_column(sheet, at["id"])
    written = pd.Series("", ids.index) if at["into"] is None else text_column(sheet, at["into"])
    # A spreadsheet or a DataFrame turns a column of numeric ids with a blank in it into decimals.
    known = StationIds(ids)
    table["into"] = [known.match(each) or known.match(each.removesuffix(".0")) or "" for each in written]
    table["own_km2"] = table["area_km2"] - ids.map(table.groupby("into")["area_km2"].sum()).fillna(0)
    faults = {
        "give each sub-basin an id of its own": ids.duplicated() | (ids == ""),
        "give the drainage area at its outlet, above 0": ~(table["area_km2"] > 0),
        "it drains into no id of the table; leave that blank for the lowest": (written != "") & (table["into"] == ""),
        "give channel_km, the length of river to the next outlet": (written != "") & ~(table["channel_km"] >= 0),
        "its area must exceed that of the sub-basins above it; give the whole drainage area": table["own_km2"] <= 0,
    }
    for mend, wrong in faults.items():
        if wrong.any():
            raise CatalogError(f"{sheet.place(int(wrong.to_numpy().argmax()))}: {mend}")
    # Areas grow downstream, so there is no circle, and their order is the river's.
    return table.fillna({"channel_km": 0}).set_axis(pd.Index(ids, name="id")).sort_values("area_km2", kind="stable")


def _numbers(sheet: Sheet, column: int | None) -> np.ndarray:
    if column is None:
        return np.full(len(sheet), np.nan)
    values, unread = parse_numbers(sheet, column)
    if unread.any():
        raise not_a_number(sheet, int(unread.argmax()), column)
    return values
