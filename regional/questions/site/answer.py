"""The answer at one point: estimates, intervals, the duration curve, and the evidence."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import pandas as pd

from regional.errors import Caution
from regional.estimators.evidence import Equation, Evidence, PoolingGroup
from regional.estimators.registry import INDEX_FLOW
from regional.exports.fields import PARTS
from regional.faults import input_errors
from regional.model.regional_model import CURVE_INDICES
from regional.questions.outputs import backdrop_of, origin_of
from regional.questions.results import Finite, Result
from regional.questions.site.prediction import predict
from regional.questions.site.watershed import Outlet, Watershed, delineate, site_row, warnings_html, warnings_table
from regional.records.index import IndexNames, LowFlowIndex, parse_indices
from regional.store.store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Estimate:
    """One index at one site.

    Attributes
    ----------
    value, lower, upper
        The flow and its 90% interval, in m³/s.
    method
        The method that gave it.
    zero_chance
        The chance that the flow is zero, from 0 to 1.
    validated_error
        The method's median relative error at gauges that it had not seen: 0.35 is 35%.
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


@dataclass(frozen=True)
class DurationPoint:
    """A row of a duration curve: the flow exceeded on this share of days, and its 90% interval."""

    exceedance_pct: Finite
    value: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Donor:
    """A row of a table of donors.

    Attributes
    ----------
    nested
        On the same river as the site.
    """

    id: str
    name: str | None
    weight: Finite
    area_km2: float
    distance_km: float
    nested: bool


@dataclass(frozen=True)
class PlacedDonor(Donor):
    """A donor with its position, and the years of its record that count."""

    lat: Finite
    lon: Finite
    years: float


@dataclass(frozen=True)
class IndexFlow:
    """The same estimates by the method that can be checked by hand.

    Attributes
    ----------
    group
        The pooling group, its homogeneity tests and its growth curve.
    """

    estimates: dict[str, Estimate]
    equations: tuple[Equation, ...]
    factors: pd.DataFrame | None
    group: PoolingGroup | None


@dataclass(frozen=True)
class StudyName:
    name: str
    id: str
    synthetic: bool
    last_date: str | None


@dataclass(frozen=True, eq=False)
class Answer(Result):
    """The low flows at one point, and the evidence for them. Flows are m³/s.

    Attributes
    ----------
    watershed
        The point's `Watershed`, whose `outlet` and `attributes` are also given here.
    method
        The method of estimation.
    estimates
        An `Estimate` for each index, by its name.
    index_flow
        The same indices by the method that can be checked by hand.
    fdc
        The duration curve: `exceedance_pct`, `value`, `lower` and `upper`. It is empty without daily flows.
    donors
        The gauges that the estimates lean on, with `id`, `weight`, `area_km2` and `distance_km`.
    warnings
        Reasons to trust the answer less, each with a `code` and a `message`.
    """

    watershed: Watershed = field(repr=False)
    method: str = field(repr=False)
    estimates: dict[str, Estimate]
    fdc: Annotated[pd.DataFrame, list[DurationPoint]]
    donors: Annotated[pd.DataFrame, list[PlacedDonor]]
    warnings: tuple[Caution, ...]
    index_flow: dict[str, Estimate] = field(repr=False)
    evidence: Evidence = field(repr=False)
    index_flow_evidence: Evidence = field(repr=False)
    request: Request = field(repr=False)

    _leading = ("outlet", "attributes")

    @property
    def store(self) -> Store:
        return self.watershed.store

    @property
    def outlet(self) -> Outlet:
        return self.watershed.outlet

    @property
    def attributes(self) -> dict[str, float]:
        return self.watershed.attributes

    @property
    def _json_equations(self) -> tuple[Equation, ...]:
        return self.evidence.equations

    @property
    def _json_index_flow(self) -> IndexFlow:
        by_hand = self.index_flow_evidence
        return IndexFlow(self.index_flow, by_hand.equations, by_hand.factors, by_hand.group)

    @property
    def _json_study(self) -> StudyName:
        manifest = self.store.manifest
        return StudyName(manifest.name, manifest.id, manifest.synthetic, manifest.last_date)

    def to_frame(self) -> pd.DataFrame:
        """A row per index, with the fields of an `Estimate` and the `index_flow` value."""
        table = pd.DataFrame(self.estimates.values(), index=pd.Index(self.estimates, name="index"))
        return table.assign(index_flow=[self.index_flow[name].value for name in self.estimates])

    def to_row(self) -> dict[str, Any]:
        """The fields that a batch would give this site."""
        flows = {
            index.field + suffix: getattr(self.estimates[index.name], part)
            for index in self.store.indices_with(self.request.indices)
            for part, suffix in PARTS.items()
        }
        return site_row(self.watershed, flows | {"method": self.method}, self.warnings)

    def to_geojson(self) -> dict[str, Any]:
        """The outlet and the watershed as a FeatureCollection, with the fields of a batch."""
        from regional.exports.site_layers import site_geojson

        return site_geojson(origin_of(self.store), self.to_row(), self.watershed.outline)

    @input_errors()
    def to_geopackage(self, path: str | Path) -> None:
        """Write the site, its watershed, donors, estimates, duration curve and warnings as layers of a .gpkg.

        A .parquet or .csv takes the site's row alone.
        """
        from regional.exports.site_layers import write_site

        tables = {
            "donors": self.donors,
            "estimates": self.to_frame().reset_index(),
            "fdc": self.fdc,
            "warnings": warnings_table(self.warnings),
        }
        write_site(origin_of(self.store, method=self.method), Path(path), self.to_row(), self.watershed.outline, tables)

    def plot(self) -> "Figure":
        """The estimates beside the duration curve, with their 90% intervals."""
        name = f"{self.store.name}{' (synthetic)' * self.store.manifest.synthetic}"
        place = f"{self.outlet.lat:.4f}, {self.outlet.lon:.4f}"
        return flow_figure(self, f"{name}: {place}, {self.attributes['area_km2']:,.1f} km²")

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(float_format="{:.3g}".format) + warnings_html(self.warnings)


