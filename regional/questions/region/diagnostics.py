"""The checks that a hydrologist runs on a region before trusting it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from regional.errors import InputError
from regional.estimators.index_flow.growth_factors import INDEX_DAYS, index_flow_of
from regional.figures.charts.saving import save_figure
from regional.frequency.at_site import nonzero_lmoments
from regional.frequency.homogeneity import discordancy
from regional.model.cross_validation import FEWEST_GAUGES, check_enough
from regional.questions.outputs import backdrop_of
from regional.questions.results import Shown
from regional.questions.site.batch import points_frame
from regional.records.index import LowFlowIndex
from regional.store.store import Store
from regional.validation.diagnostics import (
    Coherence,
    RegressionReport,
    attribute_importance,
    coherence,
    regression_report,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SAMPLED_REACHES = 200


@dataclass(frozen=True)
class Diagnostics(Shown):
    """`regressions` are the index's own equation and that of its index flow. `lmoments` are those of each gauge's
    annual minima above zero, or None without daily flows. `coherence` is None where too few gauges flow."""

    index: str
    regressions: tuple[RegressionReport, ...]
    lmoments: pd.DataFrame | None
    importance: pd.DataFrame
    coherence: Coherence | None
    store: Store = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        return self.importance

    def plot(self) -> "Figure":
        """What the estimates lean on."""
        from regional.figures.charts.diagnostics import importance_figure

        return importance_figure(backdrop_of(self.store), self.importance, self.index)

    def to_dict(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "store"}


def diagnose(
    store: Store, index: LowFlowIndex | str | None = None, points: pd.DataFrame | str | Path | None = None
) -> Diagnostics:
    """Check one index, by default 7Q10. The coherence check judges the estimates at `points`, or at some reaches."""
    gauges = store.donors
    index = LowFlowIndex.parse(index or next((each for each in store.indices if each.name == "7Q10"), store.indices[0]))
    check_enough(gauges, [index])
    flow = gauges.statistics.values(index)
    if not np.nanmax(flow) > 0:
        raise InputError(f"{index} is zero at every gauge, so there is nothing to check; choose another --index")
    regressions, lmoments = [regression_report(gauges, index, seed=store.seed)], None
    if gauges.statistics.has_daily:
        regressions.append(regression_report(gauges, index_flow_of(index), seed=store.seed))
        lmoments = _lmoment_table(gauges.statistics.annual_minima(index.days or INDEX_DAYS, index.season))
    gauged = pd.DataFrame({"id": gauges.ids, "area_km2": gauges.sites.area_km2, "flow": flow}).dropna()
    line = coherence(gauged, _estimated(store, index, points)) if (flow > 0).sum() >= FEWEST_GAUGES else None
    importance = attribute_importance(gauges, index, store.method, store.seed)
    return Diagnostics(index.name, tuple(regressions), lmoments, importance, line, store)


def _lmoment_table(minima: pd.DataFrame) -> pd.DataFrame:
    lmoments = nonzero_lmoments(minima.to_numpy())[0]
    usable = lmoments.take(lmoments.usable)
    ratios = {"years": usable.n, "l_cv": usable.t, "l_skewness": usable.t3, "l_kurtosis": usable.t4}
    return pd.DataFrame({"id": minima.columns[lmoments.usable], **ratios, "discordancy": discordancy(usable)})


def _estimated(store: Store, index: LowFlowIndex, points: pd.DataFrame | str | Path | None) -> pd.DataFrame:
    if points is not None:
        table = pd.DataFrame(points_frame(store, points, None, [index], None)).rename(columns={index.field: "flow"})
        return table.loc[table["status"] == "ok", ["id", "area_km2", "flow"]]
    if store.terrain is None:
        return pd.DataFrame({"id": pd.Series(dtype=str), "area_km2": [], "flow": []})
    # Only reaches of the gauges' sizes: beyond them the line itself is in doubt.
    areas = store.donors.sites.area_km2
    reaches = store.terrain.reaches(geometry=False)
    reaches = reaches[reaches["area_km2"].between(areas.min(), areas.max())]
    reaches = reaches.sample(min(_SAMPLED_REACHES, len(reaches)), random_state=store.seed)
    flow = store.model(None, [index]).predict(store.sites(reaches["node"])).value[index.name].to_numpy()
    return pd.DataFrame({"id": "reach " + reaches["id"].astype(str), "area_km2": reaches["area_km2"], "flow": flow})


def save_diagnostic_plots(store: Store, diagnostics: Diagnostics, folder: Path) -> list[Path]:
    from regional.figures.charts import diagnostics as plots

    backdrop, index = backdrop_of(store), diagnostics.index
    figures = {
        f"{report.flow}_residuals": plots.residual_figure(backdrop, report.residuals, report.flow)
        for report in diagnostics.regressions
    }
    figures[f"{index}_importance"] = diagnostics.plot()
    if (line := diagnostics.coherence) is not None:
        figures[f"{index}_coherence"] = plots.coherence_figure(
            backdrop, line.sites, index, line.coefficient, line.exponent, line.r2
        )
    if diagnostics.lmoments is not None and len(diagnostics.lmoments):
        figures[f"{index}_lmoments"] = plots.ratio_diagram(backdrop, diagnostics.lmoments, index)
    for name, figure in figures.items():
        save_figure(figure, folder / f"{name}.png", dpi=150)
    return [folder / f"{name}.png" for name in figures]
