"""The answer at one point: estimates, intervals, the duration curve, and the evidence."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import pandas as pd

from regional.decisions.quantities import M3S, Unit
from regional.errors import Caution, InputError
from regional.estimators.evidence import Equation, Evidence, PoolingGroup
from regional.estimators.registry import INDEX_FLOW
from regional.exports.fields import PARTS, present_field, regional_field
from regional.faults import input_errors
from regional.model.climate.scenario import Scenario, ScenarioEffect
from regional.model.site_evidence import GaugeOnRiver, HandMethod, Measurement
from regional.plain import plain
from regional.questions.outputs import backdrop_of, origin_of
from regional.questions.results import Finite, Result
from regional.questions.site.measurements import Measurements
from regional.questions.site.watershed import Outlet, OwnWatershed, Watershed, site_row, warnings_table
from regional.records.index import LowFlowIndex, parse_indices
from regional.store.store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from regional.figures.charts.site import Measured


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
        The method's median relative error at gauges that it had not seen: 0.35 is 35%. It is of the regional
        estimate, and null once measurements or a scenario have changed that.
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

    lat: float | None
    lon: float | None
    area_km2: float | None
    method: str | None
    indices: tuple[str, ...]
    measurements: str | None = None
    recent: str | None = None
    scenario: Scenario | None = None
    monthly: bool = False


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
    warnings: tuple[Caution, ...]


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
        Reasons to trust the answer less, each with a `code`, a `message` and a `severity`.
    gauges_on_river
        The gauges at and near the site on its own river, regulated ones too, with the indices of their records.
    scaled_area_km2
        The known drainage area that the flows were scaled to, if one was given and is close to the grid's.
    regional_estimates
        With measurements: the estimates from before them.
    measurements
        What became of each row of the measurements.
    hand_methods
        What the methods that agencies cite make of the visits.
    scenario
        The changed climate that all the estimates are for, if one was asked for, and what it did to them.
    monthly
        If asked for: for each month, `jan` to `dec`, an `Estimate` of its 7Q20, Q95 and mean.
    river, location
        The river's name, which is "" if none is known, and where the site is in words.
    own_watershed
        If the user gave an outline: how it compares with the terrain's.
    """

    watershed: Watershed = field(repr=False)
    method: str = field(repr=False)
    estimates: dict[str, Estimate]
    fdc: Annotated[pd.DataFrame, list[DurationPoint]]
    donors: Annotated[pd.DataFrame, list[PlacedDonor]]
    warnings: tuple[Caution, ...]
    gauges_on_river: tuple[GaugeOnRiver, ...]
    scaled_area_km2: float | None
    regional_estimates: dict[str, Estimate] | None
    measurements: tuple[Measurement, ...]
    hand_methods: tuple[HandMethod, ...]
    scenario: ScenarioEffect | None
    monthly: dict[str, dict[str, Estimate]] | None
    regional_fdc: pd.DataFrame | None = field(repr=False)
    present: "Answer | None" = field(repr=False)
    measured: Measurements | None = field(repr=False)
    index_flow: dict[str, Estimate] = field(repr=False)
    evidence: Evidence = field(repr=False)
    index_flow_evidence: Evidence = field(repr=False)
    request: Request = field(repr=False)

    _leading = ("outlet", "river", "location", "own_watershed", "attributes")

    @property
    def store(self) -> Store:
        return self.watershed.store

    @property
    def outlet(self) -> Outlet:
        return self.watershed.outlet

    @property
    def river(self) -> str:
        return self.watershed.river

    @property
    def location(self) -> str:
        return self.watershed.location

    @property
    def own_watershed(self) -> OwnWatershed | None:
        return self.watershed.own_watershed

    @property
    def attributes(self) -> dict[str, float]:
        return self.watershed.attributes

    @property
    def _json_equations(self) -> tuple[Equation, ...]:
        return self.evidence.equations

    @property
    def _json_regional_fdc(self) -> Annotated[pd.DataFrame | None, list[DurationPoint] | None]:
        """With measurements: the duration curve from before them."""
        return self.regional_fdc

    @property
    def _json_index_flow(self) -> IndexFlow:
        by_hand = self.index_flow_evidence
        return IndexFlow(self.index_flow, by_hand.equations, by_hand.factors, by_hand.group, self.index_flow_warnings)

    @property
    def index_flow_warnings(self) -> tuple[Caution, ...]:
        """Those that concern the check method alone."""
        shared = {caution.code for caution in self.warnings}
        return tuple(caution for caution in self.index_flow_evidence.cautions if caution.code not in shared)

    @property
    def _json_study(self) -> StudyName:
        manifest = self.store.manifest
        return StudyName(manifest.name, manifest.id, manifest.synthetic, manifest.last_date)

    def to_frame(self) -> pd.DataFrame:
        """A row per index, with the fields of an `Estimate` and the `index_flow` value."""
        table = pd.DataFrame(self.estimates.values(), index=pd.Index(self.estimates, name="index"))
        if self.regional_estimates is not None:
            for part in ("value", "lower", "upper"):
                table[f"regional_{part}"] = [getattr(each, part) for each in self.regional_estimates.values()]
        if self.scenario is not None:
            table["present_value"] = [each.present for each in self.scenario.indices.values()]
        return table.assign(index_flow=[self.index_flow[name].value for name in self.estimates])

    def monthly_frame(self) -> pd.DataFrame:
        """A row per month and index, with the fields of an `Estimate`."""
        if self.monthly is None:
            raise InputError("this answer has no monthly table; ask for one with monthly=True")
        rows = {(month, name): vars(each) for month, row in self.monthly.items() for name, each in row.items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["month", "index"])

    def to_row(self) -> dict[str, Any]:
        """The fields that a batch would give this site."""
        flows = {
            index.field + suffix: getattr(self.estimates[index.name], part)
            for index in self.store.indices_with(self.request.indices)
            for part, suffix in PARTS.items()
        }
        known: dict[str, Any] = {"scaled_area_km2": self.scaled_area_km2 or math.nan}
        if self.regional_estimates is not None:
            known["measurements_used"] = sum(row.status == "used" for row in self.measurements)
            known |= {
                regional_field(index): self.regional_estimates[index.name].value
                for index in self.store.indices_with(self.request.indices)
            }
        if self.scenario is not None:
            known["scenario"] = self.scenario.description
            known |= {
                present_field(LowFlowIndex.parse(name)): each.present for name, each in self.scenario.indices.items()
            }
        return site_row(self.watershed, flows | {"method": self.method} | known, self.warnings)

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
        if self.gauges_on_river:
            gauges = pd.DataFrame(plain(self.gauges_on_river))
            records = pd.DataFrame(gauges.pop("indices").tolist(), dtype=float)
            tables["gauges_on_river"] = gauges.join(records.rename(columns=lambda name: LowFlowIndex.parse(name).field))
        if self.monthly is not None:
            tables["monthly"] = self.monthly_frame().reset_index()
        if self.measurements:
            tables["measurements"] = pd.DataFrame(self.measurements)
        write_site(origin_of(self.store, method=self.method), Path(path), self.to_row(), self.watershed.outline, tables)

    def plot(self, kind: str = "estimates") -> "Figure":
        """The `estimates` beside the duration curve, or the `monthly` flows, with their 90% intervals."""
        title = f"{self.store.name}{' (synthetic)' * self.store.manifest.synthetic}: {self._caption()}"
        if kind == "estimates":
            return flow_figure(self, title)
        if kind != "monthly":
            raise InputError(f"unknown plot {kind!r}; choose estimates or monthly")
        figure = monthly_flow_figure(self)
        figure.suptitle(title, x=0.01, ha="left", weight="bold", parse_math=False)
        return figure

    def _caption(self) -> str:
        return f"{self.location}; {self.attributes['area_km2']:,.1f} km²"


