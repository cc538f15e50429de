import asyncio
import socket
import threading
from types import SimpleNamespace

import pytest
import uvicorn
from fastapi import FastAPI, Request

from regional.app.service import guard
from regional.app.service.application import _problem
from regional.app.service.limits import RefusalError
from regional.app.service.server import _Server

CROSS = {"Sec-Fetch-Site": "cross-site"}


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Sec-Fetch-Site": "none"}, 200),
        ({"Sec-Fetch-Site": "same-origin", "Origin": "https://behind.a.proxy"}, 200),
        ({"Origin": "http://behind.a.proxy", "X-Forwarded-Host": "behind.a.proxy"}, 200),
        (CROSS | {"Sec-Fetch-Dest": "document", "Sec-Fetch-User": "?1"}, 200),
        (CROSS, 403),
        (CROSS | {"Sec-Fetch-Dest": "document"}, 403),
        (CROSS | {"Sec-Fetch-Dest": "iframe", "Sec-Fetch-User": "?1"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_only_the_services_own_page_a_program_or_a_click_gets_an_estimate(client, site, headers, status):
    assert client.get("/v1/estimate", params=site, headers=headers).status_code == status


def test_another_site_gets_only_what_is_cheap(client, service, site):
    for path in ("/", "/healthz", "/v1/study", "/v1/tiles/relief/0/0/0.png"):
        assert client.get(path, headers=CROSS).status_code == 200
    assert client.get("/v1/tiles/streams/0/0/0.png?%69ndex=3Q7", headers=CROSS).status_code == 403
    assert client.post("/v1/batch", json=[site], headers={"Origin": "http://elsewhere.test"}).status_code == 403
    assert client.post("/v1/batch", json=[site], headers={"Origin": service.address}).status_code == 200


@pytest.fixture
def impatient(monkeypatch):
    """A connection to the service's guard and server, with short limits, around a route that reads a body."""
    monkeypatch.setattr(guard, "STALL_SECONDS", 0.5)
    monkeypatch.setattr(guard, "BODY_SECONDS", 1)
    app = FastAPI()
    app.add_middleware(guard.Guard, policy="", local_only=False)
    app.add_exception_handler(RefusalError, _problem)

    @app.post("/")
    async def slow(request: Request):
        body = await request.body()
        await asyncio.sleep(2.2)
        return [len(body), await request.is_disconnected()]

    server = _Server(uvicorn.Config(app, log_config=None, lifespan="off"), SimpleNamespace(close=lambda: None))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        (thread := threading.Thread(target=server.run, args=([listener],))).start()
        with socket.create_connection(listener.getsockname(), timeout=30) as connection:
            yield connection
        server.should_exit = True
        thread.join()


def post(length, path="/"):
    return f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\n\r\nab".encode()


def test_a_body_that_stalls_is_dropped(impatient):
    impatient.sendall(post(100))
    assert impatient.makefile("rb").read().startswith(b"HTTP/1.1 408")


def test_headers_that_stall_are_dropped(impatient):
    impatient.sendall(post(100)[:25])
    assert impatient.recv(100) == b""


def test_the_rest_of_a_refused_body_is_not_awaited(impatient):
    impatient.sendall(post(100, "/nowhere"))
    assert impatient.recv(12) == b"HTTP/1.1 404"
    impatient.sendall(b"c")
    assert impatient.makefile("rb").read().endswith(b"}")


def test_a_slow_answer_is_not_taken_for_a_stall(impatient):
    impatient.sendall(post(2))
    assert impatient.makefile("rb").read().endswith(b"[2,false]")
