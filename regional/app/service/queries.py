"""The query parameters of each route. An unknown one is refused, since a misspelt area would change the answer."""

from dataclasses import replace
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from regional.app.reports.cover import LONGEST_LINE, LONGEST_NOTES, Cover
from regional.app.service import limits
from regional.decisions.quantities import Rule, parse_flow
from regional.decisions.terms import parse_terms
from regional.errors import InputError
from regional.records.index import LowFlowIndex, parse_indices

Text = Annotated[str, Field(max_length=120)]
Terms = Annotated[str, Field(max_length=600)]
Monthly = Annotated[bool, Field(description="Also give each month's 7Q20, Q95 and mean.")]
Year = Annotated[str, Field(pattern=r"^[0-9]{4}$")]
Method = Annotated[Text | None, Field(description="A method other than the study's own; `/v1/study` lists them.")]
PerKm2 = Annotated[bool, Field(description="Colour by L/s per km² and not by m³/s.")]
Format = Literal["json", "geojson", "csv", "gpkg"]

# Other ways to name a CRS can name a file on the server.
_EPSG = r"^(EPSG|epsg):[0-9]{4,6}$"
_VIEW = r"^(-?[0-9]{1,3}(\.[0-9]{1,8})?,){4}[0-9]{1,2}$"
_EDGES = r"^[0-9]{1,12}(\.[0-9]{1,20})?(,[0-9]{1,12}(\.[0-9]{1,20})?){0,9}$"
_COMPARED = LowFlowIndex.parse("7Q10")
_RATE = "A number and a unit, such as `25 L/s`, `2000 m3/day` or `1.5 MGD`."
_BY_MONTH = "By month: `jun-sep: 25 L/s; other: 5 L/s`."
_LIMIT = f"A share of an index, such as `10% of 7Q20` or `10% of monthly 7Q20`, or a rate. {_BY_MONTH}"


class Query(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)


class Position(Query):
    lat: float = Field(ge=-90, le=90, description="Latitude in decimal degrees; south is negative.")
    lon: float = Field(ge=-360, le=360, description="Longitude in decimal degrees; west is negative.")


class Place(Query):
    """The point may be left out where the body has the watershed's outline."""

    lat: float | None = Field(None, ge=-90, le=90, description="Latitude in decimal degrees; south is negative.")
    lon: float | None = Field(None, ge=-360, le=360, description="Longitude in decimal degrees; west is negative.")
    area_km2: float | None = Field(None, ge=1e-6, le=1e8, description="A known drainage area, which guides snapping.")


class Climate(Query):
    warming_c: float | None = Field(None, ge=-10, le=15, description="A scenario: °C warmer than the study's weather.")
    precipitation_pct: float | None = Field(
        None, ge=-90, le=200, description="A scenario: per cent more precipitation."
    )

    def changes(self) -> dict[str, Any]:
        return self.model_dump(include=set(Climate.model_fields))


class Estimation(Climate):
    method: Method = None
    index: list[Text] = Field(
        [], max_length=limits.MORE_INDICES, description="More indices, such as `30Q10`, `Q80` or `summer_7Q10`."
    )

    def indices(self) -> tuple[LowFlowIndex, ...]:
        indices = parse_indices(self.index)
        if len(indices) > limits.MORE_INDICES:
            raise InputError(f"{len(indices)} more indices were asked for; ask for at most {limits.MORE_INDICES}")
        return indices


class WatershedQuery(Place):
    format: Literal["json", "geojson", "gpkg"] = "json"


class EstimateQuery(Estimation, Place):
    monthly: Monthly = False
    format: Format = "json"


class CoverQuery(Query):
    """What a report's first page says."""

    title: str = Field("", max_length=LONGEST_LINE)
    site: str = Field("", max_length=LONGEST_LINE)
    client: str = Field("", max_length=LONGEST_LINE)
    author: str = Field("", max_length=LONGEST_LINE)
    notes: str = Field("", max_length=LONGEST_NOTES)
    unit: Literal["", "m3/s", "L/s"] = Field("", description="Of the report; by default a withdrawal's, or m³/s.")

    def cover(self) -> Cover:
        return Cover(**self.model_dump(include=set(CoverQuery.model_fields)))


