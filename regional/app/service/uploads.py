"""Tables that come in a request's body. Only text is taken: GDAL and archives can be made to open other files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import BaseModel, ConfigDict, Discriminator, Field, Tag, TypeAdapter, model_validator
from starlette.requests import Request

from regional.app.service import limits
from regional.app.service.limits import RefusalError

Cell = Annotated[str, Field(max_length=1000)] | int | float | bool | None
_CSV_TYPES = ("text/csv", "text/plain", "text/tab-separated-values")
_JSON_TYPES = ("application/json", "application/geo+json")
_NOT_CSV = (b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"SQLite format")


class Point(BaseModel):
    """A study without terrain needs the attributes of its gauge table too. A taking has `rate`, and maybe `kind`."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Cell]

    id: Annotated[str, Field(max_length=1000)] | int | None = None
    lat: float | None
    lon: float | None
    area_km2: float | None = None


class Points(BaseModel):
    model_config = ConfigDict(extra="forbid")

    points: list[Point] = Field(min_length=1, json_schema_extra={"maxItems": limits.POINTS})

    @model_validator(mode="before")
    @classmethod
    def _list_alone(cls, body: Any) -> Any:
        return {"points": body} if isinstance(body, list) else body

    def rows(self) -> list[dict[str, Any]]:
        return [point.model_dump() for point in self.points]


class PointGeometry(BaseModel):
    type: Literal["Point"]
    coordinates: list[float] = Field(min_length=2, max_length=4, description="WGS 84 longitude and latitude.")


class PointFeature(BaseModel):
    id: Cell = None
    geometry: PointGeometry | None
    properties: dict[str, Any] | None = None


class PointFeatures(BaseModel):
    type: Literal["FeatureCollection"]
    features: list[PointFeature] = Field(min_length=1, json_schema_extra={"maxItems": limits.POINTS})

    def rows(self) -> list[dict[str, Any]]:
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
# The routes read their bodies themselves, so they say here what those are.
REQUEST_BODY = {
    "requestBody": {
        "required": True,
        "description": f"At most {limits.POINTS:,} rows and {limits.BODY_BYTES:,} bytes.",
        "content": {
            "application/json": {"schema": {"$ref": "#/components/schemas/Points"}},
            "application/geo+json": {"schema": {"$ref": "#/components/schemas/PointFeatures"}},
            "text/csv": {"schema": {"type": "string"}},
        },
    }
}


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


async def read_upload(request: Request) -> Upload:
    kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if kind not in (*_CSV_TYPES, *_JSON_TYPES):
        raise RefusalError(
            415, "send the table itself as the body, as text/csv, application/json or application/geo+json"
        )
    body = await _body(request)
    if kind in _JSON_TYPES:
        rows = JSON_BODY.validate_json(body.removeprefix(b"\xef\xbb\xbf")).rows()
        _check_size(len(rows), limits.POINTS, "points")
        _check_size(len({name for row in rows for name in row}), limits.COLUMNS, "fields")
        return Upload(rows)
    # Without its zero bytes and its mark, UTF-16 can be counted as ASCII is.
    text = body.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if body.startswith(_NOT_CSV) or text.startswith((b"{", b"[")):
        raise RefusalError(415, "the body is not CSV; save the table as CSV, or send JSON as application/json")
    _check_size(sum(1 for line in text.splitlines() if line.strip(b",; \t")) - 1, limits.POINTS, "rows")
    return Upload(body)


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
