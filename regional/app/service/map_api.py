"""The routes that the map is drawn from."""

from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Request, Response

from regional.app.service import jobs, limits, queries, schemas
from regional.app.service.api import dispatcher_for
from regional.app.service.replies import described, respond
from regional.errors import InputError
from regional.records.index import LowFlowIndex

router = APIRouter(prefix="/v1")


@router.get("/tiles/{layer}/{zoom}/{x}/{y}.png", **described(None, "png"))
async def tile(
    request: Request,
    layer: Literal["relief", "streams", "lakes", "gauges"],
    zoom: Annotated[int, Path(ge=0, le=limits.HIGHEST_ZOOM)],
    x: Annotated[int, Path(ge=0)],
    y: Annotated[int, Path(ge=0)],
    query: Annotated[queries.TileQuery, Query()],
) -> Response:
    """An XYZ tile in spherical Mercator. A layer that the study lacks is blank."""
    if max(x, y) >= 2**zoom:
        raise InputError(f"at zoom {zoom}, x and y run from 0 to {2**zoom - 1}")
    if query.index is not None and layer != "streams":
        raise InputError(f"only streams are coloured by an index; leave it out for {layer}")
    indices = [] if query.index is None else [LowFlowIndex.parse(query.index)]
    dispatcher = dispatcher_for(request, "estimate" if indices else None)
    # A browser asks again each time, so it never shows the tiles of a study that was served here before.
    headers = {"ETag": request.app.state.version, "Cache-Control": "no-cache"}
    if request.headers.get("if-none-match") == headers["ETag"]:
        return Response(status_code=304, headers=headers)
    key = layer, zoom, x, y, query
    if (reply := dispatcher.tiles.get(key)) is None:
        reply = await dispatcher.run(request, "tiles", partial(jobs.tile, *key), dispatcher.fit_for(None, indices))
        dispatcher.tiles.put(key, reply)
    return respond(reply, headers)


@router.get("/legend", **described(schemas.Legend))
async def legend(request: Request, query: Annotated[queries.ColourQuery, Query()]) -> Response:
    """The classes of the stream tiles for an index."""
    dispatcher = dispatcher_for(request, "estimate")
    fit = dispatcher.fit_for(None, [LowFlowIndex.parse(query.index)])
    return respond(await dispatcher.run(request, "tiles", partial(jobs.legend, query), fit))


@router.get("/nearest-stream", **described(schemas.NearestStream))
async def nearest_stream(request: Request, query: Annotated[queries.ClickQuery, Query()]) -> Response:
    """The nearest point on a stream that the tiles of this zoom show, which is the one that a click means."""
    dispatcher = dispatcher_for(request, "watershed")
    return respond(await dispatcher.run(request, "answers", partial(jobs.nearest_stream, query)))


@router.get("/names", **described(schemas.Names))
async def names(request: Request, query: Annotated[queries.NameQuery, Query()]) -> Response:
    """The rivers and towns whose names hold these words, the likeliest first."""
    dispatcher = dispatcher_for(request, "watershed")
    return respond(await dispatcher.run(request, "answers", partial(jobs.names, query)))


@router.get("/labels", **described(schemas.Names))
async def labels(request: Request, query: Annotated[queries.ViewQuery, Query()]) -> Response:
    """The rivers and towns to name in a view of the map, the most important first."""
    dispatcher = dispatcher_for(request, "watershed")
    return respond(await dispatcher.run(request, "tiles", partial(jobs.labels, query)))
