"""The headers that keep the page to its own server, and the check that keeps other sites' pages from this one."""

import re
from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from regional.errors import InputError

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
                message["headers"] = [*message.get("headers", ()), *self._headers]
            await send(message)

        app = self._app
        if scope["type"] == "http" and self._local_only and not _names_this_machine(Headers(scope=scope)):
            detail = "this service answers only as localhost; have the proxy send the header Host: localhost"
            app = JSONResponse({"detail": detail}, 400)
        await app(scope, receive, send_guarded)


def _names_this_machine(headers: Headers) -> bool:
    try:
        return is_loopback(urlsplit(f"//{headers.get('host', 'localhost')}").hostname or "")
    except ValueError:
        return False