def in_unit(table: pd.DataFrame, unit: Unit) -> pd.DataFrame:
    """A table whose flows are in m³/s, with them in this unit."""
    flows = table.filter(regex=r"^(regional_)?(value|lower|upper|index_flow|flow|record|limit|taken)$")
    return table.assign(**(flows * unit.per_m3s))


def flow_figure(answer: Answer, title: str | None = None, unit: Unit = M3S) -> "Figure":
    from regional.figures.charts.site import estimates_figure

    measured = measured_layers(answer.regional_fdc, answer.measurements, unit)
    estimates, fdc, check = in_unit(answer.to_frame(), unit), in_unit(answer.fdc, unit), answer.method != INDEX_FLOW
    return estimates_figure(estimates, fdc, title, index_flow=check, measured=measured, unit=unit.name)


def monthly_flow_figure(answer: Answer, unit: Unit = M3S) -> "Figure":
    from regional.figures.charts.series import monthly_figure

    return monthly_figure(in_unit(answer.monthly_frame(), unit), unit.name)


def measured_layers(
    regional_fdc: pd.DataFrame | None, rows: Sequence[Measurement], unit: Unit = M3S
) -> "Measured | None":
    """What a chart shows of the measurements, if any changed the answer. Only the site's own belong on its curve."""
    from regional.figures.charts.site import Measured

    used = [row for row in rows if row.status == "used"]
    if regional_fdc is None or not used:
        return None
    visits = [(row.exceedance_pct, row.flow) for row in used if row.position == "at"]
    return Measured(
        in_unit(regional_fdc, unit),
        in_unit(pd.DataFrame(visits, columns=["exceedance_pct", "flow"], dtype=float), unit),
    )


def index_gauge_minima(answer: Answer, method: HandMethod) -> dict[str, tuple[float, float]]:
    """For each index that a method gives, the mean and standard deviation of log₁₀ of its gauge's annual minima."""
    donors = answer.store.donors
    record = donors.statistics.take([list(donors.ids).index(method.gauge)])
    moments = {}
    for index in parse_indices([name for name, flow in method.estimates.items() if flow > 0]):
        if index.days:
            logs = record.annual_minima(index.days, index.season).iloc[:, 0].dropna().map(math.log10)
            moments[index.name] = float(logs.mean()), float(logs.std())
    return moments


def report_maps(answer: Answer) -> tuple["Figure", "Figure"]:
    """The watershed and the donors, with no titles or credits: the report gives those."""
    from regional.figures.maps.site import untitled_maps

    return untitled_maps(backdrop_of(answer.store), answer.watershed.basin, answer.donors, answer.method)
