"""Cross-validates the methods on a study's gauges."""

from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from regional.arrays import Floats, Mask
from regional.errors import InputError
from regional.estimators.registry import check_method, method_names
from regional.exports.spreadsheet import write_csv
from regional.figures.charts.saving import save_figure
from regional.model.cross_validation import ROW_FIELDS, CrossValidation, check_enough, judged, left_out_rows
from regional.model.measured.validation import visited_left_out
from regional.model.regional_model import with_curve
from regional.progress import Progress
from regional.questions.outputs import backdrop_of
from regional.questions.results import Shown
from regional.records.index import LowFlowIndex, parse_indices
from regional.sites import Sites
from regional.store.store import Store
from regional.tasks import Tasks
from regional.validation.differential import split_by_climate
from regional.validation.schemes import SCHEMES, check_scheme, fold_numbers
from regional.validation.scores import score_table
from regional.wording import first_few

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEADLINE = ("7Q10", "Q95")
_MOST_VISITS = 100
_METHODS_AT_ONCE = 3


@dataclass(frozen=True)
class Validation(Shown):
    """`rows` has one for each gauge, index and method, and `scores` one for each index and method.

    `featured` are the indices that the league table and the plots show.
    """

    scheme: str
    featured: tuple[str, ...]
    rows: pd.DataFrame
    scores: pd.DataFrame
    notes: tuple[str, ...]
    store: Store = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """The league table of the first featured index."""
        return self.league(self.featured[0])

    def plot(self, index: LowFlowIndex | str | None = None) -> "Figure":
        """Observed against estimated, for this index or the first featured one."""
        from regional.figures.charts.validation import fit_figure

        name = LowFlowIndex.parse(index or self.featured[0]).name
        rows, title = self.rows[self.rows["index"] == name], f"{name} with 90% intervals, {self.scheme}"
        return fit_figure(backdrop_of(self.store), rows, self.league(name), title)

    def _caption(self) -> str:
        return f"{self.featured[0]}, {self.scheme}"

    def league(self, index: LowFlowIndex | str) -> pd.DataFrame:
        """The scores of one index, the method with the least median error first."""
        scores = self.scores[self.scores["index"] == LowFlowIndex.parse(index).name]
        return scores.drop(columns="index").sort_values("median_error", kind="stable", ignore_index=True)

    def to_csv(self, path: str | Path) -> None:
        write_csv(self.rows, path)


def validate(
    store: Store,
    methods: str | Iterable[str] | None = None,
    indices: str | Iterable[str | LowFlowIndex] | None = None,
    scheme: str = "loo",
    progress: Progress | None = None,
    visits: int | None = None,
    client: Any = None,
) -> Validation:
    """Score these methods, or all that the study's data allow, on these indices or the study's own.

    With a Dask `client` the folds are its tasks.
    """
    gauges, observed, notes, with_weather = store.donors, None, [], None
    asked = parse_indices(indices) if indices else store.indices
    if visits is not None:
        _check_visits(store, visits, scheme)
    names = _methods(store, methods or ("default" if visits else None))
    # Stations with spot measurements donate by way of the duration curve.
    shown, asked = asked, asked if gauges.partial is None else with_curve(asked, gauges)
    check_enough(gauges, asked)
    if check_scheme(scheme) in ("wet-dry", "dry-wet"):
        split = split_by_climate(gauges, asked, learn_from_wet=scheme == "wet-dry")
        gauges, observed = split.gauges, split.observed
        if split.too_short:
            notes.append(f"Not scored, for want of five wet and five dry years: {', '.join(split.too_short)}.")
        check_enough(gauges, asked)
        if store.has_weather:
            from regional.questions.region import wet_dry  # numba is slow to import

            foreseen = wet_dry.foreseen_by_weather(store, split, asked, progress)
            with_weather = partial(wet_dry.rows_with_weather, split, foreseen, asked)
            notes.append(wet_dry.NOTE)
    sites = None
    if scheme == "position":
        sites, lost = _by_position(store)
        observed = np.where(lost[:, None], np.nan, gauges.flows(asked))
        if lost.any():
            notes.append(f"Not scored, since a query there finds no stream: {', '.join(gauges.ids[lost])}.")
    fold_numbers(gauges.sites, scheme)  # a scheme that cannot serve is refused once, and not for every method

    def scored(method: str) -> tuple[pd.DataFrame | None, list[str]]:
        try:
            if visits:
                validation = CrossValidation(gauges, with_curve(asked, gauges), method, store.seed, Tasks(progress))
                return _visited(validation, asked, method, scheme, visits, observed, sites, store.seed)
            if with_weather is not None:
                return with_weather(method, scheme, store.seed), []
            return CrossValidation(gauges, asked, method, store.seed, Tasks(None, client)).rows(
                scheme, observed, sites
            ), []
        except InputError as error:
            if methods or method == check_method(store.method):
                raise
            return None, [f"Skipped {method}: {error}."]

    distinct = list(dict.fromkeys(check_method(store.method) if name == "default" else name for name in names))
    tables: dict[str, pd.DataFrame] = {}
    # While one method waits for its last fold, another's keep the workers busy.
    with ThreadPoolExecutor(_METHODS_AT_ONCE) as pool:
        results = map(scored, distinct) if client is None or visits or with_weather else pool.map(scored, distinct)
        for done, (method, (table, remarks)) in enumerate(zip(distinct, results, strict=True), 1):
            tables |= {} if table is None else {method: table}
            notes = [*(note for note in notes if note not in remarks), *remarks]
            Tasks(progress).report(f"Validating, {SCHEMES[scheme]}", done, len(distinct))
    if (own := check_method(store.method)) in tables and "default" in names:
        tables["default"] = tables[own].assign(method="default")
    rows = pd.concat([tables[name] for name in names if name in tables], ignore_index=True)[list(ROW_FIELDS)]
    rows = rows[rows["index"].isin([index.name for index in shown])].reset_index(drop=True)
    featured = _featured([index.name for index in shown], chosen=bool(indices))
    how = SCHEMES[scheme] + (f", with {visits} simulated visit{'s' * (visits > 1)}" if visits else "")
    how += ", with the weather" * (with_weather is not None)
    return Validation(how, featured, rows, score_table(rows), tuple(notes), store)


