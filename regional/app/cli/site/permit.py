"""`regional permit`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from regional.app.cli.measurement_tables import print_measurements
from regional.app.cli.options import (
    Author,
    Client,
    Crs,
    MaybeLat,
    MaybeLon,
    Measurements,
    Monthly,
    Notes,
    OwnWatershed,
    PrecipitationPct,
    Recent,
    ReportUnit,
    ScenarioFile,
    SiteName,
    Title,
    WarmingC,
    X,
    Y,
    position,
)
from regional.app.cli.terminal import print_cautions, print_json, print_table
from regional.app.reports.cover import Cover
from regional.decisions.quantities import flow_text, number_text
from regional.figures.charts.saving import check_figure_name, save_figure

if TYPE_CHECKING:
    from regional.questions.site.permit import PermitAnswer


def command(
    study: Annotated[Path, typer.Argument(help="A built study.")],
    withdrawal: Annotated[
        str, typer.Option(help='The rate asked for, with its unit: "25 L/s", or "jun-sep: 25 L/s; other: 5 L/s".')
    ],
    limit: Annotated[
        str, typer.Option(help='"10% of 7Q20", "10% of monthly 7Q20" or a rate; or by month, as that is.')
    ],
    lat: MaybeLat = None,
    lon: MaybeLon = None,
    x: X = None,
    y: Y = None,
    crs: Crs = None,
    watershed: OwnWatershed = None,
    monthly: Monthly = False,
    area_km2: Annotated[float | None, typer.Option(help="Known drainage area, to guide snapping.")] = None,
    confidence: Annotated[float, typer.Option(help="How sure a verdict must be.")] = 0.9,
    takings: Annotated[Path | None, typer.Option(help="Existing takings and discharges: lat, lon, rate, kind.")] = None,
    effluent: Annotated[str | None, typer.Option(help='An effluent to dilute here: "5 L/s".')] = None,
    environmental_flow: Annotated[
        str | None, typer.Option(help='Count days below "0.4 m3/s" or "30% of mean".')
    ] = None,
    method: Annotated[str | None, typer.Option(help="The estimator.", show_default="the study's")] = None,
    measurements: Measurements = None,
    recent: Recent = None,
    warming_c: WarmingC = None,
    precipitation_pct: PrecipitationPct = None,
    scenario: ScenarioFile = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the chances to a .png, .pdf or .svg file.")] = None,
    report: Annotated[
        Path | None, typer.Option(help="Write the site's report, with the verdict: .html or .pdf.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    title: Title = "",
    site: SiteName = "",
    client: Client = "",
    author: Author = "",
    notes: Notes = "",
    unit: ReportUnit = "",
) -> None:
    """The chance that a withdrawal exceeds your limit, the largest that is safe, and a verdict."""
    from regional.questions.site.takings import read_takings
    from regional.study import Study

    cover, (lat, lon) = Cover(title, site, client, author, notes, unit), position(lat, lon, x, y, crs, watershed)
    check_figure_name(plot)
    permit = Study.open(study).permit(
        lat=lat,
        lon=lon,
        withdrawal=withdrawal,
        limit=limit,
        area_km2=area_km2,
        confidence=confidence,
        takings=None if takings is None else read_takings(takings),
        effluent=effluent,
        environmental_flow=environmental_flow,
        method=method,
        measurements=measurements,
        recent=recent,
        warming_c=warming_c,
        precipitation_pct=precipitation_pct,
        scenario=scenario,
        watershed=watershed,
        monthly=monthly,
    )
    if plot:
        save_figure(permit.plot(), plot)
    if report:
        from regional.app.reports.site import write_report

        write_report(permit, report, **vars(cover))
    if as_json:
        print_json(permit)
    else:
        _print(permit)


def _print(permit: "PermitAnswer") -> None:
    from regional.app.cli.site_tables import print_monthly
    from regional.decisions.permit import MONTH_HEADER
    from regional.decisions.verdict import VERDICT_TEXT

    print(f"{permit.headline}\n\n{permit.statement}\n")
    if permit.months:
        print_table("By month", MONTH_HEADER, permit.month_rows())
    place = f"{permit.location}: {permit.lat:.5f}, {permit.lon:.5f}, draining {number_text(permit.area_km2)} km²"
    print_table(place, ["Quantity", "Value"], permit.facts())
    if permit.upstream:
        rows = [[taking.id, taking.kind, flow_text(taking.rate)] for taking in permit.upstream]
        print_table("Upstream", ["Id", "Kind", "Rate"], rows)
    if permit.downstream:
        print_table(
            "Reaches downstream that it would push over",
            ["Reach", "At", "Area km²", "Net taking", "Chance before", "Chance after", "Verdict"],
            [
                [
                    reach.reach_id,
                    f"{reach.lat:.5f}, {reach.lon:.5f}",
                    reach.area_km2,
                    flow_text(reach.net_taking),
                    permit.chance_text(reach.chance_before),
                    permit.chance_text(reach.chance_after),
                    VERDICT_TEXT[reach.verdict],
                ]
                for reach in permit.downstream
            ],
        )
    print_monthly(permit.answer)
    print_measurements(permit.measurements, permit.hand_methods, [permit.index])
    print_cautions(permit.warnings)
