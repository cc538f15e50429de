"""Existing takings and discharges: reads their table, puts them on the streams, and sums them."""

from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from data_catalog.tabular.names import find_column, split_unit
from data_catalog.tabular.tables import read_table
from data_catalog.units import flow_unit
from regional.arrays import Floats, Mask
from regional.decisions.permit import Taking
from regional.decisions.quantities import parse_rate
from regional.errors import Caution, InputError
from regional.faults import input_errors
from regional.store.store import Store
from regional.wording import first_few

_HEADERS = {
    "id": ("id", "name", "permit"),
    "lat": ("lat", "latitude"),
    "lon": ("lon", "longitude", "long"),
    "rate": ("rate", "flow", "withdrawal", "amount"),
    "unit": ("unit", "units"),
    "kind": ("kind", "type"),
    "area_km2": ("area_km2",),
}
_KINDS = {"": "taking", "taking": "taking", "withdrawal": "taking", "discharge": "discharge", "return": "discharge"}
_NAMED = 3


@input_errors()
def read_takings(path: str | Path) -> pd.DataFrame:
    """The table in a CSV or Excel file, set up so that an error in it names the file and the line."""

    table = read_table(Path(path))
    table.attrs["file"] = Path(path).name
    return table


@dataclass(frozen=True)
class PlacedTakings:
    """Those that lie on a stream, with their nodes, and what the user should know of the rest."""

    store: Store
    takings: tuple[Taking, ...]
    nodes: NDArray[np.int64]
    cautions: tuple[Caution, ...]

    @classmethod
    def place(cls, store: Store, table: pd.DataFrame) -> Self:
        takings, areas = _parsed(table)
        if not takings:
            return cls(store, (), np.empty(0, np.int64), ())
        snapped = store.snap([t.lat for t in takings], [t.lon for t in takings], areas)
        snapped["id"] = [taking.id for taking in takings]
        placed = (snapped["status"] == "ok").to_numpy()
        kept = tuple(compress(takings, placed))
        return cls(store, kept, snapped["node"].to_numpy()[placed], _placing_cautions(snapped, placed))

    def upstream_of(self, node: int) -> tuple[Taking, ...]:
        """Those in the node's watershed, or at the node."""
        return tuple(compress(self.takings, self._above([node])[0]))

    def net_above(self, nodes: ArrayLike) -> Floats:
        """Takings less discharges in each node's watershed, m³/s."""
        return self._above(nodes) @ np.array([t.rate if t.kind == "taking" else -t.rate for t in self.takings])

    def _above(self, nodes: ArrayLike) -> Mask:
        spans = self.store.require_terrain().span(nodes)
        return (spans[:, :1] <= self.nodes) & (self.nodes < spans[:, 1:])


def _parsed(table: pd.DataFrame) -> tuple[list[Taking], list[float]]:
    """A row that cannot be read is an error: to pass over it would leave its water free to be given again."""
    name = table.attrs.get("file", "takings")
    place = f"{name} {table.index.name if table.index.name == 'line' else 'row'}"
    if table.empty:
        return [], []
    table = table.rename(columns=str)
    columns = {field: find_column(list(table.columns), names) for field, names in _HEADERS.items()}
    for field in ("lat", "lon", "rate"):
        if columns[field] is None:
            raise InputError(
                f"{name}: no column {field!r}; the table needs lat, lon and rate, "
                "and may have id, unit, kind and area_km2"
            )
    header_unit = split_unit(str(columns["rate"]))[1]
    takings, areas = [], []
    for line, row in zip(table.index, table.to_dict("records"), strict=True):
        cells = {field: _text(row.get(column)) for field, column in columns.items()}
        cells["unit"] = cells["unit"] or flow_unit(header_unit) or header_unit
        try:
            takings.append(_taking(cells, line))
            areas.append(_number(cells, "area_km2", 0, 1e8) if cells["area_km2"] else np.nan)
        except InputError as error:
            raise InputError(f"{place} {line}: {error}") from None
    return takings, areas


def _text(cell: object) -> str:
    return "" if pd.isna(cell) is True else str(cell).strip()


def _taking(cells: dict[str, str], line: object) -> Taking:
    kind = _KINDS.get(cells["kind"].lower())
    if kind is None:
        raise InputError(f"kind {cells['kind']!r} is neither taking nor discharge")
    has_unit = pd.isna(pd.to_numeric(cells["rate"], errors="coerce"))
    rate = parse_rate(cells["rate"] if has_unit else f"{cells['rate']} {cells['unit']}", "rate")
    lat, lon = _number(cells, "lat", -90, 90), _number(cells, "lon", -180, 180)
    return Taking(cells["id"] or f"row {line}", kind, rate, lat, lon)


def _number(cells: dict[str, str], field: str, least: float, most: float) -> float:
    number = float(pd.to_numeric(cells[field], errors="coerce"))
    if not least <= number <= most:
        raise InputError(f"{field} {cells[field]!r} must be a number from {least:g} to {most:,.0f}")
    return number


def _placing_cautions(snapped: pd.DataFrame, placed: Mask) -> tuple[Caution, ...]:
    cautions = []
    if len(lost := snapped[~placed]):
        message = (
            f"Not on any stream of the study, and not counted: {first_few(lost['id'], _NAMED)}. "
            f"The first: {lost['message'].iloc[0]}"
        )
        cautions.append(Caution("takings_not_placed", message))
    if len(unsure := snapped[placed & (snapped["far_snap"] | snapped["other_area_km2"].notna())]):
        message = (
            f"Far from a stream or near a confluence, so perhaps on the wrong one: "
            f"{first_few(unsure['id'], _NAMED)}. Give area_km2."
        )
        cautions.append(Caution("takings_placed_loosely", message))
    return tuple(cautions)
