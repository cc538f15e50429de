"""`regional outlook`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from regional.app.cli.options import Json, Measurements, OwnWatershed
from regional.app.cli.terminal import figure, percent, print_cautions, print_json, print_table
from regional.errors import InputError
from regional.figures.charts.saving import check_figure_name, save_figure

if TYPE_CHECKING:
    from regional.questions.record.outlook import Hindcast, Outlook

_METHODS = "regression (the default), arma, arfima, network, anfis, runoff, persistence, recession or climatology."
_RECORD, _SCORING = "For a flow file", "Hindcasts of a flow file"


def _for_file(text: str, panel: str = _RECORD) -> Any:
    return typer.Option(help=text, rich_help_panel=panel)


def command(
    source: Annotated[Path, typer.Argument(help="A daily flow file, or a study with --lat and --lon.")],
    lat: Annotated[float | None, typer.Option(help="Latitude of the point, or of the record's basin.")] = None,
    lon: Annotated[float | None, typer.Option(help="Its longitude; west is negative.")] = None,
    area_km2: Annotated[float | None, typer.Option(help="Drainage area: guides snapping, converts mm/day.")] = None,
    on: Annotated[str | None, typer.Option(metavar="DATE", help="Issue it on this day, not the data's last.")] = None,
    below: Annotated[str | None, typer.Option(help='"200 L/s" or "50% of 7Q10".', show_default="Q95")] = None,
    method: Annotated[str, typer.Option(help=f"{_METHODS} Mix them with +.", show_default=False)] = "default",
    watershed: OwnWatershed = None,
    measurements: Measurements = None,
    recent: Annotated[Path | None, typer.Option(help="Provisional flows of a study's gauges.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw a fan chart to a .png, .pdf or .svg file.")] = None,
    as_json: Json = False,
    weather: Annotated[Path | None, _for_file("The basin's daily precipitation and temperature.")] = None,
    station: Annotated[str | None, _for_file("The station, in a file that holds several.")] = None,
    unit: Annotated[str | None, _for_file("The file's unit of flow, if it names none.")] = None,
    column: Annotated[str | None, _for_file("The file's column of flows.")] = None,
    date_format: Annotated[str | None, _for_file("How its dates are written, such as %d/%m/%Y.")] = None,
    decimal: Annotated[str | None, _for_file("Its decimal mark.")] = None,
    hindcast: Annotated[
        bool, typer.Option("--hindcast", help="Score past outlooks; --method may be all.", rich_help_panel=_SCORING)
    ] = False,
    fit_to: Annotated[str | None, _for_file("The last day or year to fit on; else the middle.", _SCORING)] = None,
    month: Annotated[list[int] | None, _for_file("Issue only in this month, 1 to 12; repeatable.", _SCORING)] = None,
) -> None:
    """Flows 1 to 30 days ahead, and the chance of falling below a limit. It uses no weather forecast."""
    from regional.questions.record.outlook import hindcast_record, outlook_of_record

    check_figure_name(plot)
    reading: dict[str, Any] = {"weather": weather, "station": station, "unit": unit, "column": column}
    reading |= {"date_format": date_format, "decimal": decimal}
    if not hindcast:
        _refuse("without --hindcast", fit_to=fit_to, month=month)
    if source.is_dir():
        from regional.study import Study

        _refuse("for a study, only for a flow file", hindcast=hindcast or None, **reading)
        if watershed is None and (lat is None or lon is None):
            raise InputError(f"{source}: give the point in the study with both --lat and --lon")
        result = Study.open(source).outlook(
            lat,
            lon,
            area_km2,
            on=on,
            below=below,
            method=method,
            measurements=measurements,
            recent=recent,
            watershed=watershed,
        )
    else:
        if source.exists():
            _refuse("for a flow file, only for a study", measurements=measurements, recent=recent, watershed=watershed)
        reading |= {"lat": lat, "lon": lon, "area_km2": area_km2, "method": method}
        if hindcast:
            _refuse("with --hindcast", on=on, below=below, plot=plot)
            scored = hindcast_record(source, fit_to=fit_to, months=month, **reading)
            return print_json(scored) if as_json else _print_scores(scored)
        result = outlook_of_record(source, on=on, below=below, **reading)
    if plot:
        save_figure(result.plot(), plot)
    return print_json(result) if as_json else _print(result)


def _refuse(when: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name.replace('_', '-')} has no meaning {when}; leave it out")


def _chance(chance: float) -> str:
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else percent(chance)


def _print(found: "Outlook") -> None:
    age = f"{found.data_age_days} days earlier" if found.data_age_days else "that day"
    print(
        f"{found.name}: outlook from {found.issued}, by {found.method}.\n"
        f"Latest data: {found.latest_data} ({age}), from the {found.state_from}.\n"
    )
    rows = list(found.outlook.itertuples())
    print_table(
        "Flow (m³/s)",
        ["Days ahead", "Date", "That day", "90% interval", "7-day mean", "90% interval", "Normal"],
        [
            [
                *(row.lead_days, row.date, row.value, f"{figure(row.lower)} to {figure(row.upper)}", row.mean7_value),
                *(f"{figure(row.mean7_lower)} to {figure(row.mean7_upper)}", row.normal),
            ]
            for row in rows
        ],
    )
    if found.below is not None:
        event = f"a flow below {found.below} ({figure(found.threshold)} m³/s)"
        print_table(
            f"Chance of {event if found.threshold else f'a dry stream ({found.below} is no flow)'}",
            ["Days ahead", "That day", "7-day mean", "Any day by then"],
            [
                [row.lead_days, *map(_chance, (row.chance_below, row.mean7_chance_below, row.chance_below_by_then))]
                for row in rows
            ],
        )
    else:
        print('The record is too short to give Q95. For the chance of falling below a flow, add --below "200 L/s".')
    print_cautions(found.warnings)


def _print_scores(found: "Hindcast") -> None:
    print(f"{found.name}: fitted to {found.fitted_to}, and {found.scores['outlooks'].iloc[0]:,} outlooks since.\n")
    columns = {"lead_days": "Days ahead", "method": "Method", "log_error": "Log error"}
    columns |= {"over_persistence": "÷ persistence", "over_climatology": "÷ climatology", "crps": "CRPS m³/s"}
    columns |= {"coverage": "Inside 90%", "r": "R", "rmse": "RMSE m³/s", "arep_pct": "AREP %", "nse": "NSE"}
    for quantity, title in (("day", "That day's flow"), ("mean7", "7-day mean flow")):
        rows = found.scores[found.scores["quantity"] == quantity].sort_values("lead_days", kind="stable")
        rows = rows.assign(coverage=rows["coverage"].map(percent))
        print_table(title, list(columns.values()), rows[list(columns)].itertuples(index=False))
    print_cautions(found.warnings)