def _check_visits(store: Store, visits: int, scheme: str) -> None:
    if not 0 <= visits <= _MOST_VISITS:
        raise InputError(f"{visits} visits: give 0 to {_MOST_VISITS}")
    if visits and not store.donors.statistics.has_daily:
        raise InputError(f"visits are drawn from daily flows, and {store.folder.name} has none; add flows to [gauges]")
    if visits and scheme in ("wet-dry", "dry-wet"):
        raise InputError(f"visits are drawn from any year, so they do not go with the {scheme} scheme; use loo")


def _visited(
    validation: CrossValidation,
    asked: Sequence[LowFlowIndex],
    method: str,
    scheme: str,
    visits: int,
    observed: Floats | None,
    sites: Sites | None,
    seed: int,
) -> tuple[pd.DataFrame, list[str]]:
    """The rows after simulated visits, and notes. The indices asked for come first among the validation's."""
    gauges = validation.gauges
    flow, given = visited_left_out(validation, scheme, visits, gauges.sites if sites is None else sites, seed)
    numbers = judged(flow.columns(list(range(len(asked)))), gauges.flows(asked) if observed is None else observed)
    notes = ["The visits are drawn from the gauges' daily records, with 8% of synthetic noise."]
    if len(short := gauges.ids[given < visits]):
        notes.append(f"Scored with fewer visits, for want of dry days: {first_few(short, 10)}.")
    return left_out_rows(gauges, asked, method, numbers), notes


def _by_position(store: Store) -> tuple[Sites, Mask]:
    """The sites that a user would get by giving the donors' coordinates alone, and which give none."""
    if store.terrain is None:
        raise InputError("the position scheme snaps gauges to the terrain, and this study has none; use loo")
    table = store.gauge_table.loc[store.donors.ids]
    snaps = store.snap(table["lat"], table["lon"])
    nodes = snaps["node"].to_numpy()
    return store.sites(np.where(nodes < 0, table["node"], nodes)).with_doubts(snaps["doubtful"].to_numpy()), nodes < 0


def _methods(store: Store, methods: str | Iterable[str] | None) -> list[str]:
    if methods:
        given = [methods] if isinstance(methods, str) else methods
        return list(dict.fromkeys(check_method(name) for names in given for name in names.split(",")))
    own = check_method(store.method)
    names = [name for name in method_names() if store.regions is not None or not name.endswith(":polygons")]
    return names if own == "default" else list(dict.fromkeys([*names, "blend", own]))


def _featured(names: Sequence[str], chosen: bool) -> tuple[str, ...]:
    return tuple(names) if chosen else tuple([name for name in _HEADLINE if name in names] or names[:1])


def save_validation_plots(store: Store, validation: Validation, folder: Path) -> list[Path]:
    """For each featured index: observed against estimated, and a map of the errors of the first method."""
    from regional.figures.maps.gauge_maps import error_map

    backdrop, paths = backdrop_of(store), []
    for index in validation.featured:
        rows = validation.rows[validation.rows["index"] == index]
        method = rows["method"].iloc[0]
        title = f"Errors of {index} by the {method} method, {store.name}"
        figures = {
            "fit": validation.plot(index),
            "errors": error_map(backdrop, rows[rows["method"] == method], index, title),
        }
        for kind, figure in figures.items():
            paths.append(folder / f"{index}_{kind}.png")
            save_figure(figure, paths[-1], dpi=150)
    return paths
