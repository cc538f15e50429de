"""`regional delineate`."""

from pathlib import Path
from typing import Annotated

import typer

from regional.app.cli.options import AreaKm2, Crs, Json, MaybeLat, MaybeLon, OwnWatershed, StudyFolder, X, Y, position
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
    as_json: Json = False,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write the watershed to a GeoPackage.")] = None,
) -> None:
    """Find a point's watershed and its attributes."""
    from regional.app.cli.site_tables import print_watershed
    from regional.study import Study

    lat, lon = position(lat, lon, x, y, crs, watershed)
    found = Study.open(study).delineate(lat, lon, area_km2, watershed=watershed)
    if output is not None:
        found.to_geopackage(output)
        note(f"Wrote {output}")
    if as_json:
        print_json(found.to_dict())
    else:
        print_watershed(found)
