"""The routes that answer for a site."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from regional.app.service import jobs, queries, schemas
from regional.app.service.dispatch import Dispatcher, Kind
from regional.app.service.replies import described, respond
from regional.app.service.uploads import REQUEST_BODY, Upload, read_upload
from regional.errors import InputError

router = APIRouter(prefix="/v1")


def dispatcher_for(request: Request, ability: str | None = None) -> Dispatcher:
    """Refuses at once what the study cannot give."""
    if ability and (reason := getattr(request.app.state.facts.cannot, ability)):
        raise InputError(reason)
    return request.app.state.dispatcher


@router.get("/study")
async def study(request: Request) -> schemas.StudyFacts:
    """What the study holds, what it cannot give, and the service's limits."""
    return request.app.state.facts


@router.get("/gauges", response_model=schemas.Gauges)
async def gauges(request: Request) -> Response:
    """Every gauge, with the indices of its own record."""
    return respond(request.app.state.gauges)


@router.get("/estimate", **described(schemas.Answer, "geojson", "csv", "gpkg"))
async def estimate(request: Request, query: Annotated[queries.EstimateQuery, Query()]) -> Response:
    """The low flows at a point, as `regional query --json` gives them."""
    dispatcher = dispatcher_for(request, "estimate")
    fit = dispatcher.fit_for(query.method, query.indices())
    return respond(await dispatcher.run(request, _kind(query.format), partial(jobs.estimate, query), fit))


@router.get("/watershed", **described(schemas.Watershed, "geojson", "gpkg"))
async def watershed(request: Request, query: Annotated[queries.WatershedQuery, Query()]) -> Response:
    """What `regional delineate --json` gives, and the outline."""
    dispatcher = dispatcher_for(request, "watershed")
    return respond(await dispatcher.run(request, _kind(query.format), partial(jobs.watershed, query)))


@router.get("/series", **described(schemas.Series, "csv", "nc"))
async def series(request: Request, query: Annotated[queries.SeriesQuery, Query()]) -> Response:
    """What `regional series --json` gives, and the daily flows."""
    return respond(await dispatcher_for(request, "series").run(request, "files", partial(jobs.series, query)))


@router.post("/batch", **described(schemas.Batch, "geojson", "csv", "gpkg", body=True), openapi_extra=REQUEST_BODY)
async def batch(request: Request, query: Annotated[queries.BatchQuery, Query()]) -> Response:
    """A row for each point. One that cannot be answered keeps its row, with a `status` that says why."""
    dispatcher = dispatcher_for(request)
    fit = dispatcher.fit_for(query.method, query.indices())
    return respond(await dispatcher.run(request, "files", partial(jobs.batch, query, await read_upload(request)), fit))


@router.get("/permit", **described(schemas.Permit))
async def permit(request: Request, query: Annotated[queries.PermitQuery, Query()]) -> Response:
    """The chance that a withdrawal exceeds a limit, as `regional permit --json` gives it."""
    return await _permit(request, query, None)


@router.post("/permit", **described(schemas.Permit, body=True), openapi_extra=REQUEST_BODY)
async def permit_with_takings(request: Request, query: Annotated[queries.PermitQuery, Query()]) -> Response:
    """The same, with the existing takings and discharges that are in the body."""
    return await _permit(request, query, await read_upload(request))


@router.get("/report", **described(None, "html", "pdf"))
async def report(request: Request, query: Annotated[queries.ReportQuery, Query()]) -> Response:
    """The report on a site, as one file."""
    return await _report(request, query, None)


@router.post("/report", **described(None, "html", "pdf", body=True), openapi_extra=REQUEST_BODY)
async def report_with_takings(request: Request, query: Annotated[queries.ReportQuery, Query()]) -> Response:
    """The report, whose permit check counts the takings and discharges that are in the body."""
    return await _report(request, query, await read_upload(request))


async def _permit(request: Request, query: queries.PermitQuery, takings: Upload | None) -> Response:
    dispatcher = dispatcher_for(request, "estimate")
    fit = dispatcher.fit_for(query.method, query.permit_indices())
    kind: Kind = "answers" if takings is None else "files"
    return respond(await dispatcher.run(request, kind, partial(jobs.permit, query, takings), fit))


async def _report(request: Request, query: queries.ReportQuery, takings: Upload | None) -> Response:
    dispatcher = dispatcher_for(request, "estimate")
    fit = dispatcher.fit_for(query.method, (*query.indices(), *query.permit_indices()))
    return respond(await dispatcher.run(request, "files", partial(jobs.report, query, takings), fit))


def _kind(file_format: str) -> Kind:
    return "files" if file_format == "gpkg" else "answers"
