"""`regional init`"""

from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(help="The folder of the new study.")],
    bbox: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(metavar="W S E N", help="West, south, east and north, in degrees."),
    ] = None,
    boundary: Annotated[Path | None, typer.Option(help="A polygon layer, in place of --bbox.")] = None,
    dem: Annotated[
        str, typer.Option(help="copernicus, a surface model of the world; or bare earth: 3dep (US) or mrdem (Canada).")
    ] = "copernicus",
) -> None:
    """Write a commented catalog for a region, ready for `regional fetch`."""
    from regional.setup.fetch import start_catalog

    path = start_catalog(folder, bbox, boundary, dem)
    print(f'Wrote {path}. Look it over, then run: regional fetch "{path}"')
