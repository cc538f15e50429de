"""`regional build`."""

from pathlib import Path
from typing import Annotated

import typer

from regional.app.cli.options import Scheduler, Workers
from regional.app.cli.terminal import progress_bars


def command(
    catalog: Annotated[Path, typer.Argument(help="The TOML file that names the inputs.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="STUDY", help="The folder to write.")],
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Route the terrain, summarise the gauges and fit the models. Run it again to resume after a kill."""
    from regional.app.cli.site_tables import print_build
    from regional.study import Study

    with progress_bars() as progress:
        study = Study.build(catalog, output, workers=workers, scheduler=scheduler, progress=progress)
    print_build(study.store)
