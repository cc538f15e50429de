"""Tables that come in a request's body. Only text is taken: GDAL and archives can be made to open other files."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import BaseModel, ConfigDict, Discriminator, Field, Tag, TypeAdapter, model_validator
from starlette.requests import Request

from regional.app.service import limits
from regional.app.service.limits import RefusalError
from regional.errors import InputError

Cell = Annotated[str, Field(max_length=1000)] | int | float | bool | None
_CSV_TYPES = ("text/csv", "text/plain", "text/tab-separated-values")
_JSON_TYPES = ("application/json", "application/geo+json")
_NOT_CSV = (
    b"PK\x03\x04",
    b"PAR1",
    b"\xd0\xcf\x11\xe0",
    b"\x1f\x8b",
    b"SQLite format",
    b"CDF\x01",
    b"CDF\x02",
    b"CDF\x05",
    b"\x89HDF",
)


class Point(BaseModel):
    """A study without terrain needs the attributes of its gauge table too. A taking has `rate`, and maybe `kind`."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Cell]

    id: Annotated[str, Field(max_length=1000)] | int | None = None
    lat: float | None
    lon: float | None
    area_km2: float | None = None


def _form(table: Any) -> str:
    return "text" if isinstance(table, str) else "rows"


Rows = list[dict[str, Any]]
_Text = Annotated[str, Field(min_length=1), Tag("text")]
_Flows = Annotated[
    Annotated[
        list[dict[str, Cell]], Field(min_length=1, json_schema_extra={"maxItems": limits.MEASUREMENTS}), Tag("rows")
    ]
    | _Text,
    Discriminator(_form),
]
_Places = Annotated[
    Annotated[list[Point], Field(min_length=1, json_schema_extra={"maxItems": limits.POINTS}), Tag("rows")] | _Text,
    Discriminator(_form),
]


class Measured(BaseModel):
    """Each table is a list of rows, or the text of a CSV file."""

    model_config = ConfigDict(extra="forbid")

    measurements: _Flows | None = Field(
        None,
        description="Flows measured at the site: `date`, `flow` and its `unit`; and in a batch, the point's `id`.",
        examples=[[{"date": "2012-08-09", "flow": 286, "unit": "L/s"}]],
    )
    recent: _Flows | None = Field(
        None, description="The donors' provisional flows on days that the study lacks: `id`, `date`, `flow` and `unit`."
    )
    scenario: _Flows | None = Field(
        None, description="A changed climate: `month`, `warming_c`, `precipitation_pct` and, for several, `model`."
    )
    watershed: dict[str, Any] | None = Field(
        None, description="Your own outline as GeoJSON: in degrees, or in the EPSG code that its `crs` names."
    )

    def rows(self) -> Rows | str | None:
        return None


class Points(Measured):
    points: _Places | None = Field(None, description="The points of a batch, or a permit's takings and discharges.")

    @model_validator(mode="before")
    @classmethod
    def _list_alone(cls, body: Any) -> Any:
        return {"points": body} if isinstance(body, list) else body

    def rows(self) -> Rows | str | None:
        return [point.model_dump() for point in self.points] if isinstance(self.points, list) else self.points


class PointGeometry(BaseModel):
    type: Literal["Point"]
    coordinates: list[float] = Field(min_length=2, max_length=4, description="WGS 84 longitude and latitude.")


class PointFeature(BaseModel):
    id: Cell = None
    geometry: PointGeometry | None
    properties: dict[str, Any] | None = None


class PointFeatures(Measured):
    model_config = ConfigDict(extra="ignore")

    type: Literal["FeatureCollection"]
    features: list[PointFeature] = Field(min_length=1, json_schema_extra={"maxItems": limits.POINTS})

    def rows(self) -> Rows:
        rows = []
        for feature in self.features:
            lon, lat = feature.geometry.coordinates[:2] if feature.geometry else (None, None)
            cells = {
                name: cell for name, cell in (feature.properties or {}).items() if not isinstance(cell, dict | list)
            }
            rows.append(({} if feature.id is None else {"id": feature.id}) | cells | {"lat": lat, "lon": lon})
        return rows


def _layout(body: Any) -> str:
    return "GeoJSON" if isinstance(body, dict) and "type" in body else "body"


JSON_BODY: TypeAdapter[Points | PointFeatures] = TypeAdapter(
    Annotated[Annotated[Points, Tag("body")] | Annotated[PointFeatures, Tag("GeoJSON")], Discriminator(_layout)]
)


def _request_body(description: str, schemas: dict[str, Any]) -> dict[str, Any]:
    """The routes read their bodies themselves, so they say here what those are."""
    content = {kind: {"schema": schema} for kind, schema in (schemas | {"text/csv": {"type": "string"}}).items()}
    description += f" At most {limits.MEASUREMENTS:,} measurements and {limits.BODY_BYTES:,} bytes."
    return {"requestBody": {"required": True, "description": description, "content": content}}


