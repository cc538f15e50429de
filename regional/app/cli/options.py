"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from regional.errors import InputError

StudyFolder = Annotated[Path, typer.Argument(metavar="STUDY", help="A folder that `regional build` wrote.")]
MaybeLat = Annotated[float | None, typer.Option("--lat", help="Latitude in decimal degrees; south is negative.")]
MaybeLon = Annotated[float | None, typer.Option("--lon", help="Longitude in decimal degrees; west is negative.")]
X = Annotated[float | None, typer.Option("--x", help="An easting. With --y and --crs, in place of --lat and --lon.")]
Y = Annotated[float | None, typer.Option("--y", help="A northing.")]
Crs = Annotated[str | None, typer.Option("--crs", help="The CRS of projected coordinates, such as EPSG:26917.")]
AreaKm2 = Annotated[float | None, typer.Option("--area-km2", help="A known drainage area, which guides snapping.")]
OwnWatershed = Annotated[
    Path | None,
    typer.Option("--watershed", help="Your own outline of the watershed, in any CRS. The point is then optional."),
]
Monthly = Annotated[bool, typer.Option("--monthly", help="Also give each month's 7Q20, Q95 and mean.")]
Method = Annotated[str | None, typer.Option("--method", help="A method of estimation other than the study's own.")]
MoreIndices = Annotated[
    list[str] | None,
    typer.Option("--index", help="Another index, such as 30Q10, Q80 or summer_7Q10. May be repeated."),
]
Measurements = Annotated[
    Path | None,
    typer.Option("--measurements", help="Flows measured at the site: a table of date and flow with its unit."),
]
Recent = Annotated[
    Path | None,
    typer.Option("--recent", help="Provisional flows of the gauges, for measurements after the study's end."),
]
WarmingC = Annotated[float | None, typer.Option("--warming-c", help="A scenario: °C warmer than the study's weather.")]
PrecipitationPct = Annotated[
    float | None, typer.Option("--precipitation-pct", help="A scenario: per cent more precipitation; -10 is less.")
]
ScenarioFile = Annotated[
    Path | None,
    typer.Option("--scenario", help="Monthly changes: a table of month, warming_c, precipitation_pct and any model."),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Workers = Annotated[int | None, typer.Option("--workers", help="Start a local Dask cluster of this many processes.")]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Join a Dask cluster that shares these files.")
]
Title = Annotated[str, typer.Option("--title", help="A title of your own.", rich_help_panel="The report")]
SiteName = Annotated[str, typer.Option("--site", help="The site's name.", rich_help_panel="The report")]
Client = Annotated[str, typer.Option("--client", help="Whom it is for.", rich_help_panel="The report")]
Author = Annotated[str, typer.Option("--author", help="Who signs it.", rich_help_panel="The report")]
Notes = Annotated[str, typer.Option("--notes", help="Remarks for its first page.", rich_help_panel="The report")]
ReportUnit = Annotated[
    str, typer.Option("--unit", help="m3/s or L/s; by default a withdrawal's, or m3/s.", rich_help_panel="The report")
]


def position(
    lat: float | None, lon: float | None, x: float | None, y: float | None, crs: str | None, watershed: Path | None
) -> tuple[float | None, float | None]:
    if (x, y, crs) == (None, None, None) and (None not in (lat, lon) or (watershed and (lat, lon) == (None, None))):
        return lat, lon
    if x is None or y is None or crs is None or (lat, lon) != (None, None):
        raise InputError("give the point either as --lat and --lon, or as --x, --y and --crs; or give --watershed")
    from regional.questions.site.projected import lat_lon

    return lat_lon(x, y, crs)
