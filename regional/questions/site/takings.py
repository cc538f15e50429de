"""Existing takings and discharges: reads their table, puts them on the streams, and sums them."""

from dataclasses import dataclass, field, replace
from itertools import compress
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike, NDArray

from data_catalog.places.takings import Takings, read_takings_table, takings_in
from regional.arrays import Floats, Mask
from regional.decisions.permit import Taking
from regional.decisions.quantities import flow_text, parse_rate
from regional.errors import Caution, InputError
from regional.faults import input_errors
from regional.questions.site.watershed import Watershed
from regional.store.store import Store
from regional.wording import first_few

_NAMED = 3


@input_errors()
def read_takings(path: str | Path) -> pd.DataFrame:
    """The table in a CSV or Excel file, set up so that an error in it names the file and the line."""
    return read_takings_table(Path(path))


@dataclass(frozen=True)
class PlacedTakings:
    """Those that lie on a stream, with their nodes, and what the user should know of the rest. Wells are kept apart.

    `drawn` is true for those in the user's own outline.
    """

    store: Store
    takings: tuple[Taking, ...]
    nodes: NDArray[np.int64]
    cautions: tuple[Caution, ...]
    drawn: Mask = field(default_factory=lambda: np.empty(0, bool))

    @classmethod
    @input_errors()
    def place(cls, store: Store, table: pd.DataFrame, site: Watershed | None = None) -> Self:
        """Given a site, only the groundwater takings in its watershed are spoken of."""
        if table.empty:
            return cls(store, (), np.empty(0, np.int64), ())
        found = takings_in(table)
        wells = cls._snapped(store, found.rows[found.rows["groundwater"]], site)
        surface = cls._snapped(store, found.rows[~found.rows["groundwater"]], site)
        if site is None:
            apart = _groundwater_cautions(_parsed(found.rows[found.rows["groundwater"]]), "in the table")
        else:
            apart = _groundwater_cautions(wells.upstream_of(site), "in the watershed")
        return replace(surface, cautions=(*surface.cautions, *apart, *_reading_cautions(found)))

    @classmethod
    def _snapped(cls, store: Store, rows: pd.DataFrame, site: Watershed | None) -> Self:
        if rows.empty:
            return cls(store, (), np.empty(0, np.int64), ())
        takings = _parsed(rows)
        snapped = store.snap(rows["lat"].tolist(), rows["lon"].tolist(), rows["area_km2"].tolist())
        snapped["id"], drawn = rows["id"].tolist(), np.zeros(len(rows), bool)
        if site is not None and site.drawn is not None:
            drawn = shapely.intersects_xy(site.drawn, rows["lon"].to_numpy(float), rows["lat"].to_numpy(float))
            start, stop = store.require_terrain().span(site.node)[0]
            # Whatever stream is nearest, water taken in the outline is taken from the site's.
            astray = drawn & ~(snapped["node"].between(start, stop - 1) & site.on_network)
            snapped.loc[astray, ["node", "status", "far_snap", "other_area_km2"]] = site.node, "ok", False, np.nan
        placed = (snapped["status"] == "ok").to_numpy()
        kept = tuple(compress(takings, placed))
        return cls(store, kept, snapped["node"].to_numpy()[placed], _placing_cautions(snapped, placed), drawn[placed])

    def upstream_of(self, site: Watershed) -> tuple[Taking, ...]:
        """Those in the site's watershed, or at the site."""
        return tuple(compress(self.takings, self._above([site.node])[0] if site.on_network else self.drawn))

    def net_above(self, nodes: ArrayLike) -> Floats:
        """Takings less discharges in each node's watershed, m³/s."""
        return self._above(nodes) @ np.array([t.rate if t.kind == "taking" else -t.rate for t in self.takings])

    def _above(self, nodes: ArrayLike) -> Mask:
        spans = self.store.require_terrain().span(nodes)
        return (spans[:, :1] <= self.nodes) & (self.nodes < spans[:, 1:])


def _parsed(rows: pd.DataFrame) -> tuple[Taking, ...]:
    """A row that cannot be read is an error: to pass over it would leave its water free to be given again."""
    takings = []
    for row in rows.to_dict("records"):
        try:
            takings.append(Taking(row["id"], row["kind"], parse_rate(row["rate"], "rate"), row["lat"], row["lon"]))
        except InputError as error:
            raise InputError(f"{row['place']}: {error}") from None
    return tuple(takings)


def _groundwater_cautions(wells: tuple[Taking, ...], where: str) -> list[Caution]:
    if not (wells := tuple(well for well in wells if well.kind == "taking")):
        return []
    message = (
        f"Groundwater takings {where}, {flow_text(sum(well.rate for well in wells))} in all, are not counted: "
        f"{first_few([well.id for well in wells], _NAMED)}. In time a well can draw most of its water from the stream; "
        "to count one, mark it as surface water."
    )
    return [Caution("groundwater_takings", message)]


def _reading_cautions(found: Takings) -> list[Caution]:
    cautions = [Caution("reading", note) for note in found.notes]
    if found.incomplete:
        message = f"Without a position or a rate, and not counted: {first_few(found.incomplete, _NAMED)}."
        cautions.append(Caution("takings_not_placed", message))
    if found.unused:
        cautions.append(
            Caution("ignored_columns", f"Columns of the takings that were not used: {', '.join(found.unused)}.")
        )
    return cautions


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
