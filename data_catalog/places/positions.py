"""Reads positions and drainage areas from a table or a point layer, for stations and points alike."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from data_catalog.errors import CatalogError
from data_catalog.spatial.crs import parse_crs
from data_catalog.spatial.vectors import is_layer, read_vector
from data_catalog.spelling import key
from data_catalog.tabular import names
from data_catalog.tabular.numbers import MISSING_WORDS, SENTINELS, parse_numbers, tidy
from data_catalog.tabular.sheet import Sheet
from data_catalog.tabular.table_files import read_sheet
from data_catalog.tabular.tables import table_sheet
from data_catalog.units import AREA_UNITS, area_factor

if TYPE_CHECKING:
    import geopandas as gpd

_PART = r"(\d{1,3}(?:\.\d+)?)"
_GAP = r"(?:[ °'\"′″:`´”\u030a\u0301]|deg|min|sec|[dm]|(?<=\d)-(?=\d))"
_ANGLE = re.compile(rf"([nsewo]?) ?([-+]?){_PART}(?:{_GAP}+{_PART})?(?:{_GAP}+{_PART})?{_GAP}*([nsewo]?)", re.ASCII)


@dataclass(frozen=True)
class Positions:
    """Degrees on WGS 84. `problems` says, for each row, why it has none; `columns` are those that were used."""

    lat: NDArray[np.float64]
    lon: NDArray[np.float64]
    problems: list[str]
    columns: tuple[int, int]


def degrees(text: str, hemispheres: str) -> float:
    """Decimal degrees, or degrees, minutes and seconds; NaN if the text is neither. `hemispheres` is "ns" or "ewo"."""
    text = tidy(text.replace("º", "°")).lower().replace(",", ".")
    if re.fullmatch(r"[-+]?\d+\.?\d*(e[-+]?\d{1,2})?", text, re.ASCII):
        return float(text)
    text = re.sub(r"^([\d.]+)-$", r"-\1", text)
    text = re.sub(r"(m ?[\d.]+)s", r"\1 ", text)  # in 43d18m05s the s is seconds, not south
    found = _ANGLE.fullmatch(text)
    if not found:
        return math.nan
    before, sign, *written, after = found.groups()
    parts, side = [part for part in written if part], before + after
    south_or_west = side in ("s", "w", "o")
    if len(side) > 1 or side not in hemispheres or (side and sign == "-" and not south_or_west):
        return math.nan
    if any("." in part for part in parts[:-1]) or any(float(part) > 60 for part in parts[1:]):
        return math.nan
    size = sum(float(part) / 60**place for place, part in enumerate(parts))
    return -size if sign == "-" or south_or_west else size


def _with_positions(layer: "gpd.GeoDataFrame", source: str) -> pd.DataFrame:
    """A point layer as a table. Its geometry stands first, and so overrides any columns of coordinates."""
    import shapely

    if layer.crs is None:
        raise CatalogError(f"{source}: the layer has no CRS; assign one")
    geometry = layer.geometry.to_crs(4326).to_numpy()
    single = np.isin(shapely.get_type_id(geometry), (0, 4)) & (shapely.get_num_coordinates(geometry) == 1)
    if len(layer) and not single.any():
        raise CatalogError(f"{source}: the layer holds no points; give a point layer, or a table with lat and lon")
    position = np.full((len(layer), 2), np.nan)
    position[single] = shapely.get_coordinates(geometry[single])
    fields = pd.DataFrame(layer.drop(columns=[layer.geometry.name, "lat", "lon"], errors="ignore"))
    fields.insert(0, "lon", position[:, 0])
    fields.insert(0, "lat", position[:, 1])
    return fields


def frame_sheet(frame: pd.DataFrame, source: str) -> Sheet:
    """A DataFrame or a GeoDataFrame of points."""
    return table_sheet(_with_positions(frame, source) if has_geometry(frame) else frame, source)


def has_geometry(frame: pd.DataFrame) -> bool:
    return getattr(frame, "active_geometry_name", None) is not None


def read_places(path: Path, expected: list[str]) -> Sheet:
    return frame_sheet(read_vector(path), str(path)) if is_layer(path) else read_sheet(path, expected)


def _projected(sheet: Sheet, y: int, x: int, crs: str, decimal: str | None) -> tuple[NDArray, NDArray]:
    from pyproj import Transformer

    (northing, _), (easting, _) = parse_numbers(sheet, y, decimal), parse_numbers(sheet, x, decimal)
    if np.any((abs(easting) <= 360) & (abs(northing) <= 90)) and not np.any(abs(northing) > 360):
        raise CatalogError(
            f"{sheet.source}: the coordinates look like degrees, but the CRS {crs} is projected; drop it"
        )
    lon, lat = Transformer.from_crs(parse_crs(crs), 4326, always_xy=True).transform(easting, northing)
    return lat, lon


def _angles(sheet: Sheet, column: int, hemispheres: str) -> NDArray[np.float64]:
    texts, codes = sheet.distinct(column)
    angles = np.array([degrees(text, hemispheres) for text in texts])[codes]
    # "Longitude (°W)" over positive numbers
    if key(names.split_unit(sheet.header[column])[1]).removeprefix("deg") in ("w", "west", "o", "s", "south"):
        return np.copysign(angles, -1)
    return angles


def _problem(lat: float, lon: float, lat_text: str, lon_text: str, projected: bool) -> str:
    if lat_text.lower() in MISSING_WORDS or lon_text.lower() in MISSING_WORDS or lat in SENTINELS:
        return "the position is missing; fill in both coordinates"
    given = f"latitude {lat_text} and longitude {lon_text}"
    if projected:
        return f"x {lon_text} and y {lat_text} are no position in that CRS; check the numbers and the CRS"
    if abs(lon) <= 90 < abs(lat) <= 180 or (
        not np.isnan(degrees(lat_text, "ewo") + degrees(lon_text, "ns")) and np.isnan(lat)
    ):
        return f"{given} look swapped; exchange them"
    if abs(lat) > 360 or abs(lon) > 360:
        return f"{given} are not degrees; if they are projected, give their CRS (--crs, or crs in the catalog)"
    return f"{given} are no position; write decimal degrees, or degrees, minutes and seconds such as 43°18'05\"N"


def read_positions(
    sheet: Sheet, crs: str | None, decimal: str | None = None, chosen: tuple[int | None, int | None] = (None, None)
) -> Positions:
    projected = crs is not None and not parse_crs(crs).is_geographic
    grid, globe = (names.NORTHING, names.EASTING), (names.LATITUDE, names.LONGITUDE)
    first, second = (grid, globe) if projected else (globe, grid)
    y, x = (sheet.find(first[axis] + second[axis]) if chosen[axis] is None else chosen[axis] for axis in (0, 1))
    if y is None or x is None:
        raise CatalogError(
            f"{sheet.source}: no column for the {'latitude' if y is None else 'longitude'}; name the columns lat and "
            f"lon, or x and y. It has {names.listed(sheet.header, 20)}"
        )
    if crs and projected:
        lat, lon = _projected(sheet, y, x, crs, decimal)
    else:
        lat, lon = _angles(sheet, y, "ns"), _angles(sheet, x, "ewo")
    usable = (abs(lat) <= 90) & (lon >= -180) & (lon <= 360)
    problems = [""] * len(sheet)
    for row in np.flatnonzero(~usable):
        problems[row] = _problem(lat[row], lon[row], sheet.cell(row, y), sheet.cell(row, x), projected)
    lat, lon = np.where(usable, lat, np.nan), np.where(usable, np.where(lon > 180, lon - 360, lon), np.nan)
    if crs and not projected:
        from pyproj import Transformer

        lon, lat = Transformer.from_crs(parse_crs(crs), 4326, always_xy=True).transform(lon, lat)
    return Positions(lat, lon, problems, (y, x))


def read_areas(
    sheet: Sheet, column: int | None, unit: str | None = None, decimal: str | None = None
) -> tuple[NDArray[np.float64], list[str]]:
    """Drainage areas in km², NaN where unknown, and each row's problem."""
    problems = [""] * len(sheet)
    if column is None:
        return np.full(len(sheet), np.nan), problems
    header = sheet.header[column]
    from_usgs = key(header) == "drainareava" or (
        key(header) == "drainagearea" and sheet.find(["monitoringlocationnumber"]) is not None
    )
    stated = "mi2" if from_usgs else names.split_unit(header)[1]
    factor = area_factor(stated) or area_factor(unit or stated or "km2")
    if factor is None:
        raise CatalogError(f"{sheet.source}: the unit of column {header!r} is not known; use one of {AREA_UNITS}")
    if not (stated or unit):
        sheet.notes.append(f"{sheet.source}: column {header!r} states no unit, and was read as km²")
    elif unit and area_factor(unit) != factor:
        sheet.notes.append(f"{sheet.source}: column {header!r} is in {stated}, so area_unit = {unit!r} was not used")
    values, unread = parse_numbers(sheet, column, decimal)
    for row in np.flatnonzero(unread | ((values < 0) & ~np.isin(values, SENTINELS))):
        problems[row] = f"the area {sheet.cell(row, column)!r} is not a positive number; correct it, or leave it empty"
    return np.where(values > 0, values * factor, np.nan), problems
