"""`regional curve`."""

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

_METHODS = "index_curve, area_ratio, parametric, lognormal, lognormal_mixture, graphical, ols, or any method of query."


def command(
    study: StudyFolder,
    lat: MaybeLat = None,
    lon: MaybeLon = None,
    x: X = None,
    y: Y = None,
    crs: Crs = None,
    watershed: OwnWatershed = None,
    area_km2: AreaKm2 = None,
    season: Annotated[str, typer.Option(help="annual, summer, winter, or a month: jan to dec.")] = "annual",
    method: Annotated[str | None, typer.Option(help=_METHODS)] = None,
    measurements: Measurements = None,
    recent: Recent = None,
    as_json: Json = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the points (.csv) or a plot (.png, .pdf, .svg).")
    ] = None,
) -> None:
    """Estimate the flow-duration curve at a point, for the year, a season or a month."""
    from regional.app.cli.curve_tables import print_curve
    from regional.study import Study

    lat, lon = position(lat, lon, x, y, crs, watershed)
    curve = Study.open(study).curve(
        lat, lon, area_km2, season=season, method=method, measurements=measurements, recent=recent, watershed=watershed
    )
    if output is not None:
        curve.write(output)
        note(f"Wrote {output}")
    if as_json:
        print_json(curve.to_dict())
    else:
        print_curve(curve)
