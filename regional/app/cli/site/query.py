"""`regional query`."""

from pathlib import Path
from typing import Annotated

import typer

from regional.app.cli.options import (
    AreaKm2,
    Author,
    Client,
    Crs,
    Json,
    MaybeLat,
    MaybeLon,
    Measurements,
    Method,
    Monthly,
    MoreIndices,
    Notes,
    OwnWatershed,
    PrecipitationPct,
    Recent,
    ReportUnit,
    ScenarioFile,
    SiteName,
    StudyFolder,
    Title,
    WarmingC,
    X,
    Y,
    position,
)
from regional.app.cli.terminal import note, print_json
from regional.app.reports.cover import Cover


def command(
    study: StudyFolder,
    lat: MaybeLat = None,
    lon: MaybeLon = None,
    x: X = None,
    y: Y = None,
    crs: Crs = None,
    watershed: OwnWatershed = None,
    monthly: Monthly = False,
    area_km2: AreaKm2 = None,
    method: Method = None,
    indices: MoreIndices = None,
    measurements: Measurements = None,
    recent: Recent = None,
    warming_c: WarmingC = None,
    precipitation_pct: PrecipitationPct = None,
    scenario: ScenarioFile = None,
    as_json: Json = False,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write the answer to a GeoPackage.")] = None,
    report: Annotated[Path | None, typer.Option("--report", help="Write a report: .html or .pdf.")] = None,
    title: Title = "",
    site: SiteName = "",
    client: Client = "",
    author: Author = "",
    notes: Notes = "",
    unit: ReportUnit = "",
) -> None:
    """Estimate the low flows at a point, with intervals and the evidence."""
    from regional.app.cli.site_tables import print_answer
    from regional.study import Study

    cover, (lat, lon) = Cover(title, site, client, author, notes, unit), position(lat, lon, x, y, crs, watershed)
    answer = Study.open(study).query(
        lat,
        lon,
        area_km2,
        method=method,
        indices=indices,
        measurements=measurements,
        recent=recent,
        warming_c=warming_c,
        precipitation_pct=precipitation_pct,
        scenario=scenario,
        watershed=watershed,
        monthly=monthly,
    )
    if output is not None:
        answer.to_geopackage(output)
        note(f"Wrote {output}")
    if report is not None:
        from regional.app.reports.site import write_report

        write_report(answer, report, **vars(cover))
        note(f"Wrote {report}")
    if as_json:
        print_json(answer.to_dict())
    else:
        print_answer(answer)
