"""`regional batch`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from regional.app.cli.options import (
    Author,
    Client,
    Crs,
    Measurements,
    Method,
    MoreIndices,
    Notes,
    PrecipitationPct,
    Recent,
    ReportUnit,
    ScenarioFile,
    Scheduler,
    SiteName,
    StudyFolder,
    Title,
    WarmingC,
    Workers,
)
from regional.app.cli.terminal import note, progress_bars
from regional.errors import InputError


def command(
    study: StudyFolder,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The file to write: .gpkg, .parquet, .csv or .xlsx.")
    ] = None,
    points: Annotated[
        Path | None, typer.Option("--points", help="A table of id, lat and lon, or a point layer.")
    ] = None,
    reaches: Annotated[bool, typer.Option("--reaches", help="Estimate on every reach.")] = False,
    method: Method = None,
    indices: MoreIndices = None,
    crs: Crs = None,
    measurements: Measurements = None,
    recent: Recent = None,
    on: Annotated[
        str | None, typer.Option("--on", metavar="DATE", help="Add that day's flow, as a percentile for the season.")
    ] = None,
    warming_c: WarmingC = None,
    precipitation_pct: PrecipitationPct = None,
    scenario: ScenarioFile = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    report: Annotated[Path | None, typer.Option(help="Set the points side by side in a report: .html or .pdf.")] = None,
    title: Title = "",
    site: SiteName = "",
    client: Client = "",
    author: Author = "",
    notes: Notes = "",
    unit: ReportUnit = "",
) -> None:
    """Estimate at many points, or on every reach. Run it again to resume after a kill."""
    if reaches == (points is not None):
        raise InputError("give either --points FILE or --reaches")
    if output is None and report is None:
        raise InputError("give -o and the file to write, or --report")
    from regional.questions.site.batch import write_batch
    from regional.questions.site.scenarios import read_scenario
    from regional.store.store import Store

    store = Store.open(study)
    asked: dict[str, Any] = {"method": method, "indices": indices, "crs": crs, "measurements": measurements}
    asked |= {"recent": recent, "scenario": read_scenario(store, warming_c, precipitation_pct, scenario)}
    if report is not None:
        from regional.app.reports.site import write_report
        from regional.questions.site.comparison import compare_points

        if points is None:
            raise InputError("a report is of a few sites; give --points, or leave --report out")
        cover = {"title": title, "site": site, "client": client, "author": author, "notes": notes, "unit": unit}
        write_report(compare_points(store, points, **asked), report, **cover)
        note(f"Wrote {report}")
    if output is None:
        return
    with progress_bars() as progress:
        summary = write_batch(
            store, output, points, **asked, on=on, workers=workers, scheduler=scheduler, progress=progress
        )
    for line in summary.notes:
        note(line)
    if summary.resumed_chunks:
        note(f"Resumed: {summary.resumed_chunks} chunks were already done.")
    counts = ", ".join(f"{count:,} {status}" for status, count in summary.statuses.items())
    print(f"Wrote {sum(summary.statuses.values()):,} {'reaches' if reaches else 'sites'} to {output}: {counts}")
