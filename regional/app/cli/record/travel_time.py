"""`regional travel-time`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from regional.app.cli.options import Json
from regional.app.cli.terminal import figure, percent, print_cautions, print_json, print_table

if TYPE_CHECKING:
    from regional.questions.record.travel_time import TravelTimes


def command(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Flows within the day, at a dam and below it.")],
    dam: Annotated[str | None, Option(help="The station at the dam; else the one whose rises come first.")] = None,
    station: Annotated[str | None, Option(help="One station below it; else all.")] = None,
    prior_flow: Annotated[str | None, Option(help='The flow at the station as a release begins: "8 m3/s".')] = None,
    release: Annotated[str | None, Option(help='The rise at the dam to predict for: "30 m3/s".')] = None,
    least_rise: Annotated[str | None, Option(help='The smallest rise that is a release: "2 m3/s".')] = None,
    model: Annotated[str | None, Option(help="power_law, look_up, linear, network or anfis; else the best.")] = None,
    unit: Annotated[str | None, Option(help="The files' unit of flow, if they name none.")] = None,
    date_format: Annotated[str | None, Option(help="How their dates are written, such as %d/%m/%Y.")] = None,
    decimal: Annotated[str | None, Option(help="Their decimal mark.")] = None,
    as_json: Json = False,
) -> None:
    """How long a dam's releases take to arrive, by the flow before them and their size."""
    from regional.questions.record.travel_time import travel_times

    case = {"prior_flow": prior_flow, "release": release, "least_rise": least_rise, "model": model}
    found = travel_times(files, dam=dam, station=station, unit=unit, date_format=date_format, decimal=decimal, **case)
    return print_json(found) if as_json else _print(found)


def _print(found: "TravelTimes") -> None:
    print(f"{found.releases:,} releases at {found.dam}, in flows every {found.step_minutes:g} minutes.\n")
    print_table(
        "Hours from the onset at the dam to the onset below",
        ["Station", "Arrivals", "Median", "Prior flow m³/s", "Release m³/s", "Predicted", "90% interval", "Model"],
        [
            [
                *(each.id, each.arrivals, each.median_hours, each.prior_flow, each.release, each.hours.value),
                *(f"{figure(each.hours.lower)} to {figure(each.hours.upper)}", each.model),
            ]
            for each in found.stations
        ],
    )
    for each in found.stations:
        print_table(
            f"{each.id}: cross-validation on every arrival",
            ["Model", "Mean error %", "RMSE hours", "R", "Within a tenth", "Inside 90%"],
            [[*row[:4], *map(percent, row[4:])] for row in each.scores.itertuples(index=False)],
        )
        header = ["Prior flow up to m³/s", "Release up to m³/s", "Arrivals", "Median hours"]
        print_table(f"{each.id}: look-up table", header, each.look_up.itertuples(index=False))
    print_cautions(found.warnings)
