"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

StudyFolder = Annotated[Path, typer.Argument(metavar="STUDY", help="A folder that `regional build` wrote.")]
Lat = Annotated[float, typer.Option("--lat", help="Latitude in decimal degrees; south is negative.")]
Lon = Annotated[float, typer.Option("--lon", help="Longitude in decimal degrees; west is negative.")]
AreaKm2 = Annotated[float | None, typer.Option("--area-km2", help="A known drainage area, which guides snapping.")]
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
