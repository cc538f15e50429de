"""The answer at one point: estimates, intervals, the duration curve, and the evidence."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from regional.errors import Caution
from regional.estimators.evidence import Evidence
from regional.estimators.registry import INDEX_FLOW
from regional.faults import input_errors
from regional.plain import plain
from regional.questions.site.prediction import CURVE_INDICES, predict
from regional.questions.site.watershed import Outlet, Watershed, warnings_html
from regional.records.index import LowFlowIndex

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from regional.study import Study


@dataclass(frozen=True)
class Estimate:
    """A flow in m³/s with its 90% interval.

    `validated_error` is the method's median relative error at gauges that it had not seen: 0.35 is 35%.
    """

    value: float
    lower: float
    upper: float
    method: str
    zero_chance: float
    validated_error: float


@dataclass(frozen=True)
class Request:
    """What was asked, so that a report can give the command that repeats it."""

    lat: float
    lon: float
    area_km2: float | None
    method: str | None
    indices: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Answer:
    """`index_flow` holds the same estimates by the method that can be checked by hand."""

    watershed: Watershed
    method: str
    estimates: dict[str, Estimate]
    fdc: pd.DataFrame
    donors: pd.DataFrame
    warnings: tuple[Caution, ...]
    index_flow: dict[str, Estimate] = field(repr=False)
    evidence: Evidence = field(repr=False)
    index_flow_evidence: Evidence = field(repr=False)
    request: Request = field(repr=False)

    @property
    def study(self) -> "Study":
        return self.watershed.study

    @property
    def outlet(self) -> Outlet:
        return self.watershed.outlet

    @property
    def attributes(self) -> dict[str, float]:
        return self.watershed.attributes

    def to_dict(self) -> dict[str, Any]:
        """What `regional query --json` prints."""
        manifest, by_hand = self.study.manifest, self.index_flow_evidence
        return plain(
            {
                "outlet": self.outlet,
                "attributes": self.attributes,
                "estimates": self.estimates,
                "fdc": self.fdc,
                "donors": self.donors,
                "warnings": self.warnings,
                "equations": self.evidence.equations,
                "index_flow": {
                    "estimates": self.index_flow,
                    "equations": by_hand.equations,
                    "factors": by_hand.factors,
                    "group": by_hand.group,
                },
                "study": {name: getattr(manifest, name) for name in ("name", "id", "synthetic", "last_date")},
            }
        )

    def to_frame(self) -> pd.DataFrame:
        """A row per index."""
        table = pd.DataFrame(self.estimates.values(), index=pd.Index(self.estimates, name="index"))
        return table.assign(index_flow=[self.index_flow[name].value for name in self.estimates])

    def to_geojson(self) -> dict[str, Any]:
        """The outlet and the watershed as a FeatureCollection, with the fields of a batch."""
        from regional.questions.site.layers import site_geojson

        return site_geojson(self)

    @input_errors()
    def to_geopackage(self, path: str | Path) -> None:
        from regional.questions.site.layers import write_site

        write_site(self, Path(path))

    def plot(self) -> "Figure":
        from regional.figures.charts.site import plot_answer

        return plot_answer(self.study, self)

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(float_format="{:.3g}".format) + warnings_html(self.warnings)


def answer_at(watershed: Watershed, method: str, indices: Sequence[LowFlowIndex], request: Request) -> Answer:
    study, sites = watershed.study, watershed.sites
    everything = {name: _estimates(watershed, name, indices) for name in dict.fromkeys((method, INDEX_FLOW))}
    evidence = {name: study.model(name).explain(sites) for name in everything}
    curve = [(index.exceedance_pct, everything[method].get(index.name)) for index in CURVE_INDICES]
    fdc = pd.DataFrame(
        [(percent, point.value, point.lower, point.upper) for percent, point in curve if point],
        columns=["exceedance_pct", "value", "lower", "upper"],
    )
    donors = evidence[method].donors
    rows = study.gauge_table.index.get_indexer(donors["id"])
    about = {name: study.gauge_table[name].array[rows] for name in ("name", "lat", "lon", "years")}
    cautions: dict[str, Caution] = {}
    for group in (watershed.warnings, *(each.cautions for each in evidence.values()), study.donor_cautions):
        for caution in group:
            cautions.setdefault(caution.code, caution)
    return Answer(
        watershed=watershed,
        method=method,
        estimates={index.name: everything[method][index.name] for index in indices},
        fdc=fdc,
        donors=pd.DataFrame({**donors, **about}),
        warnings=tuple(cautions.values()),
        index_flow={index.name: everything[INDEX_FLOW][index.name] for index in indices},
        evidence=evidence[method],
        index_flow_evidence=evidence[INDEX_FLOW],
        request=request,
    )


def _estimates(watershed: Watershed, method: str, indices: Sequence[LowFlowIndex]) -> dict[str, Estimate]:
    study = watershed.study
    found = predict(study, watershed.sites, method, indices)
    errors = {**study.model(method, indices).scores["median_error"], **study.model(method).scores["median_error"]}
    rows = (table.to_numpy()[0].tolist() for table in (found.value, found.lower, found.upper, found.zero_chance))
    return {
        name: Estimate(value, lower, upper, method, zero_chance, float(errors.get(name, "nan")))
        for name, value, lower, upper, zero_chance in zip(found.value.columns, *rows, strict=True)
    }
