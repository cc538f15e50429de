"""Puts the routes, the page and the error responses together."""

from collections.abc import Sequence
from difflib import get_close_matches
from importlib.metadata import version
from mimetypes import add_type
from pathlib import Path
from typing import Any
from zlib import crc32

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from pydantic.json_schema import models_json_schema
from starlette.requests import ClientDisconnect
from starlette.responses import FileResponse
from starlette.staticfiles import StaticFiles
from xstatic.pkg import leaflet

from regional.app.service import api, map_api, schemas, uploads
from regional.app.service.dispatch import Dispatcher
from regional.app.service.facts import gauge_facts, study_facts
from regional.app.service.guard import Guard, content_policy
from regional.app.service.jobs import Reply, as_json
from regional.app.service.limits import RefusalError
from regional.app.service.plug_in import geoman_script
from regional.errors import InputError

_PAGE = Path(__file__).with_name("page")
_MOST_CAUSES = 5


class _FreshFiles(StaticFiles):
    """A browser checks each time, so that it never mixes the modules of two releases."""

    def file_response(self, *arguments: Any, **options: Any) -> Response:
        response = super().file_response(*arguments, **options)
        response.headers["Cache-Control"] = "no-cache"
        return response


def create_application(dispatcher: Dispatcher, base_map: str, local_only: bool) -> FastAPI:
    release = version("regional-flows")
    app = FastAPI(
        title="regional-flows",
        version=release,
        description="Low flows at ungauged streams. Flows are m³/s, areas km², and intervals 90%.",
        # The built-in viewers load their scripts from another site.
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.add_middleware(Guard, policy=content_policy(base_map), local_only=local_only)
    app.state.dispatcher = dispatcher
    app.state.facts = study_facts(dispatcher, base_map)
    app.state.gauges = Reply(gauge_facts(dispatcher.store).model_dump_json().encode())
    app.state.version = f'"{dispatcher.store.manifest.id}-{crc32(release.encode()):x}"'
    app.include_router(api.router)
    app.include_router(map_api.router)

    @app.get("/healthz")
    async def health() -> schemas.Health:
        """503 once the study's folder has been replaced or removed."""
        dispatcher.check_study()
        return schemas.Health(status="ok")

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def page() -> Response:
        return FileResponse(_PAGE / "index.html", headers={"Cache-Control": "no-cache"})

    @app.get("/geoman.js", include_in_schema=False)
    def geoman() -> Response:
        return Response(geoman_script(), media_type="text/javascript")

    # Windows' registry may call a script plain text, which a browser then refuses to run.
    add_type("text/javascript", ".js")
    app.mount("/page", _FreshFiles(directory=_PAGE))
    app.mount("/leaflet", _FreshFiles(directory=leaflet.BASE_DIR))
    for kind in (RefusalError, InputError, RequestValidationError, ValidationError, ClientDisconnect, Exception):
        app.add_exception_handler(kind, _problem)

    bodies = [(model, "validation") for model in (uploads.Points, uploads.PointFeatures, schemas.Problem)]
    definitions = models_json_schema(bodies, ref_template="#/components/schemas/{model}")[1]["$defs"]  # type: ignore[arg-type]
    app.openapi()["components"]["schemas"].update(definitions)
    return app


async def _problem(request: Request, error: Exception) -> Response:
    match error:
        case RefusalError():
            status, detail = error.status, str(error)
        case InputError():
            status, detail = 422, str(error)
        case RequestValidationError() | ValidationError():
            status, detail = 422, _causes(request, error.errors())
        case ClientDisconnect():
            status, detail = 400, "the body was cut short"
        case _:
            status, detail = 500, "the service failed; its log has the cause"
    headers = {"Retry-After": "5"} if status == 429 else None
    return Response(as_json({"detail": detail}), status, headers, "application/json")


def _causes(request: Request, errors: Sequence[Any]) -> str:
    causes = []
    for error in errors[:_MOST_CAUSES]:
        place = ".".join(str(part)[:60] for part in error["loc"] if part not in ("query", "path")) or "body"
        if error["type"] == "extra_forbidden" and error["loc"][0] == "query":
            operation = request.app.openapi()["paths"][request.scope["route"].path][request.method.lower()]
            known = [parameter["name"] for parameter in operation["parameters"] if parameter["in"] == "query"]
            nearest = "".join(f"did you mean {name}? " for name in get_close_matches(place, known, 1, 0.5))
            causes.append(f"unknown parameter {place!r}; {nearest}The parameters are {', '.join(known)}")
        else:
            causes.append(f"{place}: {error['msg'][:1].lower()}{error['msg'][1:]}")
    return "; ".join(causes)
