"""Several sites' answers, to be set side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from regional.errors import InputError
from regional.model.climate.scenario import Scenario
from regional.questions.outputs import backdrop_of
from regional.questions.site.answer import Answer
from regional.questions.site.batch import read_batch_points
from regional.questions.site.locating import OPEN_WATER, OPEN_WATER_MESSAGE, locate
from regional.questions.site.measurements import Source
from regional.questions.site.permit import PermitAnswer
from regional.questions.site.query import answer_at, file_name
from regional.questions.site.site_table import SiteTables
from regional.questions.site.watershed import delineate
from regional.records.index import IndexNames, parse_indices
from regional.store.store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_SITES = 24
Site = Answer | PermitAnswer


@dataclass(frozen=True)
class Comparison:
    """All are by the sites' names. `unanswered` says why, and `options` are those of the command that repeats it."""

    answers: dict[str, Answer]
    permits: dict[str, PermitAnswer] = field(default_factory=dict)
    unanswered: dict[str, str] = field(default_factory=dict)
    options: list[tuple[str, object]] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not self.answers:
            first = next(iter(self.unanswered.values()), "none was given")
            raise InputError(f"no site has an answer to report: {first}")
        if len({(each.store.manifest.id, each.method, each.request.scenario) for each in self.answers.values()}) > 1:
            raise InputError("sites side by side must be of one study, method and climate; report the others apart")

    @classmethod
    def of(cls, sites: Mapping[str, Site] | Sequence[Site]) -> Self:
        _check_count(len(sites))
        named = sites if isinstance(sites, Mapping) else dict(enumerate(sites, 1))
        if not all(isinstance(each, Answer | PermitAnswer) for each in named.values()):
            raise InputError("a report is of what `query` or `permit` gave, or of a list or dict of those")
        permits = {str(name): each for name, each in named.items() if isinstance(each, PermitAnswer)}
        answers = {str(name): each if isinstance(each, Answer) else each.answer for name, each in named.items()}
        wet = [name for name, each in answers.items() if any(caution.code == OPEN_WATER for caution in each.warnings)]
        ashore = {name: each for name, each in answers.items() if name not in wet}
        return cls(ashore, permits, dict.fromkeys(wet, OPEN_WATER_MESSAGE))

    def of_index(self, index: str) -> pd.DataFrame:
        """`value`, `lower` and `upper` at each site that has it."""
        rows = {name: vars(each.estimates[index]) for name, each in self.answers.items() if index in each.estimates}
        return pd.DataFrame.from_dict(rows, orient="index")[["value", "lower", "upper"]]

    def map(self) -> "Figure":
        from regional.figures.maps.site import sites_map

        store = next(iter(self.answers.values())).store
        return sites_map(backdrop_of(store), {name: each.watershed.basin for name, each in self.answers.items()})


def _check_count(count: int) -> None:
    if count > MOST_SITES:
        raise InputError(f"{count:,} sites are too many for one report; give at most {MOST_SITES}, or write a table")


def compare_points(
    store: Store,
    points: pd.DataFrame | str | Path,
    *,
    method: str | None = None,
    indices: IndexNames = None,
    crs: str | None = None,
    measurements: Source = None,
    recent: Source = None,
    scenario: Scenario | None = None,
) -> Comparison:
    """The points of a batch, with the numbers that the batch gives them."""
    store.require_terrain()
    store.require_flows()
    table = read_batch_points(store, points, crs)
    _check_count(len(table))
    if len(twice := table.loc[table["id"].duplicated(), "id"]):
        raise InputError(f"two points have the id {twice.iloc[0]!r}; give each its own")
    tables = SiteTables(store, store.method_named(method), store.indices_with(indices))
    measured = tables.with_measurements(table, measurements, recent).measurements
    snaps = locate(store, *(table[name].to_numpy() for name in ("lat", "lon", "area_km2")))
    why = np.select(
        [table["problem"] != "", snaps["in_lake"]], [table["problem"], OPEN_WATER_MESSAGE], snaps["message"]
    )
    answers = {}
    for name, lat, lon, area_km2 in table.loc[why == "", ["id", "lat", "lon", "area_km2"]].to_numpy():
        watershed = delineate(store, lat, lon, None if np.isnan(area_km2) else area_km2)
        answers[name] = answer_at(
            watershed, method, indices, measured and measured.seen_from(watershed.sites), scenario
        )
    options: list[tuple[str, object]] = [("points", file_name(points, "points")), ("crs", crs), ("method", method)]
    options += [("index", index.name) for index in parse_indices(indices or ())]
    options += [("measurements", file_name(measurements, "measurements")), ("recent", file_name(recent, "recent"))]
    unanswered = dict(zip(table["id"][why != ""], why[why != ""], strict=True))
    return Comparison(answers, {}, unanswered, [*options, *(scenario.options() if scenario else ())])
