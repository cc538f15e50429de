"""Reads a table of takings and discharges: a user's own, or a register of permits such as Ontario's."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from data_catalog.errors import CatalogError
from data_catalog.places.positions import degrees, frame_sheet, read_areas, read_places
from data_catalog.spelling import folded, key
from data_catalog.tabular import names
from data_catalog.tabular.mends import without_settings
from data_catalog.tabular.numbers import MISSING_WORDS, parse_numbers
from data_catalog.tabular.sheet import Sheet
from data_catalog.tabular.tables import column_labels, text_column
from data_catalog.units import flow_unit, flow_units_in

_ROLES = {
    "id": names.words("id permitno permitnumber permitid permit licenceno licencenumber licence license name"),
    "lat": names.LATITUDE,
    "lon": names.LONGITUDE,
    "rate": names.words("rate flow withdrawal amount maxlday maxrate abstraction taking quantity debit"),
    "unit": (*names.UNIT, "quantityunits"),
    "kind": ("kind", "type"),
    "area_km2": names.AREA,
    "active": names.words("active status permitstatus licencestatus"),
    "water": names.words("surfgrnd sourcetype watersource surfaceorground"),
    "source": ("sourceid", "sourcename"),
}
_IMPLIED_UNITS = {"maxlday": "L/day"}
_KINDS = dict.fromkeys(
    names.words("taking take withdrawal abstraction extraction diversion intake prelevement"), "taking"
) | dict.fromkeys(names.words("discharge return returnflow effluent outfall rejet"), "discharge")
_ACTIVE = dict.fromkeys(names.words("yes y true 1 10 active current valid issued oui"), True) | dict.fromkeys(
    names.words("no n false 0 00 inactive expired cancelled canceled revoked abandoned lapsed surrendered non"), False
)
_GROUND = re.compile(r"ground ?water|ground|gw|well|aquifer|(eau )?souterraine?")
_WATERS = re.compile(rf"{_GROUND.pattern}|surface.*|sw|both|river|stream|lake")


@dataclass(frozen=True)
class Takings:
    """`rows` has id, kind, rate (text with its unit), lat, lon, area_km2, groundwater and place, for messages.

    `incomplete` are the ids in a register that have no position or no rate, and so cannot be counted.
    """

    rows: pd.DataFrame
    incomplete: tuple[str, ...]
    unused: tuple[str, ...]
    notes: tuple[str, ...]


def read_takings_table(path: Path) -> pd.DataFrame:
    """The file's cells, indexed by line. Numbers are read here, where the file still shows its decimal mark."""
    sheet = read_places(path, [alias for aliases in _ROLES.values() for alias in aliases])
    numeric = {sheet.find(_ROLES[role]) for role in ("rate", "lat", "lon", "area_km2")}
    columns = {}
    for column, label in enumerate(column_labels(sheet)):
        columns[label] = text_column(sheet, column)
        if column in numeric:
            with without_settings():
                values, unread = parse_numbers(sheet, column)
            columns[label] = pd.Series(values).astype(object).where(~unread, columns[label]).infer_objects()
    table = pd.DataFrame(columns).set_axis(pd.Index(sheet.lines, name="line"))
    table.attrs.update(file=path.name, notes=tuple(note.replace(str(path), path.name) for note in sheet.notes))
    return table


def _by_content(sheet: Sheet, taken: set[int | None], fits: re.Pattern[str]) -> int | None:
    """A column of any name that holds only these words, as one headed "Taking or discharge" does."""
    for column in range(len(sheet.header)):
        if column not in taken:
            texts = [folded(text) for text in sheet.distinct(column)[0] if text]
            if texts and all(map(fits.fullmatch, texts)):
                return column
    return None


def _columns(sheet: Sheet) -> dict[str, int | None]:
    columns = {role: sheet.find(aliases) for role, aliases in _ROLES.items()}
    if (
        columns["rate"] is None
        and len(rates := [at for at, name in enumerate(sheet.header) if flow_units_in(name)]) == 1
    ):
        columns["rate"] = rates[0]
    for role in ("lat", "lon", "rate"):
        if columns[role] is None:
            raise CatalogError(
                f"{sheet.source}: no column {role!r}; the table needs lat, lon and rate, "
                "and may have id, unit, kind and area_km2"
            )
    kinds = re.compile("(" + "|".join(_KINDS) + "|return flow)s?")
    if (water := _by_content(sheet, set(columns.values()) - {columns["kind"], columns["water"]}, _WATERS)) is not None:
        columns["water"], columns["kind"] = water, None if columns["kind"] == water else columns["kind"]
    if (kind := _by_content(sheet, set(columns.values()) - {columns["kind"]}, kinds)) is not None:
        columns["kind"] = kind
    if columns["kind"] is None:  # one slip in such a column must not turn its discharges into takings
        rest = (at for at in range(len(sheet.header)) if at not in columns.values())
        both = (at for at in rest if len({_KINDS.get(key(text)) for text in sheet.distinct(at)[0]} - {None}) == 2)
        columns["kind"] = next(both, None)
    return columns


def _texts(sheet: Sheet, column: int | None) -> list[str]:
    return [""] * len(sheet) if column is None else sheet.text(column).to_pylist()


