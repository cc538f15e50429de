"""`regional map`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from regional.app.cli.options import AreaKm2, PrecipitationPct, ScenarioFile, StudyFolder, WarmingC
from regional.app.cli.terminal import note
from regional.errors import InputError

_KINDS = (
    "network, isolines, regions, site, interval (its width), visits (where to measure), errors, trends or "
    "conditions (a day's flow for its season)."
)


def command(
    study: StudyFolder,
    output: Annotated[Path, Option("--output", "-o", help="A .png, .pdf or .svg; for isolines also a .tif.")],
    index: Annotated[str | None, Option(help="Any index, such as Q95; 7Q10 unless told.")] = None,
    kind: Annotated[str, Option(help=_KINDS)] = "network",
    per_km2: Annotated[bool, Option("--per-km2", help="Colour the network by L/s per km².")] = False,
    method: Annotated[str | None, Option(help="The estimator; for regions, the way of pooling.")] = None,
    lat: Annotated[float | None, Option(help="The site's latitude.")] = None,
    lon: Annotated[float | None, Option(help="The site's longitude.")] = None,
    area_km2: AreaKm2 = None,
    bounds: Annotated[str | None, Option(metavar="W,S,E,N", help="Draw only this box, in degrees.")] = None,
    on: Annotated[str | None, Option(metavar="DATE", help="The day of the conditions; else the last.")] = None,
    recent: Annotated[Path | None, Option(help="Provisional flows of the gauges, for the conditions.")] = None,
    warming_c: WarmingC = None,
    precipitation_pct: PrecipitationPct = None,
    scenario: ScenarioFile = None,
    title: Annotated[str | None, Option(help="Your own title.")] = None,
    dpi: Annotated[int, Option(min=50, max=1200, help="Dots per inch of a PNG, which is 10 inches wide.")] = 200,
) -> None:
    """Draw an index on the stream network, or another map of a study."""
    from regional.questions.region.map import write_map
    from regional.questions.site.scenarios import read_scenario
    from regional.store.store import Store

    try:
        box = None if bounds is None else [float(side) for side in bounds.split(",")]
    except ValueError:
        raise InputError(f"--bounds {bounds} is not four numbers; give west,south,east,north in degrees") from None
    options = {"per_km2": per_km2, "method": method, "lat": lat, "lon": lon, "area_km2": area_km2, "title": title}
    store = Store.open(study)
    changed = read_scenario(store, warming_c, precipitation_pct, scenario)
    write_map(store, output, kind, index, dpi, bounds=box, on=on, recent=recent, scenario=changed, **options)
    note(f"Wrote {output}")
