"""`regional delineate`."""

from pathlib import Path
from typing import Annotated

import typer

from regional.app.cli.options import AreaKm2, Json, Lat, Lon, StudyFolder
from regional.app.cli.terminal import note, print_json


def command(
    study: StudyFolder,
    lat: Lat,
    lon: Lon,
    area_km2: AreaKm2 = None,
    as_json: Json = False,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write the watershed to a GeoPackage.")] = None,
) -> None:
    """Find a point's watershed and its attributes."""
    from regional.app.cli.site_tables import print_watershed
    from regional.study import Study

    watershed = Study.open(study).delineate(lat, lon, area_km2)
    if output is not None:
        watershed.to_geopackage(output)
        note(f"Wrote {output}")
    if as_json:
        print_json(watershed.to_dict())
    else:
        print_watershed(watershed)
