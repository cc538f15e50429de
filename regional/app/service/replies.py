"""Turns a worker's reply into a response, and describes the possible ones to OpenAPI."""

from typing import Any

from pydantic import BaseModel
from starlette.responses import Response

from regional.app.service.jobs import Reply
from regional.app.service.schemas import Problem

_MEDIA_TYPES = {
    "json": "application/json",
    "geojson": "application/geo+json",
    "csv": "text/csv",
    "gpkg": "application/geopackage+sqlite3",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "nc": "application/x-netcdf",
    "html": "text/html",
    "pdf": "application/pdf",
    "png": "image/png",
}
_PROBLEMS = {
    413: "The body is over a limit.",
    415: "The body is neither CSV nor JSON.",
    422: "The request cannot be answered.",
    429: "Too many requests of this kind are waiting.",
}


def respond(reply: Reply, headers: dict[str, str] | None = None) -> Response:
    saving = {"Content-Disposition": f'attachment; filename="{reply.name}.{reply.format}"'} if reply.name else {}
    return Response(reply.content, media_type=_MEDIA_TYPES[reply.format], headers=saving | (headers or {}))


def described(model: type[BaseModel] | None, *formats: str, body: bool = False) -> dict[str, Any]:
    """The keywords of a route that gives this JSON, or these other formats."""
    responses: dict[int, Any] = {200: {"content": {_MEDIA_TYPES[name]: {} for name in formats}}}
    for status, description in _PROBLEMS.items():
        if body or status > 415:
            content = {"application/json": {"schema": {"$ref": f"#/components/schemas/{Problem.__name__}"}}}
            responses[status] = {"description": description, "content": content}
    return {"responses": responses} | ({"response_model": model} if model else {"response_class": Response})
