"""The shapes of the JSON responses, for OpenAPI. Flows are m³/s and areas km²; a number that is unknown is null.

Those of results come from the result classes. Only what the service itself adds is written here.
"""

from typing import Any, Literal

from pydantic import BaseModel, Field

from regional.app.service.result_models import model_of
from regional.decisions import permit
from regional.questions.record import outlook
from regional.questions.region import names
from regional.questions.site import answer, series, watershed

Number = float | None

Answer = model_of(answer.Answer)
Outlook = model_of(outlook.Outlook)
_Watershed: Any = model_of(watershed.Watershed)
_Series: Any = model_of(series.SeriesAnswer)
_Permit: Any = model_of(permit.Permit)
_Named: Any = model_of(names.Named)
_StudyName: Any = model_of(answer.StudyName)


class Problem(BaseModel):
    detail: str = Field(description="The cause, and how to mend it.")


class Health(BaseModel):
    status: Literal["ok"]


class Polygon(BaseModel):
    type: Literal["Polygon"]
    coordinates: list[list[tuple[float, float]]]


class MultiPolygon(BaseModel):
    type: Literal["MultiPolygon"]
    coordinates: list[list[list[tuple[float, float]]]]


class Watershed(_Watershed):
    outline: Polygon | MultiPolygon = Field(description="A Polygon, unless the user's own outline is in parts.")
    terrain_outline: Polygon | None = Field(description="Beside the user's own outline, where the terrain has one.")


class Names(BaseModel):
    places: list[_Named]


class Days(BaseModel):
    """Lists of equal length. A flow is null on a day when no donor has data."""

    date: list[str]
    flow: list[Number]
    lower: list[Number]
    upper: list[Number]
    donor_count: list[int]
    beyond_curve: list[bool]


class Series(_Series):
    daily: Days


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


class Permit(_Permit):
    facts: list[tuple[str, str]] = Field(description="Labels and worded values, for a table.")
    month_rows: list[list[str]] = Field(description="`months`, worded.")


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
    scenario: str | None


class Index(BaseModel):
    name: str
    meaning: str


class Attribute(BaseModel):
    label: str
    unit: str


class Limits(BaseModel):
    body_bytes: int
    points: int
    measurements: int = Field(description="Rows of measurements, and as many of recent flows.")
    more_indices: int
    sites_in_report: int


class StudyFacts(_StudyName):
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
    method: str = Field(description="The study's own method, which `default` also names.")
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


class Position(BaseModel):
    lat: float
    lon: float


class NearestStream(BaseModel):
    """The point as it was given, if no stream is drawn near it."""

    found: bool
    lat: float
    lon: float
