"""The headers that keep the page to its own server, and the checks that keep other sites and stalled bodies out."""

import asyncio
import re
from ipaddress import ip_address
from urllib.parse import parse_qs, urlsplit

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from regional.app.service.limits import RefusalError
from regional.errors import InputError

STALL_SECONDS = 10
BODY_SECONDS = 60
_ANSWERED_FROM_MEMORY = ("/v1/study", "/v1/gauges")
_BASE_MAP = re.compile(r"(?P<origin>https?://[A-Za-z0-9.-]+(:\d+)?)/(?=\S*\{z\})(?=\S*\{x\})(?=\S*\{-?y\})\S+")


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower().rpartition(".")[2] == "localhost"


def content_policy(base_map: str) -> str:
    if (found := _BASE_MAP.fullmatch(base_map)) is None:
        raise InputError(f"--base-map {base_map!r} is no address of tiles; write https://HOST/{{z}}/{{x}}/{{y}}.png")
    # Leaflet gives a tile that it no longer wants an empty data: image.
    return (
        f"default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data: {found['origin']}; "
        "connect-src 'self'; form-action 'none'; base-uri 'none'; frame-ancestors 'none'"
    )


class Guard:
    """With `local_only`, a request must name this machine, so that no site can reach it by renaming it in DNS."""

    def __init__(self, app: ASGIApp, policy: str, local_only: bool) -> None:
        self._app, self._local_only = app, local_only
        self._headers = [
            (b"content-security-policy", policy.encode()),
            (b"x-content-type-options", b"nosniff"),
            (b"referrer-policy", b"strict-origin"),
        ]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                closing = [(b"connection", b"close")] if message["status"] == 408 else []
                message["headers"] = [*message.get("headers", ()), *self._headers, *closing]
            await send(message)

        app = self._app
        if scope["type"] == "http" and self._local_only and not _names_this_machine(Headers(scope=scope)):
            detail = "this service answers only as localhost; have the proxy send the header Host: localhost"
            app = JSONResponse({"detail": detail}, 400)
        elif scope["type"] == "http" and _is_costly(scope) and _from_another_site(scope):
            detail = "this request came from another site's page; use the service's own page, or call it from a program"
            app = JSONResponse({"detail": detail}, 403)
        await app(scope, _impatient(receive), send_guarded)


def _is_costly(scope: Scope) -> bool:
    """Plain tiles may be shown in any map. An index may need a model to be fitted."""
    if scope["path"].startswith("/v1/tiles/"):
        return "index" in parse_qs(scope["query_string"].decode("latin-1"))
    return scope["path"].startswith("/v1/") and scope["path"] not in _ANSWERED_FROM_MEMORY


def _from_another_site(scope: Scope) -> bool:
    """Browsers set these headers, and a page cannot change them. Other programs send none."""
    headers = Headers(scope=scope)
    if (site := headers.get("sec-fetch-site")) is not None:
        link_clicked = (scope["method"], headers.get("sec-fetch-dest"), headers.get("sec-fetch-user"))
        return site not in ("same-origin", "none") and link_clicked != ("GET", "document", "?1")
    if (origin := headers.get("origin")) is None:
        return False
    hosts = (headers.get(name, "").partition(",")[0].strip().lower() for name in ("host", "x-forwarded-host"))
    return origin.lower().partition("://")[2] not in set(filter(None, hosts))


def _impatient(receive: Receive) -> Receive:
    """Gives up on a body that stalls or trickles. After the body, a route may wait for a disconnection at leisure."""
    deadline: float | None = None
    whole = False

    async def receive_in_time() -> Message:
        nonlocal deadline, whole
        if whole:
            return await receive()
        now = asyncio.get_running_loop().time()
        deadline = deadline or now + BODY_SECONDS
        try:
            async with asyncio.timeout_at(min(now + STALL_SECONDS, deadline)):
                message = await receive()
        except TimeoutError:
            raise RefusalError(408, "the body stalled, or came too slowly; send it again") from None
        whole = not message.get("more_body")
        return message

    return receive_in_time


def _names_this_machine(headers: Headers) -> bool:
    try:
        return is_loopback(urlsplit(f"//{headers.get('host', 'localhost')}").hostname or "")
    except ValueError:
        return False
