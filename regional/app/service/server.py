"""Runs the service until it is interrupted."""

import asyncio
import os
import signal
import socket
import time
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

import psutil
import uvicorn

from regional.app.service import guard
from regional.app.service.application import create_application
from regional.app.service.dispatch import Dispatcher
from regional.errors import InputError
from regional.store.store import Store

_MOST_CONNECTIONS = 1000
_GRACE_SECONDS = 2


class _Server(uvicorn.Server):
    """When told to stop, it lets quick requests finish and answers slow ones with 503."""

    def __init__(self, config: uvicorn.Config, dispatcher: Dispatcher) -> None:
        super().__init__(config)
        self._dispatcher = dispatcher
        self._waiting: dict[Any, tuple[object, float]] = {}

    async def on_tick(self, counter: int) -> bool:
        """uvicorn waits for ever for headers, and for the rest of a body that it has already answered."""
        if counter % 10 == 0:
            now, before, self._waiting = time.monotonic(), self._waiting, {}
            for connection in list(self.server_state.connections):
                cycle = getattr(connection, "cycle", None)
                if cycle is None or cycle.response_complete:
                    last, since = before.get(connection, (cycle, now))
                    self._waiting[connection] = cycle, since if last is cycle else now
                    if last is cycle and now - since > guard.STALL_SECONDS:
                        connection.transport.close()
        return await super().on_tick(counter)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        loop = asyncio.get_running_loop()
        loop.call_later(_GRACE_SECONDS, self._dispatcher.close)
        loop.call_later(2 * _GRACE_SECONDS, self._drop_connections)
        await super().shutdown(sockets)

    def _drop_connections(self) -> None:
        """uvicorn waits for every connection, even one that a browser opened at the last moment and left idle."""
        for connection in list(self.server_state.connections):
            connection.transport.abort()


def serve(store: Store, host: str, port: int, workers: int | None, base_map: str, ready: Callable[[str], None]) -> None:
    """`ready` is given the page's address once requests can be answered."""
    # uvicorn raises the signal again after it has shut down; this way the workers are still ended in order.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    workers = workers or min(max(psutil.cpu_count() or 1, 2), 4)
    with suppress(KeyboardInterrupt), _bound(host, port) as listener, closing(Dispatcher(store, workers)) as dispatcher:
        address, port = listener.getsockname()[:2]
        app = create_application(dispatcher, base_map, local_only=guard.is_loopback(address))
        config = uvicorn.Config(
            app,
            log_level="warning",
            lifespan="off",
            ws="none",
            server_header=False,
            limit_concurrency=_MOST_CONNECTIONS,
            timeout_graceful_shutdown=5 * _GRACE_SECONDS,
        )

        async def run() -> None:
            await dispatcher.start()
            listener.listen(_MOST_CONNECTIONS)
            ready(f"http://{f'[{address}]' if ':' in address else address}:{port}/")
            await _Server(config, dispatcher).serve([listener])

        asyncio.run(run())


def _bound(host: str, port: int) -> socket.socket:
    """Bound before the slow start, so that a port in use is told of at once."""
    # asyncio turns off the delay before small packets only on a socket that names its protocol.
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, proto=socket.IPPROTO_TCP)
    try:
        if os.name != "nt":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port))
    except (OSError, TypeError) as error:
        listener.close()
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot listen on {host} port {port}: {cause}; choose another --port or --host") from error
    return listener