def flow_figure(answer: Answer, title: str | None = None) -> "Figure":
    from regional.figures.charts.site import estimates_figure

    return estimates_figure(answer.to_frame(), answer.fdc, title, index_flow=answer.method != INDEX_FLOW)


def report_maps(answer: Answer) -> tuple["Figure", "Figure"]:
    """The watershed and the donors, with no titles or credits: the report gives those."""
    from regional.figures.maps.site import untitled_maps

    return untitled_maps(backdrop_of(answer.store), answer.watershed.basin, answer.donors, answer.method)


def query(
    store: Store,
    lat: float,
    lon: float,
    area_km2: float | None = None,
    *,
    method: str | None = None,
    indices: IndexNames = None,
) -> Answer:
    store.require_flows()
    request = Request(lat, lon, area_km2, method, tuple(index.name for index in parse_indices(indices or ())))
    watershed = delineate(store, lat, lon, area_km2)
    return _answer_at(watershed, store.method_named(method), store.indices_with(indices), request)


def _answer_at(watershed: Watershed, method: str, indices: Sequence[LowFlowIndex], request: Request) -> Answer:
    store, sites = watershed.store, watershed.sites
    everything = {name: _estimates(watershed, name, indices) for name in dict.fromkeys((method, INDEX_FLOW))}
    evidence = {name: store.model(name).explain(sites) for name in everything}
    curve = [(index.exceedance_pct, everything[method].get(index.name)) for index in CURVE_INDICES]
    fdc = pd.DataFrame(
        [(percent, point.value, point.lower, point.upper) for percent, point in curve if point],
        columns=["exceedance_pct", "value", "lower", "upper"],
    )
    donors = evidence[method].donors
    rows = store.gauge_table.index.get_indexer(donors["id"])
    about = {name: store.gauge_table[name].array[rows] for name in ("name", "lat", "lon", "years")}
    cautions: dict[str, Caution] = {}
    for group in (watershed.warnings, *(each.cautions for each in evidence.values()), store.donor_cautions):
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
    store = watershed.store
    found = predict(store, watershed.sites, method, indices)
    errors = {**store.model(method, indices).scores["median_error"], **store.model(method).scores["median_error"]}
    rows = (table.to_numpy()[0].tolist() for table in (found.value, found.lower, found.upper, found.zero_chance))
    return {
        name: Estimate(value, lower, upper, method, zero_chance, float(errors.get(name, "nan")))
        for name, value, lower, upper, zero_chance in zip(found.value.columns, *rows, strict=True)
    }