POINTS_BODY = _request_body(
    f"A CSV body holds the points, of which there may be {limits.POINTS:,}.",
    {
        "application/json": {"$ref": "#/components/schemas/Points"},
        "application/geo+json": {"$ref": "#/components/schemas/PointFeatures"},
    },
)
MEASURED_BODY = _request_body(
    "A CSV body holds the measurements.",
    {"application/json": Measured.model_json_schema()},
)


@dataclass(frozen=True)
class Upload:
    """The bytes of a CSV file, or rows."""

    content: bytes | list[dict[str, Any]]

    def source(self, path: Path) -> Path | pd.DataFrame:
        """What the study's readers take: a file, which is written at this path, or a table."""
        if isinstance(self.content, bytes):
            path.write_bytes(self.content)
            return path
        return pd.DataFrame(self.content, index=range(1, len(self.content) + 1), dtype=object)


@dataclass(frozen=True)
class Uploads:
    """The tables of one request. `points` are those of a batch, or takings."""

    points: Upload | None = None
    measurements: Upload | None = None
    recent: Upload | None = None
    scenario: Upload | None = None
    watershed: dict[str, Any] | None = None

    def measured(self, folder: Path) -> dict[str, Any]:
        """The keywords that give a study's method the outline, and the other tables as files in this folder."""
        tables = {"measurements": self.measurements, "recent": self.recent, "scenario": self.scenario}
        found = {name: table.source(folder / f"{name}.csv") for name, table in tables.items() if table is not None}
        return found if self.watershed is None else {**found, "watershed": self.watershed}

    def refuse(self, what: str, *names: str) -> None:
        """`what` takes none of these."""
        if given := [name for name in names if getattr(self, name) is not None]:
            raise InputError(f"{what} takes no {given[0]}; leave it out of the body")


async def read_uploads(request: Request, *, points: bool) -> Uploads:
    """A body that is one bare table holds the points on a route that takes `points`, and else the measurements."""
    kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if kind not in (*_CSV_TYPES, *_JSON_TYPES):
        raise RefusalError(
            415, "send the table itself as the body, as text/csv, application/json or application/geo+json"
        )
    body = await _body(request)
    if kind in _CSV_TYPES:
        if points:
            return Uploads(points=_upload(body, limits.POINTS, "rows"))
        return Uploads(measurements=_upload(body, limits.MEASUREMENTS, "measurements"))
    body = body.removeprefix(b"\xef\xbb\xbf")
    found = JSON_BODY.validate_json(body) if points else Measured.model_validate_json(body)
    uploads = Uploads(
        _upload(found.rows(), limits.POINTS, "points"),
        _upload(found.measurements, limits.MEASUREMENTS, "measurements"),
        _upload(found.recent, limits.MEASUREMENTS, "recent flows"),
        _upload(found.scenario, limits.SCENARIO_ROWS, "rows of a scenario"),
        found.watershed,
    )
    if replace(uploads, recent=None) == Uploads():
        raise InputError(f"the body holds no {'points and no ' * points}measurements; give a list of rows by that name")
    return uploads


def _upload(table: Sequence[dict[str, Any]] | str | bytes | None, most: int, things: str) -> Upload | None:
    if table is None:
        return None
    if not isinstance(table, str | bytes):
        _check_size(len(table), most, things)
        fields = len({name for row in table for name in row})
        _check_size(fields, limits.COLUMNS, "fields")
        # Rows that each bring their own fields make a table far larger than the body.
        _check_size(len(table) * fields, limits.POINTS * limits.COLUMNS, "cells")
        return Upload(list(table))
    content = table.encode() if isinstance(table, str) else table
    # Without its zero bytes and its mark, UTF-16 can be counted as ASCII is.
    text = content.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if content.startswith(_NOT_CSV) or text.startswith((b"{", b"[")):
        raise RefusalError(415, "the table is not CSV; save it as CSV, or send JSON rows as application/json")
    _check_size(sum(1 for line in text.splitlines() if line.strip(b",; \t")) - 1, most, things)
    return Upload(content)


async def _body(request: Request) -> bytes:
    """Refused by its stated length before any of it is read, or else as soon as it proves too long."""
    stated = request.headers.get("content-length", "")
    _check_size(int(stated) if stated.isdecimal() else 0, limits.BODY_BYTES, "bytes")
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        _check_size(len(body), limits.BODY_BYTES, "bytes")
    return bytes(body)


def _check_size(count: int, most: int, things: str) -> None:
    if count > most:
        raise RefusalError(413, f"the body has more than {most:,} {things}; split it, or use the command line")
