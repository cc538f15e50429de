"""The checks that a hydrologist runs on a region before trusting it."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from regional.errors import InputError
from regional.estimators.growth_factors import INDEX_DAYS, index_flow_of
from regional.frequency.at_site import nonzero_lmoments
from regional.frequency.homogeneity import discordancy
from regional.model.cross_validation import FEWEST_GAUGES, check_enough
from regional.records.index import LowFlowIndex
from regional.validation.diagnostics import (
    Coherence,
    RegressionReport,
    attribute_importance,
    coherence,
    regression_report,
)

if TYPE_CHECKING:
    from regional.study import Study

_SAMPLED_REACHES = 200


@dataclass(frozen=True)
class Diagnostics:
    """`regressions` are the index's own equation and that of its index flow. `lmoments` are those of each gauge's
    annual minima above zero, or None without daily flows. `coherence` is None where too few gauges flow."""

    index: str
    regressions: tuple[RegressionReport, ...]
    lmoments: pd.DataFrame | None
    importance: pd.DataFrame
    coherence: Coherence | None


def diagnose(
    study: "Study", index: LowFlowIndex | str | None = None, points: pd.DataFrame | str | Path | None = None
) -> Diagnostics:
    """Check one index, by default 7Q10. The coherence check judges the estimates at `points`, or at some reaches."""
    gauges = study.gauges
    index = LowFlowIndex.parse(index or next((each for each in study.indices if each.name == "7Q10"), study.indices[0]))
    check_enough(gauges, [index])
    flow = gauges.statistics.values(index)
    if not np.nanmax(flow) > 0:
        raise InputError(f"{index} is zero at every gauge, so there is nothing to check; choose another --index")
    regressions, lmoments = [regression_report(gauges, index, seed=study.seed)], None
    if gauges.statistics.has_daily:
        regressions.append(regression_report(gauges, index_flow_of(index), mean=True, seed=study.seed))
        lmoments = _lmoment_table(gauges.statistics.annual_minima(index.days or INDEX_DAYS, index.season))
    gauged = pd.DataFrame({"id": gauges.ids, "area_km2": gauges.sites.area_km2, "flow": flow}).dropna()
    line = coherence(gauged, _estimated(study, index, points)) if (flow > 0).sum() >= FEWEST_GAUGES else None
    importance = attribute_importance(gauges, index, study.method, study.seed)
    return Diagnostics(index.name, tuple(regressions), lmoments, importance, line)


def _lmoment_table(minima: pd.DataFrame) -> pd.DataFrame:
    lmoments = nonzero_lmoments(minima.to_numpy())[0]
    usable = lmoments.take(lmoments.usable)
    ratios = {"years": usable.n, "l_cv": usable.t, "l_skewness": usable.t3, "l_kurtosis": usable.t4}
    return pd.DataFrame({"id": minima.columns[lmoments.usable], **ratios, "discordancy": discordancy(usable)})


def _estimated(study: "Study", index: LowFlowIndex, points: pd.DataFrame | str | Path | None) -> pd.DataFrame:
    if points is not None:
        table = pd.DataFrame(study.batch(points, indices=[index])).rename(columns={index.field: "flow"})
        return table.loc[table["status"] == "ok", ["id", "area_km2", "flow"]]
    if study.terrain is None:
        return pd.DataFrame({"id": pd.Series(dtype=str), "area_km2": [], "flow": []})
    # Only reaches of the gauges' sizes: beyond them the line itself is in doubt.
    areas = study.gauges.sites.area_km2
    reaches = study.terrain.reaches(geometry=False)
    reaches = reaches[reaches["area_km2"].between(areas.min(), areas.max())]
    reaches = reaches.sample(min(_SAMPLED_REACHES, len(reaches)), random_state=study.seed)
    flow = study.model(None, [index]).predict(study.sites(reaches["node"])).value[index.name].to_numpy()
    return pd.DataFrame({"id": "reach " + reaches["id"].astype(str), "area_km2": reaches["area_km2"], "flow": flow})


def save_diagnostic_plots(study: "Study", diagnostics: Diagnostics, folder: Path) -> list[Path]:
    from regional.figures.charts import diagnostics as plots
    from regional.figures.charts.saving import save_figure

    index = diagnostics.index
    figures = {f"{report.flow}_residuals": plots.residual_figure(study, report) for report in diagnostics.regressions}
    figures[f"{index}_importance"] = plots.importance_figure(study, diagnostics.importance, index)
    if diagnostics.coherence is not None:
        figures[f"{index}_coherence"] = plots.coherence_figure(study, diagnostics.coherence, index)
    if diagnostics.lmoments is not None and len(diagnostics.lmoments):
        figures[f"{index}_lmoments"] = plots.ratio_diagram(study, diagnostics.lmoments, index)
    for name, figure in figures.items():
        save_figure(figure, folder / f"{name}.png", dpi=150)
    return [folder / f"{name}.png" for name in figures]
