"""Forms fixed regions from a study's gauges, and tests each as Hosking and Wallis (1997) do."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from regional.errors import InputError
from regional.estimators.registry import POOLINGS
from regional.frequency import homogeneity
from regional.frequency.at_site import nonzero_lmoments
from regional.frequency.lmoments import LMoments
from regional.pooling.clusters import Partition
from regional.questions.outputs import backdrop_of
from regional.questions.results import Shown
from regional.records.index import LowFlowIndex
from regional.sites import Sites
from regional.store.store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from gis.maps.canvas import MapCanvas


_POLYGONS = "polygons"
_LEAST_TO_TEST = 5
_SUMMARY = ("gauges", "tested", "discordant", "h1", "h2", "h3", "verdict", "distribution", "z")


@dataclass(frozen=True, eq=False)
class Regions(Shown):
    """`summary` has a row per region: H1 to H3, the verdict, and the best distribution with its Z.

    `gauges` has a row per donor: its region, and the L-moment ratios and discordancy of its annual minima.
    """

    summary: pd.DataFrame
    gauges: pd.DataFrame
    index: LowFlowIndex
    method: str
    store: Store = field(repr=False)
    partition: Partition | None = field(repr=False)

    def assign(self, sites: Sites) -> np.ndarray:
        """The region of each ungauged site; "" outside all of the user's polygons."""
        return _labels(self.partition, sites)

    def plot(self) -> "Figure":
        """A map of the regions, with the verdict on each."""
        from regional.figures.maps.base import study_canvas, study_frame

        backdrop = backdrop_of(self.store)
        canvas = study_canvas(backdrop, study_frame(backdrop))
        self.draw(canvas)
        return canvas.finish()

    def draw(self, canvas: "MapCanvas") -> None:
        from regional.figures.maps.base import legible_reaches, stand_ins
        from regional.figures.maps.regions import draw_regions

        store, reaches = self.store, None
        if store.terrain is not None and len(shown := legible_reaches(store.terrain, canvas)[0]):
            nodes, places = np.unique(stand_ins(shown), return_inverse=True)
            reaches = shown.assign(region=self.assign(store.sites(nodes))[places])
        polygons = store.regions["geometry"] if self.partition is None and store.regions is not None else None
        draw_regions(
            backdrop_of(store),
            canvas,
            self.summary,
            self.gauges,
            self.index,
            self.method,
            polygons=polygons,
            reaches=reaches,
        )

    def to_frame(self) -> pd.DataFrame:
        return self.summary


def form_regions(store: Store, index: LowFlowIndex | str | None = None, method: str | None = None) -> Regions:
    """Regions by a way of pooling that gives each gauge one: by default the catalog's polygons, or else Ward's."""
    gauges = store.donors
    index = main_index(store, index)
    method = (method or ("ward" if store.regions is None else _POLYGONS)).rpartition(":")[2].strip().lower()
    partitions = {name: kind for name, kind in POOLINGS.items() if issubclass(kind, Partition)}
    if method not in (*partitions, _POLYGONS):
        raise InputError(
            f"the method {method!r} forms no fixed regions; choose from {', '.join(partitions)}, {_POLYGONS}"
        )
    if method == _POLYGONS and store.regions is None:
        raise InputError(f"{store.folder.name} has no polygons; add [regions] to the catalog and build again")
    if not gauges.statistics.has(index):
        raise InputError(f"no gauge of {store.folder.name} has {index}; choose {', '.join(map(str, store.indices))}")

    partition = None
    if method != _POLYGONS:
        partition = partitions[method](store.seed).fit(gauges.sites, gauges.statistics, store.indices_with([index]))
    labels = _labels(None, gauges.sites) if partition is None else (partition.labels + 1).astype(str)
    table = store.gauge_table.loc[gauges.ids, ["name", "lat", "lon", "years"]].assign(region=labels)
    table = table.assign(l_cv=np.nan, l_skewness=np.nan, l_kurtosis=np.nan, discordancy=np.nan, discordant=False)
    moments = None
    if gauges.statistics.has_daily:
        moments, _ = nonzero_lmoments(gauges.statistics.annual_minima(index.days or 7, index.season))
        table = table.assign(l_cv=moments.t, l_skewness=moments.t3, l_kurtosis=moments.t4)
    names = sorted(set(labels.tolist()) - {""}, key=lambda name: (len(name) if name.isdigit() else np.inf, name))
    rows = [_tested(table, name, moments, store.seed) for name in names]
    summary = pd.DataFrame(rows, pd.Index(names, name="region"), _SUMMARY)
    return Regions(summary, table, index, method, store, partition)


@lru_cache(maxsize=2)
def fixed_regions(store: Store) -> Regions | None:
    """The regions that a batch of reaches reports; None without gauges."""
    return form_regions(store) if store.indices else None


def main_index(store: Store, index: LowFlowIndex | str | None = None) -> LowFlowIndex:
    """The index asked for; or else 7Q10, or the study's first if it has no 7Q10."""
    usual = LowFlowIndex.parse("7Q10")
    if index is not None:
        return LowFlowIndex.parse(index)
    return usual if usual in store.indices or not store.indices else store.indices[0]


def _labels(partition: Partition | None, sites: Sites) -> np.ndarray:
    return np.asarray(sites.region, dtype=str) if partition is None else (partition.assign(sites) + 1).astype(str)


def _tested(table: pd.DataFrame, region: str, moments: LMoments | None, seed: int) -> tuple[object, ...]:
    """A region's row of the summary. Its gauges' discordancy goes into the table."""
    members = (table["region"] == region).to_numpy()
    rows = np.flatnonzero(members & (moments is not None and moments.usable))
    if moments is None or len(rows) < _LEAST_TO_TEST:
        reason = "no daily flows to test" if moments is None else "too few gauges to test"
        return members.sum(), 0, 0, np.nan, np.nan, np.nan, reason, "", np.nan
    test = homogeneity.test_region(moments.take(rows), seed=seed)
    table.loc[table.index[rows], "discordancy"] = test.discordancy
    table.loc[table.index[rows], "discordant"] = test.discordant
    best = test.best, test.z.get(test.best, np.nan)
    return members.sum(), len(rows), test.discordant.sum(), *test.heterogeneity, test.verdict, *best
