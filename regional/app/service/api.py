"""The routes that answer for a site."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from regional.app.service import jobs, queries, schemas
from regional.app.service.dispatch import Dispatcher, Kind
from regional.app.service.replies import described, respond
from regional.app.service.uploads import MEASURED_BODY, POINTS_BODY, Uploads, read_uploads
from regional.errors import InputError
from regional.questions.site.query import MONTHLY_INDICES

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
    return await _estimate(request, query, Uploads())


@router.post("/estimate", **described(schemas.Answer, "geojson", "csv", "gpkg", body=True), openapi_extra=MEASURED_BODY)
async def estimate_with_measurements(request: Request, query: Annotated[queries.EstimateQuery, Query()]) -> Response:
    """The same, with the measurements, the scenario or the outline that are in the body."""
    return await _estimate(request, query, await read_uploads(request, points=False))


@router.get("/watershed", **described(schemas.Watershed, "geojson", "gpkg"))
async def watershed(request: Request, query: Annotated[queries.WatershedQuery, Query()]) -> Response:
    """What `regional delineate --json` gives, and the outline."""
    dispatcher = dispatcher_for(request, "watershed")
    return respond(await dispatcher.run(request, _kind(query.format), partial(jobs.watershed, query, Uploads())))


@router.post("/watershed", **described(schemas.Watershed, "geojson", "gpkg", body=True), openapi_extra=MEASURED_BODY)
async def own_watershed(request: Request, query: Annotated[queries.WatershedQuery, Query()]) -> Response:
    """The same for the outline that is in the body."""
    dispatcher, uploads = dispatcher_for(request, "watershed"), await read_uploads(request, points=False)
    return respond(await dispatcher.run(request, "files", partial(jobs.watershed, query, uploads)))


@router.get("/position", **described(schemas.Position))
async def position(request: Request, query: Annotated[queries.PositionQuery, Query()]) -> Response:
    """The latitude and longitude of projected coordinates, for the other routes."""
    return respond(await dispatcher_for(request).run(request, "answers", partial(jobs.position, query)))


@router.get("/series", **described(schemas.Series, "csv", "nc"))
async def series(request: Request, query: Annotated[queries.SeriesQuery, Query()]) -> Response:
    """What `regional series --json` gives, and the daily flows."""
    return await _series(request, query, Uploads())


@router.post("/series", **described(schemas.Series, "csv", "nc", body=True), openapi_extra=MEASURED_BODY)
async def series_with_measurements(request: Request, query: Annotated[queries.SeriesQuery, Query()]) -> Response:
    """The same, on the duration curve that the measurements in the body give."""
    return await _series(request, query, await read_uploads(request, points=False))


@router.get("/outlook", **described(schemas.Outlook))
async def outlook(request: Request, query: Annotated[queries.OutlookQuery, Query()]) -> Response:
    """The weeks ahead, as `regional outlook --json` gives them."""
    return await _outlook(request, query, Uploads())


@router.post("/outlook", **described(schemas.Outlook, body=True), openapi_extra=MEASURED_BODY)
async def outlook_with_measurements(request: Request, query: Annotated[queries.OutlookQuery, Query()]) -> Response:
    """The same, from the measurements or the gauges' recent flows that are in the body."""
    return await _outlook(request, query, await read_uploads(request, points=False))


@router.post(
    "/batch",
    **described(schemas.Batch, "geojson", "csv", "gpkg", "xlsx", "html", "pdf", body=True),
    openapi_extra=POINTS_BODY,
)
async def batch(request: Request, query: Annotated[queries.BatchQuery, Query()]) -> Response:
    """A row for each point. One that cannot be answered keeps its row, with a `status` that says why."""
    dispatcher = dispatcher_for(request)
    fit = dispatcher.fit_for(query.method, query.indices())
    uploads = await read_uploads(request, points=True)
    return respond(await dispatcher.run(request, "files", partial(jobs.batch, query, uploads), fit))


@router.get("/permit", **described(schemas.Permit))
async def permit(request: Request, query: Annotated[queries.PermitQuery, Query()]) -> Response:
    """The chance that a withdrawal exceeds a limit, as `regional permit --json` gives it."""
    return await _permit(request, query, Uploads())


@router.post("/permit", **described(schemas.Permit, body=True), openapi_extra=POINTS_BODY)
async def permit_with_takings(request: Request, query: Annotated[queries.PermitQuery, Query()]) -> Response:
    """The same, with the existing takings and discharges, the measurements, or both, that are in the body."""
    return await _permit(request, query, await read_uploads(request, points=True))


@router.get("/report", **described(None, "html", "pdf"))
async def report(request: Request, query: Annotated[queries.ReportQuery, Query()]) -> Response:
    """The report on a site, as one file."""
    return await _report(request, query, Uploads())


@router.post("/report", **described(None, "html", "pdf", body=True), openapi_extra=POINTS_BODY)
async def report_with_takings(request: Request, query: Annotated[queries.ReportQuery, Query()]) -> Response:
    """The report with the measurements in the body, whose permit check counts the takings and discharges there."""
    return await _report(request, query, await read_uploads(request, points=True))


async def _estimate(request: Request, query: queries.EstimateQuery, uploads: Uploads) -> Response:
    dispatcher = dispatcher_for(request, "estimate")
    fit = dispatcher.fit_for(query.method, (*query.indices(), *MONTHLY_INDICES * query.monthly))
    kind = _kind(query.format) if uploads == Uploads() else "files"
    return respond(await dispatcher.run(request, kind, partial(jobs.estimate, query, uploads), fit))


async def _series(request: Request, query: queries.SeriesQuery, uploads: Uploads) -> Response:
    return respond(await dispatcher_for(request, "series").run(request, "files", partial(jobs.series, query, uploads)))


async def _outlook(request: Request, query: queries.OutlookQuery, uploads: Uploads) -> Response:
    dispatcher = dispatcher_for(request, "series")
    fit = dispatcher.fit_for(None, query.indices())
    return respond(await dispatcher.run(request, "files", partial(jobs.outlook, query, uploads), fit))


async def _permit(request: Request, query: queries.PermitQuery, uploads: Uploads) -> Response:
    dispatcher = dispatcher_for(request, "estimate")
    fit = dispatcher.fit_for(query.method, query.permit_indices())
    kind: Kind = "answers" if uploads == Uploads() else "files"
    return respond(await dispatcher.run(request, kind, partial(jobs.permit, query, uploads), fit))


async def _report(request: Request, query: queries.ReportQuery, uploads: Uploads) -> Response:
    dispatcher = dispatcher_for(request, "estimate")
    fit = dispatcher.fit_for(
        query.method, (*query.indices(), *query.permit_indices(), *MONTHLY_INDICES * query.monthly)
    )
    return respond(await dispatcher.run(request, "files", partial(jobs.report, query, uploads), fit))


def _kind(file_format: str) -> Kind:
    return "files" if file_format == "gpkg" else "answers"
