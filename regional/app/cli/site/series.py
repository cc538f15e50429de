"""`regional series`."""

from pathlib import Path
from typing import Annotated

import typer

from regional.app.cli.options import (
    AreaKm2,
    Crs,
    Json,
    MaybeLat,
    MaybeLon,
    Measurements,
    OwnWatershed,
    Recent,
    StudyFolder,
    X,
    Y,
    position,
)
from regional.app.cli.terminal import note, print_json


def command(
    study: StudyFolder,
    lat: MaybeLat = None,
    lon: MaybeLon = None,
    x: X = None,
    y: Y = None,
    crs: Crs = None,
    watershed: OwnWatershed = None,
    area_km2: AreaKm2 = None,
    method: Annotated[str, typer.Option(help="default (duration-curve transfer), area_ratio or runoff.")] = "default",
    start: Annotated[str | None, typer.Option(metavar="DATE", help="The first day, or a year.")] = None,
    end: Annotated[str | None, typer.Option(metavar="DATE", help="The last day, or a year.")] = None,
    threshold: Annotated[str, typer.Option(help="For spells: a flow in m³/s, or an index.")] = "Q95",
    measurements: Measurements = None,
    recent: Recent = None,
    as_json: Json = False,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write the days: .csv or .nc.")] = None,
) -> None:
    """Estimate daily flows at a point, and their spells of low flow."""
    from regional.app.cli.curve_tables import print_series
    from regional.study import Study

    lat, lon = position(lat, lon, x, y, crs, watershed)
    series = Study.open(study).series(
        lat,
        lon,
        area_km2,
        method=method,
        start=start,
        end=end,
        threshold=threshold,
        measurements=measurements,
        recent=recent,
        watershed=watershed,
    )
    if output is not None:
        series.write(output)
        note(f"Wrote {output}")
    if as_json:
        print_json(series.to_dict())
    else:
        print_series(series)
