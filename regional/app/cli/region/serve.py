"""`regional serve`."""

from typing import Annotated

import typer

from regional.app.cli.options import StudyFolder
from regional.app.cli.terminal import note


def command(
    study: StudyFolder,
    host: Annotated[str, typer.Option(help="The address to listen on. The service has no sign-in.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on; 0 takes a free one.")] = 8000,
    workers: Annotated[
        int | None,
        typer.Option(min=1, max=64, help="Processes that answer requests; 2 to 4 by the cores, unless given."),
    ] = None,
    base_map: Annotated[
        str, typer.Option(metavar="URL", help="The tiles that the page's online base map switch turns on.")
    ] = "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
) -> None:
    """Serve a web map and an HTTP API of a study."""
    from regional.app.service.guard import is_loopback
    from regional.app.service.server import serve
    from regional.store.store import Store

    opened = Store.open(study)

    def ready(address: str) -> None:
        if not is_loopback(host):
            note("Warning: the service has no sign-in, so anyone who can reach this address can read the study.")
        note(f"Serving {opened.name} at {address} (Ctrl-C stops it)")

    serve(opened, host, port, workers, base_map, ready)