def _active(sheet: Sheet, column: int | None, notes: list[str]) -> Sheet:
    """A permit whose state is not plain is counted: to pass it over would leave its water free to be given again."""
    states = _texts(sheet, column)
    keep = np.array([_ACTIVE.get(key(state), True) for state in states], bool)
    if not keep.all():
        notes.append(f"{sheet.source}: {np.sum(~keep):,} of {len(keep):,} rows are not active, and were left out")
    if unknown := {state: None for state in states if state and key(state) not in _ACTIVE}:
        notes.append(f"{sheet.source}: rows marked {names.listed(unknown)} were counted as active")
    return sheet.where(keep)


def _once_each(sheet: Sheet, columns: dict[str, int | None], notes: list[str]) -> Sheet:
    """A register repeats a permit's source for each of its purposes. Without an id, two like rows may be two pumps."""
    cells = pd.DataFrame({role: _texts(sheet, column) for role, column in columns.items()}, dtype=object)
    repeats = cells.duplicated().to_numpy()
    same = repeats & (cells["id"] != "").to_numpy()
    for rows, fate in ((same, "counted once"), (repeats & ~same, "counted again, since it has no id")):
        if rows.any():
            lines = names.listed(sheet.lines[rows])
            notes.append(f"{sheet.source}: a repeated row was {fate} ({sheet.row_word} {lines})")
    if len(several := cells["id"][~same & (cells["id"] != "")].loc[lambda ids: ids.duplicated()].unique()):
        notes.append(f"{sheet.source}: each of the rows of {names.listed(several, 4)} was counted, at its own rate")
    return sheet.where(~same)


def _rates(sheet: Sheet, column: int, units: int | None) -> list[str]:
    header = sheet.header[column]
    stated = names.split_unit(header)[1]
    usual = _IMPLIED_UNITS.get(key(header)) or flow_unit(stated) or stated or min(flow_units_in(header), default="")
    rates = zip(_texts(sheet, column), _texts(sheet, units), strict=True)
    return [
        ""
        if rate.lower() in MISSING_WORDS
        else f"{rate} {unit or usual}"
        if re.fullmatch(r"[-+\d.eE]+", rate)
        else rate
        for rate, unit in rates
    ]


def _angles(sheet: Sheet, column: int | None, role: str, lenient: bool) -> NDArray[np.float64]:
    hemispheres, most = ("ns", 90) if role == "lat" else ("ewo", 180)
    texts = _texts(sheet, column)
    angles = np.array([degrees(text, hemispheres) for text in texts], float)
    if (wrong := ~(abs(angles) <= most)).any() and not lenient:
        row = int(wrong.argmax())
        raise CatalogError(f"{sheet.place(row)}: {role} {texts[row][:60]!r} must be a number from {-most} to {most}")
    return np.where(wrong | (lenient & (angles == 0)), np.nan, angles)


def _kinds(sheet: Sheet, column: int | None) -> list[str]:
    kinds = []
    for row, text in enumerate(_texts(sheet, column)):
        if (kind := _KINDS.get(key(text).removesuffix("s") or "taking")) is None:
            raise CatalogError(f"{sheet.place(row)}: kind {text[:60]!r} is neither taking nor discharge")
        kinds.append(kind)
    return kinds


def takings_in(table: pd.DataFrame) -> Takings:
    """The rows that count. In a user's own table, one that cannot be read is an error."""
    sheet = frame_sheet(table.reset_index(drop=table.index.name in (None, "line")), table.attrs.get("file", "takings"))
    lined = table.index.name == "line"
    lines = table.index.to_numpy() if table.index.dtype.kind in "iu" else sheet.lines
    sheet = Sheet(sheet.source, sheet.header, sheet.columns, lines, "line" if lined else "row")
    columns, notes = _columns(sheet), list(table.attrs.get("notes", ()))
    unused = [
        label for at, label in enumerate(column_labels(sheet)) if at not in columns.values() and not sheet.is_empty(at)
    ]
    sheet = _once_each(_active(sheet, columns["active"], notes), columns, notes)
    register = columns["active"] is not None and columns["water"] is not None
    areas, problems = read_areas(sheet, columns["area_km2"])
    if any(problems):
        raise CatalogError(next(f"{sheet.place(row)}: {problem}" for row, problem in enumerate(problems) if problem))
    rows = pd.DataFrame(
        {
            "id": [name or f"row {line}" for name, line in zip(_texts(sheet, columns["id"]), sheet.lines, strict=True)],
            "kind": _kinds(sheet, columns["kind"]),
            "rate": _rates(sheet, columns["rate"] or 0, columns["unit"]),
            "lat": _angles(sheet, columns["lat"], "lat", register),
            "lon": _angles(sheet, columns["lon"], "lon", register),
            "area_km2": areas,
            "groundwater": np.array(
                [bool(_GROUND.fullmatch(folded(text))) for text in _texts(sheet, columns["water"])], bool
            ),
            "place": [sheet.place(row) for row in range(len(sheet))],
        }
    )
    incomplete = register & (rows["lat"].isna() | rows["lon"].isna() | (rows["rate"] == ""))
    lost = rows["id"][incomplete & ~rows["groundwater"]]
    return Takings(rows[~incomplete], tuple(lost), tuple(unused), (*notes, *sheet.notes))
