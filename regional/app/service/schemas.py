"""The shapes of the JSON responses, for OpenAPI. Flows are m³/s and areas km²; a number that is unknown is null."""

from typing import Any, Literal

from pydantic import BaseModel, Field

Number = float | None
Row = dict[str, Any]


class Problem(BaseModel):
    detail: str = Field(description="The cause, and how to mend it.")


class Health(BaseModel):
    status: Literal["ok"]


class Caution(BaseModel):
    code: str
    message: str


class Outlet(BaseModel):
    """The centre of the stream cell that the point was moved to."""

    lat: float
    lon: float
    snap_distance_m: float


class Range(BaseModel):
    """An estimate and its 90% interval."""

    value: Number
    lower: Number
    upper: Number


class Estimate(Range):
    method: str
    zero_chance: Number = Field(description="The chance that the flow is zero.")
    validated_error: Number = Field(description="The median relative error at gauges left out of the fit.")


class DurationPoint(Range):
    exceedance_pct: float


class Donor(BaseModel):
    id: str
    name: str | None
    weight: float
    area_km2: Number
    distance_km: Number
    nested: bool = Field(description="On the same river as the site.")


class PlacedDonor(Donor):
    lat: float
    lon: float
    years: Number


class Equation(BaseModel):
    flow: str
    formula: str
    worked: str = Field(description="The formula with this site's numbers in it.")
    value: Number
    terms: list[Row]
    gauges: int
    r2: Number


class IndexFlow(BaseModel):
    """The same estimates by the method that can be checked by hand."""

    estimates: dict[str, Estimate]
    equations: list[Equation]
    factors: list[Row] | None
    group: Row | None = Field(description="The pooling group, its homogeneity tests and its growth curve.")


class StudyName(BaseModel):
    name: str
    id: str
    synthetic: bool
    last_date: str | None


class Delineation(BaseModel):
    outlet: Outlet
    attributes: dict[str, Number]
    warnings: list[Caution]


class Polygon(BaseModel):
    type: Literal["Polygon"]
    coordinates: list[list[tuple[float, float]]]


class Watershed(Delineation):
    outline: Polygon


class Answer(Delineation):
    estimates: dict[str, Estimate]
    fdc: list[DurationPoint]
    donors: list[PlacedDonor]
    equations: list[Equation]
    index_flow: IndexFlow
    study: StudyName


class Days(BaseModel):
    """Lists of equal length. A flow is null on a day when no donor has data."""

    date: list[str]
    flow: list[Number]
    lower: list[Number]
    upper: list[Number]
    donor_count: list[int]
    beyond_curve: list[bool]


class Series(BaseModel):
    outlet: Outlet
    area_km2: float
    method: str
    start: str
    end: str
    days: int
    daily: Days
    donors: list[Donor]
    statistics: list[Row] = Field(description="The series' own indices, beside the estimates.")
    threshold: Number
    spells: list[Row]
    spell_frequency: list[Row]
    plausibility: Row | None
    warnings: list[Caution]


class Site(BaseModel):
    """Each index adds fields such as `flow_7q10`, `flow_7q10_lower` and `flow_7q10_upper`; the attributes follow."""

    id: str
    status: str = Field(description="`ok`, or why there is no answer.")
    message: str
    lat: Number
    lon: Number
    area_km2: Number
    warnings: str = Field(description="Codes, with commas between.")


class Batch(BaseModel):
    sites: list[Site]
    provenance: dict[str, str]


class ChancePoint(BaseModel):
    withdrawal: float
    chance_over_limit: float


class Permit(BaseModel):
    verdict: Literal["within_limit", "over_limit", "too_close_to_call"]
    headline: str
    statement: str
    facts: list[tuple[str, str]] = Field(description="Labels and worded values, for a table.")
    chance_over_limit: float
    confidence: float
    largest_withdrawal: Number
    withdrawal: float
    limit: str
    index: str
    method: str
    gauges: int
    lat: float
    lon: float
    area_km2: float
    estimate: Range
    allowed: Range
    upstream_takings: float
    upstream_discharges: float
    upstream: list[Row]
    downstream: list[Row] = Field(description="The reaches whose verdict the withdrawal makes worse.")
    dilution: Range | None
    days_below: Row | None
    curve: list[ChancePoint]
    warnings: list[Caution]


class Gauge(BaseModel):
    id: str
    name: str
    lat: Number
    lon: Number
    area_km2: Number
    years: Number = Field(None, description="Observed years that count.")
    first_year: Number = None
    last_year: Number = None
    regulated: bool
    donor: bool
    excluded: str = Field("", description="Why the gauge does not donate.")
    indices: dict[str, Number] = Field(description="From the gauge's own record.")


class Gauges(BaseModel):
    gauges: list[Gauge]


class Abilities(BaseModel):
    """For each thing that the study cannot give, the reason; null where it can."""

    watershed: str | None
    estimate: str | None
    series: str | None


class Index(BaseModel):
    name: str
    meaning: str


class Attribute(BaseModel):
    label: str
    unit: str


class Limits(BaseModel):
    body_bytes: int
    points: int
    more_indices: int


class StudyFacts(StudyName):
    credits: list[str]
    software: str
    built: str
    first_date: str | None
    gauges: int
    donors: int
    bounds: tuple[float, float, float, float] = Field(description="West, south, east and north.")
    cell_size_m: Number
    layers: list[str] = Field(description="The tile layers that have something to show.")
    base_map: str = Field(description="The tiles that the page's online switch turns on.")
    cannot: Abilities
    method: str = Field(description="The method used when none is named.")
    methods: list[str]
    stored_methods: list[str] = Field(description="Any other is fitted when first asked for.")
    indices: list[Index]
    stored_indices: list[str]
    attributes: dict[str, Attribute]
    distributions: dict[str, str] = Field(description="The full name of each.")
    limits: Limits


class Legend(BaseModel):
    index: str
    unit: str
    edges: list[float]
    colours: list[str] = Field(description="One below the first edge, and one from each edge upward.")
    zero: str
    cut: str = Field(description="The colour where the edge of the data cuts the watershed.")


class NearestStream(BaseModel):
    """The point as it was given, if no stream is drawn near it."""

    found: bool
    lat: float
    lon: float