class BatchQuery(CoverQuery, Estimation):
    crs: str | None = Field(None, pattern=_EPSG, description="The CRS of points that are given as `x` and `y`.")
    format: Literal["json", "geojson", "csv", "gpkg", "xlsx", "html", "pdf"] = "json"


class NameQuery(Query):
    q: str = Field(min_length=1, max_length=120, description="Words from the name of a river or a town.")


class PositionQuery(Query):
    x: float = Field(description="An easting.")
    y: float = Field(description="A northing.")
    crs: str = Field(pattern=_EPSG, examples=["EPSG:26917"])


class SeriesQuery(Place):
    method: Literal["default", "area_ratio", "runoff"] = "default"
    start: Year | date | None = Field(None, union_mode="left_to_right", description="A date or a year.")
    end: Year | date | None = Field(None, union_mode="left_to_right", description="A date or a year.")
    format: Literal["json", "csv", "nc"] = "json"


class OutlookQuery(Place):
    on: date | None = Field(None, description="The day to issue it on; by default the last that has data.")
    below: Text | None = Field(None, description="A flow, an index or a share of one: `50% of 7Q10`. By default Q95.")
    method: Text = Field("default", description="A method of outlook, such as `arma` or `climatology`.")

    def indices(self) -> tuple[LowFlowIndex, ...]:
        rule = parse_flow("Q95" if self.below is None else self.below, "the threshold")
        return (rule.index,) if isinstance(rule, Rule) else ()


class PermitTerms(Climate, Place):
    withdrawal: Terms | None = Field(None, description=f"With `limit`, adds a permit check. {_RATE} {_BY_MONTH}")
    limit: Terms | None = Field(None, description=_LIMIT)
    confidence: float = Field(0.9, gt=0.5, lt=1, description="How sure a verdict must be.")
    effluent: Text | None = Field(None, description=f"An effluent to give the dilution of. {_RATE}")
    environmental_flow: Text | None = Field(None, description="A flow, an index or a share of one: `30% of mean`.")
    method: Method = None

    def permit_options(self, has_takings: bool) -> dict[str, Any] | None:
        """The keywords of `assess_permit`, or None if no check was asked for."""
        terms = (self.withdrawal, self.limit, self.effluent, self.environmental_flow)
        if not has_takings and all(term is None for term in terms):
            return None
        if self.withdrawal is None or self.limit is None:
            raise InputError("a permit check needs both withdrawal and limit, such as 25 L/s and 10% of 7Q20")
        return self.model_dump(include=set(PermitTerms.model_fields))

    def permit_indices(self) -> tuple[LowFlowIndex, ...]:
        terms = parse_terms(self.withdrawal or "0 L/s", self.limit) if self.limit else []
        rules = [each.limit for each in terms]
        rules += [parse_flow(self.environmental_flow, "environmental flow")] if self.environmental_flow else []
        # A fixed rate in a month is held against that month's flow.
        compared = [replace(_COMPARED, season=each.month) for each in terms if not isinstance(each.limit, Rule)]
        return (*(rule.index for rule in rules if isinstance(rule, Rule)), *(each for each in compared if each.season))


class PermitQuery(PermitTerms):
    withdrawal: Terms = Field(description=f"{_RATE} {_BY_MONTH}", examples=["25 L/s"])
    limit: Terms = Field(description=_LIMIT, examples=["10% of 7Q20"])


class ReportQuery(CoverQuery, Estimation, PermitTerms):
    monthly: Monthly = False
    format: Literal["html", "pdf"] = "html"


class ViewQuery(Query):
    view: str = Field(pattern=_VIEW, description="West, south, east, north and zoom.", examples=["-81,43,-80,44,9"])


class ColourQuery(Query):
    index: Text = Field(description="The index to colour streams by.", examples=["7Q10"])
    per_km2: PerKm2 = False
    view: str | None = Field(
        None, pattern=_VIEW, description="West, south, east, north and zoom: choose the classes from the streams there."
    )


class TileQuery(Query):
    index: Text | None = Field(None, description="The index to colour streams by.")
    per_km2: PerKm2 = False
    edges: str | None = Field(None, pattern=_EDGES, description="Those of a legend for a view, with commas between.")
    density: int = Field(1, ge=1, le=2, description="2 for a screen with fine dots.")


class ClickQuery(Position):
    zoom: int = Field(ge=0, le=limits.HIGHEST_ZOOM)
