"""`regional query`."""

from pathlib import Path
from typing import Annotated

import typer

from regional.app.cli.options import (
    AreaKm2,
    Json,
    Lat,
    Lon,
    Measurements,
    Method,
    MoreIndices,
    PrecipitationPct,
    Recent,
    ScenarioFile,
    StudyFolder,
    WarmingC,
)
from regional.app.cli.terminal import note, print_json


def command(
    study: StudyFolder,
    lat: Lat,
    lon: Lon,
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
) -> None:
    """Estimate the low flows at a point, with intervals and the evidence."""
    from regional.app.cli.site_tables import print_answer
    from regional.study import Study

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
    )
    if output is not None:
        answer.to_geopackage(output)
        note(f"Wrote {output}")
    if report is not None:
        from regional.app.reports.site import write_report

        write_report(answer.store, answer, report)
        note(f"Wrote {report}")
    if as_json:
        print_json(answer.to_dict())
    else:
        print_answer(answer)
