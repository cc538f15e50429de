from pathlib import Path
from typing import Annotated

import typer

from regional.app.cli.options import Json, MoreIndices
from regional.app.cli.terminal import note, print_cautions, print_json, print_table
from regional.errors import InputError

_READING, _RULES, _MORE = "Reading the file", "Years and fits", "Further analysis"


def _months(text: str) -> tuple[int, ...]:
    try:
        return tuple(int(month) for month in text.split(","))
    except ValueError:
        raise InputError(f"--summer-months is {text!r}; list the months by number, such as 6,7,8,9") from None


def command(
    file: Annotated[Path, typer.Argument(help="Daily flows, in any format that a catalog reads.")],
    station: Annotated[str | None, typer.Option(help="Which station, in a file of several.")] = None,
    index: MoreIndices = None,
    as_json: Json = False,
    report: Annotated[Path | None, typer.Option(help="Write a report: .html or .pdf.")] = None,
    unit: Annotated[str | None, typer.Option(help="m3/s, cfs, L/s, mm/day ...", rich_help_panel=_READING)] = None,
    area_km2: Annotated[float | None, typer.Option(help="Drainage area, for mm/day.", rich_help_panel=_READING)] = None,
    column: Annotated[str | None, typer.Option(help="The column of flows.", rich_help_panel=_READING)] = None,
    date_format: Annotated[str | None, typer.Option(help="Such as %d/%m/%Y.", rich_help_panel=_READING)] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark.", rich_help_panel=_READING)] = None,
    start: Annotated[str | None, typer.Option(help="The first date or year to use.", rich_help_panel=_RULES)] = None,
    end: Annotated[str | None, typer.Option(help="The last.", rich_help_panel=_RULES)] = None,
    lat: Annotated[
        float | None, typer.Option(help="Latitude; in the south it turns the seasons round.", rich_help_panel=_RULES)
    ] = None,
    year_start_month: Annotated[
        int | None,
        typer.Option(help="First month of the year.", show_default="4; south, 10", rich_help_panel=_RULES),
    ] = None,
    max_missing_days: Annotated[int, typer.Option(help="Most that a year may lack.", rich_help_panel=_RULES)] = 10,
    min_years: Annotated[int, typer.Option(help="Fewest years that give indices.", rich_help_panel=_RULES)] = 10,
    summer_months: Annotated[
        str | None, typer.Option(help="Winter is the rest.", show_default="5,6,7,8,9,10", rich_help_panel=_RULES)
    ] = None,
    distribution: Annotated[str, typer.Option(help="lp3, weibull, gev ...", rich_help_panel=_RULES)] = "auto",
    threshold: Annotated[
        str | None, typer.Option(help="For spells: m³/s or an index. By default Q95.", rich_help_panel=_MORE)
    ] = None,
    pool_days: Annotated[int, typer.Option(min=0, help="Join spells this near.", rich_help_panel=_MORE)] = 0,
    step_year: Annotated[
        int | None, typer.Option(help="Test for a step at this known year.", rich_help_panel=_MORE)
    ] = None,
    long_memory: Annotated[
        bool, typer.Option("--long-memory", help="Add Phillips-Perron, Hurst, Lo and GPH.", rich_help_panel=_MORE)
    ] = False,
    fill_from: Annotated[
        list[Path] | None, typer.Option(help="Fill and extend from the gauges in this file.", rich_help_panel=_MORE)
    ] = None,
    fill_method: Annotated[
        str,
        typer.Option(
            help="move1, move3, regression, glm, network, anfis, duration_curve or kalman.", rich_help_panel=_MORE
        ),
    ] = "kalman",
) -> None:
    """Low flows, regime and screening of one daily record. Needs no study."""
    from regional.app.cli.gauge_tables import describe_record, gauge_tables
    from regional.questions.record.gauge import analyse_gauge

    if report is not None:
        from regional.app.reports.render import report_suffix

        report_suffix(report)
    settings = {
        "year_start_month": year_start_month,
        "max_missing_days": max_missing_days,
        "min_years": min_years,
        "summer_months": None if summer_months is None else _months(summer_months),
        "distribution": distribution.lower(),
    }
    analysis = analyse_gauge(
        file,
        station,
        start=start,
        end=end,
        indices=index or (),
        settings={name: value for name, value in settings.items() if value is not None},
        lat=lat,
        threshold=threshold,
        pool_days=pool_days,
        step_year=step_year,
        test_memory=long_memory,
        fill_from=fill_from or (),
        fill_method=fill_method,
        unit=unit,
        area_km2=area_km2,
        column=column,
        date_format=date_format,
        decimal=decimal,
    )
    for message in analysis.notes:
        note(message)
    if report is not None:
        from regional.app.reports.gauge import write_gauge_report

        write_gauge_report(analysis, report)
        note(f"Wrote {report}")
    if as_json:
        print_json(analysis.to_dict())
        return
    print(f"Gauge {analysis.id}, {describe_record(analysis)}\n")
    for table in gauge_tables(analysis).values():
        print_table(*table)
    print_cautions(analysis.warnings)
